//! Counts and reports the rounds in which a whole graph is solved, and tells a method when to stop.
//!
//! A round is one sweep, or the same amount of other work.

use anyhow::Result;

use super::power::sweeps_to_reach;
use super::stall::Pace;
use super::totals::{Scaling, Totals};
use super::whole_graph::Observer;
use crate::graph::tiles::Tiles;
use crate::settings::{Change, Settings};
use crate::testing;

/// A pass that does this share of a sweep's work counts as a whole round.
const ROUND_WORK: f64 = 0.9;
/// The least work that a pass counts as, relative to a sweep. Even a pass that pushes nothing has to look for nodes
/// to push.
const LEAST_WORK: f64 = 1.0 / 16.0;
/// A method has stopped gaining if it fails to halve its error within a certain number of rounds. That number is how
/// many rounds the power method needs to shrink the error by this factor.
const PATIENCE_GAIN: f64 = 8.0;
const LEAST_PATIENCE_ROUNDS: f64 = 4.0;

/// What a method should do after a piece of work.
#[derive(Clone, Copy, PartialEq)]
pub enum Next {
    /// The method should keep working.
    Continue,
    /// The method should hand in its candidate. It has reached the goal, has no rounds left, or no longer gains.
    Certify,
}

pub struct Rounds<'a> {
    settings: &'a Settings,
    tiles: &'a Tiles,
    /// For each system, the total of its right-hand side over the dangling nodes.
    dangling_rhs: &'a [f64],
    observer: &'a mut dyn Observer,
    /// The error with which the observer has ended the run. It waits here until the method has stopped.
    failure: Option<anyhow::Error>,
    done: u32,
    /// The round at which the fast methods must make way, so that the power method still has the rounds it needs.
    last_fast_round: u32,
    /// Finds out whether a method that still gains is so slow that solving by components would be faster.
    pub pace: Pace,
    /// The work since the last round, where 1 is the work of one sweep.
    work: f64,
    /// The latest estimate of the method that is running.
    estimate: Change,
    /// The error that the method must halve, and how many rounds it has spent on that.
    error_to_halve: f64,
    rounds_without_gain: f64,
}

impl<'a> Rounds<'a> {
    pub fn new(
        settings: &'a Settings,
        tiles: &'a Tiles,
        dangling_rhs: &'a [f64],
        observer: &'a mut dyn Observer,
    ) -> Self {
        let (damping, tolerance) = (settings.equation.damping, settings.stopping.tolerance());
        let half_of_default_limit = sweeps_to_reach(tolerance, damping) / 2;
        Self {
            settings,
            tiles,
            dangling_rhs,
            observer,
            failure: None,
            done: 0,
            last_fast_round: testing::setting("last_fast_round")
                .map_or(half_of_default_limit, |round| round as u32),
            pace: Pace::new(damping, tolerance),
            work: 0.0,
            estimate: Change::default(),
            error_to_halve: f64::INFINITY,
            rounds_without_gain: 0.0,
        }
    }

    pub fn allows_fast_methods(&self) -> bool {
        self.done < self.last_fast_round
    }

    /// Takes a method's own estimate of its `totals` over the linking nodes after a pass. `work` is the cost of that
    /// pass, where 1 is the cost of one sweep.
    ///
    /// When the method should stop, the round stays open, because its figures must come from the certificate.
    pub fn after_pass(&mut self, totals: &[Totals], work: f64) -> Next {
        let totals = &self.with_dangling(totals);
        let scalings =
            Scaling::of_queries(&self.settings.equation, self.tiles.counts.nodes, totals);
        self.estimate = Change::worst_of(scalings.iter().map(|scaling| scaling.change));
        let error = self.estimate.error_bound.unwrap_or(f64::NAN);
        let is_finite = error.is_finite() && self.estimate.max_delta.is_finite();
        if !is_finite || self.settings.stopping.is_met(self.done + 1, &self.estimate) {
            return Next::Certify;
        }
        self.work += work.clamp(LEAST_WORK, 1.0);
        if self.work < ROUND_WORK {
            return Next::Continue;
        }
        self.work = (self.work - 1.0).clamp(0.0, 1.0);
        self.pace.add(totals);
        if self.has_stopped_gaining(error) {
            testing::reached("a method stops gaining");
            return Next::Certify;
        }
        self.after_other_work()
    }

    fn with_dangling(&self, totals: &[Totals]) -> Vec<Totals> {
        let extend = |(totals, &rhs): (&Totals, &f64)| {
            // The totals do not tell the outflow if links that weigh nothing lose rank too. Leaving the outflow out
            // makes the estimate of the error larger, so it is safe.
            let outflow = match self.tiles.has_weightless_nodes() {
                true => 0.0,
                false => totals.outflow(self.pace.damping),
            };
            totals.with_dangling(rhs, outflow)
        };
        totals.iter().zip(self.dangling_rhs).map(extend).collect()
    }

    /// Counts a round of work that brings no new estimate.
    pub fn after_other_work(&mut self) -> Next {
        let round = self.done + 1;
        if round >= self.settings.stopping.max_rounds || round == self.last_fast_round {
            return Next::Certify;
        }
        self.done = round;
        if let Err(error) = self.observer.round(round, self.estimate) {
            self.failure = Some(error);
            return Next::Certify;
        }
        Next::Continue
    }

    /// Returns the observer, or the error with which it has ended the run.
    pub fn observer(&mut self) -> Result<&mut dyn Observer> {
        self.failure.take().map_or(Ok(&mut *self.observer), Err)
    }

    /// Closes the open round with the figures of the certificate.
    pub fn after_certificate(&mut self, change: Change) -> Result<()> {
        self.done += 1;
        (self.work, self.error_to_halve) = (0.0, f64::INFINITY);
        self.observer.round(self.done, change)
    }

    /// Whether the round that was closed last, with these figures, ends the run.
    pub fn is_last(&self, change: &Change) -> bool {
        self.settings.stopping.ends(self.done, change)
    }

    /// Rounding errors that build up inside a method can keep its estimate from falling any further.
    fn has_stopped_gaining(&mut self, error: f64) -> bool {
        if error <= self.error_to_halve / 2.0 {
            (self.error_to_halve, self.rounds_without_gain) = (error, 0.0);
            return false;
        }
        self.rounds_without_gain += 1.0;
        let patience = PATIENCE_GAIN.ln() / -self.settings.equation.damping.ln();
        self.rounds_without_gain > patience.max(LEAST_PATIENCE_ROUNDS)
    }
}
