//! One row of a table in any format: picks the cells that have a role, and applies `--where`.

use super::{Parser, RecordResult};
use crate::error::quoted;
use crate::number::counted;
use crate::read::cell::Cell;
use crate::read::field::Field;
use crate::read::filter::RowVerdict;
use crate::read::layout::{Columns, Shape, Targets};
use crate::read::options::LinkDirection;

/// The column of each part of a [`PickedRow`].
#[derive(Default)]
pub struct Roles {
    node: Option<usize>,
    partner: Option<usize>,
    amount: Option<usize>,
    start: Option<usize>,
    direction: Option<usize>,
    /// Every column from this one on holds a target.
    first_of_targets: Option<usize>,
}

impl Roles {
    pub fn of(shape: &Shape) -> Self {
        match shape {
            Shape::Edges(columns) => Self {
                node: Some(columns.from),
                partner: Some(columns.to),
                amount: columns.weight,
                start: columns.rank,
                direction: columns.direction,
                first_of_targets: (columns.targets == Targets::Rest).then_some(columns.to),
            },
            Shape::Side(side) => Self {
                node: Some(side.node),
                partner: side.label,
                amount: side.value,
                ..Self::default()
            },
            _ => Self::default(),
        }
    }
}

/// The cells of a row that have a role. A part that the table lacks is null.
#[derive(Default)]
pub struct PickedRow<'a> {
    /// The source of a link, or the node that a row of a side file is about.
    pub node: Cell<'a>,
    /// The target or the list of targets. In a side file, the label.
    pub partner: Cell<'a>,
    /// The weight. In a file of start values, the value.
    pub amount: Cell<'a>,
    /// The start value of a link's source.
    pub start: Cell<'a>,
    pub direction: LinkDirection,
    verdict: RowVerdict,
}

impl Parser<'_> {
    /// Reads a row of a typed table, given as the columns that the layout uses and their cells.
    #[inline]
    pub(super) fn typed_row<'c>(
        &mut self,
        cells: impl Iterator<Item = (usize, Cell<'c>)>,
    ) -> RecordResult {
        let mut row = PickedRow::default();
        for (column, cell) in cells {
            self.pick(&mut row, column, cell)?;
        }
        for (column, key) in &self.layout.partition {
            self.pick(&mut row, *column, Cell::Text(Field::bare(&key.value[..])))?;
        }
        self.add_row(&row, b"")
    }

    /// Reads a line of text that holds one row, or several in a printed collection.
    #[inline]
    pub(super) fn table_line(&mut self, line: &[u8]) -> RecordResult {
        let layout = self.layout;
        match layout.nesting.is_flat() {
            true => self.text_row(line, layout.syntax.fields(line)),
            false => layout.nesting.rows(layout.syntax, line, |fields| {
                self.text_row(line, fields.into_iter().map(Ok))
            }),
        }
    }

    /// Unlike a typed row, a row of text may have too few fields or too many.
    #[inline]
    fn text_row<'c>(
        &mut self,
        line: &[u8],
        fields: impl Iterator<Item = RecordResult<Field<'c>>>,
    ) -> RecordResult {
        let (layout, mut row) = (self.layout, PickedRow::default());
        // `filled` leaves out the empty fields at the end.
        let (mut count, mut filled) = (0, 0);
        for field in fields {
            let field = field?;
            if !field.is_empty() {
                filled = count + 1;
            }
            if !layout.is_partition_column(count) {
                self.pick(&mut row, count, Cell::Text(field))?;
            }
            count += 1;
        }
        if filled == 0 {
            return Ok(());
        }
        for &(column, _) in &layout.tests {
            if column >= count && !layout.is_partition_column(column) {
                self.pick(&mut row, column, Cell::default())?;
            }
        }
        for (column, key) in &layout.partition {
            self.pick(&mut row, *column, Cell::Text(Field::bare(&key.value[..])))?;
        }
        let Shape::Edges(columns) = &layout.shape else {
            return self.add_row(&row, line);
        };
        if columns.lone_nodes && filled == 1 && columns.from.min(columns.to) == 0 {
            let lone = if columns.from == 0 {
                row.node
            } else {
                row.partner
            };
            (row.node, row.partner) = (lone, Cell::List(Vec::new()));
            return self.add_row(&row, line);
        }
        // A row that ends before a column may have been cut off, so that column does not count as a null.
        let lacks = |cell: &Cell, column| {
            let is_cut_off = count <= column && !layout.is_partition_column(column);
            cell.is_empty() && (is_cut_off || !layout.spelling.is_null(&cell.field()))
        };
        let lacks_end = lacks(&row.node, columns.from)
            || lacks(&row.partner, columns.to) && !layout.has_lists(columns);
        let is_misfit = |width| filled > width || (count < width && !columns.short_rows);
        // A stray separator shifts every column but the first. So a row of the wrong width is excused only if a
        // filter that tests nothing but the first column has left the row out.
        let is_excused =
            || row.verdict == RowVerdict::LeaveOut && layout.tests.iter().all(|(at, _)| *at == 0);
        if lacks_end && row.verdict == RowVerdict::Keep
            || columns.width.is_some_and(is_misfit) && !is_excused()
        {
            return Err(self.misfit(line, filled, columns));
        }
        self.add_row(&row, line)
    }

    #[inline(always)]
    fn pick<'c>(&mut self, row: &mut PickedRow<'c>, column: usize, cell: Cell<'c>) -> RecordResult {
        for (tested, condition) in &self.layout.tests {
            let counts = &mut self.tally.counts.matches;
            if *tested == column && condition.judge(&cell.field(), counts)? == RowVerdict::LeaveOut
            {
                row.verdict = RowVerdict::LeaveOut;
            }
        }
        let (roles, here) = (&self.roles, Some(column));
        if here == roles.node {
            row.node = cell;
        } else if roles.first_of_targets.is_some_and(|first| column >= first) {
            match &mut row.partner {
                Cell::List(targets) => targets.push(cell),
                partner => *partner = Cell::List(vec![cell]),
            }
        } else if here == roles.partner {
            row.partner = cell;
        } else if here == roles.amount {
            row.amount = cell;
        } else if here == roles.start {
            row.start = cell;
        } else if here == roles.direction && cell.field().eq_ignore_ascii_case(b"undirected") {
            row.direction = LinkDirection::BothWays;
        }
        Ok(())
    }

    /// `line` is the row's text for messages, or empty in a typed table.
    #[inline]
    fn add_row(&mut self, row: &PickedRow, line: &[u8]) -> RecordResult {
        if row.verdict == RowVerdict::LeaveOut {
            self.tally.counts.filtered_rows += 1;
            return Ok(());
        }
        match &self.layout.shape {
            Shape::Edges(columns) => self.link_row(row, columns, line),
            _ => self.side_row(&row.node, &row.partner, &row.amount, line),
        }
    }

    #[cold]
    fn misfit(&self, line: &[u8], filled: usize, columns: &Columns) -> String {
        let (line, found) = (quoted(line), counted(filled as u64, "field"));
        let lacks_end = filled <= columns.from.max(columns.to);
        match columns.width {
            Some(width) if filled > width && self.layout.header.is_some() => format!(
                "{line} has {found}, but the header has {width}; put quotes around a field that \
                 holds the separator"
            ),
            Some(width) if filled != width && !lacks_end && !columns.short_rows => format!(
                "{line} has {found}, but the file reads as an edge list with {width}; fix the \
                 line, or use --format edges to allow further columns, or --format adjacency if \
                 every field is a node"
            ),
            _ => format!(
                "{line} lacks one end of its link, which should be in columns {} and {}; fix or \
                 remove the line (--nodes and --format adjacency allow nodes without links)",
                columns.from + 1,
                columns.to + 1
            ),
        }
    }
}
