//! Gets the input ready for jobs, in bounded memory.
//!
//! Files on this machine are staged: they are read once and written out as packed records. Text and Parquet
//! files that Hadoop holds stay where they are, and we read only the start of one to learn their layout and
//! estimate the size of their graph. Other formats cannot be read in pieces, so they are fetched and staged too.
//! On the `pipe` engine, a single task may read large local files directly instead.

mod bundles;
mod direct;
mod gather;
mod identity;
mod inspect;
mod job_input;
mod staging;

pub use bundles::{Earlier, Reads};
pub use direct::Route;
pub use identity::reading_options;
pub use job_input::JobInput;
