//! The textbook round on text records: one power step a job, by hand or driven.

mod gather;
mod map;
mod node;
mod reduce;
mod shares;

pub use map::{Initial, map};
pub use reduce::{Reporting, Round, reduce};
