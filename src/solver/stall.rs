//! Decides when sweeps gain so little that solving by components pays for its set-up.

use rayon::prelude::*;

use super::by_components;
use super::component_system::Equations;
use super::error_bound::Totals;
use super::gauss_seidel::System;
use crate::graph::block::Block;
use crate::graph::components::Components;

/// Up to this damping, sweeps converge fast enough on any graph.
pub const EASY_DAMPING: f64 = 0.87;
/// The pace is taken over this many sweeps. They have stalled if it leaves more than `SWEEPS_LEFT` to go.
const WINDOW: usize = 4;
const SWEEPS_LEFT: f64 = 50.0;

/// How fast the error falls, over sweeps or as much work of forward push.
#[derive(Clone, Copy)]
pub struct Pace {
    pub damping: f64,
    tolerance: f64,
    sweeps: usize,
    /// The worst error at the start of the window.
    earlier: f64,
    /// The verdict on the last window.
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
            self.has_stalled = pace * SWEEPS_LEFT < (error / self.tolerance).ln();
        }
    }
}

pub struct StallWatch<'a> {
    block: &'a Block,
    pace: Pace,
    /// Each attempt that falls short doubles the wait for the next.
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

    /// The shares of each system that needed it, by its number. `start` gives a system's share of a node.
    /// `None` if `done`, which is asked for each sweep's worth of work, ends the attempt.
    pub fn solve_by_components(
        &mut self,
        systems: &[System],
        totals: &[Totals],
        start: impl Fn(usize, usize) -> f64 + Sync,
        done: &mut dyn FnMut() -> bool,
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
            (0..sweeps).all(|_| !done())
        };
        // The error bound is at most twice the residual over 1 - d. The rest is left for the proving sweep.
        let goal = tolerance * (1.0 - damping) / 8.0;
        let open = (0..systems.len()).filter(|&lane| totals[lane].error(damping) > tolerance / 2.0);
        open.map(|lane| {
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
            let places = components.places.par_iter();
            Some((lane, places.map(|&place| x[place as usize]).collect()))
        })
        .collect()
    }
}
