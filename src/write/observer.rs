//! Connects the solver of a whole graph to the result. The memory engine and the one-task job both use it.

use std::mem;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::history::{self, HistoryRow};
use super::labelled_graph::LabelledGraph;
use super::result::ResultWriter;
use crate::progress::{PACE_ROUNDS, Progress};
use crate::settings::{Change, Settings};
use crate::solver::certificate::{Certified, Proof};
use crate::solver::whole_graph::Observer;

/// Sweeps may come by the thousand, so at most one line is logged in this time.
const LOG_INTERVAL: Duration = Duration::from_secs(1);

/// Shows each round, keeps its figures for the report, and writes each query's ranks.
pub struct ResultObserver<'a, 'w> {
    settings: &'a Settings,
    graph: &'a LabelledGraph<'a>,
    result: &'a mut ResultWriter<'w>,
    progress: &'a dyn Progress,
    round_started: Instant,
    last_shown: Option<Instant>,
    /// The figures of the latest rounds of the queries that are being solved.
    recent: Vec<Change>,
    /// The worst figures of each round, over all batches of queries.
    pub rows: Vec<HistoryRow>,
    /// The proof of each query that has been written.
    pub proofs: Vec<Proof>,
}

impl<'a, 'w> ResultObserver<'a, 'w> {
    pub fn new(
        settings: &'a Settings,
        graph: &'a LabelledGraph<'a>,
        result: &'a mut ResultWriter<'w>,
        progress: &'a dyn Progress,
    ) -> Self {
        Self {
            settings,
            graph,
            result,
            progress,
            round_started: Instant::now(),
            last_shown: None,
            recent: Vec::new(),
            rows: Vec::new(),
            proofs: Vec::new(),
        }
    }

    fn show(&mut self, round: u32, now: Instant) {
        let (stopping, queries) = (self.settings.stopping, self.settings.equation.queries.len());
        if self.progress.logs_rounds() {
            // Textbook rounds are all logged, because people check them by hand.
            let is_too_soon = self
                .last_shown
                .is_some_and(|time| now - time < LOG_INTERVAL);
            if is_too_soon && !stopping.plain {
                return;
            }
            if queries > 1 && round == 1 && stopping.plain {
                let first_query = self.proofs.len() + 1;
                (self.progress).say(&format!("from query {first_query} of {queries}"));
            }
        }
        self.progress.round(round, &self.recent, stopping.goal);
        self.last_shown = Some(now);
    }
}

impl Observer for ResultObserver<'_, '_> {
    fn round(&mut self, round: u32, change: Change) {
        let now = Instant::now();
        if round == 1 {
            self.recent.clear();
        } else if self.recent.len() == PACE_ROUNDS {
            self.recent.remove(0);
        }
        self.recent.push(change);
        self.show(round, now);
        let seconds = (now - mem::replace(&mut self.round_started, now)).as_secs_f64();
        history::record(
            &mut self.rows,
            HistoryRow {
                round,
                change,
                seconds,
            },
        );
    }

    fn ranked(&mut self, query: usize, ranks: Certified) -> Result<()> {
        self.progress.clear();
        self.proofs.push(ranks.proof());
        self.result.write_graph(query, self.graph, &ranks)?;
        self.round_started = Instant::now();
        Ok(())
    }
}
