//! The layout of a typed table. Its names and cells are certain, so only the columns are left to choose.

use anyhow::Result;

use super::grid::Grid;
use super::header::{Preamble, same_name};
use super::table::{Row, rows};
use super::words::{find_ends, is_node_word, is_rank_word, is_weight_word};
use super::{Detected, Place, Profile, Sample, columns, edges, side};
use crate::error::bad_input;
use crate::read::cell::{Cell, TableSample};
use crate::read::field::Quotes;
use crate::read::layout::Columns;
use crate::read::nesting::Nesting;
use crate::read::options::{ReadOptions, Role};
use crate::read::separator::COMMA;
use crate::read::syntax::Syntax;

pub fn detect(sample: &Sample) -> Result<Detected> {
    let syntax = Syntax::with_names(COMMA, true);
    let header = syntax.records(sample.text).next().and_then(|record| {
        Some(Row {
            record,
            cells: syntax.cells(record.text)?,
        })
    });
    let header = header.filter(|header| header.width() > usize::from(sample.role != Role::Nodes));
    let header =
        header.ok_or_else(|| bad_input!("{} has too few columns; it needs two", sample.file))?;
    let grid = Grid {
        sample,
        syntax,
        nesting: Nesting::default(),
        names: header.cells.iter().map(|name| name.to_vec()).collect(),
        rows: rows(sample, syntax, Place::after(&header.record), usize::MAX),
        preamble: Preamble {
            header: Some(header),
            ..Preamble::default()
        },
    };
    if sample.role != Role::Links {
        return side::of_grid(&grid);
    }
    let mut found = edges::edge_list(&grid, &Columns::leading(grid.names.len()))?;
    found.layout.profile = Profile::of(sample, &found.layout, found.body);
    Ok(found)
}

/// The columns whose values detection may want to see.
pub fn may_be_used(names: &[Vec<u8>], options: &ReadOptions) -> Vec<usize> {
    let asked = options.asked_columns();
    let ends = find_ends(names);
    let is_used = |&column: &usize| {
        let name = &names[column][..];
        asked
            .iter()
            .any(|asked| same_name(name, asked) || asked.parse() == Ok(column + 1))
            || is_weight_word(name)
            || is_rank_word(name)
            || match ends {
                Some(ends) => [ends.from, ends.to, ends.from.max(ends.to) + 1].contains(&column),
                None => column < columns::RIVALS || is_node_word(name),
            }
    };
    (0..names.len()).filter(is_used).collect()
}

/// The two columns that these names alone make the ends of a link.
pub fn named_ends(names: &[Vec<u8>]) -> Option<[usize; 2]> {
    find_ends(names).map(|ends| [ends.from, ends.to])
}

/// Chooses the columns of a typed table, by way of its first rows as CSV.
pub fn detect_table(
    file: &str,
    table: &TableSample,
    role: Role,
    options: &ReadOptions,
) -> Result<Detected> {
    let header = table
        .names
        .iter()
        .map(|name| Cell::Text(crate::read::field::Field::quoted(name.clone())));
    let mut text = Vec::new();
    for row in [&header.collect()].into_iter().chain(&table.rows) {
        for (column, cell) in row.iter().enumerate() {
            text.extend((column > 0).then_some(b','));
            let field = cell.field();
            match cell {
                // Neighbours that look alike would be taken for a pair of names, so brackets alternate.
                Cell::List(_) if column % 2 == 1 => Quotes::CSV.push(
                    &mut text,
                    &[b"{", &field[1..field.len() - 1], b"}"].concat(),
                ),
                Cell::List(_) | Cell::Text(_) if !field.is_empty() => {
                    Quotes::CSV.push(&mut text, &field)
                }
                _ => text.extend_from_slice(&field),
            }
        }
        text.push(b'\n');
    }
    let found = super::detect(&Sample::of_typed(file, &text, role, options))?;
    found.ok_or_else(|| bad_input!("{file} has no rows"))
}
