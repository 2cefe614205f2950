//! The error by which a phase says that it is not sure, with the options that could settle the matter.

use std::fmt;

use super::kinds::Row;
use super::sample::Place;
use super::table::{RowSource, Table};
use crate::error::quoted;
use crate::read::filter::Condition;
use crate::read::options::{Format, ReadOptions};
use crate::read::separator::Separator;
use crate::read::syntax::Record;

const PREVIEW_ROWS: usize = 4;
const PREVIEW_COLUMNS: usize = 20;
const PREVIEW_CELL_CHARS: usize = 24;

/// An option that states part of a reading. Columns count from 0.
#[derive(Clone, Debug)]
pub enum Choice {
    Format(Format),
    /// The source, the target and perhaps the weight.
    Columns(Vec<usize>),
    /// The source is in the first column, and every field from this column on is a target.
    TargetsFrom(usize),
    Separator(Separator),
    ListSeparator(&'static str),
    Header,
    NoHeader,
    /// Skip this many more lines.
    Skip(u64),
    Null(String),
    /// Leave out the rows that have this value in this column.
    Without(usize, String),
    Bipartite,
}

impl Choice {
    pub fn ends(pair: [usize; 2]) -> Self {
        Self::Columns(pair.into())
    }

    /// Applies the choice to `options`, and returns it as a user would type it.
    pub fn apply(&self, options: &mut ReadOptions) -> String {
        let quote = |text: &str| shlex::try_quote(text).unwrap_or_default().into_owned();
        let mut set_columns = |text| format!("--columns {}", options.columns.insert(text));
        match self {
            Self::Columns(columns) => {
                let positions: Vec<_> = columns.iter().map(|at| (at + 1).to_string()).collect();
                set_columns(positions.join(","))
            }
            Self::TargetsFrom(at) => set_columns(format!("1,{}-", at + 1)),
            Self::Format(format) => {
                options.format = *format;
                format!("--format {format:?}").to_lowercase()
            }
            Self::Separator(separator) => {
                options.separator = Some(*separator);
                format!("--separator={}", quote(&separator.to_string()))
            }
            Self::ListSeparator(text) => {
                options.list_separator = Some(text.to_string());
                format!("--list-separator={}", quote(&text.replace('\n', "\\n")))
            }
            Self::Header | Self::NoHeader => {
                let has_header = *options.header.insert(matches!(self, Self::Header));
                format!("--header {}", if has_header { "yes" } else { "no" })
            }
            Self::Skip(lines) => {
                options.skip += lines;
                format!("--skip {}", options.skip)
            }
            Self::Null(text) => {
                options.nulls.push(text.clone());
                format!("--null {}", quote(text))
            }
            Self::Without(column, value) => {
                let typed = [format!("{}!={value}", column + 1)];
                let conditions = Condition::parse_all(&typed);
                options.conditions.extend(conditions.unwrap_or_default());
                format!("--where {}", quote(&typed[0]))
            }
            Self::Bipartite => {
                options.bipartite = true;
                "--bipartite".into()
            }
        }
    }
}

#[derive(Debug)]
pub struct Doubt {
    pub message: String,
    /// The first rows, under the numbers of their columns.
    pub preview: String,
    /// The most likely choice comes first.
    pub choices: Vec<Choice>,
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Doubt {}

impl Doubt {
    /// A doubt about the table as a whole.
    pub fn new(table: &Table, problem: &str) -> Self {
        Self {
            message: format!("{}: {problem}", table.sample.file),
            preview: preview(table),
            choices: Vec::new(),
        }
    }

    /// A doubt about one line. The message quotes the line, and continues with `remark`.
    pub fn at(table: &Table, line: &Record, remark: &str) -> Self {
        let mut doubt = Self::new(table, &format!("a row {remark}"));
        if !matches!(table.source, RowSource::Typed(_)) {
            doubt.message = table.sample.about(line, remark);
        }
        doubt
    }

    /// A doubt about the first `count` rows, which offers to skip them.
    pub fn about_top(table: &Table, count: usize, remark: &str) -> Self {
        let rows = &table.grid.rows;
        let lines = Place::after(&rows[count - 1].record).line;
        Self::at(table, &rows[0].record, remark).offer([Choice::Skip(lines)])
    }

    pub fn offer(mut self, choices: impl IntoIterator<Item = Choice>) -> Self {
        self.choices.extend(choices);
        self
    }
}

fn preview(table: &Table) -> String {
    let mut rows = Vec::from_iter(table.has_names().then(|| table.names.clone()));
    rows.extend(table.grid.rows.iter().take(PREVIEW_ROWS).map(Row::names));
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    let shorten = |cell: Option<&Vec<u8>>| {
        let text = quoted(cell.map_or(&[], |cell| cell));
        let mut chars = text[1..text.len() - 1].chars();
        let start = String::from_iter(chars.by_ref().take(PREVIEW_CELL_CHARS));
        start + chars.next().map_or("", |_| "...")
    };
    let mut lines = vec![String::from("\n  |"); 1 + rows.len()];
    for column in 0..width.min(PREVIEW_COLUMNS) {
        let mut cells = vec![format!("[{}]", column + 1)];
        cells.extend(rows.iter().map(|row| shorten(row.get(column))));
        let room = cells.iter().map(|it| it.chars().count()).fold(0, Ord::max);
        for (line, cell) in lines.iter_mut().zip(cells) {
            *line += &format!(" {cell:room$} ");
        }
    }
    lines.iter().map(|line| line.trim_end()).collect()
}
