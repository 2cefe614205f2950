//! Looks at the first links as the parser reads them, for signs that the reading was wrong.

use anyhow::Result;
use foldhash::HashSet;

use super::dialect::SEPARATORS;
use super::doubt::{Choice, Doubt};
use super::kinds::{Row, is_decimal, is_integer, is_punctuation, is_unbalanced, is_url};
use super::table::Table;
use super::vocabulary::named_ends;
use crate::read::layout::{Layout, Shape, Targets};
use crate::read::separator::{NONE, Separator};
use crate::read::spelling::is_number;
use crate::read::syntax::contains;

/// What may be left in a name of a separator, a weight or a wrapping.
const LEFTOVERS: &[u8] = b":;,|=#\t\x01\x02\x03()[]{}<>'\"";

/// A test that the links of a wrong reading pass, and what to say about them.
type Flaw = (fn(&Layout) -> bool, &'static str);

/// Only the first test applies to names in quotes, since quotes leave no doubt where a name ends.
#[rustfmt::skip]
const FLAWS: [Flaw; 5] = [
    (has_relative_targets, "whose targets are paths and whose sources are whole URLs, so one page would be two nodes"),
    (has_debris, "whose names have unbalanced brackets, a colon at the end or other remains of printed values"),
    (overlaps_in_pieces, "in which no target is a source, though they would meet if names were cut or spelled otherwise"),
    (has_odd_targets, "in which a rank, a weight or punctuation would pass for a target"),
    (has_field_names, "that begin with the name of a field instead of a node"),
];

/// Asks about a guessed reading whose first links have a flaw.
pub fn check(table: &Table, layout: &Layout) -> Result<()> {
    let (sample, is_guess) = (
        table.sample,
        table.sample.options.is_open() && !layout.bipartite,
    );
    let Some(first) = table.first_record().filter(|_| is_guess) else {
        return Ok(());
    };
    let has_quotes = |row: &Row| row.cells.iter().any(|cell| cell.is_quoted);
    let may_quote = table.has_header() || table.syntax.separator == NONE;
    let is_quoted = may_quote && table.grid.count(has_quotes) > 0;
    let flaws = if is_quoted { &FLAWS[..1] } else { &FLAWS[..] };
    let is_empty = layout.profile.is_empty() && matches!(layout.shape, Shape::Edges(_));
    let problem = match flaws.iter().find(|(test, _)| test(layout)) {
        Some((_, flaw)) => format!("starts links {flaw}"),
        None if is_empty && sample.whole && sample.fits(layout, table.preamble.end(sample)) => {
            "gives no link, like the lines after it".into()
        }
        None => return Ok(()),
    };
    let remedy = "write one link on each line, or take the names as they stand with --columns";
    let colon = contains(first.text, ": ").then_some(Separator::of(":"));
    let present = SEPARATORS.into_iter().filter(|it| it.is_in(first.text));
    let separators = colon.into_iter().chain(present);
    let doubt = Doubt::at(table, &first, &format!("{problem}; {remedy}"));
    Err(doubt.offer(separators.map(Choice::Separator)).into())
}

/// Whether a reading may be offered to the user. It must have no flaw, and few of its names may be
/// punctuation, ranks or contain other names.
pub fn is_sensible(layout: &Layout) -> bool {
    let (links, names) = (&layout.profile.links, layout.profile.names());
    let [sources, targets] = [0, 1].map(|end| layout.profile.end(end));
    // `Jaws 2` is a node of its own beside `Jaws` if links run both into it and out of it.
    let is_node = |name: &[u8]| sources.contains(name) && targets.contains(name);
    let holds_name =
        |name: &[u8]| !is_node(name) && words(name).any(|it| it != name && names.contains(it));
    let has_decimal_names = links.iter().any(|[from, _]| is_decimal(from));
    let is_rank = |name: &[u8]| is_decimal(name) && !has_decimal_names;
    let is_odd = |name: &Vec<u8>| {
        is_punctuation(name) || is_rank(name) || holds_name(name) || contains(name, "->")
    };
    let odd = links.iter().filter(|link| link.iter().any(is_odd)).count();
    let has_flaw = || FLAWS.iter().any(|(test, _)| test(layout));
    3 * odd < links.len() && (layout.bipartite || !has_flaw())
}

/// The parts of a name between leftovers.
fn pieces(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    let pieces = name.split(|byte| LEFTOVERS.contains(byte));
    pieces.map(<[u8]>::trim_ascii).filter(|it| !it.is_empty())
}

/// The parts of a name between leftovers or spaces.
fn words(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    pieces(name).flat_map(|piece| piece.split(|&byte| byte == b' '))
}

/// The word at `position` of each name.
fn nth_words<'a>(names: &HashSet<&'a [u8]>, position: usize) -> HashSet<&'a [u8]> {
    HashSet::from_iter(names.iter().filter_map(|it| words(it).nth(position)))
}

fn has_debris(layout: &Layout) -> bool {
    let is_object = |it: &[u8]| matches!(it, [b'{', b'}' | b'\'' | b'"', ..]);
    let is_cut = |it: &[u8]| is_unbalanced(it) || it.contains(&b'\t') || it.ends_with(b":");
    let is_debris = |it: &Vec<u8>| is_object(it) || is_cut(it) || contains(it, " object at 0x");
    let links = &layout.profile.links;
    2 * links.iter().filter(|it| it.iter().any(is_debris)).count() > links.len()
}

/// Lines such as `from: a` and `to: b`, or `from=a to=b`.
fn has_field_names(layout: &Layout) -> bool {
    let [sources, targets] = [0, 1].map(|end| layout.profile.end(end));
    let (mut fields, second) = (
        Vec::from_iter(nth_words(&sources, 0)),
        nth_words(&targets, 0),
    );
    fields.extend(second.iter().filter(|_| second.len() == 1));
    let are_apart = targets.len() > 3 && sources.is_disjoint(&targets);
    are_apart && fields.len() < 8 && named_ends(&fields).is_some()
}

fn has_relative_targets(layout: &Layout) -> bool {
    let [sources, targets] = [0, 1].map(|end| layout.profile.end(end));
    let urls = sources.into_iter().filter(|name| name.starts_with(b"http"));
    let paths = HashSet::from_iter(urls.filter_map(|url| url.splitn(4, |&it| it == b'/').nth(3)));
    let relative = targets.iter().filter_map(|name| name.strip_prefix(b"/"));
    let count = relative.filter(|path| paths.contains(path)).count();
    count > 1 && 5 * count >= paths.len()
}

/// Whether sources and targets never overlap, but would if names were cut, or spelled more loosely.
/// With `--fold` or `--aliases`, the user has already seen to that.
fn overlaps_in_pieces(layout: &Layout) -> bool {
    let loosely = |name: &[u8]| {
        let name = String::from_utf8_lossy(name).to_lowercase();
        let name = name.trim_matches(|c: char| c.is_ascii() && LEFTOVERS.contains(&(c as u8)));
        let name = name.trim_start_matches('0').trim_end_matches(".0");
        name.trim_end_matches('/').to_string()
    };
    let is_most = |count: usize, all: usize| count > 1 && 2 * count >= all;
    let hides_link = |names: &HashSet<&[u8]>, others: &HashSet<&[u8]>| {
        let others: HashSet<_> = others.iter().map(|name| loosely(name)).collect();
        let is_other = |piece: &[u8]| others.contains(&loosely(piece));
        // A count or a rank may stand beside a name, with only a space between them.
        let is_counted = |it| match Vec::from_iter(words(it))[..] {
            [a, b] => is_number(a) && is_other(b) || is_other(a) && is_decimal(b),
            _ => false,
        };
        let holds_other = |it| is_other(it) || pieces(it).any(is_other) || is_counted(it);
        let holders = names.iter().filter(|it| holds_other(it));
        let [first, second] = [0, 1].map(|position| nth_words(names, position));
        let shared = first.intersection(&second).count();
        is_most(holders.count(), names.len()) || is_most(shared, first.len())
    };
    let [sources, targets] = [0, 1].map(|end| layout.profile.end(end));
    let are_apart = sources.is_disjoint(&targets) && !layout.options.renaming.is_active();
    let has_rank = |name: &&[u8]| pieces(name).nth(1).is_some_and(is_decimal);
    let have_ranks = sources.len() > 3 && sources.iter().all(has_rank);
    are_apart && (have_ranks || hides_link(&sources, &targets) || hides_link(&targets, &sources))
}

/// Whether nearly every list has a target of a form that no source has, as in `a 0.5 b c`,
/// `a 1.0;b,c` or `a -> b -> c`.
fn has_odd_targets(layout: &Layout) -> bool {
    let (links, sources) = (&layout.profile.links, layout.profile.end(0));
    let has_lists = !matches!(&layout.shape, Shape::Edges(it) if it.targets == Targets::One);
    let has_number = |name: &[u8]| {
        let starts_with_rank = matches!(name, [b'0' | b'1', b'.', ..]);
        let ends_with_rank = words(name).last().is_some_and(is_decimal);
        !is_integer(name) && (starts_with_rank || ends_with_rank || pieces(name).any(is_number))
    };
    let is_prose = |name: &[u8]| name.contains(&b'=') || matches!(name, [.., b':' | b'.']);
    let is_odd = |form: fn(&[u8]) -> bool| {
        let odd: Vec<_> = links
            .iter()
            .filter(|[_, to]| form(to) && !is_url(to))
            .collect();
        let lists = HashSet::from_iter(odd.iter().map(|[from, _]| from)).len();
        let is_common = lists > 3 && 5 * lists >= 4 * sources.len() && 20 * odd.len() > links.len();
        // If all targets have one form, they are simply another kind of node.
        let is_other_kind = odd.len() == links.len() && layout.shape != Shape::State;
        is_common && !is_other_kind && !sources.iter().any(|name| form(name))
    };
    let forms = [is_number, is_decimal, is_punctuation, has_number, is_prose];
    has_lists && forms.into_iter().any(is_odd)
}
