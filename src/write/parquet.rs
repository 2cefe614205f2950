//! The result as Parquet, compressed with Snappy. Names are strings unless the user asks for integers,
//! and a missing label is null.

use std::io::{self, Write};
use std::mem;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::format::{ResultColumns, Rows, Writer};
use super::integer_ids::integer_id;
use crate::graph::names::NameList;

/// The size of the texts in a row group, at which the group is encoded and written.
const ROW_GROUP_BYTES: usize = 16 << 20;

pub struct ParquetWriter<W> {
    out: W,
    columns: ResultColumns,
    /// This writer needs a target that is `Send`, so it writes to a buffer, which is then copied to `out`.
    file: SerializedFileWriter<Vec<u8>>,
    /// The query, node and label columns of the next row group.
    texts: [NameList; 3],
    ranks: Vec<f64>,
    errors: Vec<f64>,
}

impl<W: Write> ParquetWriter<W> {
    pub(super) fn new(out: W, columns: ResultColumns) -> io::Result<Self> {
        let field = |name: &&str| match *name {
            "rank" | "error" => format!("required double {name};"),
            "label" => "optional binary label (STRING);".into(),
            name if columns.integer_ids => format!("required int64 {name};"),
            name => format!("required binary {name} (STRING);"),
        };
        let schema = parse_message_type(&format!(
            "message ranks {{ {} }}",
            columns.names().iter().map(field).collect::<String>()
        ))?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_column_dictionary_enabled("query".into(), true);
        let file = SerializedFileWriter::new(Vec::new(), schema.into(), properties.build().into())?;
        Ok(Self {
            out,
            columns,
            file,
            texts: Default::default(),
            ranks: Vec::new(),
            errors: Vec::new(),
        })
    }

    fn encode_group(&mut self) -> Result<()> {
        let ([queries, nodes, labels], ranks) =
            (mem::take(&mut self.texts), mem::take(&mut self.ranks));
        let errors = mem::take(&mut self.errors);
        let mut group = self.file.next_row_group()?;
        for name in self.columns.names() {
            let Some(mut column) = group.next_column()? else {
                break;
            };
            let values = |texts: &NameList| -> Vec<ByteArray> {
                let mut rest = bytes::Bytes::copy_from_slice(texts.bytes());
                texts
                    .iter()
                    .filter(|text| !text.is_empty())
                    .map(|text| rest.split_to(text.len()).into())
                    .collect()
            };
            let names = if name == "node" { &nodes } else { &queries };
            match name {
                "rank" => column.typed::<DoubleType>().write_batch(&ranks, None, None),
                "error" => column
                    .typed::<DoubleType>()
                    .write_batch(&errors, None, None),
                "label" => {
                    let definition_levels: Vec<i16> = labels
                        .iter()
                        .map(|label| (!label.is_empty()).into())
                        .collect();
                    column.typed::<ByteArrayType>().write_batch(
                        &values(&labels),
                        Some(&definition_levels),
                        None,
                    )
                }
                _ if self.columns.integer_ids => {
                    let ids: Result<Vec<i64>, _> = names.iter().map(integer_id).collect();
                    let ids = ids.map_err(|error| ParquetError::External(error.into()))?;
                    column.typed::<Int64Type>().write_batch(&ids, None, None)
                }
                _ => column
                    .typed::<ByteArrayType>()
                    .write_batch(&values(names), None, None),
            }?;
            column.close()?;
        }
        group.close().map(drop)
    }

    fn drain(&mut self) -> io::Result<()> {
        self.out.write_all(&mem::take(self.file.inner_mut()))
    }
}

impl<W: Write> Writer for ParquetWriter<W> {
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()> {
        for row in (0..count).map(row) {
            let texts = [
                self.columns.query(&row).unwrap_or_default(),
                &*row.node,
                row.label,
            ];
            self.texts
                .iter_mut()
                .zip(texts)
                .for_each(|(list, text)| list.push(text));
            self.ranks.push(row.rank);
            self.errors.extend(self.columns.error(&row));
            if self.texts.iter().map(NameList::size).sum::<usize>() >= ROW_GROUP_BYTES {
                self.encode_group().map_err(without_wrapper)?;
                self.drain()?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> io::Result<u64> {
        if !self.ranks.is_empty() {
            self.encode_group().map_err(without_wrapper)?;
        }
        self.file.finish()?;
        self.drain()?;
        self.out.flush().map(|()| 0)
    }
}

/// Takes an error of ours out of the library's, so that it keeps its type and its message.
fn without_wrapper(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => io::Error::other(inner),
        error => error.into(),
    }
}
