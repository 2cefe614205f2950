//! What `mapper` and `reducer` do in each kind of job.

pub mod blocks;
pub mod build;
pub mod input;
pub mod join;
mod one_block;
mod page;
pub mod partition;
pub mod plan;
pub mod ranks;
pub mod result;
pub mod route;
pub mod sample;
pub mod sort;
pub mod store;
pub mod textbook;
mod watchdog;
pub mod wire;

use std::io::{Read, Write};

use anyhow::Result;

use crate::settings::Change;
use blocks::file::{Kind, Section};
use plan::{Plan, Stage};
use result::Form;
use textbook::Reporting;
use wire::counters::Counter;
use wire::lines::LineWriter;
use wire::packed::Outbox;
use wire::task::{Task, count_change, count_graph};
use wire::typed_bytes::TypedBytes;

/// The mapper of a driven job.
pub fn map(
    plan: &Plan,
    task: &Task,
    input: &mut (dyn Read + Send),
    output: &mut dyn Write,
) -> Result<()> {
    if let Some(limit) = plan.memory_limit.filter(|_| plan.stage.maps_blocks()) {
        watchdog::start(limit)?;
    }
    if let Stage::OneBlock { inputs, form } = &plan.stage {
        return write_output(plan, task, output, |out| {
            one_block::rank(plan, inputs, *form, task, input, out)
        });
    }
    let (mut out, settings) = (LineWriter::new(output), &plan.settings);
    let checksum = match &plan.stage {
        &Stage::Sample {
            ref inputs,
            capacity,
        } => sample::map(
            plan,
            inputs,
            capacity,
            task,
            input,
            &mut Outbox::new(&mut out, 1),
        )?,
        Stage::Build {
            inputs,
            partitioner,
            ..
        } => {
            let mut router = route::Router::new(partitioner, Outbox::new(&mut out, task.reducers));
            let checksum = inputs.read(plan, task, input, None, &mut |item| router.route(item))?;
            router.finish().map(|()| checksum)?
        }
        &Stage::Ranks { round, .. } => {
            blocks::last_job::map(plan, round, task, &mut Outbox::new(&mut out, task.reducers))
                .map(|()| 0)?
        }
        &Stage::Plain {
            reporting,
            exponent,
            ..
        } => {
            let options = textbook::MapOptions::driven(exponent, reporting);
            textbook::map(&options, task, input, &mut out)?.checksum
        }
        &Stage::RankSample { parts } => {
            sort::map_sample(settings, parts, input, &mut Outbox::new(&mut out, 1))?
        }
        Stage::Join { inputs } => join::map(
            plan,
            inputs,
            task,
            input,
            Outbox::new(&mut out, task.reducers),
        )?,
        Stage::Page { inputs, best } => page::map(
            plan,
            inputs,
            best,
            task,
            input,
            &mut Outbox::new(&mut out, 1),
        )?,
        Stage::Sort { points, .. } => sort::map(
            settings,
            points,
            input,
            Outbox::new(&mut out, task.reducers),
        )?,
        // The last round's reducers addressed their records already.
        _ => out.copy_lines(input)?,
    };
    out.finish()?;
    task.count(Counter::ChecksumRead, checksum);
    Ok(())
}

/// The reducer of a driven job.
pub fn reduce(plan: &Plan, task: &Task, input: impl Read, output: &mut dyn Write) -> Result<()> {
    if let Some(limit) = plan.memory_limit.filter(|_| plan.stage.reduces_blocks()) {
        watchdog::start(limit)?;
    }
    let settings = &plan.settings;
    write_output(plan, task, output, |out| match &plan.stage {
        &Stage::Sample { capacity, .. } => sample::reduce(
            &settings.equation,
            capacity,
            input,
            &mut Outbox::new(out, 1),
        ),
        Stage::Build {
            partitioner,
            starts,
            ..
        } => build::reduce(plan, partitioner, *starts, task, input, out),
        Stage::Round(round) => {
            round.reduce(plan, task, input, &mut Outbox::new(out, task.reducers))
        }
        Stage::Ranks {
            partitioner,
            nodes,
            totals,
            ..
        } => blocks::last_job::reduce(
            plan,
            partitioner,
            *nodes,
            totals,
            task,
            input,
            Outbox::new(out, 1),
        ),
        &Stage::Plain {
            round,
            rescale,
            reporting,
            ..
        } => {
            let step = textbook::ReduceOptions {
                equation: &settings.equation,
                goal: settings.stopping.goal,
                keep_total: false,
                rescale,
                reporting,
            };
            let change = textbook::reduce(&step, task, input, out)?;
            match reporting {
                Reporting::File => publish_changes(plan, round, task, &[change]),
                _ => Ok(()),
            }
        }
        Stage::RankSample { parts } => sort::reduce_sample(*parts, input, &mut Outbox::new(out, 1)),
        Stage::Join { .. } => join::reduce(task, input, Outbox::new(out, 1)),
        Stage::Page { best, .. } => page::reduce(best, input, &mut Outbox::new(out, 1)),
        &Stage::Sort {
            form,
            nodes,
            ref proofs,
            ..
        } => {
            let sorter = sort::reduce(settings, input)?;
            result::write_result(plan, settings, form, nodes, task, out, |result| {
                sorter.write(proofs, result).map(|()| Vec::new())
            })
        }
        Stage::OneBlock { .. } => anyhow::bail!("this job has no reducers"),
    })
}

/// Lets `write` fill a part of the job's output, and reports its checksum.
fn write_output(
    plan: &Plan,
    task: &Task,
    output: &mut dyn Write,
    write: impl FnOnce(&mut LineWriter) -> Result<()>,
) -> Result<()> {
    let mut output: Box<dyn Write> =
        match plan.stage.result_form() == Some(Form::Lines) && plan.store.shell.is_some() {
            true => Box::new(TypedBytes(output)),
            false => Box::new(output),
        };
    let mut out = LineWriter::new(&mut output);
    write(&mut out)?;
    task.count(Counter::ChecksumWritten, out.finish()?);
    task.count(Counter::Writers, 1);
    Ok(())
}

/// Reports changes that do not fit in counters.
fn publish_changes(plan: &Plan, round: u32, task: &Task, changes: &[Change]) -> Result<()> {
    let outgoing = plan.store.outgoing()?;
    let mut file = plan
        .files
        .create(outgoing.folder(), Kind::Sums, round, task.partition)?;
    file.put(Section::Changes, &changes)?;
    file.finish()?;
    outgoing.publish()
}
