//! The check that every list passes before it is written, and the only source of an entry's error.
//!
//! Nothing here trusts the method. The certificate takes one power step from the estimates, and applies the bounds that
//! the parent module derives. Writers accept only a [`CertifiedList`], whose fields are private to this file. Every
//! check fails closed: it states what a valid number looks like, so NaN can never pass.

use std::array::from_fn;

use super::best::Best;
use super::digits::Decimals;
use super::lanes::{LANES, Lanes, keep_lanes_together, set_lanes};
use super::region::Region;
use super::shared::{NodeBound, ROUNDOFF, SLACK, SharedBounds, is_valid};
use crate::settings::Dangling;
use crate::solver::certificate::Rejection;

/// A node whose true rank is within `rank` plus or minus `error`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Entry {
    pub node: u32,
    pub rank: f64,
    pub error: f64,
}

/// How far a query is from its exact ranks, on the scale of 1.
#[derive(Clone, Copy, Debug)]
pub struct Residual {
    /// The norm of the residual `r`.
    pub norm: f64,
    /// A bound on the rank that has yet to be placed.
    pub unplaced: f64,
    /// The most of that rank that any node holds, for each of its links.
    pub unplaced_per_link: f64,
    /// The error that is allowed for rounding, which no further work would remove.
    pub rounding: f64,
}

/// The best nodes of one query, with their proven errors.
#[derive(Clone, Debug)]
pub struct CertifiedList {
    source: u32,
    entries: Vec<Entry>,
    rival: Option<Entry>,
    is_full: bool,
    residual: Residual,
}

impl CertifiedList {
    pub fn source(&self) -> u32 {
        self.source
    }

    /// Best first, and equal ranks in name order.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Of the nodes that could be listed and are not, the one whose true rank may be the highest. The entry's `node`
    /// is not filled in. The result is `None` if the list has all such nodes that the query can reach.
    pub fn rival(&self) -> Option<Entry> {
        self.rival
    }

    /// Whether the list has as many entries as were asked for.
    pub fn is_full(&self) -> bool {
        self.is_full
    }

    /// Whether the listed nodes are proven to be the true best ones. This claims nothing about their order.
    pub fn is_proven(&self) -> bool {
        self.rival.is_none_or(|rival| {
            let beats = |entry: &Entry| entry.rank - entry.error > rival.rank + rival.error;
            self.is_full && self.entries.iter().all(beats)
        })
    }

    pub fn residual(&self) -> Residual {
        self.residual
    }
}

/// Turns the power step's value at a node into its rank and error, for each query. The names are those of the
/// parent module.
#[derive(Default)]
struct Bounds {
    /// `|r|`
    norm: Lanes<f64>,
    /// `d |r| / (1 - d)`
    unplaced: Lanes<f64>,
    /// `max(|r| / w)`
    density: Lanes<f64>,
    rounding: Lanes<f64>,
    /// The rank is `scale * step + jump * u`.
    scale: Lanes<f64>,
    jump: Lanes<f64>,
    /// The error is `gain * (the error of the step) + drift * (the step or u, whichever takes the dangling rank)`.
    gain: Lanes<f64>,
    step_drift: Lanes<f64>,
    jump_drift: Lanes<f64>,
    /// The queries that may reach nodes at which the step is still 0.
    open: u16,
}

impl Bounds {
    #[inline(always)]
    fn rank(&self, step: Lanes<f64>, node: NodeBound) -> Lanes<f64> {
        (self.scale * step + self.jump * node.uniform) * node.factor
    }

    #[inline(always)]
    fn error(&self, step: Lanes<f64>, node: NodeBound) -> Lanes<f64> {
        let of_step = self.unplaced.min(self.density * node.spread) + self.rounding;
        let error = self.gain * of_step + self.step_drift * step + self.jump_drift * node.uniform;
        error * (node.factor * SLACK)
    }
}

/// One thread's certificate. It holds buffers, so that it allocates little for each batch.
pub struct Certificate<'a> {
    shared: &'a SharedBounds<'a>,
    steps: Vec<Lanes<f64>>,
    scratch: Vec<Lanes<f64>>,
    /// For each slot, one bit for each query that may not list it or has listed it already.
    taken: Vec<u16>,
    best: Best,
}

impl<'a> Certificate<'a> {
    pub fn new(shared: &'a SharedBounds<'a>) -> Self {
        Self {
            shared,
            steps: Vec::new(),
            scratch: Vec::new(),
            taken: Vec::new(),
            best: Best::default(),
        }
    }

    /// Returns a list for each of the slots `sources` whose bit is set in `wanted`. `estimates` has any values, one for
    /// each slot. Their true residuals are left in `residuals`, so that a method can continue from them.
    #[inline(always)]
    pub fn certify(
        &mut self,
        region: &impl Region,
        (sources, wanted): (&[usize], u16),
        estimates: &[Lanes<f64>],
        residuals: &mut [Lanes<f32>],
    ) -> Result<[Option<CertifiedList>; LANES], Rejection> {
        let slots = region.len();
        if estimates.len() != slots || residuals.len() != slots {
            return Err(Rejection::InvalidRank);
        }
        self.take_step(region, sources, estimates)?;
        let bounds = self.measure(region, estimates, residuals)?;
        self.exclude(region, sources, wanted);
        let mut entries = self.choose(region, &bounds);
        let rivals = self.rivals(region, &bounds);
        let is_sound = |entry: &Entry| is_valid(entry.rank) && is_valid(entry.error);
        if !(entries.iter().flatten().chain(rivals.iter().flatten())).all(is_sound) {
            return Err(Rejection::InvalidRank);
        }
        Ok(from_fn(|lane| {
            (wanted >> lane & 1 == 1).then(|| CertifiedList {
                source: region.node(sources[lane]),
                is_full: entries[lane].len() == self.shared.rules.top,
                entries: std::mem::take(&mut entries[lane]),
                rival: rivals[lane],
                residual: Residual {
                    norm: bounds.norm[lane],
                    unplaced: bounds.unplaced[lane],
                    unplaced_per_link: bounds.density[lane] / (1.0 - self.shared.rules.damping),
                    rounding: bounds.rounding[lane],
                },
            })
        }))
    }

    #[inline(always)]
    fn take_step(
        &mut self,
        region: &impl Region,
        sources: &[usize],
        estimates: &[Lanes<f64>],
    ) -> Result<(), Rejection> {
        // The bits of a float are at most those of the largest one exactly if it is finite and not negative.
        let mut invalid = 0;
        for (slot, estimate) in estimates.iter().enumerate() {
            self.shared.prefetch(region.node(slot));
            invalid |= estimate
                .map(f64::to_bits)
                .above(Lanes::splat(f64::MAX.to_bits()));
        }
        let damping = self.shared.rules.damping;
        if invalid != 0 || !region.flow(estimates, damping, &mut self.steps, &mut self.scratch) {
            return Err(Rejection::InvalidRank);
        }
        for (lane, &source) in sources.iter().enumerate() {
            self.steps[source][lane] += 1.0 - damping;
        }
        Ok(())
    }

    #[inline(always)]
    fn measure(
        &self,
        region: &impl Region,
        estimates: &[Lanes<f64>],
        residuals: &mut [Lanes<f32>],
    ) -> Result<Bounds, Rejection> {
        let (shared, zero) = (self.shared, Lanes::<f64>::default());
        let [mut norm, mut density, mut roundings, mut dangling] = [zero; 4];
        let (mut open, mut dangling_slots) = (0, 0.0);
        for (slot, (&step, &estimate)) in self.steps.iter().zip(estimates).enumerate() {
            keep_lanes_together();
            let (residual, links) = (step - estimate, region.out_degree(slot));
            residuals[slot] = residual.map(|residual| residual as f32);
            let size = residual.map(f64::abs);
            norm += size;
            density = density.max(size * (1.0 / f64::from(links.max(1))));
            roundings += step * shared.roundings(region.node(slot));
            if links == 0 {
                dangling += step;
                dangling_slots += 1.0;
            } else {
                open |= step.above(zero) & !estimate.above(zero);
            }
        }

        let (damping, teleport) = (shared.rules.damping, 1.0 - shared.rules.damping);
        let mut bounds = Bounds {
            norm,
            unplaced: norm * (damping / teleport),
            density,
            rounding: roundings * (ROUNDOFF / teleport),
            scale: Lanes::splat(1.0),
            gain: Lanes::splat(1.0),
            open,
            ..Bounds::default()
        };
        let lost = dangling * (damping / teleport);
        let lost_error = (bounds.unplaced * damping).min(density * shared.lost_spread)
            + (bounds.rounding + lost * ((dangling_slots + 8.0) * ROUNDOFF));
        match shared.rules.dangling {
            Dangling::Drop => {}
            Dangling::Teleport => {
                bounds.scale = lost.map(|lost| 1.0 / (1.0 - lost).max(teleport));
                bounds.gain = (lost + lost_error).map(|most| 1.0 / (1.0 - most).max(teleport));
                bounds.step_drift = bounds.scale * bounds.gain * lost_error;
            }
            Dangling::Uniform => {
                (bounds.jump, bounds.jump_drift) = (lost, lost_error);
                bounds.rounding += (lost + lost_error) * shared.uniform_error;
                bounds.open |= lost.above(zero);
            }
        }
        let sums = norm + roundings + lost_error;
        match sums.0.into_iter().all(is_valid) {
            true => Ok(bounds),
            false => Err(Rejection::InvalidSum),
        }
    }

    #[inline(always)]
    fn exclude(&mut self, region: &impl Region, sources: &[usize], wanted: u16) {
        self.taken.clear();
        self.taken.resize(region.len(), !wanted);
        for (lane, &source) in sources.iter().enumerate() {
            self.taken[source] |= 1 << lane;
            if self.shared.rules.exclude_linked {
                let linked = self.shared.graph.linked(region.node(source));
                for slot in linked.filter_map(|node| region.slot(node)) {
                    self.taken[slot] |= 1 << lane;
                }
            }
        }
    }

    /// The entries of each list.
    #[inline(always)]
    fn choose(&mut self, region: &impl Region, bounds: &Bounds) -> [Vec<Entry>; LANES] {
        self.best.start(self.shared.rules.top);
        for (slot, (&step, &taken)) in self.steps.iter().zip(&self.taken).enumerate() {
            let node = region.node(slot);
            let ranks = bounds.rank(step, self.shared.node(node));
            for lane in set_lanes(ranks.above(self.best.floors) & !taken) {
                self.best.offer(lane, ranks[lane], node, slot);
            }
        }
        let mut lists: [Vec<Entry>; LANES] = Default::default();
        for (lane, entries) in lists.iter_mut().enumerate() {
            let slots = self.best.slots(lane);
            entries.reserve_exact(slots.size_hint().0);
            for slot in slots {
                self.taken[slot] |= 1 << lane;
                let node = region.node(slot);
                let (step, bound) = (self.steps[slot], self.shared.node(node));
                let (rank, error) = (bounds.rank(step, bound), bounds.error(step, bound));
                let (rank, error) = (rank[lane], error[lane]);
                entries.push(Entry { node, rank, error });
            }
            shorten_and_sort(entries);
        }
        lists
    }

    #[inline(always)]
    fn rivals(&self, region: &impl Region, bounds: &Bounds) -> [Option<Entry>; LANES] {
        let (mut rivals, zero) = ([None; LANES], Lanes::default());
        let mut highest = zero;
        let outside = self.shared.outside(region).map(|bound| (zero, 0, bound));
        for slot in 0..=region.len() {
            let (step, taken, bound) = match (self.steps.get(slot), outside) {
                (Some(&step), _) => (step, self.taken[slot], self.shared.node(region.node(slot))),
                (None, Some(outside)) => outside,
                (None, None) => break,
            };
            let (ranks, errors) = (bounds.rank(step, bound), bounds.error(step, bound));
            let may_be_reached = step.above(zero) | bounds.open;
            for lane in set_lanes((ranks + errors).above(highest) & may_be_reached & !taken) {
                let (rank, error) = (ranks[lane], errors[lane]);
                highest[lane] = rank + error;
                rivals[lane] = Some(Entry {
                    node: 0,
                    rank,
                    error,
                });
            }
        }
        rivals
    }
}

/// Rounds the ranks of a list to the same decimal places, and widens each error by what that changed.
#[inline(always)]
fn shorten_and_sort(entries: &mut [Entry]) {
    let least = |least: f64, entry: &Entry| least.min(entry.error).min(entry.rank);
    let decimals = Decimals::keeping(3, entries.iter().fold(f64::MAX, least));
    for entry in &mut *entries {
        let rank = decimals.nearest(entry.rank);
        let error = (entry.error + (rank - entry.rank).abs()) * SLACK;
        (entry.rank, entry.error) = (rank, Decimals::keeping(2, error).up(error));
    }
    entries.sort_unstable_by_key(|entry| (!entry.rank.to_bits(), entry.node));
}
