//! JSON documents, which are rewritten with one item on each line and then read as text.
//!
//! A list of records becomes JSON Lines. An indented object, such as one that maps each node to a list
//! of targets, keeps its braces and gets one key on each line.

use std::io::{self, Read};

use anyhow::Result;

use super::open::{Input, Stream, Text};
use super::reader::{InputFiles, Reader};
use super::{ReadOptions, Reading, Role};

pub struct JsonRecords;

impl Reader for JsonRecords {
    fn accepts(&self, input: &Input, _: Role, options: &ReadOptions) -> bool {
        let opening = &input.opening;
        let marks = opening.chars().filter(|c| !c.is_whitespace());
        let lines = || opening.lines().map(str::trim);
        let is_list_of_objects = marks.clone().take(3).eq("[{\"".chars());
        let is_indented_list = lines().take(2).eq(["[", "["]);
        let is_indented_object = lines().next() == Some("{")
            && marks.take(2).eq("{\"".chars())
            && lines()
                .skip(1)
                .any(|line| line.starts_with('"') && line.ends_with(['[', '{']));
        options.is_auto() && (is_list_of_objects || is_indented_list || is_indented_object)
    }

    fn read(&self, input: Input, files: &mut InputFiles) -> Result<Option<Reading>> {
        let text = Text::decode(&input.name, input.bytes, files.role, files.options)?.unmarked();
        let lines = ItemLines {
            text,
            is_object: input.opening.starts_with('{'),
            depth: 0,
            in_string: false,
            is_escaped: false,
            last: b'\n',
        };
        let name = format!("{} (a line for each record)", input.name);
        let input = Input::new(name, Box::new(lines))?;
        files.text.read(input, files.shared, files.sink)
    }
}

/// Moves the line breaks of a document. It does not check the JSON; the parser does that.
struct ItemLines<'a> {
    text: Stream<'a>,
    is_object: bool,
    /// The number of brackets that are open.
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    /// The last byte that was passed on.
    last: u8,
}

impl ItemLines<'_> {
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
            (0 | 1, b'\n' | b'\r') if self.is_object => (self.last != b'\n').then_some(b'\n'),
            (_, b' ' | b'\t' | b'\r' | b'\n') => {
                let is_within_item = outer > 1 || self.is_object;
                (is_within_item && !b" \n{[".contains(&self.last)).then_some(b' ')
            }
            _ if self.is_object => Some(byte),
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

impl Read for ItemLines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = 0;
        while kept == 0 && !buffer.is_empty() {
            let count = self.text.read(buffer)?;
            if count == 0 && self.depth > 0 {
                return Err(io::Error::other(
                    "the JSON is never closed, so the file is cut off; fetch it again",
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
