//! Splits the rank of one node into what each link, the teleport and the dangling nodes give it.
//!
//! Every result is one power step from the solver's last candidate `x`, so the rank of a node `t` is
//!
//! ```text
//! sum over u of d x(u) M(t, u)  +  (1 - d) v(t)  +  d a(x) w(t)
//! ```
//!
//! in the notation of [`solver`](crate::solver). The contributions are these very terms, so they add up to the rank
//! after any number of rounds. They depend on `x` through factors that total at most `d`, so their errors add up to at
//! most `d |x - x*|`, which the result's error bound covers.

use anyhow::{Context, Result};

use crate::error::{bad_input, bad_option, quoted};
use crate::graph::node_names::Named;
use crate::memory::MemoryGraph;
use crate::settings::{Change, Goal, Settings};
use crate::solver::certificate::{Candidate, Certified, DanglingRanks, Proof};
use crate::solver::power::PowerStep;
use crate::solver::whole_graph::Observer;
use crate::spelling::Nearest;

/// The way in which some rank reaches a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Along the links from one node.
    Link,
    /// By teleporting, with the probability `1 - d`.
    Teleport,
    /// From the nodes without out-links.
    Dangling,
    /// In a lazy walk, the node keeps this part of its own rank, and nothing teleports.
    Kept,
}

impl Kind {
    /// The word in the column `kind`, such as `link`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Link => "link",
            Self::Teleport => "teleport",
            Self::Dangling => "dangling",
            Self::Kept => "kept",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// Only a link has a node that it comes from.
    pub from: Option<u32>,
    pub rank: f64,
    pub kind: Kind,
}

pub struct Explained {
    /// Largest first. Equal terms are ordered by name, with the links before the other kinds.
    pub terms: Vec<Term>,
    /// The rank of the node.
    pub rank: f64,
    pub proof: Proof,
}

/// The node that has `name` as its name, or else as its label.
pub fn find_node(graph: &MemoryGraph, name: &[u8]) -> Result<u32> {
    if let Some(node) = graph.names.find(name) {
        return Ok(node as u32);
    }
    let labelled = graph.labels.iter().filter(|&(_, label)| label == name);
    let mut nodes: Vec<usize> = labelled
        .filter_map(|(id, _)| graph.names.find(id))
        .collect();
    nodes.sort_unstable();
    nodes.dedup();
    let problem = format!("cannot explain {}", quoted(name));
    match nodes[..] {
        [node] => Ok(node as u32),
        [first, second, ..] => Err(bad_input!(
            "{problem}, which is the label of several nodes, such as {} and {}; give the id of one",
            quoted(&graph.names.get(first)),
            quoted(&graph.names.get(second))
        )),
        [] => {
            let nearest = Nearest::to(&String::from_utf8_lossy(name))
                .among(graph.labels.iter().map(|(_, label)| label))
                .among(graph.names.iter());
            let remedy = nearest.name().map_or("check its spelling".into(), |name| {
                format!("did you mean {}?", quoted(name.as_bytes()))
            });
            Err(bad_input!(
                "{problem}, which is not a node of the graph; {remedy}"
            ))
        }
    }
}

/// Solves the only query of `settings`, and explains the rank of `node`. `on_round` is as [`Observer::round`].
pub fn explain(
    graph: &MemoryGraph,
    settings: &Settings,
    starts: &[f64],
    node: u32,
    on_round: &mut dyn FnMut(u32, Change) -> Result<()>,
) -> Result<Explained> {
    if settings.stopping.goal == Goal::Rounds(0) {
        return Err(bad_option(|words| {
            format!(
                "after {} 0, no rank has moved that could be explained; give 1 or more",
                words.iterations
            )
        }));
    }
    let mut explainer = Explainer {
        graph,
        settings,
        node,
        in_links: graph.tiles.links_into(node)?,
        on_round,
        terms: Vec::new(),
        result: None,
    };
    graph.rank(settings, starts, &mut explainer)?;
    let (rank, proof) = explainer.result.context("the solver returned no ranks")?;
    let mut terms = explainer.terms;
    let by_name = |a: &Term, b: &Term| match (a.from, b.from) {
        (Some(a), Some(b)) => graph.names.compare(a as usize, b as usize),
        _ => b.from.is_some().cmp(&a.from.is_some()),
    };
    terms.sort_by(|a, b| b.rank.total_cmp(&a.rank).then_with(|| by_name(a, b)));
    Ok(Explained { terms, rank, proof })
}

struct Explainer<'a> {
    graph: &'a MemoryGraph,
    settings: &'a Settings,
    node: u32,
    /// The entries of the node's row of `M`.
    in_links: Vec<(u32, f64)>,
    on_round: &'a mut dyn FnMut(u32, Change) -> Result<()>,
    /// The terms of the step from the latest candidate.
    terms: Vec<Term>,
    result: Option<(f64, Proof)>,
}

impl Observer for Explainer<'_> {
    fn round(&mut self, round: u32, change: Change) -> Result<()> {
        (self.on_round)(round, change)
    }

    fn candidate(&mut self, candidate: &Candidate) {
        let (tiles, equation) = (&self.graph.tiles, &self.settings.equation);
        let (nodes, damping) = (tiles.counts.nodes, equation.damping);
        let slot_of = |node: u32| tiles.slots.of(node) as usize;
        let link = |&(from, share): &(u32, f64)| Term {
            from: Some(from),
            rank: damping * share * candidate.linking[slot_of(from)],
            kind: Kind::Link,
        };
        self.terms = self.in_links.iter().map(link).collect();

        // A step is linear in its inputs, so a step with only one of them gives that input's term.
        let name = self.graph.names.get(self.node as usize);
        let teleport_share = equation.queries[0].teleport(&name, nodes);
        let term = |kind, total, dangling_total, own_rank| Term {
            from: None,
            rank: PowerStep::new(equation, nodes, total, dangling_total).apply(
                0.0,
                own_rank,
                teleport_share,
            ),
            kind,
        };
        self.terms.push(match candidate.dangling {
            // A lazy walk takes textbook rounds, whose candidates have the rank of every node.
            DanglingRanks::Given(dangling) if equation.lazy => {
                let slot = slot_of(self.node);
                let own_rank = match slot.checked_sub(tiles.linking()) {
                    None => candidate.linking[slot],
                    Some(place) => dangling[place],
                };
                term(Kind::Kept, 0.0, 0.0, own_rank)
            }
            _ => term(Kind::Teleport, equation.scale.total(nodes), 0.0, 0.0),
        });
        let inflow = || tiles.flow_to_dangling(candidate.linking);
        let dangling_total = candidate.dangling_total(tiles, damping, inflow);
        self.terms
            .push(term(Kind::Dangling, 0.0, dangling_total, 0.0));
    }

    fn ranked(&mut self, _: usize, ranks: Certified) -> Result<()> {
        self.result = Some((ranks.ranks()[self.node as usize], ranks.proof()));
        Ok(())
    }
}
