//! Typed cells. Every table format produces rows of these, and `parse` turns the rows into links.

use super::field::{Field, Quotes};
use crate::number::push_float;

/// The first whole numbers that a 64-bit and a 32-bit float cannot tell from their neighbour.
const INEXACT_FLOAT: f64 = (1_u64 << 53) as f64;
const INEXACT_FLOAT32: f32 = (1 << 24) as f32;

/// The value in one column of one row.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell<'a> {
    /// Text, which is all that a text file has. A null is empty text.
    Text(Field<'a>),
    Whole(i64),
    Float(f64),
    Float32(f32),
    List(Vec<Cell<'a>>),
}

impl Default for Cell<'_> {
    #[inline]
    fn default() -> Self {
        Self::Text(Field::default())
    }
}

impl Cell<'_> {
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Text(field) if field.is_empty())
    }

    /// The cell as text. pandas stores whole numbers as floats when one of them is missing, so
    /// `12.0` becomes `12` and NaN becomes a null.
    #[inline]
    pub fn field(&self) -> Field<'_> {
        match self {
            Self::Text(field) => field.borrowed(),
            _ => Field::bare(self.printed()),
        }
    }

    fn printed(&self) -> Vec<u8> {
        let mut text = Vec::new();
        match *self {
            Self::Text(ref field) => {
                let json = Quotes {
                    mark: b'"',
                    escape: b'\\',
                };
                json.push(&mut text, field);
            }
            Self::Whole(number) => text.extend(itoa::Buffer::new().format(number).bytes()),
            Self::Float(float) if float.is_nan() => {}
            Self::Float(float) if float.fract() == 0.0 && float.abs() < INEXACT_FLOAT => {
                return Self::Whole(float as i64).printed();
            }
            Self::Float(float) => push_float(&mut text, float),
            // Widening 0.1 directly would give 0.10000000149.
            Self::Float32(float) => {
                return Self::Float(float.to_string().parse().unwrap_or(f64::NAN)).printed();
            }
            Self::List(ref items) => {
                let items = items.iter().filter(|item| !item.is_empty());
                let items: Vec<_> = items.map(Self::printed).collect();
                return [&b"["[..], &items.join(&b", "[..]), b"]"].concat();
            }
        }
        text
    }

    /// Whether this is a float so large that different whole numbers may have been rounded to it.
    pub fn is_inexact(&self) -> bool {
        match *self {
            Self::Float(float) => float.abs() >= INEXACT_FLOAT,
            Self::Float32(float) => float.abs() >= INEXACT_FLOAT32,
            _ => false,
        }
    }
}

/// The first rows of a typed table, from which detection chooses the columns.
#[derive(Clone, Debug, Default)]
pub struct TableSample {
    /// What messages call the table's format.
    pub format: &'static str,
    pub names: Vec<Vec<u8>>,
    pub rows: Vec<Vec<Cell<'static>>>,
}

impl TableSample {
    /// The number of rows that detection gets to see of a table with `width` columns.
    pub fn most_rows(width: usize) -> usize {
        const MOST_ROWS: usize = 2000;
        const MOST_CELLS: usize = 1 << 19;
        MOST_ROWS.min(MOST_CELLS / width.max(1) + 1)
    }

    /// The columns in which some row has text.
    pub fn text_columns(&self) -> Vec<usize> {
        let is_text = |cell: &Cell| matches!(cell, Cell::Text(field) if !field.is_empty());
        let has_text = |&column: &usize| self.rows.iter().any(|row| is_text(&row[column]));
        (0..self.names.len()).filter(has_text).collect()
    }
}
