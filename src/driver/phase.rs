//! The phases of a run. Each phase holds what the jobs so far have produced, and so decides what happens next.

use super::checkpoint::completed::StoredRound;
use super::job::JobOutput;
use crate::mapreduce::sorter::ROW_BYTES;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::solver::certificate::Proof;
use crate::storage::Storage;
use crate::write::summary::Summary;

pub enum Phase {
    /// The first job has yet to read the input.
    Start,
    /// The ranks are still being computed. This is the latest round.
    Rounds(StoredRound),
    /// The final ranks are known, but not yet sorted.
    Ranks(FinalRanks),
    /// The result is complete, but not yet in its place.
    Result(ResultParts),
}

/// The final ranks in no particular order, as sort keys or as state lines.
#[derive(Clone)]
pub struct FinalRanks {
    pub output: JobOutput,
    pub rows: u64,
    /// The total length of the rows' names and labels, in bytes.
    pub text_bytes: u64,
    /// The proof of each query.
    pub proofs: Vec<Proof>,
}

impl FinalRanks {
    /// The ranks that a job with these `counters` wrote to `folder`.
    pub fn written(folder: String, counters: &Counters, proofs: Vec<Proof>) -> Self {
        Self {
            output: JobOutput::written(folder, counters),
            rows: counters.get(Counter::Ranks) as u64,
            text_bytes: counters.get(Counter::RankBytes) as u64,
            proofs,
        }
    }

    /// The memory that it takes to sort all rows.
    pub fn bytes(&self) -> u64 {
        self.rows * self.bytes_per_row()
    }

    pub fn bytes_per_row(&self) -> u64 {
        ROW_BYTES + self.text_bytes.div_ceil(self.rows.max(1))
    }
}

/// The sorted result, as part files that are in order.
pub struct ResultParts {
    /// The run's storage, or this machine's if the client did the sorting.
    pub storage: Storage,
    pub output: JobOutput,
    pub summary: Summary,
    /// The proof of each query.
    pub proofs: Vec<Proof>,
}
