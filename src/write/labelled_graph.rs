//! What the result needs to know about a whole graph, besides its ranks.

use std::borrow::Cow;

use anyhow::Result;
use foldhash::HashMap;

use super::order::select;
use crate::graph::id_set::IdSet;
use crate::graph::in_degrees::InDegrees;
use crate::graph::labels::{Labels, NodeLabels};
use crate::graph::node_names::{Named, Names};
use crate::graph::tiles::Tiles;
use crate::settings::{Query, Selection, Source};

pub struct LabelledGraph<'a> {
    pub names: &'a Names,
    pub tiles: &'a Tiles,
    pub labels: NodeLabels<'a>,
    selection: Selection,
    /// What each node's rank is divided by. It is empty without `--per-degree`.
    divisors: Vec<f64>,
    /// The targets of each source's links. It is empty without `--exclude-linked`.
    targets: HashMap<u32, Vec<u32>>,
}

impl<'a> LabelledGraph<'a> {
    pub fn new(
        names: &'a Names,
        tiles: &'a Tiles,
        labels: &'a Labels,
        selection: Selection,
    ) -> Result<Self> {
        let mut divisors = Vec::new();
        if selection.per_degree {
            let mut degrees = InDegrees::new(names.len());
            tiles.visit_links(|[_, target], weight| degrees.add(target, weight))?;
            divisors = degrees.into_divisors(names)?;
        }
        Ok(Self {
            names,
            tiles,
            labels: labels.assign(names)?,
            selection,
            divisors,
            targets: HashMap::default(),
        })
    }

    /// This must be called before [`Self::select`] is called with any of `queries`. It may take a pass over the links.
    pub fn prepare_for(&mut self, queries: &[Query]) -> Result<()> {
        if !self.selection.exclude_linked {
            return Ok(());
        }
        let sources = queries.iter().flat_map(|query| &query.sources);
        let sources: IdSet = sources.filter_map(|source| self.node_of(source)).collect();
        self.targets.clear();
        self.tiles.visit_links(|[source, target], _| {
            if sources.contains(source) {
                self.targets.entry(source).or_default().push(target);
            }
        })
    }

    fn node_of(&self, source: &Source) -> Option<u32> {
        Some(self.names.find(source.name.as_bytes())? as u32)
    }

    /// Returns the nodes that the result lists and one more, best first, and the rank that it shows for each node.
    pub fn select<'r>(&self, query: &Query, ranks: &'r [f64]) -> (Vec<u32>, Cow<'r, [f64]>) {
        let divided = (ranks.iter().zip(&self.divisors)).map(|(rank, divisor)| rank / divisor);
        let ranks = match self.selection.per_degree {
            true => Cow::Owned(divided.collect()),
            false => Cow::Borrowed(ranks),
        };
        let mut linked = IdSet::default();
        if self.selection.exclude_linked {
            let targets_of = |source| self.targets.get(&self.node_of(source)?);
            linked = query
                .sources
                .iter()
                .filter_map(targets_of)
                .flatten()
                .copied()
                .collect();
        }
        let is_listed = |node: usize| {
            !linked.contains(node as u32)
                && self
                    .selection
                    .lists(query, || ranks[node], || self.names.get(node))
        };
        let top = self.selection.top_and_next();
        (select(self.names, &ranks, top, is_listed), ranks)
    }
}
