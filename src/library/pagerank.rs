//! The library's options, and the call that ranks a graph.

use std::borrow::Cow;

use super::error::NotConverged;
use super::graph::{is_amount, not_an_amount};
use super::{Cancel, Error, Explanation, Graph, Ranks};
use crate::error::{bad_input, quoted};
use crate::explain::{explain, find_node};
use crate::graph::node_names::Named;
use crate::number::{counted, rounded_up};
use crate::settings::{
    Change, DEFAULT_DAMPING, Dangling, Equation, Query, Scale, Selection, Settings, Source,
};
use crate::solver::certificate::{Certified, Proof};
use crate::solver::stopping::StopOptions;
use crate::solver::whole_graph::Observer;

/// The options of a ranking, with the defaults of the `pagerank` program.
///
/// ```text
/// rank = d * (links' share + dangling share) + (1 - d) * teleport
/// ```
///
/// Values are checked by [`Self::run`]. Of [`Self::tolerance`], [`Self::max_delta`] and
/// [`Self::iterations`], give at most one.
#[derive(Clone, Debug)]
#[must_use]
pub struct PageRank {
    damping: f64,
    dangling: Dangling,
    scale: Scale,
    lazy: bool,
    exclude_sources: bool,
    sources: Vec<(String, f64)>,
    initial: Option<Vec<(String, f64)>>,
    stop: StopOptions,
    cancel: Cancel,
}

impl Default for PageRank {
    fn default() -> Self {
        Self::new()
    }
}

impl PageRank {
    /// Ordinary PageRank at a damping of 0.85, to a proven error of 1e-6.
    pub fn new() -> Self {
        Self {
            damping: DEFAULT_DAMPING,
            dangling: Dangling::Teleport,
            scale: Scale::One,
            lazy: false,
            exclude_sources: false,
            sources: Vec::new(),
            initial: None,
            stop: StopOptions::default(),
            cancel: Cancel::default(),
        }
    }

    /// The chance `d` of following a link, from 0 to 1. A damping of 1 needs [`Self::iterations`].
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// Personalizes the ranking: the walk teleports to `node`, and to any further sources. A node may be named by its
    /// label.
    pub fn source(self, node: impl AsRef<str>) -> Self {
        self.weighted_source(node, 1.0)
    }

    /// Adds a source that gets teleports in proportion to `weight`.
    pub fn weighted_source(mut self, node: impl AsRef<str>, weight: f64) -> Self {
        self.sources.push((node.as_ref().into(), weight));
        self
    }

    /// Spreads the rank of nodes without out-links over all nodes, instead of teleporting it.
    pub fn dangling_uniform(mut self) -> Self {
        self.dangling = Dangling::Uniform;
        self
    }

    /// Lets the rank of nodes without out-links leak. Nothing is rescaled.
    pub fn dangling_drop(mut self) -> Self {
        self.dangling = Dangling::Drop;
        self
    }

    /// Makes the ranks total the number of nodes instead of 1.
    pub fn scale_n(mut self) -> Self {
        self.scale = Scale::N;
        self
    }

    /// Keeps the `1 - d` share on its node. Needs [`Self::iterations`] or [`Self::max_delta`].
    pub fn lazy(self) -> Self {
        Self { lazy: true, ..self }
    }

    /// Leaves the sources out of [`Ranks::top`] and [`Ranks::best`].
    pub fn exclude_sources(mut self) -> Self {
        self.exclude_sources = true;
        self
    }

    /// Start values, such as `earlier.top(usize::MAX)`. A node that is not listed starts at 0, and a
    /// name that is no node is left out, since the graph may have changed.
    pub fn initial(mut self, values: impl IntoIterator<Item = (impl AsRef<str>, f64)>) -> Self {
        self.initial = Some(owned(values));
        self
    }

    /// The summed absolute error to prove.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.stop.tolerance = Some(tolerance);
        self
    }

    /// Takes power steps, and stops after the first in which no node moved by `limit` or more.
    pub fn max_delta(mut self, limit: f64) -> Self {
        self.stop.max_delta = Some(limit);
        self
    }

    /// Takes exactly this many power steps, as a hand calculation does.
    ///
    /// ```
    /// # use pagerank_streaming::{Graph, PageRank};
    /// let graph = Graph::from_links([("a", "b"), ("b", "b")])?;
    /// let ranks = PageRank::new().damping(0.5).scale_n().iterations(1).run(&graph)?;
    /// assert_eq!(ranks.top(2).collect::<Vec<_>>(), [("b", 1.5), ("a", 0.5)]);
    /// # Ok::<(), pagerank_streaming::Error>(())
    /// ```
    pub fn iterations(mut self, rounds: u32) -> Self {
        self.stop.iterations = Some(rounds);
        self
    }

    /// Fails if this many rounds do not reach the goal. The default limit is twice the number of rounds that
    /// theory requires.
    pub fn max_iterations(mut self, rounds: u32) -> Self {
        self.stop.max_iterations = Some(rounds);
        self
    }

    /// Lets `cancel` end the run.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Self {
        self.cancel = cancel.clone();
        self
    }

    /// Ranks `graph`. Fails on a bad option or an unknown source, or if the goal is not reached.
    pub fn run(&self, graph: &Graph) -> Result<Ranks, Error> {
        let mut all = self
            .solve(graph, vec![self.sources.clone()])
            .map_err(Error)?;
        Ok(all.swap_remove(0))
    }

    /// Ranks once for each query, in shared passes over the links. A query is a list of sources with
    /// their weights, and takes the place of [`Self::source`].
    ///
    /// ```
    /// # use pagerank_streaming::{Graph, PageRank};
    /// let graph = Graph::from_links([("a", "b"), ("b", "a")])?;
    /// let all = PageRank::new().run_queries(&graph, [[("a", 1.0)], [("b", 1.0)]])?;
    /// assert!(all[0].get("a") > all[1].get("a"));
    /// # Ok::<(), pagerank_streaming::Error>(())
    /// ```
    pub fn run_queries(
        &self,
        graph: &Graph,
        queries: impl IntoIterator<Item = impl IntoIterator<Item = (impl AsRef<str>, f64)>>,
    ) -> Result<Vec<Ranks>, Error> {
        let queries: Vec<_> = queries.into_iter().map(owned).collect();
        if !self.sources.is_empty() || queries.iter().any(Vec::is_empty) {
            return Err(Error(bad_input!(
                "each query needs sources of its own; list them there, and not with `source`"
            )));
        }
        self.solve(graph, queries).map_err(Error)
    }

    /// Ranks `graph` as [`Self::run`] does, and splits the rank of `node` by where it comes from.
    ///
    /// ```
    /// # use pagerank_streaming::{Graph, Kind, PageRank};
    /// let graph = Graph::from_links([("a", "b"), ("b", "a")])?;
    /// let explanation = PageRank::new().explain(&graph, "b")?;
    /// let largest = explanation.contributions().next().unwrap();
    /// assert_eq!((largest.kind, largest.from.unwrap().name()), (Kind::Link, "a"));
    /// assert!((largest.rank - 0.85 * 0.5).abs() <= explanation.error_bound());
    /// # Ok::<(), pagerank_streaming::Error>(())
    /// ```
    pub fn explain(&self, graph: &Graph, node: &str) -> Result<Explanation, Error> {
        self.solve_explained(graph, node).map_err(Error)
    }

    fn solve_explained(&self, graph: &Graph, node: &str) -> anyhow::Result<Explanation> {
        let (settings, memory) = (
            &self.settings(graph, vec![self.sources.clone()])?,
            &graph.inner.memory,
        );
        let node = find_node(memory, graph.renamed(node).as_bytes())?;
        let mut rounds = 0;
        let explained = explain(
            memory,
            settings,
            &self.starts(graph)?,
            node,
            &mut |round, _| {
                rounds = round;
                self.cancel.check()
            },
        )?;
        ensure_converged(settings, rounds, explained.proof)?;
        Ok(Explanation {
            graph: graph.clone(),
            explained,
        })
    }

    fn solve(&self, graph: &Graph, queries: Vec<Vec<(String, f64)>>) -> anyhow::Result<Vec<Ranks>> {
        let settings = &self.settings(graph, queries)?;
        let mut collector = Collector {
            graph,
            settings,
            cancel: &self.cancel,
            rounds: 0,
            ranks: Vec::new(),
        };
        (graph.inner.memory).rank(settings, &self.starts(graph)?, &mut collector)?;
        Ok(collector.ranks)
    }

    fn settings(
        &self,
        graph: &Graph,
        queries: Vec<Vec<(String, f64)>>,
    ) -> anyhow::Result<Settings> {
        let equation = Equation {
            damping: Equation::checked_damping(self.damping)?,
            dangling: self.dangling,
            scale: self.scale,
            lazy: self.lazy,
            queries: queries
                .into_iter()
                .map(|sources| query(graph, sources))
                .collect::<anyhow::Result<_>>()?,
            stored_queries: None,
        };
        let settings = Settings {
            stopping: self.stop.resolve(&equation)?,
            equation,
            selection: Selection {
                exclude_sources: self.exclude_sources,
                ..Selection::default()
            },
            presentation: Default::default(),
            dedup: false,
            initial: self.initial.is_some(),
            each: None,
        };
        let memory = &graph.inner.memory;
        settings.for_graph(&memory.names, &memory.labels)
    }

    /// The start values that the caller gave, or else those that came with the graph.
    fn starts<'g>(&self, graph: &'g Graph) -> anyhow::Result<Cow<'g, [f64]>> {
        let Some(values) = &self.initial else {
            return Ok(Cow::Borrowed(&graph.inner.memory.starts));
        };
        let mut starts = vec![0.0_f64; graph.node_count()];
        for (name, value) in values {
            let value = amount("start value", name, *value)?;
            if let Some(node) = graph.node(name) {
                starts[node.index()] = starts[node.index()].max(value);
            }
        }
        Ok(starts.into())
    }
}

fn owned(values: impl IntoIterator<Item = (impl AsRef<str>, f64)>) -> Vec<(String, f64)> {
    let values = values.into_iter();
    values
        .map(|(node, value)| (node.as_ref().into(), value))
        .collect()
}

fn amount(what: &str, node: &str, value: f64) -> anyhow::Result<f64> {
    match is_amount(value) {
        true => Ok(value.abs()),
        false => Err(not_an_amount(
            &format!("the {what} of {}", quoted(node.as_bytes())),
            value,
        )),
    }
}

fn query(graph: &Graph, sources: Vec<(String, f64)>) -> anyhow::Result<Query> {
    let source = |(name, weight): (String, f64)| {
        Ok(Source {
            weight: amount("weight", &name, weight)?,
            name: graph.renamed(&name),
            origin: "`source`".into(),
        })
    };
    Query::new(
        None,
        sources
            .into_iter()
            .map(source)
            .collect::<anyhow::Result<_>>()?,
    )
}

fn ensure_converged(settings: &Settings, rounds: u32, proof: Proof) -> anyhow::Result<()> {
    if settings.stopping.is_met(rounds, &proof.change()) {
        return Ok(());
    }
    let message = format!(
        "did not converge in {} (error bound {}); raise `max_iterations`, or accept a larger error",
        counted(rounds.into(), "round"),
        proof.error_bound().map_or("none".into(), rounded_up)
    );
    Err(NotConverged(message).into())
}

struct Collector<'a> {
    graph: &'a Graph,
    settings: &'a Settings,
    cancel: &'a Cancel,
    rounds: u32,
    ranks: Vec<Ranks>,
}

impl Observer for Collector<'_> {
    fn round(&mut self, round: u32, _: Change) -> anyhow::Result<()> {
        self.rounds = round;
        self.cancel.check()
    }

    fn ranked(&mut self, query: usize, certified: Certified) -> anyhow::Result<()> {
        ensure_converged(self.settings, self.rounds, certified.proof())?;
        let (sources, names) = (
            &self.settings.equation.queries[query].sources,
            &self.graph.inner.memory.names,
        );
        let unlisted = sources
            .iter()
            .filter(|_| self.settings.selection.exclude_sources);
        let unlisted =
            unlisted.filter_map(|source| Some(names.find(source.name.as_bytes())? as u32));
        self.ranks.push(Ranks {
            unlisted: unlisted.collect(),
            graph: self.graph.clone(),
            certified,
        });
        Ok(())
    }
}
