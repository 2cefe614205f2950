//! The first links of a file as the parser reads them, and the signs that they are not a graph's.

use anyhow::Result;
use foldhash::HashSet;

use super::words::{Kind, is_number, is_unbalanced};
use super::{Place, Sample};
use crate::error::bad_input;
use crate::read::layout::Layout;
use crate::read::parse::profile_of_text;
use crate::read::profile::Profile;
use crate::read::spelling::{NULL_MARK, is_null_word, whole_float};
use crate::read::syntax::contains;

/// What may be left of a separator, a weight or a wrapping in a name.
const LEFTOVERS: &[u8] = b":;,|=#\t\x01\x02\x03()[]{}<>'\"";

impl Profile {
    pub fn of(sample: &Sample, layout: &Layout, body: Place) -> Self {
        profile_of_text(sample.file, layout, &sample.text[body.offset..])
    }

    pub(super) fn kind(&self) -> Option<Kind> {
        Kind::of_all(self.names())
    }

    /// A name that stands for a null.
    pub(super) fn stray_null(&self) -> Option<String> {
        let (nulls, names): (Vec<&[u8]>, Vec<_>) = self
            .names()
            .into_iter()
            .partition(|name| is_null_word(name));
        let among_numbers = names.iter().all(|name| is_number(name));
        let null = nulls
            .into_iter()
            .filter(|null| among_numbers || *null == NULL_MARK)
            .min();
        null.map(|null| String::from_utf8_lossy(null).into())
    }

    /// What is wrong with these names, if they look like the debris of a wrong reading.
    pub(super) fn flaw(&self) -> Option<&'static str> {
        let is_debris = |name: &Vec<u8>| {
            is_unbalanced(name)
                || name == b"{}"
                || name.starts_with(b"{'")
                || contains(name, " object at 0x")
        };
        let broken = self.links.iter().filter(|link| link.iter().any(is_debris));
        let ends = [0, 1].map(|end| self.end(end));
        let most = |count: usize, all: usize| count > 1 && 2 * count >= all;
        let hides_link = |end: usize| {
            let others: HashSet<_> = ends[1 - end]
                .iter()
                .map(|name| loosely(only_piece(name)))
                .collect();
            let holds_other = |name: &&&[u8]| {
                pieces(name)
                    .chain([**name])
                    .any(|piece| others.contains(&loosely(piece)))
            };
            let [first, second] = [0, 1].map(|at| -> HashSet<_> {
                ends[end]
                    .iter()
                    .filter_map(|name| pieces(name).nth(at))
                    .collect()
            });
            most(
                ends[end].iter().filter(holds_other).count(),
                ends[end].len(),
            ) || most(first.intersection(&second).count(), first.len())
        };
        if 2 * broken.count() > self.links.len() {
            Some(
                "starts links whose names have unbalanced brackets or other remains of printed values",
            )
        } else {
            (ends[0].is_disjoint(&ends[1]) && (hides_link(0) || hides_link(1)))
                .then_some("starts links in which no target is a source, though they would meet if names were cut or spelled otherwise")
        }
    }

    /// Why this file does not belong beside `graph`, if it does not.
    fn strangeness(&self, graph: &Self) -> Option<&'static str> {
        let ([nodes, values], known) = ([0, 1].map(|end| self.end(end)), graph.names());
        let has_kind =
            |names: &HashSet<&[u8]>, kind| names.iter().any(|name| Kind::of(name) == kind);
        if graph.kind() == Some(Kind::Whole)
            && self.names().iter().all(|name| whole_float(name).is_some())
        {
            return Some("spells whole numbers as floats");
        } else if !values.is_disjoint(&known) {
            return None;
        }
        let is_function = nodes.len() == self.links.len() && values.is_disjoint(&nodes);
        let is_graph =
            graph.end(0).len() < graph.links.len() || !graph.end(0).is_disjoint(&graph.end(1));
        let are_ranks =
            is_function && has_kind(&values, Kind::Fraction) && !has_kind(&known, Kind::Fraction);
        let are_unlike = nodes.len() > 1
            && values.is_disjoint(&nodes)
            && graph.kind().is_some_and(|kind| {
                !has_kind(&values, kind) && (is_function || kind != Kind::Text)
            });
        let covers_graph = nodes.len() > 2 && 2 * nodes.intersection(&known).count() > known.len();
        let are_labels = is_function
            && covers_graph
            && values.len() == nodes.len()
            && !has_kind(&values, Kind::Whole);
        (are_ranks || is_graph && (are_unlike || are_labels))
            .then_some("seems to hold ranks, labels or other text")
    }

    /// Refuses whichever of two input files does not hold links between the other's kind of nodes.
    pub fn check_beside(&self, other: &Self) -> Result<()> {
        for (one, graph) in [(self, other), (other, self)] {
            if !one.is_empty()
                && !graph.is_empty()
                && let Some(problem) = one.strangeness(graph)
            {
                return Err(bad_input!(
                    "{}, {problem}, unlike {}; move it away from the links, or take every line as it stands with --format edges",
                    one.after(&one.file),
                    graph.file
                ));
            }
        }
        Ok(())
    }
}

fn pieces(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    name.split(|byte| LEFTOVERS.contains(byte))
        .map(<[u8]>::trim_ascii)
        .filter(|piece| !piece.is_empty())
}

fn only_piece(name: &[u8]) -> &[u8] {
    pieces(name)
        .next()
        .filter(|_| pieces(name).count() == 1)
        .unwrap_or(name)
}

/// A name without what two spellings of it may differ in.
fn loosely(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name).to_lowercase();
    name.trim_start_matches('0')
        .trim_end_matches(".0")
        .trim_end_matches('/')
        .into()
}
