//! Matrices that are written out in full.

use anyhow::Result;

use super::doubt::{Choice, Doubt};
use super::kinds::Grid;
use super::table::{RowSource, Table};
use super::vocabulary::{is_one_of, named_ends};
use crate::number::parse_amount;
use crate::read::layout::Shape;
use crate::read::spelling::is_number;

/// A square whose rows and columns have the same labels, or with `--bipartite` an incidence table.
/// The labels are in the header, or else in the first row. A matrix without labels is refused.
pub fn with_labels(table: &Table) -> Result<Option<Shape>> {
    let (sample, header, grid) = (table.sample, table.header(), &table.grid);
    let is_open = sample.options.is_open() && table.source == RowSource::Fields;
    let Some(top) = header
        .or(grid.rows.first())
        .filter(|_| is_open && grid.width > 2)
    else {
        return Ok(None);
    };
    let body = grid.below(usize::from(header.is_none()));
    let (corner, labels) = top.cells.split_at((body.width <= top.width()).into());
    let has_numbers = (1..=labels.len()).all(|at| body[at].values().all(is_number));
    let has_rows = body.len() > 1 && body.width <= labels.len() + 1 && body[0].repeats() == 0;
    let has_form = has_numbers && has_rows && !corner.iter().any(|cell| is_number(cell));
    let entries = body.cells_from(1).filter(|it| parse_amount(it) > Some(0.0));
    let is_sparse = 3 * entries.count() <= 2 * body.len() * labels.len();
    let is_numbered = labels.iter().all(|label| is_number(label));
    let known = labels.iter().filter(|label| body[0].has(label)).count();
    let has_same_labels = known == body.len() && (known == labels.len() || !sample.whole);
    let is_square = has_same_labels && (!is_numbered || is_sparse && labels.len() > 2);
    let is_wide = labels.len() > 2 || !is_numbered && top.cell(0).is_empty();
    let is_incidence = header.is_some() && is_sparse && is_wide && named_ends(&top.cells).is_none();
    if !has_form || !is_square && !is_incidence || sample.options.header == Some(false) {
        refuse_unlabelled(table).map(|()| None)
    } else if is_one_of(top.last(), "total all sum grandtotal") {
        Err(sample.error(&top.record, "heads a matrix with totals; remove them"))
    } else if is_square || sample.options.bipartite {
        Ok(Some(Shape::Dense(top.names().split_off(corner.len()))))
    } else {
        let remark = "heads a matrix whose rows and columns name different things; say so with \
                      --bipartite, or name the link's --columns";
        let doubt = Doubt::at(table, &top.record, remark);
        let as_lists = (body.overlap(0, 1) > 2).then_some(Choice::TargetsFrom(1));
        Err(doubt.offer(as_lists).offer([Choice::Bipartite]).into())
    }
}

fn refuse_unlabelled(table: &Table) -> Result<()> {
    let (grid, top) = (&table.grid, &table.grid.rows[0]);
    // pandas numbers the columns in a first row.
    let is_numbered = top.cell(0) == b"0" && top.cell(2) == b"2";
    let is_matrix = holds_entries(grid) || is_numbered && holds_entries(&grid.below(1));
    let remark = "looks like a row of a dense matrix; put the nodes' names above the columns and \
                  before the rows, or name the link's --columns";
    match is_matrix && named_ends(&table.names).is_none() {
        true => Err(table.sample.error(&top.record, remark)),
        false => Ok(()),
    }
}

/// Whether rows of numbers look like a matrix: none is above 1, or the diagonal is 0, or many are 0.
fn holds_entries(grid: &Grid) -> bool {
    let is_zero = |cell: &[u8]| parse_amount(cell) == Some(0.0);
    let is_often_zero = |at| 3 * grid.count(|row| is_zero(row.cell(at))) >= grid.len();
    let is_square = grid.len() == grid.width;
    let has_zero_diagonal = is_square && (0..grid.len()).all(|at| is_zero(grid.rows[at].cell(at)));
    let are_small = grid.cells_from(0).all(|it| parse_amount(it) <= Some(1.0));
    let is_sparse = grid.width > 3 && (0..3).all(is_often_zero);
    let has_size = grid.len() > 2 && (grid.width > 3 || is_square) && grid.is_even();
    has_size && (are_small || has_zero_diagonal || is_sparse) && grid.cells_from(0).all(is_number)
}
