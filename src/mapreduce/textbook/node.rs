//! One node's state, put together from its lines.

use std::borrow::Cow;

use crate::error::quoted;
use crate::number::{parse_amount, push_floats};
use crate::simd::split;
use crate::state::escape::unescape;
use crate::state::{RANK_SEPARATOR, StateLine, parse_ranks, push_links, push_weights};

/// The buffers serve one node after another.
#[derive(Default)]
pub struct Node<'a> {
    /// One for each query.
    pub ranks: Vec<f64>,
    /// Empty, or one for each target.
    pub weights: Vec<f64>,
    targets: Vec<&'a [u8]>,
    line_ranks: Vec<f64>,
    /// The ranks and the targets as they stood in the line, where copying spares writing them anew.
    rank_text: Option<&'a [u8]>,
    target_text: Option<&'a [u8]>,
}

impl<'a> Node<'a> {
    pub fn clear(&mut self) {
        self.ranks.clear();
        self.targets.clear();
        self.weights.clear();
    }

    /// Merges a line in: its links add up, and the largest rank wins. `width` is the number of ranks
    /// on earlier lines. The error says what is wrong with the line.
    #[inline]
    pub fn add(&mut self, line: &StateLine<'a>, width: Option<usize>) -> Result<(), String> {
        if !parse_ranks(line.rank, &mut self.line_ranks) {
            let (rank, name) = (quoted(line.rank), quoted(line.node));
            return Err(format!(
                "the rank {rank} of {name} is not a number of 0 or more"
            ));
        } else if width.is_some_and(|width| width != self.line_ranks.len()) {
            let rank = quoted(line.rank);
            return Err(format!("{rank} has not as many ranks as earlier lines"));
        }
        let is_first = self.ranks.is_empty();
        // Other reducers read no decimal comma.
        self.rank_text = (is_first && !line.rank.contains(&b',')).then_some(line.rank);
        self.ranks.resize(self.line_ranks.len(), 0.0);
        for (rank, &new) in self.ranks.iter_mut().zip(&self.line_ranks) {
            *rank = rank.max(new);
        }
        self.add_links(line)
    }

    #[inline]
    fn add_links(&mut self, line: &StateLine<'a>) -> Result<(), String> {
        let before = self.targets.len();
        self.target_text = line.links.simple().filter(|_| before == 0);
        match self.target_text {
            Some(list) => split(list, b',', |name| {
                if !name.is_empty() {
                    self.targets.push(name);
                }
            }),
            None => self.targets.extend(line.links.names()),
        }
        if let Some(weights) = line.links.weights() {
            self.weights.resize(before, 1.0);
            for field in weights {
                let wrong = || format!("the weight {} is not a number of 0 or more", quoted(field));
                self.weights.push(parse_amount(field).ok_or_else(wrong)?);
            }
            if self.weights.len() != self.targets.len() {
                return Err(format!(
                    "{} has not one weight for each link",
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

    pub fn degree(&self) -> usize {
        self.targets.len()
    }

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
