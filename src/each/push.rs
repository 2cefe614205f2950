//! Forward push for a batch of queries, side by side. It only proposes estimates, which the certificate then checks.
//!
//! Pushing a slot moves its residual into its estimate, and passes the fraction `d` of it on to the residuals of the
//! slot's targets. Only large residuals are pushed, so the work is in proportion to what the queries reach.

use super::estimates::Estimates;
use super::lanes::Lanes;
use super::region::{Neighbourhood, Outgrown, Region};

pub struct Push<'p, 'a> {
    pub region: &'p mut Neighbourhood<'a>,
    pub estimates: &'p mut Estimates,
    pub damping: f64,
    /// A slot is pushed if some query's residual is above that query's threshold times the slot's number of links.
    pub thresholds: Lanes<f32>,
    /// The slots that the latest pass pushed.
    pub active: Vec<u32>,
}

impl Push<'_, '_> {
    /// Pushes each slot that is due, in order. Returns whether there was such a slot.
    #[inline(always)]
    pub fn pass(&mut self) -> Result<bool, Outgrown> {
        self.active.clear();
        let mut slot = 0;
        while slot < self.region.len() {
            if self.is_due(slot) {
                self.region.expand(slot)?;
                if self.region.len() > self.estimates.values.len() {
                    self.estimates.grow(self.region.len());
                }
                self.push(slot);
                self.active.push(slot as u32);
            }
            slot += 1;
        }
        Ok(!self.active.is_empty())
    }

    /// Passes only over the slots that the latest pass pushed. Returns whether any of them was pushed again. Rank often
    /// circles among a few nodes, long after the rest of the region has come to rest.
    #[inline(always)]
    pub fn pass_over_active(&mut self) -> bool {
        let mut kept = 0;
        for at in 0..self.active.len() {
            let slot = self.active[at];
            if self.is_due(slot as usize) {
                self.push(slot as usize);
                self.active[kept] = slot;
                kept += 1;
            }
        }
        self.active.truncate(kept);
        kept > 0
    }

    #[inline(always)]
    fn is_due(&self, slot: usize) -> bool {
        let limits = self.thresholds * self.region.out_degree(slot).max(1) as f32;
        self.estimates.residuals[slot].map(f32::abs).above(limits) != 0
    }

    #[inline(always)]
    fn push(&mut self, slot: usize) {
        let (moved, damping) = (self.estimates.settle(slot, Lanes::default()), self.damping);
        self.region.row(slot).unwrap_or_default().spread(
            &mut self.estimates.residuals,
            #[inline(always)]
            |share| moved * (damping * share) as f32,
        );
    }
}
