//! The default result format: tab-separated fields, with no header and no quotes.

use std::io::{self, Write};

use super::format::{ResultColumns, Rows, Writer};
use super::lines::write_lines;
use crate::number::push_float;
use crate::state::escape::push_shown;

pub struct TsvWriter<W> {
    pub out: W,
    pub columns: ResultColumns,
}

impl<W: Write> Writer for TsvWriter<W> {
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()> {
        let columns = self.columns;
        write_lines(&mut self.out, count, row, |line, row, last| {
            for text in columns.query(&row).into_iter().chain([&*row.node]) {
                push_shown(line, text);
                line.push(b'\t');
            }
            last.push(line, row.rank);
            if let Some(error) = columns.error(&row) {
                line.push(b'\t');
                push_float(line, error);
            }
            if let Some(label) = columns.label(&row) {
                line.push(b'\t');
                push_shown(line, label);
            }
            line.push(b'\n');
        })
    }

    fn finish(&mut self) -> io::Result<u64> {
        self.out.flush().map(|()| 0)
    }
}
