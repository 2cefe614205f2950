//! Ranking a graph that is a single block: the memory engine, and a reducer that has it all.

use std::cell::OnceCell;

use anyhow::Result;
use rayon::prelude::*;

use super::error_bound::{Scaling, Totals, needs_uniform_solution};
use super::forward_push::ForwardPush;
use super::gauss_seidel::{LANES, System, solve};
use super::power::{Movement, Step, start_ranks};
use super::residual;
use super::right_hand_side::RightHandSide;
use super::rounds::Rounds;
use crate::graph::block::Block;
use crate::graph::names::NameList;
use crate::graph::sum::sum;
use crate::graph::tiles::Tiles;
use crate::settings::{Change, Goal, Settings, zero_start};

/// Below this many links, sweeps take no time worth saving, and they keep the ties of a symmetric graph.
const LEAST_PUSHED_LINKS: u64 = 1 << 14;

/// The totals and `M y` of each system.
type Solved = (Vec<Totals>, Vec<Vec<f64>>);

/// Receives the figures of each round and the ranks of each query.
pub trait Observer {
    /// Round number `round` is done for the queries being worked on; it starts from 1 for each batch.
    fn round(&mut self, round: u32, change: Change);

    /// The ranks of a query are final. Queries finish in order.
    fn ranked(&mut self, query: usize, ranks: &[f64], change: Change) -> Result<()>;
}

/// The solver for a whole graph, once its sources and start values have been checked.
pub struct OneBlock<'a> {
    settings: &'a Settings,
    tiles: &'a Tiles,
    /// The links by target, once sweeps need them.
    block: OnceCell<Block>,
    /// Empty, or one for each node.
    starts: &'a [f64],
    teleports: Vec<RightHandSide>,
}

impl<'a> OneBlock<'a> {
    pub fn new(
        settings: &'a Settings,
        names: &NameList,
        tiles: &'a Tiles,
        starts: &'a [f64],
    ) -> Result<Self> {
        let teleport = |query| RightHandSide::teleport(query, names, |_| true);
        let teleports = settings
            .equation
            .queries
            .iter()
            .map(teleport)
            .collect::<Result<_>>()?;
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
        match self.settings.stopping.plain {
            true => self.solve_by_power_method(observer),
            false => self.solve_in_batches(observer),
        }
    }

    fn solve_in_batches(&self, observer: &mut dyn Observer) -> Result<()> {
        let with_uniform = needs_uniform_solution(&self.settings.equation);
        let batch_len = LANES - usize::from(with_uniform);
        for (batch, teleports) in self.teleports.chunks(batch_len).enumerate() {
            let right_hand_sides = teleports
                .iter()
                .cloned()
                .chain(with_uniform.then_some(RightHandSide::UNIFORM));
            let system = |b: RightHandSide| System {
                values: self.starts.to_vec(),
                b,
            };
            let mut systems: Vec<System> = right_hand_sides.map(system).collect();
            let mut rounds = Rounds::new(self.settings, self.tiles.counts.nodes, observer);
            let pushes = self.tiles.counts.links >= LEAST_PUSHED_LINKS;
            let pushed = pushes.then(|| self.push(&mut systems, &mut rounds));
            let (all_totals, mut inflows) = match pushed.flatten() {
                Some(solved) => solved,
                None => self.sweep(&mut systems, &mut rounds)?,
            };
            drop(systems);
            let uniform = inflows.pop_if(|_| with_uniform);
            let scalings = rounds.scalings(&all_totals);
            let finish = |((inflow, scaling), teleport): ((_, &Scaling), _)| {
                scaling.ranks(inflow, uniform.as_deref(), teleport)
            };
            let lanes = inflows.into_par_iter().zip(&scalings).zip(teleports);
            let all: Vec<Vec<f64>> = lanes.map(finish).collect();
            for (lane, (ranks, scaling)) in all.iter().zip(&scalings).enumerate() {
                observer.ranked(batch * batch_len + lane, ranks, scaling.change)?;
            }
        }
        Ok(())
    }

    /// Pushes until the run ends. `None` if that stalls, which leaves a start for sweeps in the systems.
    fn push(&self, systems: &mut [System], rounds: &mut Rounds) -> Option<Solved> {
        let (tiles, d) = (self.tiles, self.settings.equation.damping);
        let tolerance = self.settings.stopping.tolerance();
        loop {
            let start = |system| ForwardPush::new(tiles, d, system);
            let mut pushes: Vec<_> = systems.par_iter_mut().map(start).collect();
            let mut is_open = vec![true; pushes.len()];
            let has_stalled = loop {
                let open = pushes.par_iter_mut().zip(&is_open).with_max_len(1);
                let work = open.map(|(push, &is_open)| if is_open { push.pass() } else { 0.0 });
                let work = work.reduce(|| 0.0, f64::max);
                let totals: Vec<_> = pushes.iter().map(ForwardPush::totals).collect();
                if !rounds.goes_on(&totals, work) {
                    break false;
                }
                if rounds.pace.has_stalled {
                    break true;
                }
                is_open = totals
                    .iter()
                    .map(|own| own.error(d) > tolerance / 2.0)
                    .collect();
            };
            pushes.into_par_iter().for_each(ForwardPush::finish);
            if has_stalled {
                return None;
            }
            let prove = |system: &System| {
                let inflow = tiles.inflow(&system.values);
                (residual::totals(tiles, d, system, &inflow), inflow)
            };
            let solved: Solved = systems.par_iter().with_max_len(1).map(prove).unzip();
            if rounds.end(&solved.0).is_none() {
                return Some(solved);
            }
        }
    }

    /// Sweeps until the run ends.
    fn sweep(&self, systems: &mut [System], rounds: &mut Rounds) -> Result<Solved> {
        let (tiles, d) = (self.tiles, self.settings.equation.damping);
        let tolerance = self.settings.stopping.tolerance();
        let block = match self.block.get() {
            Some(block) => block,
            None => {
                let block = tiles.to_block()?;
                self.block.get_or_init(|| block)
            }
        };
        let mut may_stop_early = true;
        loop {
            let (mut bound, mut earlier) = (None, 0.0);
            let swept = solve(block, rounds.pace, systems, &mut |totals| {
                bound = rounds.end(totals);
                bound.is_none_or(|bound| {
                    let gain = bound / std::mem::replace(&mut earlier, bound);
                    may_stop_early && gain * bound <= tolerance
                })
            });
            let inflow = |(system, totals): (&mut System, &Totals)| {
                if bound.is_some() && totals.lhs > 0.0 {
                    // On this scale the residual totals zero.
                    let scale = totals.rhs / totals.lhs;
                    system
                        .values
                        .par_iter_mut()
                        .for_each(|value| *value *= scale);
                }
                block.inflow(&system.values)
            };
            let inflows: Vec<_> = systems.par_iter_mut().zip(&swept).map(inflow).collect();
            if bound.is_none() {
                return Ok((swept, inflows));
            }
            let exact =
                |(system, inflow): (_, &Vec<f64>)| residual::totals(tiles, d, system, inflow);
            let totals: Vec<_> = systems.par_iter().zip(&inflows).map(exact).collect();
            if rounds.end(&totals).is_none() {
                return Ok((totals, inflows));
            }
            may_stop_early = false;
        }
    }

    fn solve_by_power_method(&self, observer: &mut dyn Observer) -> Result<()> {
        // As on a cluster, --max-delta ends all queries in the same round: the first in which none
        // moves. Holding one query at a time, that round has to be found first.
        let mut least = 0;
        let mut settled = !matches!(self.settings.stopping.goal, Goal::MaxDelta(_));
        while !settled && self.teleports.len() > 1 {
            let before = least;
            for teleport in &self.teleports {
                least = self.power(teleport, least, &mut |_, _| ())?.1;
            }
            settled = least == before;
        }
        for (query, teleport) in self.teleports.iter().enumerate() {
            let mut last = Change::default();
            let (ranks, _) = self.power(teleport, least, &mut |round, change| {
                last = change;
                observer.round(round, change);
            })?;
            observer.ranked(query, &ranks, last)?;
        }
        Ok(())
    }

    /// Power steps until the run ends, but at least `least`. Returns the ranks and the rounds.
    fn power(
        &self,
        teleport: &RightHandSide,
        least: u32,
        on_round: &mut dyn FnMut(u32, Change),
    ) -> Result<(Vec<f64>, u32)> {
        let Settings {
            equation, stopping, ..
        } = self.settings;
        let nodes = self.tiles.len();
        let total = equation.scale.total(nodes as u64);
        let rhs = teleport.total(nodes);
        let teleport: Vec<f64> = teleport.dense(nodes).iter().map(|v| v / rhs).collect();
        let mut ranks = start_ranks(equation, self.starts, &teleport, total)?;
        let mut round = 0;
        let mut done = stopping.goal == Goal::Rounds(0);
        while !done {
            let degrees = self.tiles.degrees.iter().flat_map(|degrees| &degrees.links);
            let dangling = sum((ranks.iter().zip(degrees))
                .filter(|(_, links)| **links == 0)
                .map(|(&rank, _)| rank));
            let step = Step::new(equation, nodes as u64, total, dangling);
            let mut movement = Movement::default();
            let inflows = self.tiles.inflow(&ranks);
            for ((rank, inflow), &teleport) in ranks.iter_mut().zip(inflows).zip(&teleport) {
                let next = step.apply(inflow, *rank, teleport);
                movement.add(*rank, next);
                *rank = next;
            }
            round += 1;
            let change = movement.change(equation, total);
            on_round(round, change);
            done = round >= least && stopping.ends(round, &change);
        }
        Ok((ranks, round))
    }
}
