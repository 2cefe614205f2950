//! Turns the progress of the memory engine into the status of the task in which it runs.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::wire::counters::Counter;
use super::wire::task::Task;
use crate::progress::{Progress, rounds_left};
use crate::settings::{Change, Goal};

pub const SOLVING: &str = "solving";
/// The counter of solved queries is raised at most this often, because each change is a line in the task's log.
const COUNT_QUERIES_EVERY: Duration = Duration::from_secs(1);

pub struct TaskProgress<'a> {
    task: &'a Task,
    notes: RefCell<Vec<String>>,
    /// The number of queries that have been counted as done, and when that was.
    counted: Cell<Option<(u64, Instant)>>,
}

impl<'a> TaskProgress<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self {
            task,
            notes: RefCell::default(),
            counted: Cell::new(None),
        }
    }

    /// Advances the task's current step towards `total`.
    fn meter(&self, total: u64) -> Box<dyn Fn(u64) + Sync + '_> {
        let (task, done) = (self.task, AtomicU64::new(0));
        Box::new(move |more| task.advance(done.fetch_add(more, Ordering::Relaxed) + more, total))
    }
}

impl Progress for TaskProgress<'_> {
    fn note(&self, note: &str) {
        self.notes.borrow_mut().push(note.into());
    }

    fn notes(&self) -> Vec<String> {
        self.notes.borrow().clone()
    }

    fn reading(&self, files: &[PathBuf]) -> Box<dyn Fn(u64) + Sync + '_> {
        let sizes = files.iter().filter_map(|file| file.metadata().ok());
        self.meter(sizes.map(|metadata| metadata.len()).sum())
    }

    fn working(&self, step: &'static str, total: u64) -> Box<dyn Fn(u64) + Sync + '_> {
        self.task.status(step);
        self.meter(total)
    }

    fn round(&self, round: u32, recent: &[Change], goal: Goal) {
        self.task.status(SOLVING);
        if let Some(left) = rounds_left(round, recent, goal) {
            self.task
                .advance(round.into(), left.saturating_add(round.into()));
        }
    }

    fn queries(&self, done: u64, total: u64) {
        self.task.last_status("solving queries");
        self.task.advance(done, total);
        let earlier = self.counted.get();
        if done == total || earlier.is_none_or(|(_, time)| time.elapsed() >= COUNT_QUERIES_EVERY) {
            let more = done - earlier.map_or(0, |(counted, _)| counted);
            self.task.count(Counter::QueriesDone, more as i64);
            self.counted.set(Some((done, Instant::now())));
        }
    }

    /// The memory engine clears its progress when it begins to write a ranking. With many queries, that is no new step.
    fn clear(&self) {
        if self.counted.get().is_none() {
            self.task.status("writing the result");
        }
    }
}
