//! The job for a graph that fits one task. Its only mapper does what the memory engine does.

use std::io::Read;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::context::{JobContext, MapReduce};
use super::input::{InputItem, Inputs};
use super::result::{ResultForm, ResultPart};
use super::task_progress::{SOLVING, TaskProgress};
use super::wire::counters::Counter;
use super::wire::lines::LineWriter;
use super::wire::task::{Task, count_change, count_graph};
use crate::error::damaged;
use crate::graph::builder::GraphBuilder;
use crate::graph::node_names::Named;
use crate::memory::MemoryGraph;
use crate::solver::certificate::Proof;
use crate::solver::power::sweeps_to_reach;
use crate::write::observer::ResultObserver;
use crate::write::result::LabelledGraph;

#[derive(Serialize, Deserialize)]
pub struct OneTaskJob {
    pub inputs: Inputs,
    pub form: ResultForm,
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
        let graph = MemoryGraph::build(builder, Some(&context.settings), &progress)?;
        if graph.names.is_empty() {
            // The driver sees that there are no nodes, and explains why.
            return Ok(checksum);
        }
        task.count(Counter::StartsWithoutNode, graph.stray_starts as i64);
        count_graph(task, graph.tiles.counts);
        if let Some(bytes) = graph.bytes_on_disk() {
            task.count(Counter::StreamedBytes, bytes as i64);
        }
        task.status(SOLVING);

        let mut settings = context.settings.for_graph(&graph.names, &graph.labels)?;
        // On this engine, the user's limit on rounds counts jobs, so it must not limit the sweeps within the job.
        settings.stopping.max_rounds =
            sweeps_to_reach(settings.stopping.tolerance(), settings.equation.damping);
        let labelled = LabelledGraph::new(&graph.names, &graph.tiles, &graph.labels)?;
        let part = ResultPart {
            settings: &settings,
            form: self.form,
            nodes: graph.names.len() as u64,
        };
        part.write(context, task, out, |result| {
            let mut observer = ResultObserver::new(&settings, labelled, result, &progress);
            graph.rank(&settings, &graph.starts, &mut observer)?;
            count_change(task, Proof::worst_of(&observer.proofs).change());
            Ok(observer.proofs)
        })?;
        Ok(checksum)
    }

    fn reduce(&self, _: &JobContext, _: &Task, _: &mut dyn Read, _: &mut LineWriter) -> Result<()> {
        bail!("this job has no reducers")
    }
}
