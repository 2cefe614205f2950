//! The public types: a thin layer over the memory engine.

mod cancel;
mod each;
mod error;
mod explanation;
mod graph;
mod node;
mod pagerank;
mod ranks;
mod reader;

pub use cancel::Cancel;
pub use each::{Each, List, Lists, Related};
pub use error::{Error, ErrorKind};
pub use explanation::{Contribution, Explanation};
pub use graph::Graph;
pub use node::Node;
pub use pagerank::PageRank;
pub use ranks::Ranks;
pub use reader::Reader;
