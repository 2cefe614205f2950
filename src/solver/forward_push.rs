//! Forward push on `y = b + d M y` for a whole graph. It works only where the residual is large.
//!
//! One thread works on a strip at a time. A pass pushes along the links within each strip immediately, and along the
//! links between strips afterwards, so the result does not depend on the timing of the threads.
//!
//! The residual is updated step by step and gathers rounding errors, so it gives only an estimate of the error. A
//! push moves exactly the residual, because over-relaxation diverges.

use std::array::from_fn;

use rayon::prelude::*;

use super::gauss_seidel::larger;
use super::power::ROUNDING;
use super::right_hand_side::System;
use super::rounds::{Next, Rounds};
use super::totals::Totals;
use crate::graph::sum::parallel_sum;
use crate::graph::tiles::{Degrees, GROUP_NODES, GROUPS_PER_TILE, Strip, TILE_NODES, Tiles};
use crate::simd::vectorised;
use crate::testing;

/// The cost of pushing a node, apart from its links. Sending rank along one entry costs 1.
const NODE_COST: usize = 3;
/// A group is pushed if its residual per unit of cost is above this share of the whole graph's residual per unit of
/// cost.
const THRESHOLD: f64 = 0.5;
/// This many residuals stay in the L1 cache between two loops over them.
const CACHED_RESIDUALS: usize = 2048;

/// If the total of `y` falls below this share of its peak, the pushes have erased the start values.
const ERASED_SHARE: f64 = 1e-3;

/// Pushes in every system until `rounds` asks for the certificate, or finds the pushes too slow.
pub fn solve(tiles: &Tiles, systems: &mut [System], rounds: &mut Rounds) {
    testing::reached("forward push");
    if tiles.len() > tiles.strip_len() {
        testing::reached("forward push over several strips");
    }
    let (damping, tolerance) = (rounds.pace.damping, rounds.pace.tolerance);
    let start = |system| ForwardPush::new(tiles, damping, system);
    let mut pushes: Vec<_> = systems.par_iter_mut().map(start).collect();
    let mut is_open = vec![true; pushes.len()];
    loop {
        let all = pushes.par_iter_mut().zip(&is_open).with_max_len(1);
        let work = all.map(|(push, &is_open)| if is_open { push.pass() } else { 0.0 });
        let work = work.reduce(|| 0.0, f64::max);
        let totals: Vec<Totals> = pushes.iter().map(ForwardPush::totals).collect();
        if rounds.after_pass(&totals, work) == Next::Certify || rounds.pace.has_stalled {
            break;
        }
        for (is_open, totals) in is_open.iter_mut().zip(&totals) {
            *is_open = totals.error(damping) > tolerance / 2.0;
        }
    }
    pushes.into_par_iter().for_each(ForwardPush::finish);
}

struct ForwardPush<'a> {
    tiles: &'a Tiles,
    damping: f64,
    /// The values of the system are `y`, padded to the end of the last tile.
    system: &'a mut System,
    residuals: Vec<f64>,
    /// For each tile, how far this pass has moved the shares of its nodes. As `f32` these steps take half as much
    /// cache. That costs no accuracy, since `y` moves by exactly these steps and the remainder stays in the residual.
    steps: Vec<[f32; TILE_NODES]>,
    /// For each tile, whether any step is not zero.
    moved: Vec<bool>,
    /// For each strip, the norm of its residual.
    norms: Vec<f64>,
    /// The total of `b`.
    rhs: f64,
    /// The totals of `y`. The right-hand side that `y` solves for is `b`, scaled so that it totals `totals.rhs`.
    totals: Totals,
    /// The largest error that the power method could have after as many passes.
    power_error: f64,
    /// The largest total that `y` has had.
    peak_total: f64,
}

impl<'a> ForwardPush<'a> {
    /// Starts from the system's values, if it has any. Its right-hand side must not be zero.
    fn new(tiles: &'a Tiles, damping: f64, system: &'a mut System) -> Self {
        let (nodes, tile_count) = (tiles.len(), tiles.degrees.len());
        let has_start = system.values.iter().any(|&value| value != 0.0);
        let mut push = Self {
            tiles,
            damping,
            rhs: system.b.total(nodes),
            system,
            residuals: Vec::new(),
            steps: vec![[0.0; TILE_NODES]; tile_count],
            moved: vec![false; tile_count],
            norms: vec![0.0; nodes.div_ceil(tiles.strip_len())],
            totals: Totals::default(),
            power_error: 4.0 / (1.0 - damping),
            peak_total: 0.0,
        };
        if has_start {
            push.start_from_values();
        } else {
            push.start_from_zero();
        }
        push
    }

    fn start_from_zero(&mut self) {
        let padded_len = self.moved.len() * TILE_NODES;
        self.system.values = vec![0.0; padded_len];
        self.residuals = vec![0.0; padded_len];
        for tile in 0..self.moved.len() {
            if std::mem::take(&mut self.moved[tile]) {
                self.steps[tile] = [0.0; TILE_NODES];
            }
        }
        self.norms.fill(0.0);
        // Asking for a right-hand side of this total puts all of `b` into the residual.
        self.totals = Totals {
            lhs: self.rhs,
            ..Totals::default()
        };
        self.send_far();
        (self.totals.lhs, self.peak_total) = (0.0, 0.0);
    }

    fn start_from_values(&mut self) {
        let (nodes, damping) = (self.tiles.len(), self.damping);
        let (mut values, largest) = self.system.take_start(nodes);
        values.par_iter_mut().for_each(|value| *value /= largest);
        let mut residuals = self.tiles.inflow(&values);
        (residuals.par_iter_mut().zip(&values)).for_each(|(r, y)| *r = damping * *r - y);
        self.totals.total = parallel_sum(&values);
        self.totals.lhs = -parallel_sum(&residuals);
        self.peak_total = self.totals.total;
        // `send_far` measures only the strips that change, and a strip may have a residual from the start values alone.
        let strips = residuals.par_chunks(self.tiles.strip_len());
        self.norms = strips.map(norm_of).collect();
        let padded_len = self.moved.len() * TILE_NODES;
        for vector in [&mut values, &mut residuals] {
            vector.reserve_exact(padded_len - nodes);
            vector.resize(padded_len, 0.0);
        }
        (self.system.values, self.residuals) = (values, residuals);
        self.send_far();
    }

    /// The totals of `y`, on the scale of `b`.
    fn totals(&self) -> Totals {
        let (totals, back) = (self.totals, self.rhs / self.totals.lhs);
        Totals {
            rhs: self.rhs,
            lhs: self.rhs,
            total: totals.total * back,
            residual: (totals.residual + ROUNDING * totals.total) * back,
            max_delta: totals.max_delta * back,
        }
    }

    /// Pushes each group whose residual is large enough, and returns the cost, where 1 is the cost of a sweep.
    fn pass(&mut self) -> f64 {
        let [_, near] = self.tiles.entry_counts();
        let sweep_cost = (near + NODE_COST * self.tiles.len()) as f64;
        let mut work = self.push_near() / sweep_cost;
        self.peak_total = self.peak_total.max(self.totals.total);
        // Poor start values can be pushed away before `b` replaces them. Since `b` is then scaled to what is left of
        // `y`, the whole system would shrink into the rounding errors of the start.
        if self.totals.total < ERASED_SHARE * self.peak_total {
            testing::reached("forward push drops its start");
            self.start_from_zero();
            work += self.push_near() / sweep_cost;
        }
        self.send_far();
        self.power_error *= self.damping;
        work
    }

    /// Leaves `y` in the system, on the scale of `b`.
    fn finish(self) {
        let back = self.rhs / self.totals.lhs;
        self.system.values.truncate(self.tiles.len());
        (self.system.values.par_iter_mut()).for_each(|value| *value = larger(*value * back, 0.0));
    }

    /// The residual for each unit of cost above which a group is pushed.
    fn threshold(&self) -> f64 {
        // Pushing only some groups is not guaranteed to converge at the rate d. So if the error falls more slowly
        // than that, all groups are pushed.
        if self.totals.total > 0.0 && self.totals.error(self.damping) > self.power_error {
            return 0.0;
        }
        // Far links cost the same whichever groups are pushed. So the more of them there are, the less is saved by
        // skipping groups.
        let [far, near] = self.tiles.entry_counts().map(|count| count as f64);
        let cost = far + near + (NODE_COST * self.tiles.len()) as f64;
        THRESHOLD * near / (near + far).max(1.0) * self.totals.residual / cost
    }

    /// Pushes along the links within each strip, and returns the cost of the groups that were pushed.
    fn push_near(&mut self) -> f64 {
        let (tiles, damping, threshold) = (self.tiles, self.damping, self.threshold());
        let (nodes, own) = (tiles.strip_len(), tiles.strip_len() / TILE_NODES);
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
                        (*steps, *moved) = ([0.0; TILE_NODES], false);
                    }
                    if norm <= threshold * (NODE_COST * GROUP_NODES) as f64 {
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
            let own = &self.moved[first / TILE_NODES..][..residuals.len().div_ceil(TILE_NODES)];
            vectorised(
                #[inline(always)]
                || {
                    let has_arrived = tiles.strip(index).send_far(steps, damping, residuals);
                    if has_arrived
                        || own.contains(&true)
                        || b.reaches(first..first + residuals.len())
                    {
                        *norm = 0.0;
                        for (index, piece) in residuals.chunks_mut(CACHED_RESIDUALS).enumerate() {
                            b.add_to(piece, first + index * CACHED_RESIDUALS, factor);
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
    /// Pushes the groups of the strip. Returns what that adds to the totals, and what it cost.
    #[inline(always)]
    fn push(
        &self,
        values: &mut [f64],
        residuals: &mut [f64],
        steps: &mut [[f32; TILE_NODES]],
        moved: &mut [bool],
    ) -> (Totals, f64) {
        let d = self.damping;
        let (mut moves, mut costs) = (Moves::default(), 0.0);
        let tiles = values.as_chunks_mut::<TILE_NODES>().0.iter_mut().zip(steps);
        for (tile, ((values, steps), degrees)) in tiles.zip(self.degrees).enumerate() {
            let links = self.links.groups(tile);
            for group in 0..GROUPS_PER_TILE {
                let cost = f64::from(links.entry_count(group)) + (NODE_COST * GROUP_NODES) as f64;
                let least = self.threshold * cost;
                // A group's nodes move at once. If they link to each other, a second push is often worth it.
                for _ in 0..2 {
                    let own = &mut residuals.as_chunks_mut().0[tile * GROUPS_PER_TILE + group];
                    if add_lanes(own.map(f64::abs)) <= least {
                        break;
                    }
                    let steps = &mut steps.as_chunks_mut().0[group];
                    let out: &[u32; GROUP_NODES] = &degrees.links.as_chunks().0[group];
                    let looped: &[f32; GROUP_NODES] = &degrees.looped.as_chunks().0[group];
                    let step = next_step(d, own, out, looped, steps);
                    let values: &mut [f64; GROUP_NODES] = &mut values.as_chunks_mut().0[group];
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

/// Returns how far the shares of a group must move to clear its `residuals`, and adds that move to `steps`. The move
/// is rounded so that this addition is exact. Self-links are solved for directly, instead of being iterated.
#[inline(always)]
fn next_step(
    d: f64,
    residuals: &[f64; GROUP_NODES],
    links: &[u32; GROUP_NODES],
    looped: &[f32; GROUP_NODES],
    steps: &mut [f32; GROUP_NODES],
) -> [f64; GROUP_NODES] {
    let before = *steps;
    for at in 0..GROUP_NODES {
        let divisor = links[at].max(1) as f32;
        let diagonal = divisor - looped[at] + (1.0 - d) as f32 * looped[at];
        steps[at] += residuals[at] as f32 / diagonal;
    }
    from_fn(|at| f64::from(steps[at]) - f64::from(before[at]))
}

/// Sums over the moves of `y`, for each place in a group.
#[derive(Default)]
struct Moves {
    total: [f64; GROUP_NODES],
    /// The part of the moves that is at nodes with out-links.
    sent: [f64; GROUP_NODES],
    largest: [f64; GROUP_NODES],
}

impl Moves {
    /// Adds a `step` of the shares of a group whose nodes have these numbers of `links`, and returns the move of `y`.
    #[inline(always)]
    fn add(&mut self, step: [f64; GROUP_NODES], links: &[u32; GROUP_NODES]) -> [f64; GROUP_NODES] {
        let links = links.map(f64::from);
        let gain: [f64; GROUP_NODES] = from_fn(|at| step[at] * larger(links[at], 1.0));
        for at in 0..GROUP_NODES {
            self.total[at] += gain[at];
            self.sent[at] += step[at] * links[at];
            self.largest[at] = larger(gain[at].abs(), self.largest[at]);
        }
        gain
    }
}

#[inline(always)]
fn add_lanes([a, b, c, d, e, f, g, h]: [f64; GROUP_NODES]) -> f64 {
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
