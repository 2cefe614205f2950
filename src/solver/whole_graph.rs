//! Ranks a graph that one process holds whole: in the memory engine, and in the only task of a run with one block.
//!
//! A method proposes a *candidate*, an approximate solution of the linear system that the parent module describes,
//! and the [`certificate`](super::certificate) measures its error. The fastest method that suits the graph goes
//! first. When it no longer improves its candidate, the next method continues from that candidate. If the certificate
//! rejects a candidate, the next method starts again from the teleport vector. The last method is the power method,
//! which converges on every graph at any damping below 1.

use std::cell::OnceCell;

use anyhow::Result;
use rayon::prelude::*;

use super::certificate::{Certified, Proof, Rejection, certify};
use super::gauss_seidel::{self, LANES};
use super::power::start_ranks;
use super::right_hand_side::{RightHandSide, System};
use super::rounds::Rounds;
use super::stall::EASY_DAMPING;
use super::totals::{Scaling, Totals};
use super::{forward_push, power_series};
use crate::graph::block::Block;
use crate::graph::node_names::Names;
use crate::graph::sum::parallel_sum;
use crate::graph::tiles::Tiles;
use crate::settings::{Change, Goal, Settings, zero_start};
use crate::testing::{self, Threshold};

/// Below this many links, sweeps take no time worth saving, and they keep the ties of a symmetric graph exact.
const LEAST_PUSHED_LINKS: Threshold = Threshold::new("least_pushed_links", 1 << 14);

/// Receives the figures of each round and the ranks of each query.
pub trait Observer {
    /// Called when round number `round` is done. Queries are solved in batches, and each batch counts from round 1.
    fn round(&mut self, round: u32, change: Change);

    /// Called with the final ranks of each query, in the order of the queries.
    fn ranked(&mut self, query: usize, ranks: Certified) -> Result<()>;
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    ForwardPush,
    /// Gauss-Seidel sweeps, which solve by strongly connected components when they are slow.
    Sweeps,
    /// The power method, written as a sum of its moves.
    PowerSeries,
}

/// The solver for a whole graph. Creating it checks the sources and the start values.
pub struct WholeGraph<'a> {
    settings: &'a Settings,
    tiles: &'a Tiles,
    /// A copy of the links, stored by target. It is made when sweeps first need it.
    block: OnceCell<Block>,
    /// Empty, or a start value for each node.
    starts: &'a [f64],
    teleports: Vec<RightHandSide>,
}

impl<'a> WholeGraph<'a> {
    pub fn new(
        settings: &'a Settings,
        names: &Names,
        tiles: &'a Tiles,
        starts: &'a [f64],
    ) -> Result<Self> {
        let teleport = |query| RightHandSide::teleport(query, names, |_| true);
        let queries = settings.equation.queries.iter();
        let teleports = queries.map(teleport).collect::<Result<_>>()?;
        if settings.needs_start() && starts.iter().all(|&start| start == 0.0) {
            return Err(zero_start());
        }
        Ok(Self {
            settings,
            tiles,
            block: OnceCell::new(),
            starts,
            teleports,
        })
    }

    pub fn solve(&self, observer: &mut dyn Observer) -> Result<()> {
        if self.settings.stopping.plain {
            return self.solve_by_textbook_rounds(observer);
        }
        let batch_len = LANES - usize::from(self.settings.equation.needs_uniform_solution());
        for (batch, teleports) in self.teleports.chunks(batch_len).enumerate() {
            let mut report = |round, change| observer.round(round, change);
            let mut rounds = Rounds::new(self.settings, self.tiles.counts.nodes, &mut report);
            let results = self.solve_batch(teleports, &mut rounds)?;
            for (query, ranks) in (batch * batch_len..).zip(results) {
                observer.ranked(query, ranks)?;
            }
        }
        Ok(())
    }

    /// Solves up to [`LANES`] linear systems side by side, and returns the ranks of each query.
    fn solve_batch(
        &self,
        teleports: &[RightHandSide],
        rounds: &mut Rounds,
    ) -> Result<Vec<Certified>> {
        let needs_uniform = self.settings.equation.needs_uniform_solution();
        let uniform = needs_uniform.then_some(RightHandSide::UNIFORM);
        let system = |b| System {
            b,
            values: self.starts.to_vec(),
        };
        let right_hand_sides = teleports.iter().cloned().chain(uniform);
        let mut systems: Vec<System> = right_hand_sides.map(system).collect();

        let mut method = self.first_method();
        let mut earlier_bound = f64::INFINITY;
        loop {
            self.improve(method, &mut systems, rounds)?;
            let (results, was_rejected) = match self.certify_all(&mut systems) {
                Ok(results) => (results, false),
                Err(rejection) if method == Method::PowerSeries => return Err(rejection.into()),
                Err(_) => (self.start_again(&mut systems)?, true),
            };
            let proofs: Vec<Proof> = results.iter().map(Certified::proof).collect();
            let change = Proof::worst_of(&proofs).change();
            rounds.after_certificate(change);
            if rounds.is_last(&change) {
                return Ok(results);
            }
            // A method that runs again computes its residual afresh, which clears the rounding errors that built up.
            let bound = change.error_bound.unwrap_or(f64::INFINITY);
            let has_gained = !was_rejected && bound <= earlier_bound / 2.0;
            let is_too_slow = method == Method::ForwardPush && rounds.pace.has_stalled;
            earlier_bound = bound;
            if !rounds.allows_fast_methods() {
                method = Method::PowerSeries;
            } else if is_too_slow || !has_gained {
                method = self.method_after(method);
                earlier_bound = f64::INFINITY;
            }
        }
    }

    fn first_method(&self) -> Method {
        if self.tiles.counts.links >= LEAST_PUSHED_LINKS.get() as u64 {
            Method::ForwardPush
        } else {
            Method::Sweeps
        }
    }

    /// Sweeps need a copy of the links, which pays only at a damping at which the power method is slow.
    fn method_after(&self, method: Method) -> Method {
        if method == Method::ForwardPush && self.settings.equation.damping > EASY_DAMPING {
            Method::Sweeps
        } else {
            Method::PowerSeries
        }
    }

    /// Runs `method` until it asks for the certificate. It leaves a candidate in each system.
    fn improve(&self, method: Method, systems: &mut [System], rounds: &mut Rounds) -> Result<()> {
        let (tiles, damping) = (self.tiles, self.settings.equation.damping);
        let fault =
            match method {
                Method::ForwardPush => {
                    forward_push::solve(tiles, systems, rounds);
                    "corrupt_forward_push"
                }
                Method::Sweeps => {
                    gauss_seidel::solve(self.block()?, rounds.pace, systems, &mut |totals| {
                        match totals {
                            Some(totals) => rounds.after_pass(totals, 1.0),
                            None => rounds.after_other_work(),
                        }
                    });
                    "corrupt_sweeps"
                }
                Method::PowerSeries => {
                    power_series::solve(tiles, damping, systems, rounds);
                    "corrupt_power_series"
                }
            };
        testing::corrupt(fault, &mut systems[0].values);
        Ok(())
    }

    fn block(&self) -> Result<&Block> {
        if let Some(block) = self.block.get() {
            return Ok(block);
        }
        let block = self.tiles.to_block()?;
        Ok(self.block.get_or_init(|| block))
    }

    /// Replaces every candidate of the batch by its teleport vector. These are certified at once, so that the run has
    /// valid ranks to write even if it may take no further round.
    fn start_again(&self, systems: &mut [System]) -> Result<Vec<Certified>, Rejection> {
        testing::reached("a candidate is rejected");
        for system in &mut *systems {
            system.values = system.b.dense(self.tiles.len());
        }
        self.certify_all(systems)
    }

    /// Scales each query's solution to ranks, as the parent module derives, and hands those to the certificate.
    fn certify_all(&self, systems: &mut [System]) -> Result<Vec<Certified>, Rejection> {
        let (tiles, equation) = (self.tiles, &self.settings.equation);
        let totals_of = |system: &System| Totals {
            rhs: system.b.total(tiles.len()),
            total: parallel_sum(&system.values),
            ..Totals::default()
        };
        let queries = systems.len() - usize::from(equation.needs_uniform_solution());
        let (own, uniform) = systems.split_at_mut(queries);
        let uniform = uniform.first();
        let uniform_totals = uniform.map(totals_of);

        let certify_query = |system: &mut System| {
            let (totals, nodes) = (totals_of(system), tiles.counts.nodes);
            // A negative total would turn negative values into plausible ranks.
            if totals.total.is_nan() || totals.total <= 0.0 {
                return Err(Rejection::ZeroTotal);
            }
            let [own_factor, uniform_factor] =
                Scaling::new(equation, nodes, &totals, uniform_totals.as_ref()).factors;
            let Some(uniform) = uniform else {
                // This needs no copy, because every method accepts its start values on any scale.
                let values = system.values.par_iter_mut();
                values.for_each(|value| *value *= own_factor);
                return certify(tiles, equation, &system.b, &system.values);
            };
            let pairs = system.values.par_iter().zip(&uniform.values);
            let mix = |(own, uniform): (&f64, &f64)| own_factor * own + uniform_factor * uniform;
            let candidate: Vec<f64> = pairs.map(mix).collect();
            certify(tiles, equation, &system.b, &candidate)
        };
        let own = own.par_iter_mut().with_max_len(1);
        own.map(certify_query).collect()
    }

    fn solve_by_textbook_rounds(&self, observer: &mut dyn Observer) -> Result<()> {
        // As on a cluster, `--max-delta` ends all queries in the same round: the first in which no query's ranks
        // move by that much. Only one query is held at a time here, so that round has to be found first.
        let mut least_rounds = 0;
        let mut is_found = !matches!(self.settings.stopping.goal, Goal::MaxDelta(_));
        while !is_found && self.teleports.len() > 1 {
            let before = least_rounds;
            for teleport in &self.teleports {
                self.textbook_rounds(teleport, least_rounds, &mut |round, _| {
                    least_rounds = least_rounds.max(round);
                })?;
            }
            is_found = least_rounds == before;
        }
        for (query, teleport) in self.teleports.iter().enumerate() {
            let mut report = |round, change| observer.round(round, change);
            let ranks = self.textbook_rounds(teleport, least_rounds, &mut report)?;
            observer.ranked(query, ranks)?;
        }
        Ok(())
    }

    /// Takes power steps until the run ends, but at least `least_rounds`. Each step is one call of the certificate.
    fn textbook_rounds(
        &self,
        teleport: &RightHandSide,
        least_rounds: u32,
        report: &mut dyn FnMut(u32, Change),
    ) -> Result<Certified> {
        let (equation, stopping) = (&self.settings.equation, &self.settings.stopping);
        let nodes = self.tiles.len();
        let teleport_total = teleport.total(nodes);
        let mut shares = teleport.dense(nodes);
        shares.iter_mut().for_each(|share| *share /= teleport_total);
        let total = equation.scale.total(nodes as u64);
        let mut current =
            Certified::without_bound(start_ranks(equation, self.starts, &shares, total)?)?;
        drop(shares);
        let mut round = 0;
        let mut is_done = stopping.goal == Goal::Rounds(0);
        while !is_done {
            current = certify(self.tiles, equation, teleport, current.ranks())?;
            round += 1;
            let change = current.proof().change();
            report(round, change);
            is_done = round >= least_rounds && stopping.ends(round, &change);
        }
        Ok(current)
    }
}
