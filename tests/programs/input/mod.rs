//! Reading files, tried through the real programs: `pagerank prepare` prints the graph it read.

mod archives;
mod chunks;
mod dialects;
mod exports;
mod filters;
mod graph;
mod kinds;
mod limits;
mod networks;
mod parquet;
mod properties;
mod refusals;
mod side_files;
mod storage;
