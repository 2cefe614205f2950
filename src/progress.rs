//! The interface through which the lower layers report their progress, so that only `cli` touches the terminal.

use std::path::PathBuf;

use crate::settings::{Change, Goal};

/// The number of recent rounds from which the remaining rounds are estimated.
pub const PACE_ROUNDS: usize = 6;

/// Receives a run's messages. The terminal shows them; the library keeps the notes and drops the rest.
pub trait Progress {
    /// Reports something that the user may not expect, such as a column that is not used.
    fn note(&self, note: &str);

    /// Returns all notes so far.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// Shows a line about the work in progress.
    fn say(&self, _line: &str) {}

    /// Shows a line even with `--quiet`.
    fn warn(&self, _line: &str) {}

    /// Announces that `files` are being read. The caller passes the size of each piece that it reads
    /// to the returned function.
    fn reading(&self, _files: &[PathBuf]) -> Box<dyn Fn(u64) + Sync + '_> {
        Box::new(|_| ())
    }

    /// Announces a long step of `total` units of work. The caller passes the units that it has just done to the returned
    /// function, from any thread.
    fn working(&self, _step: &'static str, _total: u64) -> Box<dyn Fn(u64) + Sync + '_> {
        Box::new(|_| ())
    }

    /// Announces that a job starts.
    fn job(&self, _name: &str) {}

    /// Shows how far the tasks of the running job have come.
    fn task_status(&self, _status: &str) {}

    /// Reports a finished round. `recent` has the figures of the latest rounds, and ends with those of this one.
    fn round(&self, _round: u32, _recent: &[Change], _goal: Goal) {}

    /// Reports that `done` of `total` queries are solved. It is called often, in the place of [`Self::round`].
    fn queries(&self, _done: u64, _total: u64) {}

    /// Whether each round gets a line of text, as opposed to a progress bar or nothing.
    fn logs_rounds(&self) -> bool {
        false
    }

    /// Removes any progress bar, because the result may go to the same terminal.
    fn clear(&self) {}
}

/// Estimates how many rounds remain, if the error keeps falling as it did in the last few rounds.
pub fn rounds_left(round: u32, rounds: &[Change], goal: Goal) -> Option<u64> {
    let (target, measure): (f64, fn(&Change) -> Option<f64>) = match goal {
        Goal::Rounds(all) => return Some(all.saturating_sub(round).into()),
        Goal::Tolerance(tolerance) => (tolerance, |change| change.error_bound),
        Goal::MaxDelta(limit) => (limit, |change| Some(change.max_delta)),
    };
    let recent = &rounds[rounds.len().saturating_sub(PACE_ROUNDS)..];
    let (first, last) = (measure(recent.first()?)?, measure(recent.last()?)?);
    let pace = (first / last).ln() / (recent.len() - 1) as f64;
    (pace > 0.0).then(|| ((last / target).ln() / pace).ceil() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_left_follow_the_pace() {
        let change = |bound| Change {
            max_delta: 0.0,
            error_bound: Some(bound),
        };
        let rounds = [1e-1, 1e-2, 1e-3].map(change);
        assert_eq!(rounds_left(3, &rounds, Goal::Tolerance(2e-7)), Some(4));
        assert_eq!(rounds_left(1, &rounds[..1], Goal::Tolerance(2e-7)), None);
    }
}
