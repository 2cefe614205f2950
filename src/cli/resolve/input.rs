//! Turns the input options into the files of a graph and the settings for reading them.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::refuse_uri;
use crate::cli::input::Input;
use crate::cli::options::EquationOptions;
use crate::error::bad_input;
use crate::progress::Progress;
use crate::read::{Condition, GraphFiles, ReadOptions, is_stdin};
use crate::settings::{Presentation, Selection, Settings};
use crate::solver::stopping::StopOptions;
use crate::uri::is_uri;
use crate::write::overlap::{Access, FileUses};
use crate::write::report::Engine;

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
