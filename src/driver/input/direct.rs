//! Lets the only task of a run on `pipe` read the user's files itself, which saves the time of staging them.
//!
//! The driver then knows nothing about the graph before the job. If the nodes do not fit the task, or the input is
//! bad, the run starts again with staged input, from which it can plan blocks or explain the mistake.

use std::path::PathBuf;

use anyhow::Result;

use super::job_input::JobInput;
use crate::driver::request::Request;
use crate::driver::strategy::Strategy;
use crate::mapreduce::local_input::LocalInput;
use crate::progress::Progress;
use crate::read::{is_stdin, list_files};
use crate::testing::{self, Threshold};
use crate::write::outcome::Engine;

/// Smaller input is staged in a moment, and then gives an exact plan.
const LEAST_DIRECT_BYTES: Threshold = Threshold::new("least_direct_bytes", 4 << 20);

/// How files on this machine reach the tasks.
#[derive(Clone, Copy, PartialEq)]
pub enum Route {
    Direct,
    Staged,
}

impl Route {
    pub fn for_request(request: &Request) -> Self {
        let cluster = &request.cluster;
        let blocks = cluster.reducers.unwrap_or(1);
        let may_be_one_task = Strategy::of(&request.settings, blocks) == Strategy::OneTask
            && cluster.query_tasks.is_none_or(|tasks| tasks == 1);
        // A work folder records the fingerprint of the staged graph.
        let keeps_work = cluster.work_dir.is_some() || cluster.keep_rounds;
        let is_large = || {
            rereadable_bytes(request).is_some_and(|bytes| bytes >= LEAST_DIRECT_BYTES.get() as u64)
        };
        if cluster.engine == Engine::Pipe && may_be_one_task && !keeps_work && is_large() {
            Self::Direct
        } else {
            Self::Staged
        }
    }
}

/// The size of the input, if another process can open all of it, and more than once.
fn rereadable_bytes(request: &Request) -> Option<u64> {
    let paths: Vec<PathBuf> = request.files.paths().cloned().collect();
    // A path such as /dev/stdin means another file in another process. A plan file holds only paths that are text.
    let is_own = |path: &PathBuf| path.starts_with("/dev") || path.starts_with("/proc");
    if (paths.iter()).any(|path| is_stdin(path) || is_own(path) || path.to_str().is_none()) {
        return None;
    }
    let size = |file: &PathBuf| Some(file.metadata().ok().filter(|meta| meta.is_file())?.len());
    list_files(&paths).ok()?.iter().map(size).sum()
}

impl JobInput {
    /// The task leaves its report in the file `report`.
    pub fn direct(request: &Request, report: PathBuf) -> Self {
        testing::reached("the task reads the user's files");
        let files = request.files.clone();
        Self {
            direct: Some(LocalInput { files, report }),
            ..Self::default()
        }
    }

    pub fn route(&self) -> Route {
        match self.direct {
            Some(_) => Route::Direct,
            None => Route::Staged,
        }
    }

    /// If a task has read the input directly, takes over what it learned and passes its notes on.
    pub fn take_reading_report(&mut self, progress: &dyn Progress) -> Result<()> {
        if let Some(direct) = &self.direct {
            let report = direct.report()?;
            report.notes.iter().for_each(|note| progress.note(note));
            (self.description, self.reported_label_bytes) =
                (report.description, report.label_bytes);
        }
        Ok(())
    }
}
