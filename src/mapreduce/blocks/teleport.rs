//! A block's part of a teleport vector.

use anyhow::Result;

use crate::graph::names::NameList;
use crate::mapreduce::partition::Partitioner;
use crate::settings::Equation;
use crate::solver::right_hand_side::RightHandSide;

/// The teleport vector of the linear system number `system`, over `names`, which are the nodes of `block`.
/// There is one system for each query. If there is a further system, its teleport vector is uniform.
pub fn teleport(
    equation: &Equation,
    system: usize,
    names: &NameList,
    partitioner: &Partitioner,
    block: usize,
) -> Result<RightHandSide> {
    match equation.queries.get(system) {
        Some(query) => {
            RightHandSide::teleport(query, names, |name| partitioner.block_of(name) == block)
        }
        None => Ok(RightHandSide::UNIFORM),
    }
}
