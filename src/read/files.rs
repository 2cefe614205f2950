//! Reads files and folders. Each file goes to the first reader that recognises it.

use std::path::{Path, PathBuf};
use std::thread;

use anyhow::Result;

use super::archive::{Tar, Zip};
use super::json_records::JsonRecords;
use super::network::GraphFile;
use super::open::{Compression, Input, OpenedFiles, Watch, list_files, shown};
#[cfg(feature = "formats")]
use super::parquet::ParquetReader;
use super::partition::skip_partitions;
use super::profile::Profile;
use super::reader::{InputFiles, Reader};
use super::skip::{skip_in, skip_lines};
use super::tables::ensure_same_table;
use super::text::TextReader;
use super::{NamedFileVisitor, ReadOptions, Reading, Role, SAMPLE_BYTES, Sink};
use crate::error::bad_input;
use crate::graph::batch::Batch;
use crate::graph::shared_names::SharedNames;
use crate::uri::is_uri;

/// These formats have no lines, so they are recognised before `--skip` applies.
#[cfg(feature = "formats")]
const BINARY_READERS: [&dyn Reader; 3] = [&ParquetReader, &Zip, &Tar];
#[cfg(not(feature = "formats"))]
const BINARY_READERS: [&dyn Reader; 2] = [&super::missing_formats::ParquetOrZip, &Tar];
/// A file that none of these accepts either is read as lines of text.
const DOCUMENT_READERS: [&dyn Reader; 2] = [&GraphFile, &JsonRecords];

/// The reader for a file, or `None` for lines of text. Returns the input as that reader is to get it.
fn choose_reader<'a>(
    input: Input<'a>,
    role: Role,
    options: &ReadOptions,
) -> Result<(Option<&'static dyn Reader>, Input<'a>)> {
    let accepts = |reader: &&dyn Reader, input: &Input| reader.accepts(input, role, options);
    if let Some(reader) = BINARY_READERS.into_iter().find(|it| accepts(it, &input)) {
        return Ok((Some(reader), input));
    }
    let input = skip_in(input, options)?;
    let reader = DOCUMENT_READERS.into_iter().find(|it| accepts(it, &input));
    Ok((reader, input))
}

/// Opens a file if it is lines of text. Errors are left for the time when the file is read.
fn open_if_text(path: &Path, role: Role, options: &ReadOptions) -> Option<Input<'static>> {
    let input = Input::open(path, &|_| ()).ok()?;
    let (reader, input) = choose_reader(input, role, options).ok()?;
    reader.is_none().then_some(input)
}

/// How a file that Hadoop holds can be shared out among tasks.
#[derive(PartialEq)]
pub enum Splitting {
    ByLines,
    ByRowGroups,
    /// The file must be read from its start to its end, which the client does.
    Impossible,
}

impl Splitting {
    /// `start` is the first [`SAMPLE_BYTES`] of the file, or all of it.
    pub fn of(start: &[u8], role: Role, options: &ReadOptions) -> Self {
        let (compression, input) = (
            Compression::of(start),
            Input::new(String::new(), Box::new(start)),
        );
        let skips_sample = || {
            let rest = skip_lines(Box::new(start), options.skip, 1);
            rest.is_ok_and(|rest| rest.skipped_bytes > SAMPLE_BYTES as u64 / 2)
        };
        match (compression, input) {
            (Some(Compression::Xz), _) => Self::Impossible,
            #[cfg(feature = "formats")]
            (None, Ok(input)) if ParquetReader.accepts(&input, role, options) => Self::ByRowGroups,
            _ if skips_sample() => Self::Impossible,
            (_, input) => match input.and_then(|input| choose_reader(input, role, options)) {
                Ok((Some(_), _)) => Self::Impossible,
                _ => Self::ByLines,
            },
        }
    }
}

fn dispatch(files: &mut InputFiles, input: Input) -> Result<Option<Reading>> {
    match choose_reader(input, files.role, files.options)? {
        (Some(reader), input) => reader.read(input, files),
        (None, input) => files.text.read(input, files.shared, files.sink),
    }
}

/// Adds up the readings of files. The files of one folder must be one table.
struct Readings<'a> {
    /// The files and folders that the user gave.
    paths: &'a [PathBuf],
    all: Reading,
    /// The index in `paths` of the present folder, and the profile of its first file with a header.
    folder: Option<(Option<usize>, Profile)>,
}

impl Readings<'_> {
    fn read(&mut self, files: &mut InputFiles, path: &Path, input: Input) -> Result<()> {
        let Some(reading) = files.read(input)? else {
            return Ok(());
        };
        if reading.profile.end_columns.is_some() && files.options.is_open() {
            let own = self.paths.iter().position(|given| path.starts_with(given));
            match &self.folder {
                Some((folder, first)) if *folder == own => {
                    ensure_same_table(first, &reading.profile)?
                }
                _ => self.folder = Some((own, reading.profile.clone())),
            }
        }
        self.all.add(reading)
    }
}

/// Reads files, folders or `-` in bounded memory. `progress` is told how many bytes each read takes from a file.
pub fn read(
    paths: &[PathBuf],
    role: Role,
    options: &ReadOptions,
    progress: &(dyn Fn(u64) + Sync),
    sink: Sink,
) -> Result<Reading> {
    read_with(paths, None, role, options, progress, None, sink)
}

/// Calls its argument with the name and the bytes of each file that is not on this machine.
pub type Streams<'a> = &'a dyn Fn(NamedFileVisitor) -> Result<()>;

/// As [`read`]. `streams` supplies the files for those `paths` that are URIs.
pub fn read_with(
    paths: &[PathBuf],
    streams: Option<Streams>,
    role: Role,
    options: &ReadOptions,
    progress: &(dyn Fn(u64) + Sync),
    shared: Option<&SharedNames>,
    sink: Sink,
) -> Result<Reading> {
    options.validate()?;
    let local: Vec<PathBuf> = paths.iter().filter(|path| !is_uri(path)).cloned().collect();
    let mut options = options.for_role(role);
    let mut listed: Vec<_> = list_files(&local)?
        .into_iter()
        .map(|path| (path, 0))
        .collect();
    let uris: Vec<&str> = (paths.iter().filter(|path| is_uri(path)))
        .filter_map(|path| path.to_str())
        .collect();
    let uri_reader = options.uri_reader.clone().filter(|_| !uris.is_empty());
    if let Some(reader) = &uri_reader {
        listed.extend(reader.list(&uris)?);
    }
    let all = Reading {
        notes: skip_partitions(
            &mut listed,
            |(path, _)| shown(path),
            &mut options.conditions,
        )?,
        ..Reading::default()
    };
    let remote: Vec<_> = listed.extract_if(.., |(path, _)| is_uri(path)).collect();
    let listed: Vec<PathBuf> = listed.into_iter().map(|(path, _)| path).collect();
    let mut readings = Readings {
        paths,
        all,
        folder: None,
    };
    let (mut any_link, mut any_node) = (false, false);
    let mut files = InputFiles {
        role,
        options: &options,
        shared,
        sink: &mut |batch: Batch| {
            any_link |= !batch.links.is_empty();
            any_node |= !batch.nodes.is_empty();
            sink(batch)
        },
        progress,
        dispatch,
        text: TextReader::new(role, &options).among(&listed, open_if_text),
        parquet: None,
        depth: 0,
        has_met_members: false,
    };
    let watch = Watch::begin(&listed);
    watch.end(thread::scope(|scope| {
        OpenedFiles::new(scope, &listed, progress)
            .try_for_each(|(path, input)| readings.read(&mut files, path, input?))
    }))?;
    let read_stream: NamedFileVisitor = &mut |name, bytes| {
        let input = Input::new(name.into(), Box::new(bytes))?;
        readings.read(&mut files, Path::new(name), input)
    };
    match (streams, uri_reader) {
        (Some(streams), _) => streams(read_stream)?,
        (None, Some(reader)) => reader.read_each(&remote, read_stream)?,
        (None, None) => {}
    }
    let mut all = readings.all;
    if options.member.is_some() && !files.has_met_members {
        let note = "left unused: --member, since no input is an archive or a workbook";
        all.notes.push(note.into());
    }
    if all.counts.filtered_rows > 0 && !any_link {
        return Err(all.seen.nothing_left());
    } else if role == Role::Links && !any_link && !any_node {
        let names: Vec<_> = paths.iter().map(|path| shown(path)).collect();
        let place = if options.skip > 0 {
            " below the skipped lines"
        } else {
            ""
        };
        return Err(bad_input!(
            "{}: empty{place}, with no links or nodes; give a file with lines such as 'from to'",
            names.join(", ")
        ));
    }
    all.notes.extend(all.counts.notes(&options.conditions));
    all.notes.extend(options.renaming.note(&all.profile));
    all.description = all.profile.after(&all.description);
    Ok(all)
}
