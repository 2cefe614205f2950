//! The parameters of the PageRank equation. `solver/mod.rs` states and solves it.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::StoredQueries;
use crate::error::{bad_input, bad_option, quoted};
use crate::graph::sum::{normalize, sum};
use crate::spelling::Nearest;

pub const DEFAULT_DAMPING: f64 = 0.85;

/// Where the rank of a node without out-links goes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Dangling {
    Teleport,
    Uniform,
    Drop,
}

/// What the ranks add up to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scale {
    One,
    N,
}

impl Scale {
    pub fn total(self, nodes: u64) -> f64 {
        match self {
            Self::One => 1.0,
            Self::N => nodes as f64,
        }
    }
}

/// A node that a personalized ranking teleports to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    pub weight: f64,
    /// Where the user named it: an option, or a file and line.
    pub origin: String,
}

impl Source {
    /// The error for a source that is not a node of the graph.
    pub fn unknown(&self, nearest: Nearest) -> anyhow::Error {
        let (origin, name) = (&self.origin, quoted(self.name.as_bytes()));
        let problem = format!("{origin}: the source {name} is not a node of the graph");
        match nearest.name() {
            Some(name) => bad_input!("{problem}; did you mean {}?", quoted(name.as_bytes())),
            None => bad_option(move |words| {
                format!("{problem}; check its spelling, or {}", words.add_a_node)
            }),
        }
    }
}

/// One ranking, given by its teleport vector.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Query {
    /// The name of the query. Only `--queries` gives one.
    pub label: Option<String>,
    /// The distinct sources in name order, with weights that total 1. The list is empty for the uniform teleport
    /// vector.
    pub sources: Vec<Source>,
}

impl Query {
    /// Merges repeated sources and scales the weights.
    pub fn new(label: Option<String>, mut sources: Vec<Source>) -> Result<Self> {
        let mut weights: Vec<f64> = sources.iter().map(|source| source.weight).collect();
        if let Some(first) = sources.first().filter(|_| !normalize(&mut weights)) {
            return Err(bad_input!(
                "{}: the weight of {} and of every other source is zero; give one a positive weight",
                first.origin,
                quoted(first.name.as_bytes())
            ));
        }
        sources
            .iter_mut()
            .zip(weights)
            .for_each(|(source, weight)| source.weight = weight);
        sources.sort_by(|a, b| a.name.cmp(&b.name));
        let merge = |same: &[Source]| Source {
            weight: sum(same.iter().map(|source| source.weight)),
            ..same[0].clone()
        };
        let sources = sources
            .chunk_by(|a, b| a.name == b.name)
            .map(merge)
            .collect();
        Ok(Self { label, sources })
    }

    pub fn source(&self, name: &[u8]) -> Option<&Source> {
        let found = (self.sources).binary_search_by(|source| source.name.as_bytes().cmp(name));
        found.ok().map(|index| &self.sources[index])
    }

    /// The share of the teleport vector that the node `name` gets, in a graph of `nodes`.
    pub fn teleport(&self, name: &[u8], nodes: u64) -> f64 {
        match self.source(name) {
            Some(source) => source.weight,
            None if self.sources.is_empty() => 1.0 / nodes as f64,
            None => 0.0,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Equation {
    pub damping: f64,
    pub dangling: Dangling,
    pub scale: Scale,
    pub lazy: bool,
    /// There is at least one query. If the queries are stored, these are only the first few.
    pub queries: Vec<Query>,
    /// All queries, if there are too many to hold. Only a process that has the whole graph can solve those.
    #[serde(skip)]
    pub stored_queries: Option<StoredQueries>,
}

impl Equation {
    /// Returns `damping` if it is a probability.
    pub fn checked_damping(damping: f64) -> Result<f64> {
        match (0.0..=1.0).contains(&damping) {
            // Adding zero turns -0 into 0.
            true => Ok(damping + 0.0),
            false => Err(bad_option(move |words| {
                let option = words.damping;
                format!("{option} {damping} is not from 0 to 1; the usual value is 0.85")
            })),
        }
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.queries.iter().flat_map(|query| &query.sources)
    }

    /// Whether the queries need the uniform solution: that of the linear system in which every node is a source.
    pub fn needs_uniform_solution(&self) -> bool {
        self.dangling == Dangling::Uniform && self.sources().next().is_some()
    }

    /// How many linear systems the solver needs: one for each query, and any uniform one.
    pub fn system_count(&self) -> usize {
        self.queries.len() + usize::from(self.needs_uniform_solution())
    }

    /// Whether a step shrinks every error, so that a bound exists.
    pub fn contracts(&self) -> bool {
        self.damping < 1.0 && !self.lazy
    }
}
