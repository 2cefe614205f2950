//! The public types: a thin layer over the memory engine.

mod each;
mod error;
mod graph;
mod pagerank;
mod ranks;

pub use each::{Each, List, Lists, Related};
pub use error::Error;
pub use graph::Graph;
pub use pagerank::PageRank;
pub use ranks::Ranks;
