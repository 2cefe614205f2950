//! Hands a result's rows to its [`Writer`], and sums them up on the way.

use std::io;

use anyhow::Result;

use super::order::select;
use super::settled::Settled;
use super::summary::{BEST_NODES, Best, Summary};
use super::{Ranked, Rows, Writer};
use crate::graph::labels::NodeLabels;
use crate::graph::names::NameList;
use crate::graph::tiles::Tiles;
use crate::settings::Settings;
use crate::simd::prefetch;
use crate::solver::certificate::{Certified, Proof, check_ranks};

/// Rows are brought into the cache this far ahead, which lets the waits for memory overlap.
const PREFETCHED_ROWS: usize = 12;

pub struct ResultWriter<'a> {
    writer: Box<dyn Writer + 'a>,
    settings: &'a Settings,
    /// Of the whole graph.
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

    /// Writes `count` rows of one query that were sorted elsewhere. They have travelled since they were certified, so
    /// their ranks are checked again. `before` rows of the query are in earlier parts of the result.
    pub fn write_sorted(
        &mut self,
        query: usize,
        proof: Proof,
        before: usize,
        count: usize,
        row: Rows,
    ) -> Result<()> {
        check_ranks((0..count).map(|at| row(at).rank))?;
        Ok(self.write_rows(query, proof, before, count, row)?)
    }

    /// Takes `count` rows of one query in order, of which `--top` may leave out the last ones.
    fn write_rows(
        &mut self,
        query: usize,
        proof: Proof,
        before: usize,
        count: usize,
        row: Rows,
    ) -> io::Result<()> {
        let Settings {
            equation,
            selection,
            presentation,
            ..
        } = self.settings;
        let listed = selection
            .top
            .map_or(count, |top| top.saturating_sub(before).min(count));
        if before == 0 {
            let excluded = if selection.exclude_sources {
                equation.queries[query].sources.len()
            } else {
                0
            };
            let is_all = (count + excluded) as u64 == self.nodes;
            let error = proof.error_bound().map_or(f64::INFINITY, |bound| {
                bound * equation.scale.total(self.nodes)
            });
            self.summary.settled.insert(
                query,
                Settled::of(|at| row(at).rank, count, listed, is_all, error),
            );
        }
        if presentation.labelled {
            self.summary.unlabelled +=
                (0..listed).filter(|&at| row(at).label.is_empty()).count() as u64;
        }
        if presentation.page && query == 0 {
            let best = |row: Ranked<'_>| Best {
                node: String::from_utf8_lossy(row.node).into(),
                label: String::from_utf8_lossy(row.label).into(),
                rank: row.rank,
                links: [0; 2],
            };
            self.summary.best = (0..listed.min(BEST_NODES)).map(row).map(best).collect();
        }
        self.writer.write(listed, row)
    }

    /// Writes a query's rows, given the rank of every node of a graph in memory.
    pub fn write_graph(
        &mut self,
        query: usize,
        names: &NameList,
        labels: &NodeLabels,
        tiles: &Tiles,
        certified: &Certified,
    ) -> Result<()> {
        let ranks = certified.ranks();
        let Settings {
            equation,
            selection,
            presentation,
            ..
        } = self.settings;
        let nodes = select(
            names,
            ranks,
            &equation.queries[query],
            selection.with_next(),
        );
        self.write_rows(query, certified.proof(), 0, nodes.len(), &|index| {
            // Rows are asked for in order, and their nodes lie anywhere.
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
                label: labels.get(node),
            }
        })?;
        if presentation.page && query == 0 {
            let Summary {
                best, histogram, ..
            } = &mut self.summary;
            let counts = tiles.link_counts(&nodes[..best.len()]);
            best.iter_mut()
                .zip(counts)
                .for_each(|(best, links)| best.links = links);
            ranks.iter().for_each(|&rank| histogram.add(rank));
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<Summary> {
        self.summary.formulas = self.writer.finish()?;
        Ok(self.summary)
    }
}
