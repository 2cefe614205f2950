//! The file system that holds a run's files: this machine's on `pipe`, or Hadoop's.
//!
//! The driver and the tasks use the same [`Storage`]. Tasks read and write large files through it, and not
//! through Streaming, because Streaming's line pump is ten times slower and gives a task only its own split.

pub mod failure;
pub mod fetch;
mod framed;
pub mod java;
pub mod paths;
pub mod process;
pub mod ranges;
pub mod shell;
pub mod side_files;

use std::collections::HashSet;
use std::env;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::read::{Seekable, is_hidden};
use failure::PathError;
use fetch::{Fetched, FetchedParts, Fetching, local_parts};
use java::Traffic;
use paths::{in_job_folder, literal};
use ranges::RemoteFile;
pub use shell::Listed;
use shell::{FileVisitor, FsShell, ListEntry};

#[derive(Clone, Serialize, Deserialize)]
pub enum Storage {
    Local,
    /// Every operation starts a JVM, so callers should make as few calls as they can.
    Hadoop(FsShell),
}

impl Storage {
    /// The same storage, as a task reaches it. In a YARN container, the client's `hadoop` command may not exist.
    pub fn for_task(self) -> Self {
        let is_local_job = env::var("mapreduce_job_id").is_ok_and(|id| id.starts_with("job_local"));
        let is_in_container = !is_local_job && Path::new("job.xml").exists();
        match self {
            Self::Hadoop(_) if is_in_container => Self::Hadoop(FsShell::in_container()),
            storage => storage,
        }
    }

    pub fn is_local(&self) -> bool {
        matches!(self, Self::Local)
    }

    /// Makes a folder and its parents, unless they exist.
    pub fn make_folder(&self, path: &str) -> Result<()> {
        match self {
            Self::Local => Ok(fs::create_dir_all(path)?),
            Self::Hadoop(shell) => shell.run(&["-mkdir", "-p", path]),
        }
    }

    /// Returns the sorted names in a folder, or `None` if the folder does not exist.
    pub fn list(&self, folder: &str) -> Result<Option<Vec<String>>> {
        let mut names: Vec<String> = match self {
            Self::Local => match fs::read_dir(folder) {
                Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
                entries => (entries.with_context(|| format!("cannot list {folder}"))?)
                    .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
                    .collect::<Result<_>>()?,
            },
            Self::Hadoop(shell) => match shell.list(&[folder]) {
                Err(error) if PathError::is_missing(&error) => return Ok(None),
                entries => entries?.iter().map(|entry| entry.name().into()).collect(),
            },
        };
        names.sort();
        Ok(Some(names))
    }

    /// Lists the files that a job would read in `folder`.
    pub fn parts(&self, folder: &str) -> Result<Vec<Listed>> {
        let Self::Hadoop(shell) = self else {
            return local_parts(Path::new(folder), folder);
        };
        let entries = shell.list(&[folder])?.into_iter();
        Ok(entries
            .filter(|entry| !is_hidden(entry.name().as_bytes()))
            .map(|ListEntry { path, bytes, .. }| Listed { path, bytes })
            .collect())
    }

    /// Writes a small file atomically. Fails if the file exists.
    pub fn create(&self, path: &str, content: &[u8]) -> Result<()> {
        let write_draft = |folder: &Path| -> io::Result<_> {
            let mut draft = NamedTempFile::with_prefix_in("draft-", folder)?;
            draft.write_all(content)?;
            Ok(draft)
        };
        if !self.is_local() {
            return self.upload(write_draft(&env::temp_dir())?.path(), path);
        }
        let folder = Path::new(path).parent().unwrap_or(Path::new("."));
        let created = write_draft(folder).and_then(|draft| {
            draft.as_file().sync_data()?;
            Ok(draft.persist_noclobber(path).map(drop)?)
        });
        created.with_context(|| format!("cannot write {path}"))
    }

    /// Moves or copies a local file or folder to `path`, which must not exist.
    pub fn upload(&self, local: &Path, path: &str) -> Result<()> {
        match self {
            Self::Local => fs::rename(local, path).with_context(|| format!("cannot make {path}")),
            Self::Hadoop(shell) => shell.put(&[local.into()], path),
        }
    }

    /// Begins to copy files to this machine, unless they are here already. Their names must all differ.
    pub fn start_fetch(&self, paths: &[String], traffic: Traffic) -> Result<Fetching> {
        let globs = paths.iter().map(|path| literal(&in_job_folder(path)));
        self.start_fetch_globs(globs, traffic)
    }

    /// Fetches every file whose path begins with one of `prefixes`. There may be none. The files should be small.
    pub fn fetch_by_prefix(&self, prefixes: &[String]) -> Result<Fetched> {
        let globs = prefixes.iter().map(|prefix| literal(prefix) + "*");
        self.start_fetch_globs(globs, Traffic::Light)?.wait()
    }

    fn start_fetch_globs(
        &self,
        globs: impl Iterator<Item = String>,
        traffic: Traffic,
    ) -> Result<Fetching> {
        match self {
            Self::Local => Ok(Fetching::in_place()),
            Self::Hadoop(shell) => Fetching::start(shell, &globs.collect::<Vec<_>>(), traffic),
        }
    }

    /// Fetches the part files that a job wrote to `folder`.
    pub fn fetch_parts(&self, folder: &str) -> Result<FetchedParts> {
        let glob = format!("{}/part-*", literal(folder));
        let fetching = self.start_fetch_globs([glob].into_iter(), Traffic::Heavy)?;
        FetchedParts::new(fetching.wait()?, folder)
    }

    /// Returns the content of a small file.
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        let fetched = self.start_fetch(&[path.into()], Traffic::Light)?.wait()?;
        match fs::read(fetched.local_path(path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(PathError::Missing(format!("{path} does not exist")).into())
            }
            content => content.with_context(|| format!("cannot read {path}")),
        }
    }

    /// Streams the files to `visit`, one after another, without copying them to the local disk.
    pub fn read_each(&self, files: &[Listed], visit: FileVisitor) -> Result<()> {
        let Self::Hadoop(shell) = self else {
            let mut files = files.iter().enumerate();
            return files.try_for_each(|(index, file)| visit(index, &mut open_local(file)?));
        };
        let absolute = |file: &Listed| Listed {
            path: in_job_folder(&file.path),
            bytes: file.bytes,
        };
        shell.read_each(&files.iter().map(absolute).collect::<Vec<_>>(), visit)
    }

    /// Opens a file of which only some byte ranges will be read.
    pub fn open_ranges(&self, file: &Listed) -> Result<Arc<dyn Seekable>> {
        Ok(match self {
            Self::Local => Arc::new(open_local(file)?),
            Self::Hadoop(shell) => Arc::new(RemoteFile::new(shell.clone(), file.clone())?),
        })
    }

    /// Removes files, and folders with their contents. A path that does not exist is not an error.
    pub fn remove(&self, paths: &[String]) -> Result<()> {
        match self {
            _ if paths.is_empty() => Ok(()),
            Self::Local => paths.iter().try_for_each(|path| remove_local(path)),
            Self::Hadoop(shell) => {
                let mut command = shell.command(&["-rm", "-r", "-f", "-skipTrash"]);
                command.args(still_present(paths).map(literal));
                process::output(command).map(drop)
            }
        }
    }

    /// Removes each of the folders, in order, if it is empty.
    pub fn remove_if_empty(&self, folders: &[&str]) {
        match self {
            Self::Local => folders.iter().for_each(|folder| _ = fs::remove_dir(folder)),
            Self::Hadoop(shell) => _ = shell.run(&[&["-rmdir"], folders].concat()),
        }
    }
}

/// Leaves out each path that goes with an earlier one. `hadoop fs -rm` looks all paths up before it removes any,
/// and fails on one that has gone by the time its turn comes.
fn still_present(paths: &[String]) -> impl Iterator<Item = &str> {
    let mut removed = HashSet::new();
    paths.iter().map(String::as_str).filter(move |&path| {
        let path = Path::new(path);
        !path.ancestors().any(|above| removed.contains(above)) && removed.insert(path)
    })
}

fn open_local(file: &Listed) -> Result<File> {
    File::open(&file.path).with_context(|| format!("cannot read {}", file.path))
}

fn remove_local(path: &str) -> Result<()> {
    let removed = if Path::new(path).is_dir() {
        fs::remove_dir_all(path)
    } else {
        fs::remove_file(path)
    };
    match removed {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed.with_context(|| format!("cannot remove {path}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_path_is_removed_twice() {
        let paths = [
            "hdfs:///a/b",
            "hdfs:///a",
            "hdfs:///a/",
            "hdfs:///a/c",
            "hdfs:///ab",
        ]
        .map(String::from);
        let named: Vec<&str> = still_present(&paths).collect();
        assert_eq!(named, ["hdfs:///a/b", "hdfs:///a", "hdfs:///ab"]);
    }
}
