//! Keeps Hadoop informed about a task: that it is working, what it is doing, and how far it has come.
//!
//! Hadoop kills a task that neither reads, writes nor reports a status within `mapreduce.task.timeout`. A thread
//! therefore reports the status whenever the task has done some work since the last report, whatever code it is
//! running. A task that is blocked reports nothing, and times out as it should.
//!
//! Streaming has no message for the percentage. Hadoop shows the part of the task's input that it has delivered,
//! which would stay at 0% for a mapper that opens its files itself. Such a mapper gets a file of blank lines as its
//! input, the progress file, and the thread consumes that file in step with the work.

use std::env;
use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::Result;

use super::activity::{Activity, WATCHING_THREAD};
use super::task::{Task, log, report};

/// Ends the name of the progress file.
pub const PROGRESS_FILE_ENDING: &str = "-progress.pagerank";
/// Streaming and the pipe read about 200 KB ahead, which is the percentage that a task shows at its start.
const PROGRESS_FILE_BYTES: usize = 4 << 20;
const PROGRESS_LINE_BYTES: usize = 8 << 10;

const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const SHORTEST_PAUSE: Duration = Duration::from_millis(50);

pub fn progress_file_content() -> String {
    let line = " ".repeat(PROGRESS_LINE_BYTES - 1) + "\n";
    line.repeat(PROGRESS_FILE_BYTES / PROGRESS_LINE_BYTES)
}

/// Runs `work`. Under Hadoop, it reports the status of `task` meanwhile, and then logs where the time went.
pub fn with_heartbeat(program: &str, task: &Task, work: impl FnOnce() -> Result<()>) -> Result<()> {
    if env::var_os("mapreduce_task_attempt_id").is_none() {
        return work();
    }
    let outcome = thread::scope(|scope| {
        // The thread ends when the sender is dropped.
        let (_running, ended) = mpsc::channel();
        let watcher = thread::Builder::new().name(WATCHING_THREAD.into());
        watcher.spawn_scoped(scope, move || beat(task, &ended))?;
        work()
    });
    if task.has_progress_file {
        // Streaming fails a task that leaves input unread, and would report that in place of the exit code.
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
    }
    log(&format!(
        "{program}: took {}",
        task.with_status(|status| status.times())
    ));
    outcome
}

fn beat(task: &Task, ended: &Receiver<()>) {
    let (pause, mut activity) = (pause(), Activity::new());
    let (mut reported, mut consumed_bytes) = (String::new(), 0);
    while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
        let (line, done) = task.with_status(|status| (status.line(), status.done()));
        if activity.has_worked() || line != reported {
            report(format!("status:{line}"));
            reported = line;
        }
        if task.has_progress_file {
            let due_bytes = (done * PROGRESS_FILE_BYTES as f64) as u64;
            let mut due = io::stdin().take(due_bytes.saturating_sub(consumed_bytes));
            consumed_bytes += io::copy(&mut due, &mut io::sink()).unwrap_or(0);
        }
    }
}

/// The last status in what a task has written to its standard error.
pub fn latest_status(log: &str) -> Option<&str> {
    (log.lines().rev()).find_map(|line| line.strip_prefix("reporter:status:"))
}

/// The time between two reports. Several must fit into the job's timeout.
fn pause() -> Duration {
    let milliseconds = env::var("mapreduce_task_timeout").ok();
    let milliseconds = milliseconds.and_then(|text| text.trim().parse().ok());
    // A timeout of 0 means that there is none.
    let timeout = milliseconds
        .filter(|&timeout| timeout > 0)
        .map(Duration::from_millis);
    timeout.map_or(LONGEST_PAUSE, |timeout| {
        (timeout / 5).clamp(SHORTEST_PAUSE, LONGEST_PAUSE)
    })
}
