//! Lays out a list of links in tiles. Until [`Tiles::merge_groups`] has run, a near entry has the same form as a far
//! one: it holds the source's position in its tile.

use std::array::from_fn;
use std::hint::select_unpredictable;

use anyhow::Result;
use rayon::prelude::*;

use super::{
    Degrees, GROUP_NODES, GROUPS_PER_TILE, SOURCE_BITS, TILE_NODES, Tiles, for_each_entry, source,
    target,
};
use crate::graph::block::Counts;
use crate::graph::csr::{Csr, RowOrder};
use crate::graph::links::LinkList;
use crate::graph::strips::Strips;
use crate::graph::weights::WeightedLinks;
use crate::testing;

impl Tiles {
    /// There must be at most 2^31 `nodes`.
    pub fn build(links: LinkList, nodes: usize, order: RowOrder) -> Result<Self> {
        let cut = Strips::of(links.len(), nodes).within(SOURCE_BITS, u32::BITS - SOURCE_BITS);
        let tiles = nodes.div_ceil(TILE_NODES);
        let row_bits = (tiles + cut.len() / GROUP_NODES)
            .next_power_of_two()
            .ilog2();
        let entry = move |[source, target]: [u32; 2]| {
            let near = tiles as u32 + cut.place(source) / GROUP_NODES as u32;
            let row =
                select_unpredictable(cut.is_far(source, target), source / TILE_NODES as u32, near);
            [
                ((target >> cut.bits) << row_bits) | row,
                (cut.place(target) << SOURCE_BITS) | (source % TILE_NODES as u32),
            ]
        };
        let rows = nodes.div_ceil(cut.len()) << row_bits;
        let strips = Csr::build(links, rows, row_bits, order, entry)?;
        if strips.len() > 1 {
            testing::reached("tiles in several strips");
        }
        let mut graph = Self {
            counts: Counts {
                nodes: nodes as u64,
                links: strips.iter().map(|rows| rows.indices.len() as u64).sum(),
                dangling: 0,
            },
            cut,
            strips,
            degrees: Vec::new(),
        };
        graph.degrees = match graph.is_weighted() {
            true => graph.weighted_degrees(),
            false => graph.count_links(),
        };
        let linking = |degrees: &Degrees| degrees.links.iter().filter(|&&links| links > 0).count();
        graph.counts.dangling =
            (nodes - graph.degrees.par_iter().map(linking).sum::<usize>()) as u64;
        graph.merge_groups();
        Ok(graph)
    }

    fn count_links(&self) -> Vec<Degrees> {
        // The count of links and the count of self-links share one word, which halves the number of stores.
        self.fold_by_source(
            |counts: &mut u64, is_loop, _| *counts += 1 + (u64::from(is_loop) << 32),
            |counts| Degrees {
                links: counts.map(|counts| counts as u32),
                looped: counts.map(|counts| just_below((counts >> 32) as f64)),
            },
        )
    }

    /// Scales the weights to shares, and returns the degrees that go with them.
    fn weighted_degrees(&mut self) -> Vec<Degrees> {
        self.scale_to_shares();
        self.fold_by_source(
            |(links, looped): &mut (u32, f64), is_loop, weight| {
                *links |= u32::from(weight > 0.0);
                *looped += if is_loop { weight } else { 0.0 };
            },
            |nodes| Degrees {
                links: nodes.map(|(links, _)| links),
                looped: nodes.map(|(_, looped)| just_below(looped)),
            },
        )
    }

    /// Calls `add` for each link, with the accumulator of its source, whether it is a self-link, and its weight.
    /// Returns what `finish` makes of each tile's accumulators.
    fn fold_by_source<T: Default, U: Send>(
        &self,
        add: impl Fn(&mut T, bool, f64) + Sync,
        finish: impl Fn(&[T; TILE_NODES]) -> U + Sync,
    ) -> Vec<U> {
        let fold = |tile: usize| {
            let mut nodes: [T; TILE_NODES] = from_fn(|_| T::default());
            let (own, first) = (
                tile * TILE_NODES / self.strip_len(),
                tile * TILE_NODES % self.strip_len(),
            );
            let mut add_all = |strip: usize, (entries, weights): (&[u32], &[f64])| {
                for_each_entry(
                    entries,
                    weights,
                    || (),
                    |entry, weight| {
                        let is_loop = strip == own && target(entry) == first + source(entry);
                        add(&mut nodes[source(entry)], is_loop, weight);
                    },
                );
            };
            for (strip, rows) in self.strips.iter().enumerate() {
                add_all(strip, rows.row(tile));
            }
            let near = self.tile_count() + first / GROUP_NODES;
            add_all(own, self.strips[own].rows(near..near + GROUPS_PER_TILE));
            finish(&nodes)
        };
        (0..self.tile_count()).into_par_iter().map(fold).collect()
    }

    /// Gives near entries their final form. Without weights, the entries of a group that have the same target are
    /// merged into one.
    fn merge_groups(&mut self) {
        let (tiles, strip_len, may_merge) =
            (self.tile_count(), self.strip_len(), !self.is_weighted());
        let merge = |places: &mut Vec<u32>, rows: &mut Csr| {
            // The position of the latest entry for each target. A position that is left over from another group fails
            // the test below.
            places.resize(strip_len, 0);
            rows.shorten_rows(tiles, |entries| {
                let mut kept = 0;
                for at in 0..entries.len() {
                    let entry = entries[at];
                    let (bare, bit) = (
                        entry - source(entry) as u32,
                        1 << (source(entry) % GROUP_NODES),
                    );
                    let place = &mut places[target(entry)];
                    match entries[..kept].get_mut(*place as usize) {
                        Some(same)
                            if may_merge && *same & (u32::MAX << SOURCE_BITS | bit) == bare =>
                        {
                            *same |= bit;
                        }
                        _ => {
                            (entries[kept], *place) = (bare | bit, kept as u32);
                            kept += 1;
                        }
                    }
                }
                kept
            });
        };
        (self.strips.par_iter_mut()).for_each_init(Vec::new, merge);
    }
}

impl WeightedLinks for Tiles {
    fn fold_weights<T: Default>(
        &self,
        add: impl Fn(&mut T, f64) + Sync,
        finish: impl Fn(&T) -> f64 + Sync,
    ) -> Vec<f64> {
        let add_link = |node: &mut T, _, weight| add(node, weight);
        let tiles = self.fold_by_source(add_link, |nodes| nodes.each_ref().map(&finish));
        tiles.into_flattened()
    }

    fn divide_weights(&mut self, divisors: &[f64]) {
        let (tiles, own_tiles) = (self.tile_count(), self.strip_len() / TILE_NODES);
        let divisors = divisors.as_chunks::<TILE_NODES>().0;
        (self.strips.par_iter_mut().enumerate()).for_each(|(strip, rows)| {
            for row in 0..rows.len() {
                let own = |group| strip * own_tiles + group / GROUPS_PER_TILE;
                let tile = row.checked_sub(tiles).map_or(row, own);
                let (entries, weights) = rows.row_mut(row);
                for (&entry, weight) in entries.iter().zip(weights).filter(|(_, w)| **w > 0.0) {
                    *weight /= divisors[tile][source(entry)];
                }
            }
        });
    }
}

/// Rounds down with a margin, because a push that overestimates the self-links of a node overshoots.
fn just_below(looped: f64) -> f32 {
    looped as f32 * (1.0 - 4.0 * f32::EPSILON)
}
