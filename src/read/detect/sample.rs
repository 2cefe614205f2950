//! The start of a text file, cut to whole lines, from which its layout is decided.

use super::kinds::{Grid, Row};
use crate::error::{bad_input, quoted};
use crate::read::BOM;
use crate::read::field::Field;
use crate::read::frame::{self, decoration};
use crate::read::layout::Layout;
use crate::read::options::{ReadOptions, Role};
use crate::read::parse::{parse, profile_of_text};
use crate::read::profile::Profile;
use crate::read::separator::BLANK;
use crate::read::syntax::{Record, Syntax, contains};

/// How far down a header may stand, in lines that are neither blank nor comments.
pub const HEADER_DEPTH: usize = 12;
/// The number of rows that detection looks at.
pub const SAMPLED_ROWS: usize = 2000;

/// The start of a line.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub offset: usize,
    /// The number of lines above it.
    pub line: u64,
}

impl Place {
    pub fn after(record: &Record) -> Self {
        let lines = Syntax::new(BLANK).records(record.text).count();
        Self {
            offset: record.end,
            line: record.line + lines.max(1) as u64,
        }
    }
}

pub struct TextSample<'a> {
    pub file: &'a str,
    pub text: &'a [u8],
    /// The text is the whole file.
    pub whole: bool,
    /// The text is only the start of one very long line.
    pub cut_short: bool,
    /// A terminal or a database printed rules, borders or a footer around the rows.
    pub framed: bool,
    pub role: Role,
    pub options: &'a ReadOptions,
    /// The comments at the top of the file.
    pub comments: Vec<Record<'a>>,
    /// The first line below those comments.
    pub start: Place,
}

impl<'a> TextSample<'a> {
    pub fn new(
        file: &'a str,
        text: &'a [u8],
        whole: bool,
        role: Role,
        options: &'a ReadOptions,
    ) -> Self {
        // `#tag` may be a name. The dialect decides that later.
        let syntax = Syntax::with_names(BLANK);
        let (mut comments, mut start) = (Vec::new(), Place::default());
        let is_complete = |record: &Record| whole || record.end < text.len();
        for record in syntax.records(text).take_while(is_complete) {
            if syntax.is_comment(record.text) {
                comments.push(record);
            } else if !record.text.trim_ascii().is_empty() {
                break;
            }
            start = Place::after(&record);
        }
        let rest = &text[start.offset..];
        let whole_lines = memchr::memrchr2(b'\n', b'\r', rest).map_or(0, |at| at + 1);
        // A line that fills most of the sample is a long list, which tells more than the lines above it.
        let cut_short = !whole && whole_lines < rest.len() / 2;
        let last_gap = || rest.iter().rposition(|byte| b" \t,;|".contains(byte));
        let length = match (whole, cut_short) {
            (true, _) => rest.len(),
            (false, true) => last_gap().unwrap_or(rest.len()),
            (false, false) => whole_lines,
        };
        let top = syntax.records(&rest[..length]).take(1 + HEADER_DEPTH);
        let last = rest.trim_ascii_end().rsplit(|&byte| byte == b'\n');
        let lines = top.map(|line| line.text).chain(last.take(whole.into()));
        let framed = options.is_auto() && frame::is_framed(lines);
        let text = &text[..start.offset + length];
        Self {
            file,
            text,
            whole,
            cut_short,
            framed,
            role,
            options,
            comments,
            start,
        }
    }

    /// The text without a byte-order mark.
    pub fn unmarked(&self) -> &'a [u8] {
        self.text.strip_prefix(BOM).unwrap_or(self.text)
    }

    /// The records from `place` on that are not blank, comments or part of a frame.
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

    /// The lines below the opening comments. A line that starts like `#tag` counts as data.
    pub fn lines(&self) -> impl Iterator<Item = Record<'a>> + use<'a> {
        self.records(Syntax::with_names(BLANK), self.start)
    }

    /// The rows from `place` on. A record with a misplaced quote is left for the parser to report.
    pub fn rows(&self, syntax: Syntax, place: Place) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let records = self.records(syntax, place);
        records.filter_map(move |record| Row::split(record, syntax))
    }

    pub fn grid(&self, syntax: Syntax, place: Place) -> Grid<'a> {
        self.limited_grid(syntax, place, SAMPLED_ROWS)
    }

    /// A grid of at most `limit` rows from `place` on.
    pub fn limited_grid(&self, syntax: Syntax, place: Place, limit: usize) -> Grid<'a> {
        let mut rows: Vec<_> = self.rows(syntax, place).take(limit).collect();
        // If only a few rows end in empty cells, those cells are missing values and not padding.
        let (count, width) = (rows.len(), rows.iter().map(Row::width).max().unwrap_or(0));
        let short = Vec::from_iter(rows.iter_mut().filter(|row| row.width() < width));
        let has_all_fields = |row: &&mut Row| syntax.fields(row.record.text).count() >= width;
        if self.options.is_auto() && 4 * short.len() < count && short.iter().all(has_all_fields) {
            for row in short {
                row.cells.resize(width, Field::default());
            }
        }
        Grid::new(rows)
    }

    /// Whether an opening comment contains `word`, which must be in lower case.
    pub fn mentions(&self, word: &str) -> bool {
        let mut comments = self.comments.iter();
        comments.any(|line| contains(&line.text.to_ascii_lowercase(), word))
    }

    /// Where the data begins, if this file has exactly the header of `layout`.
    pub fn after_header_of(&self, layout: &Layout) -> Option<Place> {
        let header = layout.header.as_deref().filter(|_| !layout.framed)?;
        let depth = 1 + HEADER_DEPTH * usize::from(layout.preamble_reach > 0);
        let line = self.lines().take(depth).find(|line| line.text == header)?;
        Some(Place::after(&line))
    }

    /// Whether the text from `place` on parses under `layout`.
    pub fn fits(&self, layout: &Layout, place: Place) -> bool {
        let fault = parse(layout, &self.text[place.offset..], None).err();
        fault.is_none_or(|fault| fault.unclosed && !self.whole)
    }

    /// The first links that `layout` finds from `place` on.
    pub fn profile(&self, layout: &Layout, place: Place) -> Profile {
        profile_of_text(self.file, layout, &self.text[place.offset..])
    }

    /// A message that names and quotes `record`, and continues with `remark`.
    pub fn about(&self, record: &Record, remark: &str) -> String {
        let (line, text) = (self.options.skip + record.line + 1, quoted(record.text));
        format!("{}, line {line}: {text} {remark}", self.file)
    }

    pub fn error(&self, record: &Record, remark: &str) -> anyhow::Error {
        bad_input!("{}", self.about(record, remark))
    }
}
