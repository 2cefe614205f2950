//! Ranks and graphs as the lines that users get: results, and round-0 state.

use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;

use crate::graph::block::Counts;
use crate::graph::names::NameList;
use crate::graph::rows::{Pairs, Rows, Tidy};
use crate::model::{Query, Selection};
use crate::text::escape::push_shown;
use crate::text::number::push_float;
use crate::text::state::{push_links, push_node};

/// The nodes that a result lists, best first, ties by name.
pub fn select(names: &NameList, ranks: &[f64], query: &Query, selection: Selection) -> Vec<u32> {
    let listed =
        |&node: &usize| !selection.exclude_sources || query.source(names.get(node)).is_none();
    // The bits of a float that is not negative sort as it does, and a name's first bytes settle
    // most ties without a look at the names.
    let key = |node: usize| {
        let prefix = names.get(node).iter().chain(&[0; 8]).take(8);
        let prefix = prefix.fold(0, |key, &byte| key << 8 | u64::from(byte));
        (!ranks[node].to_bits(), prefix, node as u32)
    };
    let order = |a: &(u64, u64, u32), b: &(u64, u64, u32)| {
        let by_name = || names.get(a.2 as usize).cmp(names.get(b.2 as usize));
        (a.0, a.1).cmp(&(b.0, b.1)).then_with(by_name)
    };
    let mut keys = Vec::new();
    match selection.top.filter(|&top| top < ranks.len()) {
        None => keys.extend((0..ranks.len()).filter(listed).map(key)),
        Some(top) => {
            // Most nodes of a personalized ranking may tie at zero, and ties are slow to settle.
            let mut positive = ranks.iter().filter(|&&rank| rank > 0.0);
            let is_enough = positive.nth(top + query.sources.len()).is_some();
            let mut least = if is_enough { 0.0_f64.next_up() } else { 0.0 };
            for node in 0..ranks.len() {
                if ranks[node] >= least && listed(&node) {
                    keys.push(key(node));
                }
                if keys.len() > 2 * top + 64 {
                    least = ranks[keys.select_nth_unstable_by(top, order).1.2 as usize];
                    keys.truncate(top);
                }
            }
        }
    }
    keys.par_sort_unstable_by(order);
    keys.iter()
        .take(selection.top.unwrap_or(usize::MAX))
        .map(|key| key.2)
        .collect()
}

/// Appends `[label TAB] node TAB rank`.
pub fn push_result(out: &mut Vec<u8>, query: &Query, name: &[u8], rank: f64) {
    if let Some(label) = &query.label {
        push_shown(out, label.as_bytes());
        out.push(b'\t');
    }
    push_shown(out, name);
    out.push(b'\t');
    push_float(out, rank);
    out.push(b'\n');
}

/// Formats lines `0..count` on all threads and writes them in order.
pub fn write_lines(
    out: &mut dyn Write,
    count: usize,
    push_line: impl Fn(&mut Vec<u8>, usize) + Sync,
) -> io::Result<()> {
    const PIECE: usize = 4096;
    let mut pieces = vec![Vec::new(); 4 * rayon::current_num_threads()];
    for first in (0..count).step_by(PIECE * pieces.len()) {
        pieces
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, piece)| {
                piece.clear();
                let start = first + index * PIECE;
                (start..count.min(start + PIECE)).for_each(|line| push_line(piece, line));
            });
        pieces.iter().try_for_each(|piece| out.write_all(piece))?;
    }
    Ok(())
}

/// The out-links of the nodes `own`, ready to be written as state lines.
pub struct Adjacency<'a> {
    names: &'a NameList,
    own: Range<usize>,
    strips: Vec<Rows>,
}

impl<'a> Adjacency<'a> {
    const STRIP_BITS: u32 = 16;

    pub fn new(names: &'a NameList, own: Range<usize>, links: Vec<Pairs>, dedup: bool) -> Self {
        let tidy = Tidy::Sort.or_dedup(dedup);
        let entry = |[from, to]: [u32; 2]| [from - own.start as u32, to];
        let strips = Rows::build(links, own.len(), Self::STRIP_BITS, tidy, entry);
        Self { names, own, strips }
    }

    fn row(&self, node: usize) -> (&[u32], &[f64]) {
        self.strips[node >> Self::STRIP_BITS].row(node % (1 << Self::STRIP_BITS))
    }

    pub fn counts(&self) -> Counts {
        let dangles = |(targets, weights): (&[u32], &[f64])| match weights {
            [] => targets.is_empty(),
            _ => weights.iter().all(|&weight| weight == 0.0),
        };
        Counts {
            nodes: self.own.len() as u64,
            links: self
                .strips
                .iter()
                .map(|rows| rows.columns.len() as u64)
                .sum(),
            dangling: (0..self.own.len())
                .filter(|&node| dangles(self.row(node)))
                .count() as u64,
        }
    }

    /// Writes a state line for each node, with `rank(node, query)` for each of `queries`.
    pub fn write(
        &self,
        out: &mut dyn Write,
        queries: usize,
        rank: impl Fn(usize, usize) -> f64 + Sync,
    ) -> io::Result<()> {
        write_lines(out, self.own.len(), |line, node| {
            let ranks = (0..queries).map(|query| rank(node, query));
            push_node(line, self.names.get(self.own.start + node), ranks);
            let (targets, weights) = self.row(node);
            push_links(
                line,
                targets.iter().map(|&to| self.names.get(to as usize)),
                weights,
            );
            line.push(b'\n');
        })
    }
}
