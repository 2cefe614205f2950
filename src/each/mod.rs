//! A personalized ranking from every node, or from many: the best few nodes of each, with a proven error for each.
//!
//! # The system of one query
//!
//! With the names of [`crate::solver`], and `e` the vector that is 1 at the query's source, the query solves
//!
//! ```text
//! p = (1 - d) e + d M p
//! ```
//!
//! Its solution `p*` has the ranks under `--dangling drop`. The rank that is lost there is `L = d a(p*) / (1 - d)`. The
//! ranks are `p* / (1 - L)` under `teleport`, and `p* + L u` under `uniform`, where `u` is the global ranking.
//!
//! # The methods
//!
//! Sixteen queries are solved side by side in the lanes of vector instructions ([`schedule`] chooses which). [`push`]
//! first follows only the links that carry much rank, within a [`region`] that grows as it does. If that region becomes
//! a large part of the sources' component, the rank has spread everywhere, and [`sweeps`] take over.
//! [`batch`] makes that choice, and [`effort`] says when a list is good enough.
//!
//! # The error of one entry
//!
//! For any estimate `p`, the [`certificate`] takes the power step `s = (1 - d) e + d M p`, which gives the residual
//! `r = s - p`. With `G` the inverse of `1 - d M`, which has no negative entry,
//!
//! ```text
//! p* - s = d M G r
//! ```
//!
//! No column of `d M G` totals more than `d / (1 - d)`. And if `w` is each node's number of out-links, but at least 1,
//! then `abs(r)` is at most `max(abs(r) / w)` times `w`. With `h = G w`, which is solved once for the graph, that gives
//! two bounds for every node `t`:
//!
//! ```text
//! abs(p*(t) - s(t)) <= min( d |r| / (1 - d),  max(abs(r) / w) * (d M h)(t) )
//! ```
//!
//! The first is the better one for hubs, and the second for all other nodes. The same two bounds, summed over the
//! dangling nodes, bound the error of `L`. Rounding changes `s(t)` by at most one rounding for each link into `t` and a
//! few more, and adds at most the sum of those changes, divided by `1 - d`, to any rank.
//!
//! The bounds also hold for the nodes that are not listed, and so show whether any of them could belong in the list.

mod batch;
mod best;
pub mod certificate;
mod components;
mod digits;
mod effort;
mod estimates;
pub mod footprint;
mod global;
mod lanes;
mod links;
pub mod problem;
mod push;
mod region;
mod run;
mod schedule;
mod shared;
mod sweeps;

pub use run::{Receiver, rank};
pub use schedule::Share;
