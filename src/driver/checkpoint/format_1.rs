//! Converts a journal of format 1 to format 2.
//!
//! Textbook rounds and final ranks are stored in the same way in both formats. A block round is not, so the new
//! journal marks it for a job to migrate (`mapreduce/blocks/format_1.rs`).

use serde::Deserialize;
use serde_json::Value;

use super::completed::{Completed, StoredRound};
use crate::driver::planner::RunPlan;
use crate::graph::block::Counts;
use crate::mapreduce::partition::Partitioner;
use crate::write::history::HistoryRow;

/// The default size of a block in format 1. The same block needs no more than that in format 2.
const BLOCK_MEGABYTES: u64 = 256;

#[derive(Deserialize)]
struct Format1Progress {
    bounds: Option<Partitioner>,
    stored: Option<StoredRound>,
    counts: Counts,
    rows: Vec<HistoryRow>,
    jobs: u32,
}

pub fn migrate(mut journal: Value) -> serde_json::Result<Value> {
    let old: Format1Progress = serde_json::from_value(journal["progress"].take())?;
    let plain = journal["identity"]["--plain"] == true;
    let mut new = Completed::default();
    // The start values of block rounds are not migrated, because a job that builds them again costs the same.
    if let (Some(partitioner), Some(stored)) = (
        old.bounds,
        old.stored.filter(|stored| plain || stored.round > 0),
    ) {
        let is_usable = plain || stored.final_ranks.is_some();
        new = Completed {
            plan: Some(RunPlan {
                blocks_at_once: partitioner.blocks(),
                partitioner,
                block_megabytes: BLOCK_MEGABYTES,
                threads: 1,
                limit_megabytes: None,
                most_megabytes: BLOCK_MEGABYTES,
                disk_megabytes: 0,
                query_tasks: 1,
                reason: "an earlier release chose the blocks".into(),
            }),
            first_round: 0,
            has_start: plain,
            rounds: is_usable.then_some(stored).into_iter().collect(),
            format_1: (!is_usable).then_some(stored),
            counts: old.counts,
            rows: old.rows,
            jobs: old.jobs,
            ..Completed::default()
        };
    }
    (journal["format"], journal["progress"]) = (2.into(), serde_json::to_value(new)?);
    Ok(journal)
}
