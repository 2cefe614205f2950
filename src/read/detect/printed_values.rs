//! The dialect of tuples, lists and records as programs print them, JSON Lines included.
//!
//! A column holds printed values only if every sampled row has one there, so `Up (film)` stays a name.

use super::kinds::{Column, Grid, Row, is_decimal};
use super::sample::{SAMPLED_ROWS, TextSample};
use super::vocabulary::{LIST, RANK, is_node_word, is_one_of, named_ends};
use crate::read::nesting::{Nesting, Step};
use crate::read::options::Role;
use crate::read::printed::{Group, items, opening_length, scalar};
use crate::read::separator::NONE;
use crate::read::syntax::Syntax;

const MAX_STEPS: usize = 16;
const MAX_KEYS: usize = 100;

/// The rows of a file that is one printed collection, or that has one printed value on each line.
pub fn whole_file<'a>(sample: &TextSample<'a>) -> Option<(Nesting, Grid<'a>)> {
    let may_be_printed = sample.options.is_auto() && sample.options.separator.is_none();
    let first = sample.lines().next().filter(|_| may_be_printed)?.text;
    let mut length = opening_length(first)?;
    if first.starts_with(b"defaultdict(<") {
        length = memchr::memchr(b'{', first)? + 1;
    } else if length > 1 && matches!(first[length..], [b'[', b'[' | b'(', ..] | [b'{', ..]) {
        // NumPy and NetworkX wrap their lists in a name, as in `EdgeView([(1, 2)])`.
        length += 1;
    }
    let (opening, rest) = first.split_at(length);
    let (items, rest) = items(opening, rest);
    let group = Group { opening, items };
    let (second, fields) = (sample.lines().nth(1), keys([&group]));
    let is_whole = second.is_none() && (group.has_keys() || sample.role != Role::Links);
    let is_closed = matches!(rest, [b')' | b']' | b'}', ..]);
    let holds_groups = group
        .items
        .iter()
        .all(|it| Group::parse(it.value).is_some());
    let next = second.and_then(|line| Group::parse(line.text));
    let repeats_keys = next.is_some_and(|next| next.has_keys() && keys([&next]) == fields);
    let is_record = repeats_keys || named_ends(&fields).is_some() || !group.is_collection();
    let holds_rows = !is_record && (is_whole || !is_closed || holds_groups);
    let first_item = group.items.first().map(|item| item.value);
    let nesting = Nesting {
        opening: holds_rows.then(|| opening.to_vec()),
        holds_lists: opening == b"[" && first_item.is_none_or(|it| it.starts_with(b"[")),
        steps: Vec::new(),
    };
    let mut rows = Vec::new();
    for record in sample.lines().take(SAMPLED_ROWS) {
        let read = nesting.rows(Syntax::new(NONE), record.text, |cells| {
            rows.extend((rows.len() < SAMPLED_ROWS).then_some(Row { record, cells }));
            Ok(())
        });
        (read.is_ok() || sample.cut_short).then_some(())?;
    }
    let grid = Grid::new(rows);
    let is_section = |key: &[u8]| grid.len() < 10 && is_one_of(key, "nodes edges links data");
    let is_printed = match holds_rows {
        true => grid.len() > 0 && !grid[0].any(is_section),
        false => groups(&grid[0]).is_some(),
    };
    is_printed.then_some((nesting, grid))
}

/// The printed values of a column, if it holds nothing else and they are all of one sort.
pub fn groups<'a>(column: &'a Column) -> Option<Vec<Group<'a>>> {
    let groups: Vec<_> = column.values().map(Group::parse).collect::<Option<_>>()?;
    let first = groups.first()?;
    let both_collections = |group: &Group| group.is_collection() && first.is_collection();
    let is_alike = |group: &Group| group.opening == first.opening || both_collections(group);
    groups.iter().all(is_alike).then_some(groups)
}

/// Whether two columns hold printed values that open in the same way, as if nodes were called `(0, 1)`.
pub fn are_alike(grid: &Grid, a: usize, b: usize) -> bool {
    let opening = |column| groups(&grid[column]).map(|groups| groups[0].opening);
    a != b && opening(a).is_some() && opening(a) == opening(b)
}

/// The distinct keys of `groups`, in the order in which they first occur.
pub fn keys<'a>(groups: impl IntoIterator<Item = &'a Group<'a>>) -> Vec<Vec<u8>> {
    let (mut keys, items) = (Vec::new(), groups.into_iter().flat_map(|it| &it.items));
    for key in items.filter_map(|item| Some(scalar(item.key?).to_vec())) {
        if keys.len() < MAX_KEYS && !keys.contains(&key) {
            keys.push(key);
        }
    }
    keys
}

/// Spreads tuples and records over columns of their own, from `column` on. A list of targets stays in
/// one column. The fields of a named record get dotted names such as `start.id`, and a record is always
/// spread if one of those is `asked` for.
pub fn unfold(
    grid: &mut Grid,
    names: &mut Vec<Vec<u8>>,
    mut column: usize,
    asked: &[&str],
) -> Vec<Step> {
    let mut steps = Vec::new();
    while column < grid.usual_width().0.min(MAX_KEYS) && steps.len() < MAX_STEPS {
        let parent = names.get(column).cloned().unwrap_or_default();
        let Some(step) = step(grid, column, &parent, asked) else {
            column += 1;
            continue;
        };
        let mut rows = std::mem::take(&mut grid.rows);
        rows.retain_mut(|row| step.apply(&mut row.cells).is_ok());
        *grid = Grid::new(rows);
        let dotted = |key: &Vec<u8>| match parent.is_empty() || key.is_empty() {
            true => key.clone(),
            false => [&parent[..], b".", key].concat(),
        };
        names.resize(names.len().max(column + 1), Vec::new());
        names.splice(column..=column, step.keys.iter().map(dotted));
        steps.push(step);
    }
    steps
}

/// How to spread the column called `name`, if it holds records or tuples.
fn step(grid: &Grid, column: usize, name: &[u8], asked: &[&str]) -> Option<Step> {
    let groups = groups(&grid[column])?;
    let (first, mut keys, is_only) = (&groups[0], keys(&groups), grid.width == 1);
    let neighbours = [column + 1, column.saturating_sub(1)];
    let are_names = neighbours.iter().any(|&at| are_alike(grid, column, at));
    let is_regular = groups.len() == grid.len() && !are_names;
    let is_keyed = |it: &Group| it.has_keys() || it.opening == b"{" && it.items.is_empty();
    let by_key = groups.iter().all(is_keyed);
    let spreads = if by_key {
        // The keys of a record name its fields, but the keys of a map are targets.
        let follows_link = column > 1 && (!grid[1].all(is_decimal) || grid[0].repeats() > 0);
        let is_role = |key: &Vec<u8>| is_one_of(key, LIST) || is_one_of(key, RANK);
        let has_fields = !first.is_collection() || keys.iter().any(is_role);
        let is_record = is_only || follows_link || has_fields;
        let is_map = 2 * keys.iter().filter(|key| grid[0].has(key)).count() > keys.len();
        let has_ends = named_ends(&keys).is_some();
        let parent = [name, b"."].concat();
        match name {
            [] => is_record && is_regular,
            _ if asked.iter().any(|it| it.as_bytes().starts_with(&parent)) => true,
            _ => !is_map && (is_record || has_ends || keys.iter().any(|key| is_node_word(key))),
        }
    } else {
        keys = vec![Vec::new(); first.items.len()];
        let are_even = groups.iter().all(|group| group.items.len() == keys.len());
        let is_tuple = is_only || keys.len() > 1 && (column == 0 || !first.is_collection());
        let mut items = groups.iter().flat_map(|group| &group.items);
        let may_be_lists = column > 0 && grid[0].repeats() == 0;
        let are_targets = may_be_lists && items.all(|item| grid[0].has(&scalar(item.value)));
        is_regular && are_even && is_tuple && !are_targets
    };
    spreads.then_some(Step {
        column,
        keys,
        by_key,
    })
}
