//! Ends a task that takes more memory than was planned for it, before YARN or the system kills it.
//!
//! The task counts that it gave up and exits with success, since Hadoop would try a failed task three
//! more times. The driver then discards the job's output and plans again.

use std::io;
use std::time::Duration;
use std::{process, thread};

use anyhow::Result;

use super::wire::activity::WATCHING_THREAD;
use super::wire::counters::Counter;
use super::wire::task::count;
use crate::free_memory::resident_memory;

const WATCH_EVERY: Duration = Duration::from_millis(10);

/// Starts a thread that ends the process once its resident memory exceeds `limit` bytes.
pub fn start(limit: u64) -> Result<()> {
    thread::Builder::new()
        .name(WATCHING_THREAD.into())
        .spawn(move || {
            while let Some(resident) = resident_memory() {
                if resident > limit {
                    // Streaming fails a task that leaves input unread. The lock also stops the main thread.
                    let mut input = io::stdin().lock();
                    let _ = io::copy(&mut input, &mut io::sink());
                    // Exiting in the middle of a record would make Streaming fail too.
                    let mut output = io::stdout().lock();
                    let _ = io::Write::flush(&mut output);
                    count(Counter::Outgrown, 1);
                    process::exit(0);
                }
                thread::sleep(WATCH_EVERY);
            }
        })?;
    Ok(())
}
