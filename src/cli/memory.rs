//! The commands that hold the graph in memory: ranking on the memory engine, and `pagerank prepare`.

use std::mem;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::graph::labels::NodeLabels;
use crate::memory::{MemoryGraph, read_edge_list};
use crate::progress::{PACE_ROUNDS, Progress};
use crate::read::GraphFiles;
use crate::settings::{Change, Settings};
use crate::solver::certificate::{Certified, Proof};
use crate::solver::power::start_ranks;
use crate::solver::right_hand_side::RightHandSide;
use crate::solver::whole_graph::Observer;
use crate::write::file::OutputFile;
use crate::write::history::{self, Row};
use crate::write::report::{Destination, Engine, Outcome};
use crate::write::result::ResultWriter;
use crate::write::state::Adjacency;
use crate::write::writer;

/// Ranks a graph in this process. False if the run gave up.
pub fn rank(
    files: &GraphFiles,
    settings: &Settings,
    to: &Destination,
    progress: &dyn Progress,
) -> Result<bool> {
    let (graph, description) = MemoryGraph::read(files, settings.dedup, progress)?;
    let settings = &settings.for_graph(&graph.names, &graph.labels)?;
    let mut output = OutputFile::create(to.output.as_deref())?;
    let mut run = Run {
        settings,
        progress,
        graph: &graph,
        labels: graph.labels.assign(&graph.names)?,
        result: ResultWriter::new(
            writer(&mut output, settings)?,
            settings,
            graph.names.len() as u64,
        ),
        clock: Instant::now(),
        logged: None,
        recent: Vec::new(),
        rows: Vec::new(),
        proofs: Vec::new(),
    };
    let reading = to.started.elapsed().as_secs_f64();
    graph.rank(settings, &graph.starts, &mut run)?;
    let (summary, rows, proofs) = {
        let run = run;
        (run.result.finish()?, run.rows, run.proofs)
    };
    let solving: f64 = rows.iter().map(|row| row.seconds).sum();
    let writing = to.started.elapsed().as_secs_f64() - reading - solving;
    let phases = [
        ("reading", reading),
        ("rounds", solving),
        ("sorting and writing", writing),
    ];
    let outcome = Outcome {
        engine: Engine::Memory,
        counts: graph.tiles.counts,
        reducers: 1,
        jobs: 0,
        rows,
        proofs,
        summary,
        input: files.read_as(&description),
        phases: phases.map(|(name, seconds)| (name.into(), seconds)).into(),
    };
    to.conclude(settings, &outcome, progress, || output.commit())
}

/// Shows each round, keeps its figures for the report, and writes each query's ranks.
struct Run<'a> {
    settings: &'a Settings,
    progress: &'a dyn Progress,
    graph: &'a MemoryGraph,
    labels: NodeLabels<'a>,
    result: ResultWriter<'a>,
    clock: Instant,
    logged: Option<Instant>,
    /// The last rounds of the queries being worked on.
    recent: Vec<Change>,
    /// Each round's worst figures over all batches of queries.
    rows: Vec<Row>,
    /// The proof of each query that is done.
    proofs: Vec<Proof>,
}

impl Observer for Run<'_> {
    fn round(&mut self, round: u32, change: Change) {
        let all = self.settings.equation.queries.len();
        let (now, stopping) = (Instant::now(), self.settings.stopping);
        if round == 1 {
            self.recent.clear();
        } else if self.recent.len() == PACE_ROUNDS {
            self.recent.remove(0);
        }
        self.recent.push(change);
        // Plain rounds are few and are checked by hand. Sweeps may come by the thousand.
        let logs = self.progress.logs_rounds();
        if !logs
            || stopping.plain
            || self
                .logged
                .is_none_or(|logged| now - logged >= Duration::from_secs(1))
        {
            if logs && all > 1 && (round == 1 || !stopping.plain) {
                self.progress
                    .say(&format!("from query {} of {all}", self.proofs.len() + 1));
            }
            self.progress.round(round, &self.recent, stopping.goal);
            self.logged = Some(now);
        }
        let seconds = (now - mem::replace(&mut self.clock, now)).as_secs_f64();
        history::record(
            &mut self.rows,
            Row {
                round,
                change,
                seconds,
            },
        );
    }

    fn ranked(&mut self, query: usize, ranks: Certified) -> Result<()> {
        self.progress.clear();
        self.proofs.push(ranks.proof());
        let MemoryGraph { names, tiles, .. } = self.graph;
        (self.result).write_graph(query, names, &self.labels, tiles, &ranks)?;
        self.clock = Instant::now();
        Ok(())
    }
}

/// Writes round-0 state lines, one for every node.
pub fn prepare(
    files: &GraphFiles,
    settings: &Settings,
    to: Option<&Path>,
    progress: &dyn Progress,
) -> Result<()> {
    let (graph, description) = read_edge_list(files, progress)?;
    let settings = settings.for_graph(&graph.names, &graph.labels)?;
    let (names, starts) = (graph.names, graph.starts);
    let adjacency = Adjacency::new(&names, 0..names.len(), graph.links, settings.dedup)?;
    files.announce(
        progress,
        &description,
        adjacency.counts(),
        graph.stray_starts,
    );

    let equation = &settings.equation;
    let start = |query| {
        let teleport = RightHandSide::teleport(query, &names, |_| true)?.dense(names.len());
        start_ranks(
            equation,
            &starts,
            &teleport,
            equation.scale.total(names.len() as u64),
        )
    };
    let ranks: Vec<Vec<f64>> = equation.queries.iter().map(start).collect::<Result<_>>()?;
    let mut output = OutputFile::create(to)?;
    adjacency.write(&mut output, ranks.len(), |node, query| ranks[query][node])?;
    output.commit()
}
