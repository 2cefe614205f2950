//! The files that a task adds to its job's output folder, beside the part that it writes to standard output.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::Storage;
use super::failure::PathError;
use super::fetch::scratch_folder;
use super::paths::in_job_folder;
use super::shell::FsShell;

/// Begins the name of the file in which a failed task leaves its error.
const ERROR_FILE_PREFIX: &str = "_error-";

/// A task writes its side files to [`Self::folder`], and then publishes them.
pub struct SideFiles<'a> {
    job_output: &'a str,
    /// On Hadoop, the files are written to this temporary folder and uploaded with this shell.
    upload: Option<(TempDir, &'a FsShell)>,
}

impl<'a> SideFiles<'a> {
    pub fn new(storage: &'a Storage, job_output: &'a str) -> Result<Self> {
        let upload = match storage {
            Storage::Local => None,
            Storage::Hadoop(shell) => Some((scratch_folder()?, shell)),
        };
        Ok(Self { job_output, upload })
    }

    pub fn folder(&self) -> &Path {
        match &self.upload {
            Some((folder, _)) => folder.path(),
            None => Path::new(self.job_output),
        }
    }

    /// Uploads the files to the folder of this task attempt, which Hadoop commits only if the attempt succeeds.
    pub fn publish(self) -> Result<()> {
        let Some((_, shell)) = &self.upload else {
            return Ok(());
        };
        match shell.put(&self.files()?, &self.attempt_folder()?) {
            // On an object store, the folder does not exist until the attempt's part file is closed.
            Err(error) if PathError::is_missing(&error) => self.publish_without_part(),
            uploaded => uploaded,
        }
    }

    /// Like [`Self::publish`], for a task that writes nothing to standard output. Hadoop makes no folder for it.
    pub fn publish_without_part(self) -> Result<()> {
        let Some((_, shell)) = &self.upload else {
            return Ok(());
        };
        let folder = self.attempt_folder()?;
        shell.run(&["-mkdir", "-p", &folder])?;
        shell.put(&self.files()?, &folder)
    }

    fn files(&self) -> Result<Vec<PathBuf>> {
        let entries = fs::read_dir(self.folder())?;
        entries.map(|entry| Ok(entry?.path())).collect()
    }

    fn attempt_folder(&self) -> Result<String> {
        let folder = env::var("mapreduce_task_output_dir").unwrap_or_default();
        // The environment may have garbled letters that are not ASCII, so only Hadoop's own part of the path is used.
        let below_output = folder.strip_prefix(self.job_output).or_else(|| {
            let (start, _) = folder.rmatch_indices("/_temporary/").nth(1)?;
            Some(&folder[start..])
        });
        let below_output = below_output
            .context("Hadoop gave the task no folder for its files; use the FileOutputCommitter")?;
        Ok(format!("{}{below_output}/", in_job_folder(self.job_output)))
    }
}

/// Stores a failed task's `message` for the driver, which can read task logs only if the cluster aggregates them.
pub fn leave_error(storage: &Storage, job_output: &str, message: &str) -> Result<()> {
    let (Storage::Hadoop(shell), Ok(task)) = (storage, env::var("mapreduce_task_id")) else {
        return Ok(());
    };
    let folder = scratch_folder()?;
    let file = folder.path().join(format!("{ERROR_FILE_PREFIX}{task}"));
    fs::write(&file, message)?;
    shell.put(&[file], &in_job_folder(job_output))
}

/// Returns the first message that a task of a Hadoop job stored with [`leave_error`].
pub fn read_error(storage: &Storage, job_output: &str) -> Option<String> {
    let prefix = format!("{job_output}/{ERROR_FILE_PREFIX}");
    let fetched = storage.fetch_by_prefix(&[prefix]).ok()?;
    let entries = fs::read_dir(fetched.local_folder(job_output)).ok()?;
    let first = entries.flatten().map(|entry| entry.path()).min()?;
    fs::read_to_string(first).ok()
}
