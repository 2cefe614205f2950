//! Turns the options that end a run into its goal and the number of rounds after which it gives up.

use anyhow::Result;

use super::power::{HUGE_START, least_tolerance, sweeps_to_gain};
use crate::error::bad_option;
use crate::number::rounded_up;
use crate::settings::{DEFAULT_TOLERANCE, Dangling, Equation, Goal, Stopping};
use crate::wording::Wording;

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
            return Err(bad_option(|words| {
                format!(
                    "{}, {} and {} exclude each other; give only one of them",
                    words.tolerance, words.max_delta, words.iterations
                )
            }));
        }
        if self.max_iterations == Some(0) {
            return Err(bad_option(|words| {
                format!("{} is 0; give 1 or more", words.max_iterations)
            }));
        }
        if let Some(rounds) = self.iterations {
            return Ok(Goal::Rounds(rounds));
        }
        if damping == 1.0 {
            return Err(bad_option(|words| {
                format!(
                    "{} 1 need not converge; set the number of rounds with {}, or use a damping below 1",
                    words.damping, words.iterations
                )
            }));
        }
        if let Some(limit) = self.max_delta {
            return positive(limit, |words| words.max_delta).map(Goal::MaxDelta);
        }
        if equation.lazy {
            return Err(bad_option(|words| {
                format!(
                    "{} has no error bound; say when to stop with {} or {}",
                    words.lazy, words.iterations, words.max_delta
                )
            }));
        }
        let tolerance = self.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        if positive(tolerance, |words| words.tolerance)? < least_tolerance(damping) {
            return Err(bad_option(move |words| {
                format!(
                    "{} {tolerance:e} cannot be proven in 64-bit floats at damping {damping}; ask for {} or more",
                    words.tolerance,
                    rounded_up(least_tolerance(damping))
                )
            }));
        }
        Ok(Goal::Tolerance(tolerance))
    }
}

fn positive(value: f64, option: fn(&Wording) -> &'static str) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(bad_option(move |words| {
        format!("{0} {value} is not above 0; try {0} 1e-6", option(words))
    }))
}
