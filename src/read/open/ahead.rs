//! Decompresses the next files of a list on other threads, while an earlier file is being parsed.
//!
//! A compressed file can only be decoded from its start, and links must arrive in the order of the files. So the
//! text of a later file has to wait somewhere, and it may be far larger than memory. It waits in a spool: the first
//! MB in memory, and the rest in a temporary file without a name. When a file's turn comes, its thread stops. The
//! reader gets the spool and then the decoder itself, so it sees the same bytes as if it had opened the file.

use std::collections::VecDeque;
use std::env;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Scope, ScopedJoinHandle};

use anyhow::Result;

use super::compression::has_small_decoder;
use super::{Input, is_stdin};
use crate::testing::{Threshold, reached};

/// More threads than this would decompress text faster than one graph builder takes the links.
const MOST_FILES_AHEAD: usize = 7;
const BLOCK_BYTES: usize = 1 << 17;
const SPOOL_MEMORY_BYTES: usize = 1 << 20;
const MOST_SPOOL_BYTES: Threshold = Threshold::new("most_spool_bytes", 1 << 30);
/// A smaller file is not worth starting a thread for.
const LEAST_BYTES_AHEAD: Threshold = Threshold::new("least_bytes_ahead", 1 << 16);

/// Opens files in order.
pub struct OpenedFiles<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    progress: &'env (dyn Fn(u64) + Sync),
    unstarted: std::slice::Iter<'env, PathBuf>,
    /// The next files, each with its thread if it has one.
    waiting: VecDeque<(&'env Path, Option<Spooler<'scope, 'env>>)>,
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

    fn start(&self, path: &'env Path) -> Option<Spooler<'scope, 'env>> {
        // A pipe can be read only once, and opening one may block.
        let metadata = path.metadata().ok().filter(|_| !is_stdin(path))?;
        let is_large = metadata.is_file() && metadata.len() >= LEAST_BYTES_AHEAD.get() as u64;
        if !is_large || rayon::current_num_threads() == 1 {
            return None;
        }
        let (stop, progress) = (StopSignal::default(), self.progress);
        let is_stopped = stop.0.clone();
        let work = move || {
            let is_worthwhile = has_small_decoder(path);
            let input = is_worthwhile.then(|| Input::open(path, progress))?;
            spool(input.ok()?, &is_stopped).ok()
        };
        let thread = thread::Builder::new().spawn_scoped(self.scope, work).ok()?;
        Some(Spooler { stop, thread })
    }
}

impl<'env> Iterator for OpenedFiles<'_, 'env> {
    type Item = (&'env Path, Result<Input<'env>>);

    fn next(&mut self) -> Option<Self::Item> {
        let (path, spooler) = self.waiting.pop_front()?;
        let files_ahead = (rayon::current_num_threads() - 1).clamp(1, MOST_FILES_AHEAD);
        while self.waiting.len() < files_ahead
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

/// A thread that fills the spool of one file.
struct Spooler<'scope, 'env> {
    stop: StopSignal,
    thread: ScopedJoinHandle<'scope, Option<Input<'env>>>,
}

impl<'env> Spooler<'_, 'env> {
    fn finish(self) -> Option<Input<'env>> {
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

/// Reads `input` ahead until it ends, the spool is full or the thread is stopped.
fn spool<'a>(mut input: Input<'a>, is_stopped: &AtomicBool) -> io::Result<Input<'a>> {
    let mut spool = tempfile::spooled_tempfile(SPOOL_MEMORY_BYTES);
    let (mut room, mut block) = (spool_room(), Vec::with_capacity(BLOCK_BYTES));
    loop {
        let mut source = input.bytes.by_ref().take(BLOCK_BYTES as u64);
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
    input.bytes = Box::new(spool.chain(Cursor::new(block)).chain(input.bytes));
    Ok(input)
}

/// The bytes that one spool may take. All spools together leave most of the free disk space to the graph's links.
fn spool_room() -> usize {
    const SHARE_OF_FREE_SPACE: u64 = 8 * (MOST_FILES_AHEAD as u64 + 1);
    let folder = env::temp_dir();
    let space = rustix::fs::statvfs(&folder).ok();
    let space = space.filter(|_| !is_held_in_memory(&folder));
    let free = space.map_or(0, |space| space.f_bavail.saturating_mul(space.f_frsize));
    let share = (free / SHARE_OF_FREE_SPACE).max(SPOOL_MEMORY_BYTES as u64);
    share.min(MOST_SPOOL_BYTES.get() as u64) as usize
}

/// Whether `folder` is on tmpfs, whose files count against a limit on memory.
fn is_held_in_memory(folder: &Path) -> bool {
    const TMPFS_MAGIC: i128 = 0x0102_1994;
    rustix::fs::statfs(folder).is_ok_and(|system| i128::from(system.f_type) == TMPFS_MAGIC)
}
