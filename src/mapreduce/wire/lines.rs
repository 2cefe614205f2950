//! Reads and writes lines, with a checksum that does not depend on their order or on how they are split
//! into files.
//!
//! A job's output and the next job's input must have the same checksum, which exposes a truncated,
//! missing or doubled part file.

use std::io::{self, BufRead, BufReader, Read, Write};

use anyhow::{Context, Result};
use xxhash_rust::xxh3::xxh3_64;

use crate::read::BOM;

const BUFFER_BYTES: usize = 1 << 17;

/// Adds a line to a checksum. Trailing white space is ignored, because Hadoop may add a tab there. The
/// hash has 40 bits, so that millions of lines can be added before a 64-bit counter wraps.
fn add_line(checksum: i64, line: &[u8]) -> i64 {
    checksum.wrapping_add((xxh3_64(line.trim_ascii_end()) >> 24) as i64)
}

/// Calls `each` with every line and its number, and returns the checksum. As in Hadoop, LF, CRLF
/// and CR each end a line, and a byte-order mark at the start is dropped.
pub fn read_lines(input: impl Read, mut each: impl FnMut(&[u8], u64) -> Result<()>) -> Result<i64> {
    let mut input = BufReader::with_capacity(BUFFER_BYTES, input);
    let (mut checksum, mut number) = (0, 0);
    let mut deliver = |mut line: &[u8]| {
        number += 1;
        if number == 1 {
            line = line.strip_prefix(BOM).unwrap_or(line);
        }
        checksum = add_line(checksum, line);
        each(line, number)
    };
    let (mut partial, mut after_cr) = (Vec::new(), false);
    loop {
        let buffer = input.fill_buf().context("cannot read the input")?;
        if buffer.is_empty() {
            break;
        }
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', buffer) {
            if !partial.is_empty() {
                partial.extend_from_slice(&buffer[start..end]);
                deliver(&partial)?;
                partial.clear();
            } else if !(after_cr && start == end && buffer[end] == b'\n') {
                deliver(&buffer[start..end])?;
            }
            (start, after_cr) = (end + 1, buffer[end] == b'\r');
        }
        partial.extend_from_slice(&buffer[start..]);
        let length = buffer.len();
        input.consume(length);
    }
    if !partial.is_empty() {
        deliver(&partial)?;
    }
    Ok(checksum)
}

/// Buffers lines of output and computes their checksum.
pub struct LineWriter<'a> {
    sink: &'a mut dyn Write,
    /// Append a line here, then call [`Self::end_line`].
    pub buffer: Vec<u8>,
    /// `None` if no checksum is needed.
    checksum: Option<i64>,
}

impl<'a> LineWriter<'a> {
    pub fn new(sink: &'a mut dyn Write) -> Self {
        Self {
            sink,
            buffer: Vec::new(),
            checksum: Some(0),
        }
    }

    /// Makes a writer that saves the time for the checksum, and reports it as 0.
    pub fn unchecked(sink: &'a mut dyn Write) -> Self {
        Self {
            checksum: None,
            ..Self::new(sink)
        }
    }

    fn write_to_sink(&mut self, lines: &[u8]) -> io::Result<()> {
        if let Some(checksum) = &mut self.checksum {
            let mut start = 0;
            for end in memchr::memchr_iter(b'\n', lines) {
                *checksum = add_line(*checksum, &lines[start..end]);
                start = end + 1;
            }
        }
        self.sink.write_all(lines)
    }

    /// Ends the line that was appended to the buffer.
    #[inline]
    pub fn end_line(&mut self) -> io::Result<()> {
        self.buffer.push(b'\n');
        self.flush_if_full()
    }

    pub fn write_line(&mut self, line: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(line);
        self.end_line()
    }

    #[inline]
    fn flush_if_full(&mut self) -> io::Result<()> {
        if self.buffer.len() >= BUFFER_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Copies the lines of `input` to the output, and returns their checksum.
    pub fn copy_lines(&mut self, input: impl Read) -> Result<i64> {
        read_lines(input, |line, _| Ok(self.write_line(line)?))
    }

    /// Flushes, and returns the checksum of everything that was written.
    pub fn finish(mut self) -> io::Result<i64> {
        self.flush()?;
        Ok(self.checksum.unwrap_or(0))
    }
}

/// Each write must consist of whole lines.
impl Write for LineWriter<'_> {
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        if self.buffer.is_empty() && lines.len() >= BUFFER_BYTES {
            self.write_to_sink(lines)?;
        } else {
            self.buffer.extend_from_slice(lines);
        }
        self.flush_if_full().map(|()| lines.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let lines = std::mem::take(&mut self.buffer);
        self.write_to_sink(&lines)?;
        self.buffer = lines;
        self.buffer.clear();
        self.sink.flush()
    }
}
