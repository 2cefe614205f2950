//! From an approximate solution `y` to ranks with a proven error. The parent module derives the bound.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::power::{ROUNDING, Step};
use super::right_hand_side::RightHandSide;
use crate::graph::sum::sum;
use crate::graph::tiles::TILE;
use crate::settings::{Change, Dangling, Equation};

/// The sums over one solution `y` that the bound needs. Those of the blocks add up to the graph's.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    /// The total of the right-hand side, `V`.
    pub rhs: f64,
    /// The total of the left-hand side, `sum(y - d M y)`, so that `sum(r) = rhs - lhs`.
    pub lhs: f64,
    /// The total of `y`, `S`.
    pub total: f64,
    /// An upper bound on the norm of the residual.
    pub residual: f64,
    /// The most that an entry of `y` moved.
    pub max_delta: f64,
}

impl Totals {
    pub fn combine(parts: &[Self]) -> Self {
        let add = |field: fn(&Self) -> f64| sum(parts.iter().map(field));
        Self {
            rhs: add(|part| part.rhs),
            lhs: add(|part| part.lhs),
            total: add(|part| part.total),
            residual: add(|part| part.residual),
            max_delta: parts.iter().map(|part| part.max_delta).fold(0.0, f64::max),
        }
    }

    /// The error of `y / S`; also at least that of `(1 - d) y / V`, while below 1.
    pub fn error(&self, damping: f64) -> f64 {
        if self.total == 0.0 {
            return 0.0;
        }
        let residual = self.residual + (self.rhs - self.lhs).abs();
        (residual / self.total + ROUNDING) / (1.0 - damping)
    }
}

/// Whether the queries need the uniform solution, which has every node as a source.
pub fn needs_uniform_solution(equation: &Equation) -> bool {
    equation.dangling == Dangling::Uniform && equation.sources().next().is_some()
}

/// How a query's ranks follow from its solution and, where needed, the uniform solution.
pub struct Scaling {
    /// What each of the two solutions is multiplied by to give `x`, on the scale of the result.
    factors: [f64; 2],
    step: Step,
    rhs: f64,
    pub change: Change,
}

impl Scaling {
    /// The scaling of each query, from the totals of their solutions and then of any uniform one.
    pub fn of_queries(equation: &Equation, nodes: u64, totals: &[Totals]) -> Vec<Self> {
        let (own, uniform) =
            totals.split_at(totals.len() - usize::from(needs_uniform_solution(equation)));
        own.iter()
            .map(|own| Self::new(equation, nodes, own, uniform.first()))
            .collect()
    }

    fn new(equation: &Equation, nodes: u64, own: &Totals, uniform: Option<&Totals>) -> Self {
        let d = equation.damping;
        let kept = (1.0 - d) * own.total / own.rhs;
        let (shares, error) = match uniform {
            _ if equation.dangling == Dangling::Drop => {
                let error = (own.residual + ROUNDING * own.total) / own.rhs;
                ([kept, 0.0], error)
            }
            None => ([1.0, 0.0], own.error(d)),
            Some(uniform) => {
                let p = kept.min(1.0);
                (
                    [p, 1.0 - p],
                    p * own.error(d) + (1.0 - p) * uniform.error(d),
                )
            }
        };
        let total = equation.scale.total(nodes);
        let systems = [own, uniform.unwrap_or(own)];
        let factors = [0, 1].map(|system| total * shares[system] / systems[system].total);
        let mixed = |field: &dyn Fn(&Totals) -> f64| {
            factors[0] * field(systems[0]) + factors[1] * field(systems[1])
        };
        // lhs = (1 - d) S + d * (the dangling nodes' part of S)
        let dangling = mixed(&|system| (system.lhs - (1.0 - d) * system.total).max(0.0));
        let dangling = if d > 0.0 { dangling / d } else { 0.0 };
        Self {
            factors,
            step: Step::new(equation, nodes, total, dangling),
            rhs: own.rhs,
            change: Change {
                max_delta: mixed(&|system| system.max_delta),
                error_bound: Some(d * error + ROUNDING),
            },
        }
    }

    /// `T(x)` for a block, from `M y` of each solution there and the ranking's teleport vector.
    pub fn ranks(
        &self,
        mut own: Vec<f64>,
        uniform: Option<&[f64]>,
        teleport: &RightHandSide,
    ) -> Vec<f64> {
        let pieces = own.par_chunks_mut(TILE).enumerate();
        pieces.for_each(|(index, own)| {
            let mut part = [0.0; TILE];
            teleport.add_to(&mut part, index * TILE, 1.0);
            for ((value, teleport), node) in own.iter_mut().zip(part).zip(index * TILE..) {
                let inflow =
                    self.factors[0] * *value + uniform.map_or(0.0, |u| self.factors[1] * u[node]);
                *value = self.step.apply(inflow, 0.0, teleport / self.rhs);
            }
        });
        own
    }
}
