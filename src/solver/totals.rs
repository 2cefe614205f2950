//! The sums over an approximate solution `y`, and the ranks and the error that follow from them. The parent module
//! derives the formulas.

use serde::{Deserialize, Serialize};

use super::power::{PowerStep, ROUNDING};
use crate::graph::sum::sum;
use crate::settings::{Change, Dangling, Equation};

/// The sums over one solution `y` of `y = b + d M y`. The sums of the blocks add up to those of the graph.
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

    /// The rank that links pass on to nodes outside the system, after damping. Every node must have out-links.
    pub fn outflow(&self, damping: f64) -> f64 {
        (self.lhs - (1.0 - damping) * self.total).max(0.0)
    }

    /// Extends the totals of the linking nodes to the dangling nodes, which get `rhs` from the right-hand side and
    /// `outflow` along links.
    pub fn with_dangling(self, rhs: f64, outflow: f64) -> Self {
        Self {
            rhs: self.rhs + rhs,
            lhs: self.lhs + rhs,
            total: self.total + rhs + outflow,
            ..self
        }
    }

    /// The error of `y / S`. While it is below 1, it also bounds the error of `(1 - d) y / V`.
    pub fn error(&self, damping: f64) -> f64 {
        let residual = self.residual + (self.rhs - self.lhs).abs();
        // In a block that no rank reaches, zero is the exact solution.
        let relative = if residual == 0.0 {
            0.0
        } else {
            residual / self.total
        };
        (relative + ROUNDING) / (1.0 - damping)
    }
}

/// How a query's ranks follow from its solution and, where the dangling rule needs it, the uniform solution.
pub struct Scaling {
    /// What the query's own solution and the uniform solution are multiplied by to give `x`, on the scale of the result.
    pub factors: [f64; 2],
    /// The power step that follows `x`.
    pub step: PowerStep,
    /// The figures of `T(x)`. They are only an estimate until the certificate has checked the sums.
    pub change: Change,
}

impl Scaling {
    /// The scaling of each query. `totals` has the sums of each query's solution, and then those of any uniform solution.
    pub fn of_queries(equation: &Equation, nodes: u64, totals: &[Totals]) -> Vec<Self> {
        let queries = totals.len() - usize::from(equation.needs_uniform_solution());
        let (own, uniform) = totals.split_at(queries);
        own.iter()
            .map(|own| Self::new(equation, nodes, own, uniform.first()))
            .collect()
    }

    pub fn new(equation: &Equation, nodes: u64, own: &Totals, uniform: Option<&Totals>) -> Self {
        let d = equation.damping;
        // The share of the rank that would remain if dangling nodes dropped theirs.
        let kept = (1.0 - d) * own.total / own.rhs;
        let (shares, error) = match uniform {
            _ if equation.dangling == Dangling::Drop => {
                let error = (own.residual + ROUNDING * own.total) / own.rhs;
                ([kept, 0.0], error)
            }
            None => ([1.0, 0.0], own.error(d)),
            Some(uniform) => {
                let p = kept.min(1.0);
                let error = p * own.error(d) + (1.0 - p) * uniform.error(d);
                ([p, 1.0 - p], error)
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
            step: PowerStep::new(equation, nodes, total, dangling),
            change: Change {
                max_delta: mixed(&|system| system.max_delta),
                error_bound: Some(d * error + ROUNDING),
            },
        }
    }
}
