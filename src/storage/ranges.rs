//! Reads byte ranges of a file on Hadoop.
//!
//! The shell has no command for that, but a Hadoop archive (`har://`) is only an index of byte ranges in
//! other files. We write such an index on this machine, use a mount table (`viewfs://`) to show the index and
//! the file in one folder, and have the shell print the archive's members. Nothing is written to the cluster.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use super::paths::{file_uri, uri_encoded};
use super::shell::{FsShell, Listed};
use crate::error::NO_TEMPORARY_FILE;
use crate::read::Seekable;
use crate::temporary;

/// Each request starts a JVM, so a read that was not prefetched also fetches this many of the following bytes.
const READ_AHEAD_BYTES: u64 = 4 << 20;

/// A file on Hadoop. The ranges that have been fetched are kept in a sparse temporary file, until a call of
/// `prefetch` asks for other ranges.
pub struct RemoteFile {
    shell: FsShell,
    file: Listed,
    copy: File,
    fetched: Mutex<Vec<Range<u64>>>,
}

impl RemoteFile {
    pub fn new(shell: FsShell, file: Listed) -> Result<Self> {
        Ok(Self {
            shell,
            file,
            copy: temporary::file().context(NO_TEMPORARY_FILE)?,
            fetched: Mutex::default(),
        })
    }

    /// `ranges` must be sorted and must not overlap.
    fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<()> {
        // A cluster may have disabled `har` or `viewfs`. Reading from the start is slow, but always works.
        let fetched = self.fetch_as_archive(ranges).or_else(|_| {
            self.shell
                .read_each(std::slice::from_ref(&self.file), &mut |_, bytes| {
                    let mut position = 0;
                    ranges.iter().try_for_each(|range| {
                        io::copy(&mut bytes.take(range.start - position), &mut io::sink())?;
                        position = range.end;
                        self.store(range, bytes)
                    })
                })
        });
        fetched.map_err(|error| io::Error::other(format!("{error:#}")))
    }

    fn fetch_as_archive(&self, ranges: &[Range<u64>]) -> Result<()> {
        let folder = tempfile::tempdir().context(NO_TEMPORARY_FILE)?;
        let member = |(number, range): (usize, &Range<u64>)| {
            format!(
                "/{number} file part {} {}\n",
                range.start,
                range.end - range.start
            )
        };
        let index = "/ dir none 0 0\n".to_owned()
            + &ranges.iter().enumerate().map(member).collect::<String>();
        // The master index has the format's version, and the range of hashes and of bytes in the index.
        let master = format!("1\n0 {} 0 {}\n", i32::MAX, index.len());
        let mut links = vec![("part", uri_encoded(&self.file.path))];
        for (name, text) in [("_index", index), ("_masterindex", master)] {
            let path = std::path::absolute(folder.path().join(name))?;
            fs::write(&path, text).context(NO_TEMPORARY_FILE)?;
            links.push((name, file_uri(&path)));
        }
        let mut shell = self.shell.clone();
        for (name, target) in links {
            shell.arguments.extend([
                "-D".into(),
                format!("fs.viewfs.mounttable.pagerank.link./ranges.har/{name}={target}").into(),
            ]);
        }
        let listed = |(number, range): (usize, &Range<u64>)| Listed {
            path: format!("har://viewfs-pagerank/ranges.har/{number}"),
            bytes: range.end - range.start,
        };
        let members: Vec<Listed> = ranges.iter().enumerate().map(listed).collect();
        shell.read_each(&members, &mut |number, bytes| {
            self.store(&ranges[number], bytes)
        })
    }

    fn store(&self, range: &Range<u64>, bytes: &mut dyn Read) -> Result<()> {
        let (mut copy, length) = (&self.copy, range.end - range.start);
        copy.seek(SeekFrom::Start(range.start))?;
        let stored = io::copy(
            &mut io::BufReader::with_capacity(1 << 18, bytes.take(length)),
            &mut copy,
        )?;
        anyhow::ensure!(
            stored == length,
            "{} is shorter than when it was listed; did it change?",
            self.file.path
        );
        Ok(())
    }

    /// Sorts `ranges`, limits them to the file, and joins those that nearly touch.
    fn joined(&self, ranges: &[Range<u64>]) -> Vec<Range<u64>> {
        // A reader may look a little past the end of what it prefetched.
        const SLACK_BYTES: u64 = 4096;
        let mut ranges: Vec<_> = ranges
            .iter()
            .map(|range| range.start..range.end.saturating_add(SLACK_BYTES).min(self.file.bytes))
            .collect();
        ranges.retain(|range| !range.is_empty());
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, kept| {
            (next.start <= kept.end)
                .then(|| kept.end = kept.end.max(next.end))
                .is_some()
        });
        ranges
    }
}

fn covers(fetched: &[Range<u64>], wanted: &Range<u64>) -> bool {
    wanted.is_empty()
        || fetched
            .iter()
            .any(|range| range.start <= wanted.start && wanted.end <= range.end)
}

impl Seekable for RemoteFile {
    fn size(&self) -> u64 {
        self.file.bytes
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let mut fetched = self.fetched.lock().unwrap_or_else(PoisonError::into_inner);
        let wanted = offset..offset + buffer.len() as u64;
        if !covers(&fetched, &wanted) {
            let ranges = self.joined(std::slice::from_ref(
                &(offset..wanted.end + READ_AHEAD_BYTES),
            ));
            self.fetch(&ranges)?;
            fetched.extend(ranges);
        }
        self.copy.read_exact_at(buffer, offset)
    }

    fn prefetch(&self, ranges: &[Range<u64>]) -> io::Result<()> {
        let (mut fetched, ranges) = (
            self.fetched.lock().unwrap_or_else(PoisonError::into_inner),
            self.joined(ranges),
        );
        if !ranges.iter().all(|range| covers(&fetched, range)) {
            fetched.clear();
            self.copy.set_len(0)?;
            self.fetch(&ranges)?;
            *fetched = ranges;
        }
        Ok(())
    }
}
