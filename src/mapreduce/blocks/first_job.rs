//! Builds a block, stores all of it that does not change, and gives it its first values.

use anyhow::Result;

use super::exports::Exports;
use super::file::{FileWriter, Kind, Section};
use super::round::Output;
use super::{format_1, teleport};
use crate::graph::block::Partition;
use crate::graph::builder::EdgeList;
use crate::graph::csr::RowOrder;
use crate::graph::id_set::IdSet;
use crate::graph::names::NameList;
use crate::graph::sum::sum;
use crate::mapreduce::build::StartValues;
use crate::mapreduce::count_graph;
use crate::mapreduce::partition::Partitioner;
use crate::mapreduce::plan::Plan;
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::packed::{Outbox, Topic};
use crate::mapreduce::wire::task::Task;
use crate::solver::block_jacobi::{BlockJacobi, Solution, Start, Teleport};

/// `inbox` holds any records of an earlier format.
pub fn set_up(
    plan: &Plan,
    partitioner: &Partitioner,
    task: &Task,
    graph: EdgeList,
    start_values: StartValues,
    inbox: &Inbox,
    outbox: &mut Outbox,
) -> Result<()> {
    let (settings, round, own_block) = (&plan.settings, plan.files.first, task.partition);
    let outgoing = plan.store.outgoing()?;
    let create = |kind| plan.files.create(outgoing.folder(), kind, round, own_block);
    let EdgeList {
        names: all_names,
        links,
        starts,
        ..
    } = graph;

    // The ghost nodes' names go before the links take their room.
    let mut names_file = create(Kind::Names)?;
    let ranges = send_targets(&all_names, partitioner, own_block, &mut names_file, outbox)?;
    let (own, name_count) = (partitioner.range(own_block, &all_names), all_names.len());
    let names = all_names.part(own.clone());
    // Start values only steer, so those whose sums or squares would leave the range of floats are tamed.
    let tame = |&start: &f64| {
        if start > 0.0 {
            start.clamp(1e-100, 1e100)
        } else {
            0.0
        }
    };
    let own_starts: Vec<f64> = starts
        .get(own.clone())
        .unwrap_or_default()
        .iter()
        .map(tame)
        .collect();
    drop((all_names, starts));

    let partition = Partition::build(
        links,
        name_count,
        own.clone(),
        RowOrder::Sorted.or_dedup(settings.dedup),
    )?;
    count_graph(task, partition.counts());
    task.status("storing a block");
    let Partition {
        linking,
        block,
        to_dangling,
        to_ghosts,
    } = partition;
    names_file.put(Section::Names, &names)?;
    names_file.put(Section::Linking, &linking)?;
    names_file.put_strips(&to_dangling.0)?;
    names_file.finish()?;
    let (exports, mut ghosts_file) = (
        Exports {
            links: to_ghosts,
            ranges,
        },
        create(Kind::Ghosts)?,
    );
    exports.write(&mut ghosts_file)?;
    ghosts_file.finish()?;
    let (mut links_file, queries) = (
        create(Kind::Links)?,
        settings.equation.system_count() as u32,
    );
    links_file.put_block(&block)?;
    for query in 0..queries {
        let whole = teleport(
            &settings.equation,
            query as usize,
            &names,
            partitioner,
            own_block,
        )?;
        let (linking, dangling) = whole.restrict(&linking, names.len());
        links_file.put(Section::Teleport { query }, &Teleport { linking, dangling })?;
    }
    let links_file = links_file.finish()?;
    drop((names, to_dangling));

    let solver = BlockJacobi::new(
        &block,
        &exports.links,
        settings.equation.damping,
        settings.stopping.tolerance(),
    );
    let mut output = Output::new(plan, round, task, &outgoing, &solver, &exports, outbox)?;
    let teleport = |query| links_file.get::<Teleport>(Section::Teleport { query });
    let solution = |values, totals| Solution {
        values,
        moved: Vec::new(),
        totals,
    };
    match start_values {
        StartValues::Teleport => output.solve(&[], |query, _| Ok(Start::new(teleport(query)?)))?,
        StartValues::Input => {
            for query in 0..queries {
                let (values, dangling) = split_values(&own_starts, &linking);
                let totals = solver.totals(&teleport(query)?, &values, dangling);
                output.add(solution(values, totals), &[])?;
            }
        }
        StartValues::Format1 => {
            for (query, totals) in (0..).zip(format_1::totals(inbox, own_block)?) {
                let (values, _) =
                    split_values(&format_1::values(inbox, query, own.len())?, &linking);
                output.add(solution(values, totals), &[])?;
            }
        }
    }
    output.finish()?;
    drop(solver);
    drop((block, exports));
    outgoing.publish()
}

/// Tells each other block which of its nodes are among `names`, and stores that for the last job.
/// Returns each one's range of the ghost nodes.
fn send_targets(
    names: &NameList,
    partitioner: &Partitioner,
    from: usize,
    file: &mut FileWriter,
    outbox: &mut Outbox,
) -> Result<Vec<(u32, std::ops::Range<usize>)>> {
    let (mut ranges, mut sent) = (Vec::new(), 0);
    for to in (0..partitioner.blocks()).filter(|&to| to != from) {
        let targets = names.part(partitioner.range(to, names));
        if !targets.is_empty() {
            outbox.send(to, Topic::Targets { from: from as u32 }, &targets)?;
            file.put(Section::Targets { to: to as u32 }, &targets)?;
            ranges.push((to as u32, sent..sent + targets.len()));
            sent += targets.len();
        }
    }
    Ok(ranges)
}

/// The values of the `linking` nodes, and the total of the others.
fn split_values(all: &[f64], linking: &IdSet) -> (Vec<f64>, f64) {
    let dangling = (0..).zip(all).filter(|&(node, _)| !linking.contains(node));
    (
        linking.iter().map(|node| all[node as usize]).collect(),
        sum(dangling.map(|(_, &value)| value)),
    )
}
