//! Block files hold the values that a task stores beside its part, for later tasks and for the driver.
//!
//! A file consists of sections in postcard's encoding, an index with the XXH3 checksum of each section, and a
//! footer. The footer holds the offset of the index, the seeded checksum of the index, and [`MAGIC`].

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64, xxh3_64_with_seed};

use crate::error::Damaged;

/// The digit is the version of the format.
const MAGIC: [u8; 8] = *b"PRBLOCK1";
const FOOTER_BYTES: u64 = 24;

/// The order of the variants is part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Section {
    /// One strip of links.
    Strip(u32),
    Degrees,
    Teleport {
        query: u32,
    },
    /// For each block to which this block sends rank, the range of its ghost nodes.
    Ranges,
    Names,
    /// The nodes, or the ghost nodes, that have out-links.
    Linking,
    /// The names of the ghost nodes that belong to block `to`.
    Targets {
        to: u32,
    },
    /// The nodes to which block `from` sends rank.
    Import {
        from: u32,
    },
    Values {
        query: u32,
    },
    /// How far the values moved in this round, for Anderson acceleration.
    Moved {
        query: u32,
    },
    /// The rank that other blocks sent in the previous round.
    Inflow {
        query: u32,
    },
    Sums,
    /// Max deltas and error bounds.
    Changes,
    /// The summary of a part of the result.
    Summary,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct IndexEntry {
    offset: u64,
    length: u64,
    checksum: u64,
}

pub struct BlockFile {
    file: File,
    index: BTreeMap<Section, IndexEntry>,
    /// The path and the round that an error names.
    path: String,
    round: u32,
}

impl BlockFile {
    /// Opens `local_copy`, which was fetched from `path`, and checks its index.
    pub(super) fn open(local_copy: &Path, path: String, round: u32, seed: u64) -> Result<Self> {
        let file = match File::open(local_copy) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(damage(round, &path, "is missing"));
            }
            file => file.with_context(|| format!("cannot read {path}"))?,
        };
        let index = read_index(&file, seed).with_context(|| format!("cannot read {path}"))?;
        let problem = "is cut off, or was replaced by another file";
        let index = index.ok_or_else(|| damage(round, &path, problem))?;
        Ok(Self {
            file,
            index,
            path,
            round,
        })
    }

    /// The sections that the file has, in ascending order.
    pub fn sections(&self) -> impl Iterator<Item = Section> {
        self.index.keys().copied()
    }

    pub fn get<T: DeserializeOwned>(&self, section: Section) -> Result<T> {
        let altered = || damage(self.round, &self.path, "was altered");
        let entry = self.index.get(&section).ok_or_else(altered)?;
        let bytes = read_at(&self.file, entry.offset, entry.length);
        let bytes = bytes.with_context(|| format!("cannot read {}", self.path))?;
        if xxh3_64(&bytes) != entry.checksum {
            return Err(altered());
        }
        postcard::from_bytes(&bytes).map_err(|_| altered())
    }
}

fn damage(round: u32, path: &str, problem: &str) -> anyhow::Error {
    anyhow::Error::new(Damaged {
        round: Some(round),
        what: format!("{path} {problem}"),
    })
}

fn read_at(file: &File, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length as usize];
    file.read_exact_at(&mut bytes, offset).map(|()| bytes)
}

/// Returns `None` if the file is damaged.
fn read_index(file: &File, seed: u64) -> io::Result<Option<BTreeMap<Section, IndexEntry>>> {
    let Some(end) = file.metadata()?.len().checked_sub(FOOTER_BYTES) else {
        return Ok(None);
    };
    let footer = read_at(file, end, FOOTER_BYTES)?;
    let &[offset, checksum, MAGIC] = footer.as_chunks().0 else {
        return Ok(None);
    };
    let offset = u64::from_le_bytes(offset).min(end);
    let index = read_at(file, offset, end - offset)?;
    if xxh3_64_with_seed(&index, seed).to_le_bytes() != checksum {
        return Ok(None);
    }
    Ok(postcard::from_bytes(&index).ok())
}

pub struct FileWriter {
    out: BufWriter<HashingFile>,
    index: BTreeMap<Section, IndexEntry>,
    seed: u64,
    path: PathBuf,
    round: u32,
}

impl FileWriter {
    pub(super) fn create(path: PathBuf, round: u32, seed: u64) -> Result<Self> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(true);
        let file = options.open(&path);
        let file = HashingFile {
            file: file.with_context(|| format!("cannot write {}", path.display()))?,
            hash: Xxh3::new(),
            bytes: 0,
        };
        Ok(Self {
            out: BufWriter::with_capacity(1 << 16, file),
            index: BTreeMap::new(),
            seed,
            path,
            round,
        })
    }

    pub fn put(&mut self, section: Section, value: &impl Serialize) -> Result<()> {
        let offset = self.out.get_ref().bytes;
        self.out.get_mut().hash.reset();
        let encoded = postcard::to_io(value, &mut self.out).map(drop);
        // Postcard's error does not say why a write failed. The flush then fails too, and its error does.
        let flushed = self.out.flush().map_err(anyhow::Error::new);
        let written = flushed.and_then(|()| Ok(encoded?));
        written.with_context(|| format!("cannot write {}", self.path.display()))?;
        let HashingFile { hash, bytes, .. } = self.out.get_ref();
        let entry = IndexEntry {
            offset,
            length: bytes - offset,
            checksum: hash.digest(),
        };
        self.index.insert(section, entry);
        Ok(())
    }

    /// Writes the index and the footer, and returns the file for reading.
    pub fn finish(self) -> Result<BlockFile> {
        let HashingFile {
            mut file, bytes, ..
        } = self.out.into_parts().0;
        let mut ending = postcard::to_stdvec(&self.index)?;
        let checksum = xxh3_64_with_seed(&ending, self.seed);
        ending.extend([bytes.to_le_bytes(), checksum.to_le_bytes(), MAGIC].as_flattened());
        let path = self.path.display().to_string();
        file.write_all(&ending)
            .with_context(|| format!("cannot write {path}"))?;
        Ok(BlockFile {
            file,
            index: self.index,
            path,
            round: self.round,
        })
    }
}

/// A file that counts and hashes the bytes that are written to it.
struct HashingFile {
    file: File,
    hash: Xxh3,
    bytes: u64,
}

impl Write for HashingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.hash.update(&bytes[..written]);
        self.bytes += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
