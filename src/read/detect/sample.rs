//! The start of a file, cut to whole lines, and the comments that open it.

use super::doubt::{Choice, Doubt};
use crate::error::{bad_input, quoted};
use crate::read::BOM;
use crate::read::frame::{decoration, has_borders};
use crate::read::layout::Layout;
use crate::read::options::{ReadOptions, Role};
use crate::read::parse::parse;
use crate::read::separator::BLANK;
use crate::read::syntax::{Record, Syntax};

/// How far down a header may stand, in lines that are neither blank nor comments.
pub const HEADER_DEPTH: usize = 12;

/// The start of a line.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub offset: usize,
    /// How many lines come before it.
    pub line: u64,
}

impl Place {
    pub fn after(record: &Record) -> Self {
        let breaks = Syntax::new(BLANK, false)
            .records(record.text)
            .count()
            .max(1);
        Self {
            offset: record.end,
            line: record.line + breaks as u64,
        }
    }
}

pub struct Sample<'a> {
    pub file: &'a str,
    pub text: &'a [u8],
    pub whole: bool,
    /// The text is only the start of one very long line.
    pub cut_short: bool,
    /// A terminal or a database printed rules, borders or a footer around the rows.
    pub framed: bool,
    /// The text is CSV that was made from the first rows of a typed table.
    pub typed: bool,
    pub role: Role,
    pub options: &'a ReadOptions,
    /// The comments above the first other line.
    pub comments: Vec<Record<'a>>,
    first_line: Place,
}

impl<'a> Sample<'a> {
    pub fn new(
        file: &'a str,
        text: &'a [u8],
        whole: bool,
        role: Role,
        options: &'a ReadOptions,
    ) -> Self {
        // `#tag` may be a name, and is left for later.
        let syntax = Syntax::with_names(BLANK, false);
        let (mut comments, mut first_line) = (Vec::new(), Place::default());
        for record in syntax.records(text) {
            if !whole && record.end == text.len() {
                break;
            } else if syntax.is_comment(record.text) {
                comments.push(record);
            } else if !record.text.trim_ascii().is_empty() {
                break;
            }
            first_line = Place::after(&record);
        }
        let rest = &text[first_line.offset..];
        let line_end = memchr::memrchr2(b'\n', b'\r', rest).map(|at| at + 1);
        // A line that fills most of the sample is a long list, and says more than those above it.
        let cut_short = !whole && line_end.unwrap_or(0) < rest.len() / 2;
        let length = match line_end {
            _ if whole => rest.len(),
            Some(end) if !cut_short => end,
            _ => rest
                .iter()
                .rposition(|byte| b" \t,;|".contains(byte))
                .unwrap_or(rest.len()),
        };
        let text = &text[..first_line.offset + length];
        let mut lines = syntax
            .records(&text[first_line.offset..])
            .map(|record| record.text);
        let is_boxed = lines
            .next()
            .is_some_and(|line| has_borders(line) || decoration(line).is_some());
        let last = text
            .trim_ascii_end()
            .rsplit(|&byte| byte == b'\n')
            .take(usize::from(whole));
        let framed = options.is_auto()
            && (is_boxed
                || lines
                    .take(HEADER_DEPTH)
                    .chain(last)
                    .any(|line| decoration(line).is_some()));
        Self {
            file,
            text,
            whole,
            cut_short,
            framed,
            typed: false,
            role,
            options,
            comments,
            first_line,
        }
    }

    /// `text` is a header and whole rows, with all strings in quotes.
    pub fn of_typed(file: &'a str, text: &'a [u8], role: Role, options: &'a ReadOptions) -> Self {
        Self {
            typed: true,
            framed: false,
            ..Self::new(file, text, true, role, options)
        }
    }

    /// The same text under other options.
    pub fn with<'b>(&'b self, options: &'b ReadOptions) -> Sample<'b> {
        Sample {
            options,
            framed: self.framed && options.is_auto(),
            comments: self.comments.clone(),
            ..*self
        }
    }

    pub fn unmarked(&self) -> &'a [u8] {
        self.text.strip_prefix(BOM).unwrap_or(self.text)
    }

    pub fn after_comments(&self) -> Place {
        self.first_line
    }

    /// The records from `place` on that are neither blank, comments nor frame.
    pub fn records(
        &self,
        syntax: Syntax,
        place: Place,
    ) -> impl Iterator<Item = Record<'a>> + use<'a> {
        let mut records = syntax.records(self.text);
        (records.at, records.line) = (place.offset, place.line);
        let (whole, framed) = (self.whole, self.framed);
        records.filter(move |record| {
            let is_blank = record.text.iter().all(|byte| b" \t,;|\x1A".contains(byte));
            let is_frame = framed && decoration(record.text).is_some();
            !is_blank && !is_frame && !syntax.is_comment(record.text) && (whole || !record.unclosed)
        })
    }

    /// The lines below the opening comments, with `#tag` taken for data.
    pub fn lines(&self) -> impl Iterator<Item = Record<'a>> + use<'a> {
        self.records(Syntax::with_names(BLANK, false), self.first_line)
    }

    /// Whether an opening comment holds `word`, which is in lower case.
    pub fn mentions(&self, word: &str) -> bool {
        let holds = |comment: &Record| {
            String::from_utf8_lossy(comment.text)
                .to_lowercase()
                .contains(word)
        };
        self.comments.iter().any(holds)
    }

    /// Where the data begins, if this file has the very header of `layout`.
    pub fn after_header_of(&self, layout: &Layout) -> Option<Place> {
        let header = layout.header.as_deref()?;
        let depth = if layout.preamble_reach > 0 {
            HEADER_DEPTH
        } else {
            1
        };
        let mut lines = self.lines().take(depth);
        lines
            .find(|line| line.text == header)
            .map(|line| Place::after(&line))
            .filter(|_| !layout.framed)
    }

    /// Whether all from `place` on parses under `layout`.
    pub fn fits(&self, layout: &Layout, place: Place) -> bool {
        match parse(layout, &self.text[place.offset..], None) {
            Ok(_) => true,
            Err(fault) => fault.unclosed && !self.whole,
        }
    }

    /// An error like [`Self::error`] that `choices` would settle.
    pub fn doubt(
        &self,
        record: &Record,
        message: &str,
        choices: impl Into<Vec<Choice>>,
    ) -> anyhow::Error {
        Doubt {
            message: self.error(record, message).to_string(),
            choices: choices.into(),
        }
        .into()
    }

    /// An error that quotes `record`; `message` goes on from there.
    pub fn error(&self, record: &Record, message: &str) -> anyhow::Error {
        bad_input!(
            "{}, line {}: {} {message}",
            self.file,
            record.line + 1,
            quoted(record.text)
        )
    }
}
