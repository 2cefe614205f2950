//! Sends many lines of the result as one Streaming record, because Hadoop's cost is mostly per record.
//!
//! In the `typedbytes` format, a key and a value are strings with a length, so they may contain line
//! breaks. Hadoop writes a record as `key TAB value LF`. If we split many lines into a key and a value
//! at their last tab, the file is the same as if each line had been a record.

use std::io::{self, Write};

/// The `typedbytes` code for a string.
const STRING_TYPE: u8 = 7;

/// Each write must consist of whole lines of UTF-8, and the last line must contain a tab.
pub struct TypedBytes<W>(pub W);

impl<W: Write> Write for TypedBytes<W> {
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        let tab = memchr::memrchr(b'\t', lines).ok_or(io::ErrorKind::InvalidData)?;
        let mut record = Vec::with_capacity(lines.len() + 10);
        for string in [&lines[..tab], &lines[tab + 1..lines.len() - 1]] {
            record.push(STRING_TYPE);
            record.extend((string.len() as u32).to_be_bytes());
            record.extend(string);
        }
        self.0.write_all(&record)?;
        Ok(lines.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
