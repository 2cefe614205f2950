//! Gives the links back as the input had them, for work that needs another layout or a figure that the tiles lack.

use anyhow::Result;

use super::Tiles;

impl Tiles {
    pub fn has_weights(&self) -> bool {
        self.has_weights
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
