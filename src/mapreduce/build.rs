//! The job that gathers the links of each block in one reducer. The reducer then writes state lines for
//! textbook rounds, or stores the block for block rounds.

use std::io::Read;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::blocks::first_job::{BlockSetUp, StartValues};
use super::context::{JobContext, MapReduce};
use super::input::Inputs;
use super::partition::Partitioner;
use super::route::Router;
use super::wire::counters::Counter;
use super::wire::inbox::Inbox;
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::{Outbox, PackedRecord, Topic};
use super::wire::task::{Task, count_graph};
use crate::error::damaged;
use crate::graph::builder::{EdgeList, GraphBuilder};
use crate::graph::node_names::Named;
use crate::settings::Settings;
use crate::solver::power::{HUGE_START, TINY_START};
use crate::solver::right_hand_side::RightHandSide;
use crate::write::state::Adjacency;

#[derive(Serialize, Deserialize)]
pub struct BuildJob {
    pub inputs: Inputs,
    pub partitioner: Partitioner,
    pub starts: StartValues,
}

impl MapReduce for BuildJob {
    fn map(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let mut router = Router::new(&self.partitioner, Outbox::new(out, task.reducers));
        let checksum =
            (self.inputs).read(context, task, input, None, &mut |item| router.route(item))?;
        router.finish()?;
        Ok(checksum)
    }

    fn reduce(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let mut builder = GraphBuilder::spilling(context.budget())?;
        let mut format_1_records = Inbox::new()?;
        let mut has_input = false;
        read_lines(input, |line, _| {
            has_input = true;
            let record = PackedRecord::parse(line)?;
            match record.header.topic {
                Topic::Batch => builder.add(record.value(Topic::Batch)?),
                _ => format_1_records.add(record),
            }
        })?;
        if !has_input {
            return Err(damaged("a block got no input"));
        }
        let mut graph = builder.finish()?;
        task.count(Counter::StartsWithoutNode, graph.stray_starts as i64);
        if self.starts == StartValues::Input {
            graph.starts.resize(graph.names.len(), 0.0);
        }
        if context.settings.stopping.plain {
            return self.write_state(&context.settings, task, graph, out);
        }
        let set_up = BlockSetUp {
            context,
            task,
            partitioner: &self.partitioner,
            starts: self.starts,
            format_1_records: &format_1_records,
        };
        set_up.run(graph, &mut Outbox::new(out, task.reducers))
    }
}

impl BuildJob {
    /// Writes the state lines of round 0. Their ranks are not scaled yet, because no reducer knows the total.
    fn write_state(
        &self,
        settings: &Settings,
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
        let is_own = |name: &[u8]| self.partitioner.block_of(name) == task.partition;
        for query in queries {
            // This fails if a source that belongs to this block is not a node.
            RightHandSide::teleport(query, &names, is_own)?;
        }
        let own = self.partitioner.range(task.partition, &names);
        let adjacency = Adjacency::new(&names, own.clone(), links, settings)?;
        count_graph(task, adjacency.counts());
        let starts_above = |limit| starts.iter().filter(|&&start| start > limit).count() as i64;
        task.count(Counter::HugeStarts, starts_above(HUGE_START));
        task.count(Counter::StartsAboveTiny, starts_above(TINY_START));
        let rank = |node: usize, query: usize| match starts.get(own.start + node) {
            Some(&start) => start,
            None => queries[query].teleport(&names.get(own.start + node), 1),
        };
        Ok(adjacency.write(out, queries.len(), rank)?)
    }
}
