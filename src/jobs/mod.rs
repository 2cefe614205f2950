//! What `mapper` and `reducer` do in each kind of job.

mod blocks;
mod border;
mod build;
pub mod plain;
pub mod plan;
pub mod ranks;
pub mod route;
pub mod sort;
pub mod survey;

use std::io::{Read, Write};

use anyhow::Result;

use crate::error::{BadInput, damaged};
use crate::graph::block::Counts;
use crate::model::Change;
use crate::wire::counters::Counter;
use crate::wire::lines::LineWriter;
use crate::wire::packed::Outbox;
use crate::wire::task::Task;
use plan::{Plan, Stage};

/// The mapper of a driven job.
pub fn map(
    plan: &Plan,
    task: &Task,
    input: impl Read + Send,
    output: &mut dyn Write,
) -> Result<()> {
    let mut out = LineWriter::new(output);
    let checksum = match &plan.stage {
        Stage::Survey { inputs, .. } => {
            survey::map(inputs, task, input, &mut Outbox::new(&mut out, 1))?
        }
        Stage::Build { inputs, bounds, .. } => {
            let mut router = route::Router::new(bounds, Outbox::new(&mut out, task.reducers));
            let checksum = inputs.read(task, input, &mut |batch| router.add(&batch))?;
            router.finish()?;
            checksum
        }
        // The last round's reducers addressed their records already.
        Stage::Blocks { .. } => out.copy_lines(input)?,
        &Stage::Plain { reporting, .. } => {
            plain::map(None, reporting, task, input, &mut out).map_err(as_damage)?
        }
        Stage::RankSurvey { .. } => {
            sort::map_survey(&plan.settings, input, &mut Outbox::new(&mut out, 1))?
        }
        Stage::Sort { bounds } => sort::map(
            &plan.settings,
            bounds,
            input,
            Outbox::new(&mut out, task.reducers),
        )?,
    };
    out.finish()?;
    task.count(Counter::ChecksumRead, checksum);
    Ok(())
}

/// The reducer of a driven job.
pub fn reduce(plan: &Plan, task: &Task, input: impl Read, output: &mut dyn Write) -> Result<()> {
    let mut out = LineWriter::new(output);
    let settings = &plan.settings;
    match &plan.stage {
        Stage::Survey { sizing, .. } => {
            survey::reduce(sizing, input, &mut Outbox::new(&mut out, 1))?
        }
        Stage::Build { bounds, warm, .. } => {
            build::reduce(settings, bounds, *warm, task, input, &mut out)?
        }
        Stage::Blocks { bounds, round } => {
            let outbox = Outbox::new(&mut out, task.reducers);
            blocks::Worker::new(settings, bounds, task, outbox).next_round(*round, input)?;
        }
        &Stage::Plain { rescale, reporting } => {
            let round = plain::Round {
                equation: &settings.equation,
                goal: settings.stopping.goal,
                keep_total: false,
                rescale,
                reporting,
            };
            plain::reduce(&round, task, input, &mut out)?;
        }
        Stage::RankSurvey { parts } => {
            sort::reduce_survey(settings, *parts, input, &mut Outbox::new(&mut out, 1))?;
        }
        Stage::Sort { .. } => sort::reduce(settings, input, &mut out)?,
    }
    task.count(Counter::ChecksumWritten, out.finish()?);
    task.count(Counter::Reducers, 1);
    Ok(())
}

/// In a driven run a round's input is the last round's output, so a fault in it is not the user's.
fn as_damage(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref::<BadInput>() {
        Some(fault) => damaged(fault.0.split(';').next().unwrap_or_default()),
        None => error,
    }
}

fn count_graph(task: &Task, counts: Counts) {
    task.count(Counter::Nodes, counts.nodes as i64);
    task.count(Counter::Links, counts.links as i64);
    task.count(Counter::Dangling, counts.dangling as i64);
}

fn count_change(task: &Task, change: Change) {
    task.count(
        Counter::MaxDelta(task.partition),
        change.max_delta.to_bits() as i64,
    );
    if let Some(bound) = change.error_bound {
        task.count(Counter::ErrorBound(task.partition), bound.to_bits() as i64);
    }
}
