//! How tasks exchange data: lines, text records and packed records, and Hadoop Streaming's counters,
//! partitioner and environment variables.

pub mod activity;
pub mod backlog;
pub mod counters;
pub mod heartbeat;
pub mod inbox;
pub mod keys;
pub mod lines;
pub mod packed;
mod status;
pub mod task;
pub mod text;
pub mod typed_bytes;
