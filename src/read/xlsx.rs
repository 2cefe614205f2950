//! Excel workbooks. Each visible sheet is read as the CSV that Excel would save, with a line for each row.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use anyhow::Result;
use calamine::{CellErrorType, DataRef, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::Reading;
use super::files::Files;
use super::members::{Members, read_members};
use super::open::{SeekableReader, unreadable};
use super::options::ReadOptions;
use super::separator::COMMA;
use super::syntax::Quotes;
use super::text::TextReader;
use crate::error::bad_input;
use crate::free_memory::ensure_room;

/// Excel's own limits.
const ROWS: u32 = 1 << 20;
const COLUMNS: u32 = 1 << 14;
/// The most XML that is unpacked.
const XML_BYTES: u64 = 1 << 30;

pub fn read(
    file: &str,
    archive: &mut ZipArchive<impl Read + Seek>,
    bytes: SeekableReader,
    files: &mut Files,
) -> Result<Option<Reading>> {
    check_size(file, archive)?;
    let list = move |members: &mut Members| {
        let mut workbook = Xlsx::new(BufReader::new(bytes)).map_err(io::Error::other)?;
        let mut sheets = workbook.sheets_metadata().to_vec();
        sheets.retain(|sheet| {
            sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
        });
        for sheet in &sheets {
            let mut cells = workbook
                .worksheet_cells_reader(&sheet.name)
                .map_err(io::Error::other)?;
            let filled = || loop {
                match cells.next_cell().map_err(io::Error::other) {
                    Ok(Some(cell)) if *cell.get_value() == DataRef::Empty => {}
                    cell => return cell.transpose(),
                }
            };
            let mut cells = std::iter::from_fn(filled).peekable();
            if cells.peek().is_some() {
                members.offer(&sheet.name, |pipe| {
                    write_csv(&sheet.name, cells, &mut BufWriter::new(pipe))
                })?;
            }
        }
        Ok(())
    };
    read_members(file, files, list, |files, sheet| {
        let options = ReadOptions {
            separator: Some(COMMA),
            encoding: None,
            ..files.options.clone()
        };
        let reading =
            TextReader::new(&[], files.role, &options).read(sheet, files.shared, files.sink)?;
        Ok(reading.map(|reading| Reading {
            description: reading.description.replacen("csv", "xlsx", 1),
            ..reading
        }))
    })
}

/// The parser buffers any one piece of text, and all shared strings. An archive may lie about its sizes,
/// so they are measured.
fn check_size(file: &str, archive: &mut ZipArchive<impl Read + Seek>) -> Result<()> {
    let (mut all, mut held) = (0, 0);
    let mut buffer = vec![0; 1 << 16];
    for index in 0..archive.len() {
        let mut part = archive
            .by_index(index)
            .map_err(|error| unreadable(file, &error.into()))?;
        let is_streamed = part
            .name()
            .is_ok_and(|name| name.starts_with("xl/worksheets/"));
        let mut row = 0;
        while let count @ 1.. = part
            .read(&mut buffer)
            .map_err(|error| unreadable(file, &error))?
        {
            let ends_row = is_streamed && memchr::memmem::find(&buffer[..count], b"row>").is_some();
            (all, row) = (
                all + count as u64,
                if ends_row { 0 } else { row + count as u64 },
            );
            held = row.max(held);
            if all > XML_BYTES {
                return Err(bad_input!(
                    "{file} unpacks to more than {} MB, the limit for a workbook; save the sheet as CSV",
                    XML_BYTES >> 20
                ));
            }
        }
    }
    ensure_room(4 * held, file)
}

fn write_csv<'a>(
    sheet: &str,
    cells: impl Iterator<Item = io::Result<calamine::Cell<DataRef<'a>>>>,
    out: &mut impl Write,
) -> io::Result<()> {
    let (mut row, mut column, mut width, mut text) = (0, 0, 0, Vec::new());
    let repeat = |out: &mut dyn Write, byte, count: u32| out.write_all(&vec![byte; count as usize]);
    for cell in cells {
        let cell = cell?;
        let (own_row, own_column) = cell.get_position();
        let fault = |what: &str| {
            io::Error::other(format!(
                "{sheet}, row {}, column {} {what}",
                u64::from(own_row) + 1,
                u64::from(own_column) + 1
            ))
        };
        if (own_row, own_column) < (row, column) || own_row >= ROWS || own_column >= COLUMNS {
            return Err(fault("is out of place"));
        } else if own_row > row {
            // A sheet does not store empty cells, and a line that ends early would count as cut off.
            repeat(out, b',', width - column)?;
            repeat(out, b'\n', own_row - row)?;
            (row, column) = (own_row, 0);
        }
        repeat(out, b',', own_column - column)?;
        (column, width) = (own_column, width.max(own_column));
        text.clear();
        match cell.get_value() {
            DataRef::String(string)
            | DataRef::DateTimeIso(string)
            | DataRef::DurationIso(string) => Quotes::CSV.push(&mut text, string.as_bytes()),
            DataRef::SharedString(string) => Quotes::CSV.push(&mut text, string.as_bytes()),
            DataRef::Int(number) => write!(text, "{number}")?,
            // Excel keeps 15 digits. The exponent tells the parser that an id has lost the rest.
            DataRef::Float(number) if number.abs() >= 1e15 => {
                write!(text, "{}", format!("{number:.5E}").replace('E', "E+"))?
            }
            DataRef::Float(number) => write!(text, "{number}")?,
            DataRef::Bool(truth) => write!(text, "{truth}")?,
            DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
                (year, month, day, 0, 0, 0, _) => write!(text, "{year}-{month:02}-{day:02}")?,
                (year, month, day, hour, minute, second, _) => write!(
                    text,
                    "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"
                )?,
            },
            DataRef::Empty | DataRef::Error(CellErrorType::NA) => {}
            DataRef::Error(error) => {
                return Err(fault(&format!(
                    "holds the error {error}, so mend its formula"
                )));
            }
        }
        out.write_all(&text)?;
    }
    repeat(out, b',', width - column)?;
    out.write_all(b"\n")?;
    out.flush()
}
