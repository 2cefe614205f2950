//! Ends a task that takes more memory than was planned for it, before YARN or the system kills it.
//!
//! The task counts that it gave up and exits with success, since Hadoop would try a failed task three
//! more times. The driver then discards the job's output and plans again.

use std::io;
use std::sync::OnceLock;
use std::time::Duration;
use std::{process, thread};

use anyhow::Result;

use super::wire::activity::WATCHING_THREAD;
use super::wire::counters::Counter;
use super::wire::task::count;
use crate::free_memory::resident_memory;
use crate::testing;

const WATCH_EVERY: Duration = Duration::from_millis(10);

/// The task's memory limit in bytes. There is no limit if the task holds no block, or if no better plan exists.
static LIMIT: OnceLock<u64> = OnceLock::new();

/// Starts a thread that ends the process once its resident memory exceeds `limit` bytes.
pub fn start(limit: u64) -> Result<()> {
    LIMIT.get_or_init(|| limit);
    thread::Builder::new()
        .name(WATCHING_THREAD.into())
        .spawn(move || {
            while let Some(resident) = resident_memory() {
                if resident > limit {
                    give_up();
                }
                thread::sleep(WATCH_EVERY);
            }
        })?;
    Ok(())
}

/// Ends the process if the `bytes` that the task is about to allocate exceed the limit. The watching thread would
/// notice too late, because a task can fill tens of megabytes between two of that thread's checks.
pub fn give_up_unless_fits(bytes: u64) {
    if LIMIT.get().is_some_and(|&limit| bytes > limit) {
        testing::reached("a task gives up before it allocates");
        give_up();
    }
}

fn give_up() -> ! {
    // Streaming fails a task that leaves input unread. The lock also stops any thread that reads the input.
    let mut input = io::stdin().lock();
    let _ = io::copy(&mut input, &mut io::sink());
    // Exiting in the middle of a record would make Streaming fail too.
    let mut output = io::stdout().lock();
    let _ = io::Write::flush(&mut output);
    count(Counter::Outgrown, 1);
    process::exit(0);
}
