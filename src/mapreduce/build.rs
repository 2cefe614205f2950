//! The reducer of the first job: gathers a block, and writes state lines or sets up the rounds.

use std::io::Read;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::blocks::first_job::set_up;
use super::count_graph;
use super::partition::Partitioner;
use super::plan::Plan;
use super::wire::counters::Counter;
use super::wire::inbox::Inbox;
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::{Outbox, Record, Topic};
use super::wire::task::Task;
use crate::error::damaged;
use crate::graph::builder::{EdgeList, GraphBuilder};
use crate::settings::Settings;
use crate::solver::power::{HUGE_START, TINY_START};
use crate::solver::right_hand_side::RightHandSide;
use crate::write::state::Adjacency;

/// Where a run's first values come from.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum StartValues {
    Teleport,
    /// Some block has start values, if perhaps not this one.
    Input,
    /// The records of a round in work folder format 1.
    Format1,
}

pub fn reduce(
    plan: &Plan,
    partitioner: &Partitioner,
    starts: StartValues,
    task: &Task,
    input: impl Read,
    out: &mut LineWriter,
) -> Result<()> {
    let (mut builder, mut inbox) = (GraphBuilder::spilling(plan.chunk_bytes())?, Inbox::new()?);
    let mut records = 0;
    read_lines(input, |line, number| {
        records = number;
        match Record::parse(line)? {
            record if record.header.topic == Topic::Batch => {
                builder.add(record.value(Topic::Batch)?)
            }
            record => inbox.add(record),
        }
    })?;
    if records == 0 {
        return Err(damaged("a block got no input"));
    }
    let mut graph = builder.finish()?;
    task.count(Counter::StartsWithoutNode, graph.stray_starts as i64);
    if starts == StartValues::Input {
        graph.starts.resize(graph.names.len(), 0.0);
    }
    match plan.settings.stopping.plain {
        true => write_state(&plan.settings, partitioner, task, graph, out),
        false => set_up(
            plan,
            partitioner,
            task,
            graph,
            starts,
            &inbox,
            &mut Outbox::new(out, task.reducers),
        ),
    }
}

/// Writes round-0 state. Its ranks are on no scale yet, since no total is known.
fn write_state(
    settings: &Settings,
    partitioner: &Partitioner,
    task: &Task,
    graph: EdgeList,
    out: &mut LineWriter,
) -> Result<()> {
    let EdgeList {
        names,
        links,
        starts,
        ..
    } = graph;
    let queries = &settings.equation.queries;
    for query in queries {
        RightHandSide::teleport(query, &names, |name| {
            partitioner.block_of(name) == task.partition
        })?;
    }
    let own = partitioner.range(task.partition, &names);
    let adjacency = Adjacency::new(&names, own.clone(), links, settings.dedup)?;
    count_graph(task, adjacency.counts());
    let above = |limit| starts.iter().filter(|&&start| start > limit).count() as i64;
    task.count(Counter::HugeStarts, above(HUGE_START));
    task.count(Counter::StartsAboveTiny, above(TINY_START));
    let rank = |node: usize, query: usize| match starts.get(own.start + node) {
        Some(&start) => start,
        None => queries[query].teleport(names.get(own.start + node), 1),
    };
    Ok(adjacency.write(out, queries.len(), rank)?)
}
