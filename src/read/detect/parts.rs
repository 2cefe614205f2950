//! Several files of one graph: when a file may borrow the layout of another, and when two layouts agree.

use anyhow::Result;
use foldhash::HashSet;

use super::kinds::Kind;
use super::phases::{decide, detect};
use super::sample::{Place, SAMPLED_ROWS, TextSample};
use super::verdict::Detected;
use crate::error::bad_input;
use crate::read::layout::{Columns, Layout, Shape};
use crate::read::profile::Profile;
use crate::read::spelling::whole_float;

/// The start of a later file that is enough to confirm the layout of the one before it.
const GLANCE_BYTES: usize = 512;

/// What detection made of a file on its own.
type Alone = Result<Option<Detected>>;

/// Like [`detect`], for a later file of a graph. If its first lines show `layout` again, the rest is not
/// examined, because that would take longer than reading a small file.
pub fn detect_after(sample: &TextSample, layout: &Layout) -> Alone {
    let start = sample.text.get(..GLANCE_BYTES).unwrap_or_default();
    let start = TextSample::new(sample.file, start, false, sample.role, sample.options);
    let is_same = |own: &Layout| {
        (&own.shape, own.syntax, &own.header) == (&layout.shape, layout.syntax, &layout.header)
            && (&own.nesting, &own.spelling) == (&layout.nesting, &layout.spelling)
            && (own.framed, own.symmetric) == (layout.framed, layout.symmetric)
            && own.tests == layout.tests
    };
    match decide(&start) {
        Ok(Some(mut own)) if !start.cut_short && is_same(&own.layout) => {
            own.settled = true;
            Ok(Some(own))
        }
        _ => detect(sample),
    }
}

impl Detected {
    /// Whether other files may change the result.
    pub fn is_open(own: &Alone) -> bool {
        matches!(own, Err(_) | Ok(Some(Self { settled: false, .. })))
    }

    /// This layout for another file, whose data begins at `body`.
    fn lend(&self, sample: &TextSample, body: Place, notes: Vec<String>) -> Self {
        let mut lent = self.clone();
        (lent.body, lent.notes) = (body, notes);
        lent.layout.profile = sample.profile(&self.layout, body);
        lent
    }

    /// This layout, which has a header, for a later file that was cut from the same table.
    pub fn continued(&self, sample: &TextSample, own: &Alone) -> Option<Self> {
        let (Shape::Edges(columns), syntax) = (&self.layout.shape, self.layout.syntax) else {
            return None;
        };
        if let Some(body) = sample.after_header_of(&self.layout) {
            // On its own, the file may have too few rows to show that this line is a header.
            let was_missed = !matches!(own, Ok(Some(own)) if own.layout.header.is_some());
            return was_missed.then(|| self.lend(sample, body, Vec::new()));
        }
        let first = sample.records(syntax, sample.start).next()?;
        let is_as_wide = Some(syntax.fields(first.text).count()) == columns.width;
        let has_own = matches!(own, Ok(Some(own)) if own.has_preamble);
        let note = "files without a header are read by the header of the file before them";
        (is_as_wide && !has_own && sample.fits(&self.layout, sample.start))
            .then(|| self.lend(sample, sample.start, vec![note.into()]))
    }

    /// This layout, which was decided from all files together, for one of them.
    pub fn shared_with(&self, sample: &TextSample, own: &Alone) -> Option<Self> {
        let differs = matches!(own, Ok(Some(own)) if !own.agrees_with(&self.layout, sample));
        // A note about a line refers to the joined text, which has no file name.
        let mut notes = self.notes.clone();
        notes.retain(|note| !note.starts_with(", line"));
        (!differs && sample.fits(&self.layout, sample.start))
            .then(|| self.lend(sample, sample.start, notes))
    }

    /// Whether the file in `sample`, which on its own reads as `self`, may be read as `other`.
    pub fn agrees_with(&self, other: &Layout, sample: &TextSample) -> bool {
        let (own, is_open) = (&self.layout, !self.settled);
        if (own.symmetric, own.bipartite) != (other.symmetric, other.bipartite)
            || own.tests != other.tests && self.has_preamble
            || own.nesting.is_flat() != other.nesting.is_flat()
            // Under the keys of another file, every field would pass for a null.
            || own.nesting != other.nesting && sample.profile(other, self.body).is_empty()
        {
            return false;
        }
        let mut records = sample.records(own.syntax, self.body).take(SAMPLED_ROWS);
        let same_fields =
            records.all(|it| own.syntax.cells(it.text) == other.syntax.cells(it.text));
        let same_separator = own.syntax.separator == other.syntax.separator;
        let is_similar = same_fields || same_separator;
        let may_be_state = is_open && own.syntax.separator.is_whitespace();
        let meaning = |it: &Columns| {
            let weight = it.weight.filter(|_| own.options.weighted);
            (it.from, it.to, weight, it.direction, it.targets, it.rank)
        };
        match (&own.shape, &other.shape) {
            (Shape::Edges(own), Shape::Edges(theirs)) => {
                let lacks_header = !self.has_preamble && other.header.is_some();
                let continues = lacks_header && own.width == theirs.width;
                (same_fields || same_separator && is_open)
                    && (continues || meaning(own) == meaning(theirs))
            }
            (Shape::Edges(own), Shape::Adjacency(lists)) => {
                let has_pairs = own.width == Some(2) && !self.has_preamble;
                (is_open || has_pairs) && lists.after_node.is_none() && is_similar
            }
            (Shape::Adjacency(own), Shape::Adjacency(theirs)) => {
                (&own.after_node, own.brackets) == (&theirs.after_node, theirs.brackets)
                    && (is_similar || own.after_node.is_some())
            }
            // A few links may pass for lists, and the parser holds the file to the other layout.
            (Shape::Adjacency(lists), Shape::Edges(theirs)) => {
                let has_other_lists = lists.inner.is_some() && theirs.may_be_lists;
                is_open && same_separator && lists.after_node.is_none() && !has_other_lists
            }
            (Shape::Adjacency(_), Shape::State) => may_be_state,
            (Shape::Edges(columns), Shape::State) => may_be_state && columns.width > Some(2),
            (Shape::Side(own), Shape::Side(theirs)) => own == theirs && is_similar,
            (Shape::State, Shape::State) => {
                own.syntax.quotes.or(other.syntax.quotes).is_none() || same_fields
            }
            (own, theirs) => own == theirs,
        }
    }
}

/// Refuses whichever of two input files does not hold links between nodes like those of the other.
pub fn check_same_graph(first: &Profile, second: &Profile) -> Result<()> {
    let pairs = [(first, second), (second, first)].into_iter();
    for (file, graph) in pairs.filter(|_| !first.is_empty() && !second.is_empty()) {
        if let Some(problem) = mismatch(file, graph) {
            let (file, graph) = (file.after(&file.file), &graph.file);
            return Err(bad_input!(
                "{file}, {problem}, unlike {graph}; move it away from the links, or take every \
                 line as it stands with --format edges"
            ));
        }
    }
    Ok(())
}

/// Why `file` does not belong to `graph`, if it does not.
fn mismatch(file: &Profile, graph: &Profile) -> Option<&'static str> {
    let ([nodes, values], known) = ([0, 1].map(|end| file.end(end)), graph.names());
    let kind = Kind::of_all(known.iter().copied());
    let has = |names: &HashSet<&[u8]>, kind| names.iter().any(|name| Kind::of(name) == kind);
    if kind == Some(Kind::Whole) && file.names().iter().all(|name| whole_float(name).is_some()) {
        return Some("spells whole numbers as floats");
    } else if !values.is_disjoint(&known) || !values.is_disjoint(&nodes) {
        return None;
    }
    let has_row_per_node = nodes.len() == file.links.len();
    let are_ranks =
        has_row_per_node && has(&values, Kind::Fraction) && !has(&known, Kind::Fraction);
    let is_missing = |kind| !has(&values, kind) && (has_row_per_node || kind != Kind::Text);
    let are_unlike = nodes.len() > 1 && kind.is_some_and(is_missing);
    let covers_graph = nodes.len() > 2 && 2 * nodes.intersection(&known).count() > known.len();
    let is_one_to_one = has_row_per_node && values.len() == nodes.len();
    let are_labels = is_one_to_one && covers_graph && !has(&values, Kind::Whole);
    let sources = graph.end(0);
    let is_graph = sources.len() < graph.links.len() || !sources.is_disjoint(&graph.end(1));
    let is_other = are_ranks || is_graph && (are_unlike || are_labels);
    is_other.then_some("seems to hold ranks, labels or other text")
}
