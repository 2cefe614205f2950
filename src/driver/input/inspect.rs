//! Learns the format, the layout and the size of files that Hadoop holds, from the start of the first file.

use std::io::Read;
use std::sync::Arc;

use anyhow::Result;

use super::bundles::{is_compressed, text_bytes};
use super::job_input::{FileGroup, JobInput};
use crate::driver::checkpoint::work_folder::WorkFolder;
use crate::driver::hadoop::client::Hadoop;
use crate::driver::hadoop::listing::{InputListing, list_inputs};
use crate::driver::planner::size::Size;
use crate::driver::request::Request;
use crate::error::bad_input;
use crate::number::counted;
use crate::progress::Progress;
use crate::read::{
    FilePart, Layout, ParquetFile, ReadOptions, Reading, Role, SAMPLE_BYTES, Seekable, Splitting,
    expand, recognise, skip_partitions, unreadable,
};
use crate::storage::Listed;
use crate::storage::ranges::RemoteFile;
use crate::write::overlap::Access;

/// The size of the graph in a Parquet file is estimated from this many rows.
const SAMPLE_ROWS: u64 = 1 << 16;

impl JobInput {
    /// Adds the files that `globs` match as a group. If tasks cannot read their format, it returns the files
    /// instead, so that they can be staged.
    pub(super) fn inspect(
        &mut self,
        request: &Request,
        options: &mut ReadOptions,
        hadoop: &Hadoop,
        role: Role,
        globs: &[&str],
        progress: &dyn Progress,
    ) -> Result<Option<Vec<Listed>>> {
        let InputListing { mut files, is_flat } = list_inputs(hadoop, globs)?;
        check_overlap(request, hadoop, role, &files)?;

        let mut own = options.for_role(role);
        let listed = files.len();
        let notes = skip_partitions(&mut files, |file| file.path.clone(), &mut own.conditions)?;
        notes.iter().for_each(|note| progress.note(note));
        for file in files.iter().filter(|file| file.bytes > 0) {
            let (start, was_compressed) = read_start(hadoop, file)?;
            let found = match Splitting::of(&start, role, &own) {
                Splitting::ByLines => of_text(file, &start, &files, role, &own)?,
                Splitting::ByRowGroups if start.len() < SAMPLE_BYTES => {
                    of_parquet(file, Arc::new(start), &files, role, &own)?
                }
                Splitting::ByRowGroups => of_parquet(
                    file,
                    Arc::new(RemoteFile::new(hadoop.shell(), file.clone())?),
                    &files,
                    role,
                    &own,
                )?,
                Splitting::Impossible => {
                    let count = counted(files.len() as u64, "file");
                    progress.note(&format!(
                        "reading {count} through this machine, since tasks read \
                         only lines of text and Parquet"
                    ));
                    if role == Role::Links {
                        options.conditions = own.conditions;
                    }
                    return Ok(Some(files));
                }
            };
            let Some((layout, reading, size)) = found else {
                continue;
            };
            reading.notes.iter().for_each(|note| progress.note(note));
            if role == Role::Links {
                options
                    .renaming
                    .note(&reading.profile)
                    .inspect(|note| progress.note(note));
                self.has_starts |= layout.has_start_values();
                (self.description, self.seen, options.known) =
                    (reading.description, reading.seen, reading.profile);
            }
            if matches!(role, Role::Links | Role::Nodes) {
                self.size = self.size.plus(size);
            }
            let globs = globs.iter().map(|&glob| glob.into()).collect();
            self.groups.push(FileGroup {
                globs,
                is_flat: is_flat && files.len() == listed,
                hides_compression: was_compressed && !is_compressed(file),
                files,
                layout,
            });
            return Ok(None);
        }
        Err(bad_input!(
            "{} holds no data; Hadoop ignores names that start with _ or .",
            globs.join(", ")
        ))
    }
}

/// Once the globs are expanded to `files`, checks again that the run overwrites none of its input.
fn check_overlap(request: &Request, hadoop: &Hadoop, role: Role, files: &[Listed]) -> Result<()> {
    let access = if role == Role::Ranks {
        Access::ReadStart
    } else {
        Access::Read
    };
    let mut uses = request.file_uses.clone();
    for file in files {
        uses.add("the input", file.path.as_ref(), access);
    }
    uses.check()?;
    WorkFolder::check_overlap(Some(hadoop), &request.cluster, &uses)
}

/// The first [`SAMPLE_BYTES`] of a file's content, and whether we had to decompress them.
fn read_start(hadoop: &Hadoop, file: &Listed) -> Result<(Vec<u8>, bool)> {
    let (mut start, mut was_compressed) = (Vec::new(), false);
    let mut read = |stored: &mut (dyn Read + Send)| {
        let (compression, stored) = recognise(Box::new(stored))?;
        was_compressed = compression.is_some();
        (expand(stored)?.take(SAMPLE_BYTES as u64)).read_to_end(&mut start)
    };
    (hadoop.shell()).read_each(std::slice::from_ref(file), &mut |_, stored| {
        (read(stored).map(drop)).map_err(|error| unreadable(&file.path, &error))
    })?;
    Ok((start, was_compressed))
}

/// The layout of the first file, and the estimated size of the graph in all files. It is `None` if the first
/// file has no data.
type Found = Option<(Layout, Reading, Size)>;

fn of_text(
    first: &Listed,
    start: &[u8],
    all: &[Listed],
    role: Role,
    options: &ReadOptions,
) -> Result<Found> {
    let found = Layout::of_sample(&first.path, start, role, options)?;
    let lines = &start[..memchr::memrchr(b'\n', start).map_or(start.len(), |end| end + 1)];
    let factor = all.iter().map(text_bytes).sum::<f64>() / lines.len().max(1) as f64;
    Ok(found.map(|(layout, reading)| {
        let size = Size::extrapolate(factor, |parts, sink| {
            let length = lines.len() / parts;
            let end =
                memchr::memchr(b'\n', &lines[length..]).map_or(lines.len(), |end| length + end + 1);
            layout.read_split(&first.path, FilePart::WholeFile, &lines[..end], None, sink)
        });
        (layout, reading, size)
    }))
}

fn of_parquet(
    first: &Listed,
    bytes: Arc<dyn Seekable>,
    all: &[Listed],
    role: Role,
    options: &ReadOptions,
) -> Result<Found> {
    let file = ParquetFile::open(&first.path, bytes)?;
    let rows = file.rows().min(SAMPLE_ROWS);
    let files = all.iter().map(|file| file.bytes as f64).sum::<f64>() / first.bytes as f64;
    Ok(file.layout(role, options)?.map(|(layout, reading)| {
        let factor = files * file.rows() as f64 / rows as f64;
        let size = Size::extrapolate(factor, |parts, sink| {
            file.read(&layout, 0..u64::MAX, rows / parts as u64, None, sink)
        });
        (
            layout,
            Reading {
                description: reading.profile.after(&reading.description),
                ..reading
            },
            size,
        )
    }))
}
