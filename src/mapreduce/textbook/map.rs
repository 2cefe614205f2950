//! The map step: every node divides its rank among the nodes that it links to.

use std::io::Read;

use anyhow::Result;

use super::emitter::Emitter;
use super::node::Node;
use super::options::MapOptions;
use super::state_reader::{InputSummary, read_nodes};
use crate::graph::sum::normalize;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::task::Task;

/// Reads state lines from `input` and writes records to `out`.
pub fn map(
    options: &MapOptions,
    task: &Task,
    input: impl Read,
    out: &mut LineWriter,
) -> Result<InputSummary> {
    let mut emit = Emitter::new(options, task, out);
    read_nodes(input, options.start_from, task, |node| {
        map_node(node, &mut emit)
    })
    .and_then(|summary| emit.finish().map(|()| summary))
    .map_err(|error| options.reporting.input_error(error))
}

/// Emits the records of one node. The node has one rank, or with `--queries` one for each query.
fn map_node(node: &mut Node, emit: &mut Emitter) -> Result<()> {
    // The reducer needs the old rank to see how far the node moves, and the links for the next round.
    emit.old_rank(node)?;
    emit.links(node)?;

    if node.is_dangling() {
        emit.dangling(&node.ranks);
    }

    // A target's share is the rank divided by the number of links. If the links have weights, it is
    // the rank times the link's fraction of the total weight. A dangling node has no targets, and so emits no shares.
    if node.weights.is_empty() {
        let link_count = node.link_count() as f64;
        node.ranks.iter_mut().for_each(|rank| *rank /= link_count);
    } else {
        normalize(&mut node.weights);
    }
    emit.shares(node.targets(), &node.ranks, &node.weights)
}
