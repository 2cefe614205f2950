//! Turns the input options into the files of a graph and the settings for reading them.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use super::{check_defines, refuse_uri};
use crate::cli::input::InputOptions;
use crate::cli::options::EquationOptions;
use crate::driver::HadoopUriReader;
use crate::error::bad_input;
use crate::progress::Progress;
use crate::read::{Condition, GraphFiles, ReadOptions, Renaming, is_stdin, read_aliases};
use crate::settings::{Presentation, Selection, Settings};
use crate::solver::stopping::StopOptions;
use crate::uri::is_uri;
use crate::write::overlap::{Access, FileUses};
use crate::write::report::Engine;

impl InputOptions {
    /// Checks the paths and reads the aliases. `other` is any further file that the command reads. `defines` are the
    /// user's settings for Hadoop, or `None` if the command cannot read URIs.
    pub fn files(
        &self,
        equation: &EquationOptions,
        other: Option<&PathBuf>,
        engine: Engine,
        defines: Option<&[String]>,
    ) -> Result<GraphFiles> {
        let mut files = GraphFiles {
            links: self.paths.clone(),
            nodes: self.nodes.clone(),
            initial: equation.initial.clone(),
            labels: self.labels.clone(),
            options: self.read_options(engine)?,
            ..GraphFiles::default()
        };
        files.options.validate()?;
        let side_files = || {
            equation
                .sources
                .iter()
                .chain(&equation.queries)
                .chain(&self.aliases)
                .chain(other)
        };
        if files
            .paths()
            .chain(side_files())
            .filter(|path| is_stdin(path))
            .count()
            > 1
        {
            return Err(bad_input!(
                "'-' is given twice, but standard input can be read only once"
            ));
        }
        if let Some(defines) = defines {
            check_defines(defines)?;
            let defines = defines.to_vec();
            files.options.uri_reader = Some(Arc::new(HadoopUriReader { defines }));
        } else {
            (files.paths().chain(side_files()))
                .try_for_each(|path| refuse_uri(path, "only --engine hadoop reads those"))?;
        }
        let missing = files
            .paths()
            .chain(side_files())
            .find(|path| is_missing_here(path));
        if let Some(path) = missing.filter(|_| engine == Engine::Hadoop) {
            return Err(bad_input!(
                "{} is not on this machine; check the path, or for one that Hadoop holds give \
                 its URI, as in hdfs:///user/me/links",
                path.display()
            ));
        }
        if let Some(path) = &self.aliases {
            (files.options.renaming.aliases, files.alias_notes) =
                read_aliases(path, &files.options)?;
        }
        Ok(files)
    }

    fn read_options(&self, engine: Engine) -> Result<ReadOptions> {
        Ok(ReadOptions {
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
            skip: self.skip.unwrap_or(0),
            list_separator: self.list_separator.clone(),
            label_columns: self.label_columns.clone(),
            renaming: Renaming {
                fold: self.fold,
                ..Renaming::default()
            },
            member: self.member.clone(),
            command: typed_command(engine),
            ..ReadOptions::default()
        })
    }

    /// Every file that a command with these options reads, and its result.
    pub fn file_uses(&self, equation: &EquationOptions, output: Option<&Path>) -> FileUses {
        let mut uses = FileUses::default();
        let reads = [
            ("the input", &self.paths[..], Access::Read),
            ("--nodes", self.nodes.as_slice(), Access::Read),
            ("--labels", self.labels.as_slice(), Access::Read),
            ("--aliases", self.aliases.as_slice(), Access::Read),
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
        files
            .alias_notes
            .iter()
            .for_each(|note| progress.note(note));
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
            each: None,
        })
    }
}

/// The command line, quoted for a shell. It is cut in two where an added option would override the typed ones.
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

/// Hadoop's own commands look for a path without a scheme in HDFS, so a user may expect the same here.
fn is_missing_here(path: &Path) -> bool {
    !is_uri(path) && !is_stdin(path) && matches!(path.try_exists(), Ok(false))
}
