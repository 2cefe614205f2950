//! Turns link weights into shares of their source's out-weight, in any layout of the links.

use super::sum::Sum;

/// Weighted links that can be visited by their source.
pub trait WeightedLinks {
    /// Calls `add` with a node's accumulator and the weight of each of its out-links. Returns what `finish` makes of
    /// each node's accumulator.
    fn fold_weights<T: Default>(
        &self,
        add: impl Fn(&mut T, f64) + Sync,
        finish: impl Fn(&T) -> f64 + Sync,
    ) -> Vec<f64>;

    /// Divides each positive weight by the divisor of its source.
    fn divide_weights(&mut self, divisors: &[f64]);

    /// Scales each node's out-weights so that they total 1. Dividing by the largest weight first keeps the totals
    /// from overflowing.
    fn scale_to_shares(&mut self) {
        let keep_larger = |largest: &mut f64, weight: f64| *largest = largest.max(weight);
        self.divide_weights(&self.fold_weights(keep_larger, |&largest| largest));
        let add = |total: &mut Sum, weight| *total += weight;
        self.divide_weights(&self.fold_weights(add, |total| total.value()));
    }
}
