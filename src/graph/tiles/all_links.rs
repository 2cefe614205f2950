//! Gives the links back as the input had them, for work that needs another layout or a figure that the tiles lack.

use std::collections::BTreeMap;

use anyhow::Result;

use super::degrees::divisor;
use super::{TILE_NODES, Tiles};
use crate::graph::id_set::IdSet;
use crate::graph::sum::Sum;

impl Tiles {
    pub fn has_weights(&self) -> bool {
        self.has_weights
    }

    /// The nodes that link to `node`, in order. Each comes with the share of its out-weight that leads there.
    pub fn links_into(&self, node: u32) -> Result<Vec<(u32, f64)>> {
        let slot = self.slots.of(node) as usize;
        let strip = &self.strips[self.strips.partition_point(|strip| strip.first <= slot) - 1];
        let mut weights = BTreeMap::<usize, Sum>::new();
        strip.visit(0..self.linking(), |source, target, weight| {
            if strip.first + target == slot {
                *weights.entry(source).or_default() += weight;
            }
        })?;
        let share = |(&source, weight): (&usize, &Sum)| {
            weight.value() / divisor(self.degrees[source / TILE_NODES].all[source % TILE_NODES])
        };
        // The linking nodes have the same order as their slots.
        let slots: IdSet = weights.keys().map(|&source| source as u32).collect();
        let sources = (0..self.len() as u32).filter(|&node| slots.contains(self.slots.of(node)));
        Ok(sources.zip(weights.iter().map(share)).collect())
    }

    /// Calls `each` with the source node, the target node and the weight of every link. Unless the plan had
    /// `keeps_weights`, a weight is relative to the largest out-weight of its source.
    pub fn visit_links(&self, mut each: impl FnMut([u32; 2], f64)) -> Result<()> {
        let mut nodes = vec![0; self.len()];
        (0..self.len() as u32).for_each(|node| nodes[self.slots.of(node) as usize] = node);
        self.strips.iter().try_for_each(|strip| {
            strip.visit(0..self.linking(), |source, target, weight| {
                let largest = self.largest_weights.get(source).unwrap_or(&1.0);
                each(
                    [nodes[source], nodes[strip.first + target]],
                    weight * largest,
                );
            })
        })
    }
}
