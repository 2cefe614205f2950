//! The sample's records as rows of cells, and the counts that detection asks of them.

use foldhash::{HashMap, HashSet};

use super::words::{Kind, is_number, is_timestamp};
use super::{Place, Sample};
use crate::read::field::Field;
use crate::read::spelling::is_null_word;
use crate::read::syntax::{Record, Syntax};

/// The rows that a test looks at. Only the search for a source that repeats goes further.
pub const PROBED_ROWS: usize = 2000;

pub struct Row<'a> {
    pub record: Record<'a>,
    /// Never empty. Empty cells at the end are left out, unless they are missing values.
    pub cells: Vec<Field<'a>>,
}

impl Row<'_> {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// Empty beyond the row's end.
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(&[], |cell| cell)
    }
}

/// At most `limit` rows from `place` on. Those with misplaced quotes are left to the parser.
pub fn rows<'a>(sample: &Sample<'a>, syntax: Syntax, place: Place, limit: usize) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    for record in sample.records(syntax, place).take(limit) {
        let cells = syntax.cells(record.text).filter(|cells| !cells.is_empty());
        rows.extend(cells.map(|cells| Row { record, cells }));
        if rows.len() == PROBED_ROWS && Table(&rows).repeats() > 0 {
            break;
        }
    }
    // Where few rows end in empty cells, those are missing values, and the rows are as wide as the rest.
    let width = Table(&rows).widest();
    let short: Vec<_> = (0..rows.len())
        .filter(|&at| rows[at].width() < width)
        .collect();
    let is_padded = |&at: &usize| syntax.fields(rows[at].record.text).count() >= width;
    if sample.options.is_auto() && 4 * short.len() < rows.len() && short.iter().all(is_padded) {
        short
            .into_iter()
            .for_each(|at| rows[at].cells.resize(width, Field::default()));
    }
    rows
}

#[derive(Clone, Copy)]
pub struct Table<'a>(pub &'a [Row<'a>]);

impl<'a> Table<'a> {
    pub fn len(self) -> usize {
        self.0.len()
    }

    /// The cells of a column that are neither empty nor look like a null.
    pub fn column(self, column: usize) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.0
            .iter()
            .map(move |row| row.cell(column))
            .filter(|cell| !cell.is_empty() && !is_null_word(cell))
    }

    /// Whether the column has cells and all pass.
    pub fn all(self, column: usize, test: impl Fn(&[u8]) -> bool) -> bool {
        self.any(column, |_| true) && self.column(column).all(test)
    }

    /// Whether more than half of the column's cells pass.
    pub fn most(self, column: usize, test: impl Fn(&[u8]) -> bool) -> bool {
        2 * self.column(column).filter(|cell| test(cell)).count() > self.column(column).count()
    }

    pub fn any(self, column: usize, test: impl Fn(&[u8]) -> bool) -> bool {
        self.column(column).any(test)
    }

    pub fn set(self, column: usize) -> HashSet<&'a [u8]> {
        self.column(column).collect()
    }

    /// How many different values two columns share. In a graph, sources and targets meet.
    pub fn meeting(self, a: usize, b: usize) -> usize {
        let [a, b] = [a, b].map(|column| -> HashSet<_> {
            self.column(column)
                .map(|cell| cell.strip_suffix(b".0").unwrap_or(cell))
                .collect()
        });
        a.intersection(&b).count()
    }

    /// Whether two columns share enough values to be a link's ends. Ratings and flags share a few by chance.
    pub fn are_rivals(self, a: usize, b: usize) -> bool {
        let (common, [first, second]) = (
            self.meeting(a, b),
            [a, b].map(|column| self.set(column).len()),
        );
        let share_many = 5 * common >= first + second;
        if !self.all(b, is_number) {
            return common > 0 && (share_many || first.min(second) > 20);
        }
        // A weight shares values with the small ids at the start of a sorted file.
        let is_small = |column| self.all(column, |cell| matches!(cell, [_] | [_, b'.', _] | b"10"));
        let is_rating = is_small(b)
            && !self.all(0, is_timestamp)
            && (is_small(0) || 2 * second < self.set(1).len());
        common > 0
            && (share_many || self.counts_rows(0))
            && !is_rating
            && (a > 0 || b == 1 || !self.all(1, is_number))
    }

    /// Whether a column holds timestamps that never fall.
    pub fn is_clock(self, column: usize) -> bool {
        self.all(column, is_timestamp) && self.column(column).is_sorted()
    }

    pub fn kind(self, column: usize) -> Option<Kind> {
        Kind::of_all(self.column(column))
    }

    /// Whether a column numbers the rows, from 0 or 1.
    pub fn counts_rows(self, column: usize) -> bool {
        let counts_from = |first: usize| {
            (first..)
                .zip(self.0)
                .all(|(number, row)| row.cell(column) == number.to_string().as_bytes())
        };
        self.len() > 0 && (counts_from(0) || counts_from(1))
    }

    /// How many rows have several cells.
    pub fn parted(self) -> usize {
        self.0.iter().filter(|row| row.width() > 1).count()
    }

    pub fn is_even(self) -> bool {
        self.0
            .windows(2)
            .all(|pair| pair[0].width() == pair[1].width())
    }

    /// Every cell but the first of each row.
    pub fn later_cells(self) -> impl Iterator<Item = &'a [u8]> {
        self.0
            .iter()
            .flat_map(|row| row.cells.iter().skip(1))
            .map(|cell| &**cell)
    }

    /// How many rows start as an earlier one does.
    pub fn repeats(self) -> usize {
        self.column(0).count() - self.set(0).len()
    }

    /// How many later cells are also some row's first.
    pub fn recurrences(self) -> usize {
        let sources = self.set(0);
        self.later_cells()
            .filter(|cell| sources.contains(cell))
            .count()
    }

    /// Whether `name` stands in a row other than a copy of `except`.
    pub fn holds(self, name: &[u8], except: &Record) -> bool {
        let mut others = self.0.iter().filter(|row| row.record.text != except.text);
        !name.is_empty() && others.any(|row| row.cells.iter().any(|cell| **cell == *name))
    }

    pub fn widest(self) -> usize {
        self.0.iter().map(Row::width).max().unwrap_or(0)
    }

    /// The commonest width, the narrower of equals, and how many rows have it.
    pub fn usual_width(self) -> (usize, usize) {
        let mut counts = HashMap::default();
        for row in self.0 {
            *counts.entry(row.width()).or_insert(0) += 1;
        }
        let usual = counts
            .into_iter()
            .max_by_key(|&(width, count)| (count, usize::MAX - width));
        usual.unwrap_or_default()
    }
}
