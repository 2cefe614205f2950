//! Turns records into a batch. Nothing is guessed here: a record fits the layout, or it is an error.
//!
//! Tables of every format take the same steps. `row` picks the cells that have a role and applies
//! `--where`. Then `links` or `side` gives the row its meaning, and `names` turns cells into nodes.
//! Text enters through [`parse`], and decoded columns enter through `typed`.
//!
//! `pairs` and `words` are fast paths for text with two clean columns. The remaining modules read
//! lines that are not the rows of a table.

mod adjacency;
mod dense;
mod links;
mod matrix_market;
mod names;
mod pairs;
mod row;
mod side;
mod state;
mod tally;
#[cfg(test)]
mod tests;
mod typed;
mod words;

use super::cell::TableSample;
use super::frame::{self, Decoration};
use super::layout::{Columns, Layout, Shape};
use super::options::{LinkDirection, Role};
use super::profile::{PROFILE_LINKS, Profile};
use super::separator::NONE;
use super::syntax::{Record, Syntax};
use crate::error::quoted;
use crate::graph::batch::{Batch, BatchBuilder};
use crate::graph::shared_names::SharedNames;
use row::Roles;

pub use names::check_name;
pub use tally::{Tally, UNUSED_WEIGHTS};
pub use typed::parse_typed;

/// The error says what is wrong with a record and how to fix it. The caller adds the file and the line.
type RecordResult<T = ()> = Result<T, String>;

pub struct Fault {
    /// The number of lines before it in the chunk.
    pub line: u64,
    pub message: String,
    /// Whether the chunk ended inside quotes.
    pub unclosed: bool,
}

impl Fault {
    pub fn new(message: String) -> Self {
        Self {
            line: 0,
            message,
            unclosed: false,
        }
    }
}

pub struct Parsed {
    pub batch: Batch,
    pub lines: u64,
    pub tally: Tally,
}

/// Parses a chunk of whole records. With `shared`, the batch may use the ids of that table.
pub fn parse(layout: &Layout, chunk: &[u8], shared: Option<&SharedNames>) -> Result<Parsed, Fault> {
    let fast_paths = (pairs::NumberPairs::of(layout), words::NamePairs::of(layout));
    parse_with(Parser::new(layout, chunk, shared), fast_paths)
}

fn parse_with(
    mut parser: Parser,
    (numbers, mut words): (Option<pairs::NumberPairs>, Option<words::NamePairs>),
) -> Result<Parsed, Fault> {
    let chunk = parser.chunk;
    let mut records = parser.layout.syntax.records(chunk);
    // From this byte on, every line is a record of its own.
    let mut single_lines = 0;
    loop {
        if let Some(numbers) = &numbers {
            let links = &mut parser.builder.batch.links;
            let before = links.len();
            records.at += numbers.read(&chunk[records.at..], links);
            records.line += (links.len() - before) as u64;
            parser.tally.matrix_entries += (links.len() - before) as u64;
        }
        if let Some(words) = &mut words
            && let (lines @ 1.., end) = words.read(&mut parser, records.at)
        {
            records.at = end;
            records.line += lines;
            continue;
        }
        let Some(record) = records.next() else {
            break;
        };
        parser.line = record.line;
        if records.line > record.line + 1 {
            single_lines = record.end;
        }
        parser.record(&record).map_err(|message| Fault {
            line: record.line,
            message,
            unclosed: record.unclosed,
        })?;
    }
    parser.tally.tail = last_lines(&chunk[single_lines..], records.line);
    Ok(parser.finish(records.line))
}

/// The whole lines near the end of `text`, unless they are blank, and how many of all the `lines` precede them.
fn last_lines(text: &[u8], lines: u64) -> Option<(Vec<u8>, u64)> {
    const TAIL_BYTES: usize = 1024;
    let (before, end) = text.split_at(text.len().saturating_sub(TAIL_BYTES));
    let records = Syntax::new(NONE).records(end);
    let mut whole = records.skip(usize::from(!before.is_empty()));
    let tail = &end[whole.next()?.start..];
    let lines_before = lines.saturating_sub(1 + whole.count() as u64);
    (!tail.trim_ascii().is_empty()).then(|| (tail.to_vec(), lines_before))
}

/// The first links of `body`. It is empty if they do not parse; reading the file will then report the error.
pub fn profile_of_text(file: &str, layout: &Layout, body: &[u8]) -> Profile {
    let records = layout.syntax.records(body).take(PROFILE_LINKS);
    let last = records.filter(|record| !record.unclosed).last();
    let start = &body[..last.map_or(0, |record| record.end)];
    profile(file, layout, |layout| {
        Some(parse(layout, start, None).ok()?.batch)
    })
}

/// As [`profile_of_text`], for a typed table.
pub fn profile_of_table(file: &str, layout: &Layout, table: &TableSample) -> Profile {
    profile(file, layout, |layout| {
        let mut parser = Parser::new(layout, b"", None);
        for row in table.rows.iter().take(PROFILE_LINKS) {
            parser.typed_row(row.iter().cloned().enumerate()).ok()?;
        }
        Some(parser.finish(0).batch)
    })
}

fn profile(file: &str, layout: &Layout, read: impl Fn(&Layout) -> Option<Batch>) -> Profile {
    let mut unchanged = layout.clone();
    let options = &mut unchanged.options;
    (options.undirected, options.no_self_loops, options.reverse) = (false, false, false);
    (options.renaming, unchanged.symmetric) = Default::default();
    let mut batch = read(&unchanged).unwrap_or_default();
    if batch.links.is_empty() && !unchanged.tests.is_empty() {
        unchanged.tests.clear();
        batch = read(&unchanged).unwrap_or_default();
    }
    let mut profile = Profile::of_batch(file, &batch);
    profile.reversed = layout.options.reverse;
    (profile.end_columns, profile.is_bipartite) = (layout.end_names(), layout.bipartite);
    profile
}

struct Parser<'a> {
    layout: &'a Layout,
    roles: Roles,
    chunk: &'a [u8],
    /// The number of lines or rows before the current one in the chunk.
    line: u64,
    builder: BatchBuilder<'a>,
    tally: Tally,
    /// Whether the whole chunk is valid text, once that is known. Then names need no check of their own.
    is_valid_text: Option<bool>,
    /// Whether a name that occurs again in this batch gets the same id.
    reuses_ids: bool,
    /// Whether a line often has the same source as the line before.
    is_sorted: bool,
    /// Link files are mostly sorted by source, and comparing a name is cheaper than hashing it.
    last_source: (&'a [u8], u32),
    /// The prefixes for the names of sources and of targets in a bipartite graph.
    prefixes: Option<[&'static [u8]; 2]>,
    keeps_numbers: bool,
    longest_special_field: usize,
}

impl<'a> Parser<'a> {
    fn new(layout: &'a Layout, chunk: &'a [u8], shared: Option<&'a SharedNames>) -> Self {
        let shared = layout.options.usable_table(shared);
        Self {
            layout,
            roles: Roles::of(&layout.shape),
            chunk,
            line: 0,
            builder: BatchBuilder::new(shared),
            tally: Tally::default(),
            is_valid_text: None,
            reuses_ids: shared.is_none(),
            is_sorted: true,
            last_source: (&[], 0),
            prefixes: layout.prefixes(),
            keeps_numbers: layout.keeps_numbers(),
            longest_special_field: layout.spelling.longest_special_field(),
        }
    }

    fn finish(self, lines: u64) -> Parsed {
        let mut batch = self.builder.finish();
        let direction = match self.layout.undirected() {
            true => LinkDirection::BothWays,
            false => LinkDirection::Forward,
        };
        self.layout.options.apply(&mut batch, direction);
        Parsed {
            batch,
            lines,
            tally: self.tally,
        }
    }

    #[inline]
    fn record(&mut self, record: &Record) -> RecordResult {
        let (layout, line) = (self.layout, record.text);
        if record.unclosed {
            return Err(format!(
                "a quote in {} is never closed; close or remove it",
                quoted(line)
            ));
        }
        match layout.framed.then(|| frame::decoration(line)).flatten() {
            Some(Decoration::Omission) => {
                return Err(format!(
                    "{} shows that rows were left out when the table was printed; save all of it \
                     as CSV, or use --format edges if it is a link",
                    quoted(line)
                ));
            }
            Some(_) => return Ok(()),
            // DOS programs end a file with Ctrl-Z.
            None if matches!(line.trim_ascii(), [] | [0x1A]) => return Ok(()),
            None => {}
        }
        if layout.header.as_deref() == Some(line) && !layout.header_is_data {
            self.tally.repeated_headers += 1;
            return Ok(());
        }
        match &layout.shape {
            Shape::State if layout.syntax.quotes.is_some() => self.state_in_cells(line),
            Shape::State => self.state(line),
            Shape::Side(side) => self.side_line(line, side),
            _ if layout.syntax.is_comment(line) => {
                self.comment(line);
                Ok(())
            }
            Shape::Edges(_) => self.table_line(line),
            Shape::Dense(labels) => self.dense_row(line, labels),
            Shape::Adjacency(lists) => self.adjacency(line, lists),
            Shape::Matrix { nodes, width } => self.entry(line, *nodes, *width),
        }
    }

    /// Counts a comment that could also be a link, so that the user can be told.
    fn comment(&mut self, line: &[u8]) {
        let syntax = self.layout.syntax;
        let touches_mark = line.get(1).is_some_and(|next| !b" \t#%-=".contains(next));
        let could_be_data = match self.layout.shape {
            Shape::Edges(Columns { width, .. }) => {
                let found = syntax.fields(line).count();
                (touches_mark || !syntax.separator.is_whitespace())
                    && width.map_or(found > 1, |width| width == found)
            }
            Shape::Adjacency(_) => touches_mark,
            _ => false,
        };
        if could_be_data && self.layout.role == Role::Links {
            self.tally.doubtful_comments += 1;
            self.tally.first_doubtful.get_or_insert(self.line);
        }
    }
}

/// A generous estimate of the number of lines in `text`, made from its start.
fn most_lines(text: &[u8]) -> usize {
    18 * memchr::memchr_iter(b'\n', &text[..text.len().div_ceil(16)]).count()
}
