//! `pagerank diff`: how the ranks and positions of nodes differ between two results or rounds of state.
//!
//! The inputs are files that this tool wrote, so they need none of the guessing that `read` does for
//! users' graphs, and names are taken exactly as they stand. Both rankings are held in memory, without
//! their links.

mod compare;
mod input;
mod output;
mod parquet;
mod ranking;
mod tab_separated;

pub use compare::Comparison;
pub use output::write_rows;
pub use ranking::Ranking;
