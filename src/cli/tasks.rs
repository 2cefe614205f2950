//! `mapper` and `reducer`. Unlike `pagerank` they fail on a closed pipe: their output must not be lost.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

use super::console::shout;
use super::exit_code;
use super::options::{Mapper, Reducer, RoundOptions};
use super::resolve::start_threads;
use super::unused::{self, Typed, Unused};
use crate::error::{BadInput, Damaged};
use crate::fs_shell::widen_pipe;
use crate::mapreduce::textbook::{self, Initial, Reporting, Round};
use crate::mapreduce::wire::backlog::with_backlog;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::task::{REFUSAL, Task};
use crate::mapreduce::{self, plan::Plan};
use crate::read::{self, ReadOptions, Role};
use crate::settings::{DEFAULT_TOLERANCE, Goal};

/// A reducer by hand may be one of many on a large machine, and writes its lines on these.
const BY_HAND_THREADS: usize = 4;

/// Runs `mapper` on this process's arguments and standard streams.
pub fn mapper() -> ExitCode {
    read::install_panic_hook();
    exit_code("mapper", map(&Mapper::parse().round).map(|()| true))
}

/// Runs `reducer` on this process's arguments and standard streams.
pub fn reducer() -> ExitCode {
    read::install_panic_hook();
    exit_code("reducer", reduce(&Reducer::parse().round).map(|()| true))
}

fn map(options: &RoundOptions) -> Result<()> {
    let task = Task::from_environment()?;
    if let Some(plan) = &options.plan {
        return driven("mapper", plan, |plan| {
            mapreduce::map(plan, &task, &mut io::stdin(), &mut io::stdout())
        });
    }
    options.equation.resolve(&ReadOptions::default(), &|_| ())?;
    note_unused(Mapper::command(), unused::IN_MAPPER)?;
    let initial = options
        .equation
        .initial
        .as_deref()
        .map(read_initial)
        .transpose()?;
    by_hand(|out| {
        textbook::map(
            initial.as_ref(),
            0,
            Reporting::ByHand,
            &task,
            io::stdin(),
            out,
        )
        .map(drop)
    })
}

fn reduce(options: &RoundOptions) -> Result<()> {
    let task = Task::from_environment()?;
    if let Some(plan) = &options.plan {
        return driven("reducer", plan, |plan| {
            mapreduce::reduce(plan, &task, io::stdin(), &mut io::stdout())
        });
    }
    let round = Round {
        equation: &options.equation.resolve(&ReadOptions::default(), &|_| ())?,
        goal: Goal::Tolerance(DEFAULT_TOLERANCE),
        keep_total: options.equation.scale.is_none(),
        rescale: false,
        reporting: Reporting::ByHand,
    };
    note_unused(Reducer::command(), unused::IN_REDUCER)?;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    start_threads(cores.min(BY_HAND_THREADS))?;
    by_hand(|out| textbook::reduce(&round, &task, io::stdin(), out).map(drop))
}

/// Both programs accept all options of the equation, but each applies only its half.
fn note_unused(command: clap::Command, unused: Unused) -> Result<()> {
    let (program, arguments): (_, Vec<OsString>) =
        (command.get_name().to_owned(), std::env::args_os().collect());
    for note in Typed::new(command, &arguments)?.notes(&[unused]) {
        shout(&format!("{program}: note: {note}"));
    }
    Ok(())
}

fn driven(program: &str, plan: &Path, work: impl FnOnce(&Plan) -> Result<()>) -> Result<()> {
    let plan = Plan::read(plan)?;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    start_threads(plan.threads.min(cores))?;
    work(&plan).inspect_err(|error| {
        let refusal = if error.is::<BadInput>() { REFUSAL } else { "" };
        if !refusal.is_empty() {
            shout(refusal);
        }
        // Other failures may pass on a retry, and must leave nothing in the output then.
        if error.is::<BadInput>() || error.is::<Damaged>() {
            let _ = (plan.store).leave_error(&format!("{refusal}\n{program}: error: {error:#}\n"));
        }
    })
}

fn by_hand(work: impl FnOnce(&mut LineWriter) -> Result<()>) -> Result<()> {
    widen_pipe(io::stdin());
    widen_pipe(io::stdout());
    with_backlog(io::stdout(), |output| {
        let mut out = LineWriter::unchecked(output);
        work(&mut out)?;
        Ok(out.finish().map(drop)?)
    })
}

fn read_initial(path: &Path) -> Result<Initial> {
    let mut initial = Initial::new();
    read::read(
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
