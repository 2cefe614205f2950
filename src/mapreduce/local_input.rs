//! The user's files, for a task that runs on the user's machine and reads them as the memory engine does.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::task_progress::TaskProgress;
use super::wire::task::Task;
use crate::graph::shared_names::SharedNames;
use crate::progress::Progress;
use crate::read::{GraphFiles, Sink};

#[derive(Clone, Serialize, Deserialize)]
pub struct LocalInput {
    pub files: GraphFiles,
    /// The file in which the task leaves its [`ReadingReport`].
    pub report: PathBuf,
}

/// What the driver would have learned if it had read the files itself.
#[derive(Serialize, Deserialize)]
pub struct ReadingReport {
    pub description: String,
    pub notes: Vec<String>,
    pub label_bytes: u64,
}

impl LocalInput {
    pub fn read(&self, task: &Task, shared: Option<&SharedNames>, sink: Sink) -> Result<()> {
        let (progress, mut label_bytes) = (TaskProgress::new(task), 0);
        let reading = self.files.read_local(&progress, shared, &mut |batch| {
            if !batch.labels.is_empty() {
                label_bytes += batch.labels.size() as u64;
            }
            sink(batch)
        })?;
        let report = ReadingReport {
            description: reading.unwrap_or_default().description,
            notes: progress.notes(),
            label_bytes,
        };
        fs::write(&self.report, serde_json::to_vec(&report)?)
            .with_context(|| format!("cannot write {}", self.report.display()))
    }

    /// The report of the task that has read the files.
    pub fn report(&self) -> Result<ReadingReport> {
        let report = fs::read(&self.report)
            .with_context(|| format!("cannot read {}", self.report.display()))?;
        Ok(serde_json::from_slice(&report)?)
    }
}
