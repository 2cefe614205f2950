//! What the verifier found, in words.

use std::fmt;

use super::index::Index;
use super::residual::SHOWN;
use super::walk::Convention;
use crate::error::quoted;
use crate::number::counted;
use crate::number::rounded_up;
use crate::settings::{Dangling, Scale};

pub struct Findings {
    /// On the scale of 1.
    pub(super) bound: f64,
    /// The names with the largest residuals.
    pub(super) worst: Vec<(Vec<u8>, f64)>,
    /// The nodes that the rank file lacks.
    pub(super) missing: NodeList,
    /// The names in the rank file that are not nodes.
    pub(super) unknown: NodeList,
    pub(super) given: Convention,
    /// A convention that explains the ranks better, with its bound.
    pub(super) other: Option<(Convention, f64)>,
    pub(super) tolerance: f64,
}

/// A count of nodes, with the quoted names of the first few.
pub(super) struct NodeList {
    count: usize,
    first_names: Vec<String>,
}

impl NodeList {
    pub fn of(index: &Index, mut nodes: impl Iterator<Item = usize>) -> Self {
        let first = nodes.by_ref().take(SHOWN);
        let first_names: Vec<String> = first.map(|node| quoted(&index.name(node))).collect();
        Self {
            count: first_names.len() + nodes.count(),
            first_names,
        }
    }

    fn write(&self, f: &mut fmt::Formatter, what: &str) -> fmt::Result {
        if self.count == 0 {
            return Ok(());
        }
        let (count, names) = (
            counted(self.count as u64, "node"),
            self.first_names.join(", "),
        );
        let more = if self.count > SHOWN { ", ..." } else { "" };
        writeln!(f, "{count} {what}: {names}{more}")
    }
}

impl Findings {
    /// Whether the error is proven within the tolerance.
    pub fn passed(&self) -> bool {
        self.bound <= self.tolerance
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (bound, tolerance) = (rounded_up(self.bound), self.tolerance);
        let verdict = if self.passed() { "within" } else { "above" };
        writeln!(
            f,
            "error bound {bound}: {verdict} the tolerance {tolerance:e}"
        )?;
        self.missing.write(f, "missing, counted as rank 0")?;
        self.unknown.write(f, "unknown to the graph")?;
        if self.passed() {
            return Ok(());
        }

        writeln!(
            f,
            "largest residuals (the rank after one more step, less the rank given):"
        )?;
        for (name, residual) in &self.worst {
            writeln!(f, "  {}\t{residual:+.2e}", quoted(name))?;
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
