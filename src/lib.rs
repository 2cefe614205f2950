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
//! reports bad input as an [`Error`]. The functions [`pagerank`], [`mapper`] and [`reducer`] are the
//! entry points of the three programs, which also rank in a shell pipeline and on Hadoop Streaming.

// `docs/architecture.md` arranges these modules in layers. A module imports only from lower layers.
// The textbook map and reduce steps are in `mapreduce/textbook`.
mod cli;
mod diff;
mod driver;
mod error;
mod free_memory;
mod graph;
mod library;
mod mapreduce;
mod memory;
mod number;
mod progress;
mod read;
mod settings;
mod simd;
mod solver;
mod spelling;
mod state;
mod storage;
mod testing;
mod uri;
mod verify;
mod wording;
mod write;

pub use cli::{mapper, pagerank, reducer};
pub use library::{Error, Graph, PageRank, Ranks};
