//! What the methods work on, and what they hand to the certificate.

use super::lanes::{Lanes, keep_lanes_together};
use super::region::Region;

/// Smaller residuals are dropped, since many processors are slow on numbers near the bottom of a float's range.
const LEAST_RESIDUAL: f32 = 1e-24;

/// The estimate and the residual of each query at each slot.
///
/// The residuals are 32-bit floats, so that fewer instructions serve all queries. Their rounding errors do not limit
/// the accuracy, because a method continues from the residuals that the certificate has computed.
#[derive(Default)]
pub struct Estimates {
    /// The slot of each query's source.
    pub sources: Vec<usize>,
    pub values: Vec<Lanes<f64>>,
    pub residuals: Vec<Lanes<f32>>,
}

impl Estimates {
    /// Starts a query at each of the nodes `sources`, which must be in `region`.
    #[inline(always)]
    pub fn start(&mut self, region: &impl Region, sources: &[u32], damping: f64) {
        self.sources.clear();
        (self.sources).extend(sources.iter().filter_map(|&node| region.slot(node)));
        self.values.clear();
        self.residuals.clear();
        self.grow(region.len());
        for (lane, &source) in self.sources.iter().enumerate() {
            self.residuals[source][lane] = (1.0 - damping) as f32;
        }
    }

    #[inline(always)]
    pub fn grow(&mut self, slots: usize) {
        self.values.resize(slots, Lanes::default());
        self.residuals.resize(slots, Lanes::default());
    }

    /// Moves a slot's residual into its estimate, together with `inflow`. Returns the amount, of which the caller must
    /// pass the fraction `d` on to the slot's targets.
    #[inline(always)]
    pub fn settle(&mut self, slot: usize, inflow: Lanes<f32>) -> Lanes<f32> {
        let residual = std::mem::take(&mut self.residuals[slot]) + inflow;
        let moved = residual.map(|r| if r.abs() > LEAST_RESIDUAL { r } else { 0.0 });
        self.values[slot] += moved.map(f64::from);
        moved
    }

    /// Rounding may leave an estimate just below zero once residuals have been negative.
    #[inline(always)]
    pub fn drop_negative_values(&mut self) {
        for value in &mut self.values {
            keep_lanes_together();
            *value = Lanes::default().max(*value);
        }
    }
}
