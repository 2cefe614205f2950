//! Parquet. Detection chooses the columns from the first rows, and then only those columns are decoded.

mod column;
mod file;
mod pages;
mod texts;
mod values;

use std::ops::Range;

use anyhow::Result;
use parquet::file::metadata::RowGroupMetaData;

use super::cell::TableSample;
use super::decoded::sample_of;
use super::detect::{check_same_graph, may_be_used};
use super::layout::{Columns, Layout, Shape};
use super::open::Input;
use super::parse::{Tally, parse_typed};
use super::pipeline::{ItemCount, in_order};
use super::reader::{InputFiles, Reader};
use super::tables::{announce, detect_with_keys, needed_keys};
use super::{Format, ReadOptions, Reading, Role, Sink};
use crate::error::{bad_input, quoted};
use crate::graph::shared_names::SharedNames;
use file::{BATCH_TEXTS, DecodedRows, RowBatches, batch_rows};

pub use file::ParquetFile;

pub struct ParquetReader;

impl Reader for ParquetReader {
    fn accepts(&self, input: &Input, _: Role, _: &ReadOptions) -> bool {
        // A name in a text file may also begin with `PAR1`. `PARE` begins a file whose footer is encrypted.
        let is_binary = || input.start.iter().any(|byte| *byte < b'\t' && *byte != 1);
        matches!(input.start[..], [b'P', b'A', b'R', b'1', 0x15, ..])
            || matches!(input.start[..], [b'P', b'A', b'R', b'1' | b'E', ..]) && is_binary()
    }

    fn read(&self, input: Input, files: &mut InputFiles) -> Result<Option<Reading>> {
        let file = ParquetFile::open(&input.name.clone(), input.into_seekable()?)?;
        let (layout, mut reading) = match files.parquet.take() {
            Some((layout, description)) if file.find_columns(&layout).is_ok() => (
                layout,
                Reading {
                    description,
                    ..Reading::default()
                },
            ),
            earlier => {
                let Some((layout, reading)) = file.layout(files.role, files.options)? else {
                    files.parquet = earlier;
                    return Ok(None);
                };
                if let Some((earlier, _)) = earlier.filter(|_| files.options.is_open()) {
                    check_same_graph(&layout.profile, &earlier.profile)?;
                }
                (layout, reading)
            }
        };
        reading.add(file.read(&layout, 0..u64::MAX, u64::MAX, files.shared, files.sink)?)?;
        (files.progress)(file.bytes.0.size());
        files.parquet = Some((layout, reading.description.clone()));
        Ok(Some(reading))
    }
}

impl ParquetFile {
    /// Decides which columns hold what. `None` if the file has no rows.
    pub fn layout(&self, role: Role, options: &ReadOptions) -> Result<Option<(Layout, Reading)>> {
        let Some(group) = self.groups().next() else {
            return Ok(None);
        };
        let describes_text = options.format != Format::Auto
            || options.separator.is_some()
            || options.header.is_some()
            || options.skip > 0;
        let options = &ReadOptions {
            format: Format::Auto,
            separator: None,
            header: None,
            encoding: None,
            skip: 0,
            ..options.for_role(role)
        };
        let keys = needed_keys(&self.name, &self.columns, options);
        let mut names = self.columns.clone();
        names.extend(keys.iter().map(|key| key.name.as_bytes().to_vec()));
        let mut wanted = may_be_used(&names, options);
        wanted.retain(|&column| column < self.columns.len());
        let sample = self.sample(group, &wanted)?;
        let text_columns = sample.text_columns();
        let mut found = detect_with_keys(&self.name, sample, keys, role, options)?;
        if let Shape::Edges(Columns { from, to, .. }) = found.layout.shape {
            found.layout.profile.declares_text =
                text_columns.contains(&from) || text_columns.contains(&to);
        }
        found.layout.is_parquet = true;
        found.notes.extend(describes_text.then(|| {
            "left unused: --format, --separator, --header and --skip, which do not apply to Parquet".into()
        }));
        Ok(Some(announce(found)))
    }

    /// The first rows, with nulls in all but the `wanted` columns.
    fn sample(&self, group: &RowGroupMetaData, wanted: &[usize]) -> Result<TableSample> {
        let count = TableSample::most_rows(self.columns.len())
            .min(group.num_rows() as usize)
            .min(4 * batch_rows(group, wanted));
        let columns = self.first_rows(group, wanted, count)?;
        Ok(sample_of("Parquet", self.columns.clone(), count, columns))
    }

    /// For each column that `layout` uses, its index in the layout and its index in this file.
    fn find_columns(&self, layout: &Layout) -> Result<Vec<(usize, usize)>> {
        let mut found = Vec::new();
        for column in layout.used_columns() {
            let name = layout.names.get(column).map_or(&[][..], Vec::as_slice);
            // Two columns may have the same name, so the same position is tried first.
            let same_place =
                Some(column).filter(|&own| self.columns.get(own).is_some_and(|own| own == name));
            match same_place.or_else(|| self.columns.iter().position(|own| own == name)) {
                Some(own) => found.push((column, own)),
                None if layout.is_optional_column(column) => {}
                None => {
                    return Err(bad_input!(
                        "{} has no column {}, unlike the first Parquet file; move it away",
                        self.name,
                        quoted(name)
                    ));
                }
            }
        }
        Ok(found)
    }

    /// Reads the row groups that begin within the bytes `split`, but only the file's first `most_rows` rows.
    pub fn read(
        &self,
        layout: &Layout,
        split: Range<u64>,
        most_rows: u64,
        shared: Option<&SharedNames>,
        sink: Sink,
    ) -> Result<Reading> {
        let (file, layout) = (&self.name, &*layout.for_file(&self.name)?);
        let (used, own): (Vec<usize>, Vec<usize>) = self.find_columns(layout)?.into_iter().unzip();
        let (mut rows_before, mut groups) = (0_u64, Vec::new());
        for group in self.groups() {
            let start = group
                .columns()
                .first()
                .map_or(0, |chunk| chunk.data_page_offset() as u64);
            if split.contains(&start.min(self.bytes.0.size() - 1)) && rows_before < most_rows {
                groups.push((rows_before, group));
            }
            rows_before = rows_before.saturating_add(group.num_rows() as u64);
        }
        let parse = |decoded: Result<DecodedRows>| {
            let DecodedRows {
                rows_before,
                rows,
                columns,
            } = decoded?;
            let table: Vec<_> = used.iter().copied().zip(columns).collect();
            match parse_typed(layout, &table, rows, shared) {
                Ok(parsed) => Ok((rows_before, parsed)),
                Err(fault) => Err(bad_input!(
                    "{file}, row {}: {}",
                    rows_before + fault.line + 1,
                    fault.message
                )),
            }
        };
        let mut tally = Tally::default();
        let item_count = match self.rows().min(most_rows) {
            ..=BATCH_TEXTS => ItemCount::One,
            _ => ItemCount::Many,
        };
        let batches = RowBatches::new(self, &own, &groups, most_rows);
        in_order(batches, item_count, &parse, |parsed| {
            let (rows_before, parsed) = parsed?;
            tally.add(&parsed.tally, rows_before, file, layout.role)?;
            sink(parsed.batch)
        })?;
        Ok(tally.into_reading(file, layout))
    }
}
