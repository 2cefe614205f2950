//! The result of detection: a layout, and what the user is told about it.

use super::header::Preamble;
use super::kinds::{Kind, is_integer};
use super::list_cells::are_printed;
use super::sample::{Place, TextSample};
use super::table::Table;
use crate::error::quoted;
use crate::read::field::Field;
use crate::read::layout::{Layout, Shape};
use crate::read::nesting;
use crate::read::spelling::{NULL_MARK, NULL_WORDS, is_null_word, is_number, whole_float};
use crate::read::syntax::{Record, Syntax};

#[derive(Clone)]
pub struct Detected {
    pub layout: Layout,
    pub description: String,
    pub notes: Vec<String>,
    /// Where the data begins.
    pub body: Place,
    /// The number of entries that a Matrix Market size line promises.
    pub entries: Option<u64>,
    /// The file describes itself with a title, a header or a banner.
    pub has_preamble: bool,
    /// No other file of the same graph could change this result.
    pub settled: bool,
}

impl Detected {
    pub(super) fn new(
        sample: &TextSample,
        syntax: Syntax,
        shape: Shape,
        description: &str,
    ) -> Self {
        let mut layout = Layout::new(sample.role, sample.options, syntax, shape);
        layout.spelling.nulls = sample
            .options
            .nulls
            .iter()
            .map(|null| null.as_bytes().into())
            .collect();
        let (description, body) = (description.into(), sample.start);
        Self {
            layout,
            description,
            notes: Vec::new(),
            body,
            entries: None,
            has_preamble: false,
            settled: false,
        }
    }

    /// The result for `table`, whose nodes stand in the columns `ends`.
    pub(super) fn of_table(table: &Table, shape: Shape, description: &str, ends: &[usize]) -> Self {
        let mut found = Self::new(table.sample, table.syntax, shape, description);
        found.layout.framed = table.sample.framed;
        found.layout.nesting = table.nesting.clone();
        found.layout.names = table.names.clone();
        found.take_preamble(table.sample, &table.preamble);
        if table.sample.options.is_auto() && !ends.is_empty() {
            found.decide_spelling(table, ends);
        }
        found
    }

    pub(super) fn take_preamble(&mut self, sample: &TextSample, preamble: &Preamble) {
        self.layout.header = preamble
            .header
            .as_ref()
            .map(|header| header.record.text.to_vec());
        if let Some(line) = preamble.last_line() {
            self.start_after(line);
        }
        let note = |title| sample.about(title, "was taken for a title and left out");
        self.notes.extend(preamble.titles.iter().map(note));
    }

    pub(super) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Makes everything up to and including `line` the preamble.
    pub(super) fn start_after(&mut self, line: &Record) {
        self.body = Place::after(line);
        self.layout.preamble_reach = line.start as u64;
        (self.has_preamble, self.settled) = (true, true);
    }

    /// Decides which fields are nulls, and whether floats stand for whole numbers.
    fn decide_spelling(&mut self, table: &Table, ends: &[usize]) {
        let split = |&end: &usize| {
            fields(table, end)
                .into_iter()
                .partition(|field| is_null_word(field))
        };
        let (nulls, columns): (Vec<Vec<_>>, Vec<Vec<_>>) = ends.iter().map(split).unzip();
        let spelling = &mut self.layout.spelling;
        spelling.nulls.extend([Vec::new(), NULL_MARK.to_vec()]);
        if columns
            .iter()
            .flatten()
            .all(|name| name.is_quoted || is_number(name))
        {
            spelling.bare_nulls = NULL_WORDS.map(Vec::from).into();
        } else if let Some(word) = nulls
            .iter()
            .flatten()
            .find(|word| !spelling.is_null(word) && word.len() > 2)
        {
            let word = quoted(word);
            self.notes.push(format!(
                "{word} is read as a name; if it means a missing value, add --null {word}"
            ));
        }
        // A column that mixes `1` and `1.0` holds names, and so do two columns that both write `1.0`.
        let is_float = |name: &Field| whole_float(name).is_some();
        let are_whole = |names: &Vec<Field>| {
            names
                .iter()
                .all(|name| is_integer(name) || name.contains(&b'+') && is_float(name))
        };
        let known = Kind::of_all(table.sample.options.known.names());
        let has_whole = columns.iter().any(are_whole) || known == Some(Kind::Whole);
        spelling.whole_numbers = has_whole
            && columns
                .iter()
                .all(|names| are_whole(names) || names.iter().all(is_float));
    }
}

/// The fields of a column that are not empty, with printed lists spread out.
fn fields<'a>(table: &'a Table, column: usize) -> Vec<Field<'a>> {
    let has_lists = are_printed(&table.grid[column]);
    let mut fields = Vec::new();
    for cell in table
        .grid
        .rows
        .iter()
        .filter_map(|row| row.cells.get(column))
    {
        match has_lists.then(|| nesting::targets(cell, 0)).flatten() {
            Some(list) => fields.extend(list.into_iter().map(|(name, _)| name)),
            None => fields.push(cell.clone()),
        }
    }
    fields.retain(|field| !field.is_empty());
    fields
}
