//! The three programs. Each parses its arguments, calls the layers below, and returns an exit code.
//! No other module uses clap.

mod console;
mod diff;
mod exit;
mod input;
mod manuals;
mod memory;
mod options;
mod resolve;
mod tasks;
mod unused;
mod values;
mod wording;

use std::env;
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches};

use crate::driver::{self, script};
use crate::error::bad_input;
use crate::free_memory::Budget;
use crate::read::install_panic_hook;
use crate::settings::Dangling;
use crate::solver::stopping::StopOptions;
use crate::write::file::OutputFile;
use crate::write::overlap::Access;
use crate::write::report::Engine;
use exit::{Completion, exit_code};
use options::{Command, Pagerank, Prepare, Rank, Verify};
pub use tasks::{mapper, reducer};
use unused::TypedOptions;

/// Runs `pagerank` on this process's arguments and standard streams.
pub fn pagerank() -> ExitCode {
    install_panic_hook();
    let arguments: Vec<OsString> = env::args_os().skip(1).collect();
    // The commands that begin with `__` are for our scripts. They stay out of help and completions.
    let command = arguments.first().and_then(|first| first.to_str());
    let outcome = match (command, &arguments[..]) {
        (Some("__driver"), [_, scratch, rest @ ..]) => drive(Path::new(scratch), rest),
        (Some("__partition"), [_, prefix]) => driver::partition(Path::new(prefix)).map(Into::into),
        (Some("__manuals"), [_, folder]) => manuals::write(Path::new(folder)).map(Into::into),
        _ => run_command(&arguments),
    };
    exit_code("pagerank", outcome)
}

fn parse(arguments: &[OsString]) -> Result<(Pagerank, TypedOptions)> {
    let mut command = Pagerank::command();
    if arguments.iter().any(|argument| argument == "-h") {
        // The short help has no headings, so that it fits on one screen.
        let flat = |command: clap::Command| command.mut_args(|option| option.help_heading(None));
        command = flat(command).mut_subcommands(flat).help_template(
            "{about}\n{usage-heading} {usage}\n\n{subcommands}\n{positionals}\n\n{options}{after-help}",
        );
    }
    let arguments = [&["pagerank".into()], arguments].concat();
    let options = Pagerank::from_arg_matches(&command.try_get_matches_from(&arguments)?)?;
    Ok((options, TypedOptions::new(Pagerank::command(), &arguments)?))
}

fn run_command(arguments: &[OsString]) -> Result<Completion> {
    let (options, typed) = parse(arguments)?;
    match (options.command, options.rank.engine.engine) {
        (Some(Command::Prepare(options)), _) => prepare(&options, &typed).map(Into::into),
        (Some(Command::Verify(options)), _) => verify(options, &typed),
        (Some(Command::Diff(options)), _) => diff::diff(&options, &typed),
        (None, None | Some(Engine::Memory)) => rank_in_memory(&options.rank, &typed),
        (None, _) => Err(script::hand_over(arguments)),
    }
}

/// Runs the driver for the `iterate.sh` that started this process.
fn drive(scratch: &Path, arguments: &[OsString]) -> Result<Completion> {
    let script = script::Script::connect(scratch)?;
    let (options, typed) = parse(arguments)?;
    if options.command.is_some() {
        return Err(bad_input!(
            "iterate.sh only computes ranks; run `pagerank prepare`, `pagerank verify` or \
             `pagerank diff` directly"
        ));
    }
    let rank = options.rank;
    let engine = rank.engine.engine.unwrap_or(Engine::Pipe);
    let unused = match engine {
        Engine::Memory => return rank_in_memory(&rank, &typed),
        Engine::Pipe => Some(unused::ON_PIPE),
        Engine::Hadoop => None,
    };
    let console = rank.process.start(&typed.notes(unused.as_slice()))?;
    let cluster = rank.engine.resolve(engine, &rank)?;
    let mut resolved = rank.resolve(engine, &console)?;
    if cluster.reducers.is_some_and(|blocks| blocks > 1) {
        resolved.settings.equation.hold_queries()?;
    }
    let request = driver::Request {
        files: resolved.files,
        settings: resolved.settings,
        destination: resolved.destination,
        file_uses: resolved.file_uses,
        cluster,
        arguments,
    };
    driver::run(&request, &script, &console).map(Into::into)
}

fn rank_in_memory(options: &Rank, typed: &TypedOptions) -> Result<Completion> {
    if options.engine.dry_run {
        return Err(bad_input!(
            "--dry-run shows the jobs that a run would start, and the memory engine starts none; \
             add --engine pipe or --engine hadoop"
        ));
    }
    let console = options.process.start(&typed.notes(&[unused::IN_MEMORY]))?;
    let run = options.resolve(Engine::Memory, &console)?;
    let cap = |megabytes: u32| Budget::Capped(u64::from(megabytes) << 20);
    let budget = options.engine.block_memory.map_or(Budget::Machine, cap);
    let convergence = match &options.output.explain {
        Some(name) => memory::explain(&run, name, budget, &console),
        None if run.settings.each.is_some() => memory::rank_each(&run, budget, &console),
        None => memory::rank(&run, budget, &console),
    };
    convergence.map(Into::into)
}

fn prepare(options: &Prepare, typed: &TypedOptions) -> Result<()> {
    let (input, equation) = (&options.input, &options.equation);
    let mut unused = vec![unused::IN_PREPARE];
    unused.extend((equation.dangling != Dangling::Drop).then_some(unused::IN_PREPARE_WITHOUT_DROP));
    let console = options.process.start(&typed.notes(&unused))?;
    let files = input.files(equation, None, Engine::Memory, None)?;
    let mut settings = input.settings(equation, &files, StopOptions::no_rounds(), &console)?;
    settings.equation.hold_queries()?;
    let uses = input.file_uses(equation, options.output.as_deref());
    resolve::check_writes(&uses, &options.output, &console)?;
    memory::prepare(&files, &settings, options.output.as_deref(), &console)
}

fn verify(options: Verify, typed: &TypedOptions) -> Result<Completion> {
    let console = options.process.start(&typed.notes(&[unused::IN_VERIFY]))?;
    let equation = &options.equation;
    if equation.lazy || equation.damping == 1.0 {
        return Err(bad_input!(
            "--lazy and --damping 1 have no error bound, so there is nothing to verify"
        ));
    } else if equation.queries.is_some() {
        return Err(bad_input!(
            "verify checks one ranking at a time; instead of --queries, give one query's rows to \
             --ranks and its sources to --sources"
        ));
    }
    let mut files = options.input.files(
        equation,
        Some(&options.ranks),
        Engine::Memory,
        Some(&options.define),
    )?;
    files.initial = None;
    let stop = StopOptions {
        tolerance: options.tolerance,
        ..StopOptions::default()
    };
    let settings = options.input.settings(equation, &files, stop, &console)?;
    let mut uses = options.input.file_uses(equation, None);
    uses.add("--ranks", &options.ranks, Access::Read);
    resolve::check_writes(&uses, None, &console)?;
    let findings = crate::verify::verify(&files, &settings, options.ranks, &console)?;
    let mut output = OutputFile::create(None)?;
    output.write_all(findings.to_string().as_bytes())?;
    output.commit()?;
    Ok(findings.passed().into())
}
