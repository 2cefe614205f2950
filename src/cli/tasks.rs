//! `mapper` and `reducer`. Unlike `pagerank` they fail on a closed pipe: their output must not be lost.

use std::io;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use super::exit_code;
use super::options::{Mapper, Reducer, RoundOptions};
use super::resolve::start_threads;
use crate::error::BadInput;
use crate::input::{self, ReadOptions, Role};
use crate::jobs::plain::{self, Initial, Reporting, Round};
use crate::jobs::{self, plan::Plan};
use crate::model::{DEFAULT_TOLERANCE, Goal};
use crate::run::console::shout;
use crate::wire::backlog::with_backlog;
use crate::wire::lines::LineWriter;
use crate::wire::task::{REFUSAL, Task};

/// A reducer by hand may be one of many on a large machine, and writes its lines on these.
const BY_HAND_THREADS: usize = 4;

/// Runs `mapper` on this process's arguments and standard streams.
pub fn mapper() -> ExitCode {
    exit_code("mapper", map(&Mapper::parse().round).map(|()| true))
}

/// Runs `reducer` on this process's arguments and standard streams.
pub fn reducer() -> ExitCode {
    exit_code("reducer", reduce(&Reducer::parse().round).map(|()| true))
}

fn map(options: &RoundOptions) -> Result<()> {
    let task = Task::from_environment()?;
    if let Some(plan) = &options.plan {
        return driven(plan, |plan| {
            jobs::map(plan, &task, io::stdin(), &mut io::stdout())
        });
    }
    options.equation.resolve(&ReadOptions::default())?;
    let initial = options
        .equation
        .initial
        .as_deref()
        .map(read_initial)
        .transpose()?;
    by_hand(|out| {
        plain::map(initial.as_ref(), Reporting::ByHand, &task, io::stdin(), out).map(drop)
    })
}

fn reduce(options: &RoundOptions) -> Result<()> {
    let task = Task::from_environment()?;
    if let Some(plan) = &options.plan {
        return driven(plan, |plan| {
            jobs::reduce(plan, &task, io::stdin(), &mut io::stdout())
        });
    }
    let round = Round {
        equation: &options.equation.resolve(&ReadOptions::default())?,
        goal: Goal::Tolerance(DEFAULT_TOLERANCE),
        keep_total: options.equation.scale.is_none(),
        rescale: false,
        reporting: Reporting::ByHand,
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    start_threads(cores.min(BY_HAND_THREADS))?;
    by_hand(|out| plain::reduce(&round, &task, io::stdin(), out))
}

fn driven(plan: &Path, work: impl FnOnce(&Plan) -> Result<()>) -> Result<()> {
    let plan = Plan::read(plan)?;
    start_threads(plan.threads)?;
    work(&plan).inspect_err(|error| {
        if error.is::<BadInput>() {
            shout(REFUSAL);
        }
    })
}

fn by_hand(work: impl FnOnce(&mut LineWriter) -> Result<()>) -> Result<()> {
    with_backlog(io::stdout(), |output| {
        let mut out = LineWriter::new(output);
        work(&mut out)?;
        Ok(out.finish().map(drop)?)
    })
}

fn read_initial(path: &Path) -> Result<Initial> {
    let mut initial = Initial::new();
    input::read(
        &[path.into()],
        Role::Ranks,
        &ReadOptions::default(),
        &|_| (),
        &mut |batch| {
            for &(id, value) in &batch.starts {
                let start = initial
                    .entry(batch.name(id, &mut itoa::Buffer::new()).to_vec())
                    .or_default();
                *start = value.max(*start);
            }
            Ok(())
        },
    )?;
    Ok(initial)
}
