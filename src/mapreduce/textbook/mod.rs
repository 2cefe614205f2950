//! The textbook round: one step of the power method as one MapReduce job.
//!
//! ```text
//! map(node, rank, links):
//!     emit(node, links)
//!     if links is empty:  emit(dangling, rank)
//!     for target in links:
//!         emit(target, rank / len(links))
//!
//! reduce(node, links, shares):
//!     inflow = sum(shares)
//!     rank = d * (inflow + dangling / N) + (1 - d) / N
//!     write(node, rank, links)
//! ```
//!
//! `d` is the damping factor, `N` the number of nodes, and `dangling` the total rank of the nodes that
//! have no links. Personalized PageRank replaces `1 / N` by the node's share of the teleport vector.
//!
//! Two further records make this work in a single job. Each node's old rank goes to its reducer, which measures how far
//! the node moves. And each mapper sends its node count and its dangling rank to every reducer, which adds them up to get
//! `N` and `dangling`. For that the mapper writes one copy for each reducer, under a key that Hadoop's partitioner sends there.
//!
//! Start with `map.rs` and `reduce.rs`, which are those two steps. They run when `mapper` and `reducer`
//! are called by hand, and in every round of a `--plain` run on the `pipe` and `hadoop` engines.
//! The other files serve them:
//!
//! | Step | File | Job |
//! |---|---|---|
//! | map | `state_reader.rs`, `node.rs` | Read state lines, and merge the lines of one node |
//! | map | `mistakes.rs` | Notice input that parses as state lines but is probably something else |
//! | map | `emitter.rs` | Write the records, and the totals from which every reducer learns `N` and `dangling` |
//! | map | `combiner.rs`, `name_hashes.rs` | Sum the shares for each target; help several reducers to count the nodes |
//! | reduce | `records.rs` | Collect the records by node, in whatever order they arrive |
//! | reduce | `checks.rs` | Count the nodes, and refuse records that cannot give the right answer |
//! | reduce | `figures.rs` | Measure how far the ranks moved, and report the counters |
//! | reduce | `state_writer.rs` | Write the next state lines |
//! | both | `options.rs` | The options of the two steps |
//!
//! `wire/text.rs` defines the records, and `docs/own-loop.md` shows a round from the user's side.

mod checks;
mod combiner;
mod emitter;
mod figures;
mod map;
mod mistakes;
mod name_hashes;
mod node;
mod options;
mod records;
mod reduce;
mod state_reader;
mod state_writer;

pub use map::map;
pub use options::{Combining, InitialRanks, MapOptions, ReduceOptions, Reporting, StartFrom};
pub use reduce::reduce;
