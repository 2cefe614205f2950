//! The linear system `y = b + d M y` of one query within one block, and its right-hand side `b`.

use std::ops::Range;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::graph::id_set::IdSet;
use crate::graph::node_names::Named;
use crate::graph::sum::sum;
use crate::graph::tiles::Slots;
use crate::settings::Query;
use crate::spelling::Nearest;

/// The linear system of one query.
pub struct System {
    pub b: RightHandSide,
    /// Before a method runs, these are start values on any scale, or empty. Afterwards they are its solution, on the
    /// scale of `b`. No value is negative.
    pub values: Vec<f64>,
}

impl System {
    /// Takes the start values, or a copy of `b` if there are none. Also returns the largest of them, since dividing by
    /// it keeps every sum from overflowing.
    pub fn take_start(&mut self, nodes: usize) -> (Vec<f64>, f64) {
        let mut start = std::mem::take(&mut self.values);
        if self.b.total(nodes) == 0.0 || start.iter().all(|&value| value == 0.0) {
            start = self.b.dense(nodes);
        }
        let values = start.par_iter().copied();
        let largest = values.reduce(|| f64::MIN_POSITIVE, f64::max);
        (start, largest)
    }
}

/// The teleport vector, as a constant plus a sparse vector, and any inflow from other blocks. No entry
/// is negative.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct RightHandSide {
    pub everywhere: f64,
    /// Further amounts for single nodes, in node order.
    pub at: Vec<(u32, f64)>,
    /// Empty, or an amount for each node.
    pub inflow: Vec<f64>,
}

impl RightHandSide {
    /// The uniform teleport vector. It is 1 at every node, so it does not depend on the number of nodes.
    pub const UNIFORM: Self = Self {
        everywhere: 1.0,
        at: Vec::new(),
        inflow: Vec::new(),
    };

    /// The teleport vector of `query` over the nodes `names`. Fails if a source that the block `owns` is not a node.
    pub fn teleport(
        query: &Query,
        names: &impl Named,
        owns: impl Fn(&[u8]) -> bool,
    ) -> Result<Self> {
        if query.sources.is_empty() {
            return Ok(Self::UNIFORM);
        }
        let mut at = Vec::new();
        for source in query
            .sources
            .iter()
            .filter(|source| owns(source.name.as_bytes()))
        {
            match names.find(source.name.as_bytes()) {
                Some(node) => at.push((node as u32, source.weight)),
                None => return Err(source.unknown(Nearest::to(&source.name).among(names.iter()))),
            }
        }
        at.sort_unstable_by_key(|&(node, _)| node);
        Ok(Self {
            at,
            ..Self::default()
        })
    }

    pub fn total(&self, nodes: usize) -> f64 {
        let at = self.at.iter().map(|(_, amount)| amount);
        self.everywhere * nodes as f64 + sum(at.chain(&self.inflow).copied())
    }

    pub fn dense(&self, nodes: usize) -> Vec<f64> {
        let mut dense = vec![0.0; nodes];
        self.add_to(&mut dense, 0, 1.0);
        dense
    }

    /// Adds `factor` times the entries from node `first` on to `part`.
    #[inline(always)]
    pub fn add_to(&self, part: &mut [f64], first: usize, factor: f64) {
        if self.everywhere > 0.0 {
            let amount = factor * self.everywhere;
            part.iter_mut().for_each(|sum| *sum += amount);
        }
        for &(node, amount) in self.within(first..first + part.len()) {
            part[node as usize - first] += factor * amount;
        }
        let inflow = self.inflow.get(first..).unwrap_or_default();
        (part.iter_mut().zip(inflow)).for_each(|(sum, amount)| *sum += factor * amount);
    }

    /// Whether any entry at `nodes` may be positive.
    pub fn reaches(&self, nodes: Range<usize>) -> bool {
        self.everywhere > 0.0 || !self.inflow.is_empty() || !self.within(nodes).is_empty()
    }

    fn within(&self, nodes: Range<usize>) -> &[(u32, f64)] {
        let before = |bound| (self.at).partition_point(|&(node, _)| (node as usize) < bound);
        &self.at[before(nodes.start)..before(nodes.end)]
    }

    /// The same teleport vector, for the nodes in the order of their `slots`.
    pub fn by_slot(mut self, slots: &Slots) -> Self {
        self.at
            .iter_mut()
            .for_each(|(node, _)| *node = slots.of(*node));
        self.at.sort_unstable_by_key(|&(slot, _)| slot);
        self
    }

    /// The part of a teleport vector that lies at `nodes`. The nodes keep their numbers.
    pub fn part(&self, nodes: Range<usize>) -> Self {
        Self {
            at: self.within(nodes).to_vec(),
            everywhere: self.everywhere,
            inflow: Vec::new(),
        }
    }

    /// Splits a teleport vector over `nodes` nodes into its part at `members`, and the total of the rest.
    pub fn restrict(&self, members: &IdSet, nodes: usize) -> (Self, f64) {
        let (inside, outside): (Vec<_>, Vec<_>) = self
            .at
            .iter()
            .partition(|&&(node, _)| members.contains(node));
        let part = |at| Self {
            at,
            everywhere: self.everywhere,
            inflow: Vec::new(),
        };
        let places = members.places();
        let inside = inside
            .into_iter()
            .map(|(node, amount)| (places.of(node), amount));
        (
            part(inside.collect()),
            part(outside).total(nodes - members.len()),
        )
    }
}
