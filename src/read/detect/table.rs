//! What the phases for dialect, kinds and header hand on: named columns and rows, from any format.

use super::header::{self, Preamble};
use super::kinds::{Grid, Row, is_integer};
use super::sample::{SAMPLED_ROWS, TextSample};
use super::vocabulary::{heads_lists, is_one_of};
use super::{dialect, marked_lists, printed_values};
use crate::error::quoted;
use crate::read::cell::{Cell, TableSample};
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
    /// A format with typed columns, and what messages call it. Its sample has no text.
    Typed(&'static str),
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
    fn new(sample: &'a TextSample, source: RowSource, syntax: Syntax, grid: Grid<'a>) -> Self {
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

    pub fn of_typed(sample: &'a TextSample, typed: &'a TableSample) -> Self {
        let row = |cells: &'a Vec<Cell>| Row {
            record: Record::default(),
            cells: cells.iter().map(Cell::field).collect(),
        };
        let grid = Grid::new(typed.rows.iter().map(row).collect());
        let syntax = Syntax::with_names(COMMA).with_quotes();
        let mut table = Self::new(sample, RowSource::Typed(typed.format), syntax, grid);
        table.names = typed.names.clone();
        table
    }

    /// The table of a file that consists of printed values, if it does.
    pub fn of_printed(sample: &'a TextSample) -> Option<Self> {
        let (nesting, grid) = printed_values::whole_file(sample)?;
        let mut table = Self::new(sample, RowSource::Fields, Syntax::new(NONE), grid);
        table.nesting = nesting;
        table.unfold();
        let (first, below) = (table.grid.rows.first()?.clone(), table.grid.below(1));
        let stated = sample.options.header;
        if table.nesting.opening.is_none() && stated.unwrap_or(header::stands_out(&first, &below)) {
            (table.names, table.grid) = (first.names(), below);
            table.preamble.header = Some(first);
        }
        Some(table)
    }

    /// The table of a text file of links.
    pub fn of_lines(sample: &'a TextSample) -> Self {
        let (options, first) = (sample.options, sample.lines().next());
        let declared = first.and_then(dialect::declared_separator);
        let preamble = Preamble {
            other: declared.and(first),
            ..Preamble::default()
        };
        let guess = || dialect::separator(sample, preamble.end(sample));
        let separator = options.separator.or(declared).unwrap_or_else(guess);
        let mut table = Self::below(sample, separator, preamble.complete(sample, separator));
        let start = table.preamble.end(sample);
        let has_columns = table.has_header() && !heads_lists(&table.names);
        let is_open = options.is_open() && !has_columns && options.separator.is_none();
        if (is_open || options.format == Format::Adjacency)
            && let Some((syntax, lists, grid)) = marked_lists::find(sample, start)
        {
            table.source = RowSource::MarkedLists(lists);
            (table.syntax, table.grid) = (syntax, grid);
            return table;
        } else if table.grid.len() == SAMPLED_ROWS && table.grid[0].repeats() == 0 {
            // Whether a source ever repeats tells edges from adjacency, so it is worth a longer look.
            table.grid = sample.limited_grid(table.syntax, start, usize::MAX);
        }
        table.unfold();
        if table.names.is_empty() {
            let names = header::names_in_comment(sample, table.syntax, &table.grid);
            table.names = names.unwrap_or_default();
        }
        table
    }

    pub fn of_n_triples(sample: &'a TextSample) -> Self {
        let syntax = Syntax::new(BLANK);
        let grid = sample.grid(syntax, sample.start);
        let mut table = Self::new(sample, RowSource::NTriples, syntax, grid);
        table.names = ["subject", "predicate", "object"].map(Vec::from).into();
        table
    }

    /// The fields of the lines below `preamble`.
    pub fn below(sample: &'a TextSample, separator: Separator, preamble: Preamble<'a>) -> Self {
        let (start, header) = (preamble.end(sample), preamble.header.as_ref());
        let syntax = dialect::syntax(sample, separator, start, header);
        let grid = sample.grid(syntax, start);
        let mut table = Self::new(sample, RowSource::Fields, syntax, grid);
        if let Some(Row { record, cells }) = header {
            let (names, grid) = (&mut table.names, &table.grid);
            names.extend(syntax.fields(record.text).flatten().map(|it| it.to_vec()));
            names.truncate(cells.len().max(grid.width));
            // R and pandas print row numbers without a name above them.
            let is_numbered = grid[0].is_row_number() || matches!(record.text, [b'"' | b' ', ..]);
            let is_index = is_numbered && grid[0].all(is_integer) && grid[0].repeats() == 0;
            if is_index && grid.is_even() && grid.width == names.len() + 1 {
                names.insert(0, Vec::new());
            }
        }
        table.preamble = preamble;
        table
    }

    /// Spreads printed tuples and records over columns. A stated format has them only after the link.
    pub fn unfold(&mut self) {
        let first = match self.sample.options.format {
            Format::Auto => 0,
            Format::Edges | Format::Csv if self.syntax.brackets => 2,
            _ => return,
        };
        let (grid, asked) = (&mut self.grid, self.sample.options.asked_columns());
        self.nesting.steps = printed_values::unfold(grid, &mut self.names, first, &asked);
    }

    /// The first record of data, even if it is malformed and so gave no row.
    pub fn first_record(&self) -> Option<Record<'a>> {
        let start = self.preamble.end(self.sample);
        self.sample.records(self.syntax, start).next()
    }

    /// The number of fields in the record of `row`, including empty ones at its end.
    pub fn fields_in(&self, row: &Row) -> usize {
        self.syntax.fields(row.record.text).count()
    }

    /// The first word of a KONECT file, as in `% sym unweighted`.
    pub fn konect_kind(&self) -> Option<&'a str> {
        let text = str::from_utf8(self.sample.comments.first()?.text).ok()?;
        let word = text.strip_prefix('%')?.split_whitespace().next();
        word.filter(|word| ["sym", "asym", "bip"].contains(word))
    }

    pub fn header(&self) -> Option<&Row<'a>> {
        self.preamble.header.as_ref()
    }

    pub fn has_names(&self) -> bool {
        self.names.iter().any(|name| !name.is_empty())
    }

    /// Whether the name of a column is one of `words`.
    pub fn is_called(&self, column: usize, words: &str) -> bool {
        is_one_of(self.name(column), words)
    }

    /// Whether the columns were named by a header line or by the format, and not only by keys or a comment.
    pub fn has_header(&self) -> bool {
        self.preamble.header.is_some() || matches!(self.source, RowSource::Typed(_))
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
        let columns = columns.take(LISTED_COLUMNS + 1);
        let mut names: Vec<_> = columns.map(|at| self.show(at)).collect();
        if let Some(beyond) = names.get_mut(LISTED_COLUMNS) {
            *beyond = "...".into();
        }
        names.join(", ")
    }
}
