//! Matches the nodes of two rankings, and measures how far each moved.

use anyhow::Result;
use foldhash::{HashMap, HashMapExt};
use rayon::prelude::*;

use super::ranking::{Ranking, RankingOrigin};
use crate::error::{bad_input, quoted};
use crate::graph::names::{NameList, NameTable};
use crate::number::{counted, grouped};
use crate::state::escape::push_shown;

/// A node's rank in one of the two rankings.
#[derive(Clone, Copy)]
pub struct Standing {
    pub rank: f64,
    /// The node's row in that ranking's result, counted from 1 within its query. Ties go by name.
    pub position: u64,
}

/// One node of one query.
pub struct NodeChange {
    pub query: u32,
    pub node: u32,
    /// The old and the new standing. `None` if that ranking does not have the node.
    pub standings: [Option<Standing>; 2],
}

impl NodeChange {
    /// The old and the new rank. A missing node counts as 0.
    pub fn ranks(&self) -> [f64; 2] {
        (self.standings).map(|standing| standing.map_or(0.0, |standing| standing.rank))
    }

    pub fn change(&self) -> f64 {
        let [old, new] = self.ranks();
        new - old
    }
}

pub struct Comparison {
    /// The label of each query. Empty if the rankings have one query without a label.
    pub query_labels: NameList,
    pub nodes: NameList,
    /// Sorted by query, then by the size of the change, largest first, and then by name.
    changes: Vec<NodeChange>,
}

impl Comparison {
    pub fn new(old: &Ranking, new: &Ranking) -> Result<Self> {
        check_queries_match(old, new)?;
        let mut comparison = Self::join([old, new])?;
        for side in 0..2 {
            comparison.sort_descending_by(|change| change.ranks()[side]);
            for query in comparison.changes.chunk_by_mut(|a, b| a.query == b.query) {
                let present = query.iter_mut().flat_map(|node| &mut node.standings[side]);
                for (standing, position) in present.zip(1..) {
                    standing.position = position;
                }
            }
        }
        comparison.sort_descending_by(|change| change.change().abs());
        Ok(comparison)
    }

    /// Makes one row for each query and node that either side has. The positions are still 0.
    fn join(sides: [&Ranking; 2]) -> Result<Self> {
        let mut queries = SharedSpelling::new(sides);
        let mut nodes = SharedSpelling::new(sides);
        // Queries with labels are matched by label. Queries without labels are matched by their order.
        let query_numbers = sides.map(|ranking| {
            let labels = ranking.query_labels.list().iter();
            labels
                .map(|label| queries.number(label))
                .collect::<Vec<_>>()
        });
        let query_count = sides[0].query_count();
        if queries.names.list().is_empty() && query_count > 1 {
            (1..=query_count).for_each(|query| _ = queries.number(query.to_string().as_bytes()));
        }

        let mut changes = Vec::new();
        let mut row_of = HashMap::with_capacity(sides[0].entries.len());
        for (side, ranking) in sides.into_iter().enumerate() {
            for (name, &(query, rank)) in ranking.nodes.iter().zip(&ranking.entries) {
                let query = *query_numbers[side].get(query as usize).unwrap_or(&query);
                let node = nodes.number(name);
                let row = *row_of.entry((query, node)).or_insert_with(|| {
                    let standings = [None; 2];
                    changes.push(NodeChange {
                        query,
                        node,
                        standings,
                    });
                    changes.len() - 1
                });
                match &mut changes[row].standings[side] {
                    slot @ None => *slot = Some(Standing { rank, position: 0 }),
                    // As in the mapper, the largest rank of a node's state lines wins.
                    Some(earlier) if ranking.origin == RankingOrigin::State => {
                        earlier.rank = earlier.rank.max(rank);
                    }
                    Some(_) => return Err(listed_twice(ranking, name)),
                }
            }
        }
        Ok(Self {
            query_labels: queries.names.into_list(),
            nodes: nodes.names.into_list(),
            changes,
        })
    }

    /// Sorts the rows of each query by `value`, largest first, and ties by name.
    fn sort_descending_by(&mut self, value: impl Fn(&NodeChange) -> f64 + Sync) {
        let name = |change: &NodeChange| self.nodes.get(change.node as usize);
        self.changes.par_sort_unstable_by(|a, b| {
            (a.query.cmp(&b.query))
                .then_with(|| value(b).total_cmp(&value(a)))
                .then_with(|| name(a).cmp(name(b)))
        });
    }

    /// The `top` largest changes of each query.
    pub fn largest_changes(&self, top: usize) -> Vec<&NodeChange> {
        let queries = self.changes.chunk_by(|a, b| a.query == b.query);
        queries.flat_map(|query| query.iter().take(top)).collect()
    }

    fn distances(&self) -> impl Iterator<Item = f64> {
        self.changes.iter().map(|change| change.change().abs())
    }

    /// The most that any node moved, in any query.
    pub fn max_delta(&self) -> f64 {
        self.distances().fold(0.0, f64::max)
    }

    /// One line for the user, about all rows.
    pub fn summary(&self) -> String {
        let missing_from = |side: usize| {
            let missing = self
                .changes
                .iter()
                .filter(|row| row.standings[side].is_none());
            grouped(missing.count() as u64)
        };
        let noun = if self.query_labels.is_empty() {
            "node"
        } else {
            "row"
        };
        format!(
            "max delta {:.2e}, summed change {:.2e}; {}, {} only in OLD, {} only in NEW",
            self.max_delta(),
            self.distances().sum::<f64>(),
            counted(self.changes.len() as u64, noun),
            missing_from(1),
            missing_from(0),
        )
    }
}

/// Numbers the names of both rankings, so that equal names get equal numbers.
struct SharedSpelling {
    names: NameTable,
    /// A TSV result has lost the difference between a tab and `\t`. If either side is one, the names
    /// of both sides are spelled as TSV spells them.
    spells_as_tsv: bool,
    buffer: Vec<u8>,
}

impl SharedSpelling {
    fn new(sides: [&Ranking; 2]) -> Self {
        Self {
            names: NameTable::default(),
            spells_as_tsv: sides
                .iter()
                .any(|side| side.origin == RankingOrigin::TsvResult),
            buffer: Vec::new(),
        }
    }

    fn number(&mut self, name: &[u8]) -> u32 {
        if !self.spells_as_tsv {
            return self.names.intern(name);
        }
        self.buffer.clear();
        push_shown(&mut self.buffer, name);
        self.names.intern(&self.buffer)
    }
}

/// Queries without labels can only be matched by their order, so both sides must have equally many.
fn check_queries_match(old: &Ranking, new: &Ranking) -> Result<()> {
    let has_labels = |ranking: &Ranking| !ranking.query_labels.list().is_empty();
    if has_labels(old) && has_labels(new) || old.query_count() == new.query_count() {
        return Ok(());
    }
    Err(bad_input!(
        "{} has {} and {} has {}, so they cannot be matched; make both with the same --queries",
        old.path,
        counted(old.query_count() as u64, "ranking"),
        new.path,
        counted(new.query_count() as u64, "ranking")
    ))
}

fn listed_twice(ranking: &Ranking, node: &[u8]) -> anyhow::Error {
    bad_input!(
        "{} lists the node {} twice; give one result or one round of state",
        ranking.path,
        quoted(node)
    )
}
