//! Gauss-Seidel sweeps on `y = b + d M y` within one block, for several queries at once.
//!
//! One thread works on a strip (a range of nodes) at a time. Links within a strip carry the values of this sweep, and
//! links between strips carry those of the last sweep, so the result does not depend on the timing of the threads.

use std::array::from_fn;

use rayon::prelude::*;

use super::right_hand_side::System;
use super::rounds::Next;
use super::stall::{Pace, StallWatch};
use super::totals::Totals;
use crate::graph::block::{Block, Degree};
use crate::graph::csr::{Csr, add, dot};
use crate::graph::sum::{Sum, sum};
use crate::simd::vectorised;
use crate::testing;

/// The most systems that share a pass over the links: one cache line of values for each node.
pub const LANES: usize = 8;

/// This many terms are added without compensation before they go into a [`Sum`], which is slower.
const PLAIN_SUM_TERMS: usize = 16;

/// A callback that decides after each round whether the work goes on. It gets the totals after a sweep, and `None`
/// after the same amount of other work.
pub type AfterRound<'a> = &'a mut dyn FnMut(Option<&[Totals]>) -> Next;

/// Sweeps up to [`LANES`] systems until `after_round` ends the work, and returns the totals of the last sweep. `pace`
/// gives the damping, and the tolerance by which it judges whether the sweeps are too slow.
pub fn solve(
    block: &Block,
    pace: Pace,
    systems: &mut [System],
    after_round: AfterRound,
) -> Vec<Totals> {
    testing::reached("sweeps");
    match systems.len() {
        1 => solve_lanes::<1>(block, pace, systems, after_round),
        2 => solve_lanes::<2>(block, pace, systems, after_round),
        _ => solve_lanes::<LANES>(block, pace, systems, after_round),
    }
}

fn solve_lanes<const W: usize>(
    block: &Block,
    pace: Pace,
    systems: &mut [System],
    after_round: AfterRound,
) -> Vec<Totals> {
    let mut lanes = Lanes::<W>::new(block, pace.damping, systems);
    let mut watch = StallWatch::new(block, pace);
    loop {
        let totals = lanes.sweep();
        let mut next = after_round(Some(&totals));
        if next == Next::Continue && watch.has_stalled(&totals) {
            let start = |lane: usize, node: usize| lanes.shares[node][lane] * lanes.back[lane];
            let mut after_work = || after_round(None);
            match watch.solve_by_components(systems, &totals, start, &mut after_work) {
                Some(solved) => (solved.into_iter()).for_each(|(lane, own)| lanes.set(lane, own)),
                None => next = Next::Certify,
            }
        }
        if next == Next::Certify {
            lanes.finish(systems);
            return totals;
        }
    }
}

/// Up to `W` systems, with their values side by side. The values are shares: `y` divided by the node's degree.
struct Lanes<'a, const W: usize> {
    block: &'a Block,
    damping: f64,
    /// How many lanes hold a system.
    used: usize,
    /// The total of each `b`.
    rhs: [f64; W],
    /// The total of each left-hand side. The next sweep scales `b` to this total.
    lhs: [f64; W],
    /// The factors that bring the shares of the last sweep back to the scale of `b`.
    back: [f64; W],
    /// The three parts of each `b`, scaled so that `b` totals 1.
    everywhere: [f64; W],
    entries: Vec<(u32, [f64; W])>,
    inflow: Vec<[f64; W]>,
    shares: Vec<[f64; W]>,
    /// The shares before the current sweep, which links between strips read.
    published: Vec<[f64; W]>,
}

impl<'a, const W: usize> Lanes<'a, W> {
    fn new(block: &'a Block, damping: f64, systems: &mut [System]) -> Self {
        let rhs_of = |system: &System| system.b.total(block.len());
        let rhs: [f64; W] = from_fn(|lane| systems.get(lane).map_or(0.0, rhs_of));
        let (shares, lhs) = side_by_side(block, damping, systems);
        Self {
            block,
            damping,
            used: systems.len(),
            rhs,
            lhs,
            back: [0.0; W],
            everywhere: from_fn(|lane| match systems.get(lane) {
                Some(system) if rhs[lane] > 0.0 => system.b.everywhere / rhs[lane],
                _ => 0.0,
            }),
            entries: entries(systems, rhs),
            inflow: inflow(systems, rhs),
            shares,
            published: vec![[0.0; W]; block.len()],
        }
    }

    /// Updates every node once, and returns the totals of each system on the scale of its `b`.
    fn sweep(&mut self) -> Vec<Totals> {
        let (block, strip_len) = (self.block, self.block.strip_len());
        if block.strips.len() > 1 {
            testing::reached("sweeps over several strips");
        }
        let copies = self.published.par_chunks_mut(strip_len);
        (copies.zip(self.shares.par_chunks(strip_len)))
            .for_each(|(published, shares)| published.copy_from_slice(shares));
        let sweep = Sweep {
            block,
            damping: self.damping,
            scale: self.lhs,
            everywhere: self.everywhere,
            entries: &self.entries,
            inflow: &self.inflow,
            published: &self.published,
        };
        let strips = self.shares.par_chunks_mut(strip_len).with_max_len(1);
        let parts: Vec<_> = (strips.zip(&block.strips).enumerate())
            .map(|(strip, (shares, rows))| match rows.weights.is_empty() {
                true => sweep.strip::<false>(strip * strip_len, rows, shares),
                false => sweep.strip::<true>(strip * strip_len, rows, shares),
            })
            .collect();
        let totals_of = |lane: usize| {
            let all = Totals::combine(&parts.iter().map(|part| part[lane]).collect::<Vec<_>>());
            let scale = std::mem::replace(&mut self.lhs[lane], all.lhs);
            let back = if scale > 0.0 {
                self.rhs[lane] / scale
            } else {
                0.0
            };
            self.back[lane] = back;
            Totals {
                rhs: self.rhs[lane],
                lhs: all.lhs * back,
                total: all.total * back,
                residual: all.residual * back,
                max_delta: all.max_delta * back,
            }
        };
        (0..self.used).map(totals_of).collect()
    }

    /// Replaces the shares of one system by `shares`, which are on the scale of its `b`.
    fn set(&mut self, lane: usize, shares: Vec<f64>) {
        (self.shares.iter_mut().zip(shares)).for_each(|(all, share)| all[lane] = share);
        self.lhs[lane] = self.rhs[lane];
    }

    /// Leaves each system's `y` in its values.
    fn finish(self, systems: &mut [System]) {
        drop((self.published, self.inflow));
        (systems.par_iter_mut().enumerate()).for_each(|(lane, system)| {
            let value = |(shares, degree): (&[f64; W], &Degree)| {
                shares[lane] * degree.divisor() * self.back[lane]
            };
            let nodes = self.shares.par_iter().zip(&self.block.degrees);
            system.values = nodes.map(value).collect();
        });
    }
}

/// Converts the start values of the systems to shares, and returns those with the total of each left-hand side.
fn side_by_side<const W: usize>(
    block: &Block,
    damping: f64,
    systems: &mut [System],
) -> (Vec<[f64; W]>, [f64; W]) {
    let starts: Vec<_> = systems
        .par_iter_mut()
        .map(|system| system.take_start(block.len()))
        .collect();
    let mut shares = vec![[0.0; W]; block.len()];
    let strips = shares
        .par_chunks_mut(block.strip_len())
        .zip(block.degrees.par_chunks(block.strip_len()))
        .enumerate();
    let fill = |(strip, (shares, degrees)): (usize, (&mut [[f64; W]], &[Degree]))| {
        let mut lhs = [Sum::default(); W];
        for ((share, degree), node) in shares
            .iter_mut()
            .zip(degrees)
            .zip(strip * block.strip_len()..)
        {
            for (lane, (values, largest)) in starts.iter().enumerate() {
                share[lane] = values[node] / largest / degree.divisor();
                lhs[lane] += share[lane] * (degree.divisor() - damping * degree.inside);
            }
        }
        lhs
    };
    let parts: Vec<[Sum; W]> = strips.map(fill).collect();
    (
        shares,
        from_fn(|lane| sum(parts.iter().map(|part| part[lane].value()))),
    )
}

/// The sparse parts of the right-hand sides, side by side in node order, each scaled to total 1.
fn entries<const W: usize>(systems: &[System], rhs: [f64; W]) -> Vec<(u32, [f64; W])> {
    let all = systems.iter().flat_map(|system| &system.b.at);
    let mut nodes: Vec<u32> = all.map(|&(node, _)| node).collect();
    nodes.sort();
    nodes.dedup();
    let mut entries: Vec<_> = nodes.into_iter().map(|node| (node, [0.0; W])).collect();
    for (lane, system) in systems
        .iter()
        .enumerate()
        .filter(|&(lane, _)| rhs[lane] > 0.0)
    {
        let mut at = 0;
        for &(node, amount) in &system.b.at {
            while entries[at].0 < node {
                at += 1;
            }
            entries[at].1[lane] += amount / rhs[lane];
        }
    }
    entries
}

/// The inflow of the right-hand sides, side by side and scaled as in [`entries`].
fn inflow<const W: usize>(systems: &[System], rhs: [f64; W]) -> Vec<[f64; W]> {
    let nodes = systems.iter().map(|system| system.b.inflow.len()).max();
    let mut inflow = vec![[0.0; W]; nodes.unwrap_or(0)];
    for (lane, system) in systems
        .iter()
        .enumerate()
        .filter(|&(lane, _)| rhs[lane] > 0.0)
    {
        for (inflow, amount) in inflow.iter_mut().zip(&system.b.inflow) {
            inflow[lane] = amount / rhs[lane];
        }
    }
    inflow
}

/// What every strip reads during one sweep. Values are shares: `y` over the node's degree.
struct Sweep<'a, const W: usize> {
    block: &'a Block,
    damping: f64,
    /// What the right-hand side totals in this sweep.
    scale: [f64; W],
    everywhere: [f64; W],
    entries: &'a [(u32, [f64; W])],
    inflow: &'a [[f64; W]],
    published: &'a [[f64; W]],
}

impl<const W: usize> Sweep<'_, W> {
    #[inline(never)]
    fn strip<const WEIGHTED: bool>(
        &self,
        first: usize,
        rows: &Csr,
        shares: &mut [[f64; W]],
    ) -> [Totals; W] {
        // AVX2 pays only where the values of several systems lie side by side.
        if W == LANES {
            vectorised(
                #[inline(always)]
                || self.update::<WEIGHTED>(first, rows, shares),
            )
        } else {
            self.update::<WEIGHTED>(first, rows, shares)
        }
    }

    #[inline(always)]
    fn update<const WEIGHTED: bool>(
        &self,
        first: usize,
        rows: &Csr,
        shares: &mut [[f64; W]],
    ) -> [Totals; W] {
        let d = self.damping;
        let mut entries = &self.entries[self.entries.partition_point(|f| (f.0 as usize) < first)..];
        let everywhere: [f64; W] = from_fn(|lane| self.everywhere[lane] * self.scale[lane]);
        let (mut totals, mut kepts) = ([Sum::default(); W], [Sum::default(); W]);
        let (mut residual, mut largest) = ([0.0; W], [0.0; W]);
        let degrees = &self.block.degrees[first..first + shares.len()];
        let mut rows = rows.row_pairs::<WEIGHTED>();
        for (run, degrees) in degrees.chunks(PLAIN_SUM_TERMS).enumerate() {
            let (mut total, mut kept) = ([0.0; W], [0.0; W]);
            for ((node, &degree), [near, far]) in
                (run * PLAIN_SUM_TERMS..).zip(degrees).zip(&mut rows)
            {
                let Degree { inside, looped, .. } = degree;
                let divisor = degree.divisor();
                let inflow = add(
                    dot(near.0, near.1, shares, first as u32),
                    dot(far.0, far.1, self.published, 0),
                );
                let mut b = everywhere;
                if let [(entry, amounts), rest @ ..] = entries
                    && *entry as usize == first + node
                {
                    b = from_fn(|lane| b[lane] + amounts[lane] * self.scale[lane]);
                    entries = rest;
                }
                if let Some(amounts) = self.inflow.get(first + node) {
                    b = from_fn(|lane| b[lane] + amounts[lane] * self.scale[lane]);
                }
                // Self-links are solved for directly, instead of being iterated.
                let gain = 1.0 / (divisor - d * looped);
                let share = &mut shares[node];
                for lane in 0..W {
                    let others = larger(inflow[lane] - looped * share[lane], 0.0);
                    let new = (b[lane] + d * others) * gain;
                    let moved = (new - share[lane]).abs();
                    share[lane] = new;
                    total[lane] += new * divisor;
                    kept[lane] += new * inside;
                    residual[lane] += moved * (inside - looped);
                    largest[lane] = larger(moved * divisor, largest[lane]);
                }
            }
            for lane in 0..W {
                totals[lane] += total[lane];
                kepts[lane] += kept[lane];
            }
        }
        from_fn(|lane| Totals {
            rhs: 0.0,
            lhs: totals[lane].value() - d * kepts[lane].value(),
            total: totals[lane].value(),
            residual: d * residual[lane],
            max_delta: largest[lane],
        })
    }
}

/// `f64::max` without its handling of NaN, so that it compiles to one vector instruction.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
