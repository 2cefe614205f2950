//! A graph in the layout for a ranking from every node, and what is asked about it.

use std::ops::Range;

use anyhow::Result;

use super::footprint::Footprint;
use super::links::OutLinks;
use crate::free_memory::Budget;
use crate::graph::builder::EdgeList;
use crate::graph::csr::RowOrder;
use crate::graph::in_degrees::InDegrees;
use crate::graph::labels::Labels;
use crate::graph::links::LinkList;
use crate::graph::node_names::{Named, Names};
use crate::settings::{Dangling, Settings};

pub struct Rules {
    /// It must be below 1.
    pub damping: f64,
    pub dangling: Dangling,
    /// What the ranks of a query add up to.
    pub total: f64,
    /// The most entries of a list.
    pub top: usize,
    /// The nodes that a list may have.
    pub listed: Range<u32>,
    pub exclude_linked: bool,
    /// What each node's rank is divided by. It is empty unless ranks are wanted per degree.
    pub divisors: Vec<f64>,
    /// The largest error that an entry may have. Without it, the work depends on the ranks of each list.
    pub tolerance: Option<f64>,
}

pub struct Problem {
    pub links: OutLinks,
    /// The source of each query, in name order.
    pub sources: Vec<u32>,
    pub rules: Rules,
}

impl Problem {
    /// The sources are the nodes of the stated side for which `is_wanted` holds. Fails if the work would not fit in
    /// `budget`.
    pub fn new(
        links: LinkList,
        names: &Names,
        is_wanted: impl Fn(u32) -> bool,
        settings: &Settings,
        budget: Budget,
    ) -> Result<Self> {
        let (equation, selection, nodes) = (&settings.equation, settings.selection, names.len());
        let footprint = Footprint::of(nodes as u64, links.len() as u64, links.has_weights());
        footprint.ensure_room(budget, links.held_bytes())?;
        let sources = selection.sides.sources_among(names)?;
        let listed = selection.sides.listed_among(names)?;
        let mut degrees = selection.per_degree.then(|| InDegrees::new(nodes));
        let order = settings.row_order(RowOrder::Sorted);
        let links = OutLinks::build(links, nodes, order, degrees.as_mut())?;
        let divisors = degrees.map(|degrees| degrees.into_divisors(names));
        Ok(Self {
            links,
            sources: sources.filter(|&node| is_wanted(node)).collect(),
            rules: Rules {
                damping: equation.damping,
                dangling: equation.dangling,
                total: equation.scale.total(nodes as u64),
                top: selection.top.unwrap_or(nodes).clamp(1, nodes.max(1)),
                listed,
                exclude_linked: selection.exclude_linked,
                divisors: divisors.transpose()?.unwrap_or_default(),
                tolerance: settings.each.and_then(|each| each.tolerance),
            },
        })
    }
}

/// A [`Problem`] that was read from files, with what its result needs.
pub struct EachGraph {
    pub problem: Problem,
    pub names: Names,
    pub labels: Labels,
    /// How many names in the list of sources are no node, or a node of the wrong side.
    pub unknown_sources: u64,
}

impl EachGraph {
    /// If the user has listed the sources, they are the nodes that have a start value.
    pub fn new(edges: EdgeList, settings: &Settings, budget: Budget) -> Result<Self> {
        let has_list = settings.each.is_some_and(|each| each.has_list);
        let has_start = |node: u32| {
            edges
                .starts
                .get(node as usize)
                .is_some_and(|&start| start > 0.0)
        };
        let is_wanted = |node| !has_list || has_start(node);
        let problem = Problem::new(edges.links, &edges.names, is_wanted, settings, budget)?;
        let mut unknown_sources = 0;
        if has_list {
            let known = edges.starts.iter().filter(|&&start| start > 0.0).count();
            unknown_sources = edges.stray_starts + (known - problem.sources.len()) as u64;
        }
        Ok(Self {
            problem,
            names: edges.names,
            labels: edges.labels,
            unknown_sources,
        })
    }
}
