//! Graphs in memory: the names of nodes, batches of links as they are read, and the two layouts that the solver uses.
//! A whole graph is laid out in [`tiles`], and one of several blocks in compressed rows ([`block`]).

pub mod batch;
pub mod block;
pub mod builder;
pub mod components;
mod counting_sort;
pub mod csr;
pub mod id_set;
pub mod in_degrees;
pub mod labels;
pub mod links;
pub mod names;
pub mod node_names;
mod number_list;
mod numbering;
pub mod outer;
mod packed;
pub mod sample;
pub mod shared_names;
mod strips;
pub mod sum;
pub mod tiles;
