//! Decompresses the next files of a list on other threads, while an earlier file is being parsed.
//!
//! A compressed file can only be decoded from its start, and links must arrive in the order of the files. So the
//! text of a later file has to wait somewhere, and it may be far larger than memory. It waits in a spool: the first
//! MB in memory, and the rest in a temporary file without a name. When a file's turn comes, its thread stops. The
//! reader gets the spool and then the decoder itself, so it sees the same bytes as if it had opened the file.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Scope, ScopedJoinHandle};

use anyhow::Result;

use super::compression::{expand, has_small_decoder};
use super::{Input, Stream, is_stdin};
use crate::temporary;
use crate::testing::{Threshold, reached};

/// More threads than this would decompress text faster than one graph builder takes the links.
const MOST_FILES_AHEAD: usize = 7;
const BLOCK_BYTES: usize = 1 << 17;
const SPOOL_MEMORY_BYTES: usize = 1 << 20;
const MOST_SPOOL_BYTES: Threshold = Threshold::new("most_spool_bytes", 1 << 30);
/// A smaller file is not worth starting a thread for.
const LEAST_BYTES_AHEAD: Threshold = Threshold::new("least_bytes_ahead", 1 << 16);

fn files_ahead() -> usize {
    (rayon::current_num_threads() - 1).clamp(1, MOST_FILES_AHEAD)
}

/// Opens files in order.
pub struct OpenedFiles<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    progress: &'env (dyn Fn(u64) + Sync),
    unstarted: std::slice::Iter<'env, PathBuf>,
    /// The next files, each with its thread if it has one.
    waiting: VecDeque<(&'env Path, Option<Spooler<'scope, Input<'env>>>)>,
}

impl<'scope, 'env> OpenedFiles<'scope, 'env> {
    pub fn new(
        scope: &'scope Scope<'scope, 'env>,
        paths: &'env [PathBuf],
        progress: &'env (dyn Fn(u64) + Sync),
    ) -> Self {
        let mut unstarted = paths.iter();
        let first = unstarted.next().map(|path| (path.as_path(), None));
        Self {
            scope,
            progress,
            unstarted,
            waiting: first.into_iter().collect(),
        }
    }

    fn start(&self, path: &'env Path) -> Option<Spooler<'scope, Input<'env>>> {
        // A pipe can be read only once, and opening one may block.
        let metadata = path.metadata().ok().filter(|_| !is_stdin(path))?;
        let is_large = metadata.is_file() && metadata.len() >= LEAST_BYTES_AHEAD.get() as u64;
        if !is_large || rayon::current_num_threads() == 1 {
            return None;
        }
        let progress = self.progress;
        Spooler::start(self.scope, move |is_stopped| {
            let is_worthwhile = has_small_decoder(path);
            let mut input = is_worthwhile.then(|| Input::open(path, progress))?.ok()?;
            input.bytes = spool(input.bytes, is_stopped).ok()?;
            Some(input)
        })
    }
}

impl<'env> Iterator for OpenedFiles<'_, 'env> {
    type Item = (&'env Path, Result<Input<'env>>);

    fn next(&mut self) -> Option<Self::Item> {
        let (path, spooler) = self.waiting.pop_front()?;
        while self.waiting.len() < files_ahead()
            && let Some(later) = self.unstarted.next()
        {
            self.waiting.push_back((later, self.start(later)));
        }
        // After any failure the file is opened again, so that the reader meets the error in its proper place.
        let spooled = spooler.and_then(Spooler::finish);
        let input = spooled.map_or_else(|| Input::open(path, self.progress), Ok);
        Some((path, input))
    }
}

/// Decompresses files on other threads when they arrive one after another in a stream, as the files of a Hadoop task
/// do. Each file is first copied to the local disk, so that the stream can go on to the next file.
pub struct CopiedFiles<'scope, 'env, Tag> {
    scope: &'scope Scope<'scope, 'env>,
    waiting: VecDeque<(Tag, File, Option<Spooler<'scope, Stream<'static>>>)>,
}

impl<'scope, 'env, Tag> CopiedFiles<'scope, 'env, Tag> {
    pub fn new(scope: &'scope Scope<'scope, 'env>) -> Self {
        let waiting = VecDeque::new();
        Self { scope, waiting }
    }

    pub fn push(&mut self, tag: Tag, bytes: &mut dyn Read) -> io::Result<()> {
        let mut copy = temporary::file()?;
        io::copy(
            &mut io::BufReader::with_capacity(BLOCK_BYTES, bytes),
            &mut copy,
        )?;
        let own_copy = copy.try_clone()?;
        let work = |is_stopped: &AtomicBool| spool(text_of(own_copy).ok()?, is_stopped).ok();
        (self.waiting).push_back((tag, copy, Spooler::start(self.scope, work)));
        Ok(())
    }

    /// Whether every thread has a file, so that the first one should be taken now.
    pub fn is_full(&self) -> bool {
        self.waiting.len() > files_ahead()
    }

    /// The text of the earliest file.
    pub fn pop(&mut self) -> Option<(Tag, io::Result<Stream<'static>>)> {
        let (tag, copy, spooler) = self.waiting.pop_front()?;
        let spooled = spooler.and_then(Spooler::finish);
        Some((tag, spooled.map_or_else(|| text_of(copy), Ok)))
    }
}

/// Whether a file of this name and size gains from being one of the [`CopiedFiles`].
pub fn suits_copying(name: &str, bytes: u64) -> bool {
    let has_small_decoder = name.ends_with(".gz") || name.ends_with(".bz2");
    has_small_decoder
        && rayon::current_num_threads() > 1
        && (LEAST_BYTES_AHEAD.get() as u64..spool_room() as u64).contains(&bytes)
}

fn text_of(mut copy: File) -> io::Result<Stream<'static>> {
    copy.rewind()?;
    expand(Box::new(copy))
}

/// A thread that fills the spool of one file, and then returns that file.
struct Spooler<'scope, T> {
    stop: StopSignal,
    thread: ScopedJoinHandle<'scope, Option<T>>,
}

impl<'scope, T: Send + 'scope> Spooler<'scope, T> {
    fn start(
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce(&AtomicBool) -> Option<T> + Send + 'scope,
    ) -> Option<Self> {
        let stop = StopSignal::default();
        let is_stopped = stop.0.clone();
        let thread = thread::Builder::new().spawn_scoped(scope, move || work(&is_stopped));
        thread.ok().map(|thread| Self { stop, thread })
    }

    fn finish(self) -> Option<T> {
        drop(self.stop);
        self.thread.join().ok()?
    }
}

/// Stops a thread when it is dropped, so that an error in an earlier file is reported without delay.
#[derive(Default)]
struct StopSignal(Arc<AtomicBool>);

impl Drop for StopSignal {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// Reads `text` ahead until it ends, the spool is full or the thread is stopped.
fn spool<'a>(mut text: Stream<'a>, is_stopped: &AtomicBool) -> io::Result<Stream<'a>> {
    let mut spool = tempfile::spooled_tempfile_in(SPOOL_MEMORY_BYTES, temporary::folder());
    let (mut room, mut block) = (spool_room(), Vec::with_capacity(BLOCK_BYTES));
    loop {
        let mut source = text.by_ref().take(BLOCK_BYTES as u64);
        let length = source.read_to_end(&mut block)?;
        if length < BLOCK_BYTES || length > room || is_stopped.load(Relaxed) {
            break;
        }
        spool.write_all(&block)?;
        block.clear();
        room -= length;
    }
    reached("decompressed ahead");
    spool.rewind()?;
    Ok(Box::new(spool.chain(Cursor::new(block)).chain(text)))
}

/// The bytes that one spool may take. All spools together leave most of the free disk space to the graph's links.
fn spool_room() -> usize {
    const SHARE_OF_FREE_SPACE: u64 = 8 * (MOST_FILES_AHEAD as u64 + 1);
    let folder = temporary::folder();
    let space = rustix::fs::statvfs(&folder).ok();
    let space = space.filter(|_| !temporary::is_in_memory(&folder));
    let free = space.map_or(0, |space| space.f_bavail.saturating_mul(space.f_frsize));
    let share = (free / SHARE_OF_FREE_SPACE).max(SPOOL_MEMORY_BYTES as u64);
    share.min(MOST_SPOOL_BYTES.get() as u64) as usize
}

#[cfg(test)]
mod tests {
    use flate2::Compression;
    use flate2::write::GzEncoder;

    use super::*;

    #[test]
    fn copied_files_come_back_whole_and_in_order_and_a_cut_one_fails() {
        let text = |file: usize| {
            format!("{file} 7\n")
                .repeat(file * file * 20_000)
                .into_bytes()
        };
        let cut_file = 3;
        thread::scope(|scope| {
            let (mut files, mut taken) = (CopiedFiles::new(scope), Vec::new());
            for file in 0..6 {
                let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
                encoder.write_all(&text(file)).unwrap();
                let packed = encoder.finish().unwrap();
                let length = packed.len() / if file == cut_file { 2 } else { 1 };
                files.push(file, &mut &packed[..length]).unwrap();
                if files.is_full() {
                    taken.extend(files.pop());
                }
            }
            taken.extend(std::iter::from_fn(|| files.pop()));
            assert_eq!(taken.len(), 6);
            for (expected, (file, stream)) in taken.into_iter().enumerate() {
                let mut read = Vec::new();
                let outcome = stream.and_then(|mut stream| stream.read_to_end(&mut read));
                assert_eq!((file, outcome.is_err()), (expected, file == cut_file));
                assert!(file == cut_file || read == text(file));
            }
        });
    }
}
