//! What the phases for dialect, kinds and header hand on: named columns and rows, from any format.

use super::header::{self, Preamble};
use super::kinds::{Grid, Row, is_integer};
use super::sample::{SAMPLED_ROWS, TextSample};
use super::vocabulary::heads_lists;
use super::{dialect, marked_lists, printed_values};
use crate::error::quoted;
use crate::read::cell::TableSample;
use crate::read::layout::Lists;
use crate::read::nesting::Nesting;
use crate::read::options::Format;
use crate::read::separator::{BLANK, COMMA, NONE, Separator};
use crate::read::syntax::{Record, Syntax};

/// The most columns that a message lists.
const LISTED_COLUMNS: usize = 20;

/// Where the rows of a table come from.
#[derive(PartialEq)]
pub enum RowSource {
    Fields,
    /// Lines in which a colon or an arrow follows the node.
    MarkedLists(Lists),
    NTriples,
    /// A format with typed columns. Its sample has no text.
    Typed,
}

pub struct Table<'a> {
    pub sample: &'a TextSample<'a>,
    pub source: RowSource,
    pub syntax: Syntax,
    pub nesting: Nesting,
    pub preamble: Preamble<'a>,
    /// Empty if the columns have no names.
    pub names: Vec<Vec<u8>>,
    pub grid: Grid<'a>,
}

impl<'a> Table<'a> {
    pub fn new(
        sample: &'a TextSample<'a>,
        source: RowSource,
        syntax: Syntax,
        grid: Grid<'a>,
    ) -> Self {
        let (nesting, preamble, names) = Default::default();
        Self {
            sample,
            source,
            syntax,
            nesting,
            preamble,
            names,
            grid,
        }
    }

    pub fn of_typed(sample: &'a TextSample<'a>, typed: &'a TableSample) -> Self {
        let record = Record::default();
        let rows = typed.rows.iter().map(|cells| Row {
            record,
            cells: cells.iter().map(|cell| cell.field()).collect(),
        });
        let (syntax, grid) = (Syntax::with_names(COMMA, true), Grid::new(rows.collect()));
        Self {
            names: typed.names.clone(),
            ..Self::new(sample, RowSource::Typed, syntax, grid)
        }
    }

    /// The table of a file that consists of printed values, if it does.
    pub fn of_printed(sample: &'a TextSample<'a>) -> Option<Self> {
        let (nesting, grid) = printed_values::whole_file(sample)?;
        let mut table = Self {
            nesting,
            ..Self::new(sample, RowSource::Fields, Syntax::new(NONE, false), grid)
        };
        table.nesting.steps = printed_values::unfold(&mut table.grid, &mut table.names, 0);
        let below = table.grid.below(1);
        let is_header = |row: &&Row| {
            sample
                .options
                .header
                .unwrap_or_else(|| header::stands_out(row, &below))
        };
        if let Some(header) = table
            .grid
            .rows
            .first()
            .filter(is_header)
            .filter(|_| table.nesting.opening.is_none())
        {
            table.names = header.cells.iter().map(|name| name.to_vec()).collect();
            table.preamble.header = Some(header.clone());
            table.grid = below;
        }
        Some(table)
    }

    /// The table of a text file of links.
    pub fn of_lines(sample: &'a TextSample<'a>) -> Self {
        let options = sample.options;
        let first = sample.lines().next();
        let declared = first.as_ref().and_then(dialect::declared_separator);
        let preamble = Preamble {
            other: declared.and(first),
            ..Preamble::default()
        };
        let separator = options.separator.or(declared);
        let separator =
            separator.unwrap_or_else(|| dialect::separator(sample, preamble.end(sample)));
        let preamble = header::find(sample, separator, preamble);
        let has_columns = preamble
            .header
            .as_ref()
            .is_some_and(|header| !heads_lists(&header.cells));
        let may_be_lists = options.format == Format::Adjacency
            || options.is_open() && !has_columns && options.separator.is_none();
        if may_be_lists
            && let Some((syntax, lists, grid)) = marked_lists::find(sample, preamble.end(sample))
        {
            return Self {
                preamble,
                ..Self::new(sample, RowSource::MarkedLists(lists), syntax, grid)
            };
        }
        let mut table = Self::below(sample, separator, preamble);
        if table.grid.len() == SAMPLED_ROWS && table.grid[0].repeats() == 0 {
            // Whether a source ever repeats tells edges from adjacency, so it is worth a longer look.
            table.grid = sample.grid(table.syntax, table.preamble.end(sample), usize::MAX);
        }
        table.unfold();
        if table.names.is_empty() {
            table.names =
                header::names_in_comment(sample, table.syntax, &table.grid).unwrap_or_default();
        }
        table
    }

    pub fn of_n_triples(sample: &'a TextSample<'a>) -> Self {
        let syntax = Syntax::new(BLANK, false);
        let grid = sample.grid(syntax, sample.start, SAMPLED_ROWS);
        let names = ["subject", "predicate", "object"].map(Vec::from).into();
        Self {
            names,
            ..Self::new(sample, RowSource::NTriples, syntax, grid)
        }
    }

    /// The fields of the lines below `preamble`.
    pub fn below(sample: &'a TextSample<'a>, separator: Separator, preamble: Preamble<'a>) -> Self {
        let (start, header) = (preamble.end(sample), preamble.header.as_ref());
        let syntax = dialect::syntax(sample, separator, start, header);
        let grid = sample.grid(syntax, start, SAMPLED_ROWS);
        let mut names = Vec::new();
        if let Some(Row { record, cells }) = header {
            names.extend(
                syntax
                    .fields(record.text)
                    .flatten()
                    .map(|name| name.to_vec()),
            );
            names.truncate(cells.len().max(grid.width));
            // R and pandas print row numbers without a name above them.
            let is_numbered = grid[0].is_row_number() || matches!(record.text, [b'"' | b' ', ..]);
            let is_index = is_numbered && grid[0].all(is_integer) && grid[0].repeats() == 0;
            if is_index && grid.is_even() && grid.width == names.len() + 1 {
                names.insert(0, Vec::new());
            }
        }
        Self {
            preamble,
            names,
            ..Self::new(sample, RowSource::Fields, syntax, grid)
        }
    }

    /// Spreads printed tuples and records over columns. A stated format has them only after the link.
    pub fn unfold(&mut self) {
        let first_column = match self.sample.options.format {
            Format::Auto => 0,
            Format::Edges | Format::Csv if self.syntax.brackets => 2,
            _ => return,
        };
        self.nesting.steps = printed_values::unfold(&mut self.grid, &mut self.names, first_column);
    }

    /// Whether the columns were named by a header line or by the format, and not only by keys or a comment.
    pub fn has_header(&self) -> bool {
        self.preamble.header.is_some() || self.source == RowSource::Typed
    }

    pub fn width(&self) -> usize {
        if self.has_header() {
            self.names.len()
        } else {
            self.grid.width.max(self.names.len())
        }
    }

    pub fn name(&self, column: usize) -> &[u8] {
        self.names.get(column).map_or(&[], |name| name)
    }

    /// What messages call a column.
    pub fn show(&self, column: usize) -> String {
        match self.name(column) {
            [] => format!("column {}", column + 1),
            name => quoted(name).trim_matches('\'').into(),
        }
    }

    pub fn list(&self, columns: impl Iterator<Item = usize>) -> String {
        let mut names: Vec<_> = columns
            .take(LISTED_COLUMNS + 1)
            .map(|at| self.show(at))
            .collect();
        if let Some(beyond) = names.get_mut(LISTED_COLUMNS) {
            *beyond = "...".into();
        }
        names.join(", ")
    }
}
