//! Excel workbooks. Each visible sheet is turned into CSV, with a line for each row.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::sync::OnceLock;

use anyhow::Result;
use calamine::{CellErrorType, DataRef, Reader, SheetType, SheetVisible, Xlsx};
use memchr::memmem;
use zip::ZipArchive;

use super::Reading;
use super::field::Quotes;
use super::members::{Members, read_members};
use super::open::{Input, SeekableReader, unreadable};
use super::options::ReadOptions;
use super::reader::InputFiles;
use super::separator::COMMA;
use super::skip::skip_in;
use super::text::TextReader;
use crate::error::bad_input;
use crate::free_memory::ensure_room;
use crate::graph::batch::Batch;

/// Excel's own limits.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;
const MOST_XML_BYTES: u64 = 1 << 30;
/// In a sheet that spans more cells than this, a long run of columns that are empty in every row is left out, so
/// that rows need not be padded across it. In any other sheet, a column keeps its position.
const MOST_PADDED_CELLS: u64 = 1 << 28;
const MOST_EMPTY_COLUMNS: u32 = 64;
/// A title and a header end within this many rows.
const MOST_HEADING_ROWS: u32 = 10;
/// Stands in the CSV for a formula that has no value. It is an error only if its column is used.
const UNCALCULATED: &str = "uncalculatedformula";

type Workbook = Xlsx<BufReader<SeekableReader>>;
/// A row and a column, both from 0.
type CellPosition = (u32, u32);

pub fn read(
    file: &str,
    archive: &mut ZipArchive<impl Read + Seek>,
    bytes: SeekableReader,
    files: &mut InputFiles,
) -> Result<Option<Reading>> {
    let hints = scan_xml(file, archive)?;
    let first_uncalculated = OnceLock::new();
    let list = |members: &mut Members| {
        let mut workbook = Xlsx::new(BufReader::new(bytes)).map_err(io::Error::other)?;
        for sheet in workbook.sheets_metadata().to_vec() {
            let (name, is_visible) = (&sheet.name, sheet.visible == SheetVisible::Visible);
            if sheet.typ == SheetType::WorkSheet
                && is_visible
                && has_cells(&mut workbook, name).map_err(io::Error::other)?
            {
                members.offer(name, |pipe| {
                    let survey =
                        SheetSurvey::of(&mut workbook, name, &hints).map_err(io::Error::other)?;
                    if let Some(&position) = survey.uncalculated.first() {
                        first_uncalculated.get_or_init(|| place(name, position));
                    }
                    write_csv(&mut workbook, name, &survey, &mut BufWriter::new(pipe))
                })?;
            }
        }
        Ok(())
    };
    read_members(file, files, list, |files, sheet| {
        read_sheet(file, sheet, first_uncalculated.get(), files)
    })
}

/// `uncalculated` is the place of the first formula that has no value, if there is one.
fn read_sheet(
    file: &str,
    csv: Input,
    uncalculated: Option<&String>,
    files: &mut InputFiles,
) -> Result<Option<Reading>> {
    let options = ReadOptions {
        separator: Some(COMMA),
        encoding: None,
        ..files.options.clone()
    };
    let mut reader = TextReader::new(files.role, &options);
    let csv = skip_in(csv, &options)?;
    let reading = match uncalculated {
        None => reader.read(csv, files.shared, files.sink)?,
        Some(place) => {
            let refusal = || {
                bad_input!(
                    "{file}: {place} holds a formula that was never calculated; open the workbook in Excel, \
                     recalculate it and save it, or write values in place of formulas"
                )
            };
            // We cannot tell from the links whether such a formula decided a weight or a filter.
            if options.weighted || !options.conditions.is_empty() {
                return Err(refusal());
            }
            let has_mark = |text: &[u8]| memmem::find(text, UNCALCULATED.as_bytes()).is_some();
            let mut checked_sink = |batch: Batch| {
                let mut labels = batch.labels.iter();
                if has_mark(batch.names.bytes())
                    || labels.any(|(id, label)| has_mark(id) || has_mark(label))
                {
                    return Err(refusal());
                }
                drop(labels);
                (files.sink)(batch)
            };
            let reading = reader.read(csv, None, &mut checked_sink);
            reading.map_err(|error| {
                if has_mark(error.to_string().as_bytes()) {
                    refusal()
                } else {
                    error
                }
            })?
        }
    };
    Ok(reading.map(|reading| Reading {
        description: reading.description.replacen("csv", "xlsx", 1),
        ..reading
    }))
}

/// What a quick look at the workbook's XML shows.
#[derive(Default)]
struct WorkbookHints {
    /// A sheet may have formulas, merged cells or far columns. Other workbooks are spared the survey.
    needs_survey: bool,
    /// The writer asks Excel to calculate all formulas when it opens the file.
    asks_for_calculation: bool,
}

/// Also refuses a workbook that is too large. calamine holds all shared strings in memory, and one row of
/// a sheet. An archive may lie about its sizes, so we measure them.
fn scan_xml(file: &str, archive: &mut ZipArchive<impl Read + Seek>) -> Result<WorkbookHints> {
    const OVERLAP_BYTES: usize = 16;
    let needs_survey = |bytes: &[u8]| {
        matches!(
            bytes,
            [b'<' | b':', b'f', b'>' | b' ' | b'/', _]
                | b"eCel"
                | [b'=', b'"' | b'\'', b'A'..=b'Z', b'A'..=b'Z']
        )
    };
    let (mut hints, mut all_bytes, mut held_bytes) = (WorkbookHints::default(), 0, 0);
    for index in 0..archive.len() {
        let mut part = archive
            .by_index(index)
            .map_err(|error| unreadable(file, &error.into()))?;
        let is_sheet = part
            .name()
            .is_ok_and(|name| name.starts_with("xl/worksheets/") || name.starts_with("xl/sheet"));
        let (mut row_bytes, mut buffer) = (0, Vec::new());
        while let count @ 1.. = (part.by_ref().take(1 << 16).read_to_end(&mut buffer))
            .map_err(|error| unreadable(file, &error))?
        {
            let has = |text: &str| memmem::find(&buffer, text.as_bytes()).is_some();
            hints.needs_survey =
                hints.needs_survey || is_sheet && buffer.windows(4).any(needs_survey);
            hints.asks_for_calculation |= !is_sheet && has("fullCalcOnLoad");
            row_bytes = if is_sheet && has("row>") {
                0
            } else {
                row_bytes + count as u64
            };
            (all_bytes, held_bytes) = (all_bytes + count as u64, held_bytes.max(row_bytes));
            if all_bytes > MOST_XML_BYTES {
                return Err(bad_input!(
                    "{file} unpacks to more than {} MB, the limit for a workbook; save the sheet as CSV",
                    MOST_XML_BYTES >> 20
                ));
            }
            buffer.drain(..buffer.len().saturating_sub(OVERLAP_BYTES));
        }
    }
    // A survey's lists take less memory than the XML that they describe.
    let survey_bytes = if hints.needs_survey { all_bytes / 2 } else { 0 };
    ensure_room(4 * held_bytes + survey_bytes, file)?;
    Ok(hints)
}

fn has_cells(workbook: &mut Workbook, sheet: &str) -> Result<bool, calamine::XlsxError> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        if cell.value != DataRef::Empty || cell.formula.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// What must be known about a whole sheet before its first row is written.
#[derive(Default)]
struct SheetSurvey {
    /// The formulas that have no value, in order.
    uncalculated: Vec<CellPosition>,
    /// For each cell that is merged with cells below it, the last of their rows.
    merged_down_to: HashMap<CellPosition, u32>,
    /// The CSV column of each of the sheet's columns that has a value. It is empty if no column moves.
    csv_columns: HashMap<u32, u32>,
}

impl SheetSurvey {
    fn of(
        workbook: &mut Workbook,
        sheet: &str,
        hints: &WorkbookHints,
    ) -> Result<Self, calamine::XlsxError> {
        let mut survey = Self::default();
        if !hints.needs_survey {
            return Ok(survey);
        }
        let merged = workbook.merge_cells_by_sheet_name(sheet)?;
        // In a header of two rows, a cell that is merged across stands above separate cells. The cells beside
        // it are merged down, but their text must not be repeated as a row of data.
        let starts: HashSet<CellPosition> = merged.iter().map(|range| range.start).collect();
        let headings = merged.iter().filter(|range| {
            let (row, column) = range.start;
            row == range.end.0 && row < MOST_HEADING_ROWS && !starts.contains(&(row + 1, column))
        });
        let heading_rows: HashSet<u32> = headings.map(|range| range.start.0).collect();
        let merged_down = merged
            .iter()
            .filter(|range| !heading_rows.contains(&range.start.0));
        survey.merged_down_to = merged_down
            .map(|range| (range.start, range.end.0))
            .collect();

        // XlsxWriter stores 0 as the value of every formula, and leaves the calculation to Excel.
        let (mut zeros, mut are_placeholders) = (Vec::new(), hints.asks_for_calculation);
        let (mut cells, mut filled_columns) =
            (workbook.worksheet_cells_reader(sheet)?, BTreeSet::new());
        let mut last_row = 0;
        while let Some(cell) = cells.next_cell_with_formula_metadata()? {
            match (&cell.formula, &cell.value) {
                (None, DataRef::Empty) => continue,
                (None, _) => {}
                (Some(_), DataRef::Empty) => survey.uncalculated.push(cell.pos),
                (Some(_), DataRef::Float(0.0)) => zeros.push(cell.pos),
                (Some(_), DataRef::DateTime(time)) if time.as_f64() == 0.0 => zeros.push(cell.pos),
                (Some(_), _) => are_placeholders = false,
            }
            filled_columns.insert(cell.pos.1.min(MOST_COLUMNS));
            last_row = cell.pos.0;
        }
        if are_placeholders {
            survey.uncalculated.extend(zeros);
        }
        survey.uncalculated.sort_unstable();

        let last_column = filled_columns.last().copied().unwrap_or(0);
        if u64::from(last_row) * u64::from(last_column) <= MOST_PADDED_CELLS {
            return Ok(survey);
        }
        let (mut next_column, mut left_out) = (0, 0);
        for column in filled_columns {
            if column - next_column > MOST_EMPTY_COLUMNS {
                left_out += column - next_column;
            }
            survey.csv_columns.insert(column, column - left_out);
            next_column = column + 1;
        }
        Ok(survey)
    }
}

fn place(sheet: &str, (row, column): CellPosition) -> String {
    format!(
        "{sheet}, row {}, column {}",
        u64::from(row) + 1,
        u64::from(column) + 1
    )
}

fn write_csv(
    workbook: &mut Workbook,
    sheet: &str,
    survey: &SheetSurvey,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut cells = workbook
        .worksheet_cells_reader(sheet)
        .map_err(io::Error::other)?;
    // For each column so far: its last text, and the last row in which that text shows.
    let (mut columns, mut last) = (Vec::<(Vec<u8>, Option<u32>)>::new(), (0, 0));
    // Every line has all columns, because a line that ends early would count as cut off.
    let mut write_row = |columns: &[(Vec<u8>, Option<u32>)], row: u32, line_ends: u32| {
        for (index, (text, last_row)) in columns.iter().enumerate() {
            out.write_all(if index > 0 { b"," } else { b"" })?;
            out.write_all(if *last_row >= Some(row) { text } else { b"" })?;
        }
        (0..line_ends).try_for_each(|_| out.write_all(b"\n"))
    };
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(io::Error::other)? {
        let position @ (row, column) = cell.get_position();
        let fault = |what: &str| io::Error::other(format!("{} {what}", place(sheet, position)));
        let value = match survey.uncalculated.binary_search(&position) {
            Ok(_) => &DataRef::SharedString(UNCALCULATED),
            Err(_) if *cell.get_value() == DataRef::Empty => continue,
            Err(_) => cell.get_value(),
        };
        if position < last || row >= MOST_ROWS || column >= MOST_COLUMNS {
            return Err(fault("is out of place"));
        } else if row > last.0 {
            write_row(&columns, last.0, row - last.0)?;
        }
        last = position;
        let column = *survey.csv_columns.get(&column).unwrap_or(&column) as usize;
        columns.resize(columns.len().max(column + 1), Default::default());
        let (text, last_row) = &mut columns[column];
        *last_row = Some(
            survey
                .merged_down_to
                .get(&position)
                .map_or(row, |&end| end.max(row)),
        );
        text.clear();
        let format = cells
            .styles()
            .get(style)
            .and_then(|style| style.number_format.as_ref());
        write_cell(value, format.map_or("", |format| &format.format_code), text)
            .map_err(|error| fault(&error.to_string()))?;
    }
    write_row(&columns, last.0, 1)?;
    out.flush()
}

fn write_cell(value: &DataRef, number_format: &str, text: &mut Vec<u8>) -> io::Result<()> {
    // Spaces around a name cannot be seen in a sheet, and a bare CSV field loses them too.
    let mut push = |string: &str| Quotes::CSV.push(text, string.trim().as_bytes());
    match value {
        DataRef::String(string) | DataRef::DateTimeIso(string) | DataRef::DurationIso(string) => {
            push(string)
        }
        DataRef::SharedString(string) => push(string),
        DataRef::Int(number) => write!(text, "{number}")?,
        // Excel keeps 15 digits. The exponent tells the parser that an id has lost the rest.
        DataRef::Float(number) if number.abs() >= 1e15 => {
            text.extend(format!("{number:.5E}").replace('E', "E+").bytes())
        }
        DataRef::Float(number) => match formatted_id(*number, number_format) {
            Some(id) => push(&id),
            None => write!(text, "{number}")?,
        },
        DataRef::Bool(truth) => write!(text, "{truth}")?,
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            write!(text, "{year}-{month:02}-{day:02}")?;
            if (hour, minute, second) != (0, 0, 0) {
                write!(text, " {hour:02}:{minute:02}:{second:02}")?;
            }
        }
        DataRef::Empty | DataRef::Error(CellErrorType::NA) => {}
        DataRef::Error(error) => {
            return Err(io::Error::other(format!(
                "holds the error {error}, so fix its formula"
            )));
        }
    }
    Ok(())
}

/// A whole number as a format such as `00000`, `000-0000` or `"P"000` shows it. Such formats spell ids.
/// Any other format only rounds or decorates an amount, so it gives `None` and the exact value counts.
fn formatted_id(number: f64, format: &str) -> Option<String> {
    let format = format
        .split(';')
        .next()
        .filter(|format| format.ends_with('0'))?;
    // A digit's place is `None`.
    let (mut places, mut characters) = (Vec::new(), format.chars());
    while let Some(character) = characters.next() {
        match character {
            '0' => places.push(None),
            '-' | ' ' | '(' | ')' => places.push(Some(character)),
            '\\' => places.push(Some(characters.next()?)),
            '"' => places.extend(
                characters
                    .by_ref()
                    .take_while(|&quoted| quoted != '"')
                    .map(Some),
            ),
            _ => return None,
        }
    }
    let width = places.iter().filter(|place| place.is_none()).count();
    if width < 2 || number < 0.0 || number.fract() != 0.0 {
        return None;
    }
    let mut digits = format!("{number:0width$}");
    // The first place takes all the digits for which the format has no place.
    let mut count = digits.len() + 1 - width;
    let shown = places.iter().map(|place| match place {
        Some(literal) => literal.to_string(),
        None => digits.drain(..std::mem::replace(&mut count, 1)).collect(),
    });
    Some(shown.collect())
}
