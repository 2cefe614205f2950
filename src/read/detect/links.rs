//! Builds the layout of a table of links from its roles, with the description and the notes.

use anyhow::Result;

use super::columns::locate;
use super::line_checks::starts_with_lone_words;
use super::roles::{self, konect_kind};
use super::table::{RowSource, Table};
use super::verdict::Detected;
use super::vocabulary::is_one_of;
use crate::error::bad_input;
use crate::read::layout::{Columns, Shape, Targets};
use crate::read::separator::BLANK;
use crate::read::spelling::is_number;
use crate::read::syntax::Syntax;

pub fn detect(table: &Table) -> Result<Detected> {
    let (sample, options) = (table.sample, table.sample.options);
    let mut found = match roles::shape(table)? {
        Shape::Edges(columns) => edge_list(table, &columns)?,
        Shape::State => {
            // State that a spreadsheet saved keeps its separator and quotes. Other state is read by lines.
            let is_resaved =
                table.syntax.quotes.is_some() || !table.syntax.separator.is_whitespace();
            let syntax = if is_resaved {
                table.syntax
            } else {
                Syntax::new(BLANK, false)
            };
            let mut found = Detected::new(sample, syntax, Shape::State, "state");
            found.take_preamble(sample, &table.preamble);
            found
        }
        matrix @ Shape::Dense(_) => {
            let mut found = Detected::of_table(table, matrix, "a matrix (row -> column)", &[]);
            if !table.has_header() {
                found.start_after(&table.grid.rows[0].record);
                found.layout.header = Some(table.grid.rows[0].record.text.to_vec());
            }
            found
        }
        _ if options.weighted => {
            return Err(bad_input!(
                "{} reads as an adjacency list, which has no weights; leave out --weighted, or use \
                 --format edges if its lines are from, to, weight",
                sample.file
            ));
        }
        lists if table.source == RowSource::Fields => {
            Detected::of_table(table, lists, "adjacency", &[0, 1])
        }
        lists => Detected {
            settled: true,
            ..Detected::of_table(table, lists, "adjacency", &[])
        },
    };
    if !found.layout.undirected() && sample.mentions("undirected") {
        found.notes.push(
            "a comment calls the graph undirected; --undirected runs each link both ways".into(),
        );
    }
    Ok(found)
}

fn edge_list(table: &Table, columns: &Columns) -> Result<Detected> {
    let (sample, grid) = (table.sample, &table.grid);
    let (shape, ends) = (Shape::Edges(columns.clone()), [columns.from, columns.to]);
    let mut found = Detected::of_table(table, shape, &describe(table, columns), &ends);
    for condition in &sample.options.conditions {
        let column = locate(table, &condition.column, "--where")?;
        grid.rows
            .iter()
            .for_each(|row| found.layout.seen.add(&condition.column, row.cell(column)));
        found.layout.tests.push((column, condition.clone()));
    }
    let tested: Vec<_> = found
        .layout
        .tests
        .iter()
        .map(|&(column, _)| column)
        .collect();
    found.notes.extend(unused_columns(table, columns, &tested));
    found.settled |= grid[0].repeats() > 0;
    if let Some(kind) = konect_kind(table) {
        (found.has_preamble, found.settled) = (true, true);
        found.layout.symmetric = kind != "asym";
        found.layout.bipartite |= kind == "bip";
        let sides = "each column numbers its own nodes, here named left:N and right:N, and ";
        let sides = if kind == "bip" { sides } else { "" };
        found.notes.extend(
            (kind != "asym")
                .then(|| format!("the file is marked {kind}, so {sides}each link runs both ways")),
        );
    }
    if let Some(header) = &table.preamble.header {
        found.layout.header_is_data = header
            .cells
            .iter()
            .all(|name| grid.has_elsewhere(name, header));
    }
    let may_lack_header =
        sample.options.is_auto() && sample.options.header.is_none() && table.names.is_empty();
    if may_lack_header && table.syntax.separator != BLANK && starts_with_lone_words(grid) {
        let remark = "was read as a link, though its names occur on no line near it; if it is a header, add --header yes";
        found.notes.push(sample.about(&grid.rows[0].record, remark));
    }
    let remark = "was read as a link, like the lines above it; if it is a header, leave those out with --skip";
    found.notes.extend(
        table
            .preamble
            .possible_header
            .map(|line| sample.about(&line, remark)),
    );
    Ok(found)
}

/// The format and the columns, such as `csv (Source -> Destination)`.
fn describe(table: &Table, columns: &Columns) -> String {
    let is_bare = table.syntax.separator.is_whitespace() && table.syntax.quotes.is_none();
    let format = match (&table.source, columns.targets) {
        (RowSource::Typed, _) => "Parquet",
        (RowSource::NTriples, _) => "N-Triples",
        (_, Targets::One) if is_bare || !table.nesting.is_flat() => "edges",
        (_, Targets::One) => "csv",
        _ => "adjacency",
    };
    let onwards = if columns.targets == Targets::Rest {
        " onwards"
    } else {
        ""
    };
    let weight = columns.weight.filter(|_| table.sample.options.weighted);
    let weight = weight
        .map(|at| format!(", weighted by {}", table.show(at)))
        .unwrap_or_default();
    format!(
        "{format} ({} -> {}{onwards}{weight})",
        table.show(columns.from),
        table.show(columns.to)
    )
}

/// Notes on the columns that play no part. `tested` are those that `--where` looks at.
fn unused_columns(table: &Table, columns: &Columns, tested: &[usize]) -> Vec<String> {
    let (grid, weighted) = (&table.grid, table.sample.options.weighted);
    let weight = columns
        .weight
        .filter(|&at| weighted || grid[at].most(is_number));
    let direction = columns
        .direction
        .filter(|&at| grid[at].any(|cell| is_one_of(cell, "directed undirected")));
    let used = [
        Some(columns.from),
        Some(columns.to),
        weight,
        direction,
        columns.rank,
    ];
    let width = if columns.targets == Targets::Rest || columns.has_literals {
        columns.to
    } else {
        table.width()
    };
    let is_present = |at: usize| at < grid.width || !table.name(at).is_empty();
    let unused =
        table
            .list((0..width).filter(|&at| {
                is_present(at) && !used.contains(&Some(at)) && !tested.contains(&at)
            }));
    let mut notes = Vec::new();
    if let Some(weight) = weight.filter(|_| !weighted) {
        notes.push(format!(
            "the numbers in {} are unused; --weighted makes them weights",
            table.show(weight)
        ));
    }
    if !unused.is_empty() {
        let rows = if tested.is_empty() {
            "every row counts as a link, and "
        } else {
            ""
        };
        notes.push(format!("{rows}these columns are unused: {unused}"));
    }
    notes
}
