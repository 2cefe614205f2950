//! One step `T` of the power method, the ranks that it starts from, and how many steps it needs.

use anyhow::Result;

use crate::error::bad_option;
use crate::graph::sum::normalize;
use crate::settings::{Dangling, Equation, zero_start};

/// A bound on what floating-point rounding adds to a residual, relative to the total rank. It allows for 128
/// roundings: at most 64 in the sum over a node's in-links, at most 20 in a total over all nodes, and the rest in
/// single operations.
pub const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The smallest tolerance that rounding lets every engine prove.
pub fn least_tolerance(damping: f64) -> f64 {
    4.0 * ROUNDING / (1.0 - damping)
}

/// Start values above this could overflow in a sum.
pub const HUGE_START: f64 = 1e250;
/// Start values below this lose digits in a division.
pub const TINY_START: f64 = 1e-250;

/// The error for huge start values where rank may leak, so that the values cannot be rescaled.
pub fn huge_start() -> anyhow::Error {
    bad_option(|words| {
        format!(
            "a start value is above {HUGE_START:e}, and {} does not rescale start values; scale them down",
            words.dangling_drop
        )
    })
}

/// The step for one ranking, once the global sums are known.
pub struct PowerStep {
    damping: f64,
    /// The share of its own rank that a node keeps.
    stay: f64,
    /// Rank that follows the teleport vector.
    teleported: f64,
    /// Rank that is spread uniformly over the nodes.
    uniform: f64,
}

impl PowerStep {
    /// `total` is what the ranks add up to, and `dangling` what the dangling nodes hold of it.
    pub fn new(equation: &Equation, nodes: u64, total: f64, dangling: f64) -> Self {
        let damping = equation.damping;
        let under = |rule| {
            if equation.dangling == rule {
                damping * dangling
            } else {
                0.0
            }
        };
        let (stay, restart) = match equation.lazy {
            true => (1.0 - damping, 0.0),
            false => (0.0, (1.0 - damping) * total),
        };
        Self {
            damping,
            stay,
            teleported: restart + under(Dangling::Teleport),
            uniform: under(Dangling::Uniform) / nodes as f64,
        }
    }

    /// A node's next rank from its links' share, its rank, and its share of the teleport vector.
    #[inline]
    pub fn apply(&self, inflow: f64, rank: f64, teleport: f64) -> f64 {
        self.damping * inflow + self.stay * rank + (self.teleported * teleport + self.uniform)
    }
}

/// The ranks before the first step: `starts` if there are any, or else the teleport vector.
pub fn start_ranks(
    equation: &Equation,
    starts: &[f64],
    teleport: &[f64],
    total: f64,
) -> Result<Vec<f64>> {
    if !starts.is_empty() && equation.dangling == Dangling::Drop {
        return match starts.iter().any(|&start| start > HUGE_START) {
            true => Err(huge_start()),
            false => Ok(starts.to_vec()),
        };
    }
    let mut ranks = if starts.is_empty() { teleport } else { starts }.to_vec();
    if ranks.iter().all(|&rank| rank > 0.0 && rank == ranks[0]) {
        // Dividing last gives each node exactly 1.0 under `--scale n`.
        return Ok(vec![total / ranks.len() as f64; ranks.len()]);
    }
    if !normalize(&mut ranks) {
        return Err(zero_start());
    }
    ranks.iter_mut().for_each(|rank| *rank *= total);
    Ok(ranks)
}

/// Twice the steps in which a method that gains the factor `damping` a step must reach `error`, and some to spare.
pub fn sweeps_to_reach(error: f64, damping: f64) -> u32 {
    sweeps_to_gain(error.ln(), damping)
}

/// As [`sweeps_to_reach`], for an error given by its logarithm, since the error itself may be too small for a float.
pub fn sweeps_to_gain(log_error: f64, damping: f64) -> u32 {
    // A start's residual is at most 2 / (1 - d), and the error bound is at most 2 / (1 - d) times the residual.
    let log_gain = log_error + 2.0 * ((1.0 - damping) / 2.0).ln();
    let steps = log_gain / damping.ln();
    ((2.0 * steps) as u32).saturating_add(100)
}
