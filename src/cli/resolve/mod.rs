//! Options as typed to validated settings. All that can be refused without the graph is refused here.

mod engines;
mod equation;

use std::env;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};

use super::console::Console;
use super::options::{EquationOptions, Input, OutputOptions, Process, Rank};
use crate::error::bad_input;
use crate::progress::Progress;
use crate::read::{Condition, GraphFiles, ReadOptions, is_stdin};
use crate::settings::{OutputFormat, Presentation, Selection, Settings};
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

impl Input {
    /// `other` is any further file that the command reads.
    pub fn files(
        &self,
        equation: &EquationOptions,
        other: Option<&PathBuf>,
        engine: Engine,
    ) -> Result<GraphFiles> {
        let files = GraphFiles {
            links: self.paths.clone(),
            nodes: self.nodes.clone(),
            initial: equation.initial.clone(),
            labels: self.labels.clone(),
            options: ReadOptions {
                format: self.format,
                weighted: self.weighted,
                undirected: self.undirected,
                no_self_loops: self.no_self_loops,
                columns: self.columns.clone(),
                encoding: self.encoding.clone(),
                separator: self.separator,
                header: self.header,
                nulls: self.null.clone(),
                bipartite: self.bipartite,
                reverse: self.reverse,
                conditions: Condition::parse_all(&self.conditions)?,
                member: self.member.clone(),
                command: typed_command(engine),
                ..ReadOptions::default()
            },
        };
        files.options.validate()?;
        let small = || {
            equation
                .sources
                .iter()
                .chain(&equation.queries)
                .chain(other)
        };
        if files
            .paths()
            .chain(small())
            .filter(|path| is_stdin(path))
            .count()
            > 1
        {
            return Err(bad_input!(
                "'-' is given twice, but standard input can be read only once"
            ));
        }
        small().try_for_each(|path| refuse_uri(path, "copy it here with `hadoop fs -get`"))?;
        if engine != Engine::Hadoop {
            files
                .paths()
                .try_for_each(|path| refuse_uri(path, "only --engine hadoop reads those"))?;
        } else if let Some(path) = files.paths().find(|path| is_missing_here(path)) {
            return Err(bad_input!(
                "{} is not on this machine; check the path, or for one that Hadoop holds give \
                 its URI, as in hdfs:///user/me/links",
                path.display()
            ));
        }
        Ok(files)
    }

    /// Every file that a command with these options reads, and its result.
    pub fn file_uses(&self, equation: &EquationOptions, output: Option<&Path>) -> FileUses {
        let mut uses = FileUses::default();
        let reads = [
            ("the input", &self.paths[..], Access::Read),
            ("--nodes", self.nodes.as_slice(), Access::Read),
            ("--labels", self.labels.as_slice(), Access::Read),
            ("--sources", equation.sources.as_slice(), Access::Read),
            ("--queries", equation.queries.as_slice(), Access::Read),
            ("--initial", equation.initial.as_slice(), Access::ReadStart),
        ];
        for (option, paths, access) in reads {
            paths.iter().for_each(|path| uses.add(option, path, access));
        }
        uses.add(
            "the result",
            output.unwrap_or(Path::new("-")),
            Access::WriteResult,
        );
        uses
    }

    pub fn settings(
        &self,
        equation: &EquationOptions,
        files: &GraphFiles,
        stop: StopOptions,
        progress: &dyn Progress,
    ) -> Result<Settings> {
        let equation = equation.resolve(&files.options, &|note| progress.note(note))?;
        Ok(Settings {
            stopping: stop.resolve(&equation)?,
            equation,
            selection: Selection::default(),
            presentation: Presentation {
                labelled: self.labels.is_some(),
                ..Presentation::default()
            },
            dedup: self.dedup,
            initial: files.initial.is_some(),
        })
    }
}

/// This command for a shell, before and after the place where an option overrides those typed.
fn typed_command(engine: Engine) -> [String; 2] {
    let mut words: Vec<String> = env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into())
        .collect();
    if words.first().is_some_and(|first| first == "__driver") {
        // The script has another default engine.
        let is_named = words.iter().any(|word| word.starts_with("--engine"));
        words.splice(
            ..2,
            (engine == Engine::Pipe && !is_named).then(|| "--engine=pipe".into()),
        );
    }
    let (before, after) = words.split_at(
        words
            .iter()
            .position(|word| word == "--")
            .unwrap_or(words.len()),
    );
    let join = |words: &[String]| -> String {
        words
            .iter()
            .flat_map(|word| [" ".into(), shlex::try_quote(word).unwrap_or_default()])
            .collect()
    };
    [format!("pagerank{}", join(before)), join(after)]
}

/// Hadoop's own commands take a bare path for one in HDFS, and so may a user.
fn is_missing_here(path: &Path) -> bool {
    !is_uri(path) && !is_stdin(path) && matches!(path.try_exists(), Ok(false))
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
