//! Ranks a graph that one process holds whole: in the memory engine, and in the only task of a run with one block.
//!
//! A method proposes a *candidate*, an approximate solution of the linear system that the parent module describes,
//! and the [`certificate`](super::certificate) measures its error. The fastest method that suits the graph goes
//! first. When it no longer improves its candidate, the next method continues from that candidate. If the certificate
//! rejects a candidate, the next method starts again from the teleport vector. The last method is the power method,
//! which converges on every graph at any damping below 1.

use std::cell::OnceCell;
use std::slice;

use anyhow::Result;
use rayon::prelude::*;

use super::certificate::{Candidate, Certified, DanglingRanks, Proof, Rejection, certify};
use super::footprint::{Room, Sweeps};
use super::forward_push::{self, WhenSlow};
use super::power::start_ranks;
use super::right_hand_side::{RightHandSide, System};
use super::rounds::Rounds;
use super::totals::{Scaling, Totals};
use super::{gauss_seidel, power_series};
use crate::free_memory::Budget;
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
    /// An error ends the run, so this is the place to cancel it.
    fn round(&mut self, round: u32, change: Change) -> Result<()>;

    /// Called with each candidate that goes to the certificate. A query's final ranks are one power step from its last candidate.
    fn candidate(&mut self, _candidate: &Candidate) {}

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
    /// The teleport vector of each query, in the order of the slots.
    teleports: Vec<RightHandSide>,
    room: Room,
}

/// The linear systems of a batch of queries, and then any uniform system.
struct Batch<'a> {
    teleports: &'a [RightHandSide],
    /// The systems cover only the linking nodes.
    systems: Vec<System>,
    /// For each system, the total of its teleport vector over the dangling nodes.
    dangling_rhs: &'a [f64],
}

impl<'a> WholeGraph<'a> {
    pub fn new(
        settings: &'a Settings,
        names: &Names,
        tiles: &'a Tiles,
        starts: &'a [f64],
        budget: Budget,
    ) -> Result<Self> {
        let teleport =
            |query| Ok(RightHandSide::teleport(query, names, |_| true)?.by_slot(&tiles.slots));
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
            room: Room::within(budget, settings, tiles)?,
        })
    }

    pub fn solve(&self, observer: &mut dyn Observer) -> Result<()> {
        if self.settings.stopping.plain {
            return self.solve_by_textbook_rounds(observer);
        }
        let (linking, nodes) = (self.tiles.linking(), self.tiles.len());
        let needs_uniform = self.settings.equation.needs_uniform_solution();
        let uniform = needs_uniform.then_some(RightHandSide::UNIFORM);
        let batch_len = self.room.systems - usize::from(needs_uniform);
        for (index, teleports) in self.teleports.chunks(batch_len).enumerate() {
            let all_teleports = teleports.iter().chain(&uniform);
            let system = |teleport: &RightHandSide| System {
                b: teleport.part(0..linking),
                values: self.tiles.slots.linking_part(self.starts),
            };
            let at_dangling =
                |teleport: &RightHandSide| teleport.part(linking..nodes).total(nodes - linking);
            let batch = Batch {
                teleports,
                systems: all_teleports.clone().map(system).collect(),
                dangling_rhs: &all_teleports.map(at_dangling).collect::<Vec<_>>(),
            };
            let results = self.solve_batch(batch, observer)?;
            for (query, ranks) in (index * batch_len..).zip(results) {
                observer.ranked(query, ranks)?;
            }
        }
        Ok(())
    }

    /// Solves the systems side by side, and returns the ranks of each query.
    fn solve_batch(&self, mut batch: Batch, observer: &mut dyn Observer) -> Result<Vec<Certified>> {
        let rounds = &mut Rounds::new(self.settings, self.tiles, batch.dangling_rhs, observer);
        let mut method = self.first_method();
        let mut earlier_bound = f64::INFINITY;
        loop {
            self.improve(method, &mut batch.systems, rounds)?;
            let observer = rounds.observer()?;
            let (results, was_rejected) = match self.certify_all(&mut batch, observer)? {
                Ok(results) => (results, false),
                Err(rejection) if method == Method::PowerSeries => return Err(rejection.into()),
                Err(_) => (self.start_again(&mut batch, observer)?, true),
            };
            let proofs: Vec<Proof> = results.iter().map(Certified::proof).collect();
            let change = Proof::worst_of(&proofs).change();
            rounds.after_certificate(change)?;
            if rounds.is_last(&change) {
                return Ok(results);
            }
            // A method that runs again computes its residual afresh, which clears the rounding errors that built up.
            let bound = change.error_bound.unwrap_or(f64::INFINITY);
            let has_gained = !was_rejected && bound <= earlier_bound / 2.0;
            let is_too_slow =
                rounds.pace.has_stalled && self.method_after(method) == Method::Sweeps;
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

    fn method_after(&self, method: Method) -> Method {
        if method == Method::ForwardPush && self.room.sweeps == Sweeps::Worthwhile {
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
                    let when_slow = match self.room.sweeps {
                        Sweeps::Worthwhile => WhenSlow::GiveWay,
                        Sweeps::Excluded => WhenSlow::GoOn,
                    };
                    forward_push::solve(tiles, systems, rounds, when_slow)?;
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
                    power_series::solve(tiles, damping, systems, rounds)?;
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
    fn start_again(
        &self,
        batch: &mut Batch,
        observer: &mut dyn Observer,
    ) -> Result<Vec<Certified>> {
        testing::reached("a candidate is rejected");
        for system in &mut batch.systems {
            system.values = system.b.dense(self.tiles.linking());
        }
        Ok(self.certify_all(batch, observer)??)
    }

    /// Scales each query's solution to ranks, as the parent module derives, and hands those to the certificate.
    fn certify_all(
        &self,
        batch: &mut Batch,
        observer: &mut dyn Observer,
    ) -> Result<Result<Vec<Certified>, Rejection>> {
        let (tiles, equation) = (self.tiles, &self.settings.equation);
        let totals_of = |(system, &dangling_rhs): (&System, &f64)| {
            let linking = Totals {
                rhs: system.b.total(tiles.linking()),
                total: parallel_sum(&system.values),
                ..Totals::default()
            };
            // A negative total would turn negative values into plausible ranks.
            let is_sound = linking.total > 0.0 || linking.total == 0.0 && linking.rhs == 0.0;
            let outflow = equation.damping * tiles.flow_to_dangling(&system.values);
            is_sound.then(|| linking.with_dangling(dangling_rhs, outflow))
        };
        let totals = batch
            .systems
            .par_iter()
            .zip(batch.dangling_rhs)
            .map(totals_of);
        let Some(totals) = totals.collect::<Option<Vec<Totals>>>() else {
            return Ok(Err(Rejection::ZeroTotal));
        };
        let scalings = Scaling::of_queries(equation, tiles.counts.nodes, &totals);
        let (own, uniform) = batch.systems.split_at_mut(scalings.len());
        let uniform = uniform.first();

        let ranks_of = |(system, scaling): (&mut System, &Scaling)| {
            let [own_factor, uniform_factor] = scaling.factors;
            let Some(uniform) = uniform else {
                // This needs no copy, because every method accepts its start values on any scale.
                (system.values.par_iter_mut()).for_each(|value| *value *= own_factor);
                return None;
            };
            let pairs = system.values.par_iter().zip(&uniform.values);
            let mix = |(own, uniform): (&f64, &f64)| own_factor * own + uniform_factor * uniform;
            Some(pairs.map(mix).collect::<Vec<f64>>())
        };
        let mixtures: Vec<_> = own.par_iter_mut().zip(&scalings).map(ranks_of).collect();
        let candidate = |query: usize| {
            let [teleported, uniform] = scalings[query].factors;
            Candidate {
                teleport: &batch.teleports[query],
                linking: mixtures[query].as_ref().unwrap_or(&own[query].values),
                dangling: DanglingRanks::Implied {
                    teleported,
                    uniform,
                },
            }
        };
        let candidates: Vec<Candidate> = (0..own.len()).map(candidate).collect();
        candidates
            .iter()
            .for_each(|candidate| observer.candidate(candidate));
        certify(tiles, equation, &candidates)
    }

    fn solve_by_textbook_rounds(&self, observer: &mut dyn Observer) -> Result<()> {
        // As on a cluster, `--max-delta` ends all queries in the same round: the first in which no query's ranks
        // move by that much. Only one query is held at a time here, so that round has to be found first.
        let mut least_rounds = 0;
        let mut is_found = !matches!(self.settings.stopping.goal, Goal::MaxDelta(_));
        while !is_found && self.teleports.len() > 1 {
            let before = least_rounds;
            for teleport in &self.teleports {
                self.textbook_rounds(teleport, least_rounds, &mut |round, _, _| {
                    least_rounds = least_rounds.max(round);
                    Ok(())
                })?;
            }
            is_found = least_rounds == before;
        }
        for (query, teleport) in self.teleports.iter().enumerate() {
            let mut report = |round, candidate: &Candidate, change| {
                observer.candidate(candidate);
                observer.round(round, change)
            };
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
        report: &mut dyn FnMut(u32, &Candidate, Change) -> Result<()>,
    ) -> Result<Certified> {
        let (equation, stopping) = (&self.settings.equation, &self.settings.stopping);
        let nodes = self.tiles.len();
        let teleport_total = teleport.total(nodes);
        let mut shares = self.tiles.slots.by_node(teleport.dense(nodes));
        shares.iter_mut().for_each(|share| *share /= teleport_total);
        let total = equation.scale.total(nodes as u64);
        let mut current =
            Certified::without_bound(start_ranks(equation, self.starts, &shares, total)?)?;
        drop(shares);
        let mut round = 0;
        let mut is_done = stopping.goal == Goal::Rounds(0);
        while !is_done {
            let by_slot = self.tiles.slots.by_slot(current.ranks());
            drop(current);
            let (linking, dangling) = by_slot.split_at(self.tiles.linking());
            let candidate = Candidate {
                teleport,
                linking,
                dangling: DanglingRanks::Given(dangling),
            };
            current = certify(self.tiles, equation, slice::from_ref(&candidate))??.remove(0);
            round += 1;
            let change = current.proof().change();
            report(round, &candidate, change)?;
            is_done = round >= least_rounds && stopping.ends(round, &change);
        }
        Ok(current)
    }
}
