//! Turns the options as typed into validated settings. Every mistake that can be found without reading
//! the graph is reported here.

mod engines;
mod equation;
mod input;
mod lists;
mod queries;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};

use super::console::Console;
use super::options::{Process, Rank};
use crate::error::bad_input;
use crate::progress::Progress;
use crate::read::GraphFiles;
use crate::settings::{OutputFormat, Settings};
use crate::solver::stopping::StopOptions;
use crate::uri::is_uri;
use crate::write::file::OutputFile;
use crate::write::integer_ids::integer_id;
use crate::write::overlap::{Access, FileUses};
use crate::write::report::{Destination, Engine};

pub use engines::check_defines;

impl Process {
    /// Starts the worker threads and the console, and prints `notes` about the options.
    pub fn start(&self, notes: &[String]) -> Result<Console> {
        start_threads(self.threads.map_or(0, usize::from))?;
        let console = if self.quiet {
            Console::quiet()
        } else {
            Console::new()
        };
        notes.iter().for_each(|note| console.note(note));
        Ok(console)
    }
}

/// Starts `threads` worker threads, or one for each core if `threads` is 0.
pub fn start_threads(threads: usize) -> Result<()> {
    // glibc keeps free memory up to twice the size of the largest block that it has unmapped so far.
    // Freeing this block raises that limit. Otherwise glibc would return the memory of each batch of
    // links to the system, and the next batch would pay a page fault for every 4 KB.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(1_500_000)));
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global();
    pool.context("cannot start worker threads; try --threads 1")
}

fn refuse_uri(path: &Path, remedy: &str) -> Result<()> {
    match is_uri(path) {
        true => Err(bad_input!("{} is a URI; {remedy}", path.display())),
        false => Ok(()),
    }
}

/// The validated options of a command that computes ranks.
pub struct Resolved {
    pub files: GraphFiles,
    pub settings: Settings,
    pub destination: Destination,
    pub file_uses: FileUses,
}

impl Rank {
    pub fn resolve(&self, engine: Engine, progress: &dyn Progress) -> Result<Resolved> {
        let started = Instant::now();
        if self.output.explain.is_some() && engine != Engine::Memory {
            return Err(bad_input!(
                "--explain needs the whole graph in this process; use --engine memory, with --initial and the \
                 ranks of a cluster run to save rounds"
            ));
        }
        let defines = (engine == Engine::Hadoop).then_some(&self.engine.define[..]);
        let (each, each_in) = (self.each()?, self.lists.each_in.as_ref());
        let mut files = self.input.files(&self.equation, each_in, engine, defines)?;
        (files.each_sources, files.options.sides) = (each_in.cloned(), self.sides());
        let stop = StopOptions {
            tolerance: self.stop.tolerance,
            max_delta: self.stop.max_delta,
            iterations: self.stop.iterations,
            max_iterations: self.stop.max_iterations,
            plain: self.stop.plain,
        };
        let mut settings = self
            .input
            .settings(&self.equation, &files, stop, progress)?;
        // The side files have been read. The URIs of the graph are left for the jobs.
        files.options.uri_reader = None;
        settings.selection = self.selection(&settings.equation)?;
        settings.each = each;
        if settings.stopping.plain {
            settings.equation.hold_queries()?;
        }
        let (output, report) = (self.output.output.clone(), self.output.report.clone());
        let mut file_uses = self.input.file_uses(&self.equation, output.as_deref());
        each_in.inspect(|path| file_uses.add("--each-in", path, Access::Read));
        let page = self.output.html.clone();
        for (option, path) in [("--report", &report), ("--html", &page)] {
            path.iter()
                .for_each(|path| file_uses.add(option, path, Access::WriteOther));
        }
        settings.presentation.page = page.is_some();
        settings.presentation.reports_stored_queries =
            report.is_some() && settings.equation.stored_queries.is_some();
        settings.presentation.format =
            output_format(self.output.output_format, output.as_deref(), progress)?;
        if self.output.integer_ids {
            use_integer_ids(&mut settings, progress)?;
        }
        let written = output.iter().chain(&report).chain(&page);
        let local = written.filter(|path| engine != Engine::Hadoop || !is_uri(path));
        check_writes(&file_uses, local, progress)?;
        Ok(Resolved {
            files,
            settings,
            destination: Destination {
                output,
                report,
                page,
                started,
            },
            file_uses,
        })
    }
}

/// Applies `--integer-ids` to a format that has types. The labels of the queries can be checked at once.
fn use_integer_ids(settings: &mut Settings, progress: &dyn Progress) -> Result<()> {
    if let OutputFormat::Tsv | OutputFormat::Csv = settings.presentation.format {
        progress
            .note("left unused: --integer-ids, which only --output-format parquet and jsonl use");
        return Ok(());
    }
    settings.presentation.integer_ids = true;
    for query in settings.equation.queries_from(0) {
        (query?.label.map(|label| integer_id(label.as_bytes()))).transpose()?;
    }
    Ok(())
}

/// The format of the result. If none was chosen and the file's name suggests one, the user gets a note.
pub fn output_format(
    chosen: Option<OutputFormat>,
    output: Option<&Path>,
    progress: &dyn Progress,
) -> Result<OutputFormat> {
    let ending = output
        .and_then(Path::extension)
        .map(|ending| ending.to_string_lossy().to_lowercase());
    let suggested = match ending.as_deref() {
        Some("csv" | "xlsx") => Some("csv"),
        Some("json" | "jsonl" | "ndjson") => Some("jsonl"),
        Some("parquet" | "pq") => Some("parquet"),
        _ => None,
    };
    if let Some(word) = suggested.filter(|_| chosen.is_none()) {
        progress.note(&format!("the result is tab-separated, whatever its file is called; for {word}, add --output-format {word}"));
    }
    if chosen == Some(OutputFormat::Parquet) && output.is_none() && io::stdout().is_terminal() {
        return Err(bad_input!(
            "Parquet is a binary format and cannot be shown in a terminal; name a file with -o"
        ));
    }
    Ok(chosen.unwrap_or_default())
}

/// Refuses a command that would overwrite one of its own files, or that cannot write the `local` outputs.
pub fn check_writes<'a>(
    uses: &FileUses,
    local: impl IntoIterator<Item = &'a PathBuf>,
    progress: &dyn Progress,
) -> Result<()> {
    uses.check()?;
    for path in local {
        refuse_uri(
            path,
            "only --engine hadoop writes to those, so name a local file",
        )?;
        OutputFile::check(path)?;
    }
    uses.notes().iter().for_each(|note| progress.note(note));
    Ok(())
}
