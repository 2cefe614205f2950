//! Solves the queries on all threads, and delivers their lists in name order.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

use super::batch::{BatchSolver, Halt};
use super::certificate::CertifiedList;
use super::footprint::Footprint;
use super::global;
use super::lanes::LANES;
use super::problem::Problem;
use super::schedule::{MOST_WINDOW_ENTRIES, Schedule, Share, Similarity};
use super::shared::{SharedBounds, weight};
use crate::free_memory::Budget;
use crate::settings::Dangling;

const POLL_EVERY: Duration = Duration::from_millis(100);
/// The threads wait for each other at the end of a wave, so each should get about this many batches of it.
const BATCHES_PER_THREAD: usize = 32;
/// The residual that `h` may have, relative to `w`. It widens the errors by up to that much.
const SPREAD_ACCURACY: f64 = 0.1;

/// Takes the lists of a run. It is called only on the thread that called [`rank`]. An error ends the run.
pub trait Receiver {
    /// Called with the next lists, in the order of their sources' names.
    fn lists(&mut self, lists: &[CertifiedList]) -> Result<()>;

    /// Called several times a second with the number of queries that are done. This is the place to cancel a run.
    fn progress(&mut self, done: u64, total: u64) -> Result<()>;
}

/// Computes the list of each source in `share`. It uses as many threads as the current pool has and `budget` allows.
pub fn rank(
    problem: &Problem,
    share: Share,
    budget: Budget,
    receiver: &mut dyn Receiver,
) -> Result<()> {
    let Problem {
        links,
        sources,
        rules,
    } = problem;
    let schedule = Schedule::new(sources, rules.top);
    let queries = schedule.queries_of(share);
    let total = queries.len() as u64;
    if total == 0 {
        return Ok(());
    }
    let footprint = Footprint::of(links.counts.nodes, links.counts.links, links.has_weights());
    let fitting = budget.free().saturating_sub(footprint.shared_bytes) / footprint.thread_bytes;
    let threads = rayon::current_num_threads().min(fitting.max(1) as usize);

    let mut poll = || receiver.progress(0, total);
    let w = |node| weight(links, node);
    let h = global::solve(
        links,
        rules.damping,
        w,
        |w, _| SPREAD_ACCURACY * w,
        &mut poll,
    )?;
    let needs_uniform = rules.dangling == Dangling::Uniform && links.counts.dangling > 0;
    let to_last_digit = |_, value| f64::EPSILON * value;
    let uniform = needs_uniform
        .then(|| global::solve(links, rules.damping, |_| 1.0, to_last_digit, &mut poll))
        .transpose()?;
    let shared = SharedBounds::new(links, rules, &h, uniform.as_deref())?;
    drop((h, uniform));

    let (similarity, is_cancelled) = (Similarity::of(links), AtomicBool::new(false));
    let solver = |_| BatchSolver::new(&shared, &similarity.components, &is_cancelled);
    let mut solvers: Vec<BatchSolver> = (0..threads).map(solver).collect();
    let busy = (threads * BATCHES_PER_THREAD * LANES).min(MOST_WINDOW_ENTRIES / rules.top);
    let wave_len = busy.max(threads * LANES).next_multiple_of(schedule.window);
    let mut start = queries.start;
    while start < queries.end {
        let end = queries.end.min((start / wave_len + 1) * wave_len);
        let (done, wanted) = ((start - queries.start) as u64, &sources[start..end]);
        let wave = Wave {
            batches: schedule.batches(start..end, &similarity),
            next_batch: AtomicUsize::new(0),
            solved_batches: AtomicU64::new(0),
            is_cancelled: &is_cancelled,
        };
        let (batches, len) = (wave.batches.len() as u64, wanted.len() as u64);
        let mut poll = |solved: u64| receiver.progress(done + solved * len / batches, total);
        let mut lists = wave.solve(&mut solvers, &mut poll)?;
        lists.retain(|list| wanted.binary_search(&list.source()).is_ok());
        lists.sort_unstable_by_key(CertifiedList::source);
        receiver.lists(&lists)?;
        start = end;
    }
    receiver.progress(total, total)
}

/// Some batches that the threads take one at a time.
struct Wave<'a> {
    batches: Vec<Vec<u32>>,
    next_batch: AtomicUsize,
    solved_batches: AtomicU64,
    is_cancelled: &'a AtomicBool,
}

impl Wave<'_> {
    /// Gives each solver a thread, and meanwhile calls `poll` with the number of batches that are solved.
    fn solve(
        &self,
        solvers: &mut [BatchSolver],
        poll: &mut dyn FnMut(u64) -> Result<()>,
    ) -> Result<Vec<CertifiedList>> {
        thread::scope(|scope| {
            let (sender, outcomes) = mpsc::channel();
            let mut lists = Vec::new();
            let gather = || {
                for solver in solvers.iter_mut().take(self.batches.len()) {
                    let sender = sender.clone();
                    let work = move || _ = sender.send(self.work(solver));
                    let started = thread::Builder::new().spawn_scoped(scope, work);
                    started.context("cannot start a worker thread")?;
                }
                drop(sender);
                loop {
                    match outcomes.recv_timeout(POLL_EVERY) {
                        Ok(Ok(more)) => lists.extend(more),
                        Ok(Err(Halt::Rejected(rejection))) => return Err(rejection.into()),
                        Ok(Err(_)) => {
                            return Err(anyhow!("no method converged, so no list was written"));
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                        Err(RecvTimeoutError::Disconnected) => return Ok(()),
                    }
                    poll(self.solved_batches.load(Relaxed))?;
                }
            };
            let outcome = gather();
            self.is_cancelled.store(outcome.is_err(), Relaxed);
            outcome.map(|()| lists)
        })
    }

    fn work(&self, solver: &mut BatchSolver) -> Result<Vec<CertifiedList>, Halt> {
        let mut lists = Vec::new();
        while let Some(sources) = self.batches.get(self.next_batch.fetch_add(1, Relaxed)) {
            lists.extend(solver.solve(sources)?);
            self.solved_batches.fetch_add(1, Relaxed);
        }
        Ok(lists)
    }
}
