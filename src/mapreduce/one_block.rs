//! The only task of a run whose graph is one block. It does what the memory engine does.

use std::io::Read;

use anyhow::Result;

use super::input::{Inputs, Item};
use super::plan::Plan;
use super::result::{Form, write_result};
use super::wire::counters::Counter;
use super::wire::lines::LineWriter;
use super::wire::task::Task;
use super::{count_change, count_graph};
use crate::error::damaged;
use crate::graph::builder::GraphBuilder;
use crate::graph::labels::NodeLabels;
use crate::memory::MemoryGraph;
use crate::settings::Change;
use crate::solver::certificate::{Certified, Proof};
use crate::solver::power::sweeps_to_reach;
use crate::solver::whole_graph::{Observer, WholeGraph};
use crate::write::result::ResultWriter;

pub fn rank(
    plan: &Plan,
    inputs: &Inputs,
    form: Form,
    task: &Task,
    input: &mut (dyn Read + Send),
    out: &mut LineWriter,
) -> Result<()> {
    let mut builder = GraphBuilder::spilling(plan.chunk_bytes())?;
    let shared = builder.shared_names();
    let checksum = inputs.read(plan, task, input, Some(&shared), &mut |item| match item {
        Item::Batch(batch) => builder.add(batch),
        _ => Err(damaged("the staged input holds a foreign record")),
    })?;
    task.count(Counter::ChecksumRead, checksum);
    let edges = builder.finish()?;
    if edges.names.is_empty() {
        // `--where` left nothing, which the driver explains.
        return Ok(());
    }
    task.count(Counter::StartsWithoutNode, edges.stray_starts as i64);
    let graph = MemoryGraph::new(edges, plan.settings.dedup)?;
    count_graph(task, graph.tiles.counts);

    let mut settings = plan.settings.for_graph(&graph.names, &graph.labels)?;
    // The user's limit counts jobs here, not sweeps.
    settings.stopping.max_rounds =
        sweeps_to_reach(settings.stopping.tolerance(), settings.equation.damping);
    let labels = graph.labels.assign(&graph.names)?;
    write_result(
        plan,
        &settings,
        form,
        graph.names.len() as u64,
        task,
        out,
        |result| {
            let mut run = Run {
                task,
                graph: &graph,
                labels,
                result,
                proofs: Vec::new(),
            };
            WholeGraph::new(&settings, &graph.names, &graph.tiles, &graph.starts)?
                .solve(&mut run)?;
            count_change(task, Proof::worst_of(&run.proofs).change());
            Ok(run.proofs)
        },
    )
}

struct Run<'a, 'w> {
    task: &'a Task,
    graph: &'a MemoryGraph,
    labels: NodeLabels<'a>,
    result: &'a mut ResultWriter<'w>,
    proofs: Vec<Proof>,
}

impl Observer for Run<'_, '_> {
    fn round(&mut self, _: u32, _: Change) {
        self.task.status("solving the graph");
    }

    fn ranked(&mut self, query: usize, ranks: Certified) -> Result<()> {
        self.proofs.push(ranks.proof());
        let MemoryGraph { names, tiles, .. } = self.graph;
        (self.result).write_graph(query, names, &self.labels, tiles, &ranks)
    }
}
