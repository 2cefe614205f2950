//! Ends a run: writes the report and the page, puts the result in its place, and prints the closing line.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use serde::Serialize;

use super::file::OutputFile;
use super::history::HistoryRow;
use super::lists::ListSummary;
pub use super::outcome::Engine;
use super::outcome::RunOutcome;
use super::page::Page;
use crate::number::{counted, rounded_up};
use crate::progress::Progress;
use crate::settings::{Goal, Settings};
use crate::solver::certificate::Proof;

/// How a run that wrote its result ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Convergence {
    /// The run met its goal: the tolerance, the max delta or the number of rounds.
    Reached,
    /// The run stopped at its limit on rounds.
    GaveUp,
}

/// Where the result, the report and the page go.
pub struct Destination {
    pub output: Option<PathBuf>,
    pub report: Option<PathBuf>,
    pub page: Option<PathBuf>,
    /// When the run started.
    pub started: Instant,
}

/// The JSON report. Users rely on its keys, so a key may be added but never renamed or removed.
#[derive(Serialize)]
struct Report<'a> {
    format: u32,
    nodes: u64,
    edges: u64,
    dangling: u64,
    engine: Engine,
    reducers: usize,
    rounds: u32,
    jobs: u32,
    converged: bool,
    error_bound: Option<f64>,
    max_delta: Option<f64>,
    settled: Option<u64>,
    settled_in_ties: Option<u64>,
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    bytes_on_disk: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lists: Option<ListSummary>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    queries: Vec<QueryReport>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    applications: &'a [String],
    history: &'a [HistoryRow],
    #[serde(skip)]
    convergence: Convergence,
}

#[derive(Serialize)]
struct QueryReport {
    label: String,
    error_bound: Option<f64>,
    settled: Option<u64>,
}

impl<'a> Report<'a> {
    fn new(
        settings: &'a Settings,
        outcome: &'a RunOutcome,
        applications: &'a [String],
        seconds: f64,
    ) -> Self {
        let (stopping, rounds) = (&settings.stopping, outcome.rounds());
        let last_change = (rounds > 0).then(|| Proof::worst_of(&outcome.proofs).change());
        let lists = outcome.summary.lists;
        let met_goal = last_change.is_none_or(|change| stopping.is_met(rounds, &change))
            && lists.is_none_or(|lists| lists.is_within_tolerance(settings));
        let error_bound = last_change.and_then(|change| change.error_bound);

        let settled_by_query = &outcome.summary.settled;
        let least_settled = settled_by_query
            .values()
            .min_by_key(|settled| settled.nodes);
        Self {
            format: 1,
            nodes: outcome.counts.nodes,
            edges: outcome.counts.links,
            dangling: outcome.counts.dangling,
            engine: outcome.engine,
            reducers: outcome.reducers,
            rounds,
            jobs: outcome.jobs,
            bytes_on_disk: outcome.bytes_on_disk,
            converged: match stopping.goal {
                Goal::Rounds(_) => error_bound.is_some_and(|bound| bound <= stopping.tolerance()),
                _ => met_goal,
            },
            error_bound,
            max_delta: last_change.map(|change| change.max_delta),
            settled: least_settled.map(|settled| settled.nodes),
            settled_in_ties: least_settled.map(|settled| settled.tied),
            seconds,
            lists,
            queries: Vec::new(),
            applications,
            history: &outcome.rows,
            convergence: if met_goal {
                Convergence::Reached
            } else {
                Convergence::GaveUp
            },
        }
    }

    /// Adds the figures of each query that has a label.
    fn add_queries(&mut self, settings: &Settings, outcome: &RunOutcome) -> Result<()> {
        let queries = settings.equation.queries_from(0).zip(&outcome.proofs);
        for (index, (query, proof)) in queries.enumerate() {
            self.queries.extend(query?.label.map(|label| QueryReport {
                label,
                error_bound: proof.error_bound(),
                settled: (outcome.summary.settled.get(&index)).map(|settled| settled.nodes),
            }));
        }
        Ok(())
    }

    fn print_closing_line(&self, progress: &dyn Progress) {
        match (self.lists, self.convergence) {
            (None, _) => self.print_rounds(progress),
            (Some(lists), Convergence::Reached) => progress.say(&format!("done: {}", lists.describe())),
            (Some(lists), Convergence::GaveUp) => progress.warn(&format!(
                "64-bit floats cannot prove the tolerance on this graph; the result was written: {}",
                lists.describe()
            )),
        }
    }

    fn print_rounds(&self, progress: &dyn Progress) {
        let mut figures = counted(self.rounds.into(), "round");
        if self.engine != Engine::Memory {
            figures += &format!(" ({})", counted(self.jobs.into(), "job"));
        }
        if let Some(bound) = self.error_bound {
            figures += &format!(", error at most {}", rounded_up(bound));
        }
        match self.convergence {
            Convergence::Reached => progress.say(&format!("done in {figures}")),
            Convergence::GaveUp => progress.warn(&format!(
                "did not converge in {figures}; the last ranks were written; raise \
                 --max-iterations, or ask for less accuracy"
            )),
        }
    }
}

/// A report or a page that has been written, but is not yet in its place.
pub trait PendingFile {
    fn commit(self: Box<Self>) -> Result<()>;
}

impl PendingFile for OutputFile {
    fn commit(self: Box<Self>) -> Result<()> {
        OutputFile::commit(*self)
    }
}

impl Destination {
    /// Writes the report and the page, and calls `commit_result` to put the result in its place.
    pub fn conclude(
        &self,
        settings: &Settings,
        outcome: &RunOutcome,
        progress: &dyn Progress,
        commit_result: impl FnOnce() -> Result<()>,
    ) -> Result<Convergence> {
        self.conclude_jobs(settings, outcome, &[], progress, local_draft, commit_result)
    }

    /// As [`Self::conclude`], for a run whose Hadoop jobs had the ids `applications`. `draft` writes each file.
    pub fn conclude_jobs<'a>(
        &self,
        settings: &Settings,
        outcome: &RunOutcome,
        applications: &[String],
        progress: &dyn Progress,
        draft: impl Fn(&Path, &str) -> Result<Box<dyn PendingFile + 'a>>,
        commit_result: impl FnOnce() -> Result<()>,
    ) -> Result<Convergence> {
        outcome
            .summary
            .notes()
            .for_each(|note| progress.note(&note));
        let mut report = Report::new(
            settings,
            outcome,
            applications,
            self.started.elapsed().as_secs_f64(),
        );
        // The report and the page are drafted first, so that no result appears if one of them cannot be written.
        let mut drafts = Vec::new();
        if let Some(path) = &self.report {
            report.add_queries(settings, outcome)?;
            drafts.push(draft(
                path,
                &(serde_json::to_string_pretty(&report)? + "\n"),
            )?);
        }
        if let Some(path) = &self.page {
            let page = Page {
                settings,
                outcome,
                notes: &progress.notes(),
                converged: report.converged,
                error_bound: report.error_bound,
                seconds: report.seconds,
            };
            drafts.push(draft(path, &page.to_string())?);
        }
        commit_result()?;
        drafts.into_iter().try_for_each(PendingFile::commit)?;
        report.print_closing_line(progress);
        Ok(report.convergence)
    }
}

/// Drafts a file on this machine.
pub fn local_draft<'a>(path: &Path, text: &str) -> Result<Box<dyn PendingFile + 'a>> {
    let mut file = OutputFile::create(Some(path))?;
    file.write_all(text.as_bytes())?;
    Ok(Box::new(file))
}
