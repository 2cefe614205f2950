//! The memory engine: a whole graph in this process. The library and the command line both use it.

use anyhow::Result;

use crate::free_memory::ensure_room;
use crate::graph::builder::{EdgeList, GraphBuilder};
use crate::graph::csr::RowOrder;
use crate::graph::labels::Labels;
use crate::graph::node_names::{Named, Names};
use crate::graph::tiles::Tiles;
use crate::progress::Progress;
use crate::read::GraphFiles;
use crate::settings::Settings;
use crate::solver::gauss_seidel::LANES;
use crate::solver::whole_graph::{Observer, WholeGraph};

/// Reads the files of a graph. Returns the graph and a description of the files' format.
pub fn read_edge_list(files: &GraphFiles, progress: &dyn Progress) -> Result<(EdgeList, String)> {
    let mut builder = GraphBuilder::default();
    let shared = builder.shared_names();
    let reading = files.read_local(progress, Some(&shared), &mut |batch| builder.add(batch))?;
    Ok((builder.finish()?, reading.unwrap_or_default().description))
}

pub struct MemoryGraph {
    pub names: Names,
    pub tiles: Tiles,
    /// The start values that came with the input: none, or one for each node.
    pub starts: Vec<f64>,
    pub labels: Labels,
}

impl MemoryGraph {
    pub fn new(edges: EdgeList, order: RowOrder) -> Result<Self> {
        let nodes = edges.names.len();
        Ok(Self {
            tiles: Tiles::build(edges.links, nodes, order)?,
            names: edges.names,
            starts: edges.starts,
            labels: edges.labels,
        })
    }

    /// Reads and lays out a graph. Also returns a description of the files' format.
    pub fn read(
        files: &GraphFiles,
        order: RowOrder,
        progress: &dyn Progress,
    ) -> Result<(Self, String)> {
        let (edges, description) = read_edge_list(files, progress)?;
        let stray_starts = edges.stray_starts;
        let graph = Self::new(edges, order)?;
        files.announce(progress, &description, graph.tiles.counts, stray_starts);
        Ok((graph, description))
    }

    /// Solves every query. `starts` is empty or has a value for each node.
    pub fn rank(
        &self,
        settings: &Settings,
        starts: &[f64],
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let batch_bytes = (self.tiles.len() * 3 * size_of::<[f64; LANES]>()) as u64;
        if settings.equation.queries.len() > 1 {
            ensure_room(batch_bytes, "a batch of queries")?;
        }
        WholeGraph::new(settings, &self.names, &self.tiles, starts)?.solve(observer)
    }
}
