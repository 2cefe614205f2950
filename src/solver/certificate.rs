//! The check that every result passes before it is written, and the only source of a result's error bound.
//!
//! The methods of the solver only propose candidates, and nothing here trusts them. For any vector `x`, one power
//! step `T` gives ranks `T(x)` whose error is at most
//!
//! ```text
//! (d |T(x) - x| + rounding) / (1 - d)
//! ```
//!
//! The writers, the report and the library accept only a [`Certified`] or a [`Proof`], whose fields are private to
//! this file. Every check fails closed: it states what a valid number looks like, so NaN can never pass.
//!
//! That inequality is applied in one of three ways. The parent module derives it, and defines `y`, `b` and `M`.
//!
//! | Who has the graph | Check |
//! |---|---|
//! | One process | [`certify`] takes the step and measures it. |
//! | The reducers of a textbook round | Each measures its own [`Movement`], and [`Proof::of_parts`] adds them up. |
//! | Several blocks | Each measures its [`block_residual`], and [`Proof::of_sums`] checks their sums and applies the formulas of [`Scaling`] to them. |

use std::fmt;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::power::{PowerStep, ROUNDING};
use super::right_hand_side::RightHandSide;
use super::totals::{Scaling, Totals};
use crate::graph::block::Block;
use crate::graph::sum::{Sum, parallel_sum, sum};
use crate::graph::tiles::{Shares, TILE_NODES, Targets, Tiles};
use crate::settings::{Change, Equation};

/// The reason why a candidate was not certified.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rejection {
    InvalidRank,
    InvalidSum,
    ZeroTotal,
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reason = match self {
            Self::InvalidRank => "a rank is negative, infinite or not a number",
            Self::InvalidSum => "a sum is missing, negative, infinite or not a number",
            Self::ZeroTotal => "the ranks total zero",
        };
        write!(
            f,
            "the ranks failed the final check and were not written, because {reason}"
        )
    }
}

impl std::error::Error for Rejection {}

type Checked<T> = Result<T, Rejection>;

/// Whether `value` is finite and not negative.
#[inline]
fn is_valid(value: f64) -> bool {
    (0.0..f64::INFINITY).contains(&value)
}

fn require(condition: bool, otherwise: Rejection) -> Checked<()> {
    if condition { Ok(()) } else { Err(otherwise) }
}

/// Rejects any rank that is negative, infinite or NaN.
pub fn check_ranks(mut ranks: impl Iterator<Item = f64>) -> Checked<()> {
    require(ranks.all(is_valid), Rejection::InvalidRank)
}

/// The checked max delta and error bound of one query's ranks. A proof that was stored is checked again when it is read.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "StoredProof")]
pub struct Proof(Change);

#[derive(Deserialize)]
struct StoredProof(Change);

impl TryFrom<StoredProof> for Proof {
    type Error = Rejection;

    fn try_from(stored: StoredProof) -> Checked<Self> {
        Self::checked(stored.0)
    }
}

impl Proof {
    /// Claims no bound at all, as for start values that no round has changed.
    pub const NO_BOUND: Self = Self(Change {
        max_delta: 0.0,
        error_bound: None,
    });

    fn checked(change: Change) -> Checked<Self> {
        let is_sound = is_valid(change.max_delta) && change.error_bound.is_none_or(is_valid);
        require(is_sound, Rejection::InvalidSum)?;
        // A bound includes rounding in proportion to the total rank, so it is zero only if that total is zero.
        require(change.error_bound != Some(0.0), Rejection::ZeroTotal)?;
        Ok(Self(change))
    }

    /// Adds up what the tasks of a job reported, each for its own part of the nodes.
    pub fn of_parts(equation: &Equation, parts: &[Change]) -> Checked<Self> {
        let is_sound = |part: &Change| {
            let has_bound = part.error_bound.is_some_and(is_valid);
            is_valid(part.max_delta) && has_bound == equation.contracts()
        };
        require(
            !parts.is_empty() && parts.iter().all(is_sound),
            Rejection::InvalidSum,
        )?;
        Self::checked(Change {
            max_delta: parts.iter().map(|part| part.max_delta).fold(0.0, f64::max),
            error_bound: parts.iter().map(|part| part.error_bound).sum(),
        })
    }

    /// The proof for each query after a round of blocks. `totals` has the sums over all blocks for each linear system.
    pub fn of_sums(equation: &Equation, nodes: u64, totals: &[Totals]) -> Checked<Vec<Self>> {
        require(
            totals.len() == equation.system_count(),
            Rejection::InvalidSum,
        )?;
        totals.iter().try_for_each(check_sums)?;
        let scalings = Scaling::of_queries(equation, nodes, totals);
        let proofs = scalings.iter().map(|scaling| Self::checked(scaling.change));
        proofs.collect()
    }

    /// The largest figures among several queries. There is no bound unless every query has one.
    pub fn worst_of(proofs: &[Self]) -> Self {
        let worst = Change::worst_of(proofs.iter().map(|proof| proof.0));
        Self(worst)
    }

    pub fn change(self) -> Change {
        self.0
    }

    /// On the scale of 1. It is `None` where nothing is proven.
    pub fn error_bound(self) -> Option<f64> {
        self.0.error_bound
    }
}

/// Checks the sums of one linear system over the whole graph.
pub fn check_sums(totals: &Totals) -> Checked<()> {
    let sums = [totals.rhs, totals.lhs, totals.total];
    check_block_sums(totals)?;
    require(sums.iter().all(|&sum| sum > 0.0), Rejection::ZeroTotal)
}

/// Checks the sums of one block, which may be zero if no rank reaches the block.
pub fn check_block_sums(totals: &Totals) -> Checked<()> {
    let Totals {
        rhs,
        lhs,
        total,
        residual,
        max_delta,
    } = *totals;
    // One block's `lhs` may be negative: it includes the rank that the block's links pass on with a minus sign, but
    // another block may be the one that counts that rank's arrival.
    let sums = [rhs, lhs.abs(), total, residual, max_delta];
    require(sums.into_iter().all(is_valid), Rejection::InvalidSum)
}

/// The norm of the residual `b + d M y - y` within one block, where `y` is `values`.
pub fn block_residual(
    block: &Block,
    damping: f64,
    b: &RightHandSide,
    values: &[f64],
) -> Checked<f64> {
    check_ranks(values.iter().copied())?;
    let mut next = block.inflow(values);
    next.iter_mut().for_each(|inflow| *inflow *= damping);
    b.add_to(&mut next, 0, 1.0);
    let residuals = next.iter().zip(values).map(|(next, value)| next - value);
    Ok(sum(residuals.map(f64::abs)))
}

/// Measures how far one power step moves the ranks of some nodes.
#[derive(Clone, Copy, Default)]
pub struct Movement {
    largest: f64,
    distance: Sum,
    size: Sum,
    has_invalid_rank: bool,
}

impl Movement {
    #[inline]
    pub fn add(&mut self, old: f64, new: f64) {
        let moved = (new - old).abs();
        self.has_invalid_rank |= !(is_valid(old) & is_valid(new));
        self.distance += moved;
        self.size += if new > old { new } else { old };
        if moved > self.largest {
            self.largest = moved;
        }
    }

    fn merge(mut self, other: Self) -> Self {
        self.has_invalid_rank |= other.has_invalid_rank;
        self.distance += other.distance.value();
        self.size += other.size.value();
        self.largest = self.largest.max(other.largest);
        self
    }

    /// These nodes' part of the round's figures, for [`Proof::of_parts`]. `total` is the scale of the ranks.
    pub fn part(&self, equation: &Equation, total: f64) -> Checked<Change> {
        require(!self.has_invalid_rank, Rejection::InvalidRank)?;
        let damping = equation.damping;
        let residual = damping * self.distance.value() + ROUNDING * self.size.value();
        let bound = residual / total / (1.0 - damping);
        let error_bound = equation.contracts().then_some(bound);
        require(error_bound.is_none_or(is_valid), Rejection::InvalidSum)?;
        Ok(Change {
            max_delta: self.largest,
            error_bound,
        })
    }
}

/// Ranks that have passed the check, with their proof.
#[derive(Clone)]
pub struct Certified {
    ranks: Vec<f64>,
    proof: Proof,
}

impl Certified {
    /// Start values that are written as they are, without a bound.
    pub fn without_bound(ranks: Vec<f64>) -> Checked<Self> {
        Self::of_block(ranks, Proof::NO_BOUND)
    }

    /// One block's final ranks, which were computed from the sums that gave `proof`.
    pub(super) fn of_block(ranks: Vec<f64>, proof: Proof) -> Checked<Self> {
        check_ranks(ranks.iter().copied())?;
        Ok(Self { ranks, proof })
    }

    pub fn ranks(&self) -> &[f64] {
        &self.ranks
    }

    pub fn proof(&self) -> Proof {
        self.proof
    }
}

/// Ranks that a method proposes for a whole graph. They are on the scale of the result, and in the order of the slots.
pub struct Candidate<'a> {
    pub teleport: &'a RightHandSide,
    pub linking: &'a [f64],
    pub dangling: DanglingRanks<'a>,
}

pub enum DanglingRanks<'a> {
    Given(&'a [f64]),
    /// Each is `d` times its inflow, plus `teleported` times its entry of the teleport vector, plus `uniform`. That
    /// defines the ranks without any memory for them.
    Implied {
        teleported: f64,
        uniform: f64,
    },
}

/// Takes one power step from each candidate, all in one pass over the links. Returns the ranks after that step, in the
/// order of the nodes and with the bound that follows from how far they moved. The outer error is a failure to read
/// the links.
pub fn certify(
    tiles: &Tiles,
    equation: &Equation,
    candidates: &[Candidate],
) -> anyhow::Result<Checked<Vec<Certified>>> {
    if !candidates
        .iter()
        .all(|candidate| candidate.has_every_node(tiles))
    {
        return Ok(Err(Rejection::InvalidRank));
    }
    let shares = candidates
        .par_iter()
        .map(|candidate| Shares::of(tiles, candidate.linking));
    let inflows = tiles.inflows(shares.collect(), Targets::All)?;
    let steps = candidates.par_iter().zip(inflows).with_max_len(1);
    Ok(steps
        .map(|(candidate, inflow)| candidate.step(tiles, equation, inflow))
        .collect())
}

impl Candidate<'_> {
    fn has_every_node(&self, tiles: &Tiles) -> bool {
        let dangling = match self.dangling {
            DanglingRanks::Given(ranks) => ranks.len(),
            DanglingRanks::Implied { .. } => tiles.len() - tiles.linking(),
        };
        self.linking.len() == tiles.linking() && tiles.linking() + dangling == tiles.len()
    }

    /// `inflow` is what each slot receives along its links.
    fn step(&self, tiles: &Tiles, equation: &Equation, inflow: Vec<f64>) -> Checked<Certified> {
        let (nodes, damping, mut ranks) = (tiles.len(), equation.damping, inflow);
        let (linking_inflow, dangling_inflow) = ranks.split_at_mut(tiles.linking());
        let dangling_total = self.dangling_total(tiles, damping, || parallel_sum(dangling_inflow));
        let total = equation.scale.total(nodes as u64);
        let step = PowerStep::new(equation, nodes as u64, total, dangling_total);
        let teleport_total = self.teleport.total(nodes);

        let step_tile = |(first, ranks): (usize, &mut [f64])| {
            let (mut weights, mut implied) = ([0.0; TILE_NODES], [0.0; TILE_NODES]);
            self.teleport
                .add_to(&mut weights[..ranks.len()], first, 1.0);
            let old = match (first.checked_sub(tiles.linking()), &self.dangling) {
                (None, _) => &self.linking[first..],
                (Some(place), DanglingRanks::Given(given)) => &given[place..],
                (
                    Some(_),
                    DanglingRanks::Implied {
                        teleported,
                        uniform,
                    },
                ) => {
                    for ((rank, inflow), weight) in implied.iter_mut().zip(&*ranks).zip(&weights) {
                        *rank = damping * inflow + (teleported * weight + uniform);
                    }
                    &implied
                }
            };
            for ((rank, &old), weight) in ranks.iter_mut().zip(old).zip(weights) {
                *rank = step.apply(*rank, old, weight / teleport_total);
            }
            let mut movement = Movement::default();
            // Most nodes of a personalized ranking may be zero. This filter keeps NaN, which is unequal to everything.
            let pairs = old.iter().zip(&*ranks);
            pairs
                .filter(|&(&old, &new)| old != 0.0 || new != 0.0)
                .for_each(|(&old, &new)| movement.add(old, new));
            movement
        };
        let by_tile = with_first_slots(linking_inflow, 0)
            .chain(with_first_slots(dangling_inflow, tiles.linking()));
        let movements: Vec<Movement> = by_tile.map(step_tile).collect();
        let movement = movements
            .into_iter()
            .fold(Movement::default(), Movement::merge);
        let proof = Proof::of_parts(equation, &[movement.part(equation, total)?])?;
        let ranks = tiles.slots.by_node(ranks);
        Ok(Certified { ranks, proof })
    }

    /// The rank at the nodes that pass none on. `inflow` gives the total that the slots of the dangling nodes receive.
    pub fn dangling_total(&self, tiles: &Tiles, damping: f64, inflow: impl FnOnce() -> f64) -> f64 {
        let at_dangling = match self.dangling {
            DanglingRanks::Given(ranks) => parallel_sum(ranks),
            DanglingRanks::Implied {
                teleported,
                uniform,
            } => {
                let slots = tiles.linking()..tiles.len();
                let from_teleport =
                    teleported * self.teleport.part(slots.clone()).total(slots.len());
                damping * inflow() + from_teleport + uniform * slots.len() as f64
            }
        };
        at_dangling + tiles.weightless_total(self.linking)
    }
}

/// Cuts `values`, which begin at the slot `first`, into tiles. Each comes with the slot of its first value.
fn with_first_slots(
    values: &mut [f64],
    first: usize,
) -> impl IndexedParallelIterator<Item = (usize, &mut [f64])> {
    let tiles = values.par_chunks_mut(TILE_NODES).enumerate();
    tiles.map(move |(tile, values)| (first + tile * TILE_NODES, values))
}

#[cfg(test)]
mod tests;
