//! The reducer of the first job: gathers a block, and takes it as far as one job can.

use std::io::{Read, Seek};

use anyhow::{Context, Result};

use super::blocks::Worker;
use super::plan::Bounds;
use super::ranks::{RankWriter, send_verdict};
use super::{count_change, count_graph};
use crate::error::{NO_TEMPORARY_FILE, damaged};
use crate::graph::block::Block;
use crate::graph::builder::{Graph, GraphBuilder};
use crate::graph::names::NameList;
use crate::graph::rows::Tidy;
use crate::listing::Adjacency;
use crate::model::{Change, Settings, Stopping};
use crate::solve::exchange::sweeps_to_reach;
use crate::solve::supply::Supply;
use crate::solve::whole::{Observer, Whole};
use crate::wire::counters::Counter;
use crate::wire::lines::{LineWriter, read_lines};
use crate::wire::packed::{Outbox, Record, Topic};
use crate::wire::task::Task;

/// `warm` says that some block has start values, if perhaps not this one.
pub fn reduce(
    settings: &Settings,
    bounds: &Bounds,
    warm: bool,
    task: &Task,
    input: impl Read,
    out: &mut LineWriter,
) -> Result<()> {
    let mut builder = GraphBuilder::default();
    let mut records = 0;
    read_lines(input, |line, number| {
        records = number;
        builder.add(Record::parse(line)?.value(Topic::Batch)?)
    })?;
    if records == 0 {
        return Err(damaged("a block got no input"));
    }
    let mut graph = builder.finish();
    task.count(Counter::StrayStarts, graph.stray_starts as i64);
    if warm {
        graph.starts.resize(graph.names.len(), 0.0);
    }
    if settings.stopping.plain {
        return write_state(settings, bounds, task, graph, out);
    }

    let own = bounds.range(task.partition, &graph.names);
    let tidy = Tidy::Sort.or_dedup(settings.dedup);
    let Graph {
        names,
        links,
        starts,
        ..
    } = graph;
    let block = Block::build(links, names.len(), own.clone(), tidy);
    count_graph(task, block.counts());
    if bounds.blocks() == 1 {
        return rank_alone(settings, task, &names, &block, &starts, out);
    }
    let outbox = Outbox::new(out, task.reducers);
    let starts = warm.then(|| starts[own].to_vec());
    Worker::new(settings, bounds, task, outbox).first_round(names, block, starts)
}

/// Writes round-0 state. Its ranks are on no scale yet, since no total is known.
fn write_state(
    settings: &Settings,
    bounds: &Bounds,
    task: &Task,
    graph: Graph,
    out: &mut LineWriter,
) -> Result<()> {
    let Graph {
        names,
        links,
        starts,
        ..
    } = graph;
    let queries = &settings.equation.queries;
    for query in queries {
        Supply::teleport(query, &names, |name| {
            bounds.block_of(name) == task.partition
        })?;
    }
    let own = bounds.range(task.partition, &names);
    let adjacency = Adjacency::new(&names, own.clone(), links, settings.dedup);
    count_graph(task, adjacency.counts());
    let rank = |node: usize, query: usize| match starts.get(own.start + node) {
        Some(&start) => start,
        None => queries[query].teleport(names.get(own.start + node), 1),
    };
    Ok(adjacency.write(out, queries.len(), rank)?)
}

/// The only block has the whole graph, so it does what the memory engine does.
fn rank_alone(
    settings: &Settings,
    task: &Task,
    names: &NameList,
    block: &Block,
    starts: &[f64],
    out: &mut LineWriter,
) -> Result<()> {
    // The user's limit counts jobs here, not sweeps.
    let max_rounds = sweeps_to_reach(settings.stopping.tolerance(), settings.equation.damping);
    let settings = &Settings {
        stopping: Stopping {
            max_rounds,
            ..settings.stopping
        },
        ..settings.clone()
    };
    let whole = Whole::new(settings, names, block, starts)?;
    let solve = |ranks: &mut LineWriter| -> Result<Vec<Change>> {
        let mut alone = Alone {
            task,
            names,
            writer: RankWriter::new(settings, Outbox::new(ranks, 1)),
            changes: Vec::new(),
        };
        whole.solve(&mut alone)?;
        alone.writer.finish(task)?;
        count_change(task, Change::worst_of(alone.changes.iter().copied()));
        Ok(alone.changes)
    };
    if settings.equation.queries.len() == 1 {
        let changes = solve(out)?;
        return send_verdict(task, &mut Outbox::new(out, 1), &changes);
    }
    // The verdict on several queries comes first, but is known last.
    let mut spool = tempfile::tempfile().context(NO_TEMPORARY_FILE)?;
    let mut ranks = LineWriter::new(&mut spool);
    let changes = solve(&mut ranks)?;
    send_verdict(task, &mut Outbox::new(out, 1), &changes)?;
    ranks.finish().context(NO_TEMPORARY_FILE)?;
    spool.rewind()?;
    out.copy_lines(spool).map(drop)
}

struct Alone<'a, 'w> {
    task: &'a Task,
    names: &'a NameList,
    writer: RankWriter<'a, 'w>,
    changes: Vec<Change>,
}

impl Observer for Alone<'_, '_> {
    fn round(&mut self, _: u32, _: Change) {
        self.task.status("solving the graph");
    }

    fn ranked(&mut self, query: usize, ranks: &[f64], change: Change) -> Result<()> {
        self.changes.push(change);
        self.writer.write(query, self.names, ranks)
    }
}
