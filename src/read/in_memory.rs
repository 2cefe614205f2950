//! Tables that a caller of the library holds in memory, such as data frames. Their rows take the same steps as those of
//! a Parquet file.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use super::cell::TableSample;
use super::decoded::{DecodedColumn, Values, sample_of};
use super::detect::{detect_table, may_be_used};
use super::layout::Layout;
use super::parse::{Tally, parse_typed};
use super::pipeline::{ItemCount, in_order};
use super::tables::announce;
use super::{Format, ReadOptions, Reading, Role, Sink};
use crate::error::{bad_input, quoted};
use crate::graph::shared_names::SharedNames;

/// What messages call the table, in the place of a file's name.
const TABLE: &str = "the table";
/// The number of rows that a thread parses at once: as many as stay in the cache.
const PARSED_ROWS: usize = 1 << 14;

/// Some consecutive rows of a table, stored by column, such as one record batch of Apache Arrow.
pub trait Rows: Send + Sync {
    /// The number of rows.
    fn row_count(&self) -> usize;

    /// The values that the column with this `index` has in `rows`. It is called on several threads.
    ///
    /// An error says why the column cannot be read. It matters only if the graph needs that column.
    fn column(&self, index: usize, rows: Range<usize>) -> Result<Column<'_>, String>;
}

/// The values of one column in a range of [`Rows`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Integers, none of which is missing.
    Integers(Vec<i64>),
    /// Integers, any of which may be missing.
    OptionalIntegers(Vec<Option<i64>>),
    /// NaN is a missing value. A whole number names the same node as that integer does.
    Floats(Vec<f64>),
    /// As [`Self::Floats`]. Ids that are too large to be exact in 32 bits are refused.
    ShortFloats(Vec<f32>),
    /// An empty text is a missing value.
    Texts(Vec<Cow<'a, str>>),
}

impl<'a> From<Column<'a>> for DecodedColumn<'a> {
    fn from(column: Column<'a>) -> Self {
        let mut entries = Vec::new();
        let values = match column {
            Column::Integers(integers) => Values::Whole(integers),
            Column::OptionalIntegers(integers) => {
                let mut indices = 0..;
                entries.extend(
                    integers
                        .iter()
                        .map(|integer| integer.and_then(|_| indices.next())),
                );
                Values::Whole(integers.into_iter().flatten().collect())
            }
            Column::Floats(floats) => Values::Float(floats),
            Column::ShortFloats(floats) => Values::Float32(floats),
            Column::Texts(texts) => Values::Strings(texts),
        };
        Self {
            values,
            entries,
            list_ends: None,
        }
    }
}

/// Reads the links of a table whose columns have these `names`.
pub fn read_table<R: Rows>(
    names: Vec<Vec<u8>>,
    parts: impl Iterator<Item = Result<R>> + Send,
    options: &ReadOptions,
    shared: &SharedNames,
    sink: Sink,
) -> Result<Reading> {
    let mut parts = parts.filter(|part| !part.as_ref().is_ok_and(|rows| rows.row_count() == 0));
    let Some(first) = parts.next().transpose()? else {
        return Ok(Reading::default());
    };
    let (layout, mut reading) = detect(names, &first, options)?;
    let used = layout.used_columns();
    let parse = |piece: Result<Piece<R>>| {
        let Piece { part, rows } = piece?;
        let column = |&index: &usize| {
            let name = || quoted(&layout.names[index]);
            let decoded = decode(&*part, index, rows.clone());
            let decoded = decoded.map_err(|why| bad_input!("{TABLE}, column {}: {why}", name()))?;
            Ok((index, decoded))
        };
        let table: Vec<_> = used.iter().map(column).collect::<Result<_>>()?;
        anyhow::Ok(parse_typed(&layout, &table, rows.len(), Some(shared)))
    };
    let (mut tally, mut rows_before, mut has_links) = (Tally::default(), 0, false);
    let pieces = [Ok(first)].into_iter().chain(parts).flat_map(pieces_of);
    in_order(pieces, ItemCount::Many, &parse, |parsed| {
        let parsed = parsed?.map_err(|fault| {
            let row = rows_before + fault.line;
            bad_input!("{TABLE}, row {row} (counted from 0): {}", fault.message)
        })?;
        tally.add(&parsed.tally, rows_before, TABLE, Role::Links)?;
        rows_before += parsed.lines;
        has_links |= !parsed.batch.links.is_empty();
        sink(parsed.batch)
    })?;
    reading.add(tally.into_reading(TABLE, &layout))?;
    if reading.counts.filtered_rows > 0 && !has_links {
        return Err(reading.seen.nothing_left());
    }
    reading
        .notes
        .extend(reading.counts.notes(&options.conditions));
    reading
        .notes
        .extend(options.renaming.note(&reading.profile));
    Ok(reading)
}

/// Chooses the columns from the first rows. If the caller has stated them, nothing is guessed about their values.
fn detect(
    names: Vec<Vec<u8>>,
    first: &impl Rows,
    options: &ReadOptions,
) -> Result<(Layout, Reading)> {
    let describes_text = !options.is_auto()
        || options.separator.is_some()
        || options.header.is_some()
        || options.encoding.is_some()
        || options.member.is_some()
        || options.skip > 0;
    if describes_text {
        return Err(bad_input!(
            "--format, --separator, --header, --encoding, --member and --skip describe a file, and not a table \
             in memory; leave them out"
        ));
    }
    let (mut options, are_stated) = (options.clone(), options.columns.is_some());
    if are_stated {
        options.format = Format::Csv;
        options.nulls.push(String::new());
    }
    let count = first.row_count().min(TableSample::most_rows(names.len()));
    let readable = |index| Some((index, decode(first, index, 0..count).ok()?));
    let columns = may_be_used(&names, &options)
        .into_iter()
        .filter_map(readable);
    let sample = sample_of("a table", names, count, columns.collect());
    let mut found = detect_table(TABLE, &sample, Role::Links, &options)?;
    if are_stated {
        // These notes only list the columns that the caller has not chosen.
        found.notes.clear();
    }
    Ok(announce(found))
}

fn decode(part: &impl Rows, index: usize, rows: Range<usize>) -> Result<DecodedColumn<'_>, String> {
    let decoded = DecodedColumn::from(part.column(index, rows.clone())?);
    match decoded.is_consistent(rows.len()) {
        true => Ok(decoded),
        false => Err("the column does not have one value for each row".into()),
    }
}

/// The rows that one thread parses at once.
struct Piece<R> {
    part: Arc<R>,
    rows: Range<usize>,
}

fn pieces_of<R: Rows>(part: Result<R>) -> Vec<Result<Piece<R>>> {
    let part = match part {
        Ok(part) => Arc::new(part),
        Err(error) => return vec![Err(error)],
    };
    let (count, step) = (part.row_count(), PARSED_ROWS);
    let piece = |start: usize| {
        let (part, rows) = (Arc::clone(&part), start..count.min(start + step));
        Ok(Piece { part, rows })
    };
    (0..count).step_by(step).map(piece).collect()
}
