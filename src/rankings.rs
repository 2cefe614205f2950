//! Solves and writes the rankings of a whole graph, a group of queries at a time, so that memory does not grow with
//! their number. The memory engine and the tasks that hold a whole graph both use it.

use std::ops::Range;

use anyhow::Result;

use crate::each::Share;
use crate::memory::MemoryGraph;
use crate::progress::Progress;
use crate::settings::{Change, Settings};
use crate::solver::certificate::{Certified, Proof};
use crate::solver::gauss_seidel::LANES;
use crate::solver::right_hand_side::RightHandSide;
use crate::solver::whole_graph::Observer;
use crate::testing::{self, Threshold};
use crate::write::Writer;
use crate::write::history::{self, HistoryRow};
use crate::write::labelled_graph::LabelledGraph;
use crate::write::observer::ResultObserver;
use crate::write::result::ResultWriter;
use crate::write::summary::Summary;

/// Every size of batch divides this number, so the groups change no batch and no digit.
const GROUP_QUERIES: Threshold = Threshold::new("group_queries", 840);

#[derive(Default)]
pub struct Rankings {
    /// The worst figures of each round, over all queries.
    pub rows: Vec<HistoryRow>,
    /// The proof of each query, or only the worst one unless [`Settings::keeps_every_proof`].
    pub proofs: Vec<Proof>,
    pub summary: Summary,
}

/// The number of queries that the solver takes side by side.
fn batch_len(settings: &Settings) -> usize {
    LANES - usize::from(settings.equation.needs_uniform_solution())
}

/// The most tasks that can share the queries, since each task gets whole batches.
pub fn batch_count(settings: &Settings) -> usize {
    (settings.equation.query_count()).div_ceil(batch_len(settings))
}

/// Whether a run on the whole graph shows its progress in queries, and not in rounds.
pub fn counts_queries(settings: &Settings) -> bool {
    settings.each.is_some() || !settings.stopping.plain && batch_count(settings) > 1
}

/// Writes the rankings of the queries in `share`. The caller must finish `writer`.
pub fn write_rankings(
    graph: &MemoryGraph,
    settings: &Settings,
    share: Share,
    writer: &mut dyn Writer,
    progress: &dyn Progress,
) -> Result<Rankings> {
    let numbers = share.of(settings.equation.query_count(), batch_len(settings));
    // Textbook rounds end in the same round for all queries, so they need them together.
    let is_plain = settings.stopping.plain;
    let groups = Groups {
        graph,
        settings,
        len: if is_plain {
            usize::MAX
        } else {
            GROUP_QUERIES.get()
        },
        numbers: numbers.clone(),
    };
    if numbers.len() > groups.len {
        testing::reached("queries in several groups");
        // An unknown source must be found before any row is written.
        groups.for_each(|_, group| {
            let check = |query| RightHandSide::teleport(query, &graph.names, |_| true).map(drop);
            group.equation.queries.iter().try_for_each(check)
        })?;
    }

    let counts_queries = counts_queries(settings);
    let without_rounds = WithoutRounds(progress);
    let round_progress = if counts_queries {
        &without_rounds
    } else {
        progress
    };
    let mut labelled = LabelledGraph::new(
        &graph.names,
        &graph.tiles,
        &graph.labels,
        settings.selection,
    )?;
    let mut all = Rankings::default();
    groups.for_each(|first, group| {
        labelled.prepare_for(&group.equation.queries)?;
        let mut result = ResultWriter::new(writer, group, graph.tiles.counts.nodes);
        let mut observer = CountingObserver {
            inner: ResultObserver::new(group, &labelled, &mut result, round_progress),
            progress: counts_queries.then_some(progress),
            done: first - numbers.start,
            total: numbers.len(),
        };
        graph.rank(group, &graph.starts, &mut observer)?;
        let ResultObserver { log, proofs, .. } = observer.inner;
        all.add(first, log.rows, proofs, result.into_summary());
        if !settings.keeps_every_proof() {
            all.proofs = vec![Proof::worst_of(&all.proofs)];
            all.summary.keep_first_and_least_settled();
        }
        Ok(())
    })?;
    if counts_queries {
        progress.queries(numbers.len() as u64, numbers.len() as u64);
        progress.clear();
    }
    Ok(all)
}

impl Rankings {
    /// Adds the figures of the group that begins with query number `first`.
    fn add(
        &mut self,
        first: usize,
        rows: Vec<HistoryRow>,
        proofs: Vec<Proof>,
        mut summary: Summary,
    ) {
        (rows.into_iter()).for_each(|row| history::record(&mut self.rows, row));
        self.proofs.extend(proofs);
        let renumber = |(query, settled)| (first + query, settled);
        summary.settled = summary.settled.into_iter().map(renumber).collect();
        self.summary.merge(summary);
    }
}

/// The queries with some `numbers`, in groups of `len`.
struct Groups<'a> {
    graph: &'a MemoryGraph,
    settings: &'a Settings,
    len: usize,
    numbers: Range<usize>,
}

impl Groups<'_> {
    /// Calls `each` with the number of a group's first query, and with settings that have only that group's queries.
    fn for_each(&self, mut each: impl FnMut(usize, &Settings) -> Result<()>) -> Result<()> {
        let queries = self.settings.equation.queries_from(self.numbers.start);
        let mut queries = queries.take(self.numbers.len());
        let mut group = self.settings.clone();
        group.equation.stored_queries = None;
        for first in self.numbers.clone().step_by(self.len) {
            group.equation.queries = queries.by_ref().take(self.len).collect::<Result<_>>()?;
            group.presentation.page &= first == 0;
            each(
                first,
                &group.for_graph(&self.graph.names, &self.graph.labels)?,
            )?;
        }
        Ok(())
    }
}

/// Shows how many queries are done.
struct CountingObserver<'a, 'w> {
    inner: ResultObserver<'a, 'w>,
    progress: Option<&'a dyn Progress>,
    done: usize,
    total: usize,
}

impl Observer for CountingObserver<'_, '_> {
    fn round(&mut self, round: u32, change: Change) -> Result<()> {
        self.inner.round(round, change)?;
        if let Some(progress) = self.progress {
            progress.queries(self.done as u64, self.total as u64);
        }
        Ok(())
    }

    fn ranked(&mut self, query: usize, ranks: Certified) -> Result<()> {
        self.done += 1;
        self.inner.ranked(query, ranks)
    }
}

/// Rounds start again for each batch, so they say nothing about the progress of many queries.
struct WithoutRounds<'a>(&'a dyn Progress);

impl Progress for WithoutRounds<'_> {
    fn note(&self, note: &str) {
        self.0.note(note);
    }

    fn clear(&self) {
        self.0.clear();
    }
}
