//! What the verifier found, in words.

use std::fmt;

use super::residual::{Check, Convention};
use crate::error::quoted;
use crate::number::counted;
use crate::number::rounded_up;
use crate::settings::{Dangling, Scale};

/// How many nodes each list shows.
const SHOWN: usize = 5;

pub struct Findings {
    /// The names of the nodes, followed by the names in the rank file that are not nodes.
    pub(super) names: Vec<Vec<u8>>,
    /// The nodes that the rank file lacks.
    pub(super) missing: Vec<usize>,
    pub(super) given: Convention,
    /// A convention that explains the ranks better, with its bound.
    pub(super) other: Option<(Convention, f64)>,
    pub(super) tolerance: f64,
    pub(super) check: Check,
}

impl Findings {
    /// Whether the error is proven within the tolerance.
    pub fn passed(&self) -> bool {
        self.check.bound <= self.tolerance
    }

    fn list(&self, f: &mut fmt::Formatter, nodes: &[usize], what: &str) -> fmt::Result {
        if nodes.is_empty() {
            return Ok(());
        }
        let shown = nodes
            .iter()
            .take(SHOWN)
            .map(|&node| quoted(&self.names[node]));
        let names = shown.collect::<Vec<_>>().join(", ");
        let more = if nodes.len() > SHOWN { ", ..." } else { "" };
        writeln!(
            f,
            "{} {what}: {names}{more}",
            counted(nodes.len() as u64, "node")
        )
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (residuals, tolerance) = (&self.check.residuals, self.tolerance);
        let verdict = if self.passed() { "within" } else { "above" };
        let bound = rounded_up(self.check.bound);
        writeln!(
            f,
            "error bound {bound}: {verdict} the tolerance {tolerance:e}"
        )?;
        self.list(f, &self.missing, "missing, counted as rank 0")?;
        let unknown: Vec<usize> = (residuals.len()..self.names.len()).collect();
        self.list(f, &unknown, "unknown to the graph")?;
        if self.passed() {
            return Ok(());
        }

        let mut worst: Vec<usize> = (0..residuals.len()).collect();
        worst.sort_by(|&a, &b| residuals[b].abs().total_cmp(&residuals[a].abs()));
        writeln!(
            f,
            "largest residuals (the rank after one more step, less the rank given):"
        )?;
        for &node in worst.iter().take(SHOWN) {
            writeln!(
                f,
                "  {}\t{:+.2e}",
                quoted(&self.names[node]),
                residuals[node]
            )?;
        }
        if let Some((other, bound)) = self.other {
            let verb = if bound <= tolerance {
                "match"
            } else {
                "come much closer"
            };
            let (options, bound) = (options_for(self.given, other), rounded_up(bound));
            writeln!(f, "the ranks {verb} with {options} (error bound {bound})")?;
        }
        Ok(())
    }
}

/// The options that turn `given` into `other`.
fn options_for(given: Convention, other: Convention) -> String {
    let scale = match other.scale {
        Scale::One => "--scale one",
        Scale::N => "--scale n",
    };
    let dangling = match other.dangling {
        Dangling::Teleport => "--dangling teleport",
        Dangling::Uniform => "--dangling uniform",
        Dangling::Drop => "--dangling drop",
    };
    let options = [
        (given.scale != other.scale, scale),
        (given.dangling != other.dangling, dangling),
        (other.mirrored, "--undirected"),
        (other.no_self_loops, "--no-self-loops"),
        (
            given.dedup != other.dedup,
            if other.dedup { "--dedup" } else { "no --dedup" },
        ),
    ];
    let changed = options
        .iter()
        .filter(|(changed, _)| *changed)
        .map(|&(_, option)| option);
    changed.collect::<Vec<_>>().join(" ")
}
