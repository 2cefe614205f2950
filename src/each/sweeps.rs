//! Gauss-Seidel sweeps over a whole component, for queries whose rank spreads everywhere. Like forward push, they only
//! propose estimates.
//!
//! A sweep pushes every slot in order, but leaves it to the targets to gather what was sent. Between two sweeps, the
//! residual therefore consists mostly of the amounts that are still on their way along backward links.

use super::components::{Component, Member};
use super::estimates::Estimates;
use super::lanes::{Lanes, keep_lanes_together};

pub struct Sweeps<'s> {
    component: &'s Component<'s>,
    estimates: &'s mut Estimates,
    damping: f64,
    /// What each slot has sent along each link at its latest push.
    sent: &'s mut Vec<Lanes<f32>>,
    latest: Sums,
    /// The norm of what the sweep before the latest one has moved.
    earlier_moved_norm: Lanes<f32>,
}

/// The figures of one sweep, for each query.
#[derive(Default)]
struct Sums {
    moved_norm: Lanes<f32>,
    /// The total of the residual that the sweep has left.
    residual: Lanes<f32>,
    /// A bound on the norm of that residual.
    residual_norm: Lanes<f32>,
}

impl<'s> Sweeps<'s> {
    /// Takes the first sweep. It follows out-links, so that it can skip the many slots that have no residual yet.
    #[inline(always)]
    pub fn start(
        component: &'s Component,
        estimates: &'s mut Estimates,
        damping: f64,
        sent: &'s mut Vec<Lanes<f32>>,
    ) -> Self {
        sent.clear();
        sent.resize(component.members.len(), Lanes::default());
        let mut sweeps = Self {
            component,
            estimates,
            damping,
            sent,
            latest: Sums::default(),
            earlier_moved_norm: Lanes::default(),
        };
        let mut sums = Sums::default();
        for (slot, member) in component.members.iter().enumerate() {
            if sweeps.estimates.residuals[slot]
                .map(f32::abs)
                .above(Lanes::default())
                != 0
            {
                let moved = sweeps.push(slot, member, Lanes::default(), &mut sums);
                for (target, share) in component.forward_links(member) {
                    sweeps.estimates.residuals[target] += moved * (damping * share) as f32;
                }
            }
        }
        sweeps.latest = sums;
        sweeps
    }

    #[inline(always)]
    pub fn sweep(&mut self) {
        let (component, mut sums) = (self.component, Sums::default());
        for (slot, member) in component.members.iter().enumerate() {
            let inflow = (component.in_links(slot)).gather(
                self.sent,
                #[inline(always)]
                |sent, share| sent * share as f32,
            );
            self.push(slot, member, inflow, &mut sums);
        }
        self.earlier_moved_norm = std::mem::replace(&mut self.latest, sums).moved_norm;
    }

    #[inline(always)]
    fn push(
        &mut self,
        slot: usize,
        member: &Member,
        inflow: Lanes<f32>,
        sums: &mut Sums,
    ) -> Lanes<f32> {
        let moved = self.estimates.settle(slot, inflow);
        self.sent[slot] = moved * (self.damping * self.component.common_share(member)) as f32;
        let backward = moved * (self.damping as f32 * member.backward_share);
        sums.moved_norm += moved.map(f32::abs);
        sums.residual += backward;
        sums.residual_norm += backward.map(f32::abs);
        moved
    }

    /// Scales each query's estimates so that its residuals total zero.
    ///
    /// A push removes only the fraction `1 - d` of the residual that it moves. But once a residual has spread over the
    /// graph, it mostly stands for rank that is missing everywhere in proportion, and scaling supplies that at once.
    /// What is left is positive in some places and negative in others, and cancels as fast as the graph mixes.
    #[inline(always)]
    pub fn rebalance(&mut self) {
        let teleport = (1.0 - self.damping) as f32;
        let gains = self.latest.residual.map(|sum| sum / (teleport - sum));
        let factors = gains.map(f64::from) + 1.0;
        for (value, sent) in self.estimates.values.iter_mut().zip(self.sent.iter_mut()) {
            keep_lanes_together();
            *value = *value * factors;
            *sent += *sent * gains;
        }
        for (lane, &source) in self.estimates.sources.iter().enumerate() {
            self.estimates.residuals[source][lane] -= gains[lane] * teleport;
        }
    }

    /// A guess at the norm of each query's residual. The residual that is on its way will partly cancel, so the guess
    /// also assumes that the next sweep gains as much as the latest did.
    #[inline(always)]
    pub fn residual_norms(&self) -> Lanes<f32> {
        let next = (self.latest.moved_norm).zip(self.earlier_moved_norm, |latest, earlier| {
            latest * (latest / earlier)
        });
        next.min(self.latest.residual_norm)
    }
}
