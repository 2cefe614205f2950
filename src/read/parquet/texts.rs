//! Decodes a column of strings in the two usual encodings, dictionary and plain.
//!
//! The `parquet` crate would hand out every value as a reference-counted buffer, and would hide which
//! dictionary entry it is. Here the strings stay in their pages, and each row gets only an index.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use parquet::basic::{Compression, ConvertedType, Encoding, Type};
use parquet::column::page::{Page, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;

use super::pages::{CheckedPages, FileBytes, check_page_size, check_value_count, varint};
use crate::read::decoded::{DecodedColumn, TextPage, Texts, Values};

pub struct TextDecoder {
    pages: CheckedPages,
    /// Snappy, the usual compression, is undone here, into buffers that are reused. The crate would
    /// allocate and clear a new buffer for each page, which takes as long as decompressing it.
    is_snappy: bool,
    /// Plain pages that parsers may still be reading, oldest first.
    lent_pages: VecDeque<Arc<TextPage>>,
    /// The definition level of a row that is not null.
    full_level: u32,
    dictionary: Option<Arc<TextPage>>,
    current: Option<PageRows>,
}

/// The rows of a data page that have not been handed out yet.
struct PageRows {
    strings: Arc<TextPage>,
    /// The definition level of each row. It is empty if no row is null.
    levels: Vec<u32>,
    rows: Range<usize>,
    /// For each row that is not null, its index in `strings`.
    indices: std::vec::IntoIter<u32>,
}

impl TextDecoder {
    /// Whether this decoder can read the column. The crate's own decoder reads all others.
    pub fn applies(chunk: &ColumnChunkMetaData) -> bool {
        use Encoding::{PLAIN, PLAIN_DICTIONARY, RLE, RLE_DICTIONARY};
        let column = chunk.column_descr();
        let is_usual =
            |encoding| matches!(encoding, PLAIN | PLAIN_DICTIONARY | RLE | RLE_DICTIONARY);
        column.physical_type() == Type::BYTE_ARRAY
            && column.converted_type() != ConvertedType::DECIMAL
            && column.max_rep_level() == 0
            && chunk
                .encodings()
                .all(|encoding| is_usual(encoding) || is_unused(encoding, chunk))
    }

    pub fn new(bytes: &Arc<FileBytes>, chunk: &ColumnChunkMetaData, rows: usize) -> Result<Self> {
        let is_snappy = chunk.compression() == Compression::SNAPPY;
        // The crate hands out the compressed pages of a chunk that it takes for uncompressed.
        let compression = if is_snappy {
            Compression::UNCOMPRESSED
        } else {
            chunk.compression()
        };
        let disguised = chunk
            .clone()
            .into_builder()
            .set_compression(compression)
            .build()?;
        Ok(Self {
            pages: CheckedPages::new(bytes, &disguised, rows)?,
            is_snappy,
            full_level: chunk.column_descr().max_def_level() as u32,
            dictionary: None,
            current: None,
            lent_pages: VecDeque::new(),
        })
    }

    pub fn read(&mut self, rows: usize) -> Result<DecodedColumn<'static>> {
        let (mut texts, mut entries) = (Texts::default(), Vec::with_capacity(rows));
        while entries.len() < rows {
            let mut page = match self.current.take().filter(|page| !page.rows.is_empty()) {
                Some(page) => page,
                None => self.next_page()?,
            };
            let end = page.rows.end.min(page.rows.start + rows - entries.len());
            let mut next_value = texts.places.len() as u32..;
            let entry = |row| {
                let is_null = page
                    .levels
                    .get(row)
                    .is_some_and(|&level| level != self.full_level);
                if is_null { None } else { next_value.next() }
            };
            entries.extend((page.rows.start..end).map(entry));
            let values = next_value.start as usize - texts.places.len();
            let (number, indices) = (texts.pages.len() as u32, page.indices.by_ref().take(values));
            texts.places.extend(indices.map(|index| (number, index)));
            texts.pages.push(page.strings.clone());
            page.rows.start = end;
            self.current = Some(page);
        }
        if texts.places.len() == rows {
            entries.clear();
        }
        Ok(DecodedColumn {
            values: Values::Text(texts),
            entries,
            list_ends: None,
        })
    }

    fn next_page(&mut self) -> Result<PageRows> {
        loop {
            let page = self.pages.get_next_page()?;
            let page = page.ok_or_else(|| damaged("a column has fewer rows than its group"))?;
            let (rows, encoding) = (page.num_values() as usize, page.encoding());
            check_value_count(rows)?;
            let (buffer, length) = self.decompress(&page)?;
            let bytes = &buffer[..length];
            let level_bytes = match page {
                Page::DictionaryPage { .. } => {
                    let strings = plain_strings(buffer, 0..length, rows)?;
                    self.dictionary = Some(Arc::new(strings.into_dictionary()));
                    continue;
                }
                Page::DataPage { .. } if self.full_level == 0 => 0..0,
                Page::DataPage {
                    def_level_encoding: Encoding::RLE,
                    ..
                } => 4..4 + length_at(bytes, 0)?,
                Page::DataPage { .. } => return Err(damaged("a page has an unlisted encoding")),
                Page::DataPageV2 {
                    rep_levels_byte_len,
                    def_levels_byte_len,
                    ..
                } => {
                    let start = rep_levels_byte_len as usize;
                    start..start + def_levels_byte_len as usize
                }
            };
            let encoded_levels = bytes.get(level_bytes.clone()).ok_or_else(cut_off)?;
            let mut levels = match self.full_level {
                0 => Vec::new(),
                full => hybrid_runs(encoded_levels, full.ilog2() + 1, rows)?,
            };
            let nulls = levels
                .iter()
                .filter(|&&level| level != self.full_level)
                .count();
            if nulls == 0 {
                levels = Vec::new();
            }
            let (strings, indices) =
                self.values(buffer, level_bytes.end..length, encoding, rows - nulls)?;
            return Ok(PageRows {
                strings,
                levels,
                rows: 0..rows,
                indices: indices.into_iter(),
            });
        }
    }

    /// A buffer that starts with the content of `page`, and the length of that content.
    fn decompress(&mut self, page: &Page) -> Result<(Vec<u8>, usize)> {
        let is_returned = |page: &Arc<TextPage>| Arc::strong_count(page) == 1;
        let returned = self
            .lent_pages
            .front()
            .is_some_and(is_returned)
            .then(|| self.lent_pages.pop_front());
        let mut buffer = returned
            .flatten()
            .and_then(Arc::into_inner)
            .map_or(Vec::new(), TextPage::into_buffer);
        let stored = &page.buffer()[..];
        // A page of version 2 never compresses its levels.
        let uncompressed_bytes = match *page {
            _ if !self.is_snappy => stored.len(),
            Page::DataPageV2 {
                is_compressed: false,
                ..
            } => stored.len(),
            Page::DataPageV2 {
                rep_levels_byte_len,
                def_levels_byte_len,
                ..
            } => rep_levels_byte_len as usize + def_levels_byte_len as usize,
            _ => 0,
        };
        let (start, compressed) = stored
            .split_at_checked(uncompressed_bytes)
            .ok_or_else(cut_off)?;
        let snappy_error = |error: snap::Error| damaged(&error.to_string());
        let length = start.len() + snap::raw::decompress_len(compressed).map_err(snappy_error)?;
        check_page_size(length)?;
        buffer.resize(buffer.len().max(length), 0);
        buffer[..start.len()].copy_from_slice(start);
        if !compressed.is_empty() {
            let rest = &mut buffer[start.len()..length];
            snap::raw::Decoder::new()
                .decompress(compressed, rest)
                .map_err(snappy_error)?;
        }
        Ok((buffer, length))
    }

    /// The strings of a data page that has `count` values in `range`, and the index of each value.
    fn values(
        &mut self,
        bytes: Vec<u8>,
        range: Range<usize>,
        encoding: Encoding,
        count: usize,
    ) -> Result<(Arc<TextPage>, Vec<u32>)> {
        if encoding == Encoding::PLAIN || count == 0 {
            let strings = Arc::new(plain_strings(bytes, range, count)?);
            self.lent_pages.push_back(strings.clone());
            return Ok((strings, (0..count as u32).collect()));
        }
        let is_indexed = matches!(
            encoding,
            Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY
        );
        let dictionary = self.dictionary.clone().filter(|_| is_indexed);
        let dictionary = dictionary.ok_or_else(|| damaged("a page has no dictionary"))?;
        let (&width, runs) = bytes[range].split_first().ok_or_else(cut_off)?;
        let indices = hybrid_runs(runs, width.into(), count)?;
        match indices
            .iter()
            .max()
            .is_none_or(|&last| (last as usize) < dictionary.len())
        {
            true => Ok((dictionary, indices)),
            false => Err(damaged("a value is not in the dictionary")),
        }
    }
}

/// Java writers list the old bit-packed encoding for levels that a column does not have.
#[expect(deprecated)]
fn is_unused(encoding: Encoding, chunk: &ColumnChunkMetaData) -> bool {
    let has_runs = || chunk.encodings().any(|other| other == Encoding::RLE);
    encoding == Encoding::BIT_PACKED && (chunk.column_descr().max_def_level() == 0 || has_runs())
}

fn damaged(what: &str) -> ParquetError {
    ParquetError::General(what.into())
}

fn cut_off() -> ParquetError {
    damaged("a page ends within its values")
}

#[inline]
fn length_at(bytes: &[u8], at: usize) -> Result<usize> {
    let length = bytes.get(at..).and_then(<[u8]>::first_chunk);
    Ok(u32::from_le_bytes(*length.ok_or_else(cut_off)?) as usize)
}

/// Finds `count` strings in `range`, each of which follows its length.
fn plain_strings(mut buffer: Vec<u8>, range: Range<usize>, count: usize) -> Result<TextPage> {
    let bytes = &mut buffer[..range.end];
    bytes[..range.start].fill(b' ');
    let (mut spans, mut at) = (Vec::with_capacity(count.min(bytes.len() / 4)), range.start);
    for _ in 0..count {
        let end = at + 4 + length_at(bytes, at)?;
        bytes[at..at + 4].fill(b' ');
        spans.push((at + 4) as u32..end as u32);
        at = end;
    }
    match at <= range.end {
        true => Ok(TextPage::new(buffer, spans)),
        false => Err(cut_off()),
    }
}

/// Decodes `count` numbers of `width` bits from Parquet's mixture of repeated and bit-packed runs.
fn hybrid_runs(mut bytes: &[u8], width: u32, count: usize) -> Result<Vec<u32>> {
    if width > 32 {
        return Err(damaged("an index has more than 32 bits"));
    }
    let (width, mask) = (width as usize, (1_u64 << width) - 1);
    let bits_at = |bytes: &[u8], bit: usize| {
        let rest = &bytes[bit / 8..];
        let word = match rest.first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => rest
                .iter()
                .rfold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        (word >> (bit % 8) & mask) as u32
    };
    let mut numbers = Vec::with_capacity(count);
    while numbers.len() < count {
        let (header, header_bytes) = varint(bytes);
        let (length, wanted) = ((header >> 1) as usize, count - numbers.len());
        let is_packed = header & 1 == 1;
        // A packed run has `length` groups of eight. A writer may leave out the padding of the last group.
        let taken = wanted.min(if is_packed {
            length.saturating_mul(8)
        } else {
            length
        });
        let run_bytes = (width * if is_packed { taken } else { 1 }).div_ceil(8);
        let run = bytes.get(header_bytes..header_bytes + run_bytes);
        let run = run.filter(|_| header_bytes > 0).ok_or_else(cut_off)?;
        match is_packed {
            true => numbers.extend((0..taken).map(|index| bits_at(run, index * width))),
            false => numbers.resize(numbers.len() + taken, bits_at(run, 0)),
        }
        bytes = &bytes[header_bytes + run_bytes..];
    }
    Ok(numbers)
}
