//! The roles phase: whether the rows of a table are links, adjacency lists, state or a matrix.

use anyhow::Result;

use super::doubt::{Choice, Doubt};
use super::kinds::{Grid, Row, integer, is_decimal, is_integer, is_timestamp, is_unbalanced};
use super::list_cells::{self, Content, are_printed};
use super::state::{self, SecondField};
use super::table::{RowSource, Table};
use super::vocabulary::heads_lists;
use super::{column_pairs, columns, dense_matrix, ends};
use crate::read::layout::{Columns, Lists, Shape, Targets};
use crate::read::options::Format;
use crate::read::separator::{BLANK, Separator};
use crate::read::spelling::is_number;

/// A candidate gives its shape if it is sure, nothing if it does not apply, or a doubt.
type Candidate = fn(&Table) -> Result<Option<Shape>>;

/// Candidates for any table, in the order in which they are tried.
const DESCRIBED: [Candidate; 3] = [stated_lists, dense_matrix::with_labels, headed_lists];
/// Further candidates for rows of plain fields about which neither the file nor the user says anything.
const UNDESCRIBED: [Candidate; 6] = [
    one_field,
    state_lines,
    targets_after_a_field,
    list_in_second_field,
    even_rows,
    uneven_rows,
];

/// A table that no candidate claims has one link, or one list of targets, in each row.
pub fn shape(table: &Table) -> Result<Shape> {
    let is_undescribed = is_plain(table)
        && table.names.is_empty()
        && table.grid.len() > 0
        && konect_kind(table).is_none()
        && !(0..2).any(|column| column_pairs::holds_no_nodes(table, column));
    let mut candidates = DESCRIBED
        .iter()
        .chain(UNDESCRIBED.iter().filter(|_| is_undescribed));
    let found = candidates.find_map(|candidate| candidate(table).transpose());
    found.unwrap_or_else(|| columns::assign(table, fixed_width(table)).map(Shape::Edges))
}

/// The first word of a KONECT file, as in `% sym unweighted`.
pub fn konect_kind(table: &Table) -> Option<&'static str> {
    let text = str::from_utf8(table.sample.comments.first()?.text).ok()?;
    let word = text.strip_prefix('%')?.split_whitespace().next()?;
    ["sym", "asym", "bip"]
        .into_iter()
        .find(|kind| *kind == word)
}

fn is_plain(table: &Table) -> bool {
    let options = table.sample.options;
    let has_no_columns =
        options.is_open() && options.conditions.is_empty() && options.list_separator.is_none();
    let is_flat = table.nesting.is_flat()
        && !table.sample.framed
        && column_pairs::list_columns(table).next().is_none();
    has_no_columns && is_flat && table.source == RowSource::Fields
}

/// The number of fields that every row must have. The check catches a separator inside a name.
fn fixed_width(table: &Table) -> Option<usize> {
    let options = table.sample.options;
    if options.format == Format::Edges || table.source == RowSource::NTriples {
        return None;
    } else if table.has_header() {
        return Some(table.width());
    }
    let mut counts: Vec<_> = table
        .grid
        .rows
        .iter()
        .map(|row| table.syntax.fields(row.record.text).count())
        .collect();
    counts.sort_unstable();
    let median = counts
        .get(counts.len().saturating_sub(1) / 2)
        .map_or(2, |&count| count.max(2));
    // A last field that only some rows have is harmless if the user has named columns well before it.
    let stated = options.column_names().ok().flatten().unwrap_or_default();
    let is_early = |name: &&str| integer(name.as_bytes()).is_some_and(|position| position < median);
    let has_optional_field =
        !stated.is_empty() && stated.iter().all(is_early) && table.grid.width > median;
    (table.nesting.is_flat() && konect_kind(table).is_none() && !has_optional_field)
        .then_some(median)
}

fn links(table: &Table, width: usize) -> Result<Option<Shape>> {
    Ok(Some(Shape::Edges(columns::assign(table, Some(width))?)))
}

/// Asks which of `formats` the rows have. Columns that share names are offered too.
fn ask<T>(table: &Table, row: &Row, remark: &str, formats: &[Format]) -> Result<T> {
    let flags: Vec<_> = formats
        .iter()
        .map(|it| format!("--format {it:?}").to_lowercase())
        .collect();
    let remark = format!(
        "{remark}; say which with {}, or name the link's --columns",
        flags.join(" or ")
    );
    let columns = column_pairs::offers(table)
        .into_iter()
        .filter(|_| table.grid.is_even() && table.grid.width > 2);
    Err(Doubt::at(table, &row.record, &remark)
        .offer(columns.chain(formats.iter().copied().map(Choice::Format)))
        .into())
}

fn stated_lists(table: &Table) -> Result<Option<Shape>> {
    Ok(match (&table.source, table.sample.options.format) {
        (RowSource::MarkedLists(lists), _) => Some(Shape::Adjacency(lists.clone())),
        (_, Format::Adjacency) => Some(adjacency(table)),
        (_, Format::State) => Some(Shape::State),
        _ => None,
    })
}

/// Rows below a header such as `node links` or `node rank links`.
fn headed_lists(table: &Table) -> Result<Option<Shape>> {
    let has_edges = table.grid[0].repeats() > 0 && table.grid[1].all(is_integer);
    Ok(
        match table
            .preamble
            .header
            .as_ref()
            .filter(|header| is_plain(table) && heads_lists(&header.cells))
        {
            Some(header) if header.width() == 3 => Some(Shape::State),
            Some(_) if !has_edges => Some(adjacency(table)),
            _ => None,
        },
    )
}

fn one_field(table: &Table) -> Result<Option<Shape>> {
    let first = &table.grid.rows[0];
    let marks = first
        .cell(0)
        .split(u8::is_ascii_alphanumeric)
        .filter_map(|mark| str::from_utf8(mark).ok());
    let marks = marks
        .filter(|mark| !mark.is_empty() && !is_unbalanced(mark.as_bytes()))
        .take(5);
    let choices = marks.flat_map(Separator::parse).map(Choice::Separator);
    let remark = "has one field, like every line, so no link was found; name the --separator, or use --format adjacency for nodes without links";
    match table.grid.width {
        1 => Err(Doubt::at(table, &first.record, remark)
            .offer(choices)
            .into()),
        _ => Ok(None),
    }
}

fn state_lines(table: &Table) -> Result<Option<Shape>> {
    let formats = [Format::State, Format::Edges, Format::Adjacency];
    match state::second_field(table.sample, &table.grid, table.syntax.separator) {
        SecondField::Rank if !table.sample.options.bipartite => Ok(Some(Shape::State)),
        SecondField::Either if !counts_targets(&table.grid) => ask(
            table,
            &table.grid.rows[0],
            "has a rank or a target in its second field",
            &formats,
        ),
        _ => Ok(None),
    }
}

/// Whether the second field of every row is the number of fields after it.
fn counts_targets(grid: &Grid) -> bool {
    grid.len() > 3
        && !grid.is_even()
        && grid.rows.iter().all(|row| {
            integer(row.cell(1)).is_some_and(|count| count.saturating_add(2) == row.width())
        })
}

/// `node relation targets...` as in SIF, or `node count targets...`.
fn targets_after_a_field(table: &Table) -> Result<Option<Shape>> {
    let grid = &table.grid;
    let has_relation = ends::has_relation(grid);
    let has_attributes = grid[3].len() == grid[2].len() && grid.overlap(0, 3) == 0
        || grid[3].all(is_number) && !grid[2].any(is_number);
    if has_relation && (has_attributes || table.sample.options.weighted) {
        return links(table, grid.usual_width().0.max(3));
    }
    let columns = Columns {
        to: 2,
        targets: Targets::Rest,
        ..Columns::default()
    };
    Ok((has_relation || counts_targets(grid)).then_some(Shape::Edges(columns)))
}

/// `a TAB b,c`, or `a b, c`.
fn list_in_second_field(table: &Table) -> Result<Option<Shape>> {
    let grid = &table.grid;
    if grid.width > 2 && !has_spaced_lists(table) {
        return Ok(None);
    }
    match list_cells::content(grid, [0, 1], table.syntax.separator) {
        Content::Lists(separator) if separator.len() == 1 => Ok(Some(Shape::Adjacency(Lists {
            inner: separator.bytes().next(),
            ..Lists::default()
        }))),
        Content::Unclear(separator) => {
            let row = grid
                .rows
                .iter()
                .find(|row| Separator::of(separator).is_in(row.cell(1)));
            let remark = "has one name or a list of names in its second field; say which with --format edges or --list-separator";
            let choices = [
                Choice::ListSeparator(separator),
                Choice::Format(Format::Edges),
                Choice::Format(Format::Adjacency),
            ];
            Err(
                Doubt::at(table, &row.unwrap_or(&grid.rows[0]).record, remark)
                    .offer(choices)
                    .into(),
            )
        }
        _ => Ok(None),
    }
}

fn has_spaced_lists(table: &Table) -> bool {
    let is_list = |row: &Row| row.width() < 3 || row.cell(1).ends_with(b",");
    table.syntax.separator == BLANK && table.grid.rows.iter().all(is_list)
}

/// The shape of rows that are known to be an adjacency list.
fn adjacency(table: &Table) -> Shape {
    let (grid, syntax) = (&table.grid, table.syntax);
    let has_free_commas =
        syntax.separator.is_whitespace() && syntax.quotes.is_none() && !grid[0].has_byte(b',');
    let may_have_lists = grid.width <= 2 || has_spaced_lists(table) || grid[0].all(is_integer);
    let inner = match list_cells::content(grid, [0, 1], syntax.separator) {
        Content::Lists(it) | Content::Unclear(it) if grid.width == 2 => it.bytes().next(),
        _ => (has_free_commas && may_have_lists).then_some(b','),
    };
    let brackets =
        syntax.brackets && grid.width == 2 && are_printed(&grid[1]) && !are_printed(&grid[0]);
    Shape::Adjacency(Lists {
        inner,
        brackets,
        terminated: is_terminated(grid),
        after_node: None,
    })
}

fn is_terminated(grid: &Grid) -> bool {
    let is_ended = |row: &Row| row.width() > 1 && row.cell(row.width() - 1) == b"-1";
    grid.len() > 1 && grid[0].all(is_integer) && grid.rows.iter().all(is_ended)
}

/// Whether the third column is of another kind than the names before it, and so holds weights or times.
fn has_attributes(grid: &Grid) -> bool {
    let any_name = |test: fn(&[u8]) -> bool| grid[0].any(test) || grid[1].any(test);
    if grid[0].all(is_integer) && grid[1].all(is_integer) {
        return grid[2].any(|cell| !is_integer(cell) && is_number(cell))
            || grid[2].all(|cell| !is_integer(cell))
            || grid[grid.width - 1].all(is_timestamp) && !any_name(is_timestamp);
    }
    grid[2].most(is_number) && !grid[1].most(is_number) && !grid[0].most(is_number)
        || grid[2].most(is_decimal) && !any_name(is_decimal)
}

/// Rows with equally many fields. Sources repeat in an edge list, and seldom in an adjacency list.
fn even_rows(table: &Table) -> Result<Option<Shape>> {
    let (sample, grid, width) = (table.sample, &table.grid, table.grid.width);
    let (sources, has_repeats) = (&grid[0], grid[0].repeats() > 0);
    if sample.cut_short || width > 2 && sample.mentions("adjacency list") {
        return Ok(Some(adjacency(table)));
    } else if !grid.is_even() {
        return Ok(None);
    } else if width == 2 {
        let has_commas = sources.has_byte(b',') || grid[1].has_byte(b',');
        let may_be_lists = table.syntax.separator.is_whitespace()
            && !has_commas
            && (!has_repeats || grid[1].all(is_integer));
        return Ok(Some(Shape::Edges(Columns {
            may_be_lists,
            ..columns::assign(table, Some(2))?
        })));
    }
    let is_announced = width <= 4 && (sample.mentions("edge") || sample.mentions("weight"));
    let third_is_node = !grid[2].all(is_number) && grid[2].most(|cell| sources.has(cell));
    if sample.options.weighted
        || has_attributes(grid)
        || is_announced
        || has_repeats && !third_is_node
    {
        links(table, width)
    } else if !has_repeats && third_is_node && grid.overlap(0, 1) > 0 {
        Ok(Some(adjacency(table)))
    } else {
        let remark = "may be a link with further columns, or a node and its targets";
        ask(
            table,
            &grid.rows[0],
            remark,
            &[Format::Edges, Format::Adjacency],
        )
    }
}

/// Rows of several widths are an adjacency list, or an edge list whose odd line the parser will report.
fn uneven_rows(table: &Table) -> Result<Option<Shape>> {
    let grid = &table.grid;
    let ((width, count), repeats) = (grid.usual_width(), grid[0].repeats());
    let has_attributes = grid.width > 2 && has_attributes(grid);
    let is_padded = grid
        .rows
        .iter()
        .all(|row| table.syntax.fields(row.record.text).count() >= grid.width);
    let has_stray_fields =
        (width + 1..=width + 2).contains(&grid.width) && 100 * (grid.len() - count) <= grid.len();
    let has_usual_width = width > 1 && 2 * count > grid.len();
    if is_terminated(grid) {
        Ok(Some(adjacency(table)))
    } else if is_padded && (repeats > 0 || has_attributes) {
        links(table, grid.width)
    } else if has_attributes || has_usual_width && (repeats > 0 || has_stray_fields) {
        links(table, width.max(2))
    } else if 3 * repeats <= grid.len() {
        Ok(Some(adjacency(table)))
    } else {
        let odd = grid
            .rows
            .iter()
            .find(|row| row.width() != grid.rows[0].width());
        let remark = "has another number of fields than the first line, as in an adjacency list, but sources repeat, as in an edge list";
        ask(
            table,
            odd.unwrap_or(&grid.rows[0]),
            remark,
            &[Format::Edges, Format::Adjacency],
        )
    }
}
