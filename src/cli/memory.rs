//! The commands that hold the graph in memory: ranking on the memory engine, and `pagerank prepare`.

use std::path::Path;

use anyhow::Result;

use crate::each::Share;
use crate::each::problem::EachGraph;
use crate::free_memory::Budget;
use crate::graph::block::Counts;
use crate::graph::node_names::Named;
use crate::memory::{self, MemoryGraph, read_edge_list};
use crate::progress::Progress;
use crate::rankings::write_rankings;
use crate::read::GraphFiles;
use crate::settings::Settings;
use crate::solver::power::start_ranks;
use crate::solver::right_hand_side::RightHandSide;
use crate::write::file::OutputFile;
use crate::write::lists::write_lists;
use crate::write::outcome::{Engine, RunOutcome};
use crate::write::report::{Convergence, Destination};
use crate::write::state::Adjacency;
use crate::write::summary::Summary;
use crate::write::writer;

/// Ranks a graph in this process, and writes the result.
pub fn rank(
    files: &GraphFiles,
    settings: &Settings,
    destination: &Destination,
    budget: Budget,
    progress: &dyn Progress,
) -> Result<Convergence> {
    if settings.each.is_some() {
        return rank_each(files, settings, destination, budget, progress);
    }
    let seconds_so_far = || destination.started.elapsed().as_secs_f64();
    let (graph, description) = MemoryGraph::read(files, Some(settings), budget, progress)?;
    let settings = &settings.for_graph(&graph.names, &graph.labels)?;
    let reading = seconds_so_far();

    let mut output = OutputFile::create(destination.output.as_deref())?;
    let mut writer = writer(&mut output, settings)?;
    let mut rankings = write_rankings(&graph, settings, Share::ALL, &mut *writer, progress)?;
    rankings.summary.formulas = writer.finish()?;
    drop(writer);
    let solving: f64 = rankings.rows.iter().map(|row| row.seconds).sum();
    let outcome = RunOutcome {
        bytes_on_disk: graph.bytes_on_disk(),
        rows: rankings.rows,
        proofs: rankings.proofs,
        timings: vec![
            ("reading", reading),
            ("rounds", solving),
            ("sorting and writing", seconds_so_far() - reading - solving),
        ],
        ..outcome(
            graph.tiles.counts,
            rankings.summary,
            files.read_as(&description),
        )
    };
    destination.conclude(settings, &outcome, progress, || output.commit())
}

fn rank_each(
    files: &GraphFiles,
    settings: &Settings,
    destination: &Destination,
    budget: Budget,
    progress: &dyn Progress,
) -> Result<Convergence> {
    let (builder, description) = memory::read(files, budget, progress)?;
    let graph = EachGraph::new(builder.finish()?, settings, budget)?;
    let counts = graph.problem.links.counts;
    files.announce(progress, &description, counts, 0);
    let settings = &settings.for_graph(&graph.names, &graph.labels)?;

    let mut output = OutputFile::create(destination.output.as_deref())?;
    let mut writer = writer(&mut output, settings)?;
    let mut summary = write_lists(
        &graph,
        settings,
        (Share::ALL, budget),
        &mut *writer,
        progress,
    )?;
    summary.formulas = writer.finish()?;
    drop(writer);
    let outcome = outcome(counts, summary, files.read_as(&description));
    destination.conclude(settings, &outcome, progress, || output.commit())
}

/// The outcome of a run without rounds.
fn outcome(counts: Counts, summary: Summary, input: String) -> RunOutcome {
    RunOutcome {
        engine: Engine::Memory,
        counts,
        reducers: 1,
        jobs: 0,
        bytes_on_disk: None,
        rows: Vec::new(),
        proofs: Vec::new(),
        summary,
        input,
        timings: Vec::new(),
    }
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
