//! What Hadoop Streaming tells a task through its environment, and what the task reports on
//! standard error.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, PoisonError};

use anyhow::Result;

use super::counters::{COUNTER_GROUP, Counter};
use super::heartbeat::PROGRESS_FILE_ENDING;
use super::status::{Place, Status};
use crate::error::bad_input;
use crate::graph::block::Counts;
use crate::settings::Change;

/// The most reducers a job may have.
pub const MAX_REDUCERS: usize = 20_000;

/// The line that a task logs for the driver when the user's input is bad. The task's exit code says
/// the same, but Hadoop often reports a broken pipe instead of the exit code.
pub const REFUSAL: &str = "the task refuses its input";

/// A mapper or a reducer, and the job that it is part of. Outside Hadoop, a job has one of each.
pub struct Task {
    pub mappers: usize,
    pub reducers: usize,
    /// The reducer's partition, or the mapper's index.
    pub partition: usize,
    /// The file that a mapper reads, and the offset of its split.
    pub split: Option<(String, u64)>,
    /// Whether standard input is the progress file, which only the heartbeat may read. There is then no `split`.
    pub has_progress_file: bool,
    status: Mutex<Status>,
}

impl Task {
    pub fn from_environment() -> Result<Self> {
        let number = |name: &str, most: u64| match env::var(name) {
            Err(_) => Ok(0),
            Ok(text) => (text.parse().ok().filter(|&number| number <= most))
                .ok_or_else(|| bad_input!("{name} is '{text}'; it must be a number up to {most}")),
        };
        let start = number("mapreduce_map_input_start", u64::MAX)?;
        let file = env::var("mapreduce_map_input_file").ok();
        let has_progress_file = file
            .as_ref()
            .is_some_and(|file| file.ends_with(PROGRESS_FILE_ENDING));
        Ok(Self {
            mappers: number("mapreduce_job_maps", u32::MAX.into())
                .unwrap_or(0)
                .max(1) as usize,
            reducers: number("mapreduce_job_reduces", MAX_REDUCERS as u64)?.max(1) as usize,
            partition: number("mapreduce_task_partition", u32::MAX.into())? as usize,
            split: file
                .filter(|_| !has_progress_file)
                .map(|file| (file, start)),
            has_progress_file,
            status: Mutex::new(Status::new()),
        })
    }

    /// Describes where a line of this task's input is, for a message.
    pub fn place(&self, line: u64) -> String {
        match &self.split {
            None => format!("standard input, line {line}"),
            Some((file, 0)) => format!("{file}, line {line}"),
            Some((file, start)) => format!("{file}, line {line} after byte {start}"),
        }
    }

    pub fn count(&self, counter: Counter, amount: i64) {
        count(counter, amount);
    }

    /// Names the step that the task is in from now on. Hadoop's page shows it, and the task's log has its time.
    pub fn status(&self, doing: &'static str) {
        self.with_status(|status| status.enter(doing, Place::Earlier));
    }

    /// As [`Self::status`], for the step that takes the task to 100%.
    pub fn last_status(&self, doing: &'static str) {
        self.with_status(|status| status.enter(doing, Place::Last));
    }

    /// Says how much of the current step is done, in any unit.
    pub fn advance(&self, done: u64, total: u64) {
        self.with_status(|status| status.advance(done, total));
    }

    pub(super) fn with_status<T>(&self, action: impl FnOnce(&mut Status) -> T) -> T {
        action(&mut self.status.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// Whether Hadoop runs this process inside a map task of a job that also has reducers. For `reducer`,
/// that means that it was given as the job's combiner.
pub fn is_before_shuffle() -> bool {
    let is_set_to = |name, value| env::var(name).is_ok_and(|text| text == value);
    is_set_to("mapreduce_task_ismap", "true") && !is_set_to("mapreduce_job_reduces", "0")
}

/// Adds `amount` to a counter of the job.
pub fn count(counter: Counter, amount: i64) {
    report(format!(
        "counter:{COUNTER_GROUP},{},{amount}",
        counter.name()
    ));
}

/// Reports the size of the part of the graph that this task read.
pub fn count_graph(task: &Task, counts: Counts) {
    task.count(Counter::Nodes, counts.nodes as i64);
    task.count(Counter::Links, counts.links as i64);
    task.count(Counter::Dangling, counts.dangling as i64);
}

/// Reports this task's max delta and error bound, as the bits of each float.
pub fn count_change(task: &Task, change: Change) {
    task.count(
        Counter::MaxDelta(task.partition),
        change.max_delta.to_bits() as i64,
    );
    if let Some(bound) = change.error_bound {
        task.count(Counter::ErrorBound(task.partition), bound.to_bits() as i64);
    }
}

pub(super) fn report(message: String) {
    // These lines are of no use to a person at a terminal.
    if !io::stderr().is_terminal() {
        log(&format!("reporter:{message}"));
    }
}

/// Writes a line in one call, so that it is not mixed with the lines of other threads and tasks that share the log.
pub(super) fn log(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}
