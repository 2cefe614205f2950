//! The end of a run: the report, the page, the closing line, and the result put in its place.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use serde::Serialize;

use super::file::OutputFile;
use super::history::Row;
use super::page::Page;
use super::summary::Summary;
use crate::graph::block::Counts;
use crate::number::{counted, rounded_up};
use crate::progress::Progress;
use crate::settings::{Goal, Settings};
use crate::solver::certificate::Proof;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    Memory,
    Pipe,
    Hadoop,
}

/// How a run went.
pub struct Outcome {
    pub engine: Engine,
    pub counts: Counts,
    pub reducers: usize,
    pub jobs: u32,
    pub rows: Vec<Row>,
    /// The proof of each query's ranks.
    pub proofs: Vec<Proof>,
    pub summary: Summary,
    /// What was read, and as what.
    pub input: String,
    /// Where the time went.
    pub phases: Vec<(String, f64)>,
}

/// Where a run's result and report go.
pub struct Destination {
    pub output: Option<PathBuf>,
    pub report: Option<PathBuf>,
    pub page: Option<PathBuf>,
    pub started: Instant,
}

/// Its keys are a promise to users: add, never rename.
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    queries: Vec<QueryReport<'a>>,
    history: &'a [Row],
}

#[derive(Serialize)]
struct QueryReport<'a> {
    label: &'a str,
    error_bound: Option<f64>,
    settled: Option<u64>,
}

impl Destination {
    /// Writes the report and the page, and calls `commit` for the result. False if the run gave up.
    pub fn conclude(
        &self,
        settings: &Settings,
        outcome: &Outcome,
        progress: &dyn Progress,
        commit: impl FnOnce() -> Result<()>,
    ) -> Result<bool> {
        let stopping = &settings.stopping;
        let rounds = outcome.rows.last().map_or(0, |row| row.round);
        let last = (rounds > 0).then(|| Proof::worst_of(&outcome.proofs).change());
        let reached = last.is_none_or(|change| stopping.is_met(rounds, &change));
        let error_bound = last.and_then(|change| change.error_bound);
        let queries = settings
            .equation
            .queries
            .iter()
            .enumerate()
            .filter_map(|(index, query)| {
                Some(QueryReport {
                    label: query.label.as_deref()?,
                    error_bound: outcome.proofs[index].error_bound(),
                    settled: outcome
                        .summary
                        .settled
                        .get(&index)
                        .map(|settled| settled.nodes),
                })
            });
        let settled = outcome
            .summary
            .settled
            .values()
            .min_by_key(|settled| settled.nodes);
        outcome
            .summary
            .notes()
            .for_each(|note| progress.note(&note));
        let report = Report {
            format: 1,
            nodes: outcome.counts.nodes,
            edges: outcome.counts.links,
            dangling: outcome.counts.dangling,
            engine: outcome.engine,
            reducers: outcome.reducers,
            rounds,
            jobs: outcome.jobs,
            converged: match stopping.goal {
                Goal::Rounds(_) => error_bound.is_some_and(|bound| bound <= stopping.tolerance()),
                _ => reached,
            },
            error_bound,
            max_delta: last.map(|change| change.max_delta),
            settled: settled.map(|settled| settled.nodes),
            settled_in_ties: settled.map(|settled| settled.tied),
            seconds: self.started.elapsed().as_secs_f64(),
            queries: queries.collect(),
            history: &outcome.rows,
        };
        let page = || {
            let notes = progress.notes();
            Page {
                settings,
                outcome,
                notes: &notes,
                converged: report.converged,
                error_bound,
                seconds: report.seconds,
            }
            .to_string()
        };
        // These are drafted first, so that a failure to write one leaves no result either.
        let mut drafts = Vec::new();
        let json = serde_json::to_string_pretty(&report)? + "\n";
        for (path, text) in self
            .report
            .iter()
            .map(|path| (path, json.clone()))
            .chain(self.page.iter().map(|path| (path, page())))
        {
            let mut file = OutputFile::create(Some(path))?;
            file.write_all(text.as_bytes())?;
            drafts.push(file);
        }
        commit()?;
        drafts.into_iter().try_for_each(OutputFile::commit)?;

        let rounds = counted(rounds.into(), "round");
        let jobs = match outcome.engine {
            Engine::Memory => String::new(),
            _ => format!(" ({})", counted(outcome.jobs.into(), "job")),
        };
        let error = error_bound.map_or(String::new(), |b| {
            format!(", error at most {}", rounded_up(b))
        });
        if reached {
            progress.say(&format!("done in {rounds}{jobs}{error}"));
        } else {
            progress.warn(&format!(
                "did not converge in {rounds}{jobs}{error}; the last ranks were written; raise \
                 --max-iterations, or ask for less"
            ));
        }
        Ok(reached)
    }
}
