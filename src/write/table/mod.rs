//! Writes a table of any columns in any result format. It serves the outputs that are not rankings: the changes of
//! `pagerank diff`, and the rows of `--explain`.

mod parquet;

use std::io::{self, Write};

use anyhow::Result;

use super::csv_field::{is_formula, push_csv_field};
use super::lines::write_lines;
use crate::graph::node_names::Name;
use crate::number::push_float;
use crate::settings::OutputFormat;
use crate::state::escape::push_shown;

/// Returns the value in a row, given the row's number. `None` is a missing value.
type CellAt<'a, T> = Box<dyn Fn(usize) -> Option<T> + Sync + 'a>;

pub enum ColumnValues<'a> {
    Text(CellAt<'a, Name<'a>>),
    Float(CellAt<'a, f64>),
    Integer(CellAt<'a, i64>),
}

pub struct Table<'a> {
    pub row_count: usize,
    /// The name and the values of each column.
    pub columns: Vec<(&'static str, ColumnValues<'a>)>,
}

impl Table<'_> {
    /// Returns the number of cells that got a leading `'`, so that a spreadsheet does not run them.
    pub fn write(&self, out: &mut dyn Write, format: OutputFormat) -> Result<u64> {
        match format {
            OutputFormat::Tsv => write_separated(out, self, b'\t', push_shown)?,
            OutputFormat::Csv => {
                let names: Vec<&str> = self.columns.iter().map(|&(name, _)| name).collect();
                writeln!(out, "{}", names.join(","))?;
                write_separated(out, self, b',', push_csv_field)?;
                return Ok(self.formula_count());
            }
            OutputFormat::Jsonl => write_json_lines(out, self)?,
            OutputFormat::Parquet => parquet::write(out, self)?,
        }
        Ok(0)
    }

    fn formula_count(&self) -> u64 {
        let formulas_in = |(_, values): &(_, ColumnValues)| match values {
            ColumnValues::Text(text) => (0..self.row_count)
                .filter_map(text)
                .filter(|text| is_formula(text))
                .count() as u64,
            _ => 0,
        };
        self.columns.iter().map(formulas_in).sum()
    }
}

/// Appends a text as the format spells it.
type PushText = fn(&mut Vec<u8>, &[u8]);

/// Appends the value of a column in `row`. Returns `None`, and appends nothing, if the value is missing.
fn push_cell(
    line: &mut Vec<u8>,
    values: &ColumnValues,
    row: usize,
    push_text: PushText,
) -> Option<()> {
    match values {
        ColumnValues::Text(text) => push_text(line, &text(row)?),
        ColumnValues::Float(float) => push_float(line, float(row)?),
        ColumnValues::Integer(integer) => {
            line.extend(itoa::Buffer::new().format(integer(row)?).bytes())
        }
    }
    Some(())
}

/// Writes TSV or CSV, in which a missing value is an empty field.
fn write_separated(
    out: &mut dyn Write,
    table: &Table,
    separator: u8,
    push_text: PushText,
) -> io::Result<()> {
    write_lines(
        out,
        table.row_count,
        |row| row,
        |line, row, _| {
            for (index, (_, values)) in table.columns.iter().enumerate() {
                line.extend((index > 0).then_some(separator));
                push_cell(line, values, row, push_text);
            }
            line.push(b'\n');
        },
    )
}

fn write_json_lines(out: &mut dyn Write, table: &Table) -> io::Result<()> {
    // Writing to memory cannot fail.
    let push_string: PushText =
        |line, text| _ = serde_json::to_writer(line, &String::from_utf8_lossy(text));
    write_lines(
        out,
        table.row_count,
        |row| row,
        |line, row, _| {
            for (index, (name, values)) in table.columns.iter().enumerate() {
                line.push(if index == 0 { b'{' } else { b',' });
                push_string(line, name.as_bytes());
                line.push(b':');
                if push_cell(line, values, row, push_string).is_none() {
                    line.extend_from_slice(b"null");
                }
            }
            line.extend_from_slice(b"}\n");
        },
    )
}
