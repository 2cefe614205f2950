//! Writes the pieces of one strip, from its links in the order of their sources.

use std::ops::Range;

use anyhow::Result;

use super::pieces::{Near, Piece, near_entry};
use super::source::StripSource;
use super::{GROUP_NODES, GROUPS_PER_TILE, Strip, TILE_BITS, TILE_NODES};
use crate::graph::packed::{Columns, PACK_PAIRS, pack};
use crate::testing::{self, Threshold};

/// A piece ends once it has this many words.
const PIECE_WORDS: Threshold = Threshold::new("piece_words", 1 << 14);

/// The bits of a [`TileLink`] that hold its target.
pub const TARGET_BITS: u32 = u32::BITS - TILE_BITS;

/// A link from a known tile into a known strip. The high bits hold the source's place in the tile, and the low bits
/// the target's place in the strip.
pub type TileLink = u32;

#[inline(always)]
pub fn tile_link(source: u32, target_place: u32) -> TileLink {
    source << TARGET_BITS | target_place
}

#[inline(always)]
pub fn source_of(link: TileLink) -> usize {
    (link >> TARGET_BITS) as usize
}

#[inline(always)]
fn target_of(link: TileLink) -> u32 {
    link & ((1 << TARGET_BITS) - 1)
}

pub struct StripWriter {
    strip: Strip,
    strip_len: usize,
    far: FarPiece,
    near: NearPiece,
}

/// The piece of far links that is being written.
struct FarPiece {
    words: Vec<u64>,
    sources: Range<usize>,
    entries: usize,
    /// The links that wait for a pack to fill.
    columns: Columns,
    weights: Vec<f64>,
    waiting: usize,
}

/// The piece of near links that is being written.
#[derive(Default)]
struct NearPiece {
    offsets: Vec<u32>,
    entries: Vec<u32>,
    weights: Vec<f64>,
    /// For each target, the position of its latest entry. A position that is left over from another group does no
    /// harm, because the entry there is checked.
    latest: Vec<u32>,
    words: Vec<u64>,
}

impl StripWriter {
    pub fn new(first: usize, strip_len: usize, source: Box<dyn StripSource>) -> Self {
        Self {
            strip: Strip {
                first,
                source,
                near: Vec::new(),
                far: Vec::new(),
            },
            strip_len,
            far: FarPiece {
                words: Vec::new(),
                sources: 0..0,
                entries: 0,
                columns: [[0; PACK_PAIRS]; 2],
                weights: Vec::new(),
                waiting: 0,
            },
            near: NearPiece::default(),
        }
    }

    /// Adds the far links from `tile`. They are sorted by source, and `weights` is empty or has one for each.
    #[inline(always)]
    pub fn add_far(
        &mut self,
        tile: usize,
        mut links: &[TileLink],
        mut weights: &[f64],
    ) -> Result<()> {
        let first = tile * TILE_NODES;
        if first / self.strip_len != self.far.sources.start / self.strip_len {
            self.end_far_piece()?;
        }
        while !links.is_empty() {
            let far = &mut self.far;
            if far.entries == 0 {
                far.sources.start = first;
            }
            far.sources.end = first + TILE_NODES;
            let taken;
            (taken, links) = links.split_at(links.len().min(PACK_PAIRS - far.waiting));
            let [sources, targets] = &mut far.columns;
            let places = sources[far.waiting..]
                .iter_mut()
                .zip(&mut targets[far.waiting..]);
            for ((source, target), &link) in places.zip(taken) {
                (*source, *target) = ((first + source_of(link)) as u32, target_of(link));
            }
            (far.weights).extend_from_slice(weights.split_off(..taken.len()).unwrap_or_default());
            far.waiting += taken.len();
            far.entries += taken.len();
            if far.waiting == PACK_PAIRS {
                far.pack();
                if far.words.len() >= PIECE_WORDS.get() {
                    testing::reached("far links are cut into pieces");
                    self.end_far_piece()?;
                }
            }
        }
        Ok(())
    }

    fn end_far_piece(&mut self) -> Result<()> {
        let far = &mut self.far;
        if far.waiting > 0 {
            far.pack();
        }
        if far.entries > 0 {
            self.strip.far.push(Piece {
                sources: far.sources.clone(),
                entries: std::mem::take(&mut far.entries),
                extent: self.strip.source.append(&far.words)?,
            });
            far.words.clear();
        }
        Ok(())
    }

    /// Adds the near links from the strip's next tile. This must be called for each of the strip's own tiles.
    #[inline(always)]
    pub fn add_near(&mut self, links: &[TileLink], weights: &[f64]) -> Result<()> {
        let near = &mut self.near;
        near.latest.resize(self.strip_len, 0);
        let mut rest = links;
        for group in 0..GROUPS_PER_TILE {
            let own;
            (own, rest) =
                rest.split_at(rest.partition_point(|&link| source_of(link) / GROUP_NODES <= group));
            near.offsets.push(near.entries.len() as u32);
            if weights.is_empty() {
                near.add_merged(own);
            } else {
                let entry = |&link: &TileLink| near_entry(target_of(link), source_bit(link));
                near.entries.extend(own.iter().map(entry));
            }
        }
        near.weights.extend_from_slice(weights);
        if (near.offsets.len() + near.entries.len()) / 2 + near.weights.len() >= PIECE_WORDS.get() {
            testing::reached("near links are cut into pieces");
            self.end_near_piece()?;
        }
        Ok(())
    }

    fn end_near_piece(&mut self) -> Result<()> {
        let (near, strip) = (&mut self.near, &mut self.strip);
        if near.offsets.is_empty() {
            return Ok(());
        }
        let start = strip
            .near
            .last()
            .map_or(strip.first, |last| last.sources.end);
        let sources = start..start + near.offsets.len() * GROUP_NODES;
        near.offsets.push(near.entries.len() as u32);
        Near::write(&near.offsets, &near.entries, &near.weights, &mut near.words);
        strip.near.push(Piece {
            sources,
            entries: near.entries.len(),
            extent: strip.source.append(&near.words)?,
        });
        near.offsets.clear();
        near.entries.clear();
        near.weights.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Strip> {
        self.end_far_piece()?;
        self.end_near_piece()?;
        self.strip.source.finish();
        Ok(self.strip)
    }
}

impl FarPiece {
    #[inline(always)]
    fn pack(&mut self) {
        pack(
            &mut self.columns,
            self.waiting,
            &self.weights,
            &mut self.words,
        );
        self.weights.clear();
        self.waiting = 0;
    }
}

#[inline(always)]
fn source_bit(link: TileLink) -> u8 {
    1 << (source_of(link) % GROUP_NODES)
}

impl NearPiece {
    /// Adds the links of one group. Links with the same target share an entry, unless they repeat a source too.
    #[inline(always)]
    fn add_merged(&mut self, links: &[TileLink]) {
        let start = self.entries.len();
        self.entries.resize(start + links.len(), 0);
        let (entries, mut kept) = (&mut self.entries[start..], 0);
        for &link in links {
            let (target, bit) = (target_of(link), source_bit(link));
            let latest = &mut self.latest[target as usize];
            // Whether a link merges is hard to predict, so both cases take the same steps. Entries from `kept` on
            // are zero.
            let earlier = entries[(*latest as usize).min(kept)];
            let other_sources = u32::from(!bit);
            let merges =
                (earlier & !other_sources == near_entry(target, 0)) & (*latest < kept as u32);
            *latest = std::hint::select_unpredictable(merges, *latest, kept as u32);
            entries[*latest as usize] |= near_entry(target, bit);
            kept += usize::from(!merges);
        }
        self.entries.truncate(start + kept);
    }
}
