//! Reads the splits that Hadoop cuts from files. All splits use the layout that the client detected in the first file.

use std::io::{Cursor, Read};

use anyhow::Result;

use super::detect::{Place, TextSample, check_same_graph, detect, detect_after};
use super::filter::Condition;
use super::layout::{Columns, Layout, Shape};
use super::open::{Compression, Text, is_wide, unreadable};
use super::options::{ReadOptions, Role};
use super::parse::profile_of_text;
use super::pipeline::{self, ONE_TASK_A_FILE, Origin};
use super::separator::NONE;
use super::skip::skip_lines;
use super::tables::{announce, detect_partitioned_text, ensure_same_table, unused_key_note};
use super::{Reading, SAMPLE_BYTES, Sink};
use crate::error::bad_input;
use crate::graph::shared_names::SharedNames;

/// If a split that begins within this many bytes of the file's start meets the header, it probably began in a title.
const LONGEST_TITLE_BYTES: u64 = 4096;

/// The part of a file that a task reads.
#[derive(Clone, Copy, PartialEq)]
pub enum FilePart {
    WholeFile,
    /// The lines of a split that Hadoop cut at this byte.
    Split(u64),
}

impl Layout {
    /// Detects the layout from the decompressed start of a file that Hadoop will read. A sample of less
    /// than [`SAMPLE_BYTES`] is the whole file. `None` if the file holds no data.
    pub fn of_sample(
        file: &str,
        sample: &[u8],
        role: Role,
        options: &ReadOptions,
    ) -> Result<Option<(Self, Reading)>> {
        options.validate()?;
        let options = &options.for_role(role);
        refuse_unsplittable(file, sample, role, options)?;
        let rest = skip_lines(Box::new(sample), options.skip, 1)?;
        let text = Text::decode(file, rest.text, role, options)?;
        let sample = TextSample::new(
            file,
            &text.sample,
            sample.len() < SAMPLE_BYTES && text.whole,
            role,
            options,
        );
        let found = match detect_partitioned_text(&sample)? {
            None => detect(&sample)?,
            partitioned => partitioned,
        };
        let Some((mut layout, mut reading)) = found.map(announce) else {
            return Ok(None);
        };
        layout.preamble_reach += rest.skipped_bytes;
        // Hadoop cuts even a tiny file in two, which may well be inside its preamble.
        layout.whole_files |= sample.whole && layout.preamble_reach > 0;
        reading.notes.extend(unused_key_note(file, &layout));
        reading.description = reading.profile.after(&reading.description);
        Ok(Some((layout, reading)))
    }

    /// Whether one task must read each file: the sample has line breaks inside quotes, or is a
    /// small file with several lines of preamble.
    pub fn needs_whole_files(&self) -> bool {
        self.whole_files
    }

    pub fn is_parquet(&self) -> bool {
        self.is_parquet
    }

    /// The conditions that tasks apply to rows.
    pub fn conditions(&self) -> &[Condition] {
        &self.options.conditions
    }

    pub fn role(&self) -> Role {
        self.role
    }

    /// Whether the links come with start values.
    pub fn has_start_values(&self) -> bool {
        matches!(
            self.shape,
            Shape::State | Shape::Edges(Columns { rank: Some(_), .. })
        )
    }

    /// Reads the lines that Hadoop hands a mapper for a part of `file`.
    pub fn read_split(
        &self,
        file: &str,
        part: FilePart,
        mut lines: impl Read + Send,
        shared: Option<&SharedNames>,
        sink: Sink,
    ) -> Result<Reading> {
        let start = match part {
            FilePart::WholeFile => 0,
            FilePart::Split(start) => start,
        };
        let above_header = || {
            bad_input!(
                "{file}: the split at byte {start} begins above the file's header; {ONE_TASK_A_FILE}"
            )
        };
        // A split gets the lines that begin after its first byte.
        if (1..self.preamble_reach).contains(&start) {
            return Err(above_header());
        }
        let mut opening = Vec::new();
        if start == 0 {
            let read = lines.by_ref().take(16).read_to_end(&mut opening);
            read.map_err(|error| unreadable(file, &error))?;
            refuse_unsplittable(file, &opening, self.role, &self.options)?;
        }
        let skip = if start == 0 { self.options.skip } else { 0 };
        let rest = skip_lines(Box::new(Cursor::new(opening).chain(lines)), skip, 1);
        let rest = rest.map_err(|error| unreadable(file, &error))?;
        if part != FilePart::WholeFile && (1..skip).contains(&rest.skipped_lines) {
            return Err(bad_input!(
                "{file}: the first split ends within the lines that --skip ignores; {ONE_TASK_A_FILE}"
            ));
        }
        let text = Text::decode(file, rest.text, self.role, &self.options)?;
        let (mut body, mut declared) = (Place::default(), None);
        if start == 0 {
            let sample = TextSample::new(file, &text.sample, text.whole, self.role, &self.options);
            (body, declared) = self.find_body(&sample)?;
        }
        if declared.is_some() {
            pipeline::declare_nodes(self, sink)?;
        }
        let origin = Origin {
            file,
            split: Some(start),
            lines_before: skip + body.line,
        };
        let mut tally = pipeline::run(self, origin, text, body.offset, shared, sink)?;
        // This file's title may be longer than the sample's, and then the first split read it as data.
        if (1..LONGEST_TITLE_BYTES).contains(&start) && tally.repeated_headers > 0 {
            return Err(above_header());
        }
        if matches!(self.shape, Shape::Matrix { .. }) {
            tally.counts.missing_matrix_entries =
                declared.unwrap_or(0) as i64 - tally.matrix_entries as i64;
        }
        Ok(tally.into_reading(file, self))
    }

    /// Where the data begins in a file's first split, and how many entries its size line declares.
    fn find_body(&self, sample: &TextSample) -> Result<(Place, Option<u64>)> {
        if let Some(body) = sample.after_header_of(self) {
            return Ok((body, None));
        } else if !self.partition.is_empty() {
            return match (&self.header, sample.lines().next()) {
                (Some(_), Some(_)) => Err(bad_input!(
                    "{} does not have the header of the first input file; on Hadoop all files need the same columns",
                    sample.file
                )),
                _ => Ok((sample.start, None)),
            };
        }
        let is_matrix = matches!(self.shape, Shape::Matrix { .. });
        let profile_from =
            |body: Place| profile_of_text(sample.file, self, &sample.text[body.offset..]);
        let own = detect_after(sample, self);
        if self.options.is_auto() && self.role == Role::Links {
            let profile = match &own {
                Ok(Some(own)) => own.layout.profile.clone(),
                _ => profile_from(sample.start),
            };
            check_same_graph(&profile, &self.profile)?;
            if self.options.is_open() && matches!(own, Ok(Some(_))) {
                ensure_same_table(&self.profile, &profile)?;
            }
        }
        let own = match own {
            Ok(Some(own)) => own,
            Ok(None) => return Ok((sample.start, None)),
            // A few lines may be ambiguous alone.
            Err(_) if !is_matrix && sample.fits(self, sample.start) => {
                return Ok((sample.start, None));
            }
            Err(error) if is_matrix && sample.whole => {
                return Err(bad_input!(
                    "{error}. If the file goes on, {ONE_TASK_A_FILE}"
                ));
            }
            Err(error) => return Err(error),
        };
        // Records that name their fields may have them in any order, and Spark leaves out the nulls.
        let is_keyed = |layout: &Self| {
            layout.nesting.opening.is_none()
                && layout.syntax.separator == NONE
                && layout.nesting.steps.first().is_some_and(|step| step.by_key)
        };
        if is_keyed(self) && is_keyed(&own.layout) && !profile_from(own.body).is_empty()
            || own.agrees_with(self, sample)
        {
            return Ok((own.body, own.entries));
        }
        Err(bad_input!(
            "{} reads as {}, unlike the first input file; on Hadoop all files \
             need the same format, separator and columns. Convert them with pagerank prepare{}",
            sample.file,
            own.description,
            if sample.whole {
                format!(". If a title is the cause, {ONE_TASK_A_FILE}")
            } else {
                String::new()
            }
        ))
    }
}

/// Refuses bytes in which Hadoop cannot find the ends of lines.
fn refuse_unsplittable(file: &str, start: &[u8], role: Role, options: &ReadOptions) -> Result<()> {
    if let Some(compression) = Compression::of(start) {
        return Err(bad_input!(
            "{file} holds {} data that Hadoop did not decompress; Hadoop decides by the file's name, so \
             make the name end in {}, or decompress the file",
            compression.name(),
            compression.suffix()
        ));
    }
    if is_wide(start, role, options) {
        return Err(bad_input!(
            "{file} is UTF-16 text, which Hadoop cannot cut into lines; convert it with \
             iconv -f UTF-16 -t UTF-8, or with pagerank prepare"
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests;
