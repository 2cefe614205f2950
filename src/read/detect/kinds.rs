//! What kind of value a cell holds, and what the columns of a sample hold as a whole.

use std::borrow::Cow;

use foldhash::HashSet;

use crate::read::field::Field;
use crate::read::spelling::{is_null_word, is_number};
use crate::read::syntax::{Record, Syntax};

/// A row of an adjacency list can have millions of cells. Only this many columns are summarised.
const MAX_COLUMNS: usize = 1000;
const MAX_COPIED_ROWS: usize = 4000;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Whole,
    Fraction,
    Url,
    Date,
    Text,
}

impl Kind {
    pub fn of(cell: &[u8]) -> Self {
        match cell {
            _ if is_decimal(cell) => Self::Fraction,
            _ if is_number(cell) => Self::Whole,
            _ if is_url(cell) => Self::Url,
            _ if is_date(cell) => Self::Date,
            _ => Self::Text,
        }
    }

    /// The kind that all `cells` share, if there is one.
    pub fn of_all<'a>(cells: impl IntoIterator<Item = &'a [u8]>) -> Option<Self> {
        let mut kinds = cells.into_iter().map(Self::of);
        let first = kinds.next()?;
        kinds.all(|kind| kind == first).then_some(first)
    }
}

pub fn is_integer(cell: &[u8]) -> bool {
    !cell.is_empty() && cell.iter().all(u8::is_ascii_digit)
}

pub fn integer(cell: &[u8]) -> Option<usize> {
    str::from_utf8(cell).ok()?.parse().ok()
}

/// A number such as `0.5` or `1e-6`. Ranks and weights are often written so, and ids seldom.
pub fn is_decimal(cell: &[u8]) -> bool {
    is_number(cell) && (cell.contains(&b'.') || cell[1..].iter().any(|byte| b"+-".contains(byte)))
}

/// Text that is not a number, a URL, a date or a null.
pub fn is_word(cell: &[u8]) -> bool {
    Kind::of(cell) == Kind::Text && !is_null_word(cell)
}

pub fn is_url(cell: &[u8]) -> bool {
    cell.starts_with(b"http://") || cell.starts_with(b"https://") || cell.starts_with(b"/")
}

/// Text that begins like `2020-01-31`, `31/1/2020` or `10:15:00`, or like `5 Jan 2020 10:15`.
pub fn is_date(cell: &[u8]) -> bool {
    let parts = cell.splitn(4, |byte| b"-/.:T ".contains(byte)).take(3);
    let digits = |part: &[u8]| if is_integer(part) { part.len() } else { 0 };
    let is_hour = |it: &[u8]| matches!(it, [b' ' | b'0'..=b'2', b'0'..=b'9', b':', b'0'..=b'5', _]);
    match Vec::from_iter(parts.map(digits))[..] {
        [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 4] => true,
        [2, 2] | [2, 2, 2] if cell[2] == b':' => true,
        [1 | 2, 0..=2, 2 | 4] => cell.windows(5).any(is_hour),
        _ => false,
    }
}

/// A Unix time in seconds, milliseconds, microseconds or nanoseconds.
pub fn is_timestamp(cell: &[u8]) -> bool {
    let digits = cell.iter().take_while(|byte| byte.is_ascii_digit()).count();
    is_number(cell) && matches!((digits, cell[0]), (9, _) | (10 | 13 | 16 | 19, b'1'))
}

pub fn is_unbalanced(text: &[u8]) -> bool {
    let count = |[a, b, c]: [u8; 3]| memchr::memchr3_iter(a, b, c, text).count();
    count(*b"([{") != count(*b")]}")
}

/// Whether a cell has no letter or digit, like the `|` or `--` between two names.
pub fn is_punctuation(cell: &[u8]) -> bool {
    cell.iter().all(u8::is_ascii_punctuation)
}

#[derive(Clone)]
pub struct Row<'a> {
    pub record: Record<'a>,
    /// Empty cells at the end are left out, unless they are missing values.
    pub cells: Vec<Field<'a>>,
}

impl<'a> Row<'a> {
    /// `None` if the record has no cells, or a quote out of place.
    pub fn split(record: Record<'a>, syntax: Syntax) -> Option<Self> {
        let cells = syntax.cells(record.text).filter(|it| !it.is_empty())?;
        Some(Self { record, cells })
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// A cell beyond the end of the row is empty.
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(&[], |cell| cell)
    }

    pub fn last(&self) -> &[u8] {
        self.cell(self.width().saturating_sub(1))
    }

    pub fn names(&self) -> Vec<Vec<u8>> {
        self.cells.iter().map(|cell| cell.to_vec()).collect()
    }

    pub fn count(&self, test: impl Fn(&[u8]) -> bool) -> usize {
        self.cells.iter().filter(|cell| test(cell)).count()
    }

    pub fn any(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        self.cells.iter().any(|cell| test(cell))
    }

    pub fn all(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        self.cells.iter().all(|cell| test(cell))
    }
}

/// The values of one column, without empty cells and words such as `NULL`.
#[derive(Default)]
pub struct Column<'a> {
    values: Vec<Cow<'a, [u8]>>,
    /// The values without a final `.0`, because pandas writes ids as floats if one is missing.
    distinct: HashSet<Cow<'a, [u8]>>,
}

impl<'a> Column<'a> {
    pub fn push(&mut self, value: Cow<'a, [u8]>) {
        if !value.is_empty() && !is_null_word(&value) {
            self.distinct.insert(match value.strip_suffix(b".0") {
                Some(whole) => whole.to_vec().into(),
                None => value.clone(),
            });
            self.values.push(value);
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &[u8]> {
        self.values.iter().map(|value| &**value)
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn distinct(&self) -> usize {
        self.distinct.len()
    }

    /// The number of values that repeat an earlier one.
    pub fn repeats(&self) -> usize {
        self.len() - self.distinct()
    }

    pub fn has(&self, value: &[u8]) -> bool {
        (self.distinct).contains(value.strip_suffix(b".0").unwrap_or(value))
    }

    /// The number of distinct values that `other` has too.
    pub fn shared_with(&self, other: &Self) -> usize {
        self.distinct.intersection(&other.distinct).count()
    }

    /// False for a column without values.
    pub fn all(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        self.len() > 0 && self.values().all(test)
    }

    pub fn most(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        2 * self.values().filter(|value| test(value)).count() > self.len()
    }

    pub fn any(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        self.values().any(test)
    }

    pub fn has_byte(&self, byte: u8) -> bool {
        self.any(|value| value.contains(&byte))
    }

    pub fn kind(&self) -> Option<Kind> {
        Kind::of_all(self.values())
    }

    /// Whether the column holds timestamps in rising order.
    pub fn is_clock(&self) -> bool {
        self.all(is_timestamp) && self.values().is_sorted()
    }

    /// Whether the values are 0, 1, 2 and so on, or 1, 2, 3 and so on.
    pub fn is_row_number(&self) -> bool {
        let counts_from = |first| {
            self.values()
                .zip(first..)
                .all(|(it, at)| integer(it) == Some(at))
        };
        self.len() > 0 && (counts_from(0) || counts_from(1))
    }
}

/// Rows of cells with a summary of each column.
pub struct Grid<'a> {
    pub rows: Vec<Row<'a>>,
    /// The last one is empty, and stands for every column beyond the others.
    columns: Vec<Column<'a>>,
    /// The number of cells in the longest row.
    pub width: usize,
}

impl<'a> Grid<'a> {
    pub fn new(rows: Vec<Row<'a>>) -> Self {
        let width = rows.iter().map(Row::width).max().unwrap_or(0);
        let mut columns = Vec::from_iter((0..width.min(MAX_COLUMNS)).map(|_| Column::default()));
        for row in &rows {
            for (column, cell) in columns.iter_mut().zip(&row.cells) {
                column.push(cell.text.clone());
            }
        }
        columns.push(Column::default());
        Self {
            rows,
            columns,
            width,
        }
    }

    /// The rows that follow the first `count`, or a sample of them if there are many.
    pub fn below(&self, count: usize) -> Self {
        let rows = self.rows.iter().skip(count).take(MAX_COPIED_ROWS);
        Self::new(rows.cloned().collect())
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn all(&self, test: impl Fn(&Row) -> bool) -> bool {
        self.rows.iter().all(test)
    }

    pub fn count(&self, test: impl Fn(&Row) -> bool) -> usize {
        self.rows.iter().filter(|row| test(row)).count()
    }

    /// The first row that passes `test`, or else the first row, for a message to quote.
    pub fn find(&self, test: impl Fn(&Row) -> bool) -> &Row<'a> {
        let found = self.rows.iter().find(|row| test(row));
        found.unwrap_or(&self.rows[0])
    }

    pub fn is_even(&self) -> bool {
        self.all(|row| row.width() == self.width)
    }

    /// Whether all rows are equally wide and some source has several of them.
    pub fn is_edge_list(&self) -> bool {
        self.width > 1 && self.is_even() && self[0].repeats() > 0
    }

    /// The most common number of cells (the smaller one in a tie), and how many rows have it.
    pub fn usual_width(&self) -> (usize, usize) {
        let mut widths: Vec<_> = self.rows.iter().map(Row::width).collect();
        widths.sort_unstable();
        let runs = widths.chunk_by(|a, b| a == b).rev();
        let longest = runs.max_by_key(|run| run.len());
        longest.map_or((0, 0), |run| (run[0], run.len()))
    }

    /// The number of distinct values that two columns share. In a real graph, many names occur both
    /// as a source and as a target, so this overlap helps to choose between readings.
    pub fn overlap(&self, a: usize, b: usize) -> usize {
        self[a].shared_with(&self[b])
    }

    /// The cells of every row, from `column` on.
    pub fn cells_from(&self, column: usize) -> impl Iterator<Item = &[u8]> {
        let rows = self.rows.iter();
        rows.flat_map(move |row| row.cells.iter().skip(column).map(|cell| &**cell))
    }

    /// Whether `name` occurs in any row other than `row` and its copies.
    pub fn has_elsewhere(&self, name: &[u8], row: &Row) -> bool {
        let is_copy = |it: &Row| match row.record.text {
            [] => it.cells == row.cells,
            text => it.record.text == text,
        };
        let has = |it: &Row| it.any(|cell| cell == name) && !is_copy(it);
        !name.is_empty() && self.rows.iter().any(has)
    }

    /// Whether neither of the first two cells of `row` occurs in another row.
    pub fn is_isolated(&self, row: &Row) -> bool {
        (0..2).all(|column| !self.has_elsewhere(row.cell(column), row))
    }
}

impl<'a> std::ops::Index<usize> for Grid<'a> {
    type Output = Column<'a>;

    fn index(&self, column: usize) -> &Column<'a> {
        &self.columns[column.min(self.columns.len() - 1)]
    }
}
