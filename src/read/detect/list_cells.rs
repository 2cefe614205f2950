//! Whether a cell holds one name or a list of names.

use super::kinds::{Column, Grid, is_integer, is_url};
use super::printed_values::groups;
use crate::read::field::Field;
use crate::read::nesting;
use crate::read::separator::Separator;
use crate::read::spelling::whole_float;
use crate::read::syntax::contains;

/// Separators that often join names. Hive's `\x02` never occurs inside a name.
const COMMON: [&str; 7] = ["\x02", ",", ";", "@@", "||", "|", "\n"];
/// Separators that are more often part of a name, and so only raise a question.
const RARE: [&str; 8] = [" and ", "/", "::", "##", "+", "&", "~", "^"];

pub enum Content {
    Names,
    Lists(&'static str),
    /// Either names that contain this separator, or lists.
    Unclear(&'static str),
}

fn pieces<'a>(cell: &'a [u8], separator: &str) -> Vec<&'a [u8]> {
    let text = str::from_utf8(cell).unwrap_or_default();
    let pieces = text.split(separator).map(|piece| piece.trim().as_bytes());
    pieces.filter(|piece| !piece.is_empty()).collect()
}

/// Whether a column holds printed lists such as `['a', 'b']`.
pub fn are_printed(column: &Column) -> bool {
    groups(column).is_some_and(|groups| groups[0].is_collection() || groups[0].opening == b"(")
}

pub fn printed_names(list: &[u8]) -> Option<Vec<Field<'_>>> {
    let targets = nesting::targets(list, 0)?;
    Some(targets.into_iter().map(|(name, _)| name).collect())
}

/// The names in a column if every cell that may be a list is split.
pub fn spread(column: &Column) -> Column<'static> {
    let (mut names, is_printed) = (Column::default(), are_printed(column));
    for cell in column.values() {
        let separator = COMMON.into_iter().find(|it| contains(cell, it));
        let split = pieces(cell, separator.unwrap_or(COMMON[0]));
        let split = split.into_iter().map(Field::bare).collect();
        for name in printed_names(cell).filter(|_| is_printed).unwrap_or(split) {
            names.push(name.to_vec().into());
        }
    }
    names
}

/// Judges the cells of the column `to` by whether their pieces are names elsewhere. `fields` is what
/// separates the columns.
pub fn content(grid: &Grid, [from, to]: [usize; 2], fields: Separator) -> Content {
    let (sources, targets) = (&grid[from], &grid[to]);
    let are_floats = !fields.is_whitespace() && targets.all(|cell| whole_float(cell).is_some());
    if are_floats || targets.all(|cell| cell.iter().all(u8::is_ascii_alphanumeric)) {
        return Content::Names;
    }
    let is_known = |piece: &&[u8]| sources.has(piece) || targets.has(piece);
    let is_address = |piece: &[u8]| is_url(piece) || piece.contains(&b'@');
    let has_row_per_node = sources.distinct() == grid.len();
    for text in COMMON.into_iter().chain(RARE).chain([" "]) {
        let joined = targets.values().filter(|cell| contains(cell, text));
        let lists: Vec<_> = joined.map(|cell| pieces(cell, text)).collect();
        let names = lists.concat();
        let all_are =
            |test: fn(&[u8]) -> bool| sources.all(test) && names.iter().all(|it| test(it));
        let is_inside_urls = sources.all(is_url) && !all_are(is_url);
        if names.is_empty() || is_inside_urls || sources.any(|name| contains(name, text)) {
            continue;
        }
        let known = names.iter().copied().filter(is_known).count();
        let is_mostly_known = 2 * known > names.len();
        // `a TAB b,c` is the textbook's adjacency list, but `a TAB Paris, Texas` may be one link.
        let is_textbook = text == "," && fields.is_whitespace();
        let is_prose = targets.any(|cell| contains(cell, ", "));
        let is_frequent = has_row_per_node || is_mostly_known && 5 * lists.len() >= grid.len();
        let is_sure = text == "\x02" || all_are(is_integer) || has_row_per_node && is_mostly_known;
        if is_sure && !RARE.contains(&text) || is_textbook && !is_prose && is_frequent {
            return Content::Lists(text);
        }
        let is_all_known = |list: &&Vec<_>| list.len() > 1 && list.iter().all(is_known);
        let known_lists = lists.iter().filter(is_all_known).count();
        let are_known = known_lists > 1 && 2 * known_lists >= lists.len();
        let is_half_known = 2 * known == names.len() && grid.len() > 2 && COMMON.contains(&text);
        let has_addresses = all_are(is_address) && names.len() > lists.len();
        if are_known || has_addresses || has_row_per_node && (is_textbook || is_half_known) {
            return Content::Unclear(text);
        }
    }
    Content::Names
}
