//! How tasks exchange data: lines, text records and packed records, and Hadoop Streaming's counters,
//! partitioner and environment variables.

pub mod backlog;
pub mod counters;
pub mod inbox;
pub mod keys;
pub mod lines;
pub mod packed;
pub mod task;
pub mod text;
pub mod typed_bytes;
