//! The names of the folders that hold a run's rounds, and of the block files in them.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::block_file::{BlockFile, FileWriter};
use crate::storage::fetch::Fetched;

/// The subfolder of a work folder that holds everything except the rounds.
pub const RUN_FOLDER: &str = "pagerank-run";
/// The subfolder of [`RUN_FOLDER`] that holds the start values.
pub const START_FOLDER: &str = "start";

/// What a block file holds.
#[derive(Clone, Copy)]
pub enum FileKind {
    /// The links within the block, its degrees and its teleport vectors.
    Links,
    /// The links to other blocks.
    Ghosts,
    /// The names of the block's nodes and of its ghost nodes, and the links to its dangling nodes.
    Names,
    /// For each other block, the nodes of this block to which it sends rank.
    Imports,
    /// Which of the block's ghost nodes have out-links.
    Exports,
    /// The vectors of one round.
    State,
    /// The figures that a task reports to the driver.
    Sums,
}

impl FileKind {
    pub fn of(self, round: u32, block: usize) -> BlockFileId {
        BlockFileId {
            kind: self,
            round,
            block,
        }
    }

    /// How the names of one round's files of this kind begin. These names are part of the work folder's format.
    /// The underscore makes Hadoop skip the files when a job reads the folder.
    pub fn prefix(self, round: u32) -> String {
        let kind = match self {
            Self::Links => "links",
            Self::Ghosts => "ghosts",
            Self::Names => "names",
            Self::Imports => "imports",
            Self::Exports => "exports",
            Self::State => "state",
            Self::Sums => "sums",
        };
        format!("_{kind}-{round}-")
    }
}

/// Identifies a block file within its run.
#[derive(Clone, Copy)]
pub struct BlockFileId {
    kind: FileKind,
    round: u32,
    block: usize,
}

impl BlockFileId {
    pub fn name(self) -> String {
        format!("{}{:05}", self.kind.prefix(self.round), self.block)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct RoundFolders {
    /// The work folder.
    pub root: String,
    /// The run's id.
    pub run: String,
    /// The round of the job that built the blocks.
    pub first_round: u32,
    /// Whether that job only stored start values. Its output is then in [`START_FOLDER`].
    pub has_start: bool,
}

impl RoundFolders {
    pub fn folder(&self, round: u32) -> String {
        if self.has_start && round == self.first_round {
            return format!("{}/{RUN_FOLDER}/{START_FOLDER}", self.root);
        }
        numbered_folder(&self.root, round)
    }

    pub fn path(&self, id: BlockFileId) -> String {
        format!("{}/{}", self.folder(id.round), id.name())
    }

    /// Begins a block file in a folder on this machine.
    pub fn create(&self, local_folder: &Path, id: BlockFileId) -> Result<FileWriter> {
        FileWriter::create(local_folder.join(id.name()), id.round, self.seed(id))
    }

    /// Opens a block file that was fetched from the folder of its round.
    pub fn open(&self, fetched: &Fetched, id: BlockFileId) -> Result<BlockFile> {
        self.open_in(&self.folder(id.round), fetched, id)
    }

    /// Opens a block file that was fetched from `folder`.
    pub fn open_in(&self, folder: &str, fetched: &Fetched, id: BlockFileId) -> Result<BlockFile> {
        let path = format!("{folder}/{}", id.name());
        BlockFile::open(&fetched.local_path(&path), path, id.round, self.seed(id))
    }

    /// The seed of a file's checksum. A file from another round, block or run has another seed, and so fails its check.
    fn seed(&self, id: BlockFileId) -> u64 {
        xxh3_64(format!("{}/{}", self.run, id.name()).as_bytes())
    }
}

/// The folder `iterN` in the work folder `root`.
pub fn numbered_folder(root: &str, round: u32) -> String {
    format!("{root}/iter{round}")
}

/// The N of a folder that is named `iterN`.
pub fn round_of_folder(name: &str) -> Option<u32> {
    let round: u32 = name.strip_prefix("iter")?.parse().ok()?;
    (round > 0 && name == format!("iter{round}")).then_some(round)
}
