//! A chunk of whole records to a batch. Nothing is guessed here: a record fits the layout or fails.

mod adjacency;
mod dense;
mod edges;
mod matrix_market;
mod pairs;
mod side;
mod state;
mod tally;
mod typed;
mod words;

use super::frame::{self, Decoration};
use super::layout::{Columns, Layout, Shape};
use super::options::Role;
use super::spelling::{is_rounded, whole_float};
use super::syntax::{Field, Record};
use crate::error::quoted;
use crate::graph::batch::{Batch, BatchBuilder};
use crate::graph::names::short_number;
use crate::graph::shared_names::SharedNames;
use crate::simd::vectorised;

pub use edges::may_group_thousands;
pub use side::SideRow;
pub use tally::{Tally, UNUSED_WEIGHTS};
pub use typed::parse_typed;

const NAME_LIMIT: usize = 1 << 20;

/// What is wrong with a record, and its remedy.
type Checked<T = ()> = Result<T, String>;

pub struct Fault {
    /// How many lines of the chunk come before it.
    pub line: u64,
    pub message: String,
    /// The chunk ended inside quotes.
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

/// With `shared`, the batch has the ids of that table.
pub fn parse(layout: &Layout, chunk: &[u8], shared: Option<&SharedNames>) -> Result<Parsed, Fault> {
    let mut parser = Parser::new(layout, chunk, shared);
    let mut records = layout.syntax.records(chunk);
    let (numbers, mut words) = (pairs::Pairs::of(layout), words::Words::of(layout));
    loop {
        if let Some(numbers) = &numbers {
            let links = &mut parser.builder.batch.links;
            let before = links.len();
            records.at += numbers.read(&chunk[records.at..], links);
            records.line += (links.len() - before) as u64;
            parser.tally.entries += (links.len() - before) as u64;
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
        parser.record(&record).map_err(|message| Fault {
            line: record.line,
            message,
            unclosed: record.unclosed,
        })?;
    }
    Ok(parser.finish(records.line))
}

struct Parser<'a> {
    layout: &'a Layout,
    chunk: &'a [u8],
    /// Whether the whole chunk is text, which spares a check of each name.
    clean: Option<bool>,
    builder: BatchBuilder<'a>,
    /// Whether a name that comes again gets the same id.
    shares_ids: bool,
    /// Whether a line often has the source of the line before.
    is_sorted: bool,
    /// Link files are mostly sorted by source, and comparing is cheaper than hashing.
    last_source: (&'a [u8], u32),
    /// Longer names stand as they are.
    longest_respelled: usize,
    tally: Tally,
}

impl Layout {
    /// Whether a line is blank, or part of the table's frame.
    #[inline]
    pub(super) fn is_filler(&self, line: &[u8]) -> Checked<bool> {
        match self.framed.then(|| frame::decoration(line)).flatten() {
            Some(Decoration::Omission) => Err(format!(
                "{} shows that rows were left out when the table was printed; save all of it as CSV, or use --format edges if it is a link",
                quoted(line)
            )),
            Some(_) => Ok(true),
            // DOS programs end a file with Ctrl-Z.
            None => Ok(matches!(line.trim_ascii(), [] | [0x1A])),
        }
    }

    /// The digits of a whole number that `name` spells as a float, if the layout has those.
    pub(super) fn respell(&self, name: &[u8]) -> Checked<Option<String>> {
        let value = self
            .spelling
            .whole_numbers
            .then(|| whole_float(name))
            .flatten();
        if self.framed && frame::is_shortened(name)
            || value.is_some_and(|value| is_rounded(name, value))
        {
            return Err(format!(
                "{} was shortened or rounded when it was written, so nodes may have merged; export \
                 the names whole, as text",
                quoted(name)
            ));
        }
        Ok(value.map(|value| format!("{value}")))
    }
}

impl<'a> Parser<'a> {
    fn new(layout: &'a Layout, chunk: &'a [u8], shared: Option<&'a SharedNames>) -> Self {
        Self {
            layout,
            chunk,
            clean: None,
            builder: BatchBuilder::new(shared),
            shares_ids: shared.is_none(),
            is_sorted: true,
            last_source: (&[], 0),
            longest_respelled: layout.spelling.longest_respelled(),
            tally: Tally::default(),
        }
    }

    fn finish(self, lines: u64) -> Parsed {
        let mut batch = self.builder.finish();
        self.layout
            .options
            .apply(&mut batch, self.layout.undirected());
        Parsed {
            batch,
            lines,
            tally: self.tally,
        }
    }

    #[inline]
    fn record(&mut self, record: &Record) -> Checked {
        let (layout, line) = (self.layout, record.text);
        if record.unclosed {
            return Err(format!(
                "a quote in {} is never closed; close or remove it",
                quoted(line)
            ));
        }
        if layout.is_filler(line)? {
            return Ok(());
        }
        if layout.header.as_deref() == Some(line) && !layout.header_is_data {
            self.tally.repeated_headers += 1;
            return Ok(());
        }
        match &layout.shape {
            Shape::State if layout.syntax.quotes.is_some() => self.state_in_cells(line),
            Shape::State => self.state(line),
            Shape::Side(side) => self.side(line, side),
            _ if layout.syntax.is_comment(line) => {
                self.comment(record);
                Ok(())
            }
            Shape::Edges(columns) if layout.nesting.is_flat() => {
                self.edge(line, layout.syntax.fields(line), columns)
            }
            Shape::Edges(columns) => (layout.nesting).rows(layout.syntax, line, |row| {
                self.edge(line, row.into_iter().map(Ok), columns)
            }),
            Shape::Dense(labels) => self.dense_row(line, labels),
            Shape::Adjacency(lists) => self.adjacency(line, lists),
            Shape::Matrix { nodes, width } => self.entry(line, *nodes, *width),
        }
    }

    fn comment(&mut self, record: &Record) {
        let syntax = self.layout.syntax;
        let tight = record
            .text
            .get(1)
            .is_some_and(|next| !b" \t#%-=".contains(next));
        let fits = match self.layout.shape {
            Shape::Edges(Columns { width, .. }) => {
                let found = syntax.fields(record.text).count();
                (tight || !syntax.separator.is_whitespace())
                    && width.map_or(found > 1, |width| width == found)
            }
            Shape::Adjacency(_) => tight,
            _ => false,
        };
        if fits && self.layout.role == Role::Links {
            self.tally.doubtful_comments += 1;
            self.tally.first_doubtful.get_or_insert(record.line);
        }
    }

    #[inline(always)]
    fn id(&mut self, name: &[u8]) -> Checked<u32> {
        if let Some(number) = short_number(name) {
            return Ok(number);
        }
        if !self.is_clean() || !has_name_length(name) {
            check_name(name, self.layout.options.encoding.as_deref())?;
        }
        Ok(match self.in_chunk(name) {
            Some(name) => self.plain_id(name),
            None => self.builder.id(name),
        })
    }

    #[inline(always)]
    fn source_id(&mut self, name: &[u8]) -> Checked<u32> {
        if self.is_last_source(name) {
            return Ok(self.last_source.1);
        }
        let id = self.id(name)?;
        self.last_source = (self.in_chunk(name).unwrap_or_default(), id);
        Ok(id)
    }

    /// False for a short name or in an unsorted file, where comparing does not pay.
    #[inline(always)]
    fn is_last_source(&self, name: &[u8]) -> bool {
        name.len() > 8 && self.is_sorted && self.last_source.0 == name
    }

    /// `name` with the chunk's lifetime, unless unquoting or respelling has made a copy of it.
    #[inline(always)]
    fn in_chunk(&self, name: &[u8]) -> Option<&'a [u8]> {
        let start = name
            .as_ptr()
            .addr()
            .wrapping_sub(self.chunk.as_ptr().addr());
        self.chunk.get(start..)?.get(..name.len())
    }

    #[inline(always)]
    fn is_clean(&mut self) -> bool {
        match self.clean {
            Some(clean) => clean,
            None => *self.clean.insert(is_text(self.chunk)),
        }
    }

    /// The node at the source's end (0) or the target's (1) of a link. `None` for a null.
    #[inline]
    fn end(&mut self, field: &Field, end: usize) -> Checked<Option<u32>> {
        let layout = self.layout;
        if layout.spelling.is_null(field) {
            return Ok(None);
        }
        let digits = if layout.framed || !layout.spelling.keeps(field) {
            layout.respell(field)?
        } else {
            None
        };
        self.tally.respelled.floats += u64::from(digits.is_some());
        let name = digits.as_ref().map_or(&**field, String::as_bytes);
        Ok(Some(match end {
            _ if layout.bipartite && !name.is_empty() => {
                self.id(&[[&b"left:"[..], b"right:"][end], name].concat())?
            }
            0 => self.source_id(name)?,
            _ => self.id(name)?,
        }))
    }

    /// Adds the link between two ends. If one is null, the other is only a node.
    #[inline]
    fn link_ends(
        &mut self,
        ends: [Option<u32>; 2],
        weight: impl FnOnce(&Self) -> Checked<Option<f64>>,
    ) -> Checked {
        match ends {
            [Some(from), Some(to)] => self.link(from, to, weight(self)?),
            _ => {
                self.tally.respelled.null_rows += 1;
                self.builder.batch.nodes.extend(ends.into_iter().flatten());
            }
        }
        Ok(())
    }

    /// `weight` is `Some` exactly under `--weighted`.
    #[inline]
    fn link(&mut self, from: u32, to: u32, weight: Option<f64>) {
        self.builder.batch.links.push([from, to]);
        self.builder.batch.weights.extend(weight);
    }
}

/// A generous guess at the lines in `text`, from its start.
fn most_lines(text: &[u8]) -> usize {
    18 * memchr::memchr_iter(b'\n', &text[..text.len().div_ceil(16)]).count()
}

/// Whether `bytes` are UTF-8 without NUL. One pass settles that for ASCII.
fn is_text(bytes: &[u8]) -> bool {
    let least = vectorised(
        #[inline(always)]
        || bytes.iter().fold(1, |least, &byte| (byte as i8).min(least)),
    );
    least > 0 || str::from_utf8(bytes).is_ok() && memchr::memchr(0, bytes).is_none()
}

#[inline(always)]
fn has_name_length(name: &[u8]) -> bool {
    (1..=NAME_LIMIT).contains(&name.len())
}

/// Refuses a name that is empty, too long or not text.
#[cold]
pub fn check_name(name: &[u8], encoding: Option<&str>) -> Checked {
    let shown = quoted(name);
    if name.is_empty() {
        Err("a name is empty; fill it in or remove the line".into())
    } else if name.len() > NAME_LIMIT {
        Err(format!(
            "the name {shown} is longer than the limit of {} MB; check the separator and --format",
            NAME_LIMIT >> 20
        ))
    } else if name.contains(&0) {
        Err(format!(
            "{shown} holds a NUL byte, so the file is damaged or not text; export it again"
        ))
    } else if str::from_utf8(name).is_err() {
        Err(format!(
            "{shown} is not {} text; name the file's encoding, as in --encoding windows-1252",
            encoding.unwrap_or("UTF-8")
        ))
    } else {
        Ok(())
    }
}
