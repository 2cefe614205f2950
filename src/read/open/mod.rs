//! Turns paths into bytes or text. It lists folders, decompresses files and converts encodings.

mod ahead;
mod compression;
mod encoding;
mod input;
mod lakehouse;
mod seekable;
mod stored;
mod watch;

use std::collections::HashSet;
use std::fs;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::options::{ReadOptions, Role};
use super::{BOM, SAMPLE_BYTES};
use crate::error::bad_input;

pub use ahead::{CopiedFiles, OpenedFiles, suits_copying};
pub use compression::{Compression, expand, recognise};
pub use encoding::is_wide;
pub use input::Input;
pub use lakehouse::LakehouseTables;
pub use seekable::{Seekable, SeekableReader};
pub use stored::Stored;
pub use watch::Watch;

pub type Stream<'a> = Box<dyn Read + Send + 'a>;

/// Replaces each folder among `paths` by its visible files at any depth, in name order. `-` is kept as it is.
pub fn list_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if is_stdin(path) && files.contains(path) {
            return Err(bad_input!(
                "standard input (-) is given twice; it can be read only once"
            ));
        }
        if is_stdin(path) || !fs::metadata(path).map_err(unopened(path))?.is_dir() {
            files.push(path.clone());
        } else {
            let before = files.len();
            list_folder(path, &mut Vec::new(), &mut files)?;
            if files.len() == before {
                return Err(bad_input!(
                    "{} holds no files to read; names that start with . or _ are left out",
                    path.display()
                ));
            }
        }
    }
    refuse_lakehouse_tables(&files)?;
    Ok(files)
}

/// Fails if any folder above one of the `files` is a Delta Lake table or the like.
fn refuse_lakehouse_tables(files: &[PathBuf]) -> Result<()> {
    let (mut tables, mut searched) = (LakehouseTables::default(), HashSet::new());
    let files: Vec<_> = files.iter().filter(|file| !is_stdin(file)).collect();
    for siblings in files.chunk_by(|a, b| a.parent() == b.parent()) {
        let file = Path::new(".").join(siblings[0]);
        let (Some(Ok(folder)), Some(name)) =
            (file.parent().map(fs::canonicalize), file.file_name())
        else {
            continue;
        };
        for above in folder.ancestors() {
            if searched.insert(above.to_owned()) {
                tables.observe_folder(above);
            }
        }
        let path = folder.join(name);
        tables.observe(&path.to_string_lossy());
        tables.refuse_member("", &path.to_string_lossy())?;
    }
    Ok(())
}

/// `above` holds the folders on the way here, so that we notice a symbolic link back to one of them.
fn list_folder(folder: &Path, above: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let real = fs::canonicalize(folder).map_err(unopened(folder))?;
    if above.contains(&real) {
        return Err(bad_input!(
            "{} is a link to a folder that holds it; remove the link",
            folder.display()
        ));
    }
    above.push(real);
    let entries = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
    let mut names: Vec<_> = entries.map_err(unopened(folder))?;
    names.sort();
    for name in names
        .iter()
        .filter(|name| !is_hidden(name.as_encoded_bytes()))
    {
        match folder.join(name) {
            path if path.is_dir() => list_folder(&path, above, files)?,
            path => files.push(path),
        }
    }
    above.pop();
    Ok(())
}

/// Whether Hadoop would ignore this entry of a folder, as it does `_SUCCESS` and checksum files.
pub fn is_hidden(name: &[u8]) -> bool {
    matches!(name, [b'.' | b'_', ..])
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// A path as messages show it.
pub fn shown(path: &Path) -> String {
    if is_stdin(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

fn unopened(path: &Path) -> impl Fn(io::Error) -> anyhow::Error {
    move |error| bad_input!("cannot open {}: {error}; check the path", path.display())
}

pub fn unreadable(file: &str, error: &io::Error) -> anyhow::Error {
    bad_input!("cannot read {file}: {error}")
}

/// Appends to `start` until it has `length` bytes or the stream ends, and returns the rest of the stream.
fn read_ahead<'a>(
    mut stream: Stream<'a>,
    start: &mut Vec<u8>,
    length: usize,
) -> io::Result<Stream<'a>> {
    let missing = (length - start.len()) as u64;
    stream.by_ref().take(missing).read_to_end(start)?;
    // If the stream has ended, it must not be read again: a terminal would wait for a second end of input.
    Ok(if start.len() < length {
        Box::new(io::empty())
    } else {
        stream
    })
}

/// Decoded text whose start has been read ahead.
pub struct Text<'a> {
    pub sample: Vec<u8>,
    /// Whether the sample is the whole text.
    pub whole: bool,
    /// A note for the user if the file's byte-order mark overrides `--encoding`.
    pub note: Option<String>,
    /// The file, if the text is longer than the sample and needs neither decompression nor decoding.
    pub stored: Option<Stored<'a>>,
    is_decoded: bool,
    rest: Stream<'a>,
}

impl<'a> Text<'a> {
    /// `bytes` must already be decompressed.
    pub fn decode(
        file: &str,
        bytes: Stream<'a>,
        role: Role,
        options: &ReadOptions,
    ) -> Result<Self> {
        let sampled = |stream| Self::sampled(stream).map_err(|error| unreadable(file, &error));
        let raw = sampled(bytes)?;
        let note = encoding::overruled(file, &raw.sample, options)?;
        let encoding = encoding::choose(file, &raw, role, options)?;
        let text = match encoding {
            Some(encoding) => sampled(encoding::decoded(raw.from(0), encoding))?,
            None => raw,
        };
        Ok(Self {
            note,
            is_decoded: encoding.is_some(),
            ..text
        })
    }

    pub fn of(mut input: Input<'a>, role: Role, options: &ReadOptions) -> Result<Self> {
        let (file, progress) = (input.take_plain_file(), input.progress);
        let text = Self::decode(&input.name, input.bytes, role, options)?;
        let stored = (file.filter(|_| !text.whole && !text.is_decoded)).map(|file| Stored {
            file,
            progress,
            counted: (text.sample.len() as u64).into(),
        });
        Ok(Self { stored, ..text })
    }

    fn sampled(stream: Stream<'a>) -> io::Result<Self> {
        let mut sample = Vec::with_capacity(SAMPLE_BYTES);
        let rest = read_ahead(stream, &mut sample, SAMPLE_BYTES)?;
        Ok(Self {
            whole: sample.len() < SAMPLE_BYTES,
            sample,
            note: None,
            stored: None,
            is_decoded: false,
            rest,
        })
    }

    /// The whole text without its byte-order mark.
    pub fn unmarked(self) -> Stream<'a> {
        let start = if self.sample.starts_with(BOM) {
            BOM.len()
        } else {
            0
        };
        self.from(start)
    }

    /// The text from `offset` on, which must lie within the sample.
    pub fn from(self, offset: usize) -> Stream<'a> {
        let mut sample = Cursor::new(self.sample);
        sample.set_position(offset as u64);
        Box::new(sample.chain(self.rest))
    }
}
