//! What the tasks of every kind of job have in common.

use std::io::Read;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::round_folders::RoundFolders;
use super::watchdog;
use super::wire::lines::LineWriter;
use super::wire::task::Task;
use crate::free_memory::Budget;
use crate::settings::Settings;
use crate::storage::Storage;
use crate::storage::fetch::Fetching;
use crate::storage::java::Traffic;
use crate::storage::side_files::SideFiles;

/// What a task knows about its run, whatever the kind of its job.
#[derive(Serialize, Deserialize)]
pub struct JobContext {
    pub settings: Settings,
    pub storage: Storage,
    /// The job's output folder.
    pub output: String,
    pub folders: RoundFolders,
    /// The memory that was planned for a task that holds a block. Such a task sizes its buffers by it.
    pub block_bytes: u64,
}

impl JobContext {
    /// The memory for a task that holds a graph or a block.
    pub fn budget(&self) -> Budget {
        /// A task may exceed its plan by this much before it counts as short of memory.
        const MARGIN_BYTES: u64 = 16 << 20;
        Budget::Planned {
            bytes: self.block_bytes + MARGIN_BYTES,
            on_need: watchdog::give_up_unless_fits,
        }
    }

    /// Begins to fetch block files, unless Hadoop's distributed cache has already brought them.
    pub fn start_fetch(&self, paths: &[String]) -> Result<Fetching> {
        match Fetching::from_cache(paths) {
            Some(cached) if !self.storage.is_local() => Ok(cached),
            _ => self
                .storage
                .start_fetch(paths, Traffic::of(self.block_bytes)),
        }
    }

    pub fn side_files(&self) -> Result<SideFiles<'_>> {
        SideFiles::new(&self.storage, &self.output)
    }
}

/// The two steps of one kind of job.
pub trait MapReduce {
    /// Returns the checksum of the lines that the mapper read from the run's own files. The driver compares
    /// it with the checksum of what was written, which reveals a lost or damaged part.
    fn map(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64>;

    fn reduce(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()>;
}
