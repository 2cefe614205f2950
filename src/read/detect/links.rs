//! Builds the layout of a table of links from its roles, with the description and the notes.

use anyhow::Result;

use super::columns::locate;
use super::header::Preamble;
use super::line_checks::starts_with_lone_words;
use super::roles;
use super::table::{RowSource, Table};
use super::verdict::Detected;
use super::vocabulary::is_one_of;
use crate::error::bad_input;
use crate::read::layout::{Columns, Shape, Targets};
use crate::read::separator::BLANK;
use crate::read::spelling::is_number;

pub fn detect(table: &Table) -> Result<Detected> {
    let (sample, syntax) = (table.sample, table.syntax);
    let mut found = match roles::shape(table)? {
        Shape::Edges(columns) => edge_list(table, &columns)?,
        Shape::State => {
            let mut found = Detected::state(sample).below(sample, &table.preamble);
            // State that a spreadsheet saved keeps its separator and quotes.
            if syntax.quotes.is_some() || !syntax.separator.is_whitespace() {
                found.layout.syntax = syntax;
            }
            found
        }
        matrix @ Shape::Dense(_) => {
            let labels = table.header().unwrap_or(&table.grid.rows[0]).clone();
            let found = Detected::of_table(table, matrix, "a matrix (row -> column)", &[]);
            match table.has_header() {
                true => found,
                false => found.below(sample, &Preamble::of_header(labels)),
            }
        }
        _ if sample.options.weighted => {
            let problem = "reads as an adjacency list, which has no weights; leave out --weighted, \
                           or use --format edges if its lines are from, to, weight";
            return Err(bad_input!("{} {problem}", sample.file));
        }
        lists => {
            let is_marked = table.source != RowSource::Fields;
            let ends: &[_] = if is_marked { &[] } else { &[0, 1] };
            let mut found = Detected::of_table(table, lists, "adjacency", ends);
            found.settled |= is_marked;
            found
        }
    };
    if !found.layout.undirected() && sample.mentions("undirected") {
        found.note("a comment calls the graph undirected; --undirected runs each link both ways");
    }
    Ok(found)
}

fn edge_list(table: &Table, columns: &Columns) -> Result<Detected> {
    let (sample, grid, options) = (table.sample, &table.grid, table.sample.options);
    let (shape, ends) = (Shape::Edges(columns.clone()), [columns.from, columns.to]);
    let mut found = Detected::of_table(table, shape, &describe(table, columns), &ends);
    for condition in &options.conditions {
        let at = locate(table, &condition.column, "--where")?;
        for row in &grid.rows {
            found.layout.seen.add(&condition.column, row.cell(at));
        }
        found.layout.tests.push((at, condition.clone()));
    }
    note_unused_columns(table, columns, &mut found);
    found.settled |= grid[0].repeats() > 0;
    if let Some(kind) = table.konect_kind() {
        (found.has_preamble, found.settled) = (true, true);
        found.layout.symmetric = kind != "asym";
        found.layout.bipartite |= kind == "bip";
        match kind {
            "sym" => found.note("the file is marked sym, so each link runs both ways"),
            "bip" => found.note(
                "the file is marked bip: each column numbers its own nodes, here named left:N \
                 and right:N, and each link runs both ways",
            ),
            _ => {}
        }
    }
    if let Some(header) = table.header() {
        found.layout.header_is_data = header.all(|name| grid.has_elsewhere(name, header));
    }
    let is_open = options.is_auto() && options.header.is_none() && table.names.is_empty();
    if is_open && table.syntax.separator != BLANK && starts_with_lone_words(grid) {
        let remark = "was read as a link, though its names occur on no line near it; if it is a \
                      header, add --header yes";
        found.note(sample.about(&grid.rows[0].record, remark));
    }
    if let Some(line) = &table.preamble.possible_header {
        let remark = "was read as a link; if it is a header, leave out the lines above with --skip";
        found.note(sample.about(line, remark));
    }
    Ok(found)
}

/// The format and the columns, such as `csv (Source -> Destination)`.
fn describe(table: &Table, columns: &Columns) -> String {
    let is_bare = table.syntax.separator.is_whitespace() && table.syntax.quotes.is_none();
    let format = match (&table.source, columns.targets) {
        (RowSource::Typed(format), _) => format,
        (RowSource::NTriples, _) => "N-Triples",
        (_, Targets::One) if is_bare || !table.nesting.is_flat() => "edges",
        (_, Targets::One) => "csv",
        _ => "adjacency",
    };
    let mut ends = format!("{} -> {}", table.show(columns.from), table.show(columns.to));
    if columns.targets == Targets::Rest {
        ends += " onwards";
    }
    if let Some(weight) = columns.weight.filter(|_| table.sample.options.weighted) {
        ends += &format!(", weighted by {}", table.show(weight));
    }
    format!("{format} ({ends})")
}

fn note_unused_columns(table: &Table, columns: &Columns, found: &mut Detected) {
    let (grid, weighted) = (&table.grid, table.sample.options.weighted);
    let is_weight = |&at: &usize| weighted || grid[at].most(is_number);
    let is_direction = |&at: &usize| grid[at].any(|cell| is_one_of(cell, "directed undirected"));
    let weight = columns.weight.filter(is_weight);
    let mut used = Vec::from_iter(found.layout.tests.iter().map(|&(at, _)| at));
    let rows = match used.is_empty() {
        true => "no rows are filtered, and ",
        false => "",
    };
    used.extend([columns.from, columns.to].into_iter().chain(weight));
    used.extend(
        columns
            .direction
            .filter(is_direction)
            .into_iter()
            .chain(columns.rank),
    );
    let is_tail =
        |at| at > columns.to && (columns.targets == Targets::Rest || columns.has_literals);
    let is_present = |at| !is_tail(at) && (at < grid.width || !table.name(at).is_empty());
    let unused = table.list((0..table.width()).filter(|&at| is_present(at) && !used.contains(&at)));
    if let Some(name) = weight.filter(|_| !weighted).map(|at| table.show(at)) {
        let remedy = "--weighted makes them weights";
        found.note(format!("the numbers in {name} are unused; {remedy}"));
    }
    if !unused.is_empty() {
        found.note(format!("{rows}these columns are unused: {unused}"));
    }
}
