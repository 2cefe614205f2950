//! The three programs: arguments in, one call into the layers below, an exit code out.

mod console;
mod input;
mod manuals;
mod memory;
mod options;
mod resolve;
mod tasks;
mod unused;
mod values;

use std::env;
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches};

use crate::driver::script::Interrupted;
use crate::driver::{self, script};
use crate::error::{BadInput, bad_input};
use crate::read::install_panic_hook;
use crate::settings::Dangling;
use crate::solver::stopping::StopOptions;
use crate::write::file::OutputFile;
use crate::write::overlap::Access;
use crate::write::report::Engine;
use console::shout;
use options::{Command, Pagerank, Prepare, Rank, Verify};
pub use tasks::{mapper, reducer};
use unused::Typed;

/// Runs `pagerank` on this process's arguments and standard streams.
pub fn pagerank() -> ExitCode {
    install_panic_hook();
    let arguments: Vec<OsString> = env::args_os().skip(1).collect();
    // The script's helpers are no part of the interface, so they stay out of help and completions.
    let done = match (
        arguments.first().and_then(|first| first.to_str()),
        &arguments[..],
    ) {
        (Some("__driver"), [_, scratch, rest @ ..]) => drive(Path::new(scratch), rest),
        (Some("__partition"), [_, prefix]) => driver::partition(Path::new(prefix)).map(|()| true),
        (Some("__manuals"), [_, folder]) => manuals::write(Path::new(folder)).map(|()| true),
        _ => front_door(&arguments),
    };
    exit_code("pagerank", done)
}

/// The one place where an outcome becomes an exit code. `Ok(false)` is a goal not reached.
fn exit_code(program: &str, done: Result<bool>) -> ExitCode {
    let error = match done {
        Ok(reached) => return ExitCode::from(if reached { 0 } else { 3 }),
        Err(error) => error,
    };
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        let _ = usage.print();
        return ExitCode::from(usage.exit_code() as u8);
    }
    if error.is::<Interrupted>() {
        return ExitCode::from(script::INTERRUPTED);
    }
    shout(&format!("{program}: error: {error:#}"));
    ExitCode::from(if error.is::<BadInput>() { 2 } else { 1 })
}

fn parse(arguments: &[OsString]) -> Result<(Pagerank, Typed)> {
    let mut command = Pagerank::command();
    if arguments.iter().any(|argument| argument == "-h") {
        // Without headings the short help fits a screen.
        let flat = |command: clap::Command| command.mut_args(|option| option.help_heading(None));
        command = flat(command).mut_subcommands(flat).help_template(
            "{about}\n{usage-heading} {usage}\n\n{subcommands}\n{positionals}\n\n{options}{after-help}",
        );
    }
    let arguments = [&["pagerank".into()], arguments].concat();
    let options = Pagerank::from_arg_matches(&command.try_get_matches_from(&arguments)?)?;
    Ok((options, Typed::new(Pagerank::command(), &arguments)?))
}

fn front_door(arguments: &[OsString]) -> Result<bool> {
    let (options, typed) = parse(arguments)?;
    match (options.command, options.rank.engine.engine) {
        (Some(Command::Prepare(options)), _) => prepare(&options, &typed).map(|()| true),
        (Some(Command::Verify(options)), _) => verify(options, &typed),
        (None, None | Some(Engine::Memory)) => rank_in_memory(&options.rank, &typed),
        (None, _) => Err(script::hand_over(arguments)),
    }
}

/// Runs the driver for the script that started this process.
fn drive(scratch: &Path, arguments: &[OsString]) -> Result<bool> {
    let script = script::Script::connect(scratch)?;
    let (options, typed) = parse(arguments)?;
    if options.command.is_some() {
        return Err(bad_input!(
            "the script only ranks; run `pagerank prepare` or `pagerank verify` itself"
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
    let cluster = rank.engine.resolve(engine)?;
    let resolved = rank.resolve(engine, &console)?;
    let request = driver::Request {
        files: resolved.files,
        settings: resolved.settings,
        destination: resolved.destination,
        file_uses: resolved.file_uses,
        cluster,
        arguments,
    };
    driver::run(&request, &script, &console)
}

fn rank_in_memory(options: &Rank, typed: &Typed) -> Result<bool> {
    if options.engine.dry_run {
        return Err(bad_input!(
            "--dry-run shows the plan of a run of jobs; add --engine pipe or --engine hadoop"
        ));
    }
    let console = options.process.start(&typed.notes(&[unused::IN_MEMORY]))?;
    let run = options.resolve(Engine::Memory, &console)?;
    memory::rank(&run.files, &run.settings, &run.destination, &console)
}

fn prepare(options: &Prepare, typed: &Typed) -> Result<()> {
    let (input, equation) = (&options.input, &options.equation);
    let mut unused = vec![unused::IN_PREPARE];
    unused.extend((equation.dangling != Dangling::Drop).then_some(unused::IN_PREPARE_WITHOUT_DROP));
    let console = options.process.start(&typed.notes(&unused))?;
    let files = input.files(equation, None, Engine::Memory)?;
    let settings = input.settings(equation, &files, StopOptions::no_rounds(), &console)?;
    let uses = input.file_uses(equation, options.output.as_deref());
    resolve::check_writes(&uses, &options.output, &console)?;
    memory::prepare(&files, &settings, options.output.as_deref(), &console)
}

fn verify(options: Verify, typed: &Typed) -> Result<bool> {
    let console = options.process.start(&typed.notes(&[unused::IN_VERIFY]))?;
    let equation = &options.equation;
    if equation.lazy || equation.damping == 1.0 {
        return Err(bad_input!(
            "--lazy and --damping 1 have no error bound, so there is nothing to verify"
        ));
    } else if equation.queries.is_some() {
        return Err(bad_input!(
            "verify checks one ranking; give one label's lines to --ranks and --sources"
        ));
    }
    let mut files = options
        .input
        .files(equation, Some(&options.ranks), Engine::Memory)?;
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
    Ok(findings.passed())
}
