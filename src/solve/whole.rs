//! Ranking a graph that is a single block: the memory engine, and a reducer that has it all.

use anyhow::Result;
use rayon::prelude::*;

use super::bound::{Balance, Mixture, needs_even_column};
use super::push::Pusher;
use super::relax::{Column, LANES, relax};
use super::step::{Movement, Step, start_ranks};
use super::supply::Supply;
use crate::graph::block::Block;
use crate::graph::names::NameList;
use crate::graph::sum::sum;
use crate::limits::free_memory;
use crate::model::{Change, Goal, Settings, zero_start};

/// Hears how a run goes.
pub trait Observer {
    /// Round number `round` is done for the queries being worked on; it starts from 1 for each batch.
    fn round(&mut self, round: u32, change: Change);

    /// The ranks of a query are final. Queries finish in order.
    fn ranked(&mut self, query: usize, ranks: &[f64], change: Change) -> Result<()>;
}

/// A whole graph with a ranking problem that is known to be sound.
pub struct Whole<'a> {
    settings: &'a Settings,
    block: &'a Block,
    /// Empty, or one for each node.
    starts: &'a [f64],
    teleports: Vec<Supply>,
    pusher: Option<Pusher<'a>>,
}

impl<'a> Whole<'a> {
    pub fn new(
        settings: &'a Settings,
        names: &NameList,
        block: &'a Block,
        starts: &'a [f64],
    ) -> Result<Self> {
        let teleport = |query| Supply::teleport(query, names, |_| true);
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
            block,
            starts,
            teleports,
            pusher: None,
        })
    }

    /// Starts each of several queries from near its sources. It takes a second copy of the links, so
    /// it is left out unless that fits well beside `reserved` bytes.
    pub fn start_locally(&mut self, reserved: u64) {
        let Settings {
            equation, stopping, ..
        } = self.settings;
        if self.teleports.len() > 2
            && self.starts.is_empty()
            && !stopping.plain
            && !needs_even_column(equation)
            && free_memory().is_none_or(|free| free > 2 * self.block.out_links_bytes() + reserved)
        {
            self.pusher = Pusher::new(self.block, equation.damping, stopping.tolerance());
        }
    }

    pub fn solve(&self, observer: &mut dyn Observer) -> Result<()> {
        match self.settings.stopping.plain {
            true => self.solve_plainly(observer),
            false => self.solve_in_batches(observer),
        }
    }

    fn solve_in_batches(&self, observer: &mut dyn Observer) -> Result<()> {
        let Settings {
            equation, stopping, ..
        } = self.settings;
        let with_even = needs_even_column(equation);
        let batch_len = LANES - usize::from(with_even);
        let mut pusher = self.pusher.as_ref();
        for (batch, teleports) in self.teleports.chunks(batch_len).enumerate() {
            let supplies = teleports
                .iter()
                .cloned()
                .chain(with_even.then_some(Supply::UNIFORM));
            let column = |supply| Column {
                supply,
                values: self.starts.to_vec(),
            };
            let mut columns: Vec<Column> = supplies.map(column).collect();
            let mixtures = |balances: &[Balance]| -> Vec<Mixture> {
                let (own, even) = balances.split_at(teleports.len());
                let mix = |own| Mixture::new(equation, self.block.len() as u64, own, even.first());
                own.iter().map(mix).collect()
            };
            let mut round = 0;
            let mut done = |balances: &[Balance]| {
                let change = Change::worst_of(mixtures(balances).iter().map(|m| m.change));
                round += 1;
                observer.round(round, change);
                stopping.ends(round, &change)
            };
            let (mut balances, mut inflows) = pusher
                .map(|pusher| pusher.start(&mut columns))
                .unwrap_or_default();
            // Where most pushes give up, rank spreads too fast for them, and sweeps do better.
            pusher = pusher.filter(|_| 2 * balances.len() > columns.len());
            if balances.len() < columns.len() || !done(&balances) {
                inflows.clear();
                balances = relax(self.block, equation.damping, &mut columns, &mut done);
                inflows = (columns.into_par_iter())
                    .map(|column| self.block.inflow(&column.values))
                    .collect();
            }
            let even = inflows.pop_if(|_| with_even);
            let mixtures = mixtures(&balances);
            let finish = |((inflow, mixture), teleport): ((_, &Mixture), _)| {
                mixture.ranks(inflow, even.as_deref(), teleport)
            };
            let lanes = inflows.into_par_iter().zip(&mixtures).zip(teleports);
            let all: Vec<Vec<f64>> = lanes.map(finish).collect();
            for (lane, (ranks, mixture)) in all.iter().zip(&mixtures).enumerate() {
                observer.ranked(batch * batch_len + lane, ranks, mixture.change)?;
            }
        }
        Ok(())
    }

    fn solve_plainly(&self, observer: &mut dyn Observer) -> Result<()> {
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
        teleport: &Supply,
        least: u32,
        on_round: &mut dyn FnMut(u32, Change),
    ) -> Result<(Vec<f64>, u32)> {
        let Settings {
            equation, stopping, ..
        } = self.settings;
        let nodes = self.block.len();
        let total = equation.scale.total(nodes as u64);
        let supplied = teleport.total(nodes);
        let teleport: Vec<f64> = teleport.dense(nodes).iter().map(|v| v / supplied).collect();
        let mut ranks = start_ranks(equation, self.starts, &teleport, total)?;
        let mut round = 0;
        let mut done = stopping.goal == Goal::Rounds(0);
        while !done {
            let held = ranks.iter().zip(&self.block.degrees);
            let dangling = sum(held
                .filter(|(_, degree)| degree.all == 0.0)
                .map(|(&rank, _)| rank));
            let step = Step::new(equation, nodes as u64, total, dangling);
            let mut movement = Movement::default();
            let inflows = self.block.inflow(&ranks);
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
