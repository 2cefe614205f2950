//! Anderson acceleration: the weights with which recent rounds are mixed to start the next one.

use serde::{Deserialize, Serialize};

use super::certificate::{check_block_sums, check_sums};
use super::power::{ROUNDING, least_tolerance};
use super::totals::Totals;
use crate::graph::sum::Sum;
use crate::testing;

/// The number of recent rounds that are mixed.
pub const DEPTH: usize = 8;

/// This is added to the diagonal, to keep the equations solvable when the moves are nearly linearly dependent.
const RIDGE: f64 = 1e-12;

/// The sums of one query in one round. The sums of the blocks add up to those of the graph.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sums {
    pub totals: Totals,
    /// The inner products of this round's move with itself, with the move of the round before, and so on.
    pub inner_products: Vec<f64>,
}

/// Adds up the blocks' [`Sums`] one at a time, without losing digits.
#[derive(Default)]
pub struct SumsAdder {
    totals: [Sum; 4],
    max_delta: f64,
    inner_products: Vec<f64>,
}

impl SumsAdder {
    pub fn add(
        &mut self,
        Sums {
            totals,
            inner_products,
        }: &Sums,
    ) {
        // One block's negative sum must not cancel out against the others. NaN makes the certificate reject the round.
        if check_block_sums(totals).is_err() {
            self.totals[0] += f64::NAN;
        }
        let terms = [totals.rhs, totals.lhs, totals.total, totals.residual];
        (self.totals.iter_mut().zip(terms)).for_each(|(sum, term)| *sum += term);
        self.max_delta = self.max_delta.max(totals.max_delta);
        self.inner_products.resize(inner_products.len(), 0.0);
        (self.inner_products.iter_mut().zip(inner_products)).for_each(|(sum, term)| *sum += term);
    }

    pub fn finish(self) -> Sums {
        let [rhs, lhs, total, residual] = self.totals.map(Sum::value);
        let totals = Totals {
            rhs,
            lhs,
            total,
            residual,
            max_delta: self.max_delta,
        };
        Sums {
            totals,
            inner_products: self.inner_products,
        }
    }
}

/// The inner product of two rounds' moves.
pub fn inner_product(a: &[f32], b: &[f32]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(&a, &b)| f64::from(a) * f64::from(b))
        .sum()
}

/// The weight of start values, or of a first round, which lacks all the rank that flows between blocks. Such values
/// may be on any scale, and the weight brings them to the scale on which the residual totals zero. Values that the
/// certificate rejects get the weight zero.
pub fn start_weight(totals: &Totals) -> f64 {
    let scale = totals.rhs / totals.lhs;
    if check_sums(totals).is_ok() && scale.is_finite() {
        scale
    } else {
        0.0
    }
}

/// The weight of each of `rounds`, which are consecutive and oldest first.
///
/// An unmixed round shrinks the residual by at least `damping`. So when the last round gained less
/// than half as much, the next is an unmixed one from the best so far, and a run takes at worst twice
/// the rounds. The margin matters: on a closed cycle an unmixed round gains exactly `damping`.
///
/// While the certificate rejects any of the rounds, none are mixed. If it rejects all, every weight is zero, so the next
/// round starts again from the teleport vector.
pub fn weights(rounds: &[&Sums], damping: f64, tolerance: f64) -> Vec<f64> {
    let count = rounds.len();
    let norm = |round: usize| rounds[round].totals.residual;
    let is_sound = |round: &usize| check_sums(&rounds[*round].totals).is_ok();
    let sound_rounds = (0..count).filter(is_sound);
    let best = sound_rounds.min_by(|&a, &b| norm(a).total_cmp(&norm(b)));
    let unmixed = || {
        (0..count)
            .map(|round| f64::from(Some(round) == best))
            .collect()
    };
    if !(0..count).all(|round| is_sound(&round)) {
        testing::reached("a round of blocks is rejected");
        return unmixed();
    }
    let last = count - 1;
    let error = rounds[last].totals.error(damping);
    // A query that has converged and only waits for slower queries is not mixed, so that it stays converged.
    let is_converged = damping * error + ROUNDING <= tolerance;
    if is_converged || (0..last).any(|earlier| norm(last) > damping.sqrt() * norm(earlier)) {
        return unmixed();
    }
    // The weights multiply rounding errors too, which must stay well below the error that is left.
    let max_weight = error / least_tolerance(damping) / 4.0;
    // The error bound counts `sum(r)` as much as `|r|`, so the norm that is minimised does too.
    let emphasis = rounds[last].inner_products[0] / norm(last).powi(2);
    let sum = |round: usize| rounds[round].totals.rhs - rounds[round].totals.lhs;
    let product = |(i, j): (usize, usize)| {
        rounds[i.max(j)].inner_products[i.abs_diff(j)] + emphasis * sum(i) * sum(j)
    };
    let inner_products: Vec<f64> = (0..count * count)
        .map(|at| product((at / count, at % count)))
        .collect();
    (0..count - 1)
        .map(|oldest| least_squares(&inner_products, count, oldest))
        .find(|weights| weights.iter().map(|weight| weight.abs()).sum::<f64>() <= max_weight)
        .unwrap_or_else(unmixed)
}

/// Solves `inner_products * a = 1` over the rounds from `oldest` on, and scales `a` to total 1. A singular
/// system gives weights that are not finite.
fn least_squares(inner_products: &[f64], count: usize, oldest: usize) -> Vec<f64> {
    let size = count - oldest;
    let dot = |i: usize, j: usize| inner_products[(oldest + i) * count + oldest + j];
    let norms: Vec<f64> = (0..size).map(|i| dot(i, i).sqrt()).collect();
    let equation = |i: usize| {
        let cosine = |j: usize| dot(i, j) / norms[i] / norms[j] + if i == j { RIDGE } else { 0.0 };
        (0..size).map(cosine).chain([1.0 / norms[i]]).collect()
    };
    let mut rows: Vec<Vec<f64>> = (0..size).map(equation).collect();
    // The matrix is positive definite, so Gauss-Jordan needs no pivoting.
    for pivot in 0..size {
        let pivot_row = rows[pivot].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|&(i, _)| i != pivot) {
            let factor = row[pivot] / pivot_row[pivot];
            row.iter_mut()
                .zip(&pivot_row)
                .for_each(|(value, above)| *value -= factor * above);
        }
    }
    let solution = (0..size).map(|i| rows[i][size] / rows[i][i] / norms[i]);
    let total: f64 = solution.clone().sum();
    let unused = std::iter::repeat_n(0.0, oldest);
    unused.chain(solution.map(|value| value / total)).collect()
}
