//! The fast path for lines of two names, which finds both in one pass, 64 bytes at a time.
//!
//! It takes only lines that need no trimming or unquoting; the general parser takes the rest.

use super::Parser;
use crate::read::BOM;
use crate::read::layout::{Layout, Shape};
use crate::simd::{at_most, bitmask, equal, prefetch, vectorised};

/// Whoever takes a batch looks its names up again. So if these first links of a chunk repeat few names,
/// the rest are not looked up here.
const TRIAL_LINKS: usize = 512;

pub struct Words {
    separator: u8,
    /// With the separator and control characters, the bytes that end a name. 0 stands for none.
    stops: [u8; 2],
}

impl Words {
    /// `None` if the layout gives such a line any meaning but one unweighted link.
    pub fn of(layout: &Layout) -> Option<Self> {
        let Shape::Edges(columns) = &layout.shape else {
            return None;
        };
        (columns.is_pair() && layout.is_plain()).then_some(Self {
            separator: layout.syntax.separator.byte()?,
            stops: [
                layout.syntax.quotes.map_or(0, |quotes| quotes.mark),
                if columns.may_be_lists { b',' } else { 0 },
            ],
        })
    }

    /// Adds the links of the leading lines of `text`, and returns the number of those lines and their length in
    /// bytes. It stops after a line that starts with a digit, so that a faster path may try the next.
    #[inline]
    pub fn read(&self, text: &[u8], parser: &mut Parser) -> (u64, usize) {
        vectorised(
            #[inline(always)]
            || {
                let (mut lines, mut rest) = (0, text);
                while let Some(length) = self.line(rest, parser) {
                    let is_number = rest[0].is_ascii_digit();
                    (lines, rest) = (lines + 1, &rest[length..]);
                    prefetch(rest.as_ptr().wrapping_add(1024));
                    if is_number {
                        break;
                    }
                }
                (lines, text.len() - rest.len())
            },
        )
    }

    /// Adds the link of the first line of `text`, and returns that line's length in bytes.
    #[inline(always)]
    fn line(&self, text: &[u8], parser: &mut Parser) -> Option<usize> {
        let (from, [gap, rest @ ..]) = self.name(text)? else {
            return None;
        };
        if *gap != self.separator && (self.separator, *gap) != (b' ', b'\t') {
            return None;
        }
        let (to, rest) = self.name(rest)?;
        let line = &text[..text.len() - rest.len()];
        let ending = match rest {
            [b'\n', ..] => 1,
            [b'\r', b'\n', ..] => 2,
            _ => return None,
        };
        let layout = parser.layout;
        if line.starts_with(BOM)
            || layout.header.as_deref() == Some(line)
            || layout.syntax.is_comment(line)
        {
            return None;
        }
        parser.plain_link([from, to])?;
        Some(line.len() + ending)
    }

    /// The name that opens `text`, and what follows it.
    #[inline(always)]
    fn name<'a>(&self, text: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        let ends = |bytes| {
            let stops = equal(bytes, self.stops[0]) | equal(bytes, self.stops[1]);
            at_most(bytes, b' ' - 1) | equal(bytes, self.separator) | stops
        };
        let mut length = 0;
        loop {
            let marks = bitmask::<64>(text[length..].first_chunk()?, ends);
            length += marks.trailing_zeros() as usize;
            if marks != 0 {
                break;
            }
        }
        let (name, rest) = text.split_at(length);
        (!matches!(name, [] | [b' ', ..] | [.., b' '])).then_some((name, rest))
    }
}

impl Parser<'_> {
    /// Adds an unweighted link between two names. `None` if one needs the general parser.
    #[inline(always)]
    pub(super) fn plain_link(&mut self, [from, to]: [&[u8]; 2]) -> Option<()> {
        let spelling = &self.layout.spelling;
        (spelling.keeps(from) && spelling.keeps(to)).then_some(())?;
        let (from, to) = (self.source_id(from).ok()?, self.id(to).ok()?);
        self.link(from, to, None);
        if self.builder.batch.links.len() == TRIAL_LINKS {
            self.shares_ids = 2 * self.builder.name_count() < TRIAL_LINKS;
            let runs = self.builder.batch.links.chunk_by(|a, b| a[0] == b[0]);
            self.is_sorted = 4 * runs.count() < 3 * TRIAL_LINKS;
        }
        Some(())
    }
}
