//! The verifier's own numbering of the nodes, in the order in which their names first occur.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use crate::graph::batch::{Batch, FIRST_TEXT_ID};
use crate::graph::names::{NameList, short_number};
use crate::state::escape::push_shown;

/// The table of numbers may have this many entries for each node, and at least [`LEAST_TABLE_LEN`].
const TABLE_ENTRIES_PER_NODE: usize = 8;
const LEAST_TABLE_LEN: usize = 1 << 20;
const NO_NODE: u32 = u32::MAX;

#[derive(Default)]
pub struct Index {
    /// The node of each small number. The table grows with the graph, and then takes over from `numbers`.
    table: Vec<u32>,
    numbers: HashMap<u32, u32, RandomState>,
    /// Other names are escaped as in a result.
    texts: HashMap<Box<[u8]>, u32, RandomState>,
    /// For each node, its number or else [`FIRST_TEXT_ID`] plus its place in `text_list`.
    ids: Vec<u32>,
    text_list: NameList,
    escaped: Vec<u8>,
}

impl Index {
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn name(&self, node: usize) -> Vec<u8> {
        match self.ids[node].checked_sub(FIRST_TEXT_ID) {
            Some(place) => self.text_list.get(place as usize).to_vec(),
            None => self.ids[node].to_string().into_bytes(),
        }
    }

    /// The node of an id of `batch`. A name that has not occurred before becomes the next node.
    #[inline]
    pub fn node(&mut self, batch: &Batch, id: u32) -> u32 {
        match self.table.get(id as usize) {
            Some(&node) if node != NO_NODE => node,
            _ => match id.checked_sub(FIRST_TEXT_ID) {
                Some(place) => self.node_of_name(batch.names.get(place as usize)),
                None => self.node_of_number(id),
            },
        }
    }

    /// As [`Self::node`], for a name.
    pub fn node_of_name(&mut self, name: &[u8]) -> u32 {
        if let Some(number) = short_number(name) {
            return self.node_of_number(number);
        }
        self.escaped.clear();
        push_shown(&mut self.escaped, name);
        if let Some(&node) = self.texts.get(&self.escaped[..]) {
            return node;
        }
        let node = self.len() as u32;
        self.ids.push(FIRST_TEXT_ID + self.text_list.len() as u32);
        self.text_list.push(&self.escaped);
        self.texts.insert(self.escaped[..].into(), node);
        node
    }

    fn node_of_number(&mut self, number: u32) -> u32 {
        let most_entries = (TABLE_ENTRIES_PER_NODE * self.len()).max(LEAST_TABLE_LEN);
        let wanted_entries = (number as usize + 1)
            .next_power_of_two()
            .min(FIRST_TEXT_ID as usize);
        if (self.table.len() + 1..=most_entries).contains(&wanted_entries) {
            self.table.resize(wanted_entries, NO_NODE);
            let moved = self
                .numbers
                .extract_if(|&number, _| (number as usize) < wanted_entries);
            moved.for_each(|(number, node)| self.table[number as usize] = node);
            self.numbers.shrink_to_fit();
        }
        let node = match self.table.get_mut(number as usize) {
            Some(node) => node,
            None => self.numbers.entry(number).or_insert(NO_NODE),
        };
        if *node == NO_NODE {
            *node = self.ids.len() as u32;
            self.ids.push(number);
        }
        *node
    }
}
