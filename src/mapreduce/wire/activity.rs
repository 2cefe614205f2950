//! Tells from Linux's accounts whether this process, or a JVM that it has started, is getting any work done.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process;
use std::time::Instant;

/// The name of each thread that only watches the task. Such a thread keeps running while the task hangs.
pub const WATCHING_THREAD: &str = "watcher";

/// Linux counts processor time in hundredths of a second.
const TICKS_PER_SECOND: f64 = 100.0;
/// Even a JVM that waits for a dead server runs its timers. One that copies a file exceeds one of these.
const BUSY_JVM_LOAD: f64 = 0.03;
const BUSY_JVM_BYTES: u64 = 64 << 10;

/// What a thread or a process has used since it started.
#[derive(Clone, Copy, Default, PartialEq)]
struct Usage {
    ticks: u64,
    /// The bytes that it has read and written.
    bytes: u64,
}

/// The fields of a `stat` file that we need.
struct Stat {
    name: String,
    parent: u32,
    ticks: u64,
}

impl Stat {
    fn read(folder: &Path) -> Option<Self> {
        let stat = fs::read_to_string(folder.join("stat")).ok()?;
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(')')?;
        let fields: Vec<&str> = rest.split_whitespace().collect();
        // proc(5) numbers the fields from 1, and the name is the second.
        let field = |number: usize| fields.get(number - 3)?.parse::<u64>().ok();
        Some(Self {
            name: name.into(),
            parent: field(4)? as u32,
            ticks: field(14)? + field(15)?,
        })
    }
}

/// The usage of each thread or process in `folder` that passes `is_wanted`.
fn usages(folder: &str, is_wanted: impl Fn(&Stat) -> bool) -> HashMap<PathBuf, Usage> {
    let usage = |entry: fs::DirEntry| {
        let path = entry.path();
        let ticks = Stat::read(&path).filter(&is_wanted)?.ticks;
        let io = fs::read_to_string(path.join("io")).unwrap_or_default();
        let amounts = io.lines().filter_map(|line| line.split_once("char: "));
        let bytes = amounts
            .filter_map(|(_, bytes)| bytes.parse::<u64>().ok())
            .sum();
        Some((path, Usage { ticks, bytes }))
    };
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(usage).collect()
}

pub struct Activity {
    threads: HashMap<PathBuf, Usage>,
    children: HashMap<PathBuf, Usage>,
    children_seen: Instant,
}

impl Activity {
    pub fn new() -> Self {
        Self {
            threads: HashMap::new(),
            children: HashMap::new(),
            children_seen: Instant::now(),
        }
    }

    /// Whether any work was done since the previous call. It is always false on a system without `/proc`.
    pub fn has_worked(&mut self) -> bool {
        let threads = usages("/proc/self/task", |thread| thread.name != WATCHING_THREAD);
        let has_worked = threads != self.threads;
        self.threads = threads;
        // Finding the children means reading about every process of the machine, so that is done only if need be.
        has_worked || self.has_child_worked()
    }

    fn has_child_worked(&mut self) -> bool {
        let children = usages("/proc", |process| process.parent == process::id());
        let seconds = self.children_seen.elapsed().as_secs_f64();
        let busy_ticks = (BUSY_JVM_LOAD * seconds * TICKS_PER_SECOND).max(1.0) as u64;
        let has_worked = children.iter().any(|(child, now)| {
            let before = self.children.get(child).copied().unwrap_or_default();
            now.ticks > before.ticks + busy_ticks || now.bytes > before.bytes + BUSY_JVM_BYTES
        });
        (self.children, self.children_seen) = (children, Instant::now());
        has_worked
    }
}
