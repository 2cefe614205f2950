//! Decides when sweeps are so slow that solving by strongly connected components is worth its set-up cost.

use rayon::prelude::*;

use super::by_components;
use super::component_system::Equations;
use super::right_hand_side::System;
use super::rounds::Next;
use super::totals::Totals;
use crate::graph::block::Block;
use crate::graph::components::Components;
use crate::testing::Threshold;

/// Up to this damping, sweeps converge fast enough on any graph.
pub const EASY_DAMPING: f64 = 0.87;
/// The pace is measured over this many sweeps.
const WINDOW: usize = 4;
/// The sweeps have stalled if more than this many would be needed at the present pace.
const MOST_SWEEPS_LEFT: Threshold = Threshold::new("most_sweeps_left", 50);

/// Measures how fast the error falls from round to round.
#[derive(Clone, Copy)]
pub struct Pace {
    pub damping: f64,
    pub tolerance: f64,
    sweeps: usize,
    /// The worst error at the start of the window.
    earlier: f64,
    /// Whether the last window of rounds was too slow.
    pub has_stalled: bool,
}

impl Pace {
    pub fn new(damping: f64, tolerance: f64) -> Self {
        Self {
            damping,
            tolerance,
            sweeps: 0,
            earlier: f64::INFINITY,
            has_stalled: false,
        }
    }

    /// Takes the totals of each sweep.
    pub fn add(&mut self, totals: &[Totals]) {
        self.sweeps += 1;
        if self.damping > EASY_DAMPING && self.sweeps.is_multiple_of(WINDOW) {
            let errors = totals.iter().map(|totals| totals.error(self.damping));
            let error = errors.fold(0.0, f64::max);
            let pace = (std::mem::replace(&mut self.earlier, error) / error).ln() / WINDOW as f64;
            self.has_stalled =
                pace * (MOST_SWEEPS_LEFT.get() as f64) < (error / self.tolerance).ln();
        }
    }
}

pub struct StallWatch<'a> {
    block: &'a Block,
    pace: Pace,
    /// The sweep before which the components are not tried again. Each attempt that falls short doubles the wait.
    next_attempt: usize,
    components: Option<Components>,
}

impl<'a> StallWatch<'a> {
    pub fn new(block: &'a Block, pace: Pace) -> Self {
        Self {
            block,
            pace,
            next_attempt: 0,
            components: None,
        }
    }

    /// Takes the totals of each sweep.
    pub fn has_stalled(&mut self, totals: &[Totals]) -> bool {
        self.pace.add(totals);
        self.pace.has_stalled && self.pace.sweeps >= self.next_attempt
    }

    /// Solves each system that has not converged, and returns its number and its shares. `start` gives a system's
    /// present share of a node. `after_round` is called for each sweep's worth of work, and if it ends the attempt,
    /// the result is `None`.
    pub fn solve_by_components(
        &mut self,
        systems: &[System],
        totals: &[Totals],
        start: impl Fn(usize, usize) -> f64 + Sync,
        after_round: &mut dyn FnMut() -> Next,
    ) -> Option<Vec<(usize, Vec<f64>)>> {
        let (block, damping, tolerance) = (self.block, self.pace.damping, self.pace.tolerance);
        self.next_attempt = 2 * self.pace.sweeps;
        let components = self.components.get_or_insert_with(|| Components::of(block));
        let (sweep, mut work) = (
            systems.len() * (block.link_count() as usize + block.len()),
            0,
        );
        let mut count_work = |more: usize| {
            work += more;
            let sweeps = work / sweep;
            work %= sweep;
            (0..sweeps)
                .all(|_| after_round() == Next::Continue)
                .then_some(())
        };
        // The error bound is at most twice the residual divided by 1 - d. The further margin is for the sweep that
        // follows.
        let goal = tolerance * (1.0 - damping) / 8.0;
        let open = (0..systems.len()).filter(|&lane| totals[lane].error(damping) > tolerance / 2.0);
        let mut solved = Vec::new();
        for lane in open {
            let b = systems[lane].b.dense(block.len());
            let equations = Equations {
                block,
                components,
                damping,
                b: &b,
            };
            let nodes = components.nodes.par_iter();
            let mut x: Vec<f64> = nodes.map(|&node| start(lane, node as usize)).collect();
            by_components::solve(&equations, goal, &mut x, &mut count_work)?;
            // BiCGStab can break down. The sweeps then go on from their own values.
            if x.iter().all(|share| share.is_finite()) {
                let places = components.places.par_iter();
                solved.push((lane, places.map(|&place| x[place as usize]).collect()));
            }
        }
        Some(solved)
    }
}
