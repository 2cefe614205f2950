//! The commands that hold the graph in memory: ranking on the memory engine, and `pagerank prepare`.

use std::path::Path;

use anyhow::Result;

use crate::free_memory::Budget;
use crate::graph::node_names::Named;
use crate::memory::{MemoryGraph, read_edge_list};
use crate::progress::Progress;
use crate::read::GraphFiles;
use crate::settings::Settings;
use crate::solver::power::start_ranks;
use crate::solver::right_hand_side::RightHandSide;
use crate::write::file::OutputFile;
use crate::write::observer::ResultObserver;
use crate::write::outcome::{Engine, RunOutcome};
use crate::write::report::{Convergence, Destination};
use crate::write::result::{LabelledGraph, ResultWriter};
use crate::write::state::Adjacency;
use crate::write::writer;

/// Ranks a graph in this process, and writes the result.
pub fn rank(
    files: &GraphFiles,
    settings: &Settings,
    destination: &Destination,
    budget: Budget,
    progress: &dyn Progress,
) -> Result<Convergence> {
    let seconds_so_far = || destination.started.elapsed().as_secs_f64();
    let (graph, description) = MemoryGraph::read(files, Some(settings), budget, progress)?;
    let settings = &settings.for_graph(&graph.names, &graph.labels)?;
    let mut output = OutputFile::create(destination.output.as_deref())?;
    let labelled = LabelledGraph::new(&graph.names, &graph.tiles, &graph.labels)?;
    let nodes = graph.names.len() as u64;
    let mut result = ResultWriter::new(writer(&mut output, settings)?, settings, nodes);
    let reading = seconds_so_far();

    let mut observer = ResultObserver::new(settings, labelled, &mut result, progress);
    graph.rank(settings, &graph.starts, &mut observer)?;
    let ResultObserver { rows, proofs, .. } = observer;
    let summary = result.finish()?;
    let solving: f64 = rows.iter().map(|row| row.seconds).sum();
    let outcome = RunOutcome {
        engine: Engine::Memory,
        counts: graph.tiles.counts,
        reducers: 1,
        jobs: 0,
        bytes_on_disk: graph.bytes_on_disk(),
        rows,
        proofs,
        summary,
        input: files.read_as(&description),
        timings: vec![
            ("reading", reading),
            ("rounds", solving),
            ("sorting and writing", seconds_so_far() - reading - solving),
        ],
    };
    destination.conclude(settings, &outcome, progress, || output.commit())
}

/// Writes the state lines of round 0, one for every node.
pub fn prepare(
    files: &GraphFiles,
    settings: &Settings,
    to: Option<&Path>,
    progress: &dyn Progress,
) -> Result<()> {
    let (graph, description) = read_edge_list(files, progress)?;
    let settings = settings.for_graph(&graph.names, &graph.labels)?;
    let (names, starts) = (graph.names, graph.starts);
    let adjacency = Adjacency::new(&names, 0..names.len(), graph.links, &settings)?;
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
