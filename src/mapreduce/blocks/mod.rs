//! The jobs of block rounds (block Jacobi). Data that does not change stays in block files, which the reducers
//! read directly (Lin and Schatz's Schimmy pattern). Only the rank that crosses between blocks is shuffled.
//!
//! The first three jobs work out which nodes the blocks exchange, and they already solve as they do so:
//!
//! 1. [`first_job`] stores each block's links and names, and sends the names of its ghost nodes to their own blocks.
//! 2. In the next round, each block looks those names up ([`imports`]) and answers which of them have out-links.
//! 3. In the round after that, each block drops its links to the other ghost nodes ([`exports`]). From then on,
//!    dangling nodes cost nothing.
//!
//! When the rounds have converged, [`last_job`] gives every node its rank.

mod exports;
pub mod first_job;
mod format_1;
mod imports;
pub mod last_job;
pub mod round;
mod round_output;
mod sections;
mod teleport;
