//! The result as JSON Lines. Names are strings unless the user asks for integers, and a missing label is null.

use std::io::{self, Write};

use super::format::{Ranked, ResultColumns, Rows, Writer};
use super::integer_ids::integer_id;
use super::lines::write_lines;
use crate::number::push_float;

pub struct JsonlWriter<W> {
    pub out: W,
    pub columns: ResultColumns,
}

fn push_text(line: &mut Vec<u8>, before: &str, text: &[u8]) {
    line.extend_from_slice(before.as_bytes());
    // Writing to memory cannot fail.
    let _ = serde_json::to_writer(
        line,
        &Some(String::from_utf8_lossy(text)).filter(|text| !text.is_empty()),
    );
}

fn push_digits(line: &mut Vec<u8>, before: &str, digits: &[u8]) {
    line.extend_from_slice(before.as_bytes());
    line.extend_from_slice(digits);
}

impl<W: Write> Writer for JsonlWriter<W> {
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()> {
        let columns = self.columns;
        let push_name = if columns.integer_ids {
            let mut rows = (0..count).map(row);
            let check = |row: Ranked| {
                columns
                    .query(&row)
                    .into_iter()
                    .chain([&*row.node])
                    .try_for_each(|name| integer_id(name).map(drop))
            };
            rows.try_for_each(check).map_err(io::Error::other)?;
            push_digits
        } else {
            push_text
        };
        write_lines(&mut self.out, count, row, |line, row, last| {
            line.push(b'{');
            if let Some(query) = columns.query(&row) {
                push_name(line, "\"query\":", query);
                line.push(b',');
            }
            push_name(line, "\"node\":", &row.node);
            line.extend_from_slice(b",\"rank\":");
            last.push(line, row.rank);
            if let Some(error) = columns.error(&row) {
                line.extend_from_slice(b",\"error\":");
                push_float(line, error);
            }
            if let Some(label) = columns.label(&row) {
                push_text(line, ",\"label\":", label);
            }
            line.extend_from_slice(b"}\n");
        })
    }

    fn finish(&mut self) -> io::Result<u64> {
        self.out.flush().map(|()| 0)
    }
}
