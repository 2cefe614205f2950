//! The work of [forward push](super::forward_push) within one strip, for all systems of a batch.

use std::array::from_fn;
use std::ops::Range;

use anyhow::Result;
use rayon::prelude::*;

use super::gauss_seidel::larger;
use super::right_hand_side::RightHandSide;
use super::totals::Totals;
use crate::graph::tiles::{
    Degrees, GROUP_NODES, GROUPS_PER_TILE, Groups, Shares, Strip, TILE_NODES,
};
use crate::simd::vectorised;

/// The cost of pushing a node, apart from its links. Sending rank along one entry costs 1.
pub const NODE_COST: usize = 3;
const GROUP_COST: f64 = (NODE_COST * GROUP_NODES) as f64;
/// This many residuals stay in the L1 cache between two loops over them.
const CACHED_RESIDUALS: usize = 2048;

/// One system's vectors in a strip whose groups are pushed.
pub struct NearPush<'a> {
    pub values: &'a mut [f64],
    pub residuals: &'a mut [f64],
    pub steps: &'a mut [[f32; TILE_NODES]],
    /// For each tile, whether any step is not zero.
    pub has_moved: &'a mut [bool],
    pub degrees: &'a [Degrees],
    /// The norm of the strip's residual.
    pub norm: f64,
    pub damping: f64,
    /// The residual for each unit of cost above which a group is pushed.
    pub threshold: f64,
    pub moves: Moves,
}

/// Pushes the groups of `strip`, and sends their steps along the near links.
pub fn push_near(strip: &Strip, pushes: &mut [NearPush]) -> Result<()> {
    pushes.iter_mut().for_each(NearPush::clear_steps);
    let has_work = |push: &&mut NearPush| push.norm > push.threshold * GROUP_COST;
    let mut pushes: Vec<&mut NearPush> = pushes.iter_mut().filter(has_work).collect();
    if pushes.is_empty() {
        return Ok(());
    }
    strip.read_near(|pieces| {
        pushes.par_iter_mut().with_max_len(1).for_each(|push| {
            vectorised(
                #[inline(always)]
                || {
                    // A local copy can stay in registers.
                    let mut moves = std::mem::take(&mut push.moves);
                    for near in pieces {
                        for (tile, links) in near.tiles() {
                            push.push_tile(tile, links, &mut moves);
                        }
                    }
                    push.moves = moves;
                },
            )
        });
    })
}

impl NearPush<'_> {
    fn clear_steps(&mut self) {
        for (steps, has_moved) in self.steps.iter_mut().zip(&mut *self.has_moved) {
            if std::mem::take(has_moved) {
                *steps = [0.0; TILE_NODES];
            }
        }
    }

    #[inline(always)]
    fn push_tile(&mut self, tile: usize, links: Groups, moves: &mut Moves) {
        let (d, threshold, degrees) = (self.damping, self.threshold, &self.degrees[tile]);
        let values = &mut self.values.as_chunks_mut::<TILE_NODES>().0[tile];
        let (steps, residuals, cost_before) =
            (&mut self.steps[tile], &mut *self.residuals, moves.cost);
        for group in 0..GROUPS_PER_TILE {
            let cost = f64::from(links.entry_count(group)) + GROUP_COST;
            let least = threshold * cost;
            // A group's nodes move at once. If they link to each other, a second push is often worth it.
            for _ in 0..2 {
                let own = &mut residuals.as_chunks_mut().0[tile * GROUPS_PER_TILE + group];
                if add_lanes(own.map(f64::abs)) <= least {
                    break;
                }
                let divisors = degrees.all.as_chunks().0[group].map(|all| larger(all, 1.0));
                let looped = &degrees.looped.as_chunks().0[group];
                let step = next_step(
                    d,
                    own,
                    &divisors,
                    looped,
                    &mut steps.as_chunks_mut().0[group],
                );
                let gain: [f64; GROUP_NODES] = from_fn(|at| step[at] * divisors[at]);
                moves.add(step, gain, &degrees.inside.as_chunks().0[group]);
                moves.cost += cost;
                let values: &mut [f64; GROUP_NODES] = &mut values.as_chunks_mut().0[group];
                *values = from_fn(|at| values[at] + gain[at]);
                *own = from_fn(|at| own[at] - gain[at]);
                links.send(group, step.map(|step| d * step), residuals);
            }
        }
        self.has_moved[tile] = moves.cost > cost_before;
    }

    /// What the pushes add to the totals, and what they cost.
    pub fn outcome(&self) -> (Totals, f64) {
        let total = add_lanes(self.moves.total);
        let added = Totals {
            total,
            lhs: total - self.damping * add_lanes(self.moves.sent),
            max_delta: self.moves.largest.into_iter().fold(0.0, larger),
            ..Totals::default()
        };
        (added, self.moves.cost)
    }
}

/// Returns how far the shares of a group must move to clear its `residuals`, and adds that move to `steps`. The move
/// is rounded so that this addition is exact. Self-links are solved for directly, instead of being iterated.
#[inline(always)]
fn next_step(
    d: f64,
    residuals: &[f64; GROUP_NODES],
    divisors: &[f64; GROUP_NODES],
    looped: &[f32; GROUP_NODES],
    steps: &mut [f32; GROUP_NODES],
) -> [f64; GROUP_NODES] {
    let before = *steps;
    for at in 0..GROUP_NODES {
        let diagonal = divisors[at] as f32 - looped[at] + (1.0 - d) as f32 * looped[at];
        steps[at] += residuals[at] as f32 / diagonal;
    }
    from_fn(|at| f64::from(steps[at]) - f64::from(before[at]))
}

/// Sums over the moves of `y`, for each place in a group.
#[derive(Default)]
pub struct Moves {
    total: [f64; GROUP_NODES],
    /// The part of the moves that links pass on to linking nodes.
    sent: [f64; GROUP_NODES],
    largest: [f64; GROUP_NODES],
    cost: f64,
}

impl Moves {
    /// Adds a `step` of the shares of a group, by which `y` moves by `gain`.
    #[inline(always)]
    fn add(
        &mut self,
        step: [f64; GROUP_NODES],
        gain: [f64; GROUP_NODES],
        inside: &[f64; GROUP_NODES],
    ) {
        for at in 0..GROUP_NODES {
            self.total[at] += gain[at];
            self.sent[at] += step[at] * inside[at];
            self.largest[at] = larger(gain[at].abs(), self.largest[at]);
        }
    }
}

/// One system's vectors in a strip that receives the steps of the other strips.
pub struct FarPush<'a> {
    pub residuals: &'a mut [f64],
    /// The norm of `residuals`, which is brought up to date.
    pub norm: &'a mut f64,
    pub steps: &'a Shares<f32>,
    pub b: &'a RightHandSide,
    /// This multiple of `b` is added to the residuals.
    pub b_factor: f64,
    pub damping: f64,
    pub has_received: bool,
}

/// Sends the steps along the far links into `strip`.
pub fn push_far(strip: &Strip, pushes: &mut [FarPush]) -> Result<()> {
    let all_steps: Vec<_> = pushes.iter().map(|push| push.steps).collect();
    let is_wanted =
        |sources: &Range<usize>| all_steps.iter().any(|steps| steps.has_any_in(sources));
    strip.read_far(is_wanted, |pieces| {
        pushes.par_iter_mut().with_max_len(1).for_each(|push| {
            vectorised(
                #[inline(always)]
                || {
                    for far in pieces {
                        push.has_received |= far.send(push.steps, push.damping, push.residuals);
                    }
                },
            )
        });
    })?;
    pushes.par_iter_mut().for_each(|push| {
        vectorised(
            #[inline(always)]
            || push.add_b_and_measure(strip.first),
        )
    });
    Ok(())
}

impl FarPush<'_> {
    #[inline(always)]
    fn add_b_and_measure(&mut self, first: usize) {
        let own = first..first + self.residuals.len();
        if self.has_received || self.steps.has_any_in(&own) || self.b.reaches(own) {
            *self.norm = 0.0;
            for (index, piece) in self.residuals.chunks_mut(CACHED_RESIDUALS).enumerate() {
                (self.b).add_to(piece, first + index * CACHED_RESIDUALS, self.b_factor);
                *self.norm += norm_of(piece);
            }
        }
    }
}

#[inline(always)]
fn add_lanes([a, b, c, d, e, f, g, h]: [f64; GROUP_NODES]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
pub fn norm_of(vector: &[f64]) -> f64 {
    let (chunks, rest) = vector.as_chunks::<16>();
    let mut sums = [0.0; 16];
    for chunk in chunks {
        sums = from_fn(|lane| sums[lane] + chunk[lane].abs());
    }
    sums.iter().chain(rest).map(|value| value.abs()).sum()
}
