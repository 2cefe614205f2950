//! Collects rows of the result that arrive in any order, and writes them in the result's order.
//!
//! The order itself, and the choice of the best rows, come from [`select`], as in the memory engine.

use std::collections::BTreeMap;

use anyhow::Result;

use super::ranks::{KeyParts, is_listed, key_text, split_key, split_text};
use crate::graph::names::NameList;
use crate::settings::Settings;
use crate::solver::certificate::{Proof, check_ranks};
use crate::testing::{self, Threshold};
use crate::write::order::select;
use crate::write::result::{RankedNode, ResultWriter};

/// The memory that sorting needs for one row, not counting its name and label.
pub const ROW_BYTES: u64 = 40;

/// With `--top`, at least this many rows arrive between two times that the sorter drops surplus rows.
const ROWS_BETWEEN_PRUNINGS: Threshold = Threshold::new("rows_between_prunings", 1 << 16);

/// With `--top`, the sorter holds at most about twice the rows that it will write.
pub struct Sorter<'a> {
    settings: &'a Settings,
    queries: BTreeMap<usize, QueryRows>,
    rows_until_pruning: usize,
}

#[derive(Default)]
struct QueryRows {
    /// The name of each row, followed by its label as in a sort key.
    texts: NameList,
    ranks: Vec<f64>,
    /// How many rows of this query are in earlier parts of the result.
    earlier_rows: usize,
}

impl QueryRows {
    /// Returns the indices of the rows to keep, best first.
    fn best(&self, settings: &Settings) -> Vec<u32> {
        if self.ranks.is_empty() {
            return Vec::new();
        }
        let top = settings.selection.top_and_next();
        let top = top.map(|top| top.saturating_sub(self.earlier_rows));
        // Rows that are not listed were dropped when they arrived.
        select(&self.texts, &self.ranks, top, |_| true)
    }
}

impl<'a> Sorter<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self {
            settings,
            queries: BTreeMap::new(),
            rows_until_pruning: ROWS_BETWEEN_PRUNINGS.get(),
        }
    }

    /// Records that `count` more rows of `query` are in earlier parts of the result.
    pub fn add_earlier_rows(&mut self, query: usize, count: usize) {
        self.queries.entry(query).or_default().earlier_rows += count;
    }

    /// Adds the row that the sort key `key` stands for.
    pub fn push(&mut self, key: &[u8]) -> Result<()> {
        let KeyParts { query, rank, .. } = split_key(key);
        // An invalid rank must be an error even if `--top` would drop its row.
        check_ranks([rank].into_iter())?;
        if !is_listed(self.settings, key) {
            return Ok(());
        }
        let rows = self.queries.entry(query).or_default();
        rows.texts.push(key_text(key));
        rows.ranks.push(rank);
        if self.settings.selection.top.is_some() {
            self.rows_until_pruning = self.rows_until_pruning.saturating_sub(1);
            if self.rows_until_pruning == 0 {
                self.prune();
            }
        }
        Ok(())
    }

    fn prune(&mut self) {
        testing::reached("the sorter drops surplus rows");
        self.rows_until_pruning = ROWS_BETWEEN_PRUNINGS.get();
        for rows in self.queries.values_mut() {
            let best = rows.best(self.settings);
            let best = best.iter().map(|&row| row as usize);
            rows.texts = best.clone().map(|row| rows.texts.get(row)).collect();
            rows.ranks = best.map(|row| rows.ranks[row]).collect();
            self.rows_until_pruning += rows.ranks.len();
        }
    }

    /// `proofs` has the proof of each query.
    pub fn write(self, proofs: &[Proof], result: &mut ResultWriter) -> Result<()> {
        for (query, rows) in self.queries {
            let best = rows.best(self.settings);
            if best.is_empty() {
                continue;
            }
            let row = |position: usize| {
                let index = best[position] as usize;
                let (node, label) = split_text(rows.texts.get(index));
                let rank = rows.ranks[index];
                RankedNode {
                    node: node.into(),
                    rank,
                    label,
                }
            };
            result.write_sorted(query, proofs[query], rows.earlier_rows, best.len(), &row)?;
        }
        Ok(())
    }
}
