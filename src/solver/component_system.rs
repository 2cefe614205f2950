//! The equations of one strongly connected component, and their solution.
//!
//! The equations are `A x = b` with `A = D - L - U - F`. A large component is cut into strips, and one thread works
//! on a strip at a time. `D` is the diagonal. `L` and `U` are `d` times the links from earlier and from later nodes
//! of the same strip, and `F` is `d` times the links from other strips. The cuts depend only on the graph, so that
//! the threads change no digit.

use std::ops::Range;

use rayon::prelude::*;

use super::bicgstab::{self, Outcome};
use crate::graph::block::Block;
use crate::graph::components::Components;
use crate::graph::csr::Csr;
use crate::graph::sum::sum;
use crate::testing::{self, Threshold};

/// Is told how many links and nodes were visited, and returns `None` to end the attempt.
pub type CountWork<'a> = &'a mut dyn FnMut(usize) -> Option<()>;

/// Cutting a component into strips weakens the preconditioner. If BiCGStab then needs more than this many steps for a
/// tenfold gain, the component is solved again without cuts.
const STEPS_PER_DIGIT: Threshold = Threshold::new("steps_per_digit", 30);

/// One run of BiCGStab is asked to shrink the residual by at most this factor, because the residual that it updates
/// drifts away from the true one.
const GAIN_PER_RUN: f64 = 1e-9;

/// A node's three rows in a strip.
const L: usize = 0;
const U: usize = 1;
const F: usize = 2;

/// The equations `y = b + d M y` of a block. The methods identify a node by its place in the order of the components.
pub struct Equations<'a> {
    pub block: &'a Block,
    pub components: &'a Components,
    pub damping: f64,
    pub b: &'a [f64],
}

impl Equations<'_> {
    fn node(&self, place: usize) -> usize {
        self.components.nodes[place] as usize
    }

    /// The places of a node's in-neighbours, with the links' weights if they have any.
    fn in_links(&self, place: usize) -> impl Iterator<Item = (usize, Option<f64>)> {
        let (sources, weights) = self.block.in_links(self.node(place));
        sources.iter().enumerate().map(|(at, &source)| {
            let place = self.components.places[source as usize];
            (place as usize, weights.get(at).copied())
        })
    }

    pub fn link_count(&self, places: Range<usize>) -> usize {
        let in_degree = |place| self.block.in_links(self.node(place)).0.len();
        places.map(in_degree).sum()
    }

    /// What flows in from the `known` shares is final, and so part of the right-hand side.
    pub fn right_hand_side(&self, place: usize, known: &[f64]) -> f64 {
        let inflow = self
            .in_links(place)
            .filter_map(|(source, weight)| Some(known.get(source)? * weight.unwrap_or(1.0)));
        self.b[self.node(place)] + self.damping * sum(inflow)
    }

    pub fn diagonal(&self, place: usize) -> f64 {
        let degree = self.block.degrees[self.node(place)];
        degree.divisor() - self.damping * degree.looped
    }
}

pub struct ComponentSystem {
    strips: Vec<ComponentStrip>,
    /// The nodes in each strip but the last.
    strip_len: usize,
    divisors: Vec<f64>,
    b: Vec<f64>,
    damping: f64,
}

struct ComponentStrip {
    /// The rows of `L`, `U` and `F` for each node, without the factor `d`. Those of `L` and `U` are sorted, and
    /// count from the strip's first node.
    links: Csr,
    diagonal: Vec<f64>,
    damping: f64,
}

impl ComponentSystem {
    /// Collects the equations of the component at `places`, cut into at most `strips` strips.
    pub fn gather(
        equations: &Equations,
        places: Range<usize>,
        known: &[f64],
        strips: usize,
    ) -> Self {
        let strip_len = places.len().div_ceil(strips);
        let (mut b, mut divisors) = (vec![0.0; places.len()], vec![0.0; places.len()]);
        let gather = |(strip, (b, divisors)): (usize, (&mut [f64], &mut [f64]))| {
            let first = places.start + strip * strip_len;
            for (place, (b, divisor)) in (first..).zip(b.iter_mut().zip(divisors)) {
                *b = equations.right_hand_side(place, known);
                *divisor = equations.block.degrees[equations.node(place)].divisor();
            }
            ComponentStrip::gather(equations, places.start, first..first + b.len())
        };
        let parts = (b.par_chunks_mut(strip_len)).zip(divisors.par_chunks_mut(strip_len));
        Self {
            strips: parts.enumerate().with_max_len(1).map(gather).collect(),
            strip_len,
            divisors,
            b,
            damping: equations.damping,
        }
    }

    /// Gaussian elimination, for a system with a single strip. The matrix is diagonally dominant by columns, so no
    /// pivoting is needed.
    pub fn eliminate(&self, x: &mut [f64]) {
        let (strip, size) = (&self.strips[0], x.len());
        let mut matrix = vec![0.0; size * size];
        x.copy_from_slice(&self.b);
        for (node, row) in matrix.chunks_mut(size).enumerate() {
            let (sources, weights) = strip.links.rows(3 * node + L..3 * node + F);
            row[node] = strip.diagonal[node];
            for (at, &source) in sources.iter().enumerate() {
                row[source as usize] -= self.damping * weights.get(at).unwrap_or(&1.0);
            }
        }
        for pivot in 0..size {
            let (above, below) = matrix.split_at_mut((pivot + 1) * size);
            let pivot_row = &above[pivot * size + pivot..];
            for (node, row) in (pivot + 1..)
                .zip(below.chunks_mut(size))
                .filter(|(_, row)| row[pivot] != 0.0)
            {
                let factor = row[pivot] / pivot_row[0];
                row[pivot..]
                    .iter_mut()
                    .zip(pivot_row)
                    .for_each(|(value, above)| *value -= factor * above);
                x[node] -= factor * x[pivot];
            }
        }
        for (node, row) in matrix.chunks(size).enumerate().rev() {
            x[node] =
                (x[node] - sum((node + 1..size).map(|later| row[later] * x[later]))) / row[node];
        }
    }

    /// Calls `work` for each strip, on all threads, with the strip's nodes and its part of `into`.
    fn each_strip(
        &self,
        into: &mut [f64],
        work: impl Fn(&ComponentStrip, Range<usize>, &mut [f64]) + Sync,
    ) {
        let parts = into.par_chunks_mut(self.strip_len).zip(&self.strips);
        parts
            .enumerate()
            .with_max_len(1)
            .for_each(|(index, (into, strip))| {
                let first = index * self.strip_len;
                work(strip, first..first + into.len(), into);
            });
    }

    /// Corrects `x` until the residual is at most `goal` times the total of `y`, or stops falling.
    pub fn iterate(mut self, x: &mut [f64], goal: f64, count_work: CountWork) -> Option<Outcome> {
        testing::reached(match self.strips.len() {
            1 => "BiCGStab",
            _ => "BiCGStab in strips",
        });
        // The system is scaled so that `b` totals 1, because inner products of values far from 1 could overflow or
        // underflow.
        let scale = sum(self.b.iter().copied());
        if scale < f64::MIN_POSITIVE {
            x.fill(0.0);
            return Some(Outcome::Ended);
        }
        let is_near = sum(x.iter().copied()) * (1.0 - self.damping) < 1e3 * scale;
        x.iter_mut()
            .for_each(|value| *value = if is_near { *value / scale } else { 0.0 });
        self.b.iter_mut().for_each(|value| *value /= scale);
        let outcome = self.refine(x, goal, count_work);
        x.iter_mut().for_each(|value| *value *= scale);
        outcome
    }

    /// Runs of BiCGStab on `(P - L)^-1 A (P - U)^-1 P`. A product with this matrix takes only one
    /// pass over the links, since `A = (P - L) + (P - U) + (D - 2 P) - F` (Eisenstat, 1981).
    fn refine(&self, x: &mut [f64], goal: f64, count_work: CountWork) -> Option<Outcome> {
        let links = self.strips.iter().map(|strip| strip.links.indices.len());
        let work = links.sum::<usize>() + x.len();
        let mut pivots = vec![0.0; x.len()];
        self.each_strip(&mut pivots, |strip, nodes, pivots| {
            strip.factorise(&self.divisors[nodes], pivots)
        });
        let backward = |v: &[f64], into: &mut [f64]| {
            self.each_strip(into, |strip, nodes, into| {
                strip.backward(&pivots[nodes.clone()], &v[nodes], into)
            })
        };
        let norm = |shares: &[f64]| bicgstab::norm(shares, &self.divisors);
        let (mut inner, mut earlier) = (vec![0.0; x.len()], f64::INFINITY);
        for run in 0.. {
            let mut residual = vec![0.0; x.len()];
            self.each_strip(&mut residual, |strip, nodes, residual| {
                let (b, own) = (&self.b[nodes.clone()], &x[nodes]);
                for (node, residual) in residual.iter_mut().enumerate() {
                    let near = strip.flow(node, L, own) + strip.flow(node, U, own);
                    *residual =
                        b[node] + near + strip.flow(node, F, x) - strip.diagonal[node] * own[node];
                }
            });
            count_work(2 * work)?;
            let left = sum(residual.iter().map(|value| value.abs()));
            // `b` totals 1, so the solution totals from 1 to 1 / (1 - d).
            let goal = goal * norm(x).clamp(1.0, 1.0 / (1.0 - self.damping));
            if !(left > goal && left < std::mem::replace(&mut earlier, left) / 2.0) {
                break;
            }
            self.each_strip(&mut residual, |strip, nodes, residual| {
                strip.forward(&pivots[nodes], residual, |_, value| value)
            });
            let multiply = |v: &[f64], into: &mut [f64]| {
                backward(v, &mut inner);
                self.each_strip(into, |strip, nodes, into| {
                    let [pivots, v, own] = [&pivots, v, &inner].map(|all| &all[nodes.clone()]);
                    strip.forward(pivots, into, |node, _| {
                        pivots[node] * (v[node] - 2.0 * own[node])
                            + strip.diagonal[node] * own[node]
                            - strip.flow(node, F, &inner)
                    });
                    into.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
                });
                count_work(work)
            };
            // The columns of `P - L` are at most twice their divisors, which bounds the true residual.
            let goal = (goal / 2.0).max(GAIN_PER_RUN * norm(&residual));
            let pace = (self.strips.len() > 1).then_some(STEPS_PER_DIGIT.get());
            let (solved, outcome) =
                bicgstab::solve(multiply, residual, &self.divisors, goal, pace, run)?;
            backward(&solved, &mut inner);
            bicgstab::add_scaled(x, 1.0, &inner);
            if outcome == Outcome::TooSlow {
                return Some(outcome);
            }
        }
        Some(Outcome::Ended)
    }
}

impl ComponentStrip {
    /// The nodes at `places`, in a component that starts at place `start`.
    fn gather(equations: &Equations, start: usize, places: Range<usize>) -> Self {
        let (mut links, mut rows) = (Csr::default(), [const { Vec::new() }; 3]);
        for place in places.clone() {
            for (source, weight) in equations.in_links(place) {
                if places.contains(&source) && source != place {
                    let row = if source < place { L } else { U };
                    rows[row].push(((source - places.start) as u32, weight));
                } else if source >= start && source != place {
                    rows[F].push(((source - start) as u32, weight));
                }
            }
            for row in &mut rows[..F] {
                row.sort_by_key(|&(source, _)| source);
            }
            (rows.iter_mut()).for_each(|row| links.push_row(row.drain(..)));
        }
        Self {
            links,
            diagonal: places.map(|place| equations.diagonal(place)).collect(),
            damping: equations.damping,
        }
    }

    /// Finds the pivots `P` of an incomplete factorisation `(P - L) P^-1 (P - U)` that has the diagonal of `A`.
    /// In depth-first order it is exact for paths and trees that are not cut.
    fn factorise(&self, divisors: &[f64], pivots: &mut [f64]) {
        for node in 0..pivots.len() {
            let (sources, weights) = self.links.row(3 * node + L);
            let mut pivot = self.diagonal[node];
            for (at, &source) in sources.iter().enumerate() {
                let (targets, backs) = self.links.row(3 * source as usize + U);
                let range = targets.partition_point(|&other| other < node as u32)
                    ..targets.partition_point(|&other| other <= node as u32);
                let back = if backs.is_empty() {
                    range.len() as f64
                } else {
                    backs[range].iter().sum()
                };
                pivot -= self.damping.powi(2) * weights.get(at).unwrap_or(&1.0) * back
                    / pivots[source as usize];
            }
            // Only rounding could take a pivot lower.
            pivots[node] = pivot.max((1.0 - self.damping) * divisors[node]);
        }
    }

    /// A node's row of `L`, `U` or `F` times `x`.
    #[inline(always)]
    fn flow(&self, node: usize, row: usize, x: &[f64]) -> f64 {
        self.damping * self.links.dot(3 * node + row, x.as_chunks::<1>().0, 0)[0]
    }

    /// Solves `(P - L) x = v`, where `v` gives each entry from the node and its present value in `x`.
    #[inline(always)]
    fn forward(&self, pivots: &[f64], x: &mut [f64], v: impl Fn(usize, f64) -> f64) {
        for node in 0..x.len() {
            x[node] = (v(node, x[node]) + self.flow(node, L, x)) / pivots[node];
        }
    }

    /// Solves `(P - U) x = P v`.
    fn backward(&self, pivots: &[f64], v: &[f64], x: &mut [f64]) {
        for node in (0..x.len()).rev() {
            x[node] = v[node] + self.flow(node, U, x) / pivots[node];
        }
    }
}
