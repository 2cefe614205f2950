//! Parquet. Detection chooses the columns from the first rows, and only those are then decoded.

mod column;
mod pages;
mod values;

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use parquet::basic::Type;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;

use super::cells::{Cells, Values};
use super::detect::{Sample, detect, may_be_used};
use super::files::Files;
use super::guard::guarded;
use super::layout::{Layout, Shape};
use super::open::{Input, Seekable};
use super::parse::{Tally, parse_typed};
use super::pipeline::in_order;
use super::syntax::Quotes;
use super::{Format, ReadOptions, Reader, Reading, Role, Sink};
use crate::error::{bad_input, quoted};
use crate::graph::shared_names::SharedNames;
use column::Column;
use pages::Bytes;

const SAMPLE_ROWS: usize = 2000;
/// How much of a cell, and of a list, detection gets to see.
const SAMPLE_CELL_BYTES: usize = 1000;
const SAMPLE_LIST_ITEMS: usize = 20;
/// The values that are parsed at once: as many as stay in the cache.
const BATCH_TEXTS: u64 = 1 << 14;
const BATCH_NUMBERS: u64 = 1 << 16;
/// How much of a slow file is asked for at once: of a column for a sample, and of all for a whole read.
const SAMPLE_FETCH_BYTES: u64 = 2 << 20;
const FETCH_BYTES: u64 = 512 << 20;
const FOOTER_BYTES: u64 = 64 << 20;

pub struct Parquet;

impl Reader for Parquet {
    fn accepts(&self, input: &Input, _: Role, _: &ReadOptions) -> bool {
        // A name may begin so too. `PARE` begins a file whose footer is encrypted.
        let is_binary = || input.start.iter().any(|byte| *byte < b'\t' && *byte != 1);
        matches!(input.start[..], [b'P', b'A', b'R', b'1', 0x15, ..])
            || matches!(input.start[..], [b'P', b'A', b'R', b'1' | b'E', ..]) && is_binary()
    }

    fn read(&self, input: Input, files: &mut Files) -> Result<Option<Reading>> {
        let file = ParquetFile::open(&input.name.clone(), input.into_seekable()?)?;
        let mut reading = Reading::default();
        if files
            .parquet
            .as_ref()
            .is_none_or(|(layout, _)| file.find_columns(layout).is_err())
        {
            let Some((layout, first)) = file.layout(files.role, files.options)? else {
                return Ok(None);
            };
            (files.parquet, reading) = (Some((layout, first.description.clone())), first);
        }
        let Some((layout, description)) = &files.parquet else {
            return Ok(None);
        };
        reading.add(file.read(layout, 0..u64::MAX, u64::MAX, files.shared, files.sink)?);
        (files.progress)(file.bytes.0.size());
        Ok(Some(Reading {
            description: description.clone(),
            ..reading
        }))
    }
}

pub struct ParquetFile {
    name: String,
    bytes: Arc<Bytes>,
    metadata: ParquetMetaData,
    /// The name of each column that holds values. A struct's fields are columns such as `edge.src`.
    schema: Vec<String>,
}

impl ParquetFile {
    pub fn open(name: &str, file: Arc<dyn Seekable>) -> Result<Self> {
        let (size, mut tail) = (file.size(), [0; 8]);
        let failed = |error| anyhow::Error::new(error).context(format!("cannot read {name}"));
        file.prefetch(std::slice::from_ref(&(size.saturating_sub(1 << 20)..size)))
            .map_err(failed)?;
        if size >= 12 {
            file.read_at(&mut tail, size - 8).map_err(failed)?;
        }
        match tail {
            [.., b'P', b'A', b'R', b'E'] => {
                return Err(bad_input!(
                    "{name} is an encrypted Parquet file; decrypt it with the tool that wrote it"
                ));
            }
            [a, b, c, d, b'P', b'A', b'R', b'1']
                if u64::from(u32::from_le_bytes([a, b, c, d])) <= FOOTER_BYTES.min(size) => {}
            [.., b'P', b'A', b'R', b'1'] => {
                return Err(bad_input!(
                    "{name} has a Parquet footer that is damaged, or above the limit of {} MB; write it again",
                    FOOTER_BYTES >> 20
                ));
            }
            _ => {
                return Err(bad_input!(
                    "{name} has no Parquet footer, so it is cut off or of another format; fetch it again, or move it away"
                ));
            }
        }
        let bytes = Arc::new(Bytes(file));
        let metadata = decode(name, || {
            ParquetMetaDataReader::new().parse_and_finish(&*bytes)
        })?;
        let schema = metadata
            .file_metadata()
            .schema_descr()
            .columns()
            .iter()
            .map(|column| column_name(column))
            .collect();
        Ok(Self {
            name: name.into(),
            bytes,
            metadata,
            schema,
        })
    }

    pub fn rows(&self) -> u64 {
        self.groups()
            .map(|group| group.num_rows() as u64)
            .fold(0, u64::saturating_add)
    }

    fn groups(&self) -> impl Iterator<Item = &RowGroupMetaData> {
        self.metadata
            .row_groups()
            .iter()
            .filter(|group| group.num_rows() > 0)
    }

    /// Decides which columns hold what. `None` if the file has no rows.
    pub fn layout(&self, role: Role, options: &ReadOptions) -> Result<Option<(Layout, Reading)>> {
        let Some(group) = self.groups().next() else {
            return Ok(None);
        };
        let stated = options.format != Format::Auto
            || options.separator.is_some()
            || options.header.is_some();
        let options = &ReadOptions {
            format: Format::Auto,
            separator: None,
            header: None,
            encoding: None,
            ..options.for_role(role)
        };
        let text = self.sample(group, &may_be_used(&self.schema, options))?;
        let Some(mut found) = detect(&Sample::of_typed(&self.name, &text, role, options))? else {
            return Ok(None);
        };
        found.layout.schema.clone_from(&self.schema);
        found.notes.extend(stated.then(|| {
            "left unused: --format, --separator and --header, which do not apply to Parquet".into()
        }));
        let (profile, seen) = (found.layout.profile.clone(), found.layout.seen.clone());
        Ok(Some((
            found.layout,
            Reading {
                description: found.description,
                notes: found.notes,
                profile,
                seen,
                ..Reading::default()
            },
        )))
    }

    /// The header and first rows as CSV, with values in `columns` only.
    fn sample(&self, group: &RowGroupMetaData, columns: &[usize]) -> Result<Vec<u8>> {
        self.prefetch(&[group], columns, SAMPLE_FETCH_BYTES)?;
        let rows = SAMPLE_ROWS
            .min(group.num_rows() as usize)
            .min(batch_rows(group, columns) * 4);
        // A fault in a column matters only if that is chosen, and is found again then.
        let read = |column| {
            decode(&self.name, || {
                Column::open(&self.bytes, group, column)?.read(rows)
            })
            .ok()
        };
        let table: Vec<_> = (0..self.schema.len())
            .map(|column| columns.contains(&column).then(|| read(column)).flatten())
            .collect();
        let mut text = Vec::new();
        for row in [None].into_iter().chain((0..rows).map(Some)) {
            for (column, cells) in table.iter().enumerate() {
                text.extend((column > 0).then_some(b','));
                match (row, cells) {
                    (None, _) => Quotes::CSV.push(&mut text, self.schema[column].as_bytes()),
                    (Some(row), Some(cells)) => push_cell(&mut text, cells, row, column),
                    (Some(_), None) => {}
                }
            }
            text.push(b'\n');
        }
        Ok(text)
    }

    /// For each column that `layout` uses, its number there and in this file.
    fn find_columns(&self, layout: &Layout) -> Result<Vec<(usize, usize)>> {
        let mut used: Vec<usize> = match &layout.shape {
            Shape::Edges(columns) => {
                let weight = columns.weight.filter(|_| layout.options.weighted);
                let direction = columns
                    .direction
                    .filter(|&column| self.schema.contains(&layout.schema[column]));
                [
                    Some(columns.from),
                    Some(columns.to),
                    weight,
                    direction,
                    columns.rank,
                ]
                .into_iter()
                .flatten()
                .collect()
            }
            Shape::Side(side) => [side.label, Some(side.node), side.value]
                .into_iter()
                .flatten()
                .collect(),
            _ => Vec::new(),
        };
        used.extend(layout.tests.iter().map(|(column, _)| column));
        used.sort_unstable();
        used.dedup();
        let find = |column: usize| {
            let name = layout.schema.get(column).map_or("", String::as_str);
            let own = (self.schema == layout.schema)
                .then_some(column)
                .or_else(|| self.schema.iter().position(|own| own == name));
            let missing = || {
                bad_input!(
                    "{} has no column {}, unlike the first Parquet file; move it away",
                    self.name,
                    quoted(name.as_bytes())
                )
            };
            Ok((
                column,
                own.filter(|&own| own < self.schema.len())
                    .ok_or_else(missing)?,
            ))
        };
        used.into_iter().map(find).collect()
    }

    fn prefetch(&self, groups: &[&RowGroupMetaData], columns: &[usize], most: u64) -> Result<()> {
        let chunks = groups.iter().flat_map(|group| {
            columns
                .iter()
                .map(|&column| group.column(column).byte_range())
        });
        let ranges: Vec<_> = decode(&self.name, || {
            Ok(chunks
                .map(|(start, length)| start..start + length.min(most))
                .collect())
        })?;
        self.bytes.0.prefetch(&ranges).map_err(|error| {
            anyhow::Error::new(error).context(format!("cannot read {}", self.name))
        })
    }

    /// Reads the row groups that begin within `split`, up to `most_rows` rows in all.
    pub fn read(
        &self,
        layout: &Layout,
        split: Range<u64>,
        most_rows: u64,
        shared: Option<&SharedNames>,
        sink: Sink,
    ) -> Result<Reading> {
        let (used, own): (Vec<usize>, Vec<usize>) = self.find_columns(layout)?.into_iter().unzip();
        let (mut first_row, mut groups) = (0_u64, Vec::new());
        for group in self.groups() {
            let start = group
                .columns()
                .first()
                .map_or(0, |chunk| chunk.data_page_offset() as u64);
            if split.contains(&start.min(self.bytes.0.size() - 1)) && first_row < most_rows {
                groups.push((first_row, group));
            }
            first_row = first_row.saturating_add(group.num_rows() as u64);
        }
        let mut batches = Batches {
            file: self,
            groups: &groups,
            fetched: 0,
            columns: &own,
            open: Vec::new(),
            row: 0,
            rows_left: 0,
            batch_rows: 0,
            most_rows,
        };
        let work = |batch: Result<(u64, usize, Vec<Cells>)>| {
            let (first_row, rows, cells) = batch?;
            let mut table: Vec<_> = layout.schema.iter().map(|_| None).collect();
            used.iter()
                .zip(cells)
                .for_each(|(&column, cells)| table[column] = Some(cells));
            parse_typed(layout, &table, rows, shared).map_err(|fault| {
                bad_input!(
                    "{}, row {}: {}",
                    self.name,
                    first_row + fault.line + 1,
                    fault.message
                )
            })
        };
        let mut tally = Tally::default();
        let is_small = self.rows().min(most_rows) <= BATCH_TEXTS;
        in_order(
            std::iter::from_fn(|| batches.next()),
            is_small,
            &work,
            |parsed| {
                let parsed = parsed?;
                tally.add(&parsed.tally, 0);
                sink(parsed.batch)
            },
        )?;
        Ok(Reading {
            notes: tally.notes(&self.name, layout),
            respelled: tally.respelled,
            left_out: tally.left_out,
            ..Reading::default()
        })
    }
}

/// Runs of rows from one row group after another.
struct Batches<'a> {
    file: &'a ParquetFile,
    /// Those not yet opened, each with the number of rows before it, and how many of them are prefetched.
    groups: &'a [(u64, &'a RowGroupMetaData)],
    fetched: usize,
    columns: &'a [usize],
    open: Vec<Column>,
    row: u64,
    rows_left: u64,
    batch_rows: usize,
    most_rows: u64,
}

impl Batches<'_> {
    /// The number of rows before the batch, its rows, and the cells of each column.
    fn next(&mut self) -> Option<Result<(u64, usize, Vec<Cells>)>> {
        let batch = (self.rows_left > 0 || !self.groups.is_empty()).then(|| self.read())?;
        if batch.is_err() {
            (self.rows_left, self.groups) = (0, &[]);
        }
        Some(batch)
    }

    fn read(&mut self) -> Result<(u64, usize, Vec<Cells>)> {
        if self.rows_left == 0 {
            self.open_group()?;
        }
        let (first, rows) = (self.row, self.rows_left.min(self.batch_rows as u64));
        // Row groups are not decoded side by side, since a later one would have to wait whole in memory.
        let read = |column: &mut Column| decode(&self.file.name, || column.read(rows as usize));
        let cells: Vec<_> = self.open.par_iter_mut().map(read).collect();
        let cells = cells.into_iter().collect::<Result<_>>()?;
        (self.row, self.rows_left) = (first + rows, self.rows_left - rows);
        Ok((first, rows as usize, cells))
    }

    fn open_group(&mut self) -> Result<()> {
        let (file, (row, group)) = (self.file, self.groups[0]);
        if self.fetched == 0 {
            let mut bytes = 0_u64;
            let groups = self
                .groups
                .iter()
                .map(|(_, group)| *group)
                .take_while(|group| {
                    let own = self
                        .columns
                        .iter()
                        .map(|&column| group.column(column).compressed_size() as u64);
                    let all = own.fold(bytes, u64::saturating_add);
                    std::mem::replace(&mut bytes, all) < FETCH_BYTES
                });
            let groups: Vec<_> = groups.collect();
            file.prefetch(
                &groups,
                self.columns,
                if self.most_rows == u64::MAX {
                    u64::MAX
                } else {
                    SAMPLE_FETCH_BYTES
                },
            )?;
            self.fetched = groups.len();
        }
        (self.groups, self.fetched) = (&self.groups[1..], self.fetched - 1);
        self.open = decode(&file.name, || {
            self.columns
                .iter()
                .map(|&column| Column::open(&file.bytes, group, column))
                .collect()
        })?;
        (self.row, self.rows_left) = (row, (group.num_rows() as u64).min(self.most_rows - row));
        self.batch_rows = batch_rows(group, self.columns);
        Ok(())
    }
}

/// Fewer where rows hold lists.
fn batch_rows(group: &RowGroupMetaData, columns: &[usize]) -> usize {
    let values = columns
        .iter()
        .map(|&column| group.column(column).num_values() as u64)
        .max()
        .unwrap_or(0);
    let is_text = |&column: &usize| group.column(column).column_type() == Type::BYTE_ARRAY;
    let most = if columns.iter().any(is_text) {
        BATCH_TEXTS
    } else {
        BATCH_NUMBERS
    };
    (most / (values / group.num_rows() as u64).max(1)).max(1) as usize
}

/// Calls the `parquet` crate, and says what its failure means.
fn decode<T>(file: &str, call: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let fault = match guarded(call) {
        Some(Ok(value)) => return Ok(value),
        Some(Err(ParquetError::External(error))) if error.is::<pages::Unreadable>() => {
            return Err(anyhow::anyhow!("cannot read {file}: {error}"));
        }
        Some(Err(error)) => error.to_string(),
        None => "its values contradict each other".into(),
    };
    Err(bad_input!(
        "cannot decode {file} ({fault}); if it is damaged or encrypted, fetch or write it again"
    ))
}

/// The path to a column, without the levels that only make up a list or a map.
fn column_name(column: &ColumnDescriptor) -> String {
    const LIST_LEVELS: [&str; 8] = [
        "list",
        "element",
        "item",
        "array",
        "bag",
        "array_element",
        "key_value",
        "key",
    ];
    let is_name = |(depth, part): &(usize, &String)| {
        *depth == 0 || column.max_rep_level() == 0 || !LIST_LEVELS.contains(&part.as_str())
    };
    let parts: Vec<&str> = column
        .path()
        .parts()
        .iter()
        .enumerate()
        .filter(is_name)
        .map(|(_, part)| part.as_str())
        .collect();
    parts.join(".")
}

/// A list is written as Python prints it, which detection knows.
fn push_cell(text: &mut Vec<u8>, cells: &Cells, row: usize, column: usize) {
    let is_text = matches!(cells.values, Values::Text(_));
    let push = |text: &mut Vec<u8>, quotes: Quotes, entry| match cells.field(entry) {
        field if is_text && !field.is_empty() => {
            let start = String::from_utf8_lossy(&field[..field.len().min(SAMPLE_CELL_BYTES)]);
            quotes.push(text, start.replace('\0', " ").as_bytes());
        }
        field => text.extend_from_slice(&field),
    };
    if cells.ends.is_none() {
        return push(text, Quotes::CSV, row);
    }
    // Detection takes neighbours that look alike for a pair of names, so brackets alternate.
    let [open, close] = [*b"[]", *b"{}"][column % 2];
    let mut list = vec![open];
    for entry in cells
        .entries(row)
        .filter(|&entry| cells.place(entry).is_some())
        .take(SAMPLE_LIST_ITEMS)
    {
        list.extend((list.len() > 1).then_some(b','));
        push(
            &mut list,
            Quotes {
                mark: b'\'',
                escape: b'\\',
            },
            entry,
        );
    }
    list.push(close);
    Quotes::CSV.push(text, &list);
}
