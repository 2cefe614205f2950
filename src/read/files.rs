//! Reads files and folders, each file by the first reader that recognises it.

use std::io::Read;
use std::path::PathBuf;

use anyhow::Result;

use super::archive::{Tar, Zip};
use super::filter::{left_out_note, skip_partitions};
use super::json_records::JsonRecords;
use super::network::GraphFile;
use super::open::{Compression, Input, Watch, list_files, shown};
use super::parquet::Parquet;
use super::text::TextReader;
use super::{Layout, ReadOptions, Reader, Reading, Role, Sink};
use crate::error::bad_input;
use crate::graph::batch::Batch;
use crate::graph::shared_names::SharedNames;
use crate::uri::is_uri;

/// What none of these accepts is read as lines of text. Detection refuses what is not, and says what it is.
const READERS: [&dyn Reader; 5] = [&Parquet, &Zip, &Tar, &GraphFile, &JsonRecords];

fn reader(input: &Input, role: Role, options: &ReadOptions) -> Option<&'static dyn Reader> {
    READERS
        .into_iter()
        .find(|reader| reader.accepts(input, role, options))
}

/// How a file that Hadoop holds can be read.
#[derive(PartialEq)]
pub enum Access {
    /// By tasks, from any line on.
    Lines,
    /// By tasks, a row group at a time.
    Parquet,
    /// Only from its start to its end.
    Whole,
}

impl Access {
    pub fn of(start: &[u8], role: Role, options: &ReadOptions) -> Self {
        match (
            Compression::of(start),
            Input::new(String::new(), Box::new(start)),
        ) {
            (Some(Compression::Xz), _) => Self::Whole,
            (None, Ok(input)) if Parquet.accepts(&input, role, options) => Self::Parquet,
            (_, Ok(input)) if reader(&input, role, options).is_some() => Self::Whole,
            _ => Self::Lines,
        }
    }
}

/// The reading of all files of one role, with what the earlier ones showed.
pub struct Files<'a> {
    pub role: Role,
    pub options: &'a ReadOptions,
    pub shared: Option<&'a SharedNames>,
    pub sink: Sink<'a>,
    pub progress: &'a (dyn Fn(u64) + Sync),
    pub text: TextReader<'a>,
    /// The layout and description of the last Parquet file.
    pub parquet: Option<(Layout, String)>,
    /// How many archives lie around the file being read.
    pub depth: usize,
    pub has_met_members: bool,
}

impl Files<'_> {
    pub fn read(&mut self, input: Input) -> Result<Option<Reading>> {
        match reader(&input, self.role, self.options) {
            Some(reader) => reader.read(input, self),
            None => self.text.read(input, self.shared, self.sink),
        }
    }
}

/// Reads files, folders or `-` in bounded memory. `progress` gets each further count of stored bytes.
pub fn read(
    paths: &[PathBuf],
    role: Role,
    options: &ReadOptions,
    progress: &(dyn Fn(u64) + Sync),
    sink: Sink,
) -> Result<Reading> {
    read_with(paths, None, role, options, progress, None, sink)
}

/// Shows its argument the name and the bytes of each file that is not on this machine.
pub type Streams<'a> =
    &'a dyn Fn(&mut dyn FnMut(&str, &mut (dyn Read + Send)) -> Result<()>) -> Result<()>;

/// As [`read`]. `streams` stand for those of `paths` that are URIs.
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
    let (mut listed, mut options, mut all) = (
        list_files(&local)?,
        options.for_role(role),
        Reading::default(),
    );
    all.notes.extend(skip_partitions(
        &mut listed,
        |path| shown(path),
        &mut options.conditions,
    )?);
    let (mut any_link, mut any_node) = (false, false);
    let mut files = Files {
        role,
        options: &options,
        shared,
        sink: &mut |batch: Batch| {
            any_link |= !batch.links.is_empty();
            any_node |= !batch.nodes.is_empty();
            sink(batch)
        },
        progress,
        text: TextReader::new(&listed, role, &options),
        parquet: None,
        depth: 0,
        has_met_members: false,
    };
    let mut add = |input: Input| {
        files
            .read(input)
            .map(|reading| reading.into_iter().for_each(|reading| all.add(reading)))
    };
    let watch = Watch::begin(&listed);
    watch.end((listed.iter()).try_for_each(|path| add(Input::open(path, progress)?)))?;
    if let Some(streams) = streams {
        streams(&mut |name, bytes| add(Input::new(name.into(), Box::new(bytes))?))?;
    }
    if options.member.is_some() && !files.has_met_members {
        all.notes
            .push("left unused: --member, since no input is an archive or a workbook".into());
    }
    if all.left_out > 0 && !any_link {
        return Err(all.seen.nothing_left());
    } else if role == Role::Links && !any_link && !any_node {
        let names: Vec<_> = paths.iter().map(|path| shown(path)).collect();
        return Err(bad_input!(
            "{}: empty, with no links or nodes; give a file with lines such as 'from to'",
            names.join(", ")
        ));
    }
    all.notes
        .extend(all.respelled.notes().chain(left_out_note(all.left_out)));
    all.description = all.profile.after(&all.description);
    Ok(all)
}
