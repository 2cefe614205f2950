//! Gauss-Seidel sweeps on `y = b + d M y` within one block, for several queries at once.
//!
//! Each strip (a range of nodes) is one thread's work. Links within a strip carry this sweep's values
//! and links between strips the last sweep's, so the result does not depend on the threads' timing.

use std::array::from_fn;

use rayon::prelude::*;

use super::error_bound::Totals;
use super::right_hand_side::RightHandSide;
use super::stall::{Pace, StallWatch};
use crate::graph::block::{Block, Degree};
use crate::graph::csr::{Csr, add, dot};
use crate::graph::sum::{Sum, sum};
use crate::simd::vectorised;

/// The most systems that share a pass over the links: one cache line of values for each node.
pub const LANES: usize = 8;

/// This many terms are added without compensation before they go into a [`Sum`], which is slower.
const RUN: usize = 16;

/// The linear system of one query.
pub struct System {
    pub b: RightHandSide,
    /// In: a start on any scale, or empty. Out: the solution. Never negative.
    pub values: Vec<f64>,
}

/// Sweeps up to [`LANES`] systems, at the damping of `pace`, until `done` accepts their totals, and returns those. It
/// will at the latest once their error is the tolerance of `pace`. It is asked after each sweep, or as much other work.
pub fn solve(
    block: &Block,
    pace: Pace,
    systems: &mut [System],
    done: &mut dyn FnMut(&[Totals]) -> bool,
) -> Vec<Totals> {
    match systems.len() {
        1 => solve_lanes::<1>(block, pace, systems, done),
        2 => solve_lanes::<2>(block, pace, systems, done),
        _ => solve_lanes::<LANES>(block, pace, systems, done),
    }
}

fn solve_lanes<const W: usize>(
    block: &Block,
    pace: Pace,
    systems: &mut [System],
    done: &mut dyn FnMut(&[Totals]) -> bool,
) -> Vec<Totals> {
    let damping = pace.damping;
    let rhs: [f64; W] = from_fn(|lane| systems.get(lane).map_or(0.0, |c| c.b.total(block.len())));
    let (mut shares, mut lhs) = side_by_side(block, damping, systems, rhs);
    let entries = entries::<W>(systems, rhs);
    let everywhere = from_fn(|lane| match systems.get(lane) {
        Some(system) if rhs[lane] > 0.0 => system.b.everywhere / rhs[lane],
        _ => 0.0,
    });
    let inflow = inflow::<W>(systems, rhs);
    let mut published = vec![[0.0; W]; block.len()];
    let mut watch = StallWatch::new(block, pace);

    loop {
        let strips = published
            .par_chunks_mut(block.strip_len())
            .zip(shares.par_chunks(block.strip_len()));
        strips.for_each(|(published, shares)| published.copy_from_slice(shares));
        let sweep = Sweep {
            block,
            damping,
            scale: lhs,
            everywhere,
            entries: &entries,
            inflow: &inflow,
            published: &published,
        };
        let strips = shares.par_chunks_mut(block.strip_len()).with_max_len(1);
        let parts: Vec<_> = (strips.zip(&block.strips).enumerate())
            .map(|(strip, (shares, rows))| match rows.weights.is_empty() {
                true => sweep.strip::<false>(strip * block.strip_len(), rows, shares),
                false => sweep.strip::<true>(strip * block.strip_len(), rows, shares),
            })
            .collect();

        let mut back = [0.0; W];
        let mut all_totals = Vec::new();
        for lane in 0..systems.len() {
            let all = Totals::combine(&parts.iter().map(|part| part[lane]).collect::<Vec<_>>());
            back[lane] = if lhs[lane] > 0.0 {
                rhs[lane] / lhs[lane]
            } else {
                0.0
            };
            lhs[lane] = all.lhs;
            all_totals.push(Totals {
                rhs: rhs[lane],
                lhs: all.lhs * back[lane],
                total: all.total * back[lane],
                residual: all.residual * back[lane],
                max_delta: all.max_delta * back[lane],
            });
        }
        let mut is_done = done(&all_totals);
        if !is_done && watch.has_stalled(&all_totals) {
            let start = |lane: usize, node: usize| shares[node][lane] * back[lane];
            match watch.solve_by_components(systems, &all_totals, start, &mut || done(&all_totals))
            {
                Some(solved) => {
                    for (lane, solved) in solved {
                        shares
                            .iter_mut()
                            .zip(solved)
                            .for_each(|(share, solved)| share[lane] = solved);
                        lhs[lane] = rhs[lane];
                    }
                }
                None => is_done = true,
            }
        }
        if is_done {
            drop((published, inflow));
            systems
                .par_iter_mut()
                .enumerate()
                .for_each(|(lane, system)| {
                    let nodes = shares.par_iter().zip(&block.degrees);
                    system.values = nodes
                        .map(|(s, d)| s[lane] * d.divisor() * back[lane])
                        .collect();
                });
            return all_totals;
        }
    }
}

/// Takes the systems' starts as shares, and returns them with the total of each left-hand side.
fn side_by_side<const W: usize>(
    block: &Block,
    damping: f64,
    systems: &mut [System],
    rhs: [f64; W],
) -> (Vec<[f64; W]>, [f64; W]) {
    let starts: Vec<_> = systems
        .par_iter_mut()
        .zip(rhs)
        .map(|(system, rhs)| start(system, rhs, block.len()))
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

/// The system's start, or its right-hand side if it has none. Dividing by its largest value, which comes
/// with it, keeps every sum from overflowing.
pub fn start(system: &mut System, rhs: f64, nodes: usize) -> (Vec<f64>, f64) {
    let mut start = std::mem::take(&mut system.values);
    if rhs == 0.0 || start.iter().all(|&value| value == 0.0) {
        start = system.b.dense(nodes);
    }
    let largest = start
        .par_iter()
        .copied()
        .reduce(|| f64::MIN_POSITIVE, larger);
    (start, largest)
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
        // Wider instructions pay only where values lie side by side.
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
        for (run, degrees) in degrees.chunks(RUN).enumerate() {
            let (mut total, mut kept) = ([0.0; W], [0.0; W]);
            for ((node, &degree), [near, far]) in (run * RUN..).zip(degrees).zip(&mut rows) {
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
                // A node's links to itself are solved for, not iterated.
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
            // A plain sum of up to 2^24 terms is off by less than this factor.
            residual: d * residual[lane] * (1.0 + 1e-8),
            max_delta: largest[lane],
        })
    }
}

/// `f64::max` without its care for NaN, which keeps it to one vector instruction.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
