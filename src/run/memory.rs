//! The memory engine, and `pagerank prepare`.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;

use super::GraphFiles;
use super::console::Console;
use super::output::Output;
use super::report::{Destination, Engine, Outcome, Row};
use crate::graph::block::Block;
use crate::graph::builder::{Graph, GraphBuilder};
use crate::graph::names::NameList;
use crate::graph::rows::Tidy;
use crate::limits::ensure_room;
use crate::listing::{Adjacency, push_result, select, write_lines};
use crate::model::{Change, Settings};
use crate::solve::relax::LANES;
use crate::solve::step::start_ranks;
use crate::solve::supply::Supply;
use crate::solve::whole::{Observer, Whole};

/// The graph, and how it was read.
fn load(files: &GraphFiles, console: &Console) -> Result<(Graph, String)> {
    let mut builder = GraphBuilder::default();
    let reading = files.read_local(console, &mut |batch| builder.add(batch))?;
    Ok((builder.finish(), reading.unwrap_or_default().description))
}

/// Ranks a graph in this process. False if the run gave up.
pub fn rank(
    files: &GraphFiles,
    settings: &Settings,
    to: &Destination,
    console: &Console,
) -> Result<bool> {
    let (graph, description) = load(files, console)?;
    let (names, starts) = (graph.names, graph.starts);
    let tidy = Tidy::AsGiven.or_dedup(settings.dedup);
    let block = Block::build(graph.links, names.len(), 0..names.len(), tidy);
    let counts = block.counts();
    files.announce(console, &description, counts, graph.stray_starts);
    let batch_bytes = counts.nodes * 3 * size_of::<[f64; LANES]>() as u64;
    if settings.equation.queries.len() > 1 {
        ensure_room(batch_bytes, "a batch of queries")?;
    }

    let mut whole = Whole::new(settings, &names, &block, &starts)?;
    whole.start_locally(batch_bytes);
    let mut run = Run {
        settings,
        console,
        names: &names,
        output: Output::create(to.output.as_deref())?,
        clock: Instant::now(),
        batch: Vec::new(),
        rows: Vec::new(),
        queries: Vec::new(),
    };
    whole.solve(&mut run)?;
    let outcome = Outcome {
        engine: Engine::Memory,
        counts,
        reducers: 1,
        jobs: 0,
        rows: run.rows,
        queries: Some(run.queries),
    };
    to.conclude(settings, &outcome, console, || run.output.commit())
}

struct Run<'a> {
    settings: &'a Settings,
    console: &'a Console,
    names: &'a NameList,
    output: Output,
    clock: Instant,
    /// The rounds of the queries being worked on.
    batch: Vec<Change>,
    /// Each round's worst over all batches.
    rows: Vec<Row>,
    queries: Vec<Change>,
}

impl Observer for Run<'_> {
    fn round(&mut self, round: u32, change: Change) {
        let all = self.settings.equation.queries.len();
        if round == 1 && all > 1 {
            self.console
                .passing(&format!("from query {} of {all}", self.queries.len() + 1));
        }
        self.batch.truncate(round as usize - 1);
        self.batch.push(change);
        self.console.round(&self.batch, self.settings.stopping.goal);
        let seconds = std::mem::replace(&mut self.clock, Instant::now())
            .elapsed()
            .as_secs_f64();
        match self.rows.get_mut(round as usize - 1) {
            Some(row) => {
                (row.change, row.seconds) = (row.change.worst(change), row.seconds + seconds)
            }
            None => self.rows.push(Row {
                round,
                change,
                seconds,
            }),
        }
    }

    fn ranked(&mut self, query: usize, ranks: &[f64], change: Change) -> Result<()> {
        self.console.clear();
        self.queries.push(change);
        let (names, query) = (self.names, &self.settings.equation.queries[query]);
        let nodes = select(names, ranks, query, self.settings.selection);
        write_lines(&mut self.output, nodes.len(), |line, index| {
            let node = nodes[index] as usize;
            push_result(line, query, names.get(node), ranks[node]);
        })?;
        self.clock = Instant::now();
        Ok(())
    }
}

/// Writes round-0 state lines, one for every node.
pub fn prepare(
    files: &GraphFiles,
    settings: &Settings,
    to: Option<&Path>,
    console: &Console,
) -> Result<()> {
    let (graph, description) = load(files, console)?;
    let (names, starts) = (graph.names, graph.starts);
    let adjacency = Adjacency::new(&names, 0..names.len(), graph.links, settings.dedup);
    files.announce(
        console,
        &description,
        adjacency.counts(),
        graph.stray_starts,
    );

    let equation = &settings.equation;
    let start = |query| {
        let teleport = Supply::teleport(query, &names, |_| true)?.dense(names.len());
        start_ranks(
            equation,
            &starts,
            &teleport,
            equation.scale.total(names.len() as u64),
        )
    };
    let ranks: Vec<Vec<f64>> = equation.queries.iter().map(start).collect::<Result<_>>()?;
    let mut output = Output::create(to)?;
    adjacency.write(&mut output, ranks.len(), |node, query| ranks[query][node])?;
    output.commit()
}
