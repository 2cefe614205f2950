//! Options as typed to validated settings. All that can be refused without the graph is refused here.

mod engines;
mod equation;
mod input;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};

use super::console::Console;
use super::options::{OutputOptions, Process, Rank};
use crate::error::bad_input;
use crate::progress::Progress;
use crate::read::GraphFiles;
use crate::settings::{OutputFormat, Selection, Settings};
use crate::solver::stopping::StopOptions;
use crate::uri::is_uri;
use crate::write::file::OutputFile;
use crate::write::overlap::{Access, FileUses};
use crate::write::report::{Destination, Engine};

impl Process {
    /// Sizes the thread pool, and shows `notes` about the options.
    pub fn start(&self, notes: &[String]) -> Result<Console> {
        start_threads(self.threads.map_or(0, usize::from))?;
        let console = Console::new(self.quiet);
        notes.iter().for_each(|note| console.note(note));
        Ok(console)
    }
}

/// 0 is one for each core.
pub fn start_threads(threads: usize) -> Result<()> {
    // glibc keeps twice as much free memory as the largest block that it has unmapped. With less than
    // this it would give the memory of each batch back, and pay a page fault for every 4 KB of the next.
    drop(std::hint::black_box(Vec::<u8>::with_capacity(2_000_000)));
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

/// A ranking whose options have been checked.
pub struct Resolved {
    pub files: GraphFiles,
    pub settings: Settings,
    pub destination: Destination,
    pub file_uses: FileUses,
}

impl Rank {
    pub fn resolve(&self, engine: Engine, progress: &dyn Progress) -> Result<Resolved> {
        let started = Instant::now();
        let files = self.input.files(&self.equation, None, engine)?;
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
        settings.selection = Selection {
            top: self.output.top.map(usize::from),
            exclude_sources: self.output.exclude_sources,
        };
        if self.output.exclude_sources && settings.equation.sources().next().is_none() {
            return Err(bad_input!(
                "--exclude-sources has nothing to leave out; add --source, --sources or --queries"
            ));
        }
        let (output, report) = (self.output.output.clone(), self.output.report.clone());
        let mut file_uses = self.input.file_uses(&self.equation, output.as_deref());
        let page = self.output.html.clone();
        for (option, path) in [("--report", &report), ("--html", &page)] {
            path.iter()
                .for_each(|path| file_uses.add(option, path, Access::WriteOther));
        }
        settings.presentation.page = page.is_some();
        settings.presentation.format = self.output.format(progress)?;
        let local_output = (output.iter()).filter(|path| engine != Engine::Hadoop || !is_uri(path));
        check_writes(
            &file_uses,
            local_output.chain(&report).chain(&page),
            progress,
        )?;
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

impl OutputOptions {
    fn format(&self, progress: &dyn Progress) -> Result<OutputFormat> {
        let ending = self
            .output
            .as_ref()
            .and_then(|path| path.extension())
            .map(|ending| ending.to_string_lossy().to_lowercase());
        let suggested = match ending.as_deref() {
            Some("csv" | "xlsx") => Some("csv"),
            Some("json" | "jsonl" | "ndjson") => Some("jsonl"),
            Some("parquet" | "pq") => Some("parquet"),
            _ => None,
        };
        if let Some(word) = suggested.filter(|_| self.output_format.is_none()) {
            progress.note(&format!("the result has fields parted by tabs, whatever its name; for {word}, add --output-format {word}"));
        }
        if self.output_format == Some(OutputFormat::Parquet)
            && self.output.is_none()
            && io::stdout().is_terminal()
        {
            return Err(bad_input!(
                "Parquet is not for a terminal; name a file with -o"
            ));
        }
        Ok(self.output_format.unwrap_or_default())
    }
}

/// Refuses a command that would destroy one of its files, or that cannot write the `local` ones.
pub fn check_writes<'a>(
    uses: &FileUses,
    local: impl IntoIterator<Item = &'a PathBuf>,
    progress: &dyn Progress,
) -> Result<()> {
    uses.check()?;
    for path in local {
        refuse_uri(path, "only the ranks of --engine hadoop can go there")?;
        OutputFile::check(path)?;
    }
    uses.notes().iter().for_each(|note| progress.note(note));
    Ok(())
}
