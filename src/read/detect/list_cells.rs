//! Whether a cell holds one name or a list of names.

use super::kinds::{Column, Grid, is_integer, is_url};
use super::printed_values::groups;
use crate::read::nesting;
use crate::read::separator::Separator;
use crate::read::spelling::whole_float;
use crate::read::syntax::contains;

/// Separators that often join names. Hive's `\x02` never occurs inside a name.
const COMMON: [&str; 7] = ["\x02", ",", ";", "@@", "||", "|", "\n"];
/// Separators that are more often part of a name, and so only raise a question.
const RARE: [&str; 9] = [" and ", "/", "::", "##", "+", "&", "~", "^", "\t"];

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

/// The names in a column if every cell that may be a list is split.
pub fn spread(column: &Column) -> Column<'static> {
    let (mut names, is_printed) = (Column::default(), are_printed(column));
    for cell in column.values() {
        let separator = COMMON.iter().find(|it| contains(cell, it));
        match nesting::targets(cell, 0).filter(|_| is_printed) {
            Some(list) => list
                .into_iter()
                .for_each(|(name, _)| names.push(name.to_vec().into())),
            None => pieces(cell, separator.unwrap_or(&COMMON[0]))
                .into_iter()
                .for_each(|name| names.push(name.to_vec().into())),
        }
    }
    names
}

/// Judges the cells of the column `to` by whether their pieces are names elsewhere. `fields` is what
/// separates the columns.
pub fn content(grid: &Grid, [from, to]: [usize; 2], fields: Separator) -> Content {
    let (sources, targets) = (&grid[from], &grid[to]);
    if !fields.is_whitespace() && targets.all(|cell| whole_float(cell).is_some()) {
        return Content::Names;
    }
    for text in COMMON.into_iter().chain(RARE).chain([" "]) {
        let has_separator = |cell: &[u8]| contains(cell, text);
        let lists: Vec<_> = targets
            .values()
            .filter(|cell| has_separator(cell))
            .map(|cell| pieces(cell, text))
            .collect();
        let pieces = lists.concat();
        let is_inside_urls = sources.all(is_url) && !pieces.iter().all(|piece| is_url(piece));
        if pieces.is_empty() || sources.any(has_separator) || is_inside_urls {
            continue;
        }
        let is_known = |piece: &[u8]| sources.has(piece) || targets.has(piece);
        let known = pieces.iter().filter(|piece| is_known(piece)).count();
        let is_mostly_known = 2 * known > pieces.len();
        let is_half_known = 2 * known == pieces.len() && grid.len() > 2;
        let all_are =
            |test: fn(&[u8]) -> bool| sources.all(test) && pieces.iter().all(|piece| test(piece));
        let is_row_per_node = sources.distinct() == grid.len();
        // `a TAB b,c` is the textbook's adjacency list, but `a TAB Paris, Texas` may be one link.
        let is_textbook = text == "," && fields.is_whitespace();
        let is_prose = targets.any(|cell| contains(cell, ", "));
        let is_frequent = is_mostly_known && 5 * lists.len() >= grid.len();
        let is_sure = text == "\x02"
            || all_are(is_integer)
            || is_row_per_node && is_mostly_known
            || is_textbook && !is_prose && (is_row_per_node || is_frequent);
        let is_address = |piece: &[u8]| is_url(piece) || piece.contains(&b'@');
        let known_lists = lists
            .iter()
            .filter(|list| list.len() > 1 && list.iter().all(|piece| is_known(piece)));
        let known_lists = known_lists.count();
        let is_possible = all_are(is_address) && pieces.len() > lists.len()
            || known_lists > 1 && 2 * known_lists >= lists.len();
        if is_sure && !RARE.contains(&text) {
            return Content::Lists(text);
        } else if is_possible
            || is_row_per_node && (is_textbook || is_half_known && COMMON.contains(&text))
        {
            return Content::Unclear(text);
        }
    }
    Content::Names
}
