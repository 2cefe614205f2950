//! The facts about a finished run, from which the report and the page are made.

use serde::Serialize;

use super::history::HistoryRow;
use super::summary::Summary;
use crate::graph::block::Counts;
use crate::read::GraphFiles;
use crate::solver::certificate::Proof;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    Memory,
    Pipe,
    Hadoop,
}

pub struct RunOutcome {
    pub engine: Engine,
    pub counts: Counts,
    pub reducers: usize,
    pub jobs: u32,
    /// The size of the links, if they were streamed from disk.
    pub bytes_on_disk: Option<u64>,
    pub rows: Vec<HistoryRow>,
    /// The proof of each query's ranks.
    pub proofs: Vec<Proof>,
    pub summary: Summary,
    /// The files that were read, with the options for reading them.
    pub files: GraphFiles,
    /// The format and the columns of the links.
    pub description: String,
    /// The seconds that each kind of work took.
    pub timings: Vec<(&'static str, f64)>,
}

impl RunOutcome {
    pub fn rounds(&self) -> u32 {
        self.rows.last().map_or(0, |row| row.round)
    }
}
