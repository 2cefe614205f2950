//! A whole graph's links, laid out so that rank can be sent along them without leaving the cache.
//!
//! The targets are cut into strips, and one thread works on a strip at a time. A strip's *far* links are those that
//! come from other strips. They are stored by tile, which is a range of [`TILE_NODES`] sources. So a pass over them
//! reads the values of the sources in order, and writes at random only within the strip. The *near* links start in
//! the strip itself, and are stored by group, which is a range of [`GROUP_NODES`] sources.
//!
//! An entry is a 32-bit word. Its high bits hold the target's position in the strip, and its low [`SOURCE_BITS`] say
//! where the link starts. For a far link they hold the source's position in its tile. For a near link they hold one
//! bit for each source of the group. Neighbouring pages of a crawl link to much the same targets, so in a crawl one
//! near entry stands for about three links.
//!
//! ```text
//! sources:  | tile 0 | tile 1 | tile 2 | tile 3 | tile 4 | tile 5 |
//!           |     strip 0     |     strip 1     |     strip 2     |
//!
//! links into strip 1:
//!           | far    | far    | near, by group  | far    | far    |
//! ```

mod build;

use std::array::from_fn;
use std::ops::{AddAssign, Range};

use anyhow::Result;
use bytemuck::cast;
use rayon::prelude::*;
use wide::f64x2;

use super::block::{Block, Counts};
use super::csr::Csr;
use super::links::Pairs;
use super::strips::Strips;
use super::sum::{Sum, sum};
use crate::simd::prefetch;

const SOURCE_BITS: u32 = 9;
pub const TILE_NODES: usize = 1 << SOURCE_BITS;
pub const GROUP_NODES: usize = 8;
pub const GROUPS_PER_TILE: usize = TILE_NODES / GROUP_NODES;
/// Loops take this many entries at a time.
const UNROLLED_ENTRIES: usize = 4;
/// Entries are prefetched this far ahead of the loop.
const PREFETCH_DISTANCE_ENTRIES: usize = 256;

pub struct Tiles {
    pub counts: Counts,
    cut: Strips,
    /// For each strip, a row for each tile of the graph, and then one for each of the strip's groups. Weights
    /// are shares of their source's out-weight.
    strips: Vec<Csr>,
    /// The degrees of each tile's nodes.
    pub degrees: Vec<Degrees>,
}

/// The out-links of a tile's nodes.
pub struct Degrees {
    /// The number of out-links of each node. With weights, this is 1 if any of them has a positive weight, and
    /// otherwise 0.
    pub links: [u32; TILE_NODES],
    /// The number of each node's self-links, or with weights their share. Forward push uses it to solve for
    /// self-links directly. It is rounded down slightly, because a push would overshoot if it were too large.
    pub looped: [f32; TILE_NODES],
}

/// What a node's rank is divided by to give the share that each of its `links` carries.
#[inline(always)]
pub fn divisor(links: u32) -> f64 {
    links.max(1).into()
}

impl Tiles {
    pub fn len(&self) -> usize {
        self.counts.nodes as usize
    }

    /// The nodes in each strip but the last.
    pub fn strip_len(&self) -> usize {
        self.cut.len()
    }

    fn tile_count(&self) -> usize {
        self.len().div_ceil(TILE_NODES)
    }

    pub fn strip(&self, strip: usize) -> Strip<'_> {
        Strip {
            rows: &self.strips[strip],
            tiles: self.tile_count(),
        }
    }

    fn is_weighted(&self) -> bool {
        self.strips.iter().any(|rows| !rows.weights.is_empty())
    }

    /// The number of far entries and the number of near entries.
    pub fn entry_counts(&self) -> [usize; 2] {
        let count = |rows: Range<usize>| {
            let strips = self.strips.iter();
            strips.map(|strip| strip.rows(rows.clone()).0.len()).sum()
        };
        let (tiles, groups) = (self.tile_count(), self.strip_len() / GROUP_NODES);
        [count(0..tiles), count(tiles..tiles + groups)]
    }

    /// The total of `values` over the dangling nodes.
    pub fn dangling_total(&self, values: &[f64]) -> f64 {
        let tile_total = |(values, degrees): (&[f64], &Degrees)| {
            if values.iter().all(|&value| value == 0.0) {
                return 0.0;
            }
            let nodes = values.iter().zip(&degrees.links);
            sum(nodes.map(|(&value, &links)| if links == 0 { value } else { 0.0 }))
        };
        let tiles = values.par_chunks(TILE_NODES).zip(&self.degrees);
        sum(tiles.map(tile_total).collect::<Vec<_>>())
    }

    /// `M values`: the rank that each node receives along its in-links.
    pub fn inflow(&self, values: &[f64]) -> Vec<f64> {
        let tiles = values.par_chunks(TILE_NODES).zip(&self.degrees);
        let shares: Vec<Option<[f64; TILE_NODES]>> = tiles
            .map(|(values, degrees)| {
                let share = |at: usize| values.get(at).unwrap_or(&0.0) / divisor(degrees.links[at]);
                (values.iter().any(|&value| value != 0.0)).then(|| from_fn(share))
            })
            .collect();
        let mut inflow = vec![0.0; self.len()];
        let strips = inflow.par_chunks_mut(self.strip_len()).enumerate();
        let receive = |sums: &mut Vec<Sum>, (index, inflow): (usize, &mut [f64])| {
            sums.clear();
            sums.resize(inflow.len(), Sum::default());
            let strip = self.strip(index);
            strip.send_far(|tile| shares[tile].as_ref(), 1.0, sums);
            let own = shares[index * self.strip_len() / TILE_NODES..].iter();
            for (tile, shares) in own.take(self.strip_len() / TILE_NODES).enumerate() {
                let groups = shares.iter().flat_map(|shares| shares.as_chunks().0);
                for (group, &shares) in groups.enumerate() {
                    if shares != [0.0; GROUP_NODES] {
                        strip.groups(tile).send(group, shares, sums);
                    }
                }
            }
            (inflow.iter_mut().zip(sums)).for_each(|(inflow, sum)| *inflow = sum.value());
        };
        let share = self.strips.len() / (4 * rayon::current_num_threads());
        strips.with_min_len(share).for_each_init(Vec::new, receive);
        inflow
    }

    /// The number of in-links and of out-links of each of `nodes`.
    pub fn link_counts(&self, nodes: &[u32]) -> Vec<[u64; 2]> {
        let mut counts = vec![[0; 2]; self.len()];
        for strip in 0..self.strips.len() {
            self.visit(strip, |[source, target], _| {
                counts[target as usize][0] += 1;
                counts[source as usize][1] += 1;
            });
        }
        nodes.iter().map(|&node| counts[node as usize]).collect()
    }

    /// A copy with the links stored by target.
    pub fn to_block(&self) -> Result<Block> {
        let by_target = |strip: usize| {
            let (first, mut entries) = (strip * self.strip_len(), Pairs::default());
            self.visit(strip, |link, weight| {
                let [row, source] = Block::entry(self.cut, link);
                entries.pairs.push([row - 2 * first as u32, source]);
                entries.weights.extend(weight);
            });
            let nodes = self.strip_len().min(self.len() - first);
            Csr::single(&vec![entries].into(), 2 * nodes)
        };
        let strips = (0..self.strips.len()).into_par_iter().with_max_len(1);
        let strips = strips.map(by_target).collect::<Result<_>>()?;
        Ok(Block::new(self.cut, strips, self.len()))
    }

    /// Calls `each` for every link into a strip, with its weight if links have weights.
    fn visit(&self, strip: usize, mut each: impl FnMut([u32; 2], Option<f64>)) {
        let (rows, tiles) = (&self.strips[strip], self.tile_count());
        let first = strip * self.strip_len();
        for row in 0..rows.len() {
            let (entries, weights) = rows.row(row);
            for (at, &entry) in entries.iter().enumerate() {
                let mut link = |source: usize| {
                    let ends = [source, first + target(entry)].map(|end| end as u32);
                    each(ends, weights.get(at).copied());
                };
                let Some(group) = row.checked_sub(tiles) else {
                    link(row * TILE_NODES + source(entry));
                    continue;
                };
                let mut sources = source(entry);
                while sources != 0 {
                    link(first + group * GROUP_NODES + sources.trailing_zeros() as usize);
                    sources &= sources - 1;
                }
            }
        }
    }
}

#[inline(always)]
fn target(entry: u32) -> usize {
    (entry >> SOURCE_BITS) as usize
}

#[inline(always)]
fn source(entry: u32) -> usize {
    entry as usize % TILE_NODES
}

/// The links into one strip.
#[derive(Clone, Copy)]
pub struct Strip<'a> {
    rows: &'a Csr,
    tiles: usize,
}

impl<'a> Strip<'a> {
    /// For each far link, adds `factor` times the source's share to the target. `shares` gives the shares of a tile,
    /// or `None` if they are all zero. Returns whether any tile sent something.
    #[inline(always)]
    pub fn send_far<'s, S: Copy + Into<f64> + 's>(
        self,
        shares: impl Fn(usize) -> Option<&'s [S; TILE_NODES]>,
        factor: f64,
        targets: &mut [impl AddAssign<f64>],
    ) -> bool {
        let mut has_sent = false;
        for tile in 0..self.tiles {
            let (entries, weights) = self.rows.row(tile);
            let Some(own) = (!entries.is_empty()).then(|| shares(tile)).flatten() else {
                continue;
            };
            has_sent = true;
            // The next tile's shares follow these in memory. They are prefetched a little at a time, because the
            // processor would drop many prefetches that came all at once.
            let mut next = own.as_ptr_range().end;
            let fetch = || {
                prefetch(next);
                next = next.wrapping_add(2 * UNROLLED_ENTRIES);
            };
            for_each_entry(
                entries,
                weights,
                fetch,
                #[inline(always)]
                |entry, weight| {
                    targets[target(entry)] += factor * own[source(entry)].into() * weight
                },
            );
        }
        has_sent
    }

    /// The near links that start in the strip's tile number `tile`.
    #[inline(always)]
    pub fn groups(self, tile: usize) -> Groups<'a> {
        Groups {
            rows: self.rows,
            bounds: self.rows.bounds(self.tiles + tile * GROUPS_PER_TILE),
        }
    }
}

/// The near links of a tile's groups.
#[derive(Clone, Copy)]
pub struct Groups<'a> {
    rows: &'a Csr,
    bounds: &'a [u32; GROUPS_PER_TILE + 1],
}

impl Groups<'_> {
    #[inline(always)]
    pub fn entry_count(self, group: usize) -> u32 {
        self.bounds[group + 1] - self.bounds[group]
    }

    /// For each link of `group`, adds the source's share to the target.
    #[inline(always)]
    pub fn send(
        self,
        group: usize,
        shares: [f64; GROUP_NODES],
        targets: &mut [impl AddAssign<f64>],
    ) {
        let [a, b, c, d, e, f, g, h] = shares;
        let (low, high) = (subset_sums([a, b, c, d]), subset_sums([e, f, g, h]));
        let range = self.bounds[group] as usize..self.bounds[group + 1] as usize;
        let weights = self.rows.weights.get(range.clone()).unwrap_or_default();
        for_each_entry(
            &self.rows.indices[range],
            weights,
            || (),
            #[inline(always)]
            |entry, weight| {
                let sources = source(entry);
                targets[target(entry)] += (low[sources % 16] + high[sources / 16 % 16]) * weight;
            },
        );
    }
}

/// The sums of all subsets of four terms. Sum number `i` has the terms whose bits are set in `i`.
#[inline(always)]
fn subset_sums([a, b, c, d]: [f64; 4]) -> [f64; 16] {
    let low = [f64x2::new([0.0, a]), f64x2::new([0.0, a]) + b];
    let add = |term: f64| [low[0] + term, low[1] + term];
    cast([low, add(c), add(d), add(c + d)])
}

/// Calls `each` with every entry and its weight, which is 1 if there are no weights. Without weights, it also calls
/// `on_step` once for every [`UNROLLED_ENTRIES`] entries.
#[inline(always)]
fn for_each_entry(
    entries: &[u32],
    weights: &[f64],
    mut on_step: impl FnMut(),
    mut each: impl FnMut(u32, f64),
) {
    if !weights.is_empty() {
        return (entries.iter().zip(weights)).for_each(|(&entry, &weight)| each(entry, weight));
    }
    let (steps, rest) = entries.as_chunks::<UNROLLED_ENTRIES>();
    for step in steps {
        on_step();
        prefetch(step.as_ptr().wrapping_add(PREFETCH_DISTANCE_ENTRIES));
        for entry in *step {
            each(entry, 1.0);
        }
    }
    for &entry in rest {
        each(entry, 1.0);
    }
}
