//! A file's start as named columns and rows of cells, whatever they mean.

use anyhow::Result;

use super::first_row::stands_out;
use super::header::Preamble;
use super::table::{PROBED_ROWS, Row, Table, rows};
use super::words::{Kind, is_integer, is_number};
use super::{Detected, Sample, nested, separator};
use crate::error::quoted;
use crate::read::field::Field;
use crate::read::layout::Shape;
use crate::read::nesting::{self, Nesting};
use crate::read::options::Format;
use crate::read::separator::NONE;
use crate::read::spelling::{NULL_MARK, NULL_WORDS, is_null_word, whole_float};
use crate::read::syntax::Syntax;

pub struct Grid<'a> {
    pub sample: &'a Sample<'a>,
    pub preamble: Preamble<'a>,
    pub syntax: Syntax,
    pub nesting: Nesting,
    /// Empty where a column has none.
    pub names: Vec<Vec<u8>>,
    pub rows: Vec<Row<'a>>,
}

impl<'a> Grid<'a> {
    /// `None` unless the whole file is printed values.
    pub fn printed(sample: &'a Sample<'a>) -> Option<Self> {
        let ((mut nesting, mut rows), mut names) = (nested::printed_rows(sample)?, Vec::new());
        nesting.steps = nested::unfold(&mut rows, &mut names, 0);
        let mut preamble = Preamble::default();
        let is_header = |first: &Row| {
            sample
                .options
                .header
                .unwrap_or_else(|| stands_out(first, Table(&rows[1..])))
        };
        if nesting.opening.is_none() && rows.first().is_some_and(is_header) {
            let header = preamble.header.insert(rows.remove(0));
            names = header.cells.iter().map(|name| name.to_vec()).collect();
        }
        Some(Self {
            sample,
            preamble,
            syntax: Syntax::new(NONE, false),
            nesting,
            names,
            rows,
        })
    }

    pub fn below(sample: &'a Sample<'a>, preamble: Preamble<'a>) -> Result<Self> {
        let (start, header) = (preamble.end(sample), preamble.header.as_ref());
        let separator = preamble
            .separator
            .map_or_else(|| separator::choose(sample, start), Ok)?;
        let syntax = separator::syntax(sample, separator, start, header);
        let mut rows = rows(sample, syntax, start, usize::MAX);
        let mut names = header.map_or(Vec::new(), |header| {
            header_names(header, Table(&rows), syntax)
        });
        let steps = match sample.options.format {
            Format::Auto => nested::unfold(&mut rows, &mut names, 0),
            Format::Edges | Format::Csv if syntax.brackets => {
                nested::unfold(&mut rows, &mut names, 2)
            }
            _ => Vec::new(),
        };
        Ok(Self {
            sample,
            preamble,
            syntax,
            nesting: Nesting {
                steps,
                ..Nesting::default()
            },
            names,
            rows,
        })
    }

    /// As [`Self::below`] for a known separator, where cells are free text and so never printed values.
    pub fn flat(sample: &'a Sample<'a>, preamble: Preamble<'a>) -> Self {
        let (start, header) = (preamble.end(sample), preamble.header.as_ref());
        let syntax = separator::syntax(sample, preamble.separator.unwrap_or(NONE), start, header);
        let syntax = Syntax {
            brackets: false,

            ..syntax
        };
        let rows = rows(sample, syntax, start, PROBED_ROWS);
        let names = header.map_or(Vec::new(), |header| {
            header_names(header, Table(&rows), syntax)
        });
        Self {
            sample,
            preamble,
            syntax,
            nesting: Nesting::default(),
            names,
            rows,
        }
    }

    pub fn table(&self) -> Table<'_> {
        Table(&self.rows)
    }

    pub fn name(&self, column: usize) -> &[u8] {
        self.names.get(column).map_or(&[], |name| name)
    }

    /// A column as messages call it.
    pub fn show(&self, column: usize) -> String {
        match self.name(column) {
            [] => format!("column {}", column + 1),
            name => quoted(name).trim_matches('\'').into(),
        }
    }

    pub fn list(&self, columns: impl Iterator<Item = usize>) -> String {
        const SHOWN: usize = 20;
        let mut names: Vec<_> = columns
            .take(SHOWN + 1)
            .map(|column| self.show(column))
            .collect();
        if let Some(beyond) = names.get_mut(SHOWN) {
            *beyond = "...".into();
        }
        names.join(", ")
    }

    /// The verdict. Nodes stand in the columns `ends`.
    pub fn found(&self, shape: Shape, description: &str, ends: &[usize]) -> Detected {
        let mut found = Detected::new(self.sample, self.syntax, shape, description);
        found.layout.names = self.names.clone();
        found.layout.nesting = self.nesting.clone();
        self.preamble.apply(self.sample, &mut found);
        if self.sample.options.is_auto() {
            self.spell(ends, &mut found);
        }
        found
    }

    /// The fields of a column that are not empty, with printed lists spread out.
    pub fn fields(&self, column: usize) -> Vec<Field<'_>> {
        let has_lists = nested::holds_lists(self.table(), column);
        let cells = self.rows.iter().filter_map(|row| row.cells.get(column));
        let fields =
            cells.flat_map(
                |cell| match has_lists.then(|| nesting::targets(cell, 0)).flatten() {
                    Some(list) => list.into_iter().map(|(name, _)| name).collect(),
                    None => vec![cell.clone()],
                },
            );
        fields.filter(|field| !field.is_empty()).collect()
    }

    /// Decides which fields are nulls, and whether floats are whole numbers.
    fn spell(&self, ends: &[usize], found: &mut Detected) {
        let split = |&end: &usize| {
            self.fields(end)
                .into_iter()
                .partition(|field| is_null_word(field))
        };
        let (nulls, columns): (Vec<Vec<_>>, Vec<Vec<_>>) = ends.iter().map(split).unzip();
        let spelling = &mut found.layout.spelling;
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
            found.notes.push(format!(
                "{0} is read as a name; if it stands for none, add --null {0}",
                quoted(word)
            ));
        }
        // A column that mixes `1` and `1.0` holds names, and so do two that both write `1.0`.
        let is_float = |name: &Field| whole_float(name).is_some();
        let are_whole = |names: &Vec<Field>| {
            names
                .iter()
                .all(|name| is_integer(name) || name.contains(&b'+') && is_float(name))
        };
        let has_whole =
            columns.iter().any(are_whole) || self.sample.options.known.kind() == Some(Kind::Whole);
        spelling.whole_numbers = has_whole
            && columns
                .iter()
                .all(|names| are_whole(names) || names.iter().all(is_float));
    }
}

fn header_names(header: &Row, table: Table, syntax: Syntax) -> Vec<Vec<u8>> {
    let text = header.record.text;
    let mut names: Vec<_> = syntax
        .fields(text)
        .flatten()
        .map(|name| name.to_vec())
        .collect();
    names.truncate(header.width().max(table.widest()));
    // R and pandas print row numbers with no name above them.
    let is_numbered = table.all(0, is_integer)
        && table.repeats() == 0
        && (table.counts_rows(0) || matches!(text, [b'"' | b' ', ..]));
    if is_numbered && table.usual_width() == (names.len() + 1, table.len()) {
        names.insert(0, Vec::new());
    }
    names
}
