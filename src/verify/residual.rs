//! The verifier's own error bound.
//!
//! With `T` one step of the equation, any `x` has `|x - x*| <= |T(x) - x| / (1 - d)`. That can be
//! several times the true error, so when it is not enough the verifier steps on from `x` to `z` and
//! uses `|x - x*| <= |x - z| + |T(z) - z| / (1 - d)`, which tends to the true error.

use std::borrow::Cow;

use anyhow::Result;

use super::walk::{Convention, Problem, Walk, total};
use crate::settings::{Dangling, Scale};

/// Covers the verifier's own rounding, relative to the total rank.
const SLACK: f64 = 16.0 * f64::EPSILON;

/// The most steps that are taken to tighten a bound.
const MOST_STEPS: usize = 2000;

/// How many nodes each list of the findings shows.
pub const SHOWN: usize = 5;

pub struct Check {
    /// On the scale of 1.
    pub bound: f64,
    /// The nodes at which `T(x) - x` is largest, with that residual on the scale of the file.
    pub worst: Vec<(usize, f64)>,
}

/// The ranks of a file: one for each node, followed by those of any names that are not nodes. The latter count fully
/// as error.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub ranks: &'a [f64],
    pub tolerance: f64,
}

impl Claim<'_> {
    pub fn check(self, walk: &Walk, convention: Convention) -> Result<Check> {
        self.check_in_steps(walk, convention, MOST_STEPS)
    }

    /// The convention that explains the ranks best with the fewest changes, if it does much better than `bound`.
    pub fn best_other(
        self,
        problem: &Problem,
        given: Convention,
        bound: f64,
    ) -> Result<Option<(Convention, f64)>> {
        let mut fits = Vec::new();
        for flips in (0..8_u32).filter(|flips| !problem.is_undirected || flips & 2 == 0) {
            let shaped = Convention {
                dedup: given.dedup != (flips & 1 != 0),
                mirrored: flips & 2 != 0,
                no_self_loops: flips & 4 != 0,
                ..given
            };
            let walk = Walk::new(problem, shaped)?;
            for scale in [Scale::One, Scale::N] {
                for dangling in [Dangling::Teleport, Dangling::Uniform, Dangling::Drop] {
                    let other = Convention {
                        scale,
                        dangling,
                        ..shaped
                    };
                    let changes = flips.count_ones()
                        + u32::from(scale != given.scale)
                        + u32::from(dangling != given.dangling);
                    fits.push((changes, other, self.check_in_steps(&walk, other, 0)?.bound));
                }
            }
        }
        let least = fits.iter().map(|fit| fit.2).fold(f64::INFINITY, f64::min);
        let close = fits.into_iter().filter(|fit| fit.2 <= 1.5 * least);
        let Some((1.., other, _)) = close.min_by_key(|fit| fit.0) else {
            return Ok(None);
        };
        let closer = self.check(&Walk::new(problem, other)?, other)?.bound;
        let is_better = closer <= self.tolerance || closer <= (bound / 20.0).min(0.05);
        Ok(is_better.then_some((other, closer)))
    }

    fn check_in_steps(self, walk: &Walk, convention: Convention, steps: usize) -> Result<Check> {
        let (given, strays) = self.ranks.split_at(walk.problem.nodes);
        let (scale, given) = match convention.scale {
            Scale::One => (1.0, Cow::Borrowed(given)),
            Scale::N => {
                let nodes = given.len() as f64;
                (nodes, given.iter().map(|rank| rank / nodes).collect())
            }
        };
        let stray = total(strays.iter().map(|rank| rank / scale));
        let distance = |a: &[f64], b: &[f64]| total(a.iter().zip(b).map(|(a, b)| (a - b).abs()));

        let mut current = Cow::Borrowed(&given[..]);
        let mut next = walk.step(convention.dangling, &current)?;
        let worst = largest(
            next.iter()
                .zip(given.iter())
                .map(|(next, given)| (next - given) * scale),
        );
        let mut bound = f64::INFINITY;
        for step in 0..=steps {
            let size = total(current.iter().copied()).max(1.0);
            let doubt = (distance(&next, &current) + SLACK * size) / (1.0 - walk.problem.damping);
            let moved = stray + distance(&given, &current);
            bound = bound.min(moved + doubt);
            // Stop when the file passes, or when its error is proven too large and is known to within a tenth.
            let is_known_to_fail = doubt < moved / 10.0 && moved - doubt > self.tolerance;
            if bound <= self.tolerance || is_known_to_fail || step == steps {
                break;
            }
            current = Cow::Owned(next);
            next = walk.step(convention.dangling, &current)?;
        }
        Ok(Check { bound, worst })
    }
}

/// The largest of the `residuals` by size, with their nodes. Of equal ones, the earlier comes first.
fn largest(residuals: impl Iterator<Item = f64>) -> Vec<(usize, f64)> {
    let mut largest: Vec<(usize, f64)> = Vec::new();
    for (node, residual) in residuals.enumerate() {
        let is_smaller =
            |&(_, other): &(usize, f64)| other.abs().total_cmp(&residual.abs()).is_lt();
        if largest.len() < SHOWN || largest.last().is_some_and(is_smaller) {
            let place = largest.iter().position(is_smaller).unwrap_or(largest.len());
            largest.insert(place, (node, residual));
            largest.truncate(SHOWN);
        }
    }
    largest
}
