//! Forward push on `y = b + d M y` for a whole graph. It works only where the residual is large.
//!
//! Each strip is one thread's work. A pass pushes along the links within strips at once, and along those
//! between strips afterwards, so the result does not depend on the threads' timing.
//!
//! The residual that it updates as it goes gathers rounding errors, so no proof rests on it.

use std::array::from_fn;

use rayon::prelude::*;

use super::error_bound::Totals;
use super::gauss_seidel::{System, larger, start};
use super::power::ROUNDING;
use crate::graph::sum::sum;
use crate::graph::tiles::{Degrees, GROUP, GROUPS_PER_TILE, Strip, TILE, Tiles};
use crate::simd::vectorised;

/// What a push costs for each node, beside its entries, which cost 1.
const NODE_COST: usize = 3;
/// A group is pushed if its residual for each unit of cost is above this share of the whole graph's.
const THRESHOLD: f64 = 0.5;
/// So many residuals stay in the nearest cache between two loops.
const PIECE: usize = 2048;

pub struct ForwardPush<'a> {
    tiles: &'a Tiles,
    damping: f64,
    /// Its values are `y`, up to the end of the last tile.
    system: &'a mut System,
    residuals: Vec<f64>,
    /// For each tile, how far this pass moved its nodes' shares. In `f32` they take half the cache. That costs
    /// no accuracy, since `y` moves by exactly these steps and the rest stays in the residual.
    steps: Vec<[f32; TILE]>,
    /// For each tile, whether any step is not zero.
    moved: Vec<bool>,
    /// For each strip, the norm of its residual.
    norms: Vec<f64>,
    /// The total of `b`.
    rhs: f64,
    /// Those of `y`, whose own right-hand side is `b` scaled to total `totals.rhs`.
    totals: Totals,
    /// The most error that the power method could have left by now.
    power_error: f64,
}

impl<'a> ForwardPush<'a> {
    /// Starts from the system's values, if it has any. Its right-hand side must not be zero.
    pub fn new(tiles: &'a Tiles, damping: f64, system: &'a mut System) -> Self {
        let (nodes, tile_count) = (tiles.len(), tiles.degrees.len());
        let rhs = system.b.total(nodes);
        let mut totals = Totals {
            lhs: rhs,
            ..Totals::default()
        };
        let mut residuals;
        if system.values.iter().all(|&value| value == 0.0) {
            system.values = vec![0.0; tile_count * TILE];
            residuals = vec![0.0; tile_count * TILE];
        } else {
            let (mut values, largest) = start(system, rhs, nodes);
            values.par_iter_mut().for_each(|value| *value /= largest);
            residuals = tiles.inflow(&values);
            (residuals.par_iter_mut().zip(&values)).for_each(|(r, y)| *r = damping * *r - y);
            totals.total = sum(values.iter().copied());
            totals.lhs = -sum(residuals.iter().copied());
            for vector in [&mut values, &mut residuals] {
                vector.reserve_exact(tile_count * TILE - nodes);
                vector.resize(tile_count * TILE, 0.0);
            }
            system.values = values;
        }
        let mut push = Self {
            tiles,
            damping,
            system,
            residuals,
            steps: vec![[0.0; TILE]; tile_count],
            moved: vec![false; tile_count],
            norms: vec![0.0; nodes.div_ceil(tiles.strip_len())],
            rhs,
            totals,
            power_error: 4.0 / (1.0 - damping),
        };
        push.send_far();
        if push.totals.total == 0.0 {
            // Without a start, all of `b` is now in the residual.
            push.totals.lhs = 0.0;
        }
        push
    }

    /// The totals of `y`, on the scale of `b`.
    pub fn totals(&self) -> Totals {
        let (totals, back) = (self.totals, self.rhs / self.totals.lhs);
        Totals {
            rhs: self.rhs,
            lhs: self.rhs,
            total: totals.total * back,
            residual: (totals.residual + ROUNDING * totals.total) * back,
            max_delta: totals.max_delta * back,
        }
    }

    /// Returns its work in sweeps.
    pub fn pass(&mut self) -> f64 {
        let [_, near] = self.tiles.entry_counts();
        let work = self.push_near() / (near + NODE_COST * self.tiles.len()) as f64;
        self.send_far();
        self.power_error *= self.damping;
        work
    }

    /// Leaves `y` in the system, on the scale of `b`.
    pub fn finish(self) {
        let back = self.rhs / self.totals.lhs;
        self.system.values.truncate(self.tiles.len());
        (self.system.values.par_iter_mut()).for_each(|value| *value = larger(*value * back, 0.0));
    }

    /// The residual for each unit of cost above which a group is pushed.
    fn threshold(&self) -> f64 {
        // No theory says that a choice of groups converges at the rate d, so all are pushed if it does not.
        if self.totals.error(self.damping) > self.power_error {
            return 0.0;
        }
        // Far links cost the same whichever groups are pushed. The more there are, the less a choice saves.
        let [far, near] = self.tiles.entry_counts().map(|count| count as f64);
        let cost = far + near + (NODE_COST * self.tiles.len()) as f64;
        THRESHOLD * near / (near + far).max(1.0) * self.totals.residual / cost
    }

    /// Returns the cost of the groups that it pushed.
    fn push_near(&mut self) -> f64 {
        let (tiles, damping, threshold) = (self.tiles, self.damping, self.threshold());
        let (nodes, own) = (tiles.strip_len(), tiles.strip_len() / TILE);
        let strips = (
            self.system.values.par_chunks_mut(nodes),
            self.residuals.par_chunks_mut(nodes),
            self.steps.par_chunks_mut(own),
            self.moved.par_chunks_mut(own),
            tiles.degrees.par_chunks(own),
            &self.norms,
        );
        let strips = strips.into_par_iter().enumerate().with_max_len(1);
        let (parts, costs): (Vec<Totals>, Vec<f64>) = strips
            .map(
                |(index, (values, residuals, steps, moved, degrees, &norm))| {
                    for (steps, moved) in steps.iter_mut().zip(&mut *moved).filter(|tile| *tile.1) {
                        (*steps, *moved) = ([0.0; TILE], false);
                    }
                    if norm <= threshold * (NODE_COST * GROUP) as f64 {
                        return Default::default();
                    }
                    let strip = StripPush {
                        links: tiles.strip(index),
                        degrees,
                        damping,
                        threshold,
                    };
                    vectorised(
                        #[inline(always)]
                        || strip.push(values, residuals, steps, moved),
                    )
                },
            )
            .collect();
        let moved = Totals::combine(&parts);
        self.totals.total += moved.total;
        self.totals.lhs += moved.lhs;
        self.totals.max_delta = moved.max_delta;
        costs.iter().sum()
    }

    /// Sends the steps along the links between strips, and scales the right-hand side to total `lhs`.
    fn send_far(&mut self) {
        let (tiles, damping, b) = (self.tiles, self.damping, &self.system.b);
        let factor = (self.totals.lhs - self.totals.rhs) / self.rhs;
        let steps = |tile: usize| self.moved[tile].then(|| &self.steps[tile]);
        let strips = self.residuals[..tiles.len()].par_chunks_mut(tiles.strip_len());
        let strips = strips.zip(&mut self.norms).enumerate().with_max_len(1);
        strips.for_each(|(index, (residuals, norm))| {
            let first = index * tiles.strip_len();
            let own = &self.moved[first / TILE..][..residuals.len().div_ceil(TILE)];
            vectorised(
                #[inline(always)]
                || {
                    let has_arrived = tiles.strip(index).send_far(steps, damping, residuals);
                    if has_arrived
                        || own.contains(&true)
                        || b.reaches(first..first + residuals.len())
                    {
                        *norm = 0.0;
                        for (index, piece) in residuals.chunks_mut(PIECE).enumerate() {
                            b.add_to(piece, first + index * PIECE, factor);
                            *norm += norm_of(piece);
                        }
                    }
                },
            );
        });
        self.totals.rhs = self.totals.lhs;
        self.totals.residual = self.norms.iter().sum();
    }
}

/// What a pass reads in one strip.
struct StripPush<'a> {
    links: Strip<'a>,
    degrees: &'a [Degrees],
    damping: f64,
    threshold: f64,
}

impl StripPush<'_> {
    /// Returns what it added to the totals, and its cost.
    #[inline(always)]
    fn push(
        &self,
        values: &mut [f64],
        residuals: &mut [f64],
        steps: &mut [[f32; TILE]],
        moved: &mut [bool],
    ) -> (Totals, f64) {
        let d = self.damping;
        let (mut moves, mut costs) = (Moves::default(), 0.0);
        let tiles = values.as_chunks_mut::<TILE>().0.iter_mut().zip(steps);
        for (tile, ((values, steps), degrees)) in tiles.zip(self.degrees).enumerate() {
            let links = self.links.groups(tile);
            for group in 0..GROUPS_PER_TILE {
                let cost = f64::from(links.entry_count(group)) + (NODE_COST * GROUP) as f64;
                let least = self.threshold * cost;
                // A group's nodes move at once. If they link to each other, a second push is often worth it.
                for _ in 0..2 {
                    let own = &mut residuals.as_chunks_mut().0[tile * GROUPS_PER_TILE + group];
                    if add_lanes(own.map(f64::abs)) <= least {
                        break;
                    }
                    let steps = &mut steps.as_chunks_mut().0[group];
                    let out: &[u32; GROUP] = &degrees.links.as_chunks().0[group];
                    let looped: &[f32; GROUP] = &degrees.looped.as_chunks().0[group];
                    let step = next_step(d, own, out, looped, steps);
                    let values: &mut [f64; GROUP] = &mut values.as_chunks_mut().0[group];
                    let gain = moves.add(step, out);
                    *values = from_fn(|at| values[at] + gain[at]);
                    *own = from_fn(|at| own[at] - gain[at]);
                    links.send(group, step.map(|step| d * step), residuals);
                    (moved[tile], costs) = (true, costs + cost);
                }
            }
        }
        let total = add_lanes(moves.total);
        let added = Totals {
            total,
            lhs: total - d * add_lanes(moves.sent),
            max_delta: moves.largest.into_iter().fold(0.0, larger),
            ..Totals::default()
        };
        (added, costs)
    }
}

/// How far the shares of a group must move to clear its `residuals`. It is added to `steps`, and rounded so that
/// the sum is exact. A node's links to itself are solved for, not iterated.
#[inline(always)]
fn next_step(
    d: f64,
    residuals: &[f64; GROUP],
    links: &[u32; GROUP],
    looped: &[f32; GROUP],
    steps: &mut [f32; GROUP],
) -> [f64; GROUP] {
    let before = *steps;
    for at in 0..GROUP {
        let divisor = links[at].max(1) as f32;
        let diagonal = divisor - looped[at] + (1.0 - d) as f32 * looped[at];
        steps[at] += residuals[at] as f32 / diagonal;
    }
    from_fn(|at| f64::from(steps[at]) - f64::from(before[at]))
}

/// Sums over the moves of `y`, for each place in a group.
#[derive(Default)]
struct Moves {
    total: [f64; GROUP],
    /// The part at nodes with out-links.
    sent: [f64; GROUP],
    largest: [f64; GROUP],
}

impl Moves {
    /// Takes a step of the shares of nodes with so many `links`, and returns the move of `y`.
    #[inline(always)]
    fn add(&mut self, step: [f64; GROUP], links: &[u32; GROUP]) -> [f64; GROUP] {
        let links = links.map(f64::from);
        let gain: [f64; GROUP] = from_fn(|at| step[at] * larger(links[at], 1.0));
        for at in 0..GROUP {
            self.total[at] += gain[at];
            self.sent[at] += step[at] * links[at];
            self.largest[at] = larger(gain[at].abs(), self.largest[at]);
        }
        gain
    }
}

#[inline(always)]
fn add_lanes([a, b, c, d, e, f, g, h]: [f64; GROUP]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
fn norm_of(vector: &[f64]) -> f64 {
    let (chunks, rest) = vector.as_chunks::<16>();
    let mut sums = [0.0; 16];
    for chunk in chunks {
        sums = from_fn(|lane| sums[lane] + chunk[lane].abs());
    }
    sums.iter().chain(rest).map(|value| value.abs()).sum()
}
