//! The fast path for lines of two names. A first pass finds the ends of names, 64 bytes at a time, and a second
//! pass builds links from those positions. Keeping the passes apart lets the processor run each without stalls.
//!
//! It takes only lines that need no trimming or unquoting. The general path reads the others.

use std::cell::Cell;
use std::ops::Range;

use wide::u8x16;

use super::Parser;
use crate::graph::batch::FIRST_TEXT_ID;
use crate::read::BOM;
use crate::read::layout::{Layout, Shape};
use crate::simd::{at_most, bitmask, equal, prefetch, vectorised};

/// The number of bytes that are searched at once. A longer line takes the general path.
const WINDOW_BYTES: usize = 1 << 13;
/// Giving a repeated name the same id within a batch costs a look-up, and pays only if names repeat often.
/// The parser tries it on this many links of each chunk, and then decides.
const TRIAL_LINKS: usize = 512;

pub struct NamePairs {
    separator: u8,
    /// Further bytes that end a name, besides the separator and control characters. An unused place holds 0.
    stops: [u8; 2],
    /// The positions of all such bytes in the window. `ahead` is the range of those that are still unused.
    ends: Vec<usize>,
    ahead: Range<usize>,
    is_ascii: bool,
}

impl NamePairs {
    /// `None` unless such a line always means one unweighted link in this layout.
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
            ends: Vec::new(),
            ahead: 0..0,
            is_ascii: false,
        })
    }

    /// Adds the links of the lines from byte `start` of the chunk on, and returns their number and where they end.
    /// It stops after a link between numbers, so that the faster path for numbers can try the next line.
    pub fn read(&mut self, parser: &mut Parser, mut start: usize) -> (u64, usize) {
        let (mut lines, mut is_new) = (0, false);
        if (parser.chunk.get(start)).is_none_or(|first| self.stops.contains(first)) {
            return (0, start);
        }
        while !self.ahead.is_empty() && self.ends[self.ahead.start] < start {
            self.ahead.start += 1;
        }
        loop {
            let [gap, end, ..] = self.ends[self.ahead.clone()] else {
                if std::mem::replace(&mut is_new, true) {
                    return (lines, start);
                }
                self.search(parser.chunk, start);
                continue;
            };
            let Some((link, ending)) = self.line(parser, [start, gap, end]) else {
                return (lines, start);
            };
            (lines, start, is_new) = (lines + 1, end + ending, false);
            self.ahead.start = self.ahead.end.min(self.ahead.start + 1 + ending);
            if link[0].max(link[1]) < FIRST_TEXT_ID {
                return (lines, start);
            }
        }
    }

    /// Moves the window to byte `start`.
    fn search(&mut self, chunk: &[u8], start: usize) {
        let blocks = chunk[start..chunk.len().min(start + WINDOW_BYTES)]
            .as_chunks::<64>()
            .0;
        self.ends
            .resize(self.ends.len().max(64 * blocks.len() + 4), 0);
        let (ends, separator, stops) = (&mut self.ends[..], self.separator, self.stops);
        let (count, all) = vectorised(
            #[inline(always)]
            move || {
                let (mut count, all) = (0, Cell::new(u8x16::splat(0)));
                for (index, block) in blocks.iter().enumerate() {
                    prefetch(block.as_ptr().wrapping_add(1024));
                    let mut marks = bitmask(block, |bytes| {
                        all.set(all.get() | bytes);
                        let stops = equal(bytes, stops[0]) | equal(bytes, stops[1]);
                        at_most(bytes, b' ' - 1) | equal(bytes, separator) | stops
                    });
                    // Writing four positions at a time, even if fewer exist, avoids branch mispredictions.
                    let mut next = count;
                    count += marks.count_ones() as usize;
                    loop {
                        for end in &mut ends[next..next + 4] {
                            *end = start + 64 * index + marks.trailing_zeros() as usize;
                            marks &= marks.wrapping_sub(1);
                        }
                        next += 4;
                        if marks == 0 {
                            break;
                        }
                    }
                }
                (count, all.get())
            },
        );
        (self.ahead, self.is_ascii) = (0..count, all.to_bitmask() == 0);
    }

    /// Adds the link of the line at `start`, whose names end at `gap` and `end`. Returns it with the length of its line break.
    #[inline(always)]
    fn line(
        &self,
        parser: &mut Parser,
        [start, gap, end]: [usize; 3],
    ) -> Option<([u32; 2], usize)> {
        let (chunk, layout) = (parser.chunk, parser.layout);
        let ending = match chunk[end..] {
            [b'\n', ..] => 1,
            [b'\r', b'\n', ..] => 2,
            _ => return None,
        };
        let (line, from, to) = (&chunk[start..end], &chunk[start..gap], &chunk[gap + 1..end]);
        let is_padded = |name: &[u8]| matches!(name, [] | [b' ', ..] | [.., b' ']);
        if chunk[gap] != self.separator && (self.separator, chunk[gap]) != (b' ', b'\t')
            || is_padded(from)
            || is_padded(to)
            || line.starts_with(BOM)
            || layout.header.as_deref() == Some(line)
            || layout.syntax.is_comment(line)
            || !self.is_ascii && !parser.chunk_is_text()
        {
            return None;
        }
        Some((parser.plain_link([from, to])?, ending))
    }
}

impl<'a> Parser<'a> {
    /// Adds an unweighted link between two names that pass `check_name`. `None` if a name needs the general path.
    #[inline(always)]
    fn plain_link(&mut self, [from, to]: [&'a [u8]; 2]) -> Option<[u32; 2]> {
        if from.len().min(to.len()) <= self.longest_special_field {
            let spelling = &self.layout.spelling;
            (spelling.keeps(from) && spelling.keeps(to)).then_some(())?;
        }
        if !self.is_last_source(from) {
            self.last_source = (from, self.plain_id(from));
        }
        let link = [self.last_source.1, self.plain_id(to)];
        self.builder.batch.links.push(link);
        if self.builder.batch.links.len() == TRIAL_LINKS {
            self.end_trial();
        }
        Some(link)
    }

    #[cold]
    fn end_trial(&mut self) {
        self.reuses_ids &= 2 * self.builder.name_count() < TRIAL_LINKS;
        let runs = self.builder.batch.links.chunk_by(|a, b| a[0] == b[0]);
        self.is_sorted = 4 * runs.count() < 3 * TRIAL_LINKS;
        if !self.reuses_ids {
            self.builder
                .reserve(super::most_lines(self.chunk), self.chunk.len());
        }
    }
}
