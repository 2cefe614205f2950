//! The one place where the outcome of a command becomes an exit code.

use std::process::ExitCode;

use anyhow::Result;

use super::console::shout;
use super::wording::describe;
use crate::driver::script::{INTERRUPTED, Interrupted};
use crate::error::{BadInput, expose_bad_input};
use crate::write::report::Convergence;

/// How a command ended, if it ended without an error.
pub enum Completion {
    Done,
    /// The output was written, but the ranks did not converge or did not pass the check.
    GoalMissed,
}

/// Converts the answer to "was the goal met?".
impl From<bool> for Completion {
    fn from(goal_met: bool) -> Self {
        if goal_met {
            Self::Done
        } else {
            Self::GoalMissed
        }
    }
}

impl From<Convergence> for Completion {
    fn from(convergence: Convergence) -> Self {
        match convergence {
            Convergence::Reached => Self::Done,
            Convergence::GaveUp => Self::GoalMissed,
        }
    }
}

/// A command that has no goal is done when it returns.
impl From<()> for Completion {
    fn from((): ()) -> Self {
        Self::Done
    }
}

/// Prints the error, if there is one, and returns the exit code of `program`.
pub fn exit_code(program: &str, outcome: Result<impl Into<Completion>>) -> ExitCode {
    let error = match outcome.map(Into::into) {
        Ok(Completion::Done) => return ExitCode::SUCCESS,
        Ok(Completion::GoalMissed) => return ExitCode::from(3),
        Err(error) => expose_bad_input(error),
    };
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        let _ = usage.print();
        return ExitCode::from(usage.exit_code() as u8);
    }
    if error.is::<Interrupted>() {
        return ExitCode::from(INTERRUPTED);
    }
    shout(&format!("{program}: error: {}", describe(&error)));
    ExitCode::from(if error.is::<BadInput>() { 2 } else { 1 })
}
