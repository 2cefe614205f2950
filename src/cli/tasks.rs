//! `mapper` and `reducer`.
//!
//! With `--plan` they do a task that the driver describes, and otherwise one half of a textbook round.
//! Unlike `pagerank` they fail on a closed pipe, because lost output must fail the job.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

use super::console::shout;
use super::exit::exit_code;
use super::options::{MapperOptions, ReducerOptions};
use super::resolve::start_threads;
use super::unused::{self, TypedOptions, Unused};
use super::wording::describe;
use crate::error::{BadInput, Damaged, bad_input, expose_bad_input};
use crate::mapreduce::textbook::{
    self, Combining, InitialRanks, MapOptions, ReduceOptions, Reporting, StartFrom,
};
use crate::mapreduce::wire::backlog::with_backlog;
use crate::mapreduce::wire::heartbeat::with_heartbeat;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::task::{REFUSAL, Task, is_before_shuffle};
use crate::mapreduce::wire::text::NO_COMBINER_NEEDED;
use crate::mapreduce::{self, plan::Plan};
use crate::read::{self, ReadOptions, Role};
use crate::settings::{DEFAULT_TOLERANCE, Goal};
use crate::storage::process::widen_pipe;

/// The most threads with which a reducer that is run by hand formats its output. The limit is low
/// because many reducers may share one large machine.
const BY_HAND_THREADS: usize = 4;

/// Runs `mapper` on this process's arguments and standard streams.
pub fn mapper() -> ExitCode {
    let options = MapperOptions::parse();
    run_task("mapper", |task| map(&options, task))
}

/// Runs `reducer` on this process's arguments and standard streams.
pub fn reducer() -> ExitCode {
    let options = ReducerOptions::parse();
    run_task("reducer", |task| reduce(&options, task))
}

fn run_task(program: &str, work: impl FnOnce(&Task) -> Result<()>) -> ExitCode {
    read::install_panic_hook();
    let run = |task: Task| with_heartbeat(program, &task, || work(&task));
    exit_code(program, Task::from_environment().and_then(run))
}

fn map(options: &MapperOptions, task: &Task) -> Result<()> {
    if let Some(plan) = &options.round.plan {
        let mut input: Box<dyn Read + Send> = match task.has_progress_file {
            true => Box::new(io::empty()),
            false => Box::new(io::stdin()),
        };
        return run_for_driver("mapper", plan, |plan| {
            mapreduce::map(plan, task, &mut input, &mut io::stdout())
        });
    }
    task.last_status("mapping");
    let equation = &options.round.equation;
    // The mapper applies none of these options, but a mistake in them should show early.
    equation.resolve(&ReadOptions::default(), &|_| ())?;
    note_unused(MapperOptions::command(), unused::IN_MAPPER)?;
    let initial = equation.initial.as_deref().map(read_initial).transpose()?;
    let map_options = MapOptions {
        start_from: initial
            .as_ref()
            .map_or(StartFrom::State, StartFrom::Initial),
        combining: match options.no_combine {
            true => Combining::Off,
            false => Combining::ByTarget,
        },
        reporting: Reporting::ByHand,
    };
    run_by_hand(|out| {
        if let Some(warning) = textbook::map(&map_options, task, io::stdin(), out)?.warning {
            shout(&format!("mapper: warning: {warning}"));
        }
        Ok(())
    })
}

fn reduce(options: &ReducerOptions, task: &Task) -> Result<()> {
    if let Some(plan) = &options.round.plan {
        return run_for_driver("reducer", plan, |plan| {
            mapreduce::reduce(plan, task, io::stdin(), &mut io::stdout())
        });
    }
    task.last_status("reducing");
    if is_before_shuffle() {
        return Err(bad_input!(
            "reducer is running inside a map task; remove `-combiner reducer` from the job: \
             {NO_COMBINER_NEEDED}"
        ));
    }
    // The pool must be sized before its first use, which may be the reading of `--sources`.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    start_threads(cores.min(BY_HAND_THREADS))?;
    let equation = &options.round.equation;
    let default_goal = Goal::Tolerance(DEFAULT_TOLERANCE);
    let mut resolved = equation.resolve(&ReadOptions::default(), &|_| ())?;
    resolved.hold_queries()?;
    let reduce_options = ReduceOptions {
        equation: &resolved,
        goal: options.max_delta.map_or(default_goal, Goal::MaxDelta),
        keep_total: equation.scale.is_none(),
        rescale: false,
        reporting: Reporting::ByHand,
    };
    note_unused(ReducerOptions::command(), unused::IN_REDUCER)?;
    run_by_hand(|out| textbook::reduce(&reduce_options, task, io::stdin(), out).map(drop))
}

/// Both programs accept all options of the equation, and print a note about those that they ignore.
fn note_unused(command: clap::Command, unused: Unused) -> Result<()> {
    let program = command.get_name().to_owned();
    let arguments: Vec<OsString> = std::env::args_os().collect();
    for note in TypedOptions::new(command, &arguments)?.notes(&[unused]) {
        shout(&format!("{program}: note: {note}"));
    }
    Ok(())
}

/// Runs `work` with the plan in the file `plan`, and makes sure that the driver learns why it failed.
fn run_for_driver(
    program: &str,
    plan: &Path,
    work: impl FnOnce(&Plan) -> Result<()>,
) -> Result<()> {
    let plan = Plan::read(plan)?;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    start_threads(plan.threads.min(cores))?;
    work(&plan).map_err(expose_bad_input).inspect_err(|error| {
        let refusal = if error.is::<BadInput>() { REFUSAL } else { "" };
        if !refusal.is_empty() {
            shout(refusal);
        }
        // Only these errors are stored with the job's output. After any other failure a retry may
        // succeed, and then no error file may be left.
        if error.is::<BadInput>() || error.is::<Damaged>() {
            let message = format!("{refusal}\n{program}: error: {}\n", describe(error));
            let _ = plan.leave_error(&message);
        }
    })
}

/// Runs `work` with standard output set up for a fast shell pipeline.
fn run_by_hand(work: impl FnOnce(&mut LineWriter) -> Result<()>) -> Result<()> {
    widen_pipe(io::stdin());
    widen_pipe(io::stdout());
    with_backlog(io::stdout(), |output| {
        let mut out = LineWriter::unchecked(output);
        work(&mut out)?;
        Ok(out.finish().map(drop)?)
    })
}

/// Reads the file of `--initial`. If it lists a node twice, the larger value wins.
fn read_initial(path: &Path) -> Result<InitialRanks> {
    let mut initial = InitialRanks::new();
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
