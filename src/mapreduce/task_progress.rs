//! Turns the progress of the memory engine into the status of the task in which it runs.

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use super::wire::task::Task;
use crate::progress::{Progress, rounds_left};
use crate::settings::{Change, Goal};

pub const SOLVING: &str = "solving";

pub struct TaskProgress<'a> {
    task: &'a Task,
    notes: RefCell<Vec<String>>,
}

impl<'a> TaskProgress<'a> {
    pub fn new(task: &'a Task) -> Self {
        Self {
            task,
            notes: RefCell::default(),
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

    /// The memory engine clears its progress when it begins to write a ranking.
    fn clear(&self) {
        self.task.status("writing the result");
    }
}
