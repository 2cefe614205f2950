//! Looks at the first links as the parser reads them, for signs that the reading was wrong.

use anyhow::Result;
use foldhash::HashSet;

use super::kinds::{Kind, is_decimal, is_punctuation, is_unbalanced};
use super::vocabulary::named_ends;
use crate::error::bad_input;
use crate::read::layout::{Layout, Shape, Targets};
use crate::read::profile::Profile;
use crate::read::spelling::{NULL_MARK, is_null_word, is_number, whole_float};
use crate::read::syntax::contains;

/// What may be left in a name of a separator, a weight or a wrapping.
const LEFTOVERS: &[u8] = b":;,|=#\t\x01\x02\x03()[]{}<>'\" ";

/// A test that the links of a wrong reading pass, and what to say about the first line then.
type Flaw = (fn(&Layout) -> bool, &'static str);

#[rustfmt::skip]
const FLAWS: [Flaw; 5] = [
    (has_debris, "starts links whose names have unbalanced brackets or other remains of printed values"),
    (has_relative_targets, "starts links whose targets are paths and whose sources are whole URLs, so one page would be two nodes"),
    (overlaps_only_in_pieces, "starts links in which no target is a source, though they would meet if names were cut or spelled otherwise"),
    (has_odd_targets, "starts lists in which a rank, a weight or punctuation would pass for a target"),
    (has_field_names, "starts lines that begin with the name of a field, not with a node"),
];

/// What is wrong with the first links of `layout`, if they look like the result of a wrong reading.
pub fn flaw(layout: &Layout) -> Option<&'static str> {
    let found = FLAWS
        .iter()
        .find(|(test, _)| !layout.bipartite && test(layout));
    found.map(|&(_, remark)| remark)
}

fn has_debris(layout: &Layout) -> bool {
    let is_debris = |name: &Vec<u8>| {
        let is_object = matches!(name[..], [b'{', b'}' | b'\'' | b'"', ..]);
        is_object || is_unbalanced(name) || name.contains(&b'\t') || contains(name, " object at 0x")
    };
    let links = &layout.profile.links;
    2 * links.iter().filter(|it| it.iter().any(is_debris)).count() > links.len()
}

/// Lines such as `from: a` and `to: b`, or `from=a to=b`.
fn has_field_names(Layout { profile, .. }: &Layout) -> bool {
    let heads = |end| {
        HashSet::from_iter(
            profile
                .end(end)
                .into_iter()
                .flat_map(|it| pieces(it).take(1)),
        )
    };
    let mut fields = Vec::from_iter(heads(0));
    fields.extend(
        Some(heads(1))
            .filter(|it| it.len() == 1)
            .into_iter()
            .flatten(),
    );
    let is_apart = profile.end(1).len() > 3 && profile.end(0).is_disjoint(&profile.end(1));
    is_apart && fields.len() < 8 && named_ends(&fields).is_some()
}

/// Whether a reading may be offered to the user. Beyond having no flaw, few of its names may be
/// punctuation or contain other names.
pub fn is_sensible(layout: &Layout) -> bool {
    let (links, names) = (&layout.profile.links, layout.profile.names());
    let is_odd = |name: &Vec<u8>| {
        let holds_name = |piece: &[u8]| piece.len() < name.len() && names.contains(piece);
        is_punctuation(name) || !layout.bipartite && pieces(name).any(holds_name)
    };
    let odd = links.iter().filter(|link| link.iter().any(is_odd));
    3 * odd.count() < links.len() && flaw(layout).is_none()
}

pub fn has_relative_targets(Layout { profile, .. }: &Layout) -> bool {
    let path = |url: &[u8]| {
        Some(
            url.strip_prefix(b"http")?
                .splitn(4, |&byte| byte == b'/')
                .nth(3)?
                .to_vec(),
        )
    };
    let (paths, targets): (HashSet<_>, _) = (
        profile.end(0).into_iter().filter_map(path).collect(),
        profile.end(1),
    );
    let relative = targets
        .iter()
        .filter(|name| {
            name.strip_prefix(b"/")
                .is_some_and(|path| paths.contains(path))
        })
        .count();
    relative > 1 && 5 * relative >= paths.len()
}

fn pieces(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    name.split(|byte| LEFTOVERS.contains(byte))
        .filter(|piece| !piece.is_empty())
}

/// Whether sources and targets never overlap, but would if names were cut, or spelled more loosely.
fn overlaps_only_in_pieces(Layout { profile, .. }: &Layout) -> bool {
    let loosely = |name: &[u8]| {
        let name = String::from_utf8_lossy(name).to_lowercase();
        let unwrapped = name.trim_matches(|c: char| c.is_ascii() && LEFTOVERS.contains(&(c as u8)));
        unwrapped
            .trim_start_matches('0')
            .trim_end_matches(".0")
            .trim_end_matches('/')
            .to_string()
    };
    let ends = [0, 1].map(|end| profile.end(end));
    let is_most = |count: usize, all: usize| count > 1 && 2 * count >= all;
    let hides_link = |end: usize| {
        let others: HashSet<_> = ends[1 - end].iter().map(|name| loosely(name)).collect();
        let holds_other = |name: &&&[u8]| {
            pieces(name)
                .chain([**name])
                .any(|piece| others.contains(&loosely(piece)))
        };
        let [first, second] = [0, 1]
            .map(|at| HashSet::from_iter(ends[end].iter().filter_map(|name| pieces(name).nth(at))));
        let halves_overlap = is_most(first.intersection(&second).count(), first.len());
        is_most(
            ends[end].iter().filter(holds_other).count(),
            ends[end].len(),
        ) || halves_overlap
    };
    ends[0].is_disjoint(&ends[1]) && (hides_link(0) || hides_link(1))
}

/// Whether nearly every list has a target of a form that no source has, as in `a 0.5 b c`, `a 1.0;b,c`
/// or `a -> b -> c`.
fn has_odd_targets(layout: &Layout) -> bool {
    let (links, sources) = (&layout.profile.links, layout.profile.end(0));
    let has_lists = !matches!(&layout.shape, Shape::Edges(it) if it.targets == Targets::One);
    let has_number = |name: &[u8]| {
        let mut parts = name.split(|&byte| byte != b' ' && LEFTOVERS.contains(&byte));
        !is_number(name) && (parts.any(is_number) || matches!(name, [b'0' | b'1', b'.', ..]))
    };
    let is_prose = |name: &[u8]| name.contains(&b'=') || matches!(name, [.., b':' | b'.']);
    let forms: [fn(&[u8]) -> bool; 5] =
        [is_number, is_decimal, is_punctuation, has_number, is_prose];
    let is_odd = |form: fn(&[u8]) -> bool| {
        let odd: Vec<_> = links.iter().filter(|[_, to]| form(to)).collect();
        let lists = HashSet::from_iter(odd.iter().map(|[from, _]| from)).len();
        let is_common = lists > 3 && 5 * lists >= 4 * sources.len() && 20 * odd.len() > links.len();
        // If all targets have one form, they are simply another kind of node.
        let is_other_kind = odd.len() == links.len() && layout.shape != Shape::State;
        is_common && !is_other_kind && !sources.iter().any(|name| form(name))
    };
    has_lists && forms.into_iter().any(is_odd)
}

/// A name that stands for a null.
pub fn stray_null(profile: &Profile) -> Option<String> {
    let (nulls, names): (Vec<&[u8]>, Vec<_>) = profile
        .names()
        .into_iter()
        .partition(|name| is_null_word(name));
    let among_numbers = names.into_iter().all(is_number);
    let null = nulls
        .into_iter()
        .filter(|null| among_numbers || *null == NULL_MARK)
        .min()?;
    Some(String::from_utf8_lossy(null).into())
}

/// Refuses whichever of two input files does not hold links between nodes like those of the other.
pub fn check_same_graph(first: &Profile, second: &Profile) -> Result<()> {
    for (file, graph) in [(first, second), (second, first)] {
        if let Some(problem) =
            mismatch(file, graph).filter(|_| !file.is_empty() && !graph.is_empty())
        {
            return Err(bad_input!(
                "{}, {problem}, unlike {}; move it away from the links, or take every line as it stands with --format edges",
                file.after(&file.file),
                graph.file
            ));
        }
    }
    Ok(())
}

/// Why `file` does not belong to `graph`, if it does not.
fn mismatch(file: &Profile, graph: &Profile) -> Option<&'static str> {
    let ([nodes, values], known) = ([0, 1].map(|end| file.end(end)), graph.names());
    let kind = Kind::of_all(known.iter().copied());
    let has_kind = |names: &HashSet<&[u8]>, kind| names.iter().any(|name| Kind::of(name) == kind);
    if kind == Some(Kind::Whole) && file.names().iter().all(|name| whole_float(name).is_some()) {
        return Some("spells whole numbers as floats");
    } else if !values.is_disjoint(&known) || !values.is_disjoint(&nodes) {
        return None;
    }
    let has_one_value_per_node = nodes.len() == file.links.len();
    let are_ranks = has_one_value_per_node
        && has_kind(&values, Kind::Fraction)
        && !has_kind(&known, Kind::Fraction);
    let are_unlike = nodes.len() > 1
        && kind.is_some_and(|kind| {
            !has_kind(&values, kind) && (has_one_value_per_node || kind != Kind::Text)
        });
    let covers_graph = nodes.len() > 2 && 2 * nodes.intersection(&known).count() > known.len();
    let are_labels = has_one_value_per_node
        && covers_graph
        && values.len() == nodes.len()
        && !has_kind(&values, Kind::Whole);
    let is_graph =
        graph.end(0).len() < graph.links.len() || !graph.end(0).is_disjoint(&graph.end(1));
    (are_ranks || is_graph && (are_unlike || are_labels))
        .then_some("seems to hold ranks, labels or other text")
}
