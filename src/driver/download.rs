//! Copies a user's files from a Hadoop file system, for commands that run on this machine.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::hadoop::client::Hadoop;
use crate::error::{NO_TEMPORARY_FILE, bad_input};
use crate::read::list_files;
use crate::storage::failure::PathError;
use crate::storage::java::Traffic;

/// A temporary copy of a file, a folder or the matches of a glob. It is removed when dropped.
pub struct Download {
    uri: String,
    folder: TempDir,
}

impl Download {
    /// Copies `uri` with `hadoop fs -get`. `defines` are the user's `-D` settings.
    pub fn new(uri: &str, defines: &[String]) -> Result<Self> {
        let shell = Hadoop::find(defines)?.shell();
        let folder = tempfile::tempdir().context(NO_TEMPORARY_FILE)?;
        match shell
            .get(&[uri.into()], folder.path(), Traffic::Heavy)?
            .wait()
        {
            Ok(()) => Ok(Self {
                uri: uri.into(),
                folder,
            }),
            Err(error) if PathError::is_missing(&error) => {
                Err(bad_input!("{uri} does not exist; check the path"))
            }
            Err(error) => Err(error),
        }
    }

    /// The folder that holds the copies.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Lists the copied files that a job would read, each with a name for messages.
    pub fn files(&self) -> Result<Vec<(String, PathBuf)>> {
        // Listing the whole folder would skip a name such as `_ranks`, even if the user asked for it.
        let last_name = self.uri.trim_end_matches('/').rsplit('/').next();
        let named = self.folder().join(last_name.unwrap_or_default());
        let root = if named.exists() {
            named
        } else {
            self.folder().into()
        };
        let files = list_files(&[root])
            .map_err(|_| bad_input!("{} holds no files to read; check the path", self.uri))?;
        let with_name = |file: PathBuf| {
            let name = file.file_name().unwrap_or_default().display();
            (format!("{name} of {}", self.uri), file)
        };
        Ok(files.into_iter().map(with_name).collect())
    }
}
