//! BiCGStab (van der Vorst, 1992), a Krylov method for a linear system that need not be symmetric.

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::testing::Threshold;

/// The least cosine at which the minimal-residual step is taken as it is. Below it, that step would be
/// so short that the next coefficients lose their digits (Sleijpen and van der Vorst, 1995).
const LEAST_COSINE: f64 = 0.1;
/// The method gives up after this many steps without a smaller residual, or after half of all its steps if that is
/// more.
const PATIENCE: usize = 500;
/// Threads work on chunks of this fixed length, so that the number of threads changes no sum.
const CHUNK_VALUES: Threshold = Threshold::new("vector_chunk_values", 1 << 15);

#[derive(PartialEq)]
pub enum Outcome {
    /// The goal is reached, or the residual no longer falls.
    Ended,
    TooSlow,
}

/// The sum of `term` over pairs of entries.
fn sum_of(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
    let chunk = |(a, b): (&[f64], &[f64])| {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
        let sums = a.iter().zip(b).fold([0.0; 4], |sums, (a, b)| {
            std::array::from_fn(|at| sums[at] + term(a[at], b[at]))
        });
        let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b));
        sums.into_iter().chain(rest).sum()
    };
    let chunks = a
        .par_chunks(CHUNK_VALUES.get())
        .zip(b.par_chunks(CHUNK_VALUES.get()));
    chunks.map(chunk).collect::<Vec<f64>>().iter().sum()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, |a, b| a * b)
}

/// The weighted L1 norm.
pub fn norm(values: &[f64], weights: &[f64]) -> f64 {
    sum_of(values, weights, |value, weight| value.abs() * weight)
}

/// Replaces each of `values` by `new(value, other)`, where `other` is the matching entry of `others`.
fn update(values: &mut [f64], others: &[f64], new: impl Fn(f64, f64) -> f64 + Sync) {
    let chunks = values
        .par_chunks_mut(CHUNK_VALUES.get())
        .zip(others.par_chunks(CHUNK_VALUES.get()));
    chunks.for_each(|(values, others)| {
        (values.iter_mut().zip(others)).for_each(|(value, &other)| *value = new(*value, other))
    });
}

pub fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    update(sums, terms, |sum, term| sum + factor * term);
}

/// Solves `A x = residual` until the [`norm`] of the remaining residual is at most `goal` or stops falling, and
/// returns the best `x`. With a `pace`, the outcome is `TooSlow` once that many steps have not shrunk the residual
/// tenfold. `multiply` stores `A` times its first argument in its second. If `multiply` returns `None`, so does this
/// function.
pub fn solve(
    mut multiply: impl FnMut(&[f64], &mut [f64]) -> Option<()>,
    mut residual: Vec<f64>,
    weights: &[f64],
    goal: f64,
    pace: Option<usize>,
    seed: u64,
) -> Option<(Vec<f64>, Outcome)> {
    let norm = |values: &[f64]| norm(values, weights);
    let [mut x, mut best, mut product, mut second] =
        std::array::from_fn(|_| vec![0.0; residual.len()]);
    // The shadow residual is pseudo-random. The usual choice, the first residual, may be sparse and would then soon
    // be orthogonal to the later ones.
    let arbitrary = |at: usize| xxh3_64_with_seed(&at.to_le_bytes(), seed) as f64 / u64::MAX as f64;
    let (shadow, mut direction): (Vec<f64>, _) =
        ((0..x.len()).map(arbitrary).collect(), residual.clone());
    let (mut rho, mut least, mut steps, mut improved) =
        (dot(&shadow, &residual), norm(&residual), 0, 0);
    let (mut next_digit, mut last_digit_step) = (least / 10.0, 0);
    while least > goal && steps - improved < PATIENCE.max(steps / 2) {
        if least <= next_digit {
            (next_digit, last_digit_step) = (least / 10.0, steps);
        } else if pace.is_some_and(|pace| steps - last_digit_step >= pace) {
            return Some((best, Outcome::TooSlow));
        }
        steps += 1;
        multiply(&direction, &mut product)?;
        let alpha = rho / dot(&shadow, &product);
        add_scaled(&mut x, alpha, &direction);
        add_scaled(&mut residual, -alpha, &product);

        multiply(&residual, &mut second)?;
        let [own, other] = [&residual, &second].map(|vector| dot(vector, vector).sqrt());
        let cosine = dot(&residual, &second) / own / other;
        let omega = if other > 0.0 {
            cosine.abs().max(LEAST_COSINE).copysign(cosine) * own / other
        } else {
            0.0
        };
        add_scaled(&mut x, omega, &residual);
        add_scaled(&mut residual, -omega, &second);

        let left = norm(&residual);
        if left < least {
            (least, improved) = (left, steps);
            update(&mut best, &x, |_, x| x);
        } else if !left.is_finite() {
            break;
        }
        let before = std::mem::replace(&mut rho, dot(&shadow, &residual));
        let beta = rho / before * alpha / omega;
        add_scaled(&mut direction, -omega, &product);
        update(&mut direction, &residual, |old, left| left + beta * old);
    }
    Some((best, Outcome::Ended))
}
