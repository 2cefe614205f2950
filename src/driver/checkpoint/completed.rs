//! The journal's record of finished work. The names under which the fields are stored are part of the format.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::driver::planner::RunPlan;
use crate::driver::strategy::Strategy;
use crate::graph::block::Counts;
use crate::mapreduce::blocks::round::SET_UP_ROUNDS;
use crate::mapreduce::result::ResultForm;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::settings::{Presentation, SourceIds};
use crate::solver::anderson::DEPTH;
use crate::solver::certificate::Proof;
use crate::write::history::HistoryRow;
use crate::write::summary::Summary;

/// The work that a resumed run does not have to repeat.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Completed {
    pub plan: Option<RunPlan>,
    /// The round of the first job.
    #[serde(rename = "first")]
    pub first_round: u32,
    /// Whether the first job only stored start values, and did not compute a round.
    pub has_start: bool,
    /// The rounds that are complete in the work folder, oldest first.
    pub rounds: Vec<StoredRound>,
    /// A block round in format 1, until a job has migrated it.
    pub format_1: Option<StoredRound>,
    pub counts: Counts,
    pub rows: Vec<HistoryRow>,
    pub jobs: u32,
    /// The ids of those jobs on Hadoop.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub applications: Vec<String>,
    /// The proof of each query, if the one-task job reported them separately. The last row has the worst of them.
    #[serde(rename = "queries")]
    pub proofs: Option<Vec<Proof>>,
    /// Describes the result of the one-task job: its summary, its format and columns, and how it is stored.
    #[serde(default)]
    pub result: Option<(Summary, Presentation, ResultForm)>,
    /// The names of the sources that the user gave by their labels.
    #[serde(default)]
    pub source_ids: SourceIds,
    /// The first textbook round multiplies the start values by 2 to this power, which causes no rounding.
    #[serde(default)]
    pub start_exponent: i32,
}

/// The output of a job from which a run can resume.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct StoredRound {
    /// 0 for the start values.
    pub round: u32,
    /// The checksum of the part files.
    pub checksum: i64,
    /// If the parts hold the final ranks: the number of rows, and the total length of their names in bytes.
    #[serde(rename = "ranks")]
    pub final_ranks: Option<(u64, u64)>,
    /// Whether the parts hold the sorted result itself.
    #[serde(default)]
    pub is_result: bool,
}

impl StoredRound {
    /// The round that a job with these `counters` wrote.
    pub fn new(round: u32, counters: &Counters) -> Self {
        Self {
            round,
            checksum: counters.get(Counter::ChecksumWritten),
            final_ranks: None,
            is_result: false,
        }
    }

    pub fn with_final_ranks(round: u32, counters: &Counters) -> Self {
        let count = |counter| counters.get(counter) as u64;
        Self {
            final_ranks: Some((count(Counter::Ranks), count(Counter::RankBytes))),
            ..Self::new(round, counters)
        }
    }

    pub fn with_result(round: u32, counters: &Counters) -> Self {
        Self {
            is_result: true,
            ..Self::new(round, counters)
        }
    }
}

impl Completed {
    pub fn latest(&self) -> Option<StoredRound> {
        self.rounds.last().copied().or(self.format_1)
    }

    /// The number of the latest round, or 0 if there is none.
    pub fn latest_round(&self) -> u32 {
        self.latest().map_or(0, |latest| latest.round)
    }

    /// The rounds that the next block round combines: the latest consecutive ones, up to [`DEPTH`] of them.
    /// The first job's round is among them only if there is no later one.
    pub fn history(&self) -> Range<u32> {
        let latest = self.latest_round();
        let expected = (self.first_round + 1..=latest).rev();
        let consecutive = (self.rounds.iter().rev().zip(expected))
            .take_while(|(stored, expected)| stored.round == *expected)
            .count();
        latest + 1 - consecutive.clamp(1, DEPTH) as u32..latest + 1
    }

    /// The last of the rounds whose block files all later rounds read. Textbook rounds have none.
    fn last_set_up_round(&self, strategy: Strategy) -> Option<u32> {
        (strategy != Strategy::Textbook).then_some(self.first_round + SET_UP_ROUNDS)
    }

    /// Forgets and returns the rounds that the run needs neither to continue nor to go back by one round.
    pub fn drop_old_rounds(&mut self, strategy: Strategy) -> Vec<StoredRound> {
        let (latest, last_set_up) = (self.latest_round(), self.last_set_up_round(strategy));
        let rounds_read = if strategy == Strategy::Textbook {
            1
        } else {
            DEPTH as u32
        };
        let is_old = |stored: &mut StoredRound| {
            stored.round + rounds_read < latest
                && last_set_up.is_none_or(|last| stored.round > last)
        };
        self.rounds.extract_if(.., is_old).collect()
    }

    /// Forgets a damaged round. If it is a set-up round, also forgets all later rounds, because they depend on it.
    pub fn discard(&mut self, round: u32, strategy: Strategy) {
        if self
            .last_set_up_round(strategy)
            .is_some_and(|last| round <= last)
        {
            self.rounds.retain(|stored| stored.round < round);
        } else {
            self.rounds.retain(|stored| stored.round != round);
        }
        match self.rounds.last() {
            Some(latest) => self.rows.retain(|row| row.round <= latest.round),
            None => *self = Self::default(),
        }
    }
}
