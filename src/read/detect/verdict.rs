//! The result of detection: a layout, and what the user is told about it.

use super::header::Preamble;
use super::kinds::{Kind, is_integer};
use super::list_cells::{are_printed, printed_names};
use super::sample::{Place, TextSample};
use super::table::Table;
use crate::error::quoted;
use crate::read::field::Field;
use crate::read::layout::{Layout, Shape};
use crate::read::separator::BLANK;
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
    pub(super) fn new(sample: &TextSample, syntax: Syntax, shape: Shape, format: &str) -> Self {
        let mut layout = Layout::new(sample.role, sample.options, syntax, shape);
        let nulls = sample.options.nulls.iter();
        layout.spelling.nulls = nulls.map(|null| null.as_bytes().into()).collect();
        Self {
            layout,
            description: format.into(),
            notes: Vec::new(),
            body: sample.start,
            entries: None,
            has_preamble: false,
            settled: false,
        }
    }

    pub(super) fn state(sample: &TextSample) -> Self {
        Self::new(sample, Syntax::new(BLANK), Shape::State, "state")
    }

    /// The result for `table`, whose nodes stand in the columns `ends`.
    pub(super) fn of_table(table: &Table, shape: Shape, format: &str, ends: &[usize]) -> Self {
        let mut found = Self::new(table.sample, table.syntax, shape, format);
        found.layout.framed = table.sample.framed;
        found.layout.nesting = table.nesting.clone();
        found.layout.names = table.names.clone();
        if table.sample.options.is_auto() && !ends.is_empty() {
            found.decide_spelling(table, ends);
        }
        found.below(table.sample, &table.preamble)
    }

    /// For our own output, in which a name on the first line may look like a comment.
    pub(super) fn at_first_byte(mut self) -> Self {
        (self.body, self.settled) = (Place::default(), true);
        self
    }

    pub(super) fn below(mut self, sample: &TextSample, preamble: &Preamble) -> Self {
        self.layout.header = preamble.header.as_ref().map(|it| it.record.text.to_vec());
        if let Some(line) = preamble.last_line() {
            self.start_after(line);
        }
        for title in &preamble.titles {
            self.note(sample.about(title, "was taken for a title and left out"));
        }
        self
    }

    /// Makes everything up to and including `line` the preamble.
    pub(super) fn start_after(&mut self, line: &Record) {
        self.body = Place::after(line);
        self.layout.preamble_reach = line.start as u64;
        (self.has_preamble, self.settled) = (true, true);
    }

    pub(super) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Decides which fields are nulls, and whether floats stand for whole numbers.
    fn decide_spelling(&mut self, table: &Table, ends: &[usize]) {
        let split = |&at: &usize| names_in(table, at).partition(|it| is_null_word(it));
        let (nulls, columns): (Vec<Vec<_>>, Vec<Vec<_>>) = ends.iter().map(split).unzip();
        let spelling = &mut self.layout.spelling;
        spelling.nulls.extend([Vec::new(), NULL_MARK.to_vec()]);
        let is_unlike_null = |name: &Field| name.is_quoted || is_number(name);
        let is_kept = |word: &&Field| !spelling.is_null(word) && word.len() > 2;
        let kept = nulls.iter().flatten().find(is_kept).map(|it| quoted(it));
        if columns.iter().flatten().all(is_unlike_null) {
            spelling.bare_nulls = NULL_WORDS.map(Vec::from).into();
        } else if let Some(word) = kept {
            let remedy = format!("if it means a missing value, add --null {word}");
            self.note(format!("{word} is read as a name; {remedy}"));
        }
        // A column that mixes `1` and `1.0` holds names, and so do two columns that both write `1.0`.
        let is_float = |name: &Field| whole_float(name).is_some();
        let is_whole = |name: &Field| is_integer(name) || name.contains(&b'+') && is_float(name);
        let are_whole = |names: &Vec<Field>| names.iter().all(is_whole);
        let are_numbers = |names: &Vec<Field>| are_whole(names) || names.iter().all(is_float);
        let known = Kind::of_all(table.sample.options.known.names());
        let has_whole = columns.iter().any(are_whole) || known == Some(Kind::Whole);
        self.layout.spelling.whole_numbers = has_whole && columns.iter().all(are_numbers);
    }
}

/// The fields of a column that are not empty, with printed lists spread out.
fn names_in<'a>(table: &'a Table, column: usize) -> impl Iterator<Item = Field<'a>> {
    let (has_lists, rows) = (are_printed(&table.grid[column]), table.grid.rows.iter());
    let names = move |cell: &'a Field| match printed_names(cell) {
        Some(names) if has_lists => names,
        _ => vec![cell.clone()],
    };
    let cells = rows.filter_map(move |row| row.cells.get(column));
    cells.flat_map(names).filter(|name| !name.is_empty())
}
