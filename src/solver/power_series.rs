//! The method of last resort: the power method on `y = b + d M y`, which converges on every graph.
//!
//! With `r` the residual of a start `y`, the solution is `y + r + (d M) r + (d M)^2 r + ...`. The terms are the moves of
//! the power method, and each is the residual of the sum before it. No column of `M` totals more than 1, so each term
//! is at most `d` times as large as the last.
//!
//! The terms are added up apart from `y`. Repeating `y <- b + d M y` instead would round `y` in every step, and on a
//! periodic graph those errors can circle for ever, above a tight tolerance.

use rayon::prelude::*;

use super::gauss_seidel::larger;
use super::right_hand_side::{RightHandSide, System};
use super::rounds::{Next, Rounds};
use super::totals::Totals;
use crate::graph::sum::{parallel_sum, sum};
use crate::graph::tiles::Tiles;
use crate::testing;

/// Adds terms to every system until `rounds` asks for the certificate.
pub fn solve(tiles: &Tiles, damping: f64, systems: &mut [System], rounds: &mut Rounds) {
    testing::reached("power series");
    let start = |system: &mut System| Series::new(tiles, damping, system);
    let mut all_series: Vec<Series> = systems.iter_mut().map(start).collect();
    loop {
        let add_term = |series: &mut Series| series.add_term(tiles, damping);
        let totals: Vec<Totals> = all_series.iter_mut().map(add_term).collect();
        if rounds.after_pass(&totals, 1.0) == Next::Certify {
            break;
        }
    }
    for (system, series) in systems.iter_mut().zip(all_series) {
        let values = system.values.par_iter_mut().zip(series.correction);
        values.for_each(|(value, correction)| *value = larger(*value + correction, 0.0));
    }
}

struct Series {
    /// The totals of `b` and of the start.
    rhs: f64,
    start_total: f64,
    /// The sum of the terms so far.
    correction: Vec<f64>,
    next_term: Vec<f64>,
}

impl Series {
    /// Brings the system's start to the scale of `b`, or replaces it by zero if zero has the smaller residual.
    fn new(tiles: &Tiles, damping: f64, system: &mut System) -> Self {
        let nodes = tiles.len();
        let rhs = system.b.total(nodes);
        let (start, largest) = system.take_start(nodes);
        let mut start: Vec<f64> = start.into_par_iter().map(|value| value / largest).collect();
        let linking_total = parallel_sum(&start) - tiles.dangling_total(&start);
        let scale = rhs / (parallel_sum(&start) - damping * linking_total);
        start.par_iter_mut().for_each(|value| *value *= scale);

        let mut next_term = residual(tiles, damping, &system.b, &start);
        let is_useful = norm(&next_term) <= rhs;
        if !is_useful {
            (start, next_term) = (vec![0.0; nodes], system.b.dense(nodes));
        }
        let start_total = parallel_sum(&start);
        system.values = start;
        Self {
            rhs,
            start_total,
            correction: vec![0.0; nodes],
            next_term,
        }
    }

    /// Returns the totals of the start plus the correction.
    fn add_term(&mut self, tiles: &Tiles, damping: f64) -> Totals {
        let pairs = self.correction.par_iter_mut().zip(&self.next_term);
        pairs.for_each(|(correction, term)| *correction += term);
        let max_delta = (self.next_term.iter()).fold(0.0, |max, term| larger(term.abs(), max));
        self.next_term = tiles.inflow(&self.next_term);
        (self.next_term.par_iter_mut()).for_each(|term| *term *= damping);
        Totals {
            rhs: self.rhs,
            lhs: self.rhs - parallel_sum(&self.next_term),
            total: self.start_total + parallel_sum(&self.correction),
            residual: norm(&self.next_term),
            max_delta,
        }
    }
}

/// `b + d M y - y`, where `y` is `values`.
fn residual(tiles: &Tiles, damping: f64, b: &RightHandSide, values: &[f64]) -> Vec<f64> {
    let mut residual = tiles.inflow(values);
    let pairs = residual.par_iter_mut().zip(values);
    pairs.for_each(|(inflow, value)| *inflow = damping * *inflow - value);
    b.add_to(&mut residual, 0, 1.0);
    residual
}

fn norm(vector: &[f64]) -> f64 {
    sum(vector.iter().map(|value| value.abs()))
}
