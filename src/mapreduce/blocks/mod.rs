//! The jobs of block Jacobi. What does not change stays in block files, which reducers read in place
//! (Lin and Schatz's Schimmy pattern). Only the rank that crosses between blocks is shuffled.
//!
//! Three jobs set the boundary up, while they already solve:
//!
//! 1. [`first_job`] stores each block's links and names, and sends its ghost nodes' names to their blocks.
//! 2. The next round finds those names ([`imports`]), and answers which of them are dangling.
//! 3. The one after drops the links to those ([`exports`]). From then on dangling nodes cost nothing.
//!
//! [`last_job`] gives every node its rank.

mod exports;
pub mod file;
pub mod first_job;
mod format_1;
mod imports;
pub mod last_job;
mod round;
mod stored;

use anyhow::Result;

use super::partition::Partitioner;
use crate::graph::names::NameList;
use crate::settings::Equation;
use crate::solver::right_hand_side::RightHandSide;
pub use file::Files;
pub use round::Round;

/// The jobs after the first whose files are needed until the run ends.
pub const SET_UP_ROUNDS: u32 = 2;

/// The teleport vector of system number `query` over `names`, the nodes of `block`.
fn teleport(
    equation: &Equation,
    query: usize,
    names: &NameList,
    partitioner: &Partitioner,
    block: usize,
) -> Result<RightHandSide> {
    match equation.queries.get(query) {
        Some(query) => {
            RightHandSide::teleport(query, names, |name| partitioner.block_of(name) == block)
        }
        None => Ok(RightHandSide::UNIFORM),
    }
}
