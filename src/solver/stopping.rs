//! Turns the options that end a run into its goal and the number of rounds after which it gives up.

use anyhow::Result;

use super::power::{HUGE_START, least_tolerance, sweeps_to_gain};
use crate::error::bad_input;
use crate::number::rounded_up;
use crate::settings::{DEFAULT_TOLERANCE, Dangling, Equation, Goal, Stopping};

/// The default limit where no theory says how many rounds are enough.
const ROUNDS_WITHOUT_THEORY: u32 = 10_000;
/// The limit is set before the graph is read, so it allows for this many nodes.
const MOST_NODES: f64 = 1e12;

/// The stopping options as the user gave them.
#[derive(Clone, Copy, Debug, Default)]
pub struct StopOptions {
    pub tolerance: Option<f64>,
    pub max_delta: Option<f64>,
    pub iterations: Option<u32>,
    pub max_iterations: Option<u32>,
    pub plain: bool,
}

impl StopOptions {
    /// For a command that runs no rounds.
    pub fn no_rounds() -> Self {
        Self {
            iterations: Some(0),
            ..Self::default()
        }
    }

    pub fn resolve(&self, equation: &Equation) -> Result<Stopping> {
        let goal = self.goal(equation)?;
        let plain = self.plain || !matches!(goal, Goal::Tolerance(_));
        // Textbook rounds do not rescale start values where rank may leak, so those may be far from the answer.
        let log_start = match plain && equation.dangling == Dangling::Drop {
            true => (HUGE_START * MOST_NODES).ln(),
            false => 0.0,
        };
        let rounds_to = |log_error: f64| sweeps_to_gain(log_error - log_start, equation.damping);
        let enough = match goal {
            Goal::Rounds(_) => u32::MAX,
            Goal::MaxDelta(_) if equation.lazy => ROUNDS_WITHOUT_THEORY,
            // Under `--scale n`, ranks and their moves are larger by the number of nodes.
            Goal::MaxDelta(limit) => rounds_to(limit.min(1.0).ln() - MOST_NODES.ln()),
            Goal::Tolerance(tolerance) => rounds_to(tolerance.ln()),
        };
        Ok(Stopping {
            goal,
            plain,
            max_rounds: self.max_iterations.unwrap_or(enough),
            limit_given: self.max_iterations.is_some(),
        })
    }

    fn goal(&self, equation: &Equation) -> Result<Goal> {
        let damping = equation.damping;
        let goals = [
            self.tolerance.is_some(),
            self.max_delta.is_some(),
            self.iterations.is_some(),
        ];
        if goals.into_iter().filter(|&given| given).count() > 1 {
            return Err(bad_input!(
                "--tolerance, --max-delta and --iterations exclude each other; give one"
            ));
        } else if self.max_iterations == Some(0) {
            return Err(bad_input!("--max-iterations is 0; give 1 or more"));
        } else if let Some(rounds) = self.iterations {
            return Ok(Goal::Rounds(rounds));
        } else if damping == 1.0 {
            return Err(bad_input!(
                "--damping 1 need not converge; add --iterations N, or use less than 1"
            ));
        } else if let Some(limit) = self.max_delta {
            return positive("--max-delta", limit).map(Goal::MaxDelta);
        } else if equation.lazy {
            return Err(bad_input!(
                "--lazy has no error bound; add --iterations N or --max-delta E"
            ));
        }
        let tolerance = positive("--tolerance", self.tolerance.unwrap_or(DEFAULT_TOLERANCE))?;
        if tolerance < least_tolerance(damping) {
            return Err(bad_input!(
                "--tolerance {tolerance:e} cannot be proven in 64-bit floats at damping {damping}; \
                 ask for {} or more",
                rounded_up(least_tolerance(damping))
            ));
        }
        Ok(Goal::Tolerance(tolerance))
    }
}

fn positive(option: &str, value: f64) -> Result<f64> {
    match value > 0.0 && value.is_finite() {
        true => Ok(value),
        false => Err(bad_input!(
            "{option} {value} is not above 0; try {option} 1e-6"
        )),
    }
}
