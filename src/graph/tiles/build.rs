//! Lays out a list of links, in memory that does not grow with their number.
//!
//! The links are sorted in three steps, each of which stays within the cache: by the strip of the target, by the tile
//! of the source, and by the source.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use anyhow::{Context, Result};

use super::encode::{StripWriter, TARGET_BITS, TileLink, source_of, tile_link};
use super::source::Sources;
use super::{Medium, Slots, Strip, TILE_BITS, TILE_NODES, Tiles};
use crate::free_memory::Budget;
use crate::graph::block::Counts;
use crate::graph::builder::UnnumberedLinks;
use crate::graph::counting_sort::{self, accumulate};
use crate::graph::csr::{RowOrder, sort_row, too_many_links};
use crate::graph::links::{Group, LinkList, Meter, Pairs};
use crate::graph::strips::Strips;
use crate::number::grouped;
use crate::simd::vectorised;
use crate::testing;

/// So many links from one tile into one strip are sorted without asking whether the memory allows it.
const MOST_UNCHECKED_LINKS: usize = 1 << 22;

/// How a graph is to be laid out.
pub struct BuildPlan<'a> {
    pub order: RowOrder,
    pub medium: Medium,
    /// Whether the weights of the input must be recoverable. The solver needs only their ratios.
    pub keeps_weights: bool,
    /// The memory that all threads together may take for sorting.
    pub sorting_bytes: u64,
    /// The limit for a single tile whose links take more than that.
    pub budget: Budget,
    /// Is told of each link [`BuildPlan::PASSES`] times.
    pub meter: Meter<'a>,
}

impl BuildPlan<'_> {
    pub const PASSES: u64 = 3;
}

impl Tiles {
    /// There must be at most 2,000,000,000 `nodes`.
    pub fn build(links: UnnumberedLinks, nodes: usize, plan: &BuildPlan) -> Result<Self> {
        let UnnumberedLinks {
            list,
            numbering,
            linking,
        } = links;
        let (slots, has_weights) = (Slots::new(&linking), list.has_weights());
        drop(linking);
        // There may be far more dangling than linking nodes, and their strips should not become too many.
        let cut =
            Strips::of(list.len(), slots.linking().max(nodes / 8)).within(TILE_BITS, TARGET_BITS);
        let linking_strips = slots.linking().div_ceil(cut.len());
        let strip_count = linking_strips + (nodes - slots.linking()).div_ceil(cut.len());
        if linking_strips > 1 {
            testing::reached("tiles in several strips");
        }

        // The dangling nodes begin with a strip of their own.
        let first_dangling = (linking_strips * cut.len()) as u32;
        let id_slots = numbering.into_slots(first_dangling, |node| {
            slots.with_dangling_from(first_dangling, node)
        });
        let largest_weights = largest_weights(&list, slots.linking(), |id| id_slots.of(id))?;
        let groups = list.into_groups(
            (strip_count, cut.bits),
            #[inline(always)]
            |links| id_slots.turn_into_entries(links),
            plan.meter,
        )?;
        drop(id_slots);

        // A thread holds the links of its window once, and those of one tile again.
        let link_bytes = if has_weights { 24 } else { 8 };
        let window_links = plan.sorting_bytes / rayon::current_num_threads() as u64 / link_bytes;
        let builder = StripBuilder {
            plan,
            cut,
            linking: slots.linking(),
            has_weights,
            largest_weights,
            window_links: testing::setting("window_links")
                .unwrap_or(window_links.clamp(1 << 18, 1 << 31) as usize),
            sources: Sources::on(plan.medium)?,
            link_count: AtomicU64::new(0),
            spare_buffers: Mutex::default(),
            crowded_turn: Mutex::default(),
        };
        let strips = groups.build(|group| builder.build(group))?;
        let counts = Counts {
            nodes: nodes as u64,
            links: builder.link_count.load(Relaxed),
            dangling: 0,
        };
        let kept_weights = builder
            .largest_weights
            .iter()
            .filter(|_| plan.keeps_weights);
        let largest_weights = kept_weights
            .map(|bits| f64::from_bits(bits.load(Relaxed)))
            .collect();
        drop(builder);
        let mut graph = Self {
            counts,
            slots,
            degrees: Vec::new(),
            medium: plan.medium,
            cut,
            strips,
            has_weights,
            largest_weights,
        };
        graph.count_degrees(plan.meter)?;
        Ok(graph)
    }
}

/// The bits of each linking node's largest out-weight, if links have weights. Weights are stored relative to that
/// one, so that no sum of them can overflow.
fn largest_weights(
    links: &LinkList,
    linking: usize,
    source_slot: impl Fn(u32) -> u32 + Sync,
) -> Result<Vec<AtomicU64>> {
    if !links.has_weights() {
        return Ok(Vec::new());
    }
    let largest: Vec<AtomicU64> = (0..linking).map(|_| AtomicU64::new(0)).collect();
    links.gather(|(): &mut (), pairs, weights| {
        for (at, &[source, _]) in pairs.iter().enumerate() {
            // The bits of a float that is not negative have the same order as its value.
            let bits = weights.get(at).map_or(1.0, |weight| weight.abs()).to_bits();
            let own = &largest[source_slot(source) as usize];
            if bits > own.load(Relaxed) {
                own.fetch_max(bits, Relaxed);
            }
        }
    })?;
    Ok(largest)
}

/// What the threads that build the strips share.
struct StripBuilder<'a> {
    plan: &'a BuildPlan<'a>,
    cut: Strips,
    linking: usize,
    has_weights: bool,
    largest_weights: Vec<AtomicU64>,
    /// The most links that a thread sorts at once, unless a single tile has more.
    window_links: usize,
    sources: Sources,
    link_count: AtomicU64,
    /// New memory costs page faults, so the buffers of a finished strip serve the next.
    spare_buffers: Mutex<Vec<Buffers>>,
    /// Is held by the thread that builds a strip with a crowded tile.
    crowded_turn: Mutex<()>,
}

#[derive(Default)]
struct Buffers {
    window: TileLinks,
    tile: TileLinks,
}

/// `weights` is empty or has one for each link.
#[derive(Default)]
struct TileLinks {
    links: Vec<TileLink>,
    weights: Vec<f64>,
}

impl TileLinks {
    /// Makes room for `len` links, and returns that room. A link that is given no weight weighs 1.
    #[inline(always)]
    fn room(&mut self, len: usize, weight_count: usize) -> (&mut [TileLink], &mut [f64]) {
        if self.links.len() < len {
            self.links = Vec::new();
            self.links = vec![0; len];
        }
        self.weights.clear();
        self.weights.resize(weight_count, 1.0);
        (&mut self.links[..len], &mut self.weights)
    }
}

impl StripBuilder<'_> {
    /// The entries of `group` are pairs of a target and a source.
    fn build(&self, group: Group) -> Result<Strip> {
        let linking_strips = self.linking.div_ceil(self.cut.len());
        let first = match group.index.checked_sub(linking_strips) {
            None => group.index * self.cut.len(),
            Some(index) => self.linking + index * self.cut.len(),
        };
        let own_tiles = first / TILE_NODES
            ..self
                .linking
                .min(first + self.cut.len())
                .div_ceil(TILE_NODES);
        let own_tiles = if group.index < linking_strips {
            own_tiles
        } else {
            0..0
        };
        let words = group.len() / 2 + if self.has_weights { group.len() } else { 0 };
        let source = self
            .sources
            .create(words + own_tiles.len() * TILE_NODES / 16 + 1024);
        let mut writer = StripWriter::new(first, self.cut.len(), source);

        let spare = self
            .spare_buffers
            .lock()
            .ok()
            .and_then(|mut spare| spare.pop());
        let mut buffers = spare.unwrap_or_default();
        let counts = self.count_by_tile(group)?;
        let crowded_turn = self.admit_crowded_tile(&counts)?;
        let mut start = 0;
        while start < counts.len() {
            let mut links = counts[start] as usize;
            let fits = |&&count: &&u32| {
                links += count as usize;
                links <= self.window_links
            };
            let window = start..start + 1 + counts[start + 1..].iter().take_while(fits).count();
            start = window.end;
            self.write_window(
                group,
                &counts,
                window,
                &own_tiles,
                &mut buffers,
                &mut writer,
            )?;
        }
        if crowded_turn.is_some() {
            // The next turn needs the memory of these buffers.
            drop(buffers);
        } else if let Ok(mut spare) = self.spare_buffers.lock() {
            spare.push(buffers);
        }
        writer.finish()
    }

    /// The links from one tile into one strip are always in memory together. The tile is *crowded* if they exceed a
    /// window, which takes very many repeated links. Strips with such a tile take turns, and fail if it does not fit.
    fn admit_crowded_tile(&self, counts: &[u32]) -> Result<Option<MutexGuard<'_, ()>>> {
        let links = counts.iter().copied().max().unwrap_or(0);
        if links as usize <= self.window_links.max(MOST_UNCHECKED_LINKS) {
            return Ok(None);
        }
        let turn = self.crowded_turn.lock().ok();
        // The links are held in the window, in sorted order, as entries, and as the words of a piece.
        let link_bytes = 4 * if self.has_weights { 12 } else { 4 };
        let bytes = u64::from(links) * link_bytes;
        let room = self.plan.budget.ensure_room(bytes, "sorting them");
        room.with_context(|| {
            format!(
                "{} links join a few neighbouring nodes, and cannot be streamed from disk (if they are repeats, \
                 list each link once with its count as the weight)",
                grouped(links.into())
            )
        })?;
        Ok(turn)
    }

    /// The number of the group's links from each tile.
    fn count_by_tile(&self, group: Group) -> Result<Vec<u32>> {
        let mut counts = vec![0_u32; self.linking.div_ceil(TILE_NODES)];
        group.visit(|pairs, _| {
            counting_sort::count(pairs, |[_, source]| source >> TILE_BITS, &mut counts)
        })?;
        let counted: usize = counts.iter().map(|&count| count as usize).sum();
        if counted != group.len() {
            return Err(too_many_links(group.len()));
        }
        Ok(counts)
    }

    /// Sorts and writes the links of `group` that come from the tiles in `window`.
    fn write_window(
        &self,
        group: Group,
        counts: &[u32],
        window: Range<usize>,
        own_tiles: &Range<usize>,
        buffers: &mut Buffers,
        writer: &mut StripWriter,
    ) -> Result<()> {
        let mut next = [&[0], &counts[window.clone()]].concat();
        accumulate(&mut next);
        let len = next[window.len()] as usize;
        let (links, weights) = buffers
            .window
            .room(len, if self.has_weights { len } else { 0 });
        let (cut, first_tile) = (self.cut, window.start as u32);
        let mut scatter = |pairs: &[[u32; 2]], own_weights: &[f64]| {
            let key = |[_, source]: [u32; 2]| (source >> TILE_BITS) - first_tile;
            let link = |[target, source]: [u32; 2]| tile_link(source, cut.place(target));
            counting_sort::scatter((pairs, own_weights), key, link, &mut next, (links, weights));
        };
        if window.len() == counts.len() {
            group.visit(scatter)?;
        } else {
            testing::reached("a strip is sorted in several windows");
            let mut inside = Pairs::default();
            group.visit(|pairs, weights| {
                inside.clear();
                let is_inside =
                    |&at: &usize| window.contains(&(pairs[at][1] as usize / TILE_NODES));
                for at in (0..pairs.len()).filter(is_inside) {
                    inside.pairs.push(pairs[at]);
                    inside.weights.extend(weights.get(at));
                }
                scatter(&inside.pairs, &inside.weights);
            })?;
        }

        let (mut links, mut weights, mut kept) = (links, weights, 0);
        vectorised(
            #[inline(always)]
            || {
                for tile in window {
                    let count = counts[tile] as usize;
                    let links = links.split_off_mut(..count).unwrap_or_default();
                    let weights = weights.split_off_mut(..count).unwrap_or_default();
                    let (links, weights) = self.sort_tile(links, weights, &mut buffers.tile);
                    self.scale_weights(tile, links, weights);
                    kept += links.len() as u64;
                    let is_own = own_tiles.contains(&tile);
                    if is_own && !cut.is_tiny {
                        writer.add_near(links, weights)?;
                        continue;
                    } else if is_own {
                        writer.add_near(&[], &[])?;
                    }
                    writer.add_far(tile, links, weights)?;
                }
                anyhow::Ok(())
            },
        )?;
        self.link_count.fetch_add(kept, Relaxed);
        (self.plan.meter)(len as u64);
        Ok(())
    }

    /// Sorts the links from one tile by their source, in place or into `spare`.
    #[inline(always)]
    fn sort_tile<'b>(
        &self,
        links: &'b mut [TileLink],
        weights: &'b mut [f64],
        spare: &'b mut TileLinks,
    ) -> (&'b [TileLink], &'b mut [f64]) {
        if self.plan.order != RowOrder::AsGiven {
            let kept = sort_row(links, weights, self.plan.order);
            return (&links[..kept], weights.get_mut(..kept).unwrap_or_default());
        }
        let neighbours = links.iter().zip(links.get(1..).unwrap_or_default());
        if neighbours.fold(true, |all, (&a, &b)| all & (source_of(a) <= source_of(b))) {
            return (links, weights);
        }
        let mut next = [0_u32; TILE_NODES + 1];
        links
            .iter()
            .for_each(|&link| next[source_of(link) + 1] += 1);
        accumulate(&mut next);
        let (sorted_links, sorted_weights) = spare.room(links.len(), weights.len());
        for (at, &link) in links.iter().enumerate() {
            let place = next[source_of(link)] as usize;
            next[source_of(link)] += 1;
            sorted_links[place] = link;
            if let Some(&weight) = weights.get(at) {
                sorted_weights[place] = weight;
            }
        }
        (sorted_links, sorted_weights)
    }

    /// Divides each weight by the largest out-weight of its source.
    #[inline(always)]
    fn scale_weights(&self, tile: usize, links: &[TileLink], weights: &mut [f64]) {
        for (&link, weight) in links
            .iter()
            .zip(weights)
            .filter(|(_, weight)| **weight > 0.0)
        {
            let largest = &self.largest_weights[tile * TILE_NODES + source_of(link)];
            *weight /= f64::from_bits(largest.load(Relaxed));
        }
    }
}
