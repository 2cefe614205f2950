//! Decodes a column of strings in the two usual encodings, dictionary and plain.
//!
//! The `parquet` crate would hand out every value as a reference-counted buffer, and would hide which
//! dictionary entry it is. Here the strings stay in their pages, and each row gets only an index.

use std::ops::Range;
use std::sync::Arc;

use parquet::basic::{ConvertedType, Encoding, Type};
use parquet::column::page::{Page, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;

use super::pages::{CheckedPages, check_value_count, varint};
use crate::read::decoded::{DecodedColumn, TextPage, Texts, Values};

pub struct TextDecoder {
    pages: CheckedPages,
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

    pub fn new(pages: CheckedPages, full_level: i16) -> Self {
        Self {
            pages,
            full_level: full_level as u32,
            dictionary: None,
            current: None,
        }
    }

    pub fn read(&mut self, rows: usize) -> Result<DecodedColumn> {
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
            let (bytes, level_bytes) = match page {
                Page::DictionaryPage { buf, .. } => {
                    let strings = plain_strings(buf.into(), 0, rows)?;
                    self.dictionary = Some(Arc::new(strings.into_dictionary()));
                    continue;
                }
                Page::DataPage { buf, .. } if self.full_level == 0 => (buf, 0..0),
                Page::DataPage {
                    buf,
                    def_level_encoding: Encoding::RLE,
                    ..
                } => {
                    let length = length_at(&buf, 0)?;
                    (buf, 4..4 + length)
                }
                Page::DataPage { .. } => return Err(damaged("a page has an unlisted encoding")),
                Page::DataPageV2 {
                    buf,
                    rep_levels_byte_len,
                    def_levels_byte_len,
                    ..
                } => {
                    let start = rep_levels_byte_len as usize;
                    (buf, start..start + def_levels_byte_len as usize)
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
            let (strings, indices) = self.values(bytes, level_bytes.end, encoding, rows - nulls)?;
            return Ok(PageRows {
                strings,
                levels,
                rows: 0..rows,
                indices: indices.into_iter(),
            });
        }
    }

    /// The strings of a data page whose `count` values begin at byte `start`, and the index of each value.
    fn values(
        &self,
        bytes: bytes::Bytes,
        start: usize,
        encoding: Encoding,
        count: usize,
    ) -> Result<(Arc<TextPage>, Vec<u32>)> {
        if encoding == Encoding::PLAIN || count == 0 {
            let strings = plain_strings(bytes.into(), start, count)?;
            return Ok((Arc::new(strings), (0..count as u32).collect()));
        }
        let is_indexed = matches!(
            encoding,
            Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY
        );
        let dictionary = self.dictionary.clone().filter(|_| is_indexed);
        let dictionary = dictionary.ok_or_else(|| damaged("a page has no dictionary"))?;
        let (&width, runs) = bytes[start..].split_first().ok_or_else(cut_off)?;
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

/// Finds `count` strings from byte `start` on, each of which follows its length.
fn plain_strings(mut bytes: Vec<u8>, start: usize, count: usize) -> Result<TextPage> {
    let (mut spans, mut at) = (Vec::with_capacity(count.min(bytes.len() / 4)), start);
    for _ in 0..count {
        let end = at + 4 + length_at(&bytes, at)?;
        bytes[at..at + 4].fill(b' ');
        spans.push((at + 4) as u32..end as u32);
        at = end;
    }
    if at > bytes.len() {
        return Err(cut_off());
    }
    bytes[..start].fill(b' ');
    bytes.truncate(at);
    Ok(TextPage::new(bytes, spans))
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
