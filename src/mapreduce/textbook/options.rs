//! The options of the map and reduce steps.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::error::{BadInput, damaged};
use crate::settings::{Equation, Goal};

/// The options of the map step.
pub struct MapOptions<'a> {
    pub start_from: StartFrom<'a>,
    pub combining: Combining,
    pub reporting: Reporting,
}

impl MapOptions<'_> {
    /// The options for a job that the driver runs. Every rank is multiplied by 2 to the `exponent`.
    pub fn driven(exponent: i32, reporting: Reporting) -> Self {
        Self {
            start_from: match exponent {
                0 => StartFrom::State,
                _ => StartFrom::StateTimes(2_f64.powi(exponent)),
            },
            combining: Combining::ByTarget,
            reporting,
        }
    }
}

/// The ranks that `--initial` gives, by node name.
pub type InitialRanks = HashMap<Vec<u8>, f64>;

/// The ranks from which a round starts.
#[derive(Clone, Copy)]
pub enum StartFrom<'a> {
    /// The ranks in the state lines.
    State,
    /// The ranks in the state lines times this factor, which brings extreme values into a safe range.
    StateTimes(f64),
    /// These ranks. A node that is not listed starts at 0.
    Initial(&'a InitialRanks),
}

/// Whether the mapper adds up shares before it emits them.
#[derive(Clone, Copy)]
pub enum Combining {
    /// The shares for one target are summed, which leaves far fewer records to sort.
    ByTarget,
    /// Every link gets its own record, as in the textbook.
    Off,
}

/// The options of the reduce step.
pub struct ReduceOptions<'a> {
    pub equation: &'a Equation,
    /// Decides how far a node must move to be counted in `nodes that still moved`.
    pub goal: Goal,
    /// Whether the ranks keep the total that they arrive with, instead of the total of `equation.scale`.
    pub keep_total: bool,
    /// Whether the old ranks are scaled to that total even under `--dangling drop`, where rank leaks.
    pub rescale: bool,
    pub reporting: Reporting,
}

/// Who runs the round, and how a reducer reports its max delta and error bound.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Reporting {
    /// A user runs the round. The figures go into counters, unless there are too many reducers.
    ByHand,
    /// The driver runs the round, and reads the figures from counters.
    Counters,
    /// The driver runs the round, and reads the figures from files, because there are too many
    /// reducers for counters.
    File,
}

impl Reporting {
    /// Turns an error about the round's input into the error to report. When the driver runs the round,
    /// its input was written by the previous job, so a bad line means damage and is not the user's fault.
    pub(super) fn input_error(self, error: anyhow::Error) -> anyhow::Error {
        if self != Self::ByHand && error.is::<BadInput>() {
            return damaged("a part file is cut off, lost, doubled or altered");
        }
        error
    }
}
