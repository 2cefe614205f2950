//! Measures how far a round moved the ranks, and reports that in counters.

use anyhow::Result;

use super::checks::StepScale;
use super::options::{ReduceOptions, Reporting};
use super::records::NodeRecords;
use crate::mapreduce::wire::counters::{Counter, FLOAT_SLOTS};
use crate::mapreduce::wire::task::{Task, count_change};
use crate::settings::{Change, DEFAULT_TOLERANCE, Equation, Goal};
use crate::solver::certificate::Movement;

/// The max delta of some nodes and their part of the error bound, from the old and the new rank of each.
fn measure_change(
    equation: &Equation,
    total: f64,
    ranks: impl Iterator<Item = (f64, f64)>,
) -> Result<Change> {
    let mut movement = Movement::default();
    ranks.for_each(|(old, new)| movement.add(old, new));
    Ok(movement.part(equation, total)?)
}

/// The figures of one reducer's nodes, over all queries so far.
pub struct RoundFigures<'a> {
    options: &'a ReduceOptions<'a>,
    /// The number of nodes in the whole graph.
    node_count: u64,
    /// The figures of each query.
    changes: Vec<Change>,
    /// For each of this reducer's nodes, whether it still moved in any query.
    moved: Vec<bool>,
}

impl<'a> RoundFigures<'a> {
    pub fn new(options: &'a ReduceOptions, records: &NodeRecords, node_count: u64) -> Self {
        Self {
            options,
            node_count,
            changes: Vec::new(),
            moved: vec![false; records.names.list().len()],
        }
    }

    /// Compares the ranks of one query. The old ranks are given as they arrived, before scaling.
    pub fn add_query(
        &mut self,
        old_ranks: impl Iterator<Item = f64> + Clone,
        new_ranks: &[f64],
        StepScale { total, factor }: StepScale,
    ) -> Result<()> {
        let ranks = (old_ranks.map(|rank| factor * rank)).zip(new_ranks.iter().copied());
        let change = measure_change(self.options.equation, total, ranks.clone())?;
        self.changes.push(change);

        // Without `--max-delta`, the threshold is the tolerance times the mean rank.
        let threshold = match self.options.goal {
            Goal::MaxDelta(limit) => limit,
            Goal::Tolerance(tolerance) => tolerance * total / self.node_count as f64,
            Goal::Rounds(_) => DEFAULT_TOLERANCE * total / self.node_count as f64,
        };
        for (moved, (old, new)) in self.moved.iter_mut().zip(ranks) {
            *moved |= (new - old).abs() >= threshold;
        }
        Ok(())
    }

    /// Writes the counters, and returns the worst figures of any query.
    pub fn report(self, task: &Task, records: &NodeRecords) -> Change {
        let reporting = self.options.reporting;
        let change = Change::worst_of(self.changes);
        // Only our own mapper sends totals and old ranks. Without old ranks the change is unknown.
        if records.totals.is_some() {
            let moved = self.moved.iter().filter(|&&moved| moved).count();
            task.count(Counter::Moved, moved as i64);
            let uses_counters = match reporting {
                Reporting::ByHand => task.reducers <= FLOAT_SLOTS,
                Reporting::Counters => true,
                Reporting::File => false,
            };
            if uses_counters {
                count_change(task, change);
            }
        }
        if reporting != Reporting::ByHand {
            let (names, queries) = (records.names.list(), records.query_count);
            task.count(Counter::Ranks, (names.len() * queries) as i64);
            task.count(Counter::RankBytes, (names.bytes().len() * queries) as i64);
        }
        change
    }
}
