//! State lines hold the graph and its ranks between textbook rounds. A line is either
//! `node TAB rank TAB n1,n2 [TAB WEIGHTS|w1,w2]`, or `node rank n1 n2 ...`.
//!
//! The form is recognised line by line, so it does not matter where Hadoop splits a file.

pub mod escape;

use crate::number::{parse_amount, parse_dotted, push_floats};
use escape::push_escaped;

const WEIGHTS_FIELD: &[u8] = b"\tWEIGHTS|";

/// Separates the ranks of a node when a run has several queries.
pub const RANK_SEPARATOR: u8 = b';';

/// The fields of a state line, still escaped.
pub struct StateLine<'a> {
    pub node: &'a [u8],
    /// Empty if the line has only a name.
    pub rank: &'a [u8],
    pub links: LinkField<'a>,
}

impl<'a> StateLine<'a> {
    /// Splits a line into its fields. Returns `None` if the line is blank or a `#` comment.
    pub fn split(line: &'a [u8]) -> Option<Self> {
        let line = line.trim_ascii();
        if matches!(line, [] | [b'#', ..]) {
            return None;
        }
        let node_end = memchr::memchr(b'\t', line).or_else(|| memchr::memchr(b' ', line));
        let (node, rest) = line.split_at(node_end.unwrap_or(line.len()));
        let rest = rest.trim_ascii_start();
        let (rank, rest) = rest.split_at(memchr::memchr2(b'\t', b' ', rest).unwrap_or(rest.len()));
        let mut links = LinkField::new(rest);
        links.spaced = rest.iter().find(|&&byte| byte != b' ') != Some(&b'\t');
        Some(Self {
            node: node.trim_ascii_end(),
            rank,
            links,
        })
    }
}

/// A node's out-links, still escaped.
#[derive(Clone, Copy)]
pub struct LinkField<'a> {
    names: &'a [u8],
    weights: Option<&'a [u8]>,
    /// Whether spaces separate the names. Commas and tabs always do.
    pub spaced: bool,
}

impl<'a> LinkField<'a> {
    pub fn new(field: &'a [u8]) -> Self {
        let last_field = memchr::memrchr(b'\t', field).unwrap_or(0);
        let weights = field[last_field..].strip_prefix(WEIGHTS_FIELD);
        Self {
            names: weights.map_or(field, |_| &field[..last_field]),
            weights,
            spaced: false,
        }
    }

    /// Returns the text of the list if it has only plain names and commas, and can be copied unchanged.
    #[inline]
    pub fn simple(self) -> Option<&'a [u8]> {
        let list = self.names.strip_prefix(b"\t").unwrap_or(self.names);
        let needs_rewriting = |&byte: &u8| (byte <= b'#') | (byte == b'\\');
        (!list
            .iter()
            .fold(false, |found, byte| found | needs_rewriting(byte)))
        .then_some(list)
    }

    #[inline]
    pub fn names(self) -> impl Iterator<Item = &'a [u8]> {
        let mut rest = self.names;
        let space = if self.spaced { b' ' } else { b',' };
        std::iter::from_fn(move || {
            while !rest.is_empty() {
                let mut end = 0;
                while let Some(&byte) = rest.get(end) {
                    if byte == b',' || byte == b'\t' || byte == space {
                        break;
                    }
                    let escape = byte == b'\\' && matches!(rest.get(end + 1), Some(b'\\' | b','));
                    end += 1 + usize::from(escape);
                }
                let name = rest[..end].trim_ascii();
                rest = rest.get(end + 1..).unwrap_or_default();
                if !name.is_empty() {
                    return Some(name);
                }
            }
            None
        })
    }

    /// The weights, if the line has any. A well-formed line has one for each name.
    pub fn weights(self) -> Option<impl Iterator<Item = &'a [u8]>> {
        self.weights.map(|field| field.split(|&byte| byte == b','))
    }
}

/// Appends the links field of a state line. `weights` is empty or has one for each name.
pub fn push_links(out: &mut Vec<u8>, names: impl Iterator<Item: AsRef<[u8]>>, weights: &[f64]) {
    for (index, name) in names.enumerate() {
        if index > 0 {
            out.push(b',');
        }
        push_escaped(out, name.as_ref());
    }
    push_weights(out, weights);
}

/// Appends the weights field, if there are weights.
pub fn push_weights(out: &mut Vec<u8>, weights: &[f64]) {
    if !weights.is_empty() {
        out.extend_from_slice(WEIGHTS_FIELD);
        push_floats(out, weights.iter().copied(), b',');
    }
}

/// Reads a rank field into `ranks`: one rank, or one for each query. Returns false if the
/// field holds anything else.
#[inline]
pub fn parse_ranks(field: &[u8], ranks: &mut Vec<f64>) -> bool {
    ranks.clear();
    if let Some(only) = parse_dotted(field) {
        ranks.push(only);
        return true;
    }
    let mut values = field
        .split(|&byte| byte == RANK_SEPARATOR)
        .map(parse_amount);
    values.all(|value| value.map(|value| ranks.push(value)).is_some())
}

/// Appends the first two fields of a state line, and the tab before its links.
#[inline]
pub fn push_node(out: &mut Vec<u8>, name: &[u8], ranks: impl IntoIterator<Item = f64>) {
    push_escaped(out, name);
    out.push(b'\t');
    push_floats(out, ranks, RANK_SEPARATOR);
    out.push(b'\t');
}
