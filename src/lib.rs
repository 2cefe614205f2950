//! PageRank and Personalized PageRank with a proven error.
//!
//! ```
//! use pagerank_streaming::{Graph, PageRank};
//!
//! let graph = Graph::from_links([("a", "b"), ("b", "c")])?;
//! let ranks = PageRank::new().damping(0.9).source("a").tolerance(1e-9).run(&graph)?;
//! assert!((ranks.get("b").unwrap() - 0.9 / 2.71).abs() <= ranks.error_bound());
//! for (node, rank) in ranks.top(10) {
//!     println!("{node}\t{rank}");
//! }
//! # Ok::<(), pagerank_streaming::Error>(())
//! ```
//!
//! The library ranks in memory, with the code of the `pagerank` program. It prints nothing, and
//! reports bad input as an [`Error`].
//!
//! # Features
//!
//! Both features are on by default. With `default-features = false` the crate needs no C compiler.
//!
//! - `formats` lets [`Graph::read`] read Parquet, xlsx and zip files, and files compressed with bzip2, xz or zstd.
//! - `cli` adds the functions `pagerank`, `mapper` and `reducer`. They are the entry points of the three programs,
//!   which also rank in a shell pipeline and on Hadoop Streaming. It implies `formats`.

// The lower layers also hold code that only the programs call. The default build checks that all of it is used.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// `docs/architecture.md` arranges these modules in layers. A module imports only from lower layers.
// The textbook map and reduce steps are in `mapreduce/textbook`.
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod diff;
#[cfg(feature = "cli")]
mod driver;
mod each;
mod error;
mod explain;
mod free_memory;
mod graph;
mod library;
#[cfg(feature = "cli")]
mod mapreduce;
mod memory;
mod number;
mod progress;
#[cfg(feature = "cli")]
mod rankings;
mod read;
mod records;
mod settings;
mod simd;
mod solver;
mod spelling;
mod state;
#[cfg(feature = "cli")]
mod storage;
mod temporary;
mod testing;
mod uri;
#[cfg(feature = "cli")]
mod verify;
mod wording;
#[cfg(feature = "cli")]
mod write;
#[cfg(not(feature = "cli"))]
mod write {
    pub mod order;
}

#[cfg(feature = "cli")]
pub use cli::{mapper, pagerank, reducer};
pub use explain::Kind;
pub use library::{
    Cancel, Contribution, Each, Error, ErrorKind, Explanation, Graph, List, Lists, Node, PageRank,
    Ranks, Reader, Related,
};
pub use read::{Column, Fold, Format, Rows};
pub use settings::Side;
