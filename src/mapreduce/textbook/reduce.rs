//! The reduce step: every node's new rank follows from the shares that it was sent.

use std::io::Read;

use anyhow::Result;

use super::checks::{StepScale, check_sources, count_nodes};
use super::figures::RoundFigures;
use super::options::ReduceOptions;
use super::records::NodeRecords;
use super::state_writer::write_state;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::task::Task;
use crate::settings::{Change, Goal};
use crate::solver::power::PowerStep;

/// Reads the mappers' records from `input`, and writes the next state lines to `out`. Returns the max
/// delta of this reducer's nodes, and their part of the error bound.
pub fn reduce(
    options: &ReduceOptions,
    task: &Task,
    input: impl Read,
    out: &mut LineWriter,
) -> Result<Change> {
    // Every rank depends on the totals, which may arrive last, so all records are read before any rank is computed.
    let (mut records, node_count) =
        read_records(options, task, input).map_err(|error| options.reporting.input_error(error))?;

    // There is one query, unless `--queries` asks for several rankings at once.
    let mut figures = RoundFigures::new(options, &records, node_count);
    for query in 0..records.query_count {
        let scaling = StepScale::new(options, &records, query, node_count)?;
        let new_ranks = next_ranks(options, &records, query, node_count, scaling);
        figures.add_query(records.old_ranks(query), &new_ranks, scaling)?;
        records.replace_ranks(query, &new_ranks);
    }

    write_state(&records, out)?;
    Ok(figures.report(task, &records))
}

/// Computes the new rank of each of this reducer's nodes.
fn next_ranks(
    options: &ReduceOptions,
    records: &NodeRecords,
    query: usize,
    node_count: u64,
    StepScale { total, factor }: StepScale,
) -> Vec<f64> {
    // `factor` brings the old ranks to the scale of the result. With `--iterations 0`, that is all there is to do.
    let old_ranks = records.old_ranks(query).map(|rank| factor * rank);
    if options.goal == Goal::Rounds(0) {
        return old_ranks.collect();
    }

    let dangling = factor * records.dangling_rank(query);
    let step = PowerStep::new(options.equation, node_count, total, dangling);
    let sources = &options.equation.queries[query];

    let names = records.names.list();
    let reduce_node = |(node, old_rank)| {
        let inflow = factor * records.sum_of_shares(node, query);
        // This is 1 / N, unless the ranking is personalized.
        let teleport = sources.teleport(names.get(node), node_count);
        // By default: d * (inflow + dangling * teleport) + (1 - d) * total * teleport.
        step.apply(inflow, old_rank, teleport)
    };
    old_ranks.enumerate().map(reduce_node).collect()
}

/// Returns this reducer's records, and the number of nodes in the whole graph.
fn read_records(
    options: &ReduceOptions,
    task: &Task,
    input: impl Read,
) -> Result<(NodeRecords, u64)> {
    let mut records = NodeRecords::read(task, input, options.equation.queries.len())?;
    let node_count = count_nodes(options, task, &records)?;
    check_sources(options.equation, task, &mut records)?;
    Ok((records, node_count))
}
