//! Matrices that are written out in full.

use anyhow::Result;

use super::doubt::{Choice, Doubt};
use super::kinds::Grid;
use super::table::{RowSource, Table};
use super::vocabulary::{is_one_of, named_ends};
use crate::number::parse_amount;
use crate::read::layout::Shape;
use crate::read::spelling::is_number;

/// A square whose rows and columns have the same labels, or with `--bipartite` an incidence table. The
/// labels are in the header or else in the first row. A matrix without labels is refused.
pub fn with_labels(table: &Table) -> Result<Option<Shape>> {
    let (sample, header) = (table.sample, table.preamble.header.as_ref());
    let is_open =
        sample.options.is_open() && table.source == RowSource::Fields && table.grid.width > 1;
    let Some(top) = header
        .or(table.grid.rows.first())
        .filter(|top| is_open && top.width() + table.grid.width > 4)
    else {
        return Ok(None);
    };
    let body = table.grid.below(usize::from(header.is_none()));
    let (corner, labels) = top.cells.split_at(usize::from(body.width <= top.width()));
    let has_matrix_form = body.len() > 1
        && body.width <= labels.len() + 1
        && body[0].repeats() == 0
        && !corner.iter().any(|cell| is_number(cell))
        && (1..=labels.len()).all(|column| body[column].values().all(is_number));
    let entries = body
        .cells_from(1)
        .filter(|cell| parse_amount(cell).is_some_and(|entry| entry > 0.0));
    let is_sparse = 3 * entries.count() <= 2 * body.len() * labels.len();
    let is_numbered = labels.iter().all(|label| is_number(label));
    let labelled_rows = labels.iter().filter(|label| body[0].has(label)).count();
    let is_square = labelled_rows == body.len()
        && (labelled_rows == labels.len() || !sample.whole)
        && (!is_numbered || is_sparse && labels.len() > 2);
    let is_incidence = header.is_some()
        && is_sparse
        && named_ends(&top.cells).is_none()
        && (labels.len() > 2 || !is_numbered && top.cell(0).is_empty());
    if !has_matrix_form || !is_square && !is_incidence || sample.options.header == Some(false) {
        refuse_unlabelled(table).map(|()| None)
    } else if labels
        .last()
        .is_some_and(|label| is_one_of(label, "total all sum grandtotal"))
    {
        Err(sample.error(
            &top.record,
            "heads a matrix with a column of totals; remove the totals",
        ))
    } else if is_square || sample.options.bipartite {
        Ok(Some(Shape::Dense(
            labels.iter().map(|label| label.to_vec()).collect(),
        )))
    } else {
        let remark = "heads a matrix whose rows and columns name different things; say so with --bipartite, or name the link's --columns";
        Err(Doubt::at(table, &top.record, remark)
            .offer([Choice::Bipartite])
            .into())
    }
}

fn refuse_unlabelled(table: &Table) -> Result<()> {
    // pandas numbers the columns in a first row.
    let is_numbered = table
        .grid
        .rows
        .first()
        .is_some_and(|top| top.cell(0) == b"0" && top.cell(2) == b"2");
    let is_matrix =
        holds_entries(&table.grid) || is_numbered && holds_entries(&table.grid.below(1));
    let remark = "looks like a row of a dense matrix; put the nodes' names above the columns and before the rows, or name the link's --columns";
    match is_matrix && named_ends(&table.names).is_none() {
        true => Err(table.sample.error(&table.grid.rows[0].record, remark)),
        false => Ok(()),
    }
}

/// Whether rows of numbers look like a matrix: no number is above 1, or the diagonal is 0, or many are 0.
fn holds_entries(grid: &Grid) -> bool {
    let is_zero = |cell: &[u8]| parse_amount(cell) == Some(0.0);
    let is_often_zero =
        |at: usize| 3 * grid[at].values().filter(|cell| is_zero(cell)).count() >= grid.len();
    let has_zero_diagonal = grid.len() == grid.width
        && grid
            .rows
            .iter()
            .enumerate()
            .all(|(at, row)| is_zero(row.cell(at)));
    let has_size = grid.len() > 2 && (grid.width > 3 || grid.width == grid.len());
    has_size
        && grid.is_even()
        && grid.cells_from(0).all(is_number)
        && (grid
            .cells_from(0)
            .all(|cell| parse_amount(cell).is_none_or(|entry| entry <= 1.0))
            || has_zero_diagonal
            || grid.width > 3 && (0..3).all(is_often_zero))
}
