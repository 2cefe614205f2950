//! The method of last resort: the power method on `y = b + d M y`, which converges on every graph.
//!
//! With `r` the residual of a start `y`, the solution is `y + r + (d M) r + (d M)^2 r + ...`. The terms are the moves of
//! the power method, and each is the residual of the sum before it. No column of `M` totals more than 1, so each term
//! is at most `d` times as large as the last.
//!
//! The terms are added up apart from `y`. Repeating `y <- b + d M y` instead would round `y` in every step, and on a
//! periodic graph those errors can circle for ever, above a tight tolerance.

use anyhow::Result;
use rayon::prelude::*;

use super::gauss_seidel::larger;
use super::right_hand_side::System;
use super::rounds::{Next, Rounds};
use super::totals::Totals;
use crate::graph::sum::{parallel_sum, sum};
use crate::graph::tiles::{Shares, Targets, Tiles};
use crate::testing;

/// Adds terms to every system until `rounds` asks for the certificate.
pub fn solve(
    tiles: &Tiles,
    damping: f64,
    systems: &mut [System],
    rounds: &mut Rounds,
) -> Result<()> {
    testing::reached("power series");
    let starts = systems.iter_mut().map(|system| {
        scale_start(tiles, damping, system);
        Shares::of(tiles, &system.values)
    });
    let inflows = tiles.inflows(starts.collect(), Targets::Linking)?;
    let start = |(system, inflow)| Series::new(damping, system, inflow);
    let mut all_series: Vec<Series> = systems.iter_mut().zip(inflows).map(start).collect();
    loop {
        let terms = all_series.iter_mut().map(|series| series.add_term(tiles));
        let inflows = tiles.inflows(terms.collect(), Targets::Linking)?;
        let next_term = |(series, inflow): (&mut Series, _)| series.set_next_term(damping, inflow);
        let totals: Vec<Totals> = all_series.iter_mut().zip(inflows).map(next_term).collect();
        if rounds.after_pass(&totals, 1.0) == Next::Certify {
            break;
        }
    }
    for (system, series) in systems.iter_mut().zip(all_series) {
        let values = system.values.par_iter_mut().zip(series.correction);
        values.for_each(|(value, correction)| *value = larger(*value + correction, 0.0));
    }
    Ok(())
}

/// Brings the system's start to the scale of `b`.
fn scale_start(tiles: &Tiles, damping: f64, system: &mut System) {
    let (mut start, largest) = system.take_start(tiles.linking());
    start.par_iter_mut().for_each(|value| *value /= largest);
    let lhs = parallel_sum(&start) - damping * tiles.flow_to_linking(&start);
    if lhs > 0.0 {
        let scale = system.b.total(tiles.linking()) / lhs;
        start.par_iter_mut().for_each(|value| *value *= scale);
    }
    system.values = start;
}

struct Series {
    /// The totals of `b` and of the start.
    rhs: f64,
    start_total: f64,
    /// The sum of the terms so far.
    correction: Vec<f64>,
    next_term: Vec<f64>,
    /// The largest entry of the last term that was added.
    max_delta: f64,
}

impl Series {
    /// `inflow` is `M y` for the system's start `y`. The start is replaced by zero if zero has the smaller residual.
    fn new(damping: f64, system: &mut System, inflow: Vec<f64>) -> Self {
        let (nodes, mut residual) = (inflow.len(), inflow);
        let pairs = residual.par_iter_mut().zip(&system.values);
        pairs.for_each(|(inflow, value)| *inflow = damping * *inflow - value);
        system.b.add_to(&mut residual, 0, 1.0);
        let rhs = system.b.total(nodes);
        let is_useful = norm(&residual) <= rhs;
        if !is_useful {
            system.values.fill(0.0);
            residual = system.b.dense(nodes);
        }
        Self {
            rhs,
            start_total: parallel_sum(&system.values),
            correction: vec![0.0; nodes],
            next_term: residual,
            max_delta: 0.0,
        }
    }

    /// Adds the next term to the correction, and returns that term's shares.
    fn add_term(&mut self, tiles: &Tiles) -> Shares<f64> {
        let term = std::mem::take(&mut self.next_term);
        let pairs = self.correction.par_iter_mut().zip(&term);
        pairs.for_each(|(correction, term)| *correction += term);
        self.max_delta = (term.iter()).fold(0.0, |max, term| larger(term.abs(), max));
        Shares::of(tiles, &term)
    }

    /// Takes the `inflow` from the last term. Returns the totals of the start plus the correction.
    fn set_next_term(&mut self, damping: f64, inflow: Vec<f64>) -> Totals {
        self.next_term = inflow;
        (self.next_term.par_iter_mut()).for_each(|term| *term *= damping);
        Totals {
            rhs: self.rhs,
            lhs: self.rhs - parallel_sum(&self.next_term),
            total: self.start_total + parallel_sum(&self.correction),
            residual: norm(&self.next_term),
            max_delta: self.max_delta,
        }
    }
}

fn norm(vector: &[f64]) -> f64 {
    sum(vector.iter().map(|value| value.abs()))
}
