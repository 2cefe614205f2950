//! Builds a block, stores the parts of it that never change, and gives it its first values.

use std::ops::Range;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::exports::Exports;
use super::format_1;
use super::round_output::RoundOutput;
use super::teleport::teleport;
use crate::graph::block::{Block, Partition};
use crate::graph::builder::EdgeList;
use crate::graph::csr::RowOrder;
use crate::graph::id_set::IdSet;
use crate::graph::names::NameList;
use crate::graph::node_names::{Named, Names};
use crate::graph::sum::sum;
use crate::mapreduce::block_file::{BlockFile, FileWriter, Section};
use crate::mapreduce::context::JobContext;
use crate::mapreduce::partition::Partitioner;
use crate::mapreduce::round_folders::FileKind;
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::packed::{Outbox, Topic};
use crate::mapreduce::wire::task::{Task, count_graph};
use crate::solver::block_jacobi::{BlockJacobi, Solution, Start, Teleport};
use crate::storage::side_files::SideFiles;

/// Where the first values of a run come from.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum StartValues {
    Teleport,
    /// The input has start values, though perhaps for no node of this block.
    Input,
    /// A round in a work folder of format 1.
    Format1,
}

/// What a reducer of the first job needs in order to set up its block.
pub struct BlockSetUp<'a> {
    pub context: &'a JobContext,
    pub task: &'a Task,
    pub partitioner: &'a Partitioner,
    pub starts: StartValues,
    pub format_1_records: &'a Inbox,
}

/// A block whose files have been written.
struct StoredBlock {
    block: Block,
    exports: Exports,
    /// The nodes that have out-links, among all `node_count` nodes of the block.
    linking: IdSet,
    node_count: usize,
    /// The start value of each node, if the input has start values.
    starts: Vec<f64>,
    links_file: BlockFile,
}

impl BlockSetUp<'_> {
    pub fn run(&self, graph: EdgeList, outbox: &mut Outbox) -> Result<()> {
        let side_files = self.context.side_files()?;
        let stored = self.store(graph, &side_files, outbox)?;
        // This frees the block, which makes room for the JVM that uploads the files.
        self.write_first_values(stored, &side_files, outbox)?;
        side_files.publish()
    }

    fn store(
        &self,
        graph: EdgeList,
        side_files: &SideFiles,
        outbox: &mut Outbox,
    ) -> Result<StoredBlock> {
        let (folders, own_block) = (&self.context.folders, self.task.partition);
        let create = |kind: FileKind| {
            folders.create(side_files.folder(), kind.of(folders.first_round, own_block))
        };
        let EdgeList {
            names: all_names,
            links,
            starts: all_starts,
            ..
        } = graph;

        // The names of the ghost nodes are sent and freed before the links are loaded, to lower the peak of memory.
        let mut names_file = create(FileKind::Names)?;
        let ranges = self.send_targets(&all_names, &mut names_file, outbox)?;
        let own = self.partitioner.range(own_block, &all_names);
        let (names, name_count) = (all_names.part(own.clone()), all_names.len());
        let starts = all_starts.get(own.clone()).unwrap_or_default();
        let starts: Vec<f64> = starts.iter().copied().map(clamp_start).collect();
        drop((all_names, all_starts));

        let order = self.context.settings.row_order(RowOrder::Sorted);
        let partition = Partition::build(links, name_count, own, order)?;
        count_graph(self.task, partition.counts());
        self.task.status("storing a block");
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

        let exports = Exports {
            links: to_ghosts,
            ranges,
        };
        let mut ghosts_file = create(FileKind::Ghosts)?;
        exports.write(&mut ghosts_file)?;
        ghosts_file.finish()?;

        let mut links_file = create(FileKind::Links)?;
        links_file.put_block(&block)?;
        self.put_teleports(&mut links_file, &names, &linking)?;
        Ok(StoredBlock {
            block,
            exports,
            linking,
            node_count: names.len(),
            starts,
            links_file: links_file.finish()?,
        })
    }

    /// Tells each other block which of its nodes occur in `names`, and stores those lists for the last job.
    /// Returns each such block with the range of its ghost nodes.
    fn send_targets(
        &self,
        names: &Names,
        file: &mut FileWriter,
        outbox: &mut Outbox,
    ) -> Result<Vec<(u32, Range<usize>)>> {
        let from = self.task.partition;
        let (mut ranges, mut sent) = (Vec::new(), 0);
        for to in (0..self.partitioner.blocks()).filter(|&to| to != from) {
            let targets = names.part(self.partitioner.range(to, names));
            if !targets.is_empty() {
                outbox.send(to, Topic::Targets { from: from as u32 }, &targets)?;
                file.put(Section::Targets { to: to as u32 }, &targets)?;
                ranges.push((to as u32, sent..sent + targets.len()));
                sent += targets.len();
            }
        }
        Ok(ranges)
    }

    fn put_teleports(
        &self,
        file: &mut FileWriter,
        names: &NameList,
        linking: &IdSet,
    ) -> Result<()> {
        let equation = &self.context.settings.equation;
        for system in 0..equation.system_count() {
            let whole = teleport(
                equation,
                system,
                names,
                self.partitioner,
                self.task.partition,
            )?;
            let (linking, dangling) = whole.restrict(linking, names.len());
            let query = system as u32;
            file.put(Section::Teleport { query }, &Teleport { linking, dangling })?;
        }
        Ok(())
    }

    fn write_first_values(
        &self,
        stored: StoredBlock,
        side_files: &SideFiles,
        outbox: &mut Outbox,
    ) -> Result<()> {
        let (settings, round) = (&self.context.settings, self.context.folders.first_round);
        let (damping, tolerance) = (settings.equation.damping, settings.stopping.tolerance());
        let solver = BlockJacobi::new(&stored.block, &stored.exports.links, damping, tolerance);
        let mut output = RoundOutput::new(
            self.context,
            round,
            self.task,
            side_files,
            &solver,
            &stored.exports,
            outbox,
        )?;
        let teleport = |query| {
            stored
                .links_file
                .get::<Teleport>(Section::Teleport { query })
        };
        let unsolved = |values, totals| Solution {
            values,
            moved: Vec::new(),
            totals,
        };
        match self.starts {
            StartValues::Teleport => {
                output.solve(&[], |query, _| Ok(Start::new(teleport(query)?)))?
            }
            StartValues::Input => {
                for query in 0..settings.equation.system_count() as u32 {
                    let (values, dangling) = split_values(&stored.starts, &stored.linking);
                    let totals = solver.totals(&teleport(query)?, &values, dangling);
                    output.add(unsolved(values, totals), &[])?;
                }
            }
            StartValues::Format1 => {
                let records = self.format_1_records;
                for (query, totals) in (0..).zip(format_1::totals(records, self.task.partition)?) {
                    let all_values = format_1::values(records, query, stored.node_count)?;
                    let (values, _) = split_values(&all_values, &stored.linking);
                    output.add(unsolved(values, totals), &[])?;
                }
            }
        }
        output.finish()
    }
}

/// Start values are only a hint, so they may be clamped. That keeps their sums and squares within the range of floats.
fn clamp_start(start: f64) -> f64 {
    if start > 0.0 {
        start.clamp(1e-100, 1e100)
    } else {
        0.0
    }
}

/// Returns the values of the `linking` nodes, and the total of all other values.
fn split_values(all: &[f64], linking: &IdSet) -> (Vec<f64>, f64) {
    let dangling = (0..).zip(all).filter(|&(node, _)| !linking.contains(node));
    (
        linking.iter().map(|node| all[node as usize]).collect(),
        sum(dangling.map(|(_, &value)| value)),
    )
}
