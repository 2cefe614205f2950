//! The layout of a `--labels` file. A label is free text, so little can be told from its looks.

use anyhow::Result;

use super::columns::is_id;
use super::of_grid;
use crate::error::bad_input;
use crate::read::detect::grid::Grid;
use crate::read::detect::header::{self, Preamble};
use crate::read::detect::separator::SEPARATORS;
use crate::read::detect::table::Row;
use crate::read::detect::words::{is_index_word, is_integer, is_node_word, is_number, plain};
use crate::read::detect::{Detected, Sample};
use crate::read::layout::{Shape, Side};
use crate::read::separator::{BLANK, TAB};
use crate::read::syntax::{Record, Syntax};

/// Names for a column of labels, the surest first.
const LABEL_WORDS: [&str; 9] = [
    "label",
    "name",
    "title",
    "url",
    "host",
    "domain",
    "address",
    "text",
    "description",
];

pub fn detect(sample: &Sample, lines: &[Record]) -> Result<Detected> {
    if let Some(grid) = Grid::printed(sample) {
        return of_grid(&grid);
    } else if let Some(preamble) = header::above_rule(sample) {
        return of_grid(&Grid::below(sample, preamble)?);
    }
    // An id holds no separator, so the right one comes first in a line. A tab is right anywhere.
    let first_in = |line: &Record| {
        let present = SEPARATORS
            .into_iter()
            .filter_map(|it| Some((it.find(line.text.trim_ascii())?.start, it)));
        present
            .min_by_key(|&(at, it)| {
                (
                    it != TAB,
                    it == BLANK && !is_integer(&line.text.trim_ascii()[..at]),
                    at,
                )
            })
            .map(|(_, it)| it)
    };
    let Some(separator) = lines.iter().find_map(first_in) else {
        return Err(sample.error(
            &lines[0],
            "has no label; write id TAB label lines, or give a table with a header",
        ));
    };
    let syntax = Syntax::with_names(separator, true);
    let cells = syntax.cells(lines[0].text).unwrap_or_default();
    let below = || {
        lines[1..]
            .iter()
            .map(|line| syntax.cells(line.text).unwrap_or_default())
    };
    let is_numbered =
        lines.len() > 1 && below().all(|row| row.first().is_none_or(|id| is_number(id)));
    let is_heading =
        |cell: &[u8]| is_node_word(cell) || is_id(cell) || LABEL_WORDS.contains(&&*plain(cell));
    let is_header = cells.len() > 1
        && !sample.options.known.names().contains(&*cells[0])
        && (is_numbered && !is_number(&cells[0])
            || cells.iter().filter(|cell| is_heading(cell)).count() > 1);
    let header = is_header.then(|| Row {
        record: lines[0],
        cells: cells.clone(),
    });
    let has_quotes = lines.iter().any(|line| line.text.contains(&b'"'));
    let is_table = separator == TAB
        || separator != BLANK
            && (is_header || has_quotes && below().all(|row| row.len() == cells.len()));
    let grid = Grid::flat(
        sample,
        Preamble {
            header,
            separator: Some(separator),
            ..Preamble::default()
        },
    );
    if is_table {
        return of_grid(&grid);
    }
    let mut found = grid.found(
        Shape::Side(Side {
            splits_first: true,
            ..Side::default()
        }),
        "a list",
        &[0],
    );
    found.layout.syntax = Syntax::with_names(separator, false);
    Ok(found)
}

pub fn choose(grid: &Grid) -> Result<Side> {
    let (table, known) = (grid.table(), grid.sample.options.known.names());
    let columns = || 0..table.widest().max(grid.names.len());
    if let Some(names) = grid.sample.options.label_column_names()? {
        let [node, label] = names.map(|name| {
            crate::read::detect::columns::locate(grid, columns().len(), name, "--label-columns")
        });
        return Ok(Side {
            node: node?,
            label: Some(label?),
            ..Side::default()
        });
    }
    let is_row_number = |column| {
        column == 0
            && columns().len() > 2
            && !grid.names.is_empty()
            && is_index_word(grid.name(0))
            && !is_id(grid.name(0))
    };
    let others = || columns().filter(|&column| !is_row_number(column));
    let node = others().find(|&column| is_id(grid.name(column)));
    let node = node.or_else(|| {
        others().find(|&column| {
            !grid.names.is_empty() && table.any(column, |cell| known.contains(cell))
        })
    });
    let node = node.or(others().next()).unwrap_or(0);
    let free = || others().filter(|&column| column != node);
    let named = LABEL_WORDS
        .iter()
        .find_map(|word| free().find(|&column| plain(grid.name(column)).ends_with(word)));
    let label = named
        .or_else(|| free().find(|&column| !table.most(column, is_number)))
        .or(free().next());
    match label {
        Some(_) => Ok(Side {
            node,
            label,
            ..Side::default()
        }),
        None => Err(bad_input!(
            "{} has no column of labels; write id TAB label lines",
            grid.sample.file
        )),
    }
}
