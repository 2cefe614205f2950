//! Decodes one column of a row group, a range of rows at a time.

use std::sync::Arc;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::RowGroupMetaData;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::{CheckedPages, FileBytes};
use super::texts::TextDecoder;
use super::values::{from_bytes, from_integers, from_texts, timestamp};
use crate::read::decoded::{DecodedColumn, Values};

pub enum ColumnDecoder {
    Texts(Box<TextDecoder>),
    General(Box<ColumnReader>, ColumnDescPtr),
}

impl ColumnDecoder {
    pub fn open(bytes: &Arc<FileBytes>, group: &RowGroupMetaData, column: usize) -> Result<Self> {
        let chunk = group.column(column);
        let descriptor = chunk.column_descr_ptr();
        let rows = group.num_rows() as usize;
        if descriptor.max_rep_level() > 1 {
            let path = descriptor.path();
            return Err(ParquetError::General(format!(
                "{path} holds lists of lists"
            )));
        }
        if TextDecoder::applies(chunk) {
            return Ok(Self::Texts(TextDecoder::new(bytes, chunk, rows)?.into()));
        }
        let pages = Box::new(CheckedPages::new(bytes, chunk, rows)?);
        Ok(Self::General(
            get_column_reader(descriptor.clone(), pages).into(),
            descriptor,
        ))
    }

    pub fn read(&mut self, rows: usize) -> Result<DecodedColumn<'static>> {
        let decoded = match self {
            Self::Texts(decoder) => decoder.read(rows)?,
            Self::General(reader, descriptor) => {
                let mut levels = Levels::default();
                let values = levels.read_values(reader, descriptor, rows)?;
                levels.arrange(values, descriptor)
            }
        };
        match decoded.is_consistent(rows) {
            true => Ok(decoded),
            false => Err(ParquetError::General(
                "a column's levels do not match its values".into(),
            )),
        }
    }
}

/// Parquet stores two levels for every value, null or empty list. A repetition level of 0 begins a
/// row, and the definition level says how much of the path to the value exists.
#[derive(Default)]
struct Levels {
    definition: Vec<i16>,
    repetition: Vec<i16>,
}

impl Levels {
    fn read_values(
        &mut self,
        reader: &mut ColumnReader,
        column: &ColumnDescriptor,
        rows: usize,
    ) -> Result<Values<'static>> {
        Ok(match reader {
            ColumnReader::BoolColumnReader(reader) => {
                from_texts(self.read(reader, rows)?.iter().map(bool::to_string))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                let integers = self.read(reader, rows)?.into_iter().map(i64::from);
                from_integers(column, integers.collect())
            }
            ColumnReader::Int64ColumnReader(reader) => {
                from_integers(column, self.read(reader, rows)?)
            }
            ColumnReader::Int96ColumnReader(reader) => {
                let times = self.read(reader, rows)?;
                from_texts(
                    times
                        .iter()
                        .map(|time| timestamp(time.to_micros(), 1_000_000)),
                )
            }
            ColumnReader::FloatColumnReader(reader) => Values::Float32(self.read(reader, rows)?),
            ColumnReader::DoubleColumnReader(reader) => Values::Float(self.read(reader, rows)?),
            ColumnReader::ByteArrayColumnReader(reader) => {
                let values = self.read(reader, rows)?;
                from_bytes(column, values.iter().map(|value| value.data()))?
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                let values = self.read(reader, rows)?;
                from_bytes(column, values.iter().map(|value| value.data()))?
            }
        })
    }

    fn read<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
    ) -> Result<Vec<T::T>> {
        let mut values = Vec::with_capacity(rows);
        let (definition, repetition) = (Some(&mut self.definition), Some(&mut self.repetition));
        match reader.read_records(rows, definition, repetition, &mut values)? {
            (read, ..) if read == rows => Ok(values),
            _ => Err(ParquetError::EOF(
                "a column has fewer rows than its group".into(),
            )),
        }
    }

    /// Assigns the values to rows.
    fn arrange(
        &self,
        values: Values<'static>,
        column: &ColumnDescriptor,
    ) -> DecodedColumn<'static> {
        let (full, is_list) = (column.max_def_level(), column.max_rep_level() > 0);
        let has_nulls = self
            .definition
            .iter()
            .fold(false, |any, &level| any | (level != full));
        let (mut entries, mut ends, mut indices) = (Vec::new(), Vec::new(), 0..);
        if is_list || has_nulls {
            for (at, &level) in self.definition.iter().enumerate() {
                if !is_list || level >= column.repeated_ancestor_def_level() {
                    entries.push((level == full).then(|| indices.next()).flatten());
                }
                if is_list && self.repetition.get(at + 1).is_none_or(|&next| next == 0) {
                    ends.push(entries.len());
                }
            }
        }
        DecodedColumn {
            values,
            entries,
            list_ends: is_list.then_some(ends),
        }
    }
}
