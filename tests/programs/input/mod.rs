//! Reading files, tried through the real programs: `pagerank prepare` prints the graph it read.

mod archives;
mod changes;
mod chunks;
mod dialects;
mod every_format;
mod exports;
mod filters;
mod graph;
mod identity;
mod kinds;
mod lakehouse;
mod limits;
mod networks;
mod parquet;
mod properties;
mod questions;
mod refusals;
mod renaming;
mod side_files;
mod storage;
