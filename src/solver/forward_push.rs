//! Forward push on `y = b + d M y` for the linking nodes of a whole graph. It works only where the residual is large.
//!
//! One thread works on a strip at a time. A pass pushes along the links within each strip immediately, and along the
//! links between strips afterwards, so the result does not depend on the timing of the threads. All systems of a batch
//! take their passes together, so links that are on disk are read once for all of them.
//!
//! The residual is updated step by step and gathers rounding errors, so it gives only an estimate of the error. A
//! push moves exactly the residual, because over-relaxation diverges.

use anyhow::Result;
use rayon::prelude::*;

use super::gauss_seidel::larger;
use super::power::ROUNDING;
use super::right_hand_side::System;
use super::rounds::{Next, Rounds};
use super::strip_push::{FarPush, NODE_COST, NearPush, norm_of, push_far, push_near};
use super::totals::Totals;
use crate::graph::sum::parallel_sum;
use crate::graph::tiles::{Shares, TILE_NODES, Targets, Tiles, by_strip};
use crate::testing;

/// A group is pushed if its residual per unit of cost is above this share of the whole graph's residual per unit of
/// cost.
const THRESHOLD: f64 = 0.5;

/// If the total of `y` falls below this share of its peak, the pushes have erased the start values.
const ERASED_SHARE: f64 = 1e-3;

/// What forward push does when it finds itself slow.
#[derive(Clone, Copy, PartialEq)]
pub enum WhenSlow {
    GiveWay,
    /// No faster method fits in memory.
    GoOn,
}

/// Pushes in every system until `rounds` asks for the certificate.
pub fn solve(
    tiles: &Tiles,
    systems: &mut [System],
    rounds: &mut Rounds,
    when_slow: WhenSlow,
) -> Result<()> {
    testing::reached("forward push");
    if tiles.linking_strips().len() > 1 {
        testing::reached("forward push over several strips");
    }
    let (damping, tolerance) = (rounds.pace.damping, rounds.pace.tolerance);
    let mut pushes = start(tiles, damping, systems)?;
    loop {
        let is_open = |push: &&mut ForwardPush| {
            push.rhs > 0.0
                && (push.totals.total == 0.0 || push.totals().error(damping) > tolerance / 2.0)
        };
        let work = pass(
            tiles,
            &mut pushes.iter_mut().filter(is_open).collect::<Vec<_>>(),
        )?;
        let totals: Vec<Totals> = pushes.iter().map(ForwardPush::totals).collect();
        let next = rounds.after_pass(&totals, work);
        if next == Next::Certify || rounds.pace.has_stalled && when_slow == WhenSlow::GiveWay {
            break;
        }
    }
    pushes.into_par_iter().for_each(ForwardPush::finish);
    Ok(())
}

/// Starts each system from its values, if it has any.
fn start<'a>(
    tiles: &'a Tiles,
    damping: f64,
    systems: &'a mut [System],
) -> Result<Vec<ForwardPush<'a>>> {
    let scaled_start = |system: &mut System| {
        let has_start = system.values.iter().any(|&value| value != 0.0);
        (has_start && system.b.total(tiles.linking()) > 0.0).then(|| {
            let (mut values, largest) = system.take_start(tiles.linking());
            values.par_iter_mut().for_each(|value| *value /= largest);
            values
        })
    };
    let starts: Vec<Option<Vec<f64>>> = systems.iter_mut().map(scaled_start).collect();
    let shares = starts
        .iter()
        .flatten()
        .map(|values| Shares::of(tiles, values));
    let mut inflows = tiles
        .inflows(shares.collect(), Targets::Linking)?
        .into_iter();
    let mut pushes = Vec::new();
    for (system, start) in systems.iter_mut().zip(starts) {
        let mut push = ForwardPush::new(tiles, damping, system);
        match start.and_then(|values| Some((values, inflows.next()?))) {
            Some((values, inflow)) => push.start_from_values(values, inflow),
            None => push.start_from_zero(),
        }
        pushes.push(push);
    }
    let reached = pushes.iter_mut().filter(|push| push.rhs > 0.0);
    send_far(tiles, &mut reached.collect::<Vec<_>>())?;
    Ok(pushes)
}

/// Pushes each group whose residual is large enough. Returns the cost, where 1 is the cost of a sweep.
fn pass(tiles: &Tiles, pushes: &mut [&mut ForwardPush]) -> Result<f64> {
    let mut cost = send_near(tiles, pushes)?;
    for push in &mut *pushes {
        push.peak_total = push.peak_total.max(push.totals.total);
        // Poor start values can be pushed away before `b` replaces them. Since `b` is then scaled to what is left of
        // `y`, the whole system would shrink into the rounding errors of the start.
        if push.totals.total < ERASED_SHARE * push.peak_total {
            testing::reached("forward push drops its start");
            push.start_from_zero();
            send_far(tiles, &mut [push])?;
            cost += send_near(tiles, &mut [push])?;
        }
        push.power_error *= push.damping;
    }
    send_far(tiles, pushes)?;
    let [_, near] = tiles.entry_counts();
    Ok(cost / (near + NODE_COST * tiles.linking()).max(1) as f64)
}

/// Pushes along the links within each strip, and returns the largest cost that this had in any system.
fn send_near(tiles: &Tiles, pushes: &mut [&mut ForwardPush]) -> Result<f64> {
    let strips = tiles.linking_strips();
    let mut parts = by_strip(
        strips.len(),
        pushes.iter_mut().map(|push| push.near_parts()),
    );
    let work = parts.par_iter_mut().zip(strips).with_max_len(1);
    work.try_for_each(|(parts, strip)| push_near(strip, parts))?;
    let outcome = |system: usize| {
        let (moves, costs): (Vec<Totals>, Vec<f64>) =
            parts.iter().map(|parts| parts[system].outcome()).unzip();
        (Totals::combine(&moves), costs.iter().sum::<f64>())
    };
    let systems = 0..parts.first().map_or(0, Vec::len);
    let outcomes: Vec<(Totals, f64)> = systems.map(outcome).collect();
    for (push, (moved, _)) in pushes.iter_mut().zip(&outcomes) {
        push.totals.total += moved.total;
        push.totals.lhs += moved.lhs;
        push.totals.max_delta = moved.max_delta;
    }
    Ok(outcomes.iter().map(|&(_, cost)| cost).fold(0.0, f64::max))
}

/// Sends the steps along the links between strips, and scales each right-hand side as [`ForwardPush::next_rhs`] says.
fn send_far(tiles: &Tiles, pushes: &mut [&mut ForwardPush]) -> Result<()> {
    let strips = tiles.linking_strips();
    let parts = by_strip(strips.len(), pushes.iter_mut().map(|push| push.far_parts()));
    let work = parts.into_par_iter().zip(strips).with_max_len(1);
    work.try_for_each(|(mut parts, strip)| push_far(strip, &mut parts))?;
    for push in pushes {
        push.totals.rhs = push.next_rhs();
        push.totals.residual = push.norms.iter().sum();
    }
    Ok(())
}

struct ForwardPush<'a> {
    tiles: &'a Tiles,
    damping: f64,
    /// The values of the system are `y`, padded to the end of the last tile.
    system: &'a mut System,
    residuals: Vec<f64>,
    /// How far this pass has moved the share of each node. As `f32` these steps take half as much cache. That costs no
    /// accuracy, since `y` moves by exactly these steps and the remainder stays in the residual.
    steps: Shares<f32>,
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
    fn new(tiles: &'a Tiles, damping: f64, system: &'a mut System) -> Self {
        Self {
            tiles,
            damping,
            rhs: system.b.total(tiles.linking()),
            system,
            residuals: Vec::new(),
            steps: Shares::zeros(tiles),
            norms: vec![0.0; tiles.linking_strips().len()],
            totals: Totals::default(),
            power_error: 4.0 / (1.0 - damping),
            peak_total: 0.0,
        }
    }

    fn padded_len(&self) -> usize {
        self.tiles.degrees.len() * TILE_NODES
    }

    /// [`send_far`] must follow, to put `b` into the residual.
    fn start_from_zero(&mut self) {
        (self.system.values, self.residuals) = Default::default();
        self.system.values = vec![0.0; self.padded_len()];
        self.residuals = vec![0.0; self.padded_len()];
        self.steps = Shares::zeros(self.tiles);
        self.norms.fill(0.0);
        (self.totals, self.peak_total) = (Totals::default(), 0.0);
    }

    /// `inflow` is `M values`. [`send_far`] must follow, to put `b` into the residual.
    fn start_from_values(&mut self, mut values: Vec<f64>, inflow: Vec<f64>) {
        let (mut residuals, damping) = (inflow, self.damping);
        (residuals.par_iter_mut().zip(&values)).for_each(|(r, y)| *r = damping * *r - y);
        self.totals.total = parallel_sum(&values);
        self.totals.lhs = -parallel_sum(&residuals);
        self.peak_total = self.totals.total;
        // `send_far` measures only the strips that change, and a strip may have a residual from the start values alone.
        let strips = residuals.par_chunks(self.tiles.strip_len());
        self.norms = strips.map(norm_of).collect();
        for vector in [&mut values, &mut residuals] {
            vector.reserve_exact(self.padded_len() - vector.len());
            vector.resize(self.padded_len(), 0.0);
        }
        (self.system.values, self.residuals) = (values, residuals);
    }

    /// The total to which the right-hand side is scaled next: that of the left-hand side, which makes the residual
    /// total zero. While `y` is zero, it is the total of `b`.
    fn next_rhs(&self) -> f64 {
        if self.totals.total == 0.0 {
            self.rhs
        } else {
            self.totals.lhs
        }
    }

    /// The factor that brings `y` to the scale of `b`.
    fn back(&self) -> f64 {
        // If no rank reaches a linking node, zero is the exact solution.
        if self.rhs == 0.0 {
            0.0
        } else {
            self.rhs / self.totals.lhs
        }
    }

    /// The totals of `y`, on the scale of `b`.
    fn totals(&self) -> Totals {
        let (totals, back) = (self.totals, self.back());
        Totals {
            rhs: self.rhs,
            lhs: self.rhs,
            total: totals.total * back,
            residual: (totals.residual + ROUNDING * totals.total) * back,
            max_delta: totals.max_delta * back,
        }
    }

    /// Leaves `y` in the system, on the scale of `b`.
    fn finish(self) {
        let back = self.back();
        self.system.values.truncate(self.tiles.linking());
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
        let cost = far + near + (NODE_COST * self.tiles.linking()) as f64;
        THRESHOLD * near / (near + far).max(1.0) * self.totals.residual / cost
    }

    /// This system's part in the near pushes of each strip.
    fn near_parts(&mut self) -> impl Iterator<Item = NearPush<'_>> {
        let (damping, threshold) = (self.damping, self.threshold());
        let (nodes, own_tiles) = (self.tiles.strip_len(), self.tiles.strip_len() / TILE_NODES);
        let vectors = (self.system.values.chunks_mut(nodes)).zip(self.residuals.chunks_mut(nodes));
        let steps = (self.steps.tiles.chunks_mut(own_tiles))
            .zip(self.steps.is_active.chunks_mut(own_tiles));
        let strips = vectors
            .zip(steps)
            .zip(self.tiles.degrees.chunks(own_tiles).zip(&self.norms));
        strips.map(
            move |(((values, residuals), (steps, has_moved)), (degrees, &norm))| NearPush {
                values,
                residuals,
                steps,
                has_moved,
                degrees,
                norm,
                damping,
                threshold,
                moves: Default::default(),
            },
        )
    }

    /// This system's part in the far pushes into each strip.
    fn far_parts(&mut self) -> impl Iterator<Item = FarPush<'_>> {
        let b_factor = (self.next_rhs() - self.totals.rhs) / self.rhs;
        let (steps, b, damping) = (&self.steps, &self.system.b, self.damping);
        let strips = self.residuals[..self.tiles.linking()].chunks_mut(self.tiles.strip_len());
        strips
            .zip(&mut self.norms)
            .map(move |(residuals, norm)| FarPush {
                residuals,
                norm,
                steps,
                b,
                b_factor,
                damping,
                has_received: false,
            })
    }
}
