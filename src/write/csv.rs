//! The result as CSV with a header, quoted as in RFC 4180, and safe to open in a spreadsheet.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering};

use super::csv_field::{is_formula, push_csv_field};
use super::format::{ResultColumns, Rows, Writer};
use super::lines::write_lines;
use crate::number::push_float;

pub struct CsvWriter<W> {
    out: W,
    columns: ResultColumns,
    formulas: AtomicU64,
}

impl<W: Write> CsvWriter<W> {
    pub(super) fn new(mut out: W, columns: ResultColumns) -> io::Result<Self> {
        out.write_all((columns.names().join(",") + "\n").as_bytes())?;
        Ok(Self {
            out,
            columns,
            formulas: AtomicU64::new(0),
        })
    }
}

impl<W: Write> Writer for CsvWriter<W> {
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()> {
        let (columns, formulas) = (self.columns, &self.formulas);
        let push = |line: &mut Vec<u8>, text: &[u8]| {
            if is_formula(text) {
                formulas.fetch_add(1, Ordering::Relaxed);
            }
            push_csv_field(line, text);
        };
        write_lines(&mut self.out, count, row, |line, row, last| {
            for text in columns.query(&row).into_iter().chain([&*row.node]) {
                push(line, text);
                line.push(b',');
            }
            last.push(line, row.rank);
            if let Some(error) = columns.error(&row) {
                line.push(b',');
                push_float(line, error);
            }
            if let Some(label) = columns.label(&row) {
                line.push(b',');
                push(line, label);
            }
            line.push(b'\n');
        })
    }

    fn finish(&mut self) -> io::Result<u64> {
        self.out.flush().map(|()| *self.formulas.get_mut())
    }
}
