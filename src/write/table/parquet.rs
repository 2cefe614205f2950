//! A [`Table`] as Parquet.

use std::io::Write;
use std::mem;
use std::ops::Range;

use anyhow::{Context, Result};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;

use super::{ColumnValues, Table};

const ROWS_PER_GROUP: usize = 1 << 18;

/// Writes `table`, compressed with Snappy. Missing values are nulls.
pub fn write(out: &mut dyn Write, table: &Table) -> Result<()> {
    let field = |(name, values): &(&str, ColumnValues)| match values {
        ColumnValues::Text(_) => format!("optional binary {name} (STRING);"),
        ColumnValues::Float(_) => format!("optional double {name};"),
        ColumnValues::Integer(_) => format!("optional int64 {name};"),
    };
    let fields: String = table.columns.iter().map(field).collect();
    let schema = parse_message_type(&format!("message table {{ {fields} }}"))?;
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
        ColumnValues::Integer(integer) => write_cells::<Int64Type>(column, rows.map(integer)),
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
