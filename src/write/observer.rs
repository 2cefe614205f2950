//! Connects the solver of a whole graph to the result. The memory engine and the one-task job both use it.

use std::mem;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::history::{self, HistoryRow};
use super::labelled_graph::LabelledGraph;
use super::result::ResultWriter;
use crate::progress::{PACE_ROUNDS, Progress};
use crate::settings::{Change, Settings, Stopping};
use crate::solver::certificate::{Certified, Proof};
use crate::solver::whole_graph::Observer;

/// Sweeps may come by the thousand, so at most one line is logged in this time.
const LOG_INTERVAL: Duration = Duration::from_secs(1);

/// Shows each round, and keeps its figures for the report.
pub struct RoundLog<'a> {
    stopping: Stopping,
    progress: &'a dyn Progress,
    round_started: Instant,
    last_shown: Option<Instant>,
    /// The figures of the latest rounds of the queries that are being solved.
    recent: Vec<Change>,
    /// The worst figures of each round, over all batches of queries.
    pub rows: Vec<HistoryRow>,
}

impl<'a> RoundLog<'a> {
    pub fn new(stopping: Stopping, progress: &'a dyn Progress) -> Self {
        Self {
            stopping,
            progress,
            round_started: Instant::now(),
            last_shown: None,
            recent: Vec::new(),
            rows: Vec::new(),
        }
    }

    pub fn add(&mut self, round: u32, change: Change) {
        let now = Instant::now();
        if round == 1 {
            self.recent.clear();
        } else if self.recent.len() == PACE_ROUNDS {
            self.recent.remove(0);
        }
        self.recent.push(change);
        let is_too_soon = self
            .last_shown
            .is_some_and(|time| now - time < LOG_INTERVAL);
        // Textbook rounds are all logged, because people check them by hand.
        if !self.progress.logs_rounds() || !is_too_soon || self.stopping.plain {
            self.progress.round(round, &self.recent, self.stopping.goal);
            self.last_shown = Some(now);
        }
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
}

/// Logs the rounds, and writes each query's ranks.
pub struct ResultObserver<'a, 'w> {
    settings: &'a Settings,
    graph: &'a LabelledGraph<'a>,
    result: &'a mut ResultWriter<'w>,
    pub log: RoundLog<'a>,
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
            log: RoundLog::new(settings.stopping, progress),
            proofs: Vec::new(),
        }
    }
}

impl Observer for ResultObserver<'_, '_> {
    fn round(&mut self, round: u32, change: Change) -> Result<()> {
        let (progress, queries) = (self.log.progress, self.settings.equation.queries.len());
        if progress.logs_rounds() && queries > 1 && round == 1 && self.settings.stopping.plain {
            let first_query = self.proofs.len() + 1;
            progress.say(&format!("from query {first_query} of {queries}"));
        }
        self.log.add(round, change);
        Ok(())
    }

    fn ranked(&mut self, query: usize, ranks: Certified) -> Result<()> {
        self.log.progress.clear();
        self.proofs.push(ranks.proof());
        self.result.write_graph(query, self.graph, &ranks)?;
        self.log.round_started = Instant::now();
        Ok(())
    }
}
