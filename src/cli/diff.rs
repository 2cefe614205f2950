//! `pagerank diff`: finds the files, compares them, and reports the result.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::exit::Completion;
use super::options::Diff;
use super::resolve::{check_defines, check_writes, output_format};
use super::unused::TypedOptions;
use crate::diff::{Comparison, Ranking, write_rows};
use crate::driver::Download;
use crate::error::bad_input;
use crate::graph::labels::Labels;
use crate::progress::Progress;
use crate::read::{GraphFiles, is_stdin, list_files, shown};
use crate::uri::is_uri;
use crate::write::file::OutputFile;
use crate::write::overlap::{Access, FileUses};

pub fn diff(options: &Diff, typed: &TypedOptions) -> Result<Completion> {
    let console = options.process.start(&typed.notes(&[]))?;
    check_files(options, &console)?;
    check_defines(&options.define)?;
    let format = output_format(options.output_format, options.output.as_deref(), &console)?;

    let old = read_ranking(&options.old, &options.define)?;
    let new = read_ranking(&options.new, &options.define)?;
    let labels = options.labels.as_deref();
    let labels = labels.map(|path| read_labels(path, &options.define, &console));
    let labels = labels.transpose()?;

    let comparison = Comparison::new(&old, &new)?;
    let rows = comparison.largest_changes(options.top.map_or(usize::MAX, usize::from));
    let mut output = OutputFile::create(options.output.as_deref())?;
    for note in write_rows(&mut output, format, &comparison, &rows, labels.as_ref())? {
        console.note(&note);
    }
    output.commit()?;

    console.say(&comparison.summary());
    Ok(match options.max_delta {
        Some(limit) if comparison.max_delta() >= limit => Completion::GoalMissed,
        _ => Completion::Done,
    })
}

/// Refuses a command that would read standard input twice, or overwrite one of its inputs.
fn check_files(options: &Diff, progress: &dyn Progress) -> Result<()> {
    let mut inputs = vec![("OLD", &options.old), ("NEW", &options.new)];
    inputs.extend(options.labels.iter().map(|path| ("--labels", path)));
    if inputs.iter().filter(|(_, path)| is_stdin(path)).count() > 1 {
        return Err(bad_input!(
            "'-' is given twice, but standard input can be read only once"
        ));
    }
    let mut uses = FileUses::default();
    for (option, path) in inputs {
        uses.add(option, path, Access::Read);
    }
    let output = options.output.as_deref().unwrap_or(Path::new("-"));
    uses.add("the result", output, Access::WriteResult);
    check_writes(&uses, &options.output, progress)
}

/// Reads a file, a folder of parts or `-`. A URI is first copied to a temporary folder.
fn read_ranking(path: &Path, defines: &[String]) -> Result<Ranking> {
    if is_uri(path) {
        let download = Download::new(&path.to_string_lossy(), defines)?;
        return Ranking::read(shown(path), &download.files()?);
    }
    let files = list_files(&[path.into()])?.into_iter();
    let files: Vec<_> = files.map(|file| (shown(&file), file)).collect();
    Ranking::read(shown(path), &files)
}

fn read_labels(path: &Path, defines: &[String], progress: &dyn Progress) -> Result<Labels> {
    let mut labels = Labels::default();
    let mut read = |path: PathBuf| {
        let files = GraphFiles {
            labels: Some(path),
            ..GraphFiles::default()
        };
        files.read_local(progress, None, &mut |batch| {
            labels.extend(&batch.labels);
            Ok(())
        })
    };
    if is_uri(path) {
        let download = Download::new(&path.to_string_lossy(), defines)?;
        read(download.folder().into())?;
    } else {
        read(path.into())?;
    }
    Ok(labels)
}
