//! A JSON list of records, which is read as JSON Lines: a record on each line.

use std::io::{self, Read};

use anyhow::Result;

use super::files::Files;
use super::open::{Input, Stream, Text};
use super::{ReadOptions, Reader, Reading, Role};

pub struct JsonRecords;

impl Reader for JsonRecords {
    fn accepts(&self, input: &Input, _: Role, options: &ReadOptions) -> bool {
        let opening = &input.opening;
        let has_objects = ['[', '{', '"']
            .iter()
            .zip(opening.split_whitespace().flat_map(str::chars))
            .filter(|(a, b)| **a == *b)
            .count()
            == 3;
        let has_spread_lists = opening.lines().take(2).map(str::trim).eq(["[", "["]);
        options.is_auto() && (has_objects || has_spread_lists)
    }

    fn read(&self, input: Input, files: &mut Files) -> Result<Option<Reading>> {
        let text = Text::decode(&input.name, input.bytes, files.role, files.options)?.unmarked();
        let lines = Lines {
            text,
            depth: 0,
            in_string: false,
            is_escaped: false,
            last: b'\n',
        };
        let name = format!("{} (a line for each record)", input.name);
        files
            .text
            .read(Input::new(name, Box::new(lines))?, files.shared, files.sink)
    }
}

/// Drops the outer brackets, and turns the commas between records into line ends. The parser checks the rest.
struct Lines<'a> {
    text: Stream<'a>,
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    last: u8,
}

impl Lines<'_> {
    fn convert(&mut self, byte: u8) -> io::Result<Option<u8>> {
        if self.in_string {
            self.in_string = byte != b'"' || self.is_escaped;
            self.is_escaped = byte == b'\\' && !self.is_escaped;
            return Ok(Some(byte));
        }
        let outer = self.depth;
        match byte {
            b'"' => self.in_string = true,
            b'[' | b'{' => self.depth += 1,
            b']' | b'}' => self.depth = outer.saturating_sub(1),
            _ => {}
        }
        Ok(match (outer, byte) {
            (_, b' ' | b'\t' | b'\r' | b'\n') => {
                (outer > 1 && !b" {[".contains(&self.last)).then_some(b' ')
            }
            (0, b'[') => None,
            (0, _) => {
                return Err(io::Error::other(
                    "text follows the list of records; remove it",
                ));
            }
            (1, b',' | b']') => Some(b'\n'),
            _ => Some(byte),
        })
    }
}

impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = 0;
        while kept == 0 && !buffer.is_empty() {
            let count = self.text.read(buffer)?;
            if count == 0 && self.depth > 0 {
                return Err(io::Error::other(
                    "the list of records is never closed, so the file is cut off; fetch it again",
                ));
            } else if count == 0 {
                break;
            }
            for at in 0..count {
                if let Some(byte) = self.convert(buffer[at])? {
                    (buffer[kept], self.last) = (byte, byte);
                    kept += 1;
                }
            }
        }
        Ok(kept)
    }
}
