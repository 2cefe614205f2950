//! The job that turns the last round's values into ranks: one power step, which reaches dangling nodes too.
//!
//! There is a mapper for each block. It sends `M y` along all of the block's links.

use std::io::Read;

use anyhow::Result;

use super::exports::Exports;
use super::file::{Kind, Section};
use super::imports::Imports;
use super::teleport;
use crate::graph::id_set::IdSet;
use crate::graph::names::NameList;
use crate::graph::outer::OuterLinks;
use crate::mapreduce::partition::Partitioner;
use crate::mapreduce::plan::Plan;
use crate::mapreduce::ranks::RankWriter;
use crate::mapreduce::store::scratch_folder;
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::packed::{Outbox, Topic};
use crate::mapreduce::wire::task::Task;
use crate::solver::block_jacobi::LastStep;
use crate::solver::totals::Totals;

/// The block files that a mapper reads, given the round of the `first` job and the last `round`.
pub fn reads(first: u32, round: u32) -> [(Kind, u32); 4] {
    [
        (Kind::Links, first),
        (Kind::Ghosts, first),
        (Kind::Names, first),
        (Kind::State, round),
    ]
}

pub fn map(plan: &Plan, round: u32, task: &Task, outbox: &mut Outbox) -> Result<()> {
    let (own, from) = (task.partition, task.partition as u32);
    let reads = reads(plan.files.first, round);
    let fetched = plan
        .store
        .fetch(&reads.map(|(kind, round)| plan.files.path(kind, round, own)))?
        .wait()?;
    let [links, ghosts, names, state] =
        reads.map(|(kind, round)| plan.files.open(&fetched, kind, round, own));
    let (links, ghosts, names, state) = (links?, ghosts?, names?, state?);

    for section in names.sections() {
        let (to, topic) = match section {
            Section::Names => (own, Topic::Names),
            Section::Targets { to } => (to as usize, Topic::Targets { from }),
            _ => continue,
        };
        outbox.send(to, topic, &names.get::<NameList>(section)?)?;
    }
    let (block, exports) = (links.block()?, Exports::read(&ghosts)?);
    let (linking, to_dangling): (IdSet, _) =
        (names.get(Section::Linking)?, OuterLinks(names.strips()?));
    for query in 0..plan.settings.equation.system_count() as u32 {
        task.status("sending ranks");
        let values: Vec<f64> = state.get(Section::Values { query })?;
        let shares = block.shares(&values);
        exports.send(own, query, &exports.links.flow(&shares), outbox)?;
        let mut flows = [to_dangling.flow(&shares), block.inflow(&values)].map(Vec::into_iter);
        let nodes = 0..(block.len() + to_dangling.len()) as u32;
        let inflow = nodes.filter_map(|node| flows[usize::from(linking.contains(node))].next());
        outbox.send(
            own,
            Topic::Flow { from, query },
            &inflow.collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}

/// `totals` are those of each system over the graph's `nodes` nodes.
pub fn reduce(
    plan: &Plan,
    partitioner: &Partitioner,
    nodes: u64,
    totals: &[Totals],
    task: &Task,
    input: impl Read,
    outbox: Outbox,
) -> Result<()> {
    let (equation, own) = (&plan.settings.equation, task.partition);
    let inbox = Inbox::receive(input)?;
    let names: NameList = inbox.get(Topic::Names)?;
    let (scratch, all) = (scratch_folder()?, (0..names.len() as u32).collect());
    let file = plan.files.create(scratch.path(), Kind::Imports, 0, own)?;
    let imports = Imports::resolve(&inbox, &names, &all, task, file, |_, _| Ok(()))?;
    let inflow = |query: usize| -> Result<Vec<f64>> {
        let (query, from) = (query as u32, own as u32);
        let (mut inflow, _) = imports.inflow(&inbox, query, names.len(), true)?;
        let inside: Vec<f64> = inbox.get(Topic::Flow { from, query })?;
        inflow
            .iter_mut()
            .zip(inside)
            .for_each(|(sum, inside)| *sum += inside);
        Ok(inflow)
    };

    let queries = equation.queries.len();
    let uniform = (totals.len() > queries)
        .then(|| inflow(queries))
        .transpose()?;
    let mut writer = RankWriter::new(&plan.settings, outbox);
    for (query, step) in LastStep::of_queries(equation, nodes, totals)?
        .iter()
        .enumerate()
    {
        task.status("writing ranks");
        let teleport = teleport(equation, query, &names, partitioner, own)?;
        writer.write(
            query,
            &names,
            &step.ranks(inflow(query)?, uniform.as_deref(), &teleport)?,
        )?;
    }
    writer.finish(task)
}
