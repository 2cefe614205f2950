//! The result as CSV with a header, quoted as in RFC 4180, and safe to open in a spreadsheet.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering};

use super::lines::write_lines;
use super::{Columns, Rows, Writer};
use crate::read::Quotes;

pub struct Csv<'a, W> {
    out: W,
    columns: Columns<'a>,
    formulas: AtomicU64,
}

impl<'a, W: Write> Csv<'a, W> {
    pub(super) fn new(mut out: W, columns: Columns<'a>) -> io::Result<Self> {
        out.write_all((columns.names().join(",") + "\n").as_bytes())?;
        Ok(Self {
            out,
            columns,
            formulas: AtomicU64::new(0),
        })
    }
}

/// A signed number is only a number. Some spreadsheets skip spaces before a formula.
fn is_formula(text: &[u8]) -> bool {
    match text.trim_ascii_start() {
        [b'+' | b'-', ..] => !fast_float2::parse(text).is_ok_and(f64::is_finite),
        [b'=' | b'@', ..] => true,
        _ => matches!(text, [b'\t' | b'\r', ..]),
    }
}

impl<W: Write> Writer for Csv<'_, W> {
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()> {
        let (columns, formulas) = (self.columns, &self.formulas);
        let push = |line: &mut Vec<u8>, text: &[u8]| {
            if is_formula(text) {
                formulas.fetch_add(1, Ordering::Relaxed);
                Quotes::CSV.push(line, &[b"'", text].concat());
            } else if text.iter().any(|byte| b",;\"\t\n\r".contains(byte))
                || text.trim_ascii() != text
            {
                // In some locales a spreadsheet parts fields at semicolons.
                Quotes::CSV.push(line, text);
            } else {
                line.extend_from_slice(text);
            }
        };
        write_lines(&mut self.out, count, row, |line, row, last| {
            for text in columns.query(&row).into_iter().chain([row.node]) {
                push(line, text);
                line.push(b',');
            }
            last.push(line, row.rank);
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
