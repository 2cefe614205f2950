//! A range of rows in one column of a typed table, such as a Parquet file, after decoding.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::cell::{Cell, TableSample};
use super::field::{Field, is_text};

/// How much detection gets to see of a cell, and of a list.
const SAMPLE_CELL_BYTES: usize = 1000;
const SAMPLE_LIST_ITEMS: usize = 20;

/// Strings that were stored together: a dictionary, or a page of values.
pub struct TextPage {
    bytes: Vec<u8>,
    spans: Vec<Range<u32>>,
    /// Whether all strings are UTF-8 without NUL.
    pub is_text: bool,
    /// Only a dictionary has this: the ids of its strings in the graph's table of names. The first
    /// thread that needs them looks them all up. They are `None` if a string is not a plain name.
    pub dictionary_ids: Option<OnceLock<Option<Vec<u32>>>>,
}

impl TextPage {
    /// `spans` are the positions of the strings in `bytes`, in order. All bytes before a string must be other
    /// strings or spaces, with at least one space between two strings, so that one check covers all of them.
    pub fn new(bytes: Vec<u8>, spans: Vec<Range<u32>>) -> Self {
        let end = spans.last().map_or(0, |last| last.end as usize);
        Self {
            is_text: is_text(&bytes[..end]),
            bytes,
            spans,
            dictionary_ids: None,
        }
    }

    pub fn into_dictionary(self) -> Self {
        Self {
            dictionary_ids: Some(OnceLock::new()),
            ..self
        }
    }

    pub fn into_buffer(self) -> Vec<u8> {
        self.bytes
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub fn get(&self, index: u32) -> &[u8] {
        let span = &self.spans[index as usize];
        &self.bytes[span.start as usize..span.end as usize]
    }
}

/// Strings that stay in their pages, and are not copied.
#[derive(Default)]
pub struct Texts {
    pub pages: Vec<Arc<TextPage>>,
    /// For each value, the index of its page and its index within that page.
    pub places: Vec<(u32, u32)>,
}

impl<T: AsRef<[u8]>> FromIterator<T> for Texts {
    fn from_iter<I: IntoIterator<Item = T>>(texts: I) -> Self {
        let (mut bytes, mut spans) = (Vec::new(), Vec::new());
        for text in texts {
            let start = bytes.len() as u32;
            bytes.extend_from_slice(text.as_ref());
            spans.push(start..bytes.len() as u32);
            bytes.push(b' ');
        }
        Self {
            places: (0..spans.len() as u32).map(|index| (0, index)).collect(),
            pages: vec![Arc::new(TextPage::new(bytes, spans))],
        }
    }
}

pub enum Values<'a> {
    Whole(Vec<i64>),
    Float(Vec<f64>),
    Float32(Vec<f32>),
    Text(Texts),
    /// Strings that the caller of the library holds.
    Strings(Vec<Cow<'a, str>>),
}

/// An entry is a value or a null. A row has one entry, or any number in a column of lists.
pub struct DecodedColumn<'a> {
    pub values: Values<'a>,
    /// The index in `values` of each entry. It is empty if no entry is null.
    pub entries: Vec<Option<u32>>,
    /// For a column of lists, where each row's entries end.
    pub list_ends: Option<Vec<usize>>,
}

impl DecodedColumn<'_> {
    #[inline]
    pub fn cell(&self, row: usize) -> Cell<'_> {
        let Some(ends) = &self.list_ends else {
            return self.entry(row);
        };
        let start = row.checked_sub(1).map_or(0, |before| ends[before]);
        Cell::List((start..ends[row]).map(|entry| self.entry(entry)).collect())
    }

    #[inline]
    fn entry(&self, entry: usize) -> Cell<'_> {
        let index = match self.entries.get(entry) {
            None => entry,
            Some(Some(index)) => *index as usize,
            Some(None) => return Cell::default(),
        };
        match &self.values {
            Values::Whole(numbers) => Cell::Whole(numbers[index]),
            Values::Float(floats) if !floats[index].is_nan() => Cell::Float(floats[index]),
            Values::Float32(floats) if !floats[index].is_nan() => Cell::Float32(floats[index]),
            Values::Float(_) | Values::Float32(_) => Cell::default(),
            Values::Text(Texts { pages, places }) => {
                let (page, index) = places[index];
                Cell::Text(Field::quoted(pages[page as usize].get(index)))
            }
            Values::Strings(strings) => Cell::Text(Field::quoted(strings[index].as_bytes())),
        }
    }

    /// Whether there are `rows` rows, and a value for each entry that is not null.
    pub fn is_consistent(&self, rows: usize) -> bool {
        let values = match &self.values {
            Values::Whole(numbers) => numbers.len(),
            Values::Float(floats) => floats.len(),
            Values::Float32(floats) => floats.len(),
            Values::Text(texts) => texts.places.len(),
            Values::Strings(strings) => strings.len(),
        };
        match (&self.list_ends, self.entries.len()) {
            (None, 0) => values == rows,
            (ends, entries) => {
                ends.as_ref().map_or(entries, Vec::len) == rows
                    && self.entries.iter().flatten().count() == values
            }
        }
    }

    /// The values, if each row has exactly one.
    pub fn flat_values(&self) -> Option<&Values<'_>> {
        (self.entries.is_empty() && self.list_ends.is_none()).then_some(&self.values)
    }
}

/// The sample for detection, from the first `row_count` rows of some `columns`. The other columns hold nulls.
pub fn sample_of(
    format: &'static str,
    names: Vec<Vec<u8>>,
    row_count: usize,
    columns: Vec<(usize, DecodedColumn)>,
) -> TableSample {
    let mut rows = vec![vec![Cell::default(); names.len()]; row_count];
    for (column, decoded) in columns {
        for (index, row) in rows.iter_mut().enumerate() {
            row[column] = shortened(decoded.cell(index));
        }
    }
    TableSample {
        format,
        names,
        rows,
    }
}

/// A copy of the start of a cell. Bytes that are not text are replaced; reading reports them if the column is used.
fn shortened(cell: Cell) -> Cell<'static> {
    match cell {
        Cell::Text(field) if field.is_empty() => Cell::default(),
        Cell::Text(field) => {
            let start = String::from_utf8_lossy(&field[..field.len().min(SAMPLE_CELL_BYTES)]);
            Cell::Text(Field::quoted(start.replace('\0', " ").into_bytes()))
        }
        Cell::Whole(number) => Cell::Whole(number),
        Cell::Float(float) => Cell::Float(float),
        Cell::Float32(float) => Cell::Float32(float),
        Cell::List(items) => Cell::List(
            items
                .into_iter()
                .take(SAMPLE_LIST_ITEMS)
                .map(shortened)
                .collect(),
        ),
    }
}
