//! The job for a graph that fits one task. Its mapper does what the memory engine does. If there are many queries,
//! several mappers each read the whole graph and take a range of the queries.

use std::io::Read;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::context::{JobContext, MapReduce};
use super::input::{InputItem, Inputs};
use super::result::{ResultForm, ResultPart, has_summary_file};
use super::task_progress::{SOLVING, TaskProgress};
use super::wire::counters::Counter;
use super::wire::lines::LineWriter;
use super::wire::task::{Task, count_change, count_graph};
use crate::each::Share;
use crate::each::problem::EachGraph;
use crate::error::damaged;
use crate::free_memory::Budget;
use crate::graph::builder::GraphBuilder;
use crate::graph::node_names::Named;
use crate::memory::{MemoryGraph, Purpose};
use crate::rankings::write_rankings;
use crate::solver::certificate::Proof;
use crate::solver::power::sweeps_to_reach;
use crate::write::lists::write_lists;

#[derive(Serialize, Deserialize)]
pub struct OneTaskJob {
    pub inputs: Inputs,
    pub form: ResultForm,
    /// The number of mappers.
    pub tasks: usize,
    /// The most memory that any plan could give a mapper.
    pub most_bytes: u64,
}

impl MapReduce for OneTaskJob {
    fn map(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let mut builder = GraphBuilder::within(context.budget());
        let shared_names = builder.shared_names();
        let mut add = |item: InputItem| match item {
            InputItem::Batch(batch) => builder.add(batch),
            _ => Err(damaged("the staged input contains an unexpected record")),
        };
        let checksum = (self.inputs).read(context, task, input, Some(&shared_names), &mut add)?;
        let progress = TaskProgress::new(task);
        match context.settings.each {
            None => self.rank(builder, context, &progress, task, out),
            Some(_) => self.rank_each(builder, context, &progress, task, out),
        }?;
        Ok(checksum)
    }

    fn reduce(&self, _: &JobContext, _: &Task, _: &mut dyn Read, _: &mut LineWriter) -> Result<()> {
        bail!("this job has no reducers")
    }
}

/// If the graph has no nodes, `rank` and `rank_each` write nothing. The driver then finds a node count of zero, and
/// explains the cause to the user.
impl OneTaskJob {
    fn share(&self, task: &Task) -> Share {
        Share {
            task: task.partition,
            tasks: self.tasks,
        }
    }

    fn rank(
        &self,
        builder: GraphBuilder,
        context: &JobContext,
        progress: &TaskProgress,
        task: &Task,
        out: &mut LineWriter,
    ) -> Result<()> {
        let graph = MemoryGraph::build(builder, Purpose::Run(&context.settings), progress)?;
        if graph.names.is_empty() {
            return Ok(());
        }
        let mut settings = context.settings.for_graph(&graph.names, &graph.labels)?;
        if task.partition == 0 {
            task.count(Counter::StartsWithoutNode, graph.stray_starts as i64);
            count_graph(task, graph.tiles.counts);
            task.count(Counter::Queries, settings.equation.query_count() as i64);
            if let Some(bytes) = graph.bytes_on_disk() {
                task.count(Counter::StreamedBytes, bytes as i64);
            }
        }
        task.status(SOLVING);

        // On this engine, the user's limit on rounds counts jobs, so it must not limit the sweeps within the job.
        settings.stopping.max_rounds =
            sweeps_to_reach(settings.stopping.tolerance(), settings.equation.damping);
        let (settings, form) = (&settings, self.form);
        ResultPart { settings, form }.write(context, task, out, |writer| {
            let rankings = write_rankings(&graph, settings, self.share(task), writer, progress)?;
            if !has_summary_file(settings) {
                count_change(task, Proof::worst_of(&rankings.proofs).change());
            }
            Ok((rankings.summary, rankings.proofs))
        })
    }

    fn rank_each(
        &self,
        builder: GraphBuilder,
        context: &JobContext,
        progress: &TaskProgress,
        task: &Task,
        out: &mut LineWriter,
    ) -> Result<()> {
        let edges = builder.finish()?;
        if edges.names.is_empty() {
            return Ok(());
        }
        let graph = EachGraph::new(edges, &context.settings, Budget::Capped(self.most_bytes))?;
        if task.partition == 0 {
            count_graph(task, graph.problem.links.counts);
            task.count(Counter::Queries, graph.problem.sources.len() as i64);
        }
        let (settings, form) = (
            &context.settings.for_graph(&graph.names, &graph.labels)?,
            self.form,
        );
        ResultPart { settings, form }.write(context, task, out, |writer| {
            let means = (self.share(task), context.budget());
            Ok((
                write_lists(&graph, settings, means, writer, progress)?,
                Vec::new(),
            ))
        })
    }
}
