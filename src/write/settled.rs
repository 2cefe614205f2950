//! How many of the best nodes are proven to be in the right order.
//!
//! The errors of all ranks add up to at most the error bound `e`, and so do the errors of any two ranks. A node
//! whose rank is more than `e` above the next one therefore truly outranks that node and all later nodes.
//!
//! No bound can separate nodes whose true ranks are equal, and symmetry makes that common even among the best nodes.
//! Nodes whose ranks agree to within [`TIE_WIDTH`] therefore form a tie, within which we claim no order. A tie counts
//! as settled if it is more than `e` above the next node, and `e` is small enough to prove that its nodes are close.

use serde::{Deserialize, Serialize};

/// How far the ranks in a tie may differ, relative to its lowest rank.
const TIE_WIDTH: f64 = 1e-5;
/// The largest error bound at which a tie counts as settled, relative to its lowest rank.
const TIE_ERROR: f64 = 1e-2;

/// Whether two ranks are close enough to be in one tie.
pub fn are_tied(high: f64, low: f64) -> bool {
    high - low <= TIE_WIDTH * low
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settled {
    pub nodes: u64,
    /// How many of the settled nodes are in a tie.
    pub tied: u64,
}

/// Whether other nodes follow the ranks that [`Settled::of`] is given.
#[derive(Clone, Copy, PartialEq)]
pub enum RanksGiven {
    All,
    OnlyTheBest,
}

impl Settled {
    /// `rank(0)` to `rank(count - 1)` are the best ranks, of which the first `listed` are in the result.
    /// `error` is the error bound on the scale of those ranks.
    pub fn of(
        rank: impl Fn(usize) -> f64,
        count: usize,
        listed: usize,
        given: RanksGiven,
        error: f64,
    ) -> Self {
        let (mut start, mut tied) = (0, 0);
        // Rounding may have widened a gap by half a unit in the last place.
        let is_above_the_rest = |index: usize| match index + 1 < count {
            true => (rank(index) - rank(index + 1)).next_down() > error,
            false => given == RanksGiven::All,
        };
        while start < listed {
            let Some(last) = (start..listed).find(|&index| is_above_the_rest(index)) else {
                break;
            };
            if last > start {
                let (high, low) = (rank(start), rank(last));
                if !are_tied(high, low) || error > TIE_ERROR * low {
                    break;
                }
                tied += last + 1 - start;
            }
            start = last + 1;
        }
        Self {
            nodes: start as u64,
            tied: tied as u64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::RanksGiven::{All, OnlyTheBest};
    use super::*;

    fn settled(ranks: &[f64], listed: usize, given: RanksGiven, error: f64) -> (u64, u64) {
        let found = Settled::of(|at| ranks[at], ranks.len(), listed, given, error);
        (found.nodes, found.tied)
    }

    #[test]
    fn a_gap_must_exceed_the_bound_and_a_tie_must_be_tight() {
        assert_eq!(settled(&[0.5, 0.3, 0.2], 3, All, 1e-6), (3, 0));
        assert_eq!(settled(&[0.5, 0.3, 0.2], 3, OnlyTheBest, 1e-6), (2, 0));
        assert_eq!(settled(&[0.5, 0.3, 0.2], 3, All, 0.15), (1, 0));
        assert_eq!(settled(&[0.4, 0.4 - 1e-9, 0.2], 3, All, 1e-6), (3, 2));
        assert_eq!(settled(&[0.4, 0.4, 0.2], 1, All, 1e-6), (0, 0));
        assert_eq!(settled(&[0.4, 0.4, 0.2], 3, All, 0.1), (0, 0));
        assert_eq!(settled(&[0.4, 0.3999, 0.2], 3, All, 1e-3), (0, 0));
        assert_eq!(settled(&[1.0, 0.0, 0.0], 3, All, 1e-6), (1, 0));
    }
}
