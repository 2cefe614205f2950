//! Counts and reports the rounds of a whole graph's systems. A round is a sweep, or as much other work.

use super::error_bound::{Scaling, Totals};
use super::one_block::Observer;
use super::stall::Pace;
use crate::settings::{Change, Settings};

/// A pass that pushes nearly every node is a round.
const ROUND_WORK: f64 = 0.9;
/// What a pass spends on looking for nodes to push, in sweeps.
const LEAST_WORK: f64 = 1.0 / 16.0;

pub struct Rounds<'a> {
    settings: &'a Settings,
    nodes: u64,
    observer: &'a mut dyn Observer,
    done: u32,
    pub pace: Pace,
    /// The passes of forward push since the last round, in sweeps.
    work: f64,
}

impl<'a> Rounds<'a> {
    pub fn new(settings: &'a Settings, nodes: u64, observer: &'a mut dyn Observer) -> Self {
        Self {
            settings,
            nodes,
            observer,
            done: 0,
            work: 0.0,
            pace: Pace::new(settings.equation.damping, settings.stopping.tolerance()),
        }
    }

    pub fn scalings(&self, totals: &[Totals]) -> Vec<Scaling> {
        Scaling::of_queries(&self.settings.equation, self.nodes, totals)
    }

    fn change(&self, totals: &[Totals]) -> Change {
        Change::worst_of(self.scalings(totals).iter().map(|scaling| scaling.change))
    }

    /// Takes a pass of forward push, which did the `work` of so many sweeps. False if the run would end with it.
    /// That round is left open, since it must report the residual itself.
    pub fn goes_on(&mut self, totals: &[Totals], work: f64) -> bool {
        let (stopping, change) = (self.settings.stopping, self.change(totals));
        self.work += work.clamp(LEAST_WORK, 1.0);
        if self.work < ROUND_WORK {
            return !stopping.is_met(self.done + 1, &change);
        }
        let goes_on = !stopping.ends(self.done + 1, &change);
        if goes_on {
            self.work = (self.work - 1.0).clamp(0.0, 1.0);
            self.end(totals);
            self.pace.add(totals);
        }
        goes_on
    }

    /// Ends a round. Returns its error bound, or `None` if it is the last.
    pub fn end(&mut self, totals: &[Totals]) -> Option<f64> {
        let change = self.change(totals);
        self.done += 1;
        self.observer.round(self.done, change);
        let is_last = self.settings.stopping.ends(self.done, &change);
        change.error_bound.filter(|_| !is_last)
    }
}
