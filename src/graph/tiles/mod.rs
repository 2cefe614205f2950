//! A whole graph's links, compressed and laid out so that rank can be sent along them without leaving the cache.
//! The same layout serves in memory and on disk, because it is only ever read in order.
//!
//! No rank depends on a dangling node's, so the solver works only on the *linking* nodes, which are the sources of
//! links. It numbers those first, and the other nodes after them. We call such a number a *slot* ([`slots`]).
//!
//! The slots are cut into strips, and one thread works on the links into one strip at a time. Those links are sorted
//! by source and stored in [`pieces`]. So a pass over them reads the values of the sources in order, and writes at
//! random only within the strip. The *near* links start in the strip itself, and the *far* links in other strips.
//! A *tile* is a range of [`TILE_NODES`] sources. A pass skips the tiles that have nothing to send.
//!
//! ```text
//! slots:               | strip 0 | strip 1 | strip 2 || strip 3 | strip 4 |
//!                      |        linking nodes        ||  dangling nodes   |
//!
//! links into strip 1:  |   far   |  near   |   far   |
//! links into strip 4:  |   far   |   far   |   far   |
//! ```

mod all_links;
mod build;
mod degrees;
mod encode;
mod inflow;
mod pieces;
mod slots;
mod source;

use std::ops::Range;

use anyhow::Result;
use rayon::prelude::*;

use super::block::{Block, Counts};
use super::csr::Csr;
use super::id_set::IdSet;
use super::links::Pairs;
use super::strips::Strips;
pub use build::BuildPlan;
pub use degrees::Degrees;
pub use inflow::{Shares, Targets, by_strip};
use pieces::Piece;
pub use pieces::{Far, Groups, Near};
pub use slots::Slots;
pub use source::Medium;
use source::StripSource;

const TILE_BITS: u32 = 9;
pub const TILE_NODES: usize = 1 << TILE_BITS;
/// Near links are stored, and pushed, by groups of this many sources.
pub const GROUP_NODES: usize = 8;
pub const GROUPS_PER_TILE: usize = TILE_NODES / GROUP_NODES;

pub struct Tiles {
    pub counts: Counts,
    pub slots: Slots,
    /// The degrees of each tile's nodes.
    pub degrees: Vec<Degrees>,
    pub medium: Medium,
    cut: Strips,
    /// The strips of the linking nodes, and then those of the dangling nodes.
    strips: Vec<Strip>,
    has_weights: bool,
    /// The largest out-weight of each linking node. It is empty unless the plan had `keeps_weights`.
    largest_weights: Vec<f64>,
}

impl Tiles {
    /// The number of all nodes.
    pub fn len(&self) -> usize {
        self.counts.nodes as usize
    }

    /// The number of linking nodes.
    pub fn linking(&self) -> usize {
        self.slots.linking()
    }

    /// The nodes in each strip, except for the last strip of each kind.
    pub fn strip_len(&self) -> usize {
        self.cut.len()
    }

    pub fn linking_strips(&self) -> &[Strip] {
        &self.strips[..self.linking().div_ceil(self.strip_len())]
    }

    /// The number of far entries and the number of near entries in the strips of the linking nodes.
    pub fn entry_counts(&self) -> [usize; 2] {
        let count = |pieces: &[Piece]| pieces.iter().map(|piece| piece.entries).sum::<usize>();
        let strips = self.linking_strips();
        [
            strips.iter().map(|strip| count(&strip.far)).sum(),
            strips.iter().map(|strip| count(&strip.near)).sum(),
        ]
    }

    /// The space that the links take, in memory or on disk.
    pub fn stored_bytes(&self) -> u64 {
        let pieces = (self.strips.iter()).flat_map(|strip| strip.far.iter().chain(&strip.near));
        let words = pieces.map(|piece| piece.extent.end - piece.extent.start);
        8 * words.sum::<u64>()
    }

    /// The number of in-links and of out-links of each of `nodes`.
    pub fn link_counts(&self, nodes: &[u32]) -> Result<Vec<[u64; 2]>> {
        let slots: Vec<u32> = nodes.iter().map(|&node| self.slots.of(node)).collect();
        let is_wanted: IdSet = slots.iter().copied().collect();
        let places = is_wanted.places();
        let count_in_strip = |strip: &Strip| {
            let mut counts = vec![[0; 2]; slots.len()];
            strip.visit(0..self.linking(), |source, target, _| {
                let ends = [strip.first + target, source].map(|slot| slot as u32);
                for side in (0..2).filter(|&side| is_wanted.contains(ends[side])) {
                    counts[places.of(ends[side]) as usize][side] += 1;
                }
            })?;
            Ok(counts)
        };
        let parts: Vec<Vec<[u64; 2]>> = self
            .strips
            .par_iter()
            .map(count_in_strip)
            .collect::<Result<_>>()?;
        let total = |at: usize| [0, 1].map(|side| parts.iter().map(|part| part[at][side]).sum());
        Ok(slots
            .iter()
            .map(|&slot| total(places.of(slot) as usize))
            .collect())
    }

    /// The memory that the links of [`Self::to_block`] take.
    pub fn block_bytes(&self) -> u64 {
        self.counts.links * if self.has_weights { 12 } else { 4 }
    }

    /// A copy of the links between linking nodes, stored by target.
    pub fn to_block(&self) -> Result<Block> {
        let by_target = |strip: &Strip| {
            let mut entries = Pairs::default();
            strip.visit(0..self.linking(), |source, target, weight| {
                let link = [source, strip.first + target].map(|slot| slot as u32);
                let [row, source] = Block::entry(self.cut, link);
                entries.pairs.push([row - 2 * strip.first as u32, source]);
                entries.weights.extend(self.has_weights.then_some(weight));
            })?;
            let nodes = self.strip_len().min(self.linking() - strip.first);
            Csr::single(&vec![entries].into(), 2 * nodes)
        };
        let strips = self.linking_strips().par_iter().with_max_len(1);
        let strips = strips.map(by_target).collect::<Result<_>>()?;
        let out_weight = |slot: usize| self.degrees[slot / TILE_NODES].all[slot % TILE_NODES];
        Ok(Block::new(self.cut, strips, self.linking(), out_weight))
    }
}

/// The links into one strip.
pub struct Strip {
    /// The slot of the strip's first node. Targets count from here.
    pub first: usize,
    source: Box<dyn StripSource>,
    /// These pieces cover every tile of a strip of linking nodes, in order.
    near: Vec<Piece>,
    far: Vec<Piece>,
}

impl Strip {
    /// Calls `each` with the near links of the strip's tiles, in order. One call gets as many pieces as are at hand.
    pub fn read_near(&self, mut each: impl FnMut(&[Near])) -> Result<()> {
        let pieces: Vec<&Piece> = self.near.iter().collect();
        self.read(&pieces, |loaded| {
            let near = loaded
                .iter()
                .map(|&(piece, words)| Near::new(piece, words, self.first));
            each(&near.collect::<Vec<_>>());
        })
    }

    /// As [`Self::read_near`], for those pieces of far links whose range of sources `is_wanted`.
    pub fn read_far(
        &self,
        is_wanted: impl Fn(&Range<usize>) -> bool,
        mut each: impl FnMut(&[Far]),
    ) -> Result<()> {
        let pieces: Vec<&Piece> = self
            .far
            .iter()
            .filter(|piece| is_wanted(&piece.sources))
            .collect();
        self.read(&pieces, |loaded| {
            each(
                &loaded
                    .iter()
                    .map(|&(_, words)| Far(words))
                    .collect::<Vec<_>>(),
            );
        })
    }

    fn read(&self, pieces: &[&Piece], mut each: impl FnMut(&[(&Piece, &[u64])])) -> Result<()> {
        let extents: Vec<_> = pieces.iter().map(|piece| piece.extent.clone()).collect();
        let mut pieces = pieces.iter().copied();
        self.source.read(&extents, &mut |all_words| {
            let loaded = all_words.iter().zip(&mut pieces);
            each(
                &loaded
                    .map(|(&words, piece)| (piece, words))
                    .collect::<Vec<_>>(),
            );
        })
    }

    /// As [`Self::visit`] for `sources` in other strips, but without the cost of unpacking the targets.
    #[inline(always)]
    fn visit_far_sources(
        &self,
        sources: &Range<usize>,
        mut each: impl FnMut(usize, f64),
    ) -> Result<()> {
        self.read_far(
            |own| sources.contains(&own.start),
            |pieces| pieces.iter().for_each(|far| far.visit_sources(&mut each)),
        )
    }

    /// Calls `each` with the source, the target and the weight of every link from `sources`, which must be whole
    /// strips.
    #[inline(always)]
    fn visit(&self, sources: Range<usize>, mut each: impl FnMut(usize, usize, f64)) -> Result<()> {
        if sources.contains(&self.first) {
            self.read_near(|pieces| pieces.iter().for_each(|near| near.visit(&mut each)))?;
        }
        let is_wanted = |own: &Range<usize>| sources.contains(&own.start);
        self.read_far(is_wanted, |pieces| {
            pieces.iter().for_each(|far| far.visit(&mut each))
        })
    }
}
