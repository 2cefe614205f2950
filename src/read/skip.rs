//! `--skip`: drops the first lines of a file before anything else looks at it.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::Result;

use super::open::{Input, Stream, is_wide, unreadable};
use super::options::{ReadOptions, Role};

/// The rest of a text, and how much was dropped from its start.
pub struct Remainder<'a> {
    pub text: Stream<'a>,
    pub skipped_lines: u64,
    pub skipped_bytes: u64,
}

/// `input` without the lines that `--skip` names.
pub fn skip_in<'a>(input: Input<'a>, options: &ReadOptions) -> Result<Input<'a>> {
    if options.skip == 0 {
        return Ok(input);
    }
    let unit_bytes = 1 + usize::from(is_wide(&input.start, Role::Links, options));
    // The byte-order mark still has to tell the encoding of the rest.
    let mark_bytes = encoding_rs::Encoding::for_bom(&input.start).map_or(0, |(_, bytes)| bytes);
    let mark = Cursor::new(input.start[..mark_bytes].to_vec());
    let rest = skip_lines(input.bytes, options.skip, unit_bytes);
    let rest = rest.map_err(|error| unreadable(&input.name, &error))?;
    Input::new(input.name, Box::new(mark.chain(rest.text)))
}

/// Drops `count` lines that end in LF, CRLF or CR. A code unit has `unit_bytes` bytes: 2 in UTF-16, otherwise 1.
pub fn skip_lines(text: Stream<'_>, count: u64, unit_bytes: usize) -> io::Result<Remainder<'_>> {
    let mut text = BufReader::new(text);
    let (mut skipped_lines, mut skipped_bytes) = (0, 0);
    let (mut unit, mut follows_cr) = (Vec::new(), false);
    while (skipped_lines < count || follows_cr) && !text.fill_buf()?.is_empty() {
        (&mut text).take(unit_bytes as u64).read_to_end(&mut unit)?;
        let character = match unit[..] {
            [byte] | [byte, 0] | [0, byte] => byte,
            _ => 0,
        };
        let completes_crlf = follows_cr && character == b'\n';
        if skipped_lines == count && !completes_crlf {
            break;
        }
        skipped_lines += u64::from(matches!(character, b'\n' | b'\r') && !completes_crlf);
        skipped_bytes += unit.len() as u64;
        follows_cr = character == b'\r';
        unit.clear();
    }
    Ok(Remainder {
        // After a lone CR, `unit` holds the start of the first line that stays.
        text: Box::new(Cursor::new(unit).chain(text)),
        skipped_lines,
        skipped_bytes,
    })
}
