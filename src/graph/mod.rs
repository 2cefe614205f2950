//! Graphs: names, batches of links as read, and blocks of nodes in CSR form.

pub mod batch;
pub mod block;
pub mod builder;
pub mod components;
mod counting_sort;
pub mod csr;
pub mod id_set;
pub mod labels;
pub mod links;
pub mod names;
pub mod outer;
pub mod sample;
pub mod shared_names;
mod strips;
pub mod sum;
pub mod tiles;
