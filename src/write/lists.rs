//! Writes the lists of a ranking from every node, and counts what they prove.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::format::{Ranked, Writer};
use super::summary::Summary;
use crate::each::certificate::CertifiedList;
use crate::each::problem::EachGraph;
use crate::each::{self, Receiver, Share};
use crate::free_memory::Budget;
use crate::graph::labels::NodeLabels;
use crate::graph::node_names::{Named, Names};
use crate::number::{counted, grouped, rounded_up};
use crate::progress::Progress;
use crate::settings::{Settings, Side};

/// The report and the journal store these figures under their field names.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct ListSummary {
    pub queries: u64,
    pub rows: u64,
    /// The lists that are proven to hold the true best nodes.
    pub proven: u64,
    pub largest_error: f64,
    /// The rows of `--each-in` that were skipped.
    pub unknown_sources: u64,
}

impl ListSummary {
    /// Adds the summary of another task, which has read the same list of sources.
    pub fn merge(self, other: Self) -> Self {
        Self {
            queries: self.queries + other.queries,
            rows: self.rows + other.rows,
            proven: self.proven + other.proven,
            largest_error: self.largest_error.max(other.largest_error),
            unknown_sources: self.unknown_sources.max(other.unknown_sources),
        }
    }

    pub fn is_within_tolerance(&self, settings: &Settings) -> bool {
        let tolerance = settings.each.and_then(|each| each.tolerance);
        tolerance.is_none_or(|tolerance| self.largest_error <= tolerance)
    }

    pub fn describe(&self) -> String {
        format!(
            "{}, no error above {}, {} proven to hold the true best nodes",
            counted(self.queries, "list"),
            rounded_up(self.largest_error),
            grouped(self.proven)
        )
    }
}

/// Computes and writes the lists of the queries in `share`. The caller must finish `writer`.
pub fn write_lists(
    graph: &EachGraph,
    settings: &Settings,
    (share, budget): (Share, Budget),
    writer: &mut dyn Writer,
    progress: &dyn Progress,
) -> Result<Summary> {
    let mut receiver = ListWriter {
        names: &graph.names,
        labels: graph.labels.assign(&graph.names)?,
        settings,
        writer,
        progress,
        summary: ListSummary {
            unknown_sources: graph.unknown_sources,
            ..ListSummary::default()
        },
        unlabelled: 0,
    };
    each::rank(&graph.problem, share, budget, &mut receiver)?;
    progress.clear();
    Ok(Summary {
        lists: Some(receiver.summary),
        unlabelled: receiver.unlabelled,
        ..Summary::default()
    })
}

struct ListWriter<'a> {
    names: &'a Names,
    labels: NodeLabels<'a>,
    settings: &'a Settings,
    writer: &'a mut dyn Writer,
    progress: &'a dyn Progress,
    summary: ListSummary,
    unlabelled: u64,
}

impl Receiver for ListWriter<'_> {
    fn lists(&mut self, lists: &[CertifiedList]) -> Result<()> {
        let (names, labels, sides) = (self.names, &self.labels, self.settings.selection.sides);
        // Each row is given by the index of its list and its place in that list.
        let mut rows: Vec<(u32, u32)> = Vec::new();
        for (list, index) in lists.iter().zip(0..) {
            self.summary.proven += u64::from(list.is_proven());
            for (entry, place) in list.entries().iter().zip(0..) {
                rows.push((index, place));
                self.summary.largest_error = self.summary.largest_error.max(entry.error);
                if self.settings.presentation.labelled {
                    self.unlabelled += u64::from(labels.get(entry.node as usize).is_empty());
                }
            }
        }
        self.summary.queries += lists.len() as u64;
        self.summary.rows += rows.len() as u64;
        self.progress.clear();
        Ok(self.writer.write(rows.len(), &|index| {
            let list = &lists[rows[index].0 as usize];
            let entry = list.entries()[rows[index].1 as usize];
            let (source, node) = (list.source() as usize, entry.node as usize);
            Ranked {
                query: Side::strip(sides.from, names.get(source)),
                node: Side::strip(sides.to, names.get(node)),
                rank: entry.rank,
                error: entry.error,
                label: labels.get(node),
            }
        })?)
    }

    fn progress(&mut self, done: u64, total: u64) -> Result<()> {
        self.progress.queries(done, total);
        Ok(())
    }
}
