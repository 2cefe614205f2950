//! When a run ends, and the figures of a round by which that is decided.

use serde::{Deserialize, Serialize};

pub const DEFAULT_TOLERANCE: f64 = 1e-6;

/// When a run is done.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Goal {
    Tolerance(f64),
    MaxDelta(f64),
    Rounds(u32),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stopping {
    pub goal: Goal,
    /// Whether each round is one textbook power step. That is always so unless the goal is a tolerance.
    pub plain: bool,
    pub max_rounds: u32,
    /// Whether `max_rounds` is the user's own.
    pub limit_given: bool,
}

impl Stopping {
    pub fn tolerance(&self) -> f64 {
        match self.goal {
            Goal::Tolerance(tolerance) => tolerance,
            _ => DEFAULT_TOLERANCE,
        }
    }

    /// Whether round number `round` reached the goal.
    pub fn is_met(&self, round: u32, change: &Change) -> bool {
        match self.goal {
            Goal::Tolerance(tolerance) => {
                change.error_bound.is_some_and(|bound| bound <= tolerance)
            }
            Goal::MaxDelta(limit) => change.max_delta < limit,
            Goal::Rounds(rounds) => round >= rounds,
        }
    }

    /// Whether round number `round` is the last, by success or by giving up.
    pub fn ends(&self, round: u32, change: &Change) -> bool {
        round >= self.max_rounds || self.is_met(round, change)
    }
}

/// The max delta and error bound of one round, as shown while a run is under way. The figures of a result are a
/// [`Proof`](crate::solver::certificate::Proof) instead.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Change {
    /// The most that any node moved, on the scale of the result.
    pub max_delta: f64,
    /// On the scale of 1. It is `None` where the round has no bound.
    pub error_bound: Option<f64>,
}

impl Change {
    /// The largest figures among several queries.
    pub fn worst_of(changes: impl IntoIterator<Item = Self>) -> Self {
        changes.into_iter().reduce(Self::worst).unwrap_or_default()
    }

    /// The larger figures of two queries. NaN and a missing bound count as the worst, so that neither is hidden.
    pub fn worst(self, other: Self) -> Self {
        let worse = |a: f64, b: f64| if a.is_nan() || a > b { a } else { b };
        let bounds = self.error_bound.zip(other.error_bound);
        Self {
            max_delta: worse(self.max_delta, other.max_delta),
            error_bound: bounds.map(|(a, b)| worse(a, b)),
        }
    }
}
