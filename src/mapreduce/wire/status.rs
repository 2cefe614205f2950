//! What a task is doing, how far it has come, and where its time went.

use std::ops::Range;
use std::time::{Duration, Instant};

use indicatif::HumanDuration;

/// A step must have run this long before its pace says how much time is left.
const TIME_TO_ESTIMATE: Duration = Duration::from_secs(3);

/// A named part of a task's work. A task may return to a step, as it does to solve each of several queries.
struct Step {
    name: &'static str,
    /// The part of the task's percentage that this step covers, on a scale of 1.
    share: Range<f64>,
    /// The time in this step, without the current visit.
    spent: Duration,
}

/// Whether more steps will follow.
#[derive(Clone, Copy)]
pub enum Place {
    Earlier,
    Last,
}

pub struct Status {
    steps: Vec<Step>,
    current: usize,
    entered: Instant,
    /// The part of the current step that is done, if the step reports that.
    step_done: Option<f64>,
    done: f64,
}

impl Status {
    pub fn new() -> Self {
        Self {
            steps: vec![Step {
                name: "starting",
                share: 0.0..0.0,
                spent: Duration::ZERO,
            }],
            current: 0,
            entered: Instant::now(),
            step_done: None,
            done: 0.0,
        }
    }

    /// Nobody knows beforehand how long the steps will take. So a new step covers half of the percentage that the
    /// steps before it have left, and the last step covers all of it.
    pub fn enter(&mut self, name: &'static str, place: Place) {
        if self.steps[self.current].name == name {
            return;
        }
        self.stop_clock();
        let known = self.steps.iter().position(|step| step.name == name);
        self.current = known.unwrap_or_else(|| {
            let start = self.steps.last().map_or(0.0, |step| step.share.end);
            let end = match place {
                Place::Earlier => (start + 1.0) / 2.0,
                Place::Last => 1.0,
            };
            self.steps.push(Step {
                name,
                share: start..end,
                spent: Duration::ZERO,
            });
            self.steps.len() - 1
        });
        self.step_done = None;
        self.done = self.done.max(self.steps[self.current].share.start);
    }

    fn stop_clock(&mut self) {
        let now = Instant::now();
        self.steps[self.current].spent += now - self.entered;
        self.entered = now;
    }

    pub fn advance(&mut self, done: u64, total: u64) {
        let part = (done as f64 / total.max(1) as f64).min(1.0);
        let Range { start, end } = self.steps[self.current].share;
        self.step_done = Some(part);
        self.done = self.done.max(start + part * (end - start));
    }

    /// The part of the whole task that is done. It never falls.
    pub fn done(&self) -> f64 {
        self.done
    }

    /// The text for the task's page.
    pub fn line(&self) -> String {
        let (name, elapsed) = (self.steps[self.current].name, self.entered.elapsed());
        match self.step_done {
            Some(part) if part >= 0.01 && elapsed >= TIME_TO_ESTIMATE => {
                let left = HumanDuration(elapsed.mul_f64((1.0 - part) / part));
                format!("{name}: {:.0}%, about {left} left", 100.0 * part)
            }
            Some(part) => format!("{name}: {:.0}%", 100.0 * part),
            None => name.into(),
        }
    }

    /// The total time, and the time of each step.
    pub fn times(&mut self) -> String {
        self.stop_clock();
        let total: Duration = self.steps.iter().map(|step| step.spent).sum();
        let time = |step: &Step| format!("{} {:.1} s", step.name, step.spent.as_secs_f64());
        let steps: Vec<String> = self.steps.iter().map(time).collect();
        format!("{:.1} s: {}", total.as_secs_f64(), steps.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_percentage_rises_through_the_steps_and_never_falls() {
        let mut status = Status::new();
        status.enter("reading", Place::Earlier);
        status.advance(1, 2);
        assert_eq!(
            (status.done(), status.line()),
            (0.25, "reading: 50%".into())
        );
        status.enter("solving", Place::Last);
        assert_eq!((status.done(), status.line()), (0.5, "solving".into()));
        status.enter("reading", Place::Earlier);
        status.advance(0, 2);
        assert_eq!(status.done(), 0.5);
        status.enter("solving", Place::Earlier);
        status.advance(9, 2);
        assert_eq!(status.done(), 1.0);
    }
}
