//! The text of a graph file, with a limit on its length between one node or link and the next. The limit
//! bounds what a parser can buffer, and how long a file of filler can keep it busy.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use crate::read::open::Stream;

const MOST_BYTES_BETWEEN_ITEMS: usize = 16 << 20;

pub struct LimitedText<'a> {
    text: Stream<'a>,
    bytes_since_item: Rc<Cell<usize>>,
}

impl Read for LimitedText<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.bytes_since_item.get() > MOST_BYTES_BETWEEN_ITEMS {
            return Err(io::Error::other(format!(
                "more than {} MB pass without a node or a link, which is the limit",
                MOST_BYTES_BETWEEN_ITEMS >> 20
            )));
        }
        let count = self.text.read(buffer)?;
        self.bytes_since_item.update(|bytes| bytes + count);
        Ok(count)
    }
}

pub struct Scanner<'a> {
    pub reader: BufReader<LimitedText<'a>>,
    /// The line that [`Self::take_until`] has reached. A line ends with LF, CRLF or CR.
    pub line: u64,
}

impl<'a> Scanner<'a> {
    /// The caller sets `bytes_since_item` to zero at each node and link.
    pub fn new(text: Stream<'a>, bytes_since_item: Rc<Cell<usize>>) -> Self {
        Self {
            reader: BufReader::with_capacity(
                1 << 16,
                LimitedText {
                    text,
                    bytes_since_item,
                },
            ),
            line: 1,
        }
    }

    /// Consumes and returns the bytes before the first one for which `stops` is true.
    pub fn take_until(&mut self, stops: impl Fn(u8) -> bool) -> io::Result<Vec<u8>> {
        let mut taken = Vec::new();
        while self
            .reader
            .fill_buf()?
            .first()
            .is_some_and(|&byte| !stops(byte))
        {
            let buffer = self.reader.buffer();
            let length = buffer.iter().take_while(|&&byte| !stops(byte)).count();
            taken.extend_from_slice(&buffer[..length]);
            self.reader.consume(length);
        }
        let ends_line = |&at: &usize| taken[at] == b'\n' || taken.get(at + 1) != Some(&b'\n');
        self.line += memchr::memchr2_iter(b'\r', b'\n', &taken)
            .filter(ends_line)
            .count() as u64;
        Ok(taken)
    }

    /// Skips white space, and returns the next byte without consuming it.
    pub fn peek_after_space(&mut self) -> io::Result<Option<u8>> {
        self.take_until(|byte| !byte.is_ascii_whitespace())?;
        Ok(self.reader.buffer().first().copied())
    }

    pub fn rest_of_line(&mut self) -> io::Result<Vec<u8>> {
        self.take_until(|byte| byte == b'\r' || byte == b'\n')
    }
}
