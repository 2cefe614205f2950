//! The job that turns the values of the last block round into ranks. It takes one power step, which also
//! reaches the dangling nodes.
//!
//! There is one mapper and one reducer for each block. The mapper sends each node's value along all of its links.

use std::io::Read;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::exports::Exports;
use super::imports::{Imports, SentTo};
use super::teleport::teleport;
use crate::graph::id_set::IdSet;
use crate::graph::names::NameList;
use crate::graph::outer::OuterLinks;
use crate::mapreduce::block_file::Section;
use crate::mapreduce::context::{JobContext, MapReduce};
use crate::mapreduce::partition::Partitioner;
use crate::mapreduce::ranks::RankWriter;
use crate::mapreduce::round_folders::FileKind;
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::packed::{Outbox, Topic};
use crate::mapreduce::wire::task::Task;
use crate::solver::block_jacobi::LastStep;
use crate::solver::totals::Totals;
use crate::storage::fetch::scratch_folder;

#[derive(Serialize, Deserialize)]
pub struct RanksJob {
    pub partitioner: Partitioner,
    pub last_round: u32,
    /// The number of nodes in the whole graph.
    pub nodes: u64,
    /// The totals of each linear system after the last round, over the whole graph.
    pub totals: Vec<Totals>,
}

impl RanksJob {
    /// The kinds and rounds of the block files that each mapper reads. `first` is the round of the first job.
    pub fn files_to_read(&self, first: u32) -> [(FileKind, u32); 4] {
        [
            (FileKind::Links, first),
            (FileKind::Ghosts, first),
            (FileKind::Names, first),
            (FileKind::State, self.last_round),
        ]
    }
}

impl MapReduce for RanksJob {
    fn map(
        &self,
        context: &JobContext,
        task: &Task,
        _: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let (own, from, folders) = (task.partition, task.partition as u32, &context.folders);
        let ids =
            (self.files_to_read(folders.first_round)).map(|(kind, round)| kind.of(round, own));
        let fetched = context
            .start_fetch(&ids.map(|id| folders.path(id)))?
            .wait()?;
        let [links, ghosts, names, state] = ids.map(|id| folders.open(&fetched, id));
        let (links, ghosts, names, state) = (links?, ghosts?, names?, state?);

        let mut outbox = Outbox::new(out, task.reducers);
        for section in names.sections() {
            let (to, topic) = match section {
                Section::Names => (own, Topic::Names),
                Section::Targets { to } => (to as usize, Topic::Targets { from }),
                _ => continue,
            };
            outbox.send(to, topic, &names.get::<NameList>(section)?)?;
        }
        let (block, exports) = (links.block()?, Exports::read(&ghosts)?);
        let linking: IdSet = names.get(Section::Linking)?;
        let to_dangling = OuterLinks(names.strips()?);
        for query in 0..context.settings.equation.system_count() as u32 {
            task.status("sending ranks");
            let values: Vec<f64> = state.get(Section::Values { query })?;
            let shares = block.shares(&values);
            exports.send(own, query, &exports.links.flow(&shares), &mut outbox)?;
            // The block's dangling nodes and its other nodes are stored apart, and are merged into name order here.
            let mut of_dangling = to_dangling.flow(&shares).into_iter();
            let mut of_linking = block.inflow(&values).into_iter();
            let next_inflow = |node| match linking.contains(node) {
                true => of_linking.next(),
                false => of_dangling.next(),
            };
            let nodes = 0..(block.len() + to_dangling.len()) as u32;
            let inflow: Vec<f64> = nodes.filter_map(next_inflow).collect();
            outbox.send(own, Topic::Flow { from, query }, &inflow)?;
        }
        // Block files have checksums of their own, and no part file was read.
        Ok(0)
    }

    fn reduce(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let (equation, own) = (&context.settings.equation, task.partition);
        let inbox = Inbox::receive(input)?;
        let names: NameList = inbox.get(Topic::Names)?;
        let all_nodes = (0..names.len() as u32).collect();
        let scratch = scratch_folder()?;
        let file = (context.folders).create(scratch.path(), FileKind::Imports.of(0, own))?;
        let imports = Imports::resolve(&inbox, &names, &all_nodes, task, file, |_, _| Ok(()))?;
        let inflow = |system: usize| -> Result<Vec<f64>> {
            let (query, from) = (system as u32, own as u32);
            let (mut inflow, _) =
                imports.inflow(&inbox, query, names.len(), SentTo::KeptTargets)?;
            let from_own_block: Vec<f64> = inbox.get(Topic::Flow { from, query })?;
            for (sum, amount) in inflow.iter_mut().zip(from_own_block) {
                *sum += amount;
            }
            Ok(inflow)
        };

        let queries = equation.queries.len();
        let has_uniform_system = self.totals.len() > queries;
        let uniform = has_uniform_system.then(|| inflow(queries)).transpose()?;
        let steps = LastStep::of_queries(equation, self.nodes, &self.totals)?;
        let mut writer = RankWriter::new(&context.settings, out);
        for (query, step) in steps.iter().enumerate() {
            task.status("writing ranks");
            let teleport = teleport(equation, query, &names, &self.partitioner, own)?;
            let ranks = step.ranks(inflow(query)?, uniform.as_deref(), &teleport)?;
            writer.write(query, &names, &ranks)?;
        }
        writer.finish(task)
    }
}
