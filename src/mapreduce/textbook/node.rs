//! A node as the mapper sees it, put together from its state lines.

use std::borrow::Cow;

use crate::error::quoted;
use crate::number::{parse_amount, push_floats};
use crate::simd::split;
use crate::state::escape::unescape;
use crate::state::{RANK_SEPARATOR, StateLine, parse_ranks, push_links, push_weights};

/// One value of this type is reused for node after node, so that its vectors are allocated only once.
#[derive(Default)]
pub struct Node<'a> {
    pub name: &'a [u8],
    /// One rank for each query.
    pub ranks: Vec<f64>,
    /// One weight for each link. Empty if the links have no weights.
    pub weights: Vec<f64>,
    /// The names of the targets, still escaped.
    targets: Vec<&'a [u8]>,
    /// The ranks of the line that is being added.
    line_ranks: Vec<f64>,
    /// The rank field of the node's line, if the record can copy it instead of formatting the ranks.
    rank_text: Option<&'a [u8]>,
    /// The links field of the node's line, if the record can copy it.
    target_text: Option<&'a [u8]>,
}

impl<'a> Node<'a> {
    /// Starts on the next node.
    pub fn reset(&mut self, name: &'a [u8]) {
        self.name = name;
        self.ranks.clear();
        self.targets.clear();
        self.weights.clear();
    }

    /// Merges a state line into the node: its links are added, and the largest rank wins. `query_count`
    /// is the number of ranks on earlier lines. The error says what is wrong with the line.
    #[inline]
    pub fn add_line(
        &mut self,
        line: &StateLine<'a>,
        query_count: Option<usize>,
    ) -> Result<(), String> {
        if !parse_ranks(line.rank, &mut self.line_ranks) {
            let (rank, name) = (quoted(line.rank), quoted(line.node));
            return Err(format!(
                "the rank {rank} of {name} is not a number of 0 or more"
            ));
        } else if query_count.is_some_and(|count| count != self.line_ranks.len()) {
            let rank = quoted(line.rank);
            return Err(format!(
                "{rank} does not have the same number of ranks as the earlier lines"
            ));
        }
        let is_first = self.ranks.is_empty();
        // A decimal comma is rewritten, because a user's own reducer may not accept it.
        self.rank_text = (is_first && !line.rank.contains(&b',')).then_some(line.rank);
        self.ranks.resize(self.line_ranks.len(), 0.0);
        for (rank, &new) in self.ranks.iter_mut().zip(&self.line_ranks) {
            *rank = rank.max(new);
        }
        self.add_links(line)
    }

    #[inline]
    fn add_links(&mut self, line: &StateLine<'a>) -> Result<(), String> {
        let earlier_links = self.targets.len();
        self.target_text = line.links.simple().filter(|_| earlier_links == 0);
        match self.target_text {
            Some(list) => split(list, b',', |name| {
                if !name.is_empty() {
                    self.targets.push(name);
                }
            }),
            None => self.targets.extend(line.links.names()),
        }
        if let Some(weights) = line.links.weights() {
            self.weights.resize(earlier_links, 1.0);
            for field in weights {
                let wrong = || format!("the weight {} is not a number of 0 or more", quoted(field));
                self.weights.push(parse_amount(field).ok_or_else(wrong)?);
            }
            if self.weights.len() != self.targets.len() {
                return Err(format!(
                    "{} does not have exactly one weight for each link",
                    quoted(line.node)
                ));
            }
        } else if !self.weights.is_empty() {
            self.weights.resize(self.targets.len(), 1.0);
        }
        Ok(())
    }

    pub fn change_ranks(&mut self, change: impl Fn(f64) -> f64) {
        self.ranks.iter_mut().for_each(|rank| *rank = change(*rank));
        self.rank_text = None;
    }

    pub fn link_count(&self) -> usize {
        self.targets.len()
    }

    /// Whether the node has no links, or only links of weight 0.
    pub fn is_dangling(&self) -> bool {
        match self.weights[..] {
            [] => self.targets.is_empty(),
            _ => self.weights.iter().all(|&weight| weight == 0.0),
        }
    }

    /// The names of the nodes that this node links to.
    #[inline]
    pub fn targets(&self) -> impl Iterator<Item = Cow<'a, [u8]>> {
        self.targets.iter().map(|&name| match self.target_text {
            Some(_) => Cow::Borrowed(name),
            None => unescape(name),
        })
    }

    pub fn push_ranks(&self, out: &mut Vec<u8>) {
        match self.rank_text {
            Some(text) => out.extend_from_slice(text),
            None => push_floats(out, self.ranks.iter().copied(), RANK_SEPARATOR),
        }
    }

    pub fn push_links(&self, out: &mut Vec<u8>) {
        match self.target_text {
            Some(text) => out.extend_from_slice(text),
            None => push_links(out, self.targets(), &[]),
        }
        push_weights(out, &self.weights);
    }
}
