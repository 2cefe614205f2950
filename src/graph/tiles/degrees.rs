//! The out-links of each linking node, counted from the stored pieces.

use std::array::from_fn;
use std::ops::AddAssign;

use anyhow::Result;
use rayon::prelude::*;

use super::{Strip, TILE_NODES, Tiles};
use crate::graph::links::Meter;
use crate::graph::sum::{Sum, sum};

/// The out-links of a tile's nodes. With weights, a link counts with its weight relative to the largest weight of its
/// source. Either way, a node's total is at least 1 or else zero.
#[derive(Clone)]
pub struct Degrees {
    /// All out-links. If this is zero, then all the node's links weigh nothing, and it is dangling after all.
    pub all: [f64; TILE_NODES],
    /// The out-links that lead to linking nodes.
    pub inside: [f64; TILE_NODES],
    /// The self-links. Forward push uses them to solve for self-links directly. They are rounded down slightly,
    /// because a push would overshoot if they were too large.
    pub looped: [f32; TILE_NODES],
}

/// What a node's rank is divided by to give the share that a link of weight 1 carries.
#[inline(always)]
pub fn divisor(all: f64) -> f64 {
    if all > 1.0 { all } else { 1.0 }
}

/// A total of weights.
trait Total: Copy + Default + AddAssign<f64> {
    fn value(self) -> f64;
}

impl Total for Sum {
    fn value(self) -> f64 {
        self.value()
    }
}

/// The total of weights that are all 1.
#[derive(Clone, Copy, Default)]
struct Count(u64);

impl AddAssign<f64> for Count {
    #[inline(always)]
    fn add_assign(&mut self, _: f64) {
        self.0 += 1;
    }
}

impl Total for Count {
    fn value(self) -> f64 {
        self.0 as i64 as f64
    }
}

impl Tiles {
    pub(super) fn count_degrees(&mut self, meter: Meter) -> Result<()> {
        let none = Degrees {
            all: [0.0; TILE_NODES],
            inside: [0.0; TILE_NODES],
            looped: [0.0; TILE_NODES],
        };
        let tiles = rayon::iter::repeat_n(none, self.linking().div_ceil(TILE_NODES));
        let mut degrees: Vec<Degrees> = tiles.collect();
        let by_strip = degrees.par_chunks_mut(self.strip_len() / TILE_NODES);
        (by_strip.zip(self.linking_strips()).with_max_len(1)).try_for_each(
            |(degrees, strip)| {
                meter(self.counts.links / self.linking_strips().len() as u64);
                match self.has_weights {
                    true => self.count_strip::<Sum>(strip, degrees),
                    false => self.count_strip::<Count>(strip, degrees),
                }
            },
        )?;
        let passing_on = |tile: &Degrees| tile.all.iter().filter(|&&all| all > 0.0).count() as u64;
        self.counts.dangling = self.counts.nodes - degrees.par_iter().map(passing_on).sum::<u64>();
        self.degrees = degrees;
        Ok(())
    }

    /// Fills in the `degrees` of the nodes of `own`. The strips are read in order, so the threads change no digit.
    fn count_strip<T: Total>(&self, own: &Strip, degrees: &mut [Degrees]) -> Result<()> {
        let (first, len) = (own.first, degrees.len() * TILE_NODES);
        let sources = first..self.linking().min(first + len);
        let (mut totals, mut looped) = (vec![T::default(); len], vec![T::default(); len]);
        let mut add_links_into = |strips: &[Strip], totals: &mut [T]| {
            strips.iter().try_for_each(|strip| {
                if strip.first != first {
                    // Only the links into the own strip can be self-links, so the targets of these do not matter.
                    return strip.visit_far_sources(&sources, |source, weight| {
                        totals[source - first] += weight
                    });
                }
                strip.visit(sources.clone(), |source, target, weight| {
                    totals[source - first] += weight;
                    if source == strip.first + target {
                        looped[source - first] += weight;
                    }
                })
            })
        };
        let of_tile = |totals: &[T], tile: usize| -> [f64; TILE_NODES] {
            let own = &totals.as_chunks::<TILE_NODES>().0[tile];
            from_fn(|at| own[at].value())
        };
        let (linking, dangling) = self.strips.split_at(self.linking_strips().len());
        add_links_into(linking, &mut totals)?;
        (degrees.iter_mut().enumerate())
            .for_each(|(tile, own)| own.inside = of_tile(&totals, tile));
        add_links_into(dangling, &mut totals)?;
        for (tile, own) in degrees.iter_mut().enumerate() {
            own.all = of_tile(&totals, tile);
            own.looped = of_tile(&looped, tile).map(just_below);
        }
        Ok(())
    }

    /// Whether any linking node has only links that weigh nothing.
    pub fn has_weightless_nodes(&self) -> bool {
        self.counts.dangling as usize > self.len() - self.linking()
    }

    /// The total of the linking nodes' `values` over those whose links all weigh nothing.
    pub fn weightless_total(&self, values: &[f64]) -> f64 {
        match self.has_weightless_nodes() {
            true => self.total_of(values, |all, _| f64::from(all == 0.0)),
            false => 0.0,
        }
    }

    /// The part of the linking nodes' `values` that their links pass on to linking nodes.
    pub fn flow_to_linking(&self, values: &[f64]) -> f64 {
        self.total_of(values, |all, inside| inside / divisor(all))
    }

    /// The part of the linking nodes' `values` that their links pass on to the other nodes.
    pub fn flow_to_dangling(&self, values: &[f64]) -> f64 {
        self.total_of(values, |all, inside| (all - inside) / divisor(all))
    }

    /// The total of each value times a `share`, which gets the node's `all` and `inside`.
    fn total_of(&self, values: &[f64], share: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
        let tile_total = |(values, degrees): (&[f64], &Degrees)| {
            if values.iter().all(|&value| value == 0.0) {
                return 0.0;
            }
            let mut terms = [0.0; TILE_NODES];
            for (at, (term, value)) in terms.iter_mut().zip(values).enumerate() {
                *term = value * share(degrees.all[at], degrees.inside[at]);
            }
            // Halving the terms again and again adds them pairwise, which rounds each only nine times.
            let mut terms = &mut terms[..];
            while terms.len() > 1 {
                let (low, high) = terms.split_at_mut(terms.len() / 2);
                low.iter_mut()
                    .zip(high)
                    .for_each(|(low, high)| *low += *high);
                terms = low;
            }
            terms[0]
        };
        let tiles = values.par_chunks(TILE_NODES).zip(&self.degrees);
        sum(tiles.map(tile_total).collect::<Vec<_>>())
    }
}

/// Rounds down with a margin, because a push that overestimates the self-links of a node overshoots.
fn just_below(looped: f64) -> f32 {
    looped as f32 * (1.0 - 4.0 * f32::EPSILON)
}
