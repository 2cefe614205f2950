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
use crate::read::separator::{BLANK, Separator, TAB};
use crate::read::spelling::is_number;

/// A candidate gives its shape if it is sure, nothing if it does not apply, or a doubt.
type Candidate = fn(&Table) -> Result<Option<Shape>>;

/// Candidates for any table, in the order in which they are tried.
const FOR_ANY: [Candidate; 2] = [dense_matrix::with_labels, declared_lists];
/// Further candidates for plain fields about which neither the file nor the user says anything.
const FOR_BARE: [Candidate; 6] = [
    one_field,
    after_a_field,
    state_lines,
    list_field,
    even,
    uneven,
];

/// A table that no candidate claims has one link, or one list of targets, in each row.
pub fn shape(table: &Table) -> Result<Shape> {
    let is_unnamed = is_plain(table) && table.names.is_empty() && table.konect_kind().is_none();
    let leads_with_nodes = || !(0..2).any(|at| column_pairs::holds_no_nodes(table, at));
    let is_bare = is_unnamed && table.grid.len() > 0 && leads_with_nodes();
    let mut candidates = FOR_ANY.iter().chain(FOR_BARE.iter().filter(|_| is_bare));
    let found = candidates.find_map(|candidate| candidate(table).transpose());
    found.unwrap_or_else(|| columns::assign(table, fixed_width(table)).map(Shape::Edges))
}

fn is_plain(table: &Table) -> bool {
    let options = table.sample.options;
    let has_columns = !options.conditions.is_empty() || options.list_separator.is_some();
    let has_lists = !table.nesting.is_flat() || column_pairs::list_columns(table).count() > 0;
    let has_fields = table.source == RowSource::Fields && !table.sample.framed;
    options.is_open() && has_fields && !has_columns && !has_lists
}

/// The number of fields that every row must have. Checking it catches a separator inside a name.
fn fixed_width(table: &Table) -> Option<usize> {
    let (options, grid) = (table.sample.options, &table.grid);
    let mut counts = Vec::from_iter(grid.rows.iter().map(|row| table.fields_in(row)));
    counts.sort_unstable();
    let median = counts.get(counts.len().saturating_sub(1) / 2);
    let median = median.map_or(2, |&count| count.max(2));
    // A last field that only some rows have is harmless if the stated columns are well before it.
    let is_early = |name: &&str| integer(name.as_bytes()).is_some_and(|at| at < median);
    let stated = options.column_names().ok().flatten();
    let is_optional = grid.width > median && stated.is_some_and(|it| it.iter().all(is_early));
    let is_free = is_optional || !table.nesting.is_flat() || table.konect_kind().is_some();
    match table.has_header() {
        _ if options.format == Format::Edges || table.source == RowSource::NTriples => None,
        true => Some(table.width()),
        false => (!is_free).then_some(median),
    }
}

fn links(table: &Table, width: usize) -> Result<Option<Shape>> {
    Ok(Some(Shape::Edges(columns::assign(table, Some(width))?)))
}

/// Asks whether the rows have `format` or are edges. Columns that share names are offered too.
fn ask<T>(table: &Table, row: &Row, remark: &str, format: Format) -> Result<T> {
    let flag = format!("--format {format:?}").to_lowercase();
    let remark = format!("{remark}; say which with {flag}, --format edges or --columns");
    let mut doubt = Doubt::at(table, &row.record, &remark);
    if table.grid.is_even() && table.grid.width > 2 {
        doubt = doubt.offer(column_pairs::offers(table));
    }
    let formats = [format, Format::Edges, Format::Adjacency];
    Err(doubt.offer(formats.map(Choice::Format)).into())
}

/// Lists that the user states, that the dialect shows, or whose header is like `node [rank] links`.
fn declared_lists(table: &Table) -> Result<Option<Shape>> {
    let is_headed = table.has_header() && heads_lists(&table.names) && is_plain(table);
    let has_edges = table.grid[0].repeats() > 0 && table.grid[1].all(is_integer);
    Ok(match (&table.source, table.sample.options.format) {
        (RowSource::MarkedLists(lists), _) => Some(Shape::Adjacency(lists.clone())),
        (_, Format::Adjacency) => Some(adjacency(table)),
        (_, Format::State) => Some(Shape::State),
        _ if is_headed && table.width() == 3 => Some(Shape::State),
        _ => (is_headed && !has_edges).then(|| adjacency(table)),
    })
}

fn one_field(table: &Table) -> Result<Option<Shape>> {
    let first = &table.grid.rows[0];
    let marks = first.cell(0).split(u8::is_ascii_alphanumeric);
    let marks = marks.filter(|mark| !mark.is_empty() && !is_unbalanced(mark));
    let separators = marks
        .take(5)
        .flat_map(str::from_utf8)
        .flat_map(Separator::parse);
    let remark = "has one field, like every line, so no link was found; name the --separator, or \
                  use --format adjacency for nodes without links";
    let doubt = || Doubt::at(table, &first.record, remark);
    match table.grid.width {
        1 => Err(doubt().offer(separators.map(Choice::Separator)).into()),
        _ => Ok(None),
    }
}

/// `node relation targets...` as in SIF, or `node count targets...`.
fn after_a_field(table: &Table) -> Result<Option<Shape>> {
    let (grid, has_relation) = (&table.grid, ends::has_relation(&table.grid));
    let has_count = |row: &Row| row.width() > 1 && integer(row.cell(1)) == Some(row.width() - 2);
    let has_counts = grid.len() > 3 && !grid.is_even() && grid.all(has_count);
    let fourth_is_value = grid[3].all(is_number) && !grid[2].any(is_number);
    let fourth_is_other = grid[3].len() == grid[2].len() && grid.overlap(0, 3) == 0;
    if has_relation && (fourth_is_value || fourth_is_other || table.sample.options.weighted) {
        return links(table, grid.usual_width().0.max(3));
    }
    let columns = Columns {
        to: 2,
        targets: Targets::Rest,
        ..Columns::default()
    };
    let is_unweighted = !table.sample.options.weighted;
    Ok((has_relation || has_counts && is_unweighted).then_some(Shape::Edges(columns)))
}

fn state_lines(table: &Table) -> Result<Option<Shape>> {
    let (grid, remark) = (&table.grid, "has a rank or a target in its second field");
    match state::second_field(table.sample, grid, table.syntax.separator) {
        SecondField::Rank if !table.sample.options.bipartite => Ok(Some(Shape::State)),
        SecondField::Either => ask(table, &grid.rows[0], remark, Format::State),
        _ => Ok(None),
    }
}

/// `a TAB b,c`, or `a b, c`.
fn list_field(table: &Table) -> Result<Option<Shape>> {
    if table.grid.width > 2 && !has_spaced_lists(table) {
        return Ok(None);
    }
    match list_cells::content(&table.grid, [0, 1], table.syntax.separator) {
        Content::Lists(separator) if separator.len() == 1 => {
            let lists = Lists {
                inner: separator.bytes().next(),
                ..Lists::default()
            };
            Ok(Some(Shape::Adjacency(lists)))
        }
        Content::Unclear(separator) => {
            let formats = [Format::Edges, Format::Adjacency].map(Choice::Format);
            Err(columns::list_doubt(table, 1, separator)
                .offer(formats)
                .into())
        }
        _ => Ok(None),
    }
}

fn has_spaced_lists(table: &Table) -> bool {
    let is_list = |row: &Row| row.width() < 3 || row.cell(1).ends_with(b",");
    table.syntax.separator == BLANK && table.grid.all(is_list)
}

/// The shape of rows that are known to be an adjacency list.
fn adjacency(table: &Table) -> Shape {
    let (grid, syntax) = (&table.grid, table.syntax);
    let is_bare = syntax.separator.is_whitespace() && syntax.quotes.is_none();
    let may_have_lists = grid.width <= 2 || has_spaced_lists(table) || grid[0].all(is_integer);
    let has_printed_lists = grid.width == 2 && are_printed(&grid[1]) && !are_printed(&grid[0]);
    Shape::Adjacency(Lists {
        inner: match list_cells::content(grid, [0, 1], syntax.separator) {
            Content::Lists(it) | Content::Unclear(it) if grid.width == 2 => it.bytes().next(),
            _ => (is_bare && may_have_lists && !grid[0].has_byte(b',')).then_some(b','),
        },
        brackets: syntax.brackets && has_printed_lists,
        terminated: is_terminated(grid),
        after_node: None,
    })
}

fn is_terminated(grid: &Grid) -> bool {
    let is_ended = |row: &Row| row.width() > 1 && row.last() == b"-1";
    grid.len() > 1 && grid[0].all(is_integer) && grid.all(is_ended)
}

/// Whether the third column is of another kind than the names before it, such as weights or times.
fn has_attributes(grid: &Grid) -> bool {
    let (third, last) = (&grid[2], &grid[grid.width - 1]);
    let no_name = |test: fn(&[u8]) -> bool| !grid[0].any(test) && !grid[1].any(test);
    if grid[0].all(is_integer) && grid[1].all(is_integer) {
        return third.any(|cell| !is_integer(cell) && is_number(cell))
            || third.all(|cell| !is_integer(cell))
            || last.all(is_timestamp) && no_name(is_timestamp);
    }
    let has_words = !grid[0].most(is_number) && !grid[1].most(is_number);
    has_words && third.most(is_number) || no_name(is_decimal) && third.most(is_decimal)
}

/// Rows with equally many fields. Sources repeat in an edge list, and seldom in an adjacency list.
fn even(table: &Table) -> Result<Option<Shape>> {
    let (sample, grid, width) = (table.sample, &table.grid, table.grid.width);
    let (sources, has_repeats) = (&grid[0], grid[0].repeats() > 0);
    if sample.cut_short || width > 2 && sample.mentions("adjacency list") {
        return Ok(Some(adjacency(table)));
    } else if !grid.is_even() {
        return Ok(None);
    } else if width == 2 {
        let mut columns = columns::assign(table, Some(2))?;
        let has_commas = sources.has_byte(b',') || grid[1].has_byte(b',');
        let could_join = table.syntax.separator.is_whitespace() && !has_commas;
        columns.may_be_lists = could_join && (!has_repeats || grid[1].all(is_integer));
        return Ok(Some(Shape::Edges(columns)));
    }
    let is_announced = width <= 4 && (sample.mentions("edge") || sample.mentions("weight"));
    let is_edge_list = sample.options.weighted || is_announced || has_attributes(grid);
    let third_is_node = !grid[2].all(is_number) && grid[2].most(|cell| sources.has(cell));
    let remark = "may be a link with further columns, or a node and its targets";
    match (has_repeats, third_is_node) {
        _ if is_edge_list => links(table, width),
        (true, false) => links(table, width),
        (false, true) if grid.overlap(0, 1) > 0 => Ok(Some(adjacency(table))),
        _ => ask(table, &grid.rows[0], remark, Format::Adjacency),
    }
}

/// Rows of several widths are an adjacency list, or an edge list with a line that the parser reports.
fn uneven(table: &Table) -> Result<Option<Shape>> {
    let grid = &table.grid;
    let ((width, count), repeats) = (grid.usual_width(), grid[0].repeats());
    let has_attributes = grid.width > 2 && has_attributes(grid);
    let is_padded = grid.all(|row| table.fields_in(row) >= grid.width);
    let are_few_odd = 100 * (grid.len() - count) <= grid.len();
    let has_strays = are_few_odd && (width + 1..=width + 2).contains(&grid.width);
    let has_usual_width = width > 1 && 2 * count > grid.len();
    // A column of titles between the nodes and their lists shares no name with the nodes.
    let has_titles = grid.width == 3 && grid[1].len() == grid.len() && grid.overlap(0, 1) == 0;
    let ends_in_rank = grid.all(|row| is_decimal(row.last())) && !grid[0].any(is_decimal);
    if is_terminated(grid) {
        Ok(Some(adjacency(table)))
    } else if ends_in_rank && repeats == 0 && !is_padded && !are_few_odd {
        let remark = "seems to have a rank after its targets; write node TAB rank TAB targets, or \
                      remove the ranks";
        let doubt = Doubt::at(table, &grid.rows[0].record, remark);
        Err(doubt.offer([Choice::Separator(TAB)]).into())
    } else if is_padded && (repeats > 0 || has_attributes || has_titles && grid.overlap(0, 2) > 0) {
        links(table, grid.width)
    } else if has_attributes || has_usual_width && (repeats > 0 || has_strays) {
        links(table, width.max(2))
    } else if 3 * repeats <= grid.len() {
        Ok(Some(adjacency(table)))
    } else {
        let odd = grid.find(|row| row.width() != grid.rows[0].width());
        let remark = "has another number of fields than the first line, as in an adjacency list, \
                      but sources repeat, as in an edge list";
        ask(table, odd, remark, Format::Adjacency)
    }
}
