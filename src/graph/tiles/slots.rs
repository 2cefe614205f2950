//! Converts between nodes, which are in name order, and slots, in which the linking nodes come first.
//! Both kinds of node keep their name order, so the pages of a site stay together.

use std::hint::select_unpredictable;

use crate::graph::id_set::{IdSet, Places};

pub struct Slots {
    places: Places,
    linking: u32,
}

impl Slots {
    pub fn new(linking: &IdSet) -> Self {
        Self {
            places: linking.places(),
            linking: linking.len() as u32,
        }
    }

    pub fn linking(&self) -> usize {
        self.linking as usize
    }

    pub fn of(&self, node: u32) -> u32 {
        self.with_dangling_from(self.linking, node)
    }

    /// The slot that `node` would have if the dangling nodes began at `first_dangling`.
    #[inline(always)]
    pub(super) fn with_dangling_from(&self, first_dangling: u32, node: u32) -> u32 {
        let place = self.places.of(node);
        select_unpredictable(
            self.places.contains(node),
            place,
            first_dangling + node - place,
        )
    }

    /// The values of the linking nodes, from a value for each node or for none.
    pub fn linking_part(&self, by_node: &[f64]) -> Vec<f64> {
        let mut part = Vec::with_capacity(self.linking().min(by_node.len()));
        let linking = (0..)
            .zip(by_node)
            .filter(|&(node, _)| self.places.contains(node));
        part.extend(linking.map(|(_, &value)| value));
        part
    }

    /// Reorders a value for each node into one for each slot.
    pub fn by_slot(&self, by_node: &[f64]) -> Vec<f64> {
        let mut by_slot = vec![0.0; by_node.len()];
        (0..)
            .zip(by_node)
            .for_each(|(node, &value)| by_slot[self.of(node) as usize] = value);
        by_slot
    }

    /// Reorders a value for each slot into one for each node. Only the linking nodes' values are copied.
    pub fn by_node(&self, mut values: Vec<f64>) -> Vec<f64> {
        if self.linking() == values.len() {
            return values;
        }
        // The loop reads a value of each kind for every node, also after the last of that kind.
        let linking = [&values[..self.linking()], &[0.0]].concat();
        let (mut next_linking, last) = (0, values.len() - 1);
        // A dangling node's slot is never before its node, so no value is overwritten before it has moved.
        for node in 0..values.len() {
            let is_linking = self.places.contains(node as u32);
            let dangling = values[last.min(self.linking() + node - next_linking)];
            values[node] = select_unpredictable(is_linking, linking[next_linking], dangling);
            next_linking += usize::from(is_linking);
        }
        values
    }
}
