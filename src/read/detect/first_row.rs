//! Whether a first row of unknown words is a header.

use anyhow::Result;

use super::doubt::Choice;
use super::grid::Grid;
use super::table::{Row, Table};
use super::words::{self, Kind, find_ends, is_integer, is_number, plain};
use crate::read::field::Field;
use crate::read::separator::BLANK;
use crate::read::spelling::is_null_word;

/// Whether `first` is of another kind than the rows below.
pub fn stands_out(first: &Row, below: Table) -> bool {
    let width = first.width();
    if width < 2 || below.len() == 0 {
        return false;
    }
    // pandas numbers the columns of a frame that has no names, and leaves the index unnamed.
    if first.cell(0).is_empty() {
        return below.set(0).len() == below.len()
            && (width > 2 || first.cell(1) == b"0" && below.counts_rows(0))
            && !(below.all(1, is_number)
                && below.holds(first.cell(1), &first.record)
                && first.cell(1) != b"0");
    } else if (0..width).all(|at| first.cell(at) == at.to_string().as_bytes()) {
        return below.len() > 1 && !below.any(0, is_number) && !below.any(1, is_number);
    }
    let is_node =
        |column| below.holds(first.cell(column), &first.record) || is_null_word(first.cell(column));
    if first
        .cells
        .iter()
        .any(|cell| Kind::of(cell) != Kind::Text || cell.starts_with(b"{"))
        || is_node(0)
        || is_node(1)
    {
        return false;
    }
    let even = below.usual_width().0 >= width || below.all(0, is_integer);
    let typed = |column| {
        !is_null_word(first.cell(column)) && below.all(column, |cell| Kind::of(cell) != Kind::Text)
    };
    let own_stem = words::shared_stem(first.cell(0), first.cell(1)).is_some_and(|stem| {
        let shares = |cell: &[u8]| plain(cell).starts_with(&stem);
        !below.any(0, shares) && !below.any(1, shares)
    });
    let is_known =
        |cell: &Field| words::is_node_word(cell) || words::is_weight_word(cell) && cell.len() > 2;
    even && ((0..width).any(typed)
        || own_stem
        || first.cells.iter().all(is_known)
        || find_ends(&first.cells).is_some_and(|ends| ends.sure))
}

/// A first row of words that occur nowhere else may be a header of unknown words. That is a question
/// if no other row is so alone and it looks unlike them, and else a note.
pub fn doubt(grid: &Grid) -> Result<Option<String>> {
    let (sample, table) = (grid.sample, grid.table());
    let is_word = |cell: &Field| Kind::of(cell) == Kind::Text && !is_null_word(cell);
    let is_alone = |row: &Row| {
        row.cells
            .iter()
            .take(2)
            .all(|cell| is_word(cell) && !table.holds(cell, &row.record))
    };
    let is_open =
        sample.options.is_auto() && sample.options.header.is_none() && grid.names.is_empty();
    let Some((first, rest)) = grid.rows.split_first().filter(|(first, rest)| {
        is_open
            && rest.len() > 1
            && first.width() > 1
            && first.cells.iter().all(is_word)
            && is_alone(first)
    }) else {
        return Ok(None);
    };
    let form = |cell: &[u8]| {
        [
            u8::is_ascii_uppercase,
            u8::is_ascii_lowercase,
            u8::is_ascii_digit,
            u8::is_ascii_punctuation,
        ]
        .map(|class| cell.iter().any(class))
    };
    let is_unlike = |column: usize| {
        let (own, is_like) = (first.cell(column), |cell: &[u8]| {
            form(cell) == form(first.cell(column))
        });
        let lengths = || {
            Table(rest)
                .column(0)
                .chain(Table(rest).column(1))
                .filter(|cell| is_like(cell))
                .map(<[u8]>::len)
        };
        own.len() > 2
            && (words::side(own) != 0
                || words::is_node_word(own)
                || lengths().all(|length| length > own.len())
                || lengths().all(|length| length < own.len()))
    };
    let are_others_linked = !rest.iter().take(100).any(is_alone);
    let is_suspect = rest.len() >= 100
        || (0..2).any(is_unlike)
        || Table(rest).most(0, |name| name.contains(&b' ')) && !first.record.text.contains(&b' ');
    if are_others_linked && is_suspect && !first.record.text.iter().any(u8::is_ascii_digit) {
        let message = "may be a header or a link, since its names occur on no line near it; say which with --header";
        return Err(sample.doubt(&first.record, message, [true, false].map(Choice::Header)));
    }
    let message = "was read as a link, though its names occur on no line near it; if it is a header, add --header yes";
    Ok((grid.syntax.separator != BLANK).then(|| sample.error(&first.record, message).to_string()))
}
