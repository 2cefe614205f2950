//! One round of block Jacobi for one block: mix earlier rounds, solve the block, bound the residual.
//!
//! Vectors cover only the nodes that have out-links. The block's dangling nodes appear as one total.

use serde::{Deserialize, Serialize};

use super::certificate::{Certified, Proof, Rejection, block_residual};
use super::gauss_seidel::solve;
use super::power::{ROUNDING, least_tolerance, sweeps_to_reach};
use super::right_hand_side::{RightHandSide, System};
use super::rounds::Next;
use super::stall::Pace;
use super::totals::{Scaling, Totals};
use crate::graph::block::{Block, Degree};
use crate::graph::outer::OuterLinks;
use crate::graph::sum::sum;
use crate::settings::Equation;
use crate::testing;

/// A block is solved until its own residual is this share of the residual on its links to other blocks. A more exact
/// solution would hardly lower the round's bound.
const INNER_RESIDUAL_SHARE: f64 = 0.01;

/// The teleport vector of one query within a block.
#[derive(Serialize, Deserialize)]
pub struct Teleport {
    pub linking: RightHandSide,
    /// The total of the teleport vector over the block's dangling nodes.
    pub dangling: f64,
}

/// One query at the start of a round.
pub struct Start {
    teleport: Teleport,
    /// `x`, the mix of earlier rounds. Empty in a first round.
    values: Vec<f64>,
    /// `d M_out x`.
    inflow: Vec<f64>,
    /// The total of `d M_out x` over dangling nodes, as far as other blocks do not count it themselves.
    dangling_inflow: f64,
    /// A bound on the distance of `inflow` from the exact `d M_out x`.
    slack: f64,
}

impl Start {
    pub fn new(teleport: Teleport) -> Self {
        Self {
            teleport,
            values: Vec::new(),
            inflow: Vec::new(),
            dangling_inflow: 0.0,
            slack: 0.0,
        }
    }

    /// Mixes in the `values` of an earlier round.
    pub fn add_values(&mut self, weight: f64, values: &[f64]) {
        add_scaled(&mut self.values, weight, values);
    }

    /// Mixes in what other blocks sent in that round. `weight` includes the damping factor.
    pub fn add_inflow(&mut self, weight: f64, inflow: &[f64], to_dangling: f64) {
        add_scaled(&mut self.inflow, weight, inflow);
        self.dangling_inflow += weight * to_dangling;
        self.slack += ROUNDING * weight.abs() * sum(inflow.iter().copied());
    }

    fn system(&mut self) -> System {
        // The true solution and inflow are not negative, and the solver relies on that.
        for inflow in self.inflow.iter_mut().filter(|inflow| **inflow < 0.0) {
            self.slack -= std::mem::take(inflow);
        }
        let inflow = std::mem::take(&mut self.inflow);
        System {
            b: RightHandSide {
                inflow,
                ..self.teleport.linking.clone()
            },
            values: self.values.iter().map(|value| value.max(0.0)).collect(),
        }
    }

    /// `g - x`, given `g`.
    fn moves<'a>(&'a self, solved: &'a [f64]) -> impl Iterator<Item = f64> {
        let before = self.values.iter().chain(std::iter::repeat(&0.0));
        solved.iter().zip(before).map(|(new, old)| new - old)
    }
}

/// One query at the end of a round.
pub struct Solution {
    /// `g`.
    pub values: Vec<f64>,
    /// `g - x`, times the share of each node's links that leave the block. It only steers the mixing,
    /// so single precision is enough.
    pub moved: Vec<f32>,
    pub totals: Totals,
}

/// A block with its links to other blocks.
pub struct BlockJacobi<'a> {
    block: &'a Block,
    /// The links to other blocks. Any link that is neither here nor in `block` is known to end in a dangling node.
    exports: &'a OuterLinks,
    /// How much of each node's degree the exports make up.
    exported: Vec<f64>,
    damping: f64,
    tolerance: f64,
}

impl<'a> BlockJacobi<'a> {
    pub fn new(block: &'a Block, exports: &'a OuterLinks, damping: f64, tolerance: f64) -> Self {
        let exported = exports.out_weights(block.len());
        Self {
            block,
            exports,
            exported,
            damping,
            tolerance,
        }
    }

    /// `M_out values`, for each target of the exports.
    pub fn outflow(&self, values: &[f64]) -> Vec<f64> {
        self.exports.flow(&self.block.shares(values))
    }

    /// The totals of `values`, given that the dangling nodes hold `dangling`.
    pub fn totals(&self, teleport: &Teleport, values: &[f64], dangling: f64) -> Totals {
        let nodes = values.iter().zip(&self.block.degrees);
        let passed_on =
            sum(nodes.filter_map(|(&value, degree)| (degree.all > 0.0).then_some(value)));
        let total = sum(values.iter().copied()) + dangling;
        Totals {
            rhs: teleport.linking.total(values.len()) + teleport.dangling,
            lhs: total - self.damping * passed_on,
            total,
            ..Totals::default()
        }
    }

    /// Runs round `number` for one batch of queries. `tick` is called after every sweep.
    pub fn round(&self, number: u32, mut starts: Vec<Start>, tick: &dyn Fn()) -> Vec<Solution> {
        let d = self.damping;
        let mut systems: Vec<System> = starts.iter_mut().map(Start::system).collect();
        // Nearly all of the tolerance is left for the links between blocks, which cost rounds.
        let floor = least_tolerance(d) / 3.0;
        let finest = floor + (self.tolerance - floor) / 20.0;
        let mut sweeps_left = sweeps_to_reach(finest, d);
        let is_met = |all: &[Totals], targets: &[f64]| {
            // More sweeps cannot mend NaN. The certificate rejects it, and the driver then repeats the round.
            let is_open = |(own, target): (&Totals, &f64)| own.error(d) > target.max(finest);
            !all.iter().zip(targets).any(is_open)
        };
        // Computing the residual on the links to other blocks takes a pass over them, so at first the residual of the
        // first sweep stands in for it.
        let mut targets = Vec::new();
        loop {
            let own = solve(self.block, Pace::new(d, finest), &mut systems, &mut |own| {
                tick();
                sweeps_left -= 1;
                if targets.is_empty() {
                    let first_errors = own.into_iter().flatten().map(|own| own.error(d));
                    targets.extend(first_errors.map(|error| INNER_RESIDUAL_SHARE / 4.0 * error));
                }
                match sweeps_left == 0 || own.is_some_and(|own| is_met(own, &targets)) {
                    true => Next::Certify,
                    false => Next::Continue,
                }
            });
            let boundary =
                |(start, system): (&Start, &System)| self.boundary_residual(start, &system.values);
            let boundaries: Vec<f64> = starts.iter().zip(&systems).map(boundary).collect();
            let target = |(own, boundary): (&Totals, &f64)| {
                INNER_RESIDUAL_SHARE * boundary / own.total / (1.0 - d)
            };
            targets = own.iter().zip(&boundaries).map(target).collect();
            if sweeps_left == 0 || is_met(&own, &targets) {
                if testing::setting("corrupt_round").is_some_and(|round| round as u32 == number) {
                    testing::corrupt("corrupt_block", &mut systems[0].values);
                }
                return (starts.into_iter().zip(systems).zip(boundaries))
                    .map(|((start, system), boundary)| self.finish(&start, system, boundary))
                    .collect();
            }
            targets.iter_mut().for_each(|target| *target /= 2.0);
        }
    }

    /// `d |M_out (g - x)|`, and what rounding may add to it.
    fn boundary_residual(&self, start: &Start, solved: &[f64]) -> f64 {
        let share = |(moved, degree): (f64, &Degree)| [moved / degree.divisor()];
        let shares: Vec<[f64; 1]> = start
            .moves(solved)
            .zip(&self.block.degrees)
            .map(share)
            .collect();
        let exported = sum(shares
            .iter()
            .zip(&self.exported)
            .map(|([share], links)| share.abs() * links));
        self.damping * (self.exports.flow_norm(&shares) + ROUNDING * exported)
    }

    fn finish(&self, start: &Start, System { b, values }: System, boundary: f64) -> Solution {
        // An infinite residual tells the driver that the certificate has rejected this block's values.
        let inner = block_residual(self.block, self.damping, &b, &values).unwrap_or(f64::INFINITY);
        let degrees = || self.block.degrees.iter().zip(&self.exported);
        let to_dangling = sum(values
            .iter()
            .zip(degrees())
            .map(|(value, (degree, exported))| {
                value / degree.divisor() * (degree.all - degree.inside - exported).max(0.0)
            }));
        let dangling = start.teleport.dangling + start.dangling_inflow + self.damping * to_dangling;
        let moved = (start.moves(&values).zip(degrees()))
            .map(|(moved, (degree, exported))| (moved * exported / degree.divisor()) as f32 + 0.0);
        Solution {
            moved: moved.collect(),
            totals: Totals {
                residual: inner + boundary + start.slack,
                max_delta: start.moves(&values).map(f64::abs).fold(0.0, f64::max),
                ..self.totals(&start.teleport, &values, dangling)
            },
            values,
        }
    }
}

/// The power step that turns the values of the last round into the ranks of one query.
pub struct LastStep {
    scaling: Scaling,
    teleport_total: f64,
    proof: Proof,
}

impl LastStep {
    /// The step of each query. `totals` has the sums of each linear system over the graph's `nodes` nodes.
    pub fn of_queries(
        equation: &Equation,
        nodes: u64,
        totals: &[Totals],
    ) -> Result<Vec<Self>, Rejection> {
        let proofs = Proof::of_sums(equation, nodes, totals)?;
        let scalings = Scaling::of_queries(equation, nodes, totals);
        let step = |((scaling, proof), totals): (_, &Totals)| Self {
            scaling,
            teleport_total: totals.rhs,
            proof,
        };
        let queries = scalings.into_iter().zip(proofs).zip(totals);
        Ok(queries.map(step).collect())
    }

    /// `T(x)` for one block, given `M y` there for the query's own solution and for any uniform solution.
    pub fn ranks(
        &self,
        mut inflow: Vec<f64>,
        uniform_inflow: Option<&[f64]>,
        teleport: &RightHandSide,
    ) -> Result<Certified, Rejection> {
        let [own_factor, uniform_factor] = self.scaling.factors;
        let weights = teleport.dense(inflow.len());
        for (node, (value, weight)) in inflow.iter_mut().zip(weights).enumerate() {
            let uniform = uniform_inflow.map_or(0.0, |inflow| uniform_factor * inflow[node]);
            let share = weight / self.teleport_total;
            *value = (self.scaling.step).apply(own_factor * *value + uniform, 0.0, share);
        }
        Certified::of_block(inflow, self.proof)
    }
}

fn add_scaled(sums: &mut Vec<f64>, weight: f64, terms: &[f64]) {
    sums.resize(terms.len(), 0.0);
    (sums.iter_mut().zip(terms)).for_each(|(sum, term)| *sum += weight * term);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn negative_inflow_from_mixing_is_cut_off_and_counted_in_the_residual() {
        let mut start = Start::new(Teleport {
            linking: RightHandSide::UNIFORM,
            dangling: 0.0,
        });
        start.add_inflow(2.0, &[1.0, 1.0], 0.0);
        start.add_inflow(-1.0, &[1.0, 2.5], 0.0);
        assert_eq!(start.system().b.inflow, [1.0, 0.0]);
        assert!((0.5..0.5 + 1e-12).contains(&start.slack));
    }
}
