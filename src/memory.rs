//! The memory engine: a whole graph in this process. The library, the command line and the one-task job all use it.
//!
//! Only the nodes have to fit in memory. If the links do not fit too, they are streamed from a temporary file.

use anyhow::Result;

use crate::free_memory::{Budget, ensure_room};
use crate::graph::builder::{EdgeList, GraphBuilder, UnnumberedLinks};
use crate::graph::csr::RowOrder;
use crate::graph::labels::Labels;
use crate::graph::node_names::{Named, Names};
use crate::graph::tiles::{BuildPlan, Medium, Tiles};
use crate::number::grouped;
use crate::progress::Progress;
use crate::read::GraphFiles;
use crate::settings::Settings;
use crate::solver::footprint::Footprint;
use crate::solver::whole_graph::{Observer, WholeGraph};
use crate::temporary;

/// The memory for a node of a graph that is laid out in compressed rows, with the vectors that go with those.
const ROWS_BYTES_PER_NODE: u64 = 40;
/// The memory for the buffers in which the result is written.
const WRITING_BYTES: u64 = 4 << 20;

/// The most bytes that links take in either layout. Tiles usually take less.
pub fn stored_link_bytes(links: u64, weighted_links: u64) -> u64 {
    4 * links + 8 * weighted_links
}

/// Reads the files of a graph whose links must all fit in memory as compressed rows. Returns the graph and a
/// description of the files' format.
pub fn read_edge_list(files: &GraphFiles, progress: &dyn Progress) -> Result<(EdgeList, String)> {
    let (builder, description) = read(files, Budget::Machine, progress)?;
    let edges = builder.finish()?;
    let (links, nodes) = (&edges.links, edges.names.len() as u64);
    let rows_bytes = stored_link_bytes(links.len() as u64, links.weight_count() as u64);
    let needed = rows_bytes.saturating_sub(links.held_bytes()) + nodes * ROWS_BYTES_PER_NODE;
    ensure_room(needed, "the graph")?;
    Ok((edges, description))
}

/// Reads the files of a graph, without laying it out. Also returns a description of the files' format.
pub fn read(
    files: &GraphFiles,
    budget: Budget,
    progress: &dyn Progress,
) -> Result<(GraphBuilder, String)> {
    let mut builder = GraphBuilder::within(budget);
    let shared = builder.shared_names();
    let reading = files.read_local(progress, Some(&shared), &mut |batch| builder.add(batch))?;
    Ok((builder, reading.unwrap_or_default().description))
}

/// What a graph is laid out for.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Run(&'a Settings),
    /// The library learns its settings later. The layout leaves room for one ordinary query.
    AnyRun(RowOrder),
}

pub struct MemoryGraph {
    pub names: Names,
    pub tiles: Tiles,
    /// The start values that came with the input: none, or one for each node.
    pub starts: Vec<f64>,
    /// The number of start values whose name is not a node.
    pub stray_starts: u64,
    pub labels: Labels,
    budget: Budget,
}

impl MemoryGraph {
    /// Lays out the graph that `builder` has collected, and leaves room in memory for its `purpose`.
    pub fn build(builder: GraphBuilder, purpose: Purpose, progress: &dyn Progress) -> Result<Self> {
        let (budget, work) = (
            builder.budget(),
            builder.link_count() as u64 * (1 + BuildPlan::PASSES),
        );
        let meter = progress.working("building", work);
        let edges = builder.finish_unnumbered(&*meter)?;
        let (medium, sorting_bytes) = place_links(&edges, purpose, budget)?;
        let (order, keeps_weights) = match purpose {
            Purpose::Run(settings) => (
                settings.row_order(RowOrder::AsGiven),
                settings.selection.per_degree,
            ),
            Purpose::AnyRun(order) => (order, true),
        };
        let plan = BuildPlan {
            order,
            medium,
            keeps_weights,
            sorting_bytes,
            budget,
            meter: &*meter,
        };
        Ok(Self {
            tiles: Tiles::build(edges.links, edges.names.len(), &plan)?,
            names: edges.names,
            starts: edges.starts,
            stray_starts: edges.stray_starts,
            labels: edges.labels,
            budget,
        })
    }

    /// Reads and lays out a graph, as [`Self::build`] does. Also returns a description of the files' format.
    pub fn read(
        files: &GraphFiles,
        settings: &Settings,
        budget: Budget,
        progress: &dyn Progress,
    ) -> Result<(Self, String)> {
        let (builder, description) = read(files, budget, progress)?;
        let graph = Self::build(builder, Purpose::Run(settings), progress)?;
        files.announce(
            progress,
            &description,
            graph.tiles.counts,
            graph.stray_starts,
        );
        graph.note_links_on_disk(progress);
        Ok((graph, description))
    }

    pub fn note_links_on_disk(&self, progress: &dyn Progress) {
        if let Some(bytes) = self.bytes_on_disk() {
            let folder = temporary::folder().display().to_string();
            progress.note(&on_disk_note(bytes, &folder));
        }
    }

    /// The size of the links, if they are kept on disk.
    pub fn bytes_on_disk(&self) -> Option<u64> {
        (self.tiles.medium == Medium::Disk).then(|| self.tiles.stored_bytes())
    }

    /// Solves every query. `starts` is empty or has a value for each node.
    pub fn rank(
        &self,
        settings: &Settings,
        starts: &[f64],
        observer: &mut dyn Observer,
    ) -> Result<()> {
        WholeGraph::new(settings, &self.names, &self.tiles, starts, self.budget)?.solve(observer)
    }
}

/// Tells the user that `bytes` of links are kept in `folder`.
pub fn on_disk_note(bytes: u64, folder: &str) -> String {
    let megabytes = grouped(bytes.div_ceil(1 << 20));
    format!(
        "the links do not fit in memory, so they are streamed from disk ({megabytes} MB in {folder})"
    )
}

/// Decides where the links are kept, and how much memory sorting them may take. Fails if the nodes do not fit.
fn place_links(
    edges: &EdgeList<UnnumberedLinks>,
    purpose: Purpose,
    budget: Budget,
) -> Result<(Medium, u64)> {
    let (links, nodes) = (&edges.links.list, edges.names.len() as u64);
    let footprint = Footprint {
        nodes,
        linking: edges.links.linking.len() as u64,
        threads: rayon::current_num_threads() as u64,
    };
    let [least, wanted] = match purpose {
        Purpose::Run(settings) => [
            footprint.least_ranking_bytes(settings),
            footprint.ranking_bytes(settings),
        ],
        Purpose::AnyRun(_) => [footprint.query_bytes(); 2],
    };
    let label_bytes = if edges.labels.is_empty() {
        0
    } else {
        8 * nodes
    };
    let node_bytes = footprint.layout_bytes() + label_bytes;
    // The list is freed while the links are laid out.
    let held_bytes = links.held_bytes();
    budget.ensure_room_after(held_bytes, node_bytes + least, "ranking the graph's nodes")?;

    let free = budget.free();
    let stored_bytes = stored_link_bytes(links.len() as u64, links.weight_count() as u64);
    if stored_bytes + node_bytes + wanted + WRITING_BYTES > free + held_bytes {
        return Ok((Medium::Disk, free / 2));
    }
    let growth = stored_bytes.saturating_sub(held_bytes);
    Ok((Medium::Memory, free.saturating_sub(growth) / 2))
}
