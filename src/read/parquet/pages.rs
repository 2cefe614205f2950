//! Gives the `parquet` crate a file's bytes and pages. The crate allocates as much as a page's header
//! claims, so such claims are checked first.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use crate::free_memory::free_memory;
use crate::read::open::{Seekable, SeekableReader};

/// The largest page that is accepted. Most writers aim at 1 MB, and DuckDB at up to 100 MB.
const PAGE_BYTES: u64 = 256 << 20;
/// The memory that a decoder may take for each value of a page that it holds whole.
const VALUE_BYTES: u64 = 48;

/// An error of the file system. Unlike other errors, it does not mean that the file is damaged.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unreadable(io::Error);

fn unreadable(error: io::Error) -> ParquetError {
    ParquetError::External(Box::new(Unreadable(error)))
}

fn check_claim(bytes: u64, most: u64) -> Result<()> {
    match bytes < 16 << 20 || bytes <= most && free_memory().is_none_or(|free| 3 * bytes < free) {
        true => Ok(()),
        false => Err(ParquetError::General(format!(
            "a page needs {} MB, more than is free or allowed",
            bytes >> 20
        ))),
    }
}

/// Refuses a page whose values would not fit in memory if all were decoded at once.
pub fn check_value_count(count: usize) -> Result<()> {
    check_claim(count as u64 * VALUE_BYTES, 16 * PAGE_BYTES)
}

pub fn check_page_size(bytes: usize) -> Result<()> {
    check_claim(bytes as u64, PAGE_BYTES)
}

pub struct FileBytes(pub Arc<dyn Seekable>);

impl Length for FileBytes {
    fn len(&self) -> u64 {
        self.0.size()
    }
}

impl ChunkReader for FileBytes {
    type T = BufReader<SeekableReader>;

    /// The crate calls this at each page's header, which is in Thrift's compact form and begins with
    /// the page's type and its decompressed size.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let (mut header, reader) = (Vec::new(), SeekableReader::new(self.0.clone(), start));
        reader
            .clone()
            .take(8)
            .read_to_end(&mut header)
            .map_err(unreadable)?;
        if let [0x15, _, 0x15, size @ ..] = &header[..]
            && start + 8 < self.len()
        {
            check_claim(varint(size).0 / 2, PAGE_BYTES)?;
        }
        Ok(BufReader::with_capacity(512, reader))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<bytes::Bytes> {
        if start.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF(
                "a page reaches past the end of the file".into(),
            ));
        }
        check_page_size(length)?;
        let mut bytes = vec![0; length];
        self.0.read_at(&mut bytes, start).map_err(unreadable)?;
        Ok(bytes.into())
    }
}

/// The variable-length number at the start of `bytes`, and its length.
pub fn varint(bytes: &[u8]) -> (u64, usize) {
    let length = bytes
        .iter()
        .take(9)
        .position(|byte| byte & 0x80 == 0)
        .map_or(bytes.len().min(9), |last| last + 1);
    let number = bytes[..length]
        .iter()
        .rfold(0, |number, digit| number << 7 | u64::from(digit & 0x7F));
    (number, length)
}

pub struct CheckedPages {
    inner: SerializedPageReader<FileBytes>,
    is_list: bool,
}

impl CheckedPages {
    pub fn new(bytes: &Arc<FileBytes>, chunk: &ColumnChunkMetaData, rows: usize) -> Result<Self> {
        Ok(Self {
            inner: SerializedPageReader::new(bytes.clone(), chunk, rows, None)?,
            is_list: chunk.column_descr().max_rep_level() > 0,
        })
    }
}

impl Iterator for CheckedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let page = self.inner.get_next_page()?;
        let is_held_whole = |page: &&Page| {
            self.is_list
                || page.is_dictionary_page()
                || matches!(
                    page.encoding(),
                    Encoding::DELTA_BYTE_ARRAY | Encoding::DELTA_LENGTH_BYTE_ARRAY
                )
        };
        if let Some(page) = page.as_ref().filter(is_held_whole) {
            check_value_count(page.num_values() as usize)?;
        }
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.inner.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.inner.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.inner.at_record_boundary()
    }
}
