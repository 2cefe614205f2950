//! Passes the rows of a result to their [`Writer`], and gathers the result's [`Summary`] on the way.

use std::io;

use anyhow::Result;

use super::format::{Ranked, Writer};
use super::labelled_graph::LabelledGraph;
use super::settled::{RanksGiven, Settled};
use super::summary::{BestNode, Summary, best_node_count};
use crate::graph::node_names::{Name, Named};
use crate::settings::{Settings, Side};
use crate::simd::prefetch;
use crate::solver::certificate::{Certified, Proof, check_ranks};

/// Rows are prefetched this far ahead, so that their cache misses overlap.
const PREFETCHED_ROWS: usize = 12;

/// One row of a query's ranking.
pub struct RankedNode<'a> {
    pub node: Name<'a>,
    pub rank: f64,
    /// Empty if the node has no label.
    pub label: &'a [u8],
}

/// A function that returns the row with a given index. It may be called on several threads.
type Rows<'r, 'a> = &'r (dyn Fn(usize) -> RankedNode<'a> + Sync);

pub struct ResultWriter<'a> {
    writer: &'a mut dyn Writer,
    settings: &'a Settings,
    /// The number of nodes in the whole graph.
    nodes: u64,
    summary: Summary,
}

impl<'a> ResultWriter<'a> {
    /// The caller must finish `writer`, and so may use it for further queries.
    pub fn new(writer: &'a mut dyn Writer, settings: &'a Settings, nodes: u64) -> Self {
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
        let (settings, names) = (self.settings, graph.names);
        let (nodes, ranks) = graph.select(&settings.equation.queries[query], certified.ranks());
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
            RankedNode {
                node: names.get(node),
                rank: ranks[node],
                label: graph.labels.get(node),
            }
        })?;
        if settings.presentation.page && query == 0 {
            let best = &nodes[..self.summary.best.len()];
            self.summary.set_link_counts(graph.tiles.link_counts(best)?);
            (certified.ranks().iter()).for_each(|&rank| self.summary.histogram.add(rank));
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
        // The error bound is about the ranks before they were divided, so it proves nothing about their order then.
        if earlier_rows == 0 && !self.settings.selection.per_degree {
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
            let best = |row: RankedNode<'_>| BestNode {
                node: String::from_utf8_lossy(&row.node).into(),
                label: String::from_utf8_lossy(row.label).into(),
                rank: row.rank,
                links: [0; 2],
            };
            self.summary.best = (0..listed.min(best_node_count(top)))
                .map(row)
                .map(best)
                .collect();
        }
        let query = self.settings.equation.queries[query].label.as_deref();
        let (query, side) = (query.unwrap_or_default(), self.settings.selection.sides.to);
        self.writer.write(listed, &|index| {
            let RankedNode { node, rank, label } = row(index);
            Ranked {
                query: query.as_bytes().into(),
                node: Side::strip(side, node),
                rank,
                error: 0.0,
                label,
            }
        })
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

    pub fn into_summary(self) -> Summary {
        self.summary
    }
}
