//! Labels: text that a result shows beside a node's name.

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::names::NameList;
use super::node_names::Named;
use crate::error::{bad_input, quoted};

/// Names with their labels, as they were read. A name need not be the name of a node.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Labels {
    names: NameList,
    texts: NameList,
}

impl Labels {
    /// An empty label counts as no label.
    pub fn push(&mut self, name: &[u8], label: &[u8]) {
        if !label.is_empty() {
            self.names.push(name);
            self.texts.push(label);
        }
    }

    pub fn extend(&mut self, more: &Self) {
        more.iter().for_each(|(name, label)| self.push(name, label));
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.names.iter().zip(self.texts.iter())
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// The memory that the labels take, in bytes.
    pub fn size(&self) -> usize {
        self.names.size() + self.texts.size()
    }

    /// Gives each of `nodes`, which are in name order, its label.
    pub fn assign(&self, nodes: &impl Named) -> Result<NodeLabels<'_>> {
        let mut places = vec![NONE; if self.is_empty() { 0 } else { nodes.len() }];
        let find = |index| {
            nodes
                .find(self.names.get(index))
                .map_or(NONE, |node| node as u32)
        };
        let found: Vec<u32> = (0..self.names.len()).into_par_iter().map(find).collect();
        for (index, &node) in found.iter().enumerate().filter(|(_, node)| **node != NONE) {
            let (earlier, label) = (
                std::mem::replace(&mut places[node as usize], index as u32),
                self.texts.get(index),
            );
            if earlier != NONE && self.texts.get(earlier as usize) != label {
                return Err(bad_input!(
                    "the node {} has two labels, {} and {}; give each node one",
                    quoted(self.names.get(index)),
                    quoted(self.texts.get(earlier as usize)),
                    quoted(label)
                ));
            }
        }
        Ok(NodeLabels {
            texts: &self.texts,
            places,
        })
    }
}

const NONE: u32 = u32::MAX;

pub struct NodeLabels<'a> {
    texts: &'a NameList,
    places: Vec<u32>,
}

impl<'a> NodeLabels<'a> {
    /// The label of `node`, which is empty if the node has none.
    pub fn get(&self, node: usize) -> &'a [u8] {
        let place = self.places.get(node).filter(|&&place| place != NONE);
        place.map_or(&[], |&place| self.texts.get(place as usize))
    }
}
