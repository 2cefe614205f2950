//! All that `pagerank diff` knows about Parquet: reading a result, and writing a table.

use std::io::{Read, Write};
use std::mem;
use std::ops::Range;

use anyhow::{Context, Result};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::record::{Field, Row};
use parquet::schema::parser::parse_message_type;

use super::ranking::{Ranking, checked_rank};
use super::table::{ColumnValues, DiffTable};
use crate::error::bad_input;
use crate::read::guarded;

const ROWS_PER_GROUP: usize = 1 << 18;

/// Reads a result with the columns `[query,] node, rank`. The file is held in memory, since its index
/// is at its end and it may come from a pipe.
pub fn read(name: &str, mut bytes: impl Read, ranking: &mut Ranking) -> Result<()> {
    let mut file = Vec::new();
    (bytes.read_to_end(&mut file)).map_err(|error| bad_input!("cannot read {name}: {error}"))?;
    let read_rows = || -> Result<(), String> {
        let damaged = |error| format!("the Parquet file is damaged ({error})");
        let reader = SerializedFileReader::new(bytes::Bytes::from(file)).map_err(damaged)?;
        for (row, number) in reader.get_row_iter(None).map_err(damaged)?.zip(1_u64..) {
            let added = add_row(&row.map_err(damaged)?, ranking);
            added.map_err(|fault| format!("row {number}: {fault}"))?;
        }
        Ok(())
    };
    guarded(read_rows)
        .unwrap_or_else(|| Err("the Parquet file is damaged".into()))
        .map_err(|fault| bad_input!("{name}: {fault}"))
}

fn add_row(row: &Row, ranking: &mut Ranking) -> Result<(), String> {
    let field = |wanted: &str| {
        let mut columns = row.get_column_iter();
        columns.find_map(|(name, field)| (name == wanted).then_some(field))
    };
    let text_of = |field: &Field| match field {
        Field::Str(text) => Ok(text.clone()),
        Field::Int(_) | Field::Long(_) => Ok(field.to_string()),
        other => Err(format!("{other} is not a name")),
    };
    let (Some(node), Some(&Field::Double(rank))) = (field("node"), field("rank")) else {
        return Err("a result needs a column 'node', and a column 'rank' of 64-bit floats".into());
    };
    let query = field("query").map(text_of).transpose()?;
    let query = query.as_deref().map(str::as_bytes);
    ranking.push_row(query, text_of(node)?.as_bytes(), checked_rank(rank)?);
    Ok(())
}

/// Writes `table`, compressed with Snappy. Missing values are nulls.
pub fn write(out: &mut dyn Write, table: &DiffTable) -> Result<()> {
    let field = |(name, values): &(&str, ColumnValues)| match values {
        ColumnValues::Text(_) => format!("optional binary {name} (STRING);"),
        ColumnValues::Float(_) => format!("optional double {name};"),
        ColumnValues::Count(_) => format!("optional int64 {name};"),
    };
    let fields: String = table.columns.iter().map(field).collect();
    let schema = parse_message_type(&format!("message changes {{ {fields} }}"))?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
    // The writer needs a target that is `Send`, so it writes to a buffer that is emptied into `out`.
    let mut file = SerializedFileWriter::new(Vec::new(), schema.into(), properties.build().into())?;
    for first_row in (0..table.row_count).step_by(ROWS_PER_GROUP) {
        let rows = first_row..table.row_count.min(first_row + ROWS_PER_GROUP);
        let mut group = file.next_row_group()?;
        for (_, values) in &table.columns {
            let column = group.next_column()?.context("the schema lacks a column")?;
            write_column(column, values, rows.clone())?;
        }
        group.close()?;
        out.write_all(&mem::take(file.inner_mut()))?;
    }
    file.finish()?;
    Ok(out.write_all(file.inner())?)
}

fn write_column(
    column: SerializedColumnWriter,
    values: &ColumnValues,
    rows: Range<usize>,
) -> Result<()> {
    match values {
        ColumnValues::Text(text) => {
            let cells = rows.map(|row| text(row).map(|text| ByteArray::from(text.to_vec())));
            write_cells::<ByteArrayType>(column, cells)
        }
        ColumnValues::Float(float) => write_cells::<DoubleType>(column, rows.map(float)),
        ColumnValues::Count(count) => {
            write_cells::<Int64Type>(column, rows.map(|row| count(row).map(|count| count as i64)))
        }
    }
}

fn write_cells<T: DataType>(
    mut column: SerializedColumnWriter,
    cells: impl Iterator<Item = Option<T::T>>,
) -> Result<()> {
    let (mut values, mut is_present) = (Vec::new(), Vec::new());
    for cell in cells {
        is_present.push(i16::from(cell.is_some()));
        values.extend(cell);
    }
    column
        .typed::<T>()
        .write_batch(&values, Some(&is_present), None)?;
    Ok(column.close()?)
}
