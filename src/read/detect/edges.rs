//! The layout of a table with a link or a list of links in each row: its weights and its dialects.

use anyhow::Result;

use super::grid::Grid;
use super::words::{Kind, is_number, is_rank_word, plain};
use super::{Detected, Sample, columns, first_row, lists};
use crate::error::bad_input;
use crate::read::filter::Condition;
use crate::read::layout::{Columns, Shape, Targets};
use crate::read::options::Format;
use crate::read::spelling::may_group_thousands;

/// `judged` has what the rows alone tell of the columns.
pub fn edge_list(grid: &Grid, judged: &Columns) -> Result<Detected> {
    let (sample, table, header) = (grid.sample, grid.table(), grid.preamble.header.as_ref());
    let width = match header {
        Some(_) => grid.names.len(),
        None => judged.width.unwrap_or(table.widest()).max(grid.names.len()),
    };
    let is_fixed = header.is_some() && sample.options.format != Format::Edges;
    let mut columns = Columns {
        width: if is_fixed { Some(width) } else { judged.width },
        short_rows: header.is_some() && !grid.syntax.separator.bytes().starts_with(b" "),
        may_be_lists: judged.may_be_lists,
        ..columns::choose(grid, width.max(2))?
    };
    columns.targets = lists::targets(grid, &columns)?;
    if columns.targets == Targets::Rest {
        columns.width = None;
    } else if columns.targets != Targets::One {
        let is_rank = |&column: &usize| {
            table.all(column, is_number)
                && (is_rank_word(grid.name(column))
                    || grid.name(column).is_empty() && table.kind(column) == Some(Kind::Fraction))
        };
        columns.rank = (0..width)
            .filter(|column| ![columns.from, columns.to].contains(column) && table.repeats() == 0)
            .find(is_rank);
        columns.weight = columns
            .weight
            .filter(|&weight| Some(weight) != columns.rank);
    }
    let description = weigh(grid, &mut columns)?;
    let locate = |condition: &Condition| {
        Ok((
            columns::locate(grid, width, &condition.column, "--where")?,
            condition.clone(),
        ))
    };
    let tests: Vec<_> = sample
        .options
        .conditions
        .iter()
        .map(locate)
        .collect::<Result<_>>()?;
    let notes = unused(grid, &columns, &tests, width);
    let mut found = grid.found(
        Shape::Edges(columns.clone()),
        &description,
        &[columns.from, columns.to],
    );
    found.notes.extend(notes);
    for (column, condition) in &tests {
        grid.rows
            .iter()
            .for_each(|row| found.layout.seen.add(&condition.column, row.cell(*column)));
    }
    found.layout.tests = tests;
    found.settled |= table.repeats() > 0;
    if let Some(kind) = konect_kind(sample) {
        apply_konect(&mut found, kind);
    }
    match header {
        Some(header) => {
            found.layout.header_is_data = header
                .cells
                .iter()
                .all(|name| table.holds(name, &header.record))
        }
        None => found.notes.extend(first_row::doubt(grid)?),
    }
    Ok(found)
}

/// Settles how weights are written, and describes the table.
fn weigh(grid: &Grid, columns: &mut Columns) -> Result<String> {
    let (table, syntax, weighted) = (grid.table(), grid.syntax, grid.sample.options.weighted);
    let mut ends = format!("{} -> {}", grid.show(columns.from), grid.show(columns.to));
    if let Some(weight) = columns.weight.filter(|_| weighted) {
        let shows = |mark| {
            table.any(weight, |cell| {
                cell.contains(&mark) && is_number(cell) && !may_group_thousands(cell, mark)
            })
        };
        let has_comma = table.any(weight, |cell| cell.contains(&b','));
        columns.decimal_comma =
            shows(b',') || (syntax.separator.bytes() == b";" && has_comma && !shows(b'.'));
        columns.optional_weight = grid
            .nesting
            .steps
            .iter()
            .any(|step| step.by_key && (2..=weight).contains(&step.column));
        ends += &format!(", weighted by {}", grid.show(weight));
    } else if weighted && !matches!(columns.targets, Targets::Printed(_)) {
        return Err(bad_input!(
            "{} has no weight column for --weighted; leave the option out, or name the column \
             with --columns FROM,TO,WEIGHT",
            grid.sample.file
        ));
    }
    let kind = match columns.targets {
        _ if grid.sample.typed => "Parquet",
        Targets::One
            if syntax.separator.is_whitespace() && syntax.quotes.is_none()
                || !grid.nesting.is_flat() =>
        {
            "edges"
        }
        Targets::One => "csv",
        _ => "adjacency",
    };
    Ok(format!("{kind} ({ends})"))
}

/// What the user should know about the columns that play no part.
fn unused(
    grid: &Grid,
    columns: &Columns,
    tests: &[(usize, Condition)],
    width: usize,
) -> Vec<String> {
    let (table, weighted) = (grid.table(), grid.sample.options.weighted);
    let weight = columns
        .weight
        .filter(|&column| weighted || table.most(column, is_number));
    let is_direction = |cell: &[u8]| matches!(&*plain(cell), "directed" | "undirected");
    let direction = columns
        .direction
        .filter(|&column| table.any(column, is_direction));
    let used = [
        Some(columns.from),
        Some(columns.to),
        weight,
        direction,
        columns.rank,
    ];
    let is_unused = |&column: &usize| {
        !used.contains(&Some(column))
            && tests.iter().all(|(tested, _)| *tested != column)
            && (column < table.widest() || !grid.name(column).is_empty())
    };
    let unused = grid.list((0..width).filter(is_unused));
    let weights = weight.filter(|_| !weighted).map(|column| {
        format!(
            "the numbers in {} are unused; --weighted makes them weights",
            grid.show(column)
        )
    });
    let rows = if tests.is_empty() {
        "every row counts as a link, and "
    } else {
        ""
    };
    let others = (!unused.is_empty()).then(|| format!("{rows}these columns are unused: {unused}"));
    weights.into_iter().chain(others).collect()
}

/// The first word of a KONECT file: `% sym unweighted`.
pub fn konect_kind(sample: &Sample) -> Option<&'static str> {
    let text = str::from_utf8(sample.comments.first()?.text).ok()?;
    let word = text.strip_prefix('%')?.split_whitespace().next()?;
    ["sym", "asym", "bip"]
        .into_iter()
        .find(|kind| *kind == word)
}

fn apply_konect(found: &mut Detected, kind: &str) {
    found.has_preamble = true;
    found.settled = true;
    found.layout.symmetric = kind != "asym";
    found.layout.bipartite |= kind == "bip";
    let note = match kind {
        "sym" => "the file is marked sym, so each link runs both ways",
        "bip" => {
            "the file is marked bip: each column numbers its own nodes, here named left:N and \
             right:N, and each link runs both ways"
        }
        _ => return,
    };
    found.notes.push(note.into());
}
