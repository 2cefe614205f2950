//! Passes the rows of a result to their [`Writer`], and gathers the result's [`Summary`] on the way.

use std::io;

use anyhow::Result;

use super::format::{Ranked, Rows, Writer};
use super::order::select;
use super::settled::{RanksGiven, Settled};
use super::summary::{BEST_NODES, BestNode, Summary};
use crate::graph::labels::{Labels, NodeLabels};
use crate::graph::node_names::{Named, Names};
use crate::graph::tiles::Tiles;
use crate::settings::Settings;
use crate::simd::prefetch;
use crate::solver::certificate::{Certified, Proof, check_ranks};

/// Rows are prefetched this far ahead, so that their cache misses overlap.
const PREFETCHED_ROWS: usize = 12;

/// A whole graph in memory, with the label of each node.
pub struct LabelledGraph<'a> {
    names: &'a Names,
    tiles: &'a Tiles,
    labels: NodeLabels<'a>,
}

impl<'a> LabelledGraph<'a> {
    pub fn new(names: &'a Names, tiles: &'a Tiles, labels: &'a Labels) -> Result<Self> {
        let labels = labels.assign(names)?;
        Ok(Self {
            names,
            tiles,
            labels,
        })
    }
}

pub struct ResultWriter<'a> {
    writer: Box<dyn Writer + 'a>,
    settings: &'a Settings,
    /// The number of nodes in the whole graph.
    nodes: u64,
    summary: Summary,
}

impl<'a> ResultWriter<'a> {
    pub fn new(writer: Box<dyn Writer + 'a>, settings: &'a Settings, nodes: u64) -> Self {
        Self {
            writer,
            settings,
            nodes,
            summary: Summary::default(),
        }
    }

    /// Writes `count` sorted rows of one query. `earlier_rows` rows of that query are in earlier parts of the result.
    /// The ranks have passed through files since they were certified, so they are checked again.
    pub fn write_sorted(
        &mut self,
        query: usize,
        proof: Proof,
        earlier_rows: usize,
        count: usize,
        row: Rows,
    ) -> Result<()> {
        check_ranks((0..count).map(|index| row(index).rank))?;
        Ok(self.write_rows(query, proof, earlier_rows, count, row)?)
    }

    /// Sorts and writes the rows of one query, given the rank of every node.
    pub fn write_graph(
        &mut self,
        query: usize,
        graph: &LabelledGraph,
        certified: &Certified,
    ) -> Result<()> {
        let (settings, names, ranks) = (self.settings, graph.names, certified.ranks());
        let selection = settings.selection.with_next();
        let nodes = select(names, ranks, &settings.equation.queries[query], selection);
        self.write_rows(query, certified.proof(), 0, nodes.len(), &|index| {
            // The rows are requested in order, but their nodes are scattered over memory.
            if let Some(&[soon, .., later]) =
                nodes.get(index + PREFETCHED_ROWS..=index + 2 * PREFETCHED_ROWS)
            {
                prefetch(&ranks[later as usize]);
                names.prefetch_place(later as usize);
                names.prefetch(soon as usize);
            }
            let node = nodes[index] as usize;
            Ranked {
                query,
                node: names.get(node),
                rank: ranks[node],
                label: graph.labels.get(node),
            }
        })?;
        if settings.presentation.page && query == 0 {
            let best = &nodes[..self.summary.best.len()];
            self.summary.set_link_counts(graph.tiles.link_counts(best)?);
            ranks
                .iter()
                .for_each(|&rank| self.summary.histogram.add(rank));
        }
        Ok(())
    }

    /// With `--top`, the last of the `count` rows is not written. It only shows whether the row before it is settled.
    fn write_rows(
        &mut self,
        query: usize,
        proof: Proof,
        earlier_rows: usize,
        count: usize,
        row: Rows,
    ) -> io::Result<()> {
        let (top, presentation) = (self.settings.selection.top, self.settings.presentation);
        let listed = top.map_or(count, |top| top.saturating_sub(earlier_rows).min(count));
        if earlier_rows == 0 {
            let scale = self.settings.equation.scale.total(self.nodes);
            let error = proof
                .error_bound()
                .map_or(f64::INFINITY, |bound| bound * scale);
            let given = self.ranks_given(query, count);
            let settled = Settled::of(|index| row(index).rank, count, listed, given, error);
            self.summary.settled.insert(query, settled);
        }
        if presentation.labelled {
            let unlabelled = (0..listed).filter(|&index| row(index).label.is_empty());
            self.summary.unlabelled += unlabelled.count() as u64;
        }
        if presentation.page && query == 0 {
            let best = |row: Ranked<'_>| BestNode {
                node: String::from_utf8_lossy(&row.node).into(),
                label: String::from_utf8_lossy(row.label).into(),
                rank: row.rank,
                links: [0; 2],
            };
            self.summary.best = (0..listed.min(BEST_NODES)).map(row).map(best).collect();
        }
        self.writer.write(listed, row)
    }

    fn ranks_given(&self, query: usize, count: usize) -> RanksGiven {
        let mut accounted_for = count;
        if self.settings.selection.exclude_sources {
            accounted_for += self.settings.equation.queries[query].sources.len();
        }
        if accounted_for as u64 == self.nodes {
            RanksGiven::All
        } else {
            RanksGiven::OnlyTheBest
        }
    }

    pub fn finish(mut self) -> io::Result<Summary> {
        self.summary.formulas = self.writer.finish()?;
        Ok(self.summary)
    }
}
