//! Splits a stream into frames at a marker.

use std::io::{self, ErrorKind, Read};

use memchr::memmem::Finder;

const BUFFER_BYTES: usize = 1 << 18;

/// Reads one frame at a time. It is an error if the stream ends before the marker that ends the frame.
pub struct Framed<'a, R> {
    inner: R,
    marker: Finder<'a>,
    buffer: Vec<u8>,
    /// `buffer[next..known]` belongs to the frame. `buffer[known..filled]` may hold a marker.
    next: usize,
    known: usize,
    filled: usize,
    at_marker: bool,
    frame_bytes: u64,
}

impl<'a, R: Read> Framed<'a, R> {
    pub fn new(inner: R, marker: &'a [u8]) -> Self {
        Self {
            inner,
            marker: Finder::new(marker),
            buffer: vec![0; BUFFER_BYTES],
            next: 0,
            known: 0,
            filled: 0,
            at_marker: false,
            frame_bytes: 0,
        }
    }

    /// Skips the marker. The current frame must have been read to its end.
    pub fn next_frame(&mut self) {
        self.next = self.known + self.marker.needle().len();
        self.frame_bytes = 0;
        self.search();
    }

    /// The number of bytes that have been read from the current frame.
    pub fn frame_bytes(&self) -> u64 {
        self.frame_bytes
    }

    pub fn into_inner(self) -> R {
        self.inner
    }

    fn search(&mut self) {
        let rest = &self.buffer[self.next..self.filled];
        let found = self.marker.find(rest);
        self.at_marker = found.is_some();
        self.known =
            self.next + found.unwrap_or(rest.len().saturating_sub(self.marker.needle().len()));
    }
}

impl<R: Read> Read for Framed<'_, R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.next == self.known && !self.at_marker {
            self.buffer.copy_within(self.next..self.filled, 0);
            (self.next, self.known, self.filled) = (0, 0, self.filled - self.next);
            match self.inner.read(&mut self.buffer[self.filled..])? {
                0 => return Err(ErrorKind::UnexpectedEof.into()),
                bytes => self.filled += bytes,
            }
            self.search();
        }
        let bytes = (&self.buffer[self.next..self.known]).read(into)?;
        self.next += bytes;
        self.frame_bytes += bytes as u64;
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marker_is_found_wherever_a_read_ends() {
        let stream = b"noise<|>a < b<|><|>c|><|>cut off";
        for cut in 0..stream.len() {
            let mut framed = Framed::new(stream[..cut].chain(&stream[cut..]), b"<|>");
            for frame in ["noise", "a < b", "", "c|>"] {
                assert_eq!(io::read_to_string(&mut framed).unwrap(), frame);
                assert_eq!(framed.frame_bytes(), frame.len() as u64);
                framed.next_frame();
            }
            assert!(io::read_to_string(&mut framed).is_err());
        }
    }
}
