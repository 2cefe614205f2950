//! Local copies of a run's own files.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::failure::PathError;
use super::java::Traffic;
use super::process::Running;
use super::shell::{FsShell, Listed};
use crate::error::{NO_TEMPORARY_FILE, damaged};
use crate::read::is_hidden;

/// Files that are on their way to this machine.
pub struct Fetching {
    copying: Option<Running>,
    fetched: Fetched,
}

impl Fetching {
    pub(super) fn in_place() -> Self {
        Self {
            copying: None,
            fetched: Fetched::InPlace,
        }
    }

    pub(super) fn start(shell: &FsShell, globs: &[String], traffic: Traffic) -> Result<Self> {
        let folder = scratch_folder()?;
        Ok(Self {
            copying: Some(shell.get(globs, folder.path(), traffic)?),
            fetched: Fetched::Copied(folder),
        })
    }

    /// Returns `None` unless Hadoop's distributed cache has brought all of `paths` to this task.
    pub fn from_cache(paths: &[String]) -> Option<Self> {
        let fetched = Fetched::Cached;
        let is_cached = |path: &String| fetched.local_path(path).is_symlink();
        paths.iter().all(is_cached).then_some(Self {
            copying: None,
            fetched,
        })
    }

    /// Waits for the copies. A missing file is not an error here, because its reader can explain it better.
    pub fn wait(self) -> Result<Fetched> {
        match self.copying.map(Running::wait) {
            Some(Err(error)) if !PathError::is_missing(&error) => Err(error),
            _ => Ok(self.fetched),
        }
    }
}

/// Where fetched files are on this machine.
pub enum Fetched {
    /// The files were local all along.
    InPlace,
    /// Hadoop has linked the files into the task's working folder.
    Cached,
    Copied(TempDir),
}

impl Fetched {
    /// The local folder of the files that were fetched from `folder`.
    pub fn local_folder<'a>(&'a self, folder: &'a str) -> &'a Path {
        match self {
            Self::InPlace => Path::new(folder),
            Self::Cached => Path::new("."),
            Self::Copied(copies) => copies.path(),
        }
    }

    /// The local path of the file that was fetched from `path`.
    pub fn local_path(&self, path: &str) -> PathBuf {
        let name = Path::new(path).file_name().unwrap_or_default();
        match self {
            Self::InPlace => path.into(),
            Self::Cached => name.into(),
            Self::Copied(copies) => copies.path().join(name),
        }
    }
}

/// The part files of a job's output, on this machine.
pub struct FetchedParts {
    files: Vec<Listed>,
    /// Any copies are removed when this is dropped.
    _fetched: Fetched,
}

impl FetchedParts {
    pub(super) fn new(fetched: Fetched, folder: &str) -> Result<Self> {
        Ok(Self {
            files: local_parts(fetched.local_folder(folder), folder)?,
            _fetched: fetched,
        })
    }

    /// Reads the parts in order, as one stream. Only one file is open at a time.
    pub fn reader(&self) -> impl Read {
        PartReader {
            unread: &self.files,
            open: None,
        }
    }
}

struct PartReader<'a> {
    unread: &'a [Listed],
    open: Option<File>,
}

impl Read for PartReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let bytes = self.open.as_mut().map_or(Ok(0), |file| file.read(buffer))?;
            if bytes > 0 || buffer.is_empty() {
                return Ok(bytes);
            }
            let Some(next) = self.unread.split_off_first() else {
                return Ok(0);
            };
            self.open = Some(File::open(&next.path)?);
        }
    }
}

/// Lists the files that a job would read in a local folder. Messages call the folder `shown`.
pub(super) fn local_parts(folder: &Path, shown: &str) -> Result<Vec<Listed>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries.and_then(Iterator::collect),
    };
    let mut parts = Vec::new();
    for entry in entries.with_context(|| format!("cannot list {shown}"))? {
        if !is_hidden(entry.file_name().as_encoded_bytes()) {
            parts.push(Listed {
                path: entry.path().display().to_string(),
                bytes: entry.path().metadata()?.len(),
            });
        }
    }
    if parts.is_empty() {
        return Err(damaged(format!("{shown} has no part files")));
    }
    parts.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(parts)
}

/// Makes a temporary folder, which is removed when it is dropped.
pub fn scratch_folder() -> Result<TempDir> {
    TempDir::with_prefix("pagerank-").context(NO_TEMPORARY_FILE)
}
