//! An open Parquet file: its footer, its column names, and its rows in decoded batches.

use std::sync::Arc;

use anyhow::{Context, Result};
use parquet::basic::Type;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;

use super::column::ColumnDecoder;
use super::pages::{FileBytes, Unreadable};
use crate::error::bad_input;
use crate::read::decoded::DecodedColumn;
use crate::read::guard::guarded;
use crate::read::open::Seekable;

/// The number of values that are parsed at once: as many as stay in the cache.
pub const BATCH_TEXTS: u64 = 1 << 14;
const BATCH_NUMBERS: u64 = 1 << 16;
/// How much of a remote file is fetched at once: of each column for a sample, and in all for a full read.
const SAMPLE_FETCH_BYTES: u64 = 2 << 20;
const FETCH_BYTES: u64 = 512 << 20;
const MOST_FOOTER_BYTES: u64 = 64 << 20;

pub struct ParquetFile {
    pub(super) name: String,
    pub(super) bytes: Arc<FileBytes>,
    metadata: ParquetMetaData,
    /// The name of each column that holds values. The fields of a struct have names such as `edge.src`.
    pub(super) columns: Vec<Vec<u8>>,
}

impl ParquetFile {
    pub fn open(name: &str, file: Arc<dyn Seekable>) -> Result<Self> {
        check_footer(name, &*file)?;
        let bytes = Arc::new(FileBytes(file));
        let metadata = decode(name, || {
            ParquetMetaDataReader::new().parse_and_finish(&*bytes)
        })?;
        let columns = metadata.file_metadata().schema_descr().columns();
        Ok(Self {
            name: name.into(),
            bytes,
            columns: columns.iter().map(|column| column_name(column)).collect(),
            metadata,
        })
    }

    pub fn rows(&self) -> u64 {
        let counts = self.groups().map(|group| group.num_rows() as u64);
        counts.fold(0, u64::saturating_add)
    }

    pub(super) fn groups(&self) -> impl Iterator<Item = &RowGroupMetaData> {
        let groups = self.metadata.row_groups().iter();
        groups.filter(|group| group.num_rows() > 0)
    }

    /// The first `rows` rows of `columns`. A column that cannot be decoded is left out: that matters
    /// only if detection chooses it, and then reading it reports the error.
    pub(super) fn first_rows(
        &self,
        group: &RowGroupMetaData,
        columns: &[usize],
        rows: usize,
    ) -> Result<Vec<(usize, DecodedColumn<'static>)>> {
        self.prefetch(&[group], columns, SAMPLE_FETCH_BYTES)?;
        let read = |&column: &usize| {
            let decoded = decode(&self.name, || {
                ColumnDecoder::open(&self.bytes, group, column)?.read(rows)
            });
            Some((column, decoded.ok()?))
        };
        Ok(columns.iter().filter_map(read).collect())
    }

    fn prefetch(
        &self,
        groups: &[&RowGroupMetaData],
        columns: &[usize],
        most_bytes: u64,
    ) -> Result<()> {
        let ranges = |group: &RowGroupMetaData| {
            let chunks = columns
                .iter()
                .map(|&column| group.column(column).byte_range());
            Vec::from_iter(chunks.map(|(start, length)| start..start + length.min(most_bytes)))
        };
        let ranges: Vec<_> = decode(&self.name, || {
            Ok(groups.iter().flat_map(|group| ranges(group)).collect())
        })?;
        let fetched = self.bytes.0.prefetch(&ranges);
        fetched.with_context(|| format!("cannot read {}", self.name))
    }
}

fn check_footer(name: &str, file: &dyn Seekable) -> Result<()> {
    let (size, mut tail) = (file.size(), [0; 8]);
    let context = || format!("cannot read {name}");
    let end = size.saturating_sub(1 << 20)..size;
    file.prefetch(&[end]).with_context(context)?;
    if size >= 12 {
        file.read_at(&mut tail, size - 8).with_context(context)?;
    }
    let [a, b, c, d, magic @ ..] = tail;
    let footer_bytes = u64::from(u32::from_le_bytes([a, b, c, d]));
    match &magic {
        b"PAR1" if footer_bytes <= MOST_FOOTER_BYTES.min(size) => Ok(()),
        b"PAR1" => Err(bad_input!(
            "{name} has a Parquet footer that is damaged, or above the limit of {} MB; write it again",
            MOST_FOOTER_BYTES >> 20
        )),
        b"PARE" => Err(bad_input!(
            "{name} is an encrypted Parquet file; decrypt it with the tool that wrote it"
        )),
        _ => Err(bad_input!(
            "{name} has no Parquet footer, so it is cut off or of another format; fetch it again, or move it away"
        )),
    }
}

/// Some consecutive rows of the columns that are read.
pub struct DecodedRows {
    pub rows_before: u64,
    pub rows: usize,
    pub columns: Vec<DecodedColumn<'static>>,
}

/// Decodes one row group after another. Groups are not decoded in parallel, because a later one would
/// have to wait in memory as a whole.
pub struct RowBatches<'a> {
    file: &'a ParquetFile,
    columns: &'a [usize],
    /// The groups that are not open yet, each with the number of rows before it.
    groups: &'a [(u64, &'a RowGroupMetaData)],
    prefetched_groups: usize,
    /// Reading stops before this row.
    most_rows: u64,
    decoders: Vec<ColumnDecoder>,
    /// The rows of the open group that are still to be read.
    remaining: std::ops::Range<u64>,
    batch_rows: u64,
}

impl Iterator for RowBatches<'_> {
    type Item = Result<DecodedRows>;

    fn next(&mut self) -> Option<Self::Item> {
        let batch = (!self.remaining.is_empty() || !self.groups.is_empty()).then(|| self.read())?;
        if batch.is_err() {
            (self.remaining, self.groups) = (0..0, &[]);
        }
        Some(batch)
    }
}

impl<'a> RowBatches<'a> {
    pub fn new(
        file: &'a ParquetFile,
        columns: &'a [usize],
        groups: &'a [(u64, &'a RowGroupMetaData)],
        most_rows: u64,
    ) -> Self {
        Self {
            file,
            columns,
            groups,
            prefetched_groups: 0,
            most_rows,
            decoders: Vec::new(),
            remaining: 0..0,
            batch_rows: 0,
        }
    }

    fn read(&mut self) -> Result<DecodedRows> {
        if self.remaining.is_empty() {
            self.open_group()?;
        }
        let rows_before = self.remaining.start;
        let rows = (self.remaining.end - rows_before).min(self.batch_rows) as usize;
        self.remaining.start += rows as u64;
        let read = |decoder: &mut ColumnDecoder| decode(&self.file.name, || decoder.read(rows));
        let columns: Vec<_> = self.decoders.par_iter_mut().map(read).collect();
        Ok(DecodedRows {
            rows_before,
            rows,
            columns: columns.into_iter().collect::<Result<_>>()?,
        })
    }

    fn open_group(&mut self) -> Result<()> {
        if self.prefetched_groups == 0 {
            self.prefetch()?;
        }
        let (file, (rows_before, group)) = (self.file, self.groups[0]);
        self.groups = &self.groups[1..];
        self.prefetched_groups -= 1;
        let open = |&column: &usize| ColumnDecoder::open(&file.bytes, group, column);
        self.decoders = decode(&file.name, || self.columns.iter().map(open).collect())?;
        let end = rows_before.saturating_add(group.num_rows() as u64);
        self.remaining = rows_before..end.min(self.most_rows);
        self.batch_rows = batch_rows(group, self.columns) as u64;
        Ok(())
    }

    fn prefetch(&mut self) -> Result<()> {
        let (mut groups, mut bytes) = (Vec::new(), 0);
        for &(_, group) in self.groups {
            if bytes >= FETCH_BYTES {
                break;
            }
            let sizes = self
                .columns
                .iter()
                .map(|&column| group.column(column).compressed_size() as u64);
            bytes = sizes.fold(bytes, u64::saturating_add);
            groups.push(group);
        }
        self.prefetched_groups = groups.len();
        let is_sample = self.most_rows < u64::MAX;
        let most_bytes = if is_sample {
            SAMPLE_FETCH_BYTES
        } else {
            u64::MAX
        };
        self.file.prefetch(&groups, self.columns, most_bytes)
    }
}

/// The number of rows to decode at once. It is smaller where rows hold lists.
pub fn batch_rows(group: &RowGroupMetaData, columns: &[usize]) -> usize {
    let chunks = || columns.iter().map(|&column| group.column(column));
    let values = chunks()
        .map(|chunk| chunk.num_values() as u64)
        .max()
        .unwrap_or(0);
    let has_text = chunks().any(|chunk| chunk.column_type() == Type::BYTE_ARRAY);
    let batch_values = if has_text { BATCH_TEXTS } else { BATCH_NUMBERS };
    let values_per_row = (values / group.num_rows() as u64).max(1);
    (batch_values / values_per_row).max(1) as usize
}

/// Calls the `parquet` crate, and explains its error or panic to the user.
fn decode<T>(file: &str, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let fault = match guarded(call) {
        Some(Ok(value)) => return Ok(value),
        Some(Err(ParquetError::External(error))) if error.is::<Unreadable>() => {
            return Err(anyhow::anyhow!("cannot read {file}: {error}"));
        }
        Some(Err(error)) => error.to_string(),
        None => "its values contradict each other".into(),
    };
    Err(bad_input!(
        "cannot decode {file} ({fault}); if it is damaged or encrypted, fetch or write it again"
    ))
}

/// The path to a column, without the levels that only make up a list or a map.
fn column_name(column: &ColumnDescriptor) -> Vec<u8> {
    const LIST_LEVELS: [&str; 8] = [
        "list",
        "element",
        "item",
        "array",
        "bag",
        "array_element",
        "key_value",
        "key",
    ];
    let is_name = |(depth, part): &(usize, &String)| {
        *depth == 0 || column.max_rep_level() == 0 || !LIST_LEVELS.contains(&part.as_str())
    };
    let parts = column.path().parts().iter().enumerate().filter(is_name);
    let parts: Vec<&str> = parts.map(|(_, part)| part.as_str()).collect();
    parts.join(".").into()
}
