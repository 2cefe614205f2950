//! Tells state lines (`node rank targets`) from other lines whose second field is a number.

use super::kinds::{Grid, Row, is_decimal};
use super::sample::{Place, SAMPLED_ROWS, TextSample};
use crate::number::parse_amount;
use crate::read::options::{Format, Role};
use crate::read::printed::Group;
use crate::read::separator::{BLANK, Separator, TAB};
use crate::read::spelling::{is_number, whole_float};
use crate::read::syntax::Syntax;

/// Whether this is state exactly as `pagerank prepare` and the reducer write it. Such state may hold any
/// name, so it must be recognised before any test that looks at names.
pub fn is_prepared(sample: &TextSample) -> bool {
    let (options, syntax) = (sample.options, Syntax::with_names(TAB));
    let is_table = options.columns.is_some() || options.describes_table();
    let is_allowed = match sample.role {
        Role::Links => matches!(options.format, Format::Auto | Format::State) && !is_table,
        role => role == Role::Ranks,
    };
    let is_state = |line: &[u8]| match Vec::from_iter(line.splitn(5, |&it| it == b'\t'))[..] {
        [[_, ..], rank, _] => is_decimal(rank),
        [[_, ..], rank, _, weights] => is_decimal(rank) && weights.starts_with(b"WEIGHTS|"),
        _ => false,
    };
    let lines = syntax.records(sample.text).map(|record| record.text);
    let lines = lines.filter(|line| !matches!(line, [] | [b'#', ..]));
    let mut lines = lines.take(SAMPLED_ROWS).peekable();
    if !is_allowed || lines.peek().is_none() || !lines.all(is_state) {
        return false;
    }
    let grid = sample.grid(syntax, Place::default());
    // We escape the commas in names. A spreadsheet puts quotes around a list instead.
    let is_plain =
        |list: &[u8]| list.contains(&b',') && memchr::memchr2(b'"', b'\\', list).is_none();
    let has_quotes = grid[2].any(|cell| matches!(cell, [b'"', list @ .., b'"'] if is_plain(list)));
    let is_list = |cell: &[u8]| Group::parse(cell).is_some_and(|group| group.is_collection());
    let is_printed = options.is_auto() && grid[2].all(is_list) && !grid[0].any(is_list);
    !(has_decimal_names(&grid) || is_printed || has_quotes && !grid[0].has_byte(b'"'))
}

/// Whether the second column holds names such as `704.0001` or `12.0`, and not ranks.
fn has_decimal_names(grid: &Grid) -> bool {
    let (nodes, second, third) = (&grid[0], &grid[1], &grid[2]);
    let is_node = |cell: &[u8]| nodes.has(cell);
    if !nodes.most(is_decimal) {
        let are_floats = nodes.all(is_number) && second.all(|cell| whole_float(cell).is_some());
        let has_repeats = nodes.repeats() > 0 && second.distinct() > 1;
        let has_weights = second.distinct() > 2 && third.values().all(is_number);
        return are_floats && (has_repeats || has_weights);
    }
    let has_three_fields = |row: &Row| memchr::memchr_iter(b'\t', row.record.text).count() > 1;
    nodes.repeats() > 0
        || second.all(|cell| parse_amount(cell).is_some_and(|rank| rank > 100.0))
        || grid.width == 2 && !grid.rows.iter().all(has_three_fields)
        || second.distinct() > 1
            && second.most(is_node)
            && third.all(is_number)
            && !third.all(is_node)
}

pub enum SecondField {
    Rank,
    Target,
    Either,
}

pub fn second_field(sample: &TextSample, grid: &Grid, separator: Separator) -> SecondField {
    let (nodes, second, third) = (&grid[0], &grid[1], &grid[2]);
    if !second.most(is_number) || 2 * second.len() <= grid.len() || has_decimal_names(grid) {
        return SecondField::Target;
    }
    let is_fraction = |cell: &[u8]| is_decimal(cell) || cell.contains(&b',');
    let has_fraction = second.all(is_number) && second.any(is_fraction) && !nodes.any(is_decimal);
    let has_fractions = has_fraction || second.most(is_fraction);
    let is_unique = nodes.repeats() == 0;
    let is_filled = second.all(is_number) && second.len() == grid.len();
    let is_constant = grid.len() > 1 && second.distinct() == 1;
    let has_comma_lists = separator != BLANK && grid.width == 3 && third.has_byte(b',');
    let stands_between_words = !nodes.any(is_number) && !third.any(is_number);
    let is_state_like = is_constant || !grid.is_even() || !third.all(is_number);
    let starts_at_one = !grid.is_even() && grid.len() > 2 && second.all(|cell| cell == b"1");
    match grid.width {
        2 if second.all(is_decimal) && is_unique => SecondField::Either,
        2 => SecondField::Target,
        _ if has_fractions => SecondField::Rank,
        _ if !is_filled => SecondField::Target,
        _ if stands_between_words && is_unique => SecondField::Rank,
        _ if stands_between_words => SecondField::Either,
        _ if !is_unique => SecondField::Target,
        _ if has_comma_lists && is_state_like => SecondField::Rank,
        _ if has_comma_lists && !sample.options.weighted || starts_at_one => SecondField::Either,
        _ => SecondField::Target,
    }
}
