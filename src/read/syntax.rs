//! Splits text into records and records into fields, whatever they mean.
//!
//! We do not use a CSV crate for two reasons. Chunks must be cut between records before they are
//! parsed, and such crates let an unclosed quote swallow the following lines without an error.

use memchr::{memchr, memchr2, memchr3};
use serde::{Deserialize, Serialize};

use super::field::{Field, Quotes};
use super::separator::{BLANK, Separator};
use super::{BOM, frame, printed};
use crate::error::quoted;

/// What a `#` or `%` at the start of a line means when no space follows it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Marks {
    /// It starts a comment, unless it opens a URL escape such as `%C3`.
    Comments,
    /// It is part of a name, as in `#tag`.
    Names,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Syntax {
    pub separator: Separator,
    pub quotes: Option<Quotes>,
    pub marks: Marks,
    /// Whether a printed value is one field, whatever separators it holds.
    pub brackets: bool,
    /// Whether each record starts and ends with a vertical bar.
    pub borders: bool,
}

impl Syntax {
    pub fn new(separator: Separator) -> Self {
        Self {
            separator,
            quotes: None,
            marks: Marks::Comments,
            brackets: false,
            borders: false,
        }
    }

    /// The syntax in which `#tag` is a name.
    pub fn with_names(separator: Separator) -> Self {
        Self {
            marks: Marks::Names,
            ..Self::new(separator)
        }
    }

    /// This syntax with the quotes of CSV.
    pub fn with_quotes(self) -> Self {
        Self {
            quotes: Some(Quotes::CSV),
            ..self
        }
    }

    #[inline(always)]
    pub fn is_comment(&self, line: &[u8]) -> bool {
        matches!(line, [..=b'%' | b'/', ..]) && self.has_comment_mark(line)
    }

    fn has_comment_mark(&self, line: &[u8]) -> bool {
        let line = line.trim_ascii_start();
        let has_separator = || self.separator != BLANK && self.separator.is_in(line);
        match line {
            [b'#' | b'%'] | [b'#', b' ', ..] | [b'/', b'/', b' ', ..] => true,
            [b'%', a, b, ..] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit() => false,
            [b'#' | b'%', next, ..] => match self.marks {
                Marks::Comments => true,
                Marks::Names if self.separator == BLANK => b" \t#%".contains(next),
                Marks::Names => !has_separator() && (line.contains(&b' ') || b"#%".contains(next)),
            },
            _ => false,
        }
    }

    pub fn records(self, text: &[u8]) -> Records<'_> {
        Records {
            syntax: self,
            text,
            at: 0,
            line: 0,
        }
    }

    #[inline]
    pub fn fields(self, record: &[u8]) -> FieldSplitter<'_> {
        FieldSplitter {
            syntax: self,
            rest: Some(if self.borders {
                frame::without_borders(record)
            } else {
                record
            }),
        }
    }

    /// The fields of a record, without the empty ones at its end. `None` if a quote is out of place.
    pub fn cells(self, record: &[u8]) -> Option<Vec<Field<'_>>> {
        let mut cells = self.fields(record).collect::<Result<Vec<_>, _>>().ok()?;
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        Some(cells)
    }

    /// Whether a quote that follows `before` is the first thing in its field.
    fn opens_field(self, before: &[u8]) -> bool {
        if self.separator == BLANK {
            return matches!(before, [] | [.., b' ' | b'\t'] | BOM);
        }
        let trimmed = &before[..before
            .iter()
            .rposition(|&byte| byte != b' ')
            .map_or(0, |last| last + 1)];
        let follows = |text: &[u8]| text.ends_with(self.separator.bytes());
        before == BOM || trimmed.is_empty() || follows(trimmed) || follows(before)
    }
}

/// A line, or several if quotes hold line breaks.
#[derive(Clone, Copy, Default)]
pub struct Record<'a> {
    pub text: &'a [u8],
    pub start: usize,
    /// Where the next record starts.
    pub end: usize,
    /// How many lines come before it.
    pub line: u64,
    /// Whether the text ended inside quotes.
    pub unclosed: bool,
}

/// The records of a text. Lines may end in LF, CRLF or CR.
pub struct Records<'a> {
    syntax: Syntax,
    text: &'a [u8],
    pub at: usize,
    pub line: u64,
}

impl Records<'_> {
    /// The length of the record that opens `rest`; `None` if a quote is never closed.
    fn quoted_length(&mut self, quotes: Quotes, rest: &[u8]) -> Option<usize> {
        let mut at = 0;
        while let Some(found) = memchr3(b'\n', b'\r', quotes.mark, &rest[at..]) {
            at += found;
            if rest[at] != quotes.mark {
                return Some(at);
            }
            if self.syntax.opens_field(&rest[..at]) {
                let close = at + quotes.close(&rest[at..])?;
                self.line += line_breaks(&rest[at..close]);
                at = close;
            }
            at += 1;
        }
        Some(rest.len())
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    #[inline]
    fn next(&mut self) -> Option<Record<'a>> {
        let (start, line) = (self.at, self.line);
        let rest = self.text.get(start..).filter(|rest| !rest.is_empty())?;
        let mut length = Some(memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()));
        let first_line = &rest[..length?];
        if let Some(quotes) = self.syntax.quotes
            && memchr(quotes.mark, first_line).is_some()
            && !self.syntax.is_comment(first_line)
        {
            length = self.quoted_length(quotes, rest);
        }
        let (text, after) = rest.split_at(length.unwrap_or(rest.len()));
        self.at += text.len()
            + if after.starts_with(b"\r\n") {
                2
            } else {
                after.len().min(1)
            };
        self.line += 1;
        Some(Record {
            // Files that were joined with `cat` still have their byte-order marks.
            text: text.strip_prefix(BOM).unwrap_or(text),
            start,
            end: self.at,
            line,
            unclosed: length.is_none(),
        })
    }
}

/// The fields of a record, trimmed and unquoted, or what is wrong with its quotes.
pub struct FieldSplitter<'a> {
    syntax: Syntax,
    rest: Option<&'a [u8]>,
}

impl<'a> FieldSplitter<'a> {
    /// What has not been split yet.
    pub fn rest(&self) -> &'a [u8] {
        self.rest.unwrap_or_default()
    }

    /// Steps over the separator at the start of `after`. `None` if other text comes before it.
    fn end_field(&mut self, after: &'a [u8]) -> Option<()> {
        self.rest = match self.syntax.separator.find(after) {
            Some(found) if after[..found.start].iter().all(|&byte| byte == b' ') => {
                Some(&after[found.end..])
            }
            _ if after.iter().all(|&byte| byte == b' ') => None,
            _ => return None,
        };
        Some(())
    }

    fn quoted_field(&mut self, quotes: Quotes, rest: &'a [u8]) -> Result<Field<'a>, String> {
        let mut field = || {
            let (field, after) = rest.split_at(quotes.close(rest)? + 1);
            self.end_field(after).map(|()| quotes.unquote(field))
        };
        field().ok_or_else(|| {
            format!(
                "{} has a quote out of place; put the whole field in quotes and double those \
                 inside it, or use --format edges if quotes are part of the names",
                quoted(rest)
            )
        })
    }
}

impl<'a> Iterator for FieldSplitter<'a> {
    type Item = Result<Field<'a>, String>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let separator = self.syntax.separator;
        let mut rest = self.rest.take()?;
        if separator == BLANK {
            rest = rest.trim_ascii_start();
            if matches!(rest, [] | [b'#', b' ', ..]) {
                return None;
            }
        }
        while let [b' ', after @ ..] = rest {
            rest = after;
        }
        if let Some(quotes) = self.syntax.quotes
            && rest.first() == Some(&quotes.mark)
        {
            return Some(self.quoted_field(quotes, rest));
        }
        if self.syntax.brackets
            && let Some(length) = printed::group_length(rest)
            && self.end_field(&rest[length..]).is_some()
        {
            return Some(Ok(Field::bare(&rest[..length])));
        }
        let end = separator.find(rest);
        self.rest = end.as_ref().map(|end| &rest[end.end..]);
        Some(Ok(Field::bare(
            rest[..end.map_or(rest.len(), |end| end.start)].trim_ascii(),
        )))
    }
}

fn line_breaks(text: &[u8]) -> u64 {
    let ends_line = |&at: &usize| !text[at..].starts_with(b"\r\n");
    memchr::memchr2_iter(b'\n', b'\r', text)
        .filter(ends_line)
        .count() as u64
}

pub fn contains(text: &[u8], part: &str) -> bool {
    memchr::memmem::find(text, part.as_bytes()).is_some()
}

/// The text before and after the first `mark`. A mark that ends in a space counts only before white space.
pub fn split_at_mark<'a>(line: &'a [u8], mark: &str) -> Option<(&'a [u8], &'a [u8])> {
    let bare = mark.trim_end();
    let has_gap = |at: usize| line.get(at).is_none_or(u8::is_ascii_whitespace);
    let mut places = memchr::memmem::find_iter(line, bare);
    let at = places.find(|at| bare == mark || has_gap(at + bare.len()))?;
    Some((&line[..at], &line[at + bare.len()..]))
}
