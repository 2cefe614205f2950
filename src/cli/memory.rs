//! The commands that hold the graph in memory: ranking and explaining on the memory engine, and `pagerank prepare`.

use std::path::Path;

use anyhow::Result;

use super::resolve::Resolved;
use crate::each::Share;
use crate::each::problem::EachGraph;
use crate::error::quoted;
use crate::explain;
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
use crate::write::explanation::write_terms;
use crate::write::file::OutputFile;
use crate::write::lists::write_lists;
use crate::write::observer::RoundLog;
use crate::write::outcome::{Engine, RunOutcome};
use crate::write::report::Convergence;
use crate::write::state::Adjacency;
use crate::write::summary::Summary;
use crate::write::writer;

/// Ranks a graph in this process, and writes the result.
pub fn rank(run: &Resolved, budget: Budget, progress: &dyn Progress) -> Result<Convergence> {
    let (files, settings, destination) = (&run.files, &run.settings, &run.destination);
    let seconds_so_far = || destination.started.elapsed().as_secs_f64();
    let (graph, description) = MemoryGraph::read(files, settings, budget, progress)?;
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
        ..outcome(graph.tiles.counts, rankings.summary, files, description)
    };
    destination.conclude(settings, &outcome, progress, || output.commit())
}

/// Ranks a graph in this process, and writes where the rank of the node `name` comes from.
pub fn explain(
    run: &Resolved,
    name: &str,
    budget: Budget,
    progress: &dyn Progress,
) -> Result<Convergence> {
    let (files, destination) = (&run.files, &run.destination);
    let (graph, description) = MemoryGraph::read(files, &run.settings, budget, progress)?;
    let settings = &run.settings.for_graph(&graph.names, &graph.labels)?;
    let node = explain::find_node(&graph, &files.options.renaming.rename(name.as_bytes()))?;
    let mut log = RoundLog::new(settings.stopping, progress);
    let explained = explain::explain(
        &graph,
        settings,
        &graph.starts,
        node,
        &mut |round, change| {
            log.add(round, change);
            Ok(())
        },
    )?;
    progress.clear();
    let name = quoted(&graph.names.get(node as usize));
    progress.say(&format!("the rank of {name} is {}", explained.rank));

    let mut output = OutputFile::create(destination.output.as_deref())?;
    let summary = write_terms(
        &mut output,
        &explained.terms,
        (&graph.names, &graph.labels),
        settings,
    )?;
    let outcome = RunOutcome {
        bytes_on_disk: graph.bytes_on_disk(),
        rows: log.rows,
        proofs: vec![explained.proof],
        ..outcome(graph.tiles.counts, summary, files, description)
    };
    destination.conclude(settings, &outcome, progress, || output.commit())
}

/// Writes the best nodes of every node's personalized ranking.
pub fn rank_each(run: &Resolved, budget: Budget, progress: &dyn Progress) -> Result<Convergence> {
    let (files, settings, destination) = (&run.files, &run.settings, &run.destination);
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
    let outcome = outcome(counts, summary, files, description);
    destination.conclude(settings, &outcome, progress, || output.commit())
}

/// The outcome of a run without rounds.
fn outcome(
    counts: Counts,
    summary: Summary,
    files: &GraphFiles,
    description: String,
) -> RunOutcome {
    RunOutcome {
        engine: Engine::Memory,
        counts,
        reducers: 1,
        jobs: 0,
        bytes_on_disk: None,
        rows: Vec::new(),
        proofs: Vec::new(),
        summary,
        files: files.clone(),
        description,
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
