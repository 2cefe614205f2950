//! The driver's connection to `iterate.sh`: messages go out on one named pipe, and replies come back
//! on another.

use std::cell::Cell;
use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{self, Command};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use thiserror::Error;

use super::job::ScriptMessage;
use crate::error::NO_TEMPORARY_FILE;
use crate::number::rounded_up;
use crate::progress::Progress;
use crate::write::history::HistoryRow;

const SCRIPT: &str = include_str!("../../scripts/iterate.sh");

const WATCH_EVERY: Duration = Duration::from_millis(500);

/// The exit code after Ctrl-C, by the shell's convention.
pub const INTERRUPTED: u8 = 130;

/// The user stopped the run. The driver has already said how to resume it.
#[derive(Debug, Error)]
#[error("interrupted")]
pub struct Interrupted;

/// How a job ended.
#[derive(Clone, Copy, PartialEq)]
pub enum JobExit {
    Succeeded,
    Failed,
}

/// Whether another round follows.
#[derive(Clone, Copy, PartialEq)]
pub enum RoundVerdict {
    Continue,
    Stop,
}

/// Where the script is in its function `iterate`.
#[derive(Clone, Copy, PartialEq)]
enum ScriptState {
    /// It is in its loop over rounds, and waits for a job.
    AwaitsJob,
    /// It has run a job in that loop, and waits for the verdict.
    AwaitsVerdict,
    /// It has left that loop, and runs jobs without verdicts.
    AfterRounds,
}

/// Replaces this process with the script. Returns only if that fails.
pub fn hand_over(arguments: &[OsString]) -> anyhow::Error {
    let attempt = || -> Result<anyhow::Error> {
        let copy = tempfile::Builder::new()
            .prefix("pagerank-")
            .suffix("-iterate.sh")
            .tempfile();
        let mut copy = copy.context(NO_TEMPORARY_FILE)?;
        copy.write_all(SCRIPT.as_bytes())
            .context(NO_TEMPORARY_FILE)?;
        let mut bash = Command::new("bash");
        bash.arg(copy.path())
            .args(arguments)
            .env("PAGERANK_SCRIPT_COPY", copy.path());
        let error = bash.env("PAGERANK_BIN", env::current_exe()?).exec();
        Ok(anyhow::Error::new(error)
            .context("cannot run bash, which --engine pipe and hadoop need"))
    };
    attempt().unwrap_or_else(|error| error)
}

/// What the listening thread and the driver share.
#[derive(Default)]
struct SharedState {
    /// The running job's process, or its process group if negative.
    job: Option<i32>,
    /// Whether an interrupt is left for the driver to handle. Otherwise it ends the process at once.
    defers_interrupts: bool,
    interrupted: bool,
    /// Folders to remove if the process has to end at once.
    temporary_folders: Vec<PathBuf>,
}

pub struct Script {
    /// The script's private folder on this machine.
    pub scratch: PathBuf,
    jobs: File,
    /// The script answers every message. Its answer to a verdict counts as a success.
    replies: Receiver<JobExit>,
    shared: Arc<Mutex<SharedState>>,
    state: Cell<ScriptState>,
}

impl Script {
    /// Opens the two named pipes in the script's folder `scratch`.
    pub fn connect(scratch: &Path) -> Result<Self> {
        // Opening one end of a named pipe waits for the other end, which a killed script would never open. Holding
        // both ends for a moment avoids the wait. The driver then finds the pipes closed, and exits.
        let both_ends = |name| {
            File::options()
                .read(true)
                .write(true)
                .open(scratch.join(name))
        };
        let held = (both_ends("jobs")?, both_ends("replies")?);
        let jobs = File::options().write(true).open(scratch.join("jobs"))?;
        let pipe = File::open(scratch.join("replies"))?;
        drop(held);
        let scratch = std::path::absolute(scratch)?;
        let (sender, replies) = mpsc::channel();
        let shared = Arc::new(Mutex::new(SharedState::default()));
        let (listener_state, listener_scratch) = (shared.clone(), scratch.clone());
        thread::Builder::new()
            .spawn(move || listen(pipe, &sender, &listener_state, &listener_scratch))?;
        Ok(Self {
            scratch,
            jobs,
            replies,
            shared,
            state: Cell::new(ScriptState::AwaitsJob),
        })
    }

    /// Asks the script to run the job that `message` describes. `should_stop` is called regularly
    /// while the job runs, and the job is stopped as soon as it returns true.
    pub fn run_job(
        &self,
        message: &ScriptMessage,
        should_stop: &mut dyn FnMut() -> bool,
    ) -> Result<JobExit> {
        if self.state.get() == ScriptState::AwaitsVerdict {
            // The previous job was not a round, so it has no figures.
            self.send_verdict(RoundVerdict::Continue, ScriptMessage::new())?;
        }
        if self.state.get() == ScriptState::AwaitsJob {
            self.state.set(ScriptState::AwaitsVerdict);
        }
        self.ask(message, should_stop)
    }

    /// Tells the script the figures of the round that it has just run. If `progress` wants each round as a line of
    /// text, the script prints that line before this function returns.
    pub fn report_round(
        &self,
        row: &HistoryRow,
        verdict: RoundVerdict,
        progress: &dyn Progress,
    ) -> Result<()> {
        // A run that is planned again may go back to its rounds after the script has left its loop.
        if self.state.get() == ScriptState::AfterRounds {
            return Ok(());
        }
        let error_bound = row.change.error_bound.map_or("none".into(), rounded_up);
        let figures = vec![
            ("round", row.round.to_string().into()),
            ("max_delta", format!("{:.2e}", row.change.max_delta).into()),
            ("error_bound", error_bound.into()),
            (
                "show",
                if progress.logs_rounds() { "yes" } else { "no" }.into(),
            ),
        ];
        self.send_verdict(verdict, figures)
    }

    fn send_verdict(&self, verdict: RoundVerdict, mut message: ScriptMessage) -> Result<()> {
        let (word, next_state) = match verdict {
            RoundVerdict::Continue => ("continue", ScriptState::AwaitsJob),
            RoundVerdict::Stop => ("stop", ScriptState::AfterRounds),
        };
        self.state.set(next_state);
        message.push(("verdict", word.into()));
        self.ask(&message, &mut || false).map(drop)
    }

    /// Sends a message and waits for the script's reply.
    fn ask(
        &self,
        fields: &ScriptMessage,
        should_stop: &mut dyn FnMut() -> bool,
    ) -> Result<JobExit> {
        self.check_interrupt()?;
        let mut message = Vec::new();
        let fields = fields
            .iter()
            .map(|(name, value)| (*name, value.as_os_str()));
        for (name, value) in fields.chain([("end", OsStr::new(""))]) {
            message.extend([name.as_bytes(), b"\0", value.as_bytes(), b"\0"].concat());
        }
        (&self.jobs)
            .write_all(&message)
            .context("iterate.sh has exited")?;
        loop {
            match self.replies.recv_timeout(WATCH_EVERY) {
                Ok(exit) => return self.check_interrupt().map(|()| exit),
                Err(RecvTimeoutError::Timeout) if should_stop() => {
                    stop(lock(&self.shared).job.take())
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => bail!("iterate.sh has exited"),
            }
        }
    }

    /// Fails once the user has interrupted the run.
    pub fn check_interrupt(&self) -> Result<()> {
        if lock(&self.shared).interrupted {
            Err(Interrupted.into())
        } else {
            Ok(())
        }
    }

    /// Makes an interrupt remove `folder` and end the process, until [`Self::defer_interrupts`] is called.
    pub fn remove_on_interrupt(&self, folder: &Path) {
        let mut shared = lock(&self.shared);
        shared.defers_interrupts = false;
        shared.temporary_folders.push(folder.into());
    }

    /// After this call, an interrupt lets the driver save its work first. Before it, an interrupt ends the process
    /// at once, because the driver may be blocked on its input and has nothing to save.
    pub fn defer_interrupts(&self) {
        let mut shared = lock(&self.shared);
        shared.defers_interrupts = true;
        shared.temporary_folders.clear();
    }
}

fn lock(shared: &Mutex<SharedState>) -> MutexGuard<'_, SharedState> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reads the script's replies, on a thread of its own.
fn listen(pipe: File, replies: &Sender<JobExit>, shared: &Mutex<SharedState>, scratch: &Path) {
    for line in BufReader::new(pipe).lines().map_while(Result::ok) {
        let mut shared = lock(shared);
        match line.split_once(' ') {
            Some(("started", job)) => shared.job = job.parse().ok(),
            Some(("ended", code)) => {
                shared.job = None;
                let _ = replies.send(if code == "0" {
                    JobExit::Succeeded
                } else {
                    JobExit::Failed
                });
            }
            None if line == "noted" => _ = replies.send(JobExit::Succeeded),
            _ if shared.defers_interrupts => {
                shared.interrupted = true;
                stop(shared.job.take());
                let _ = replies.send(JobExit::Failed);
            }
            _ => break,
        }
    }
    // Either the script was killed, or the user interrupted before there was anything to save.
    let shared = lock(shared);
    stop(shared.job);
    for folder in shared
        .temporary_folders
        .iter()
        .map(PathBuf::as_path)
        .chain([scratch])
    {
        let _ = fs::remove_dir_all(folder);
    }
    process::exit(INTERRUPTED.into());
}

fn stop(job: Option<i32>) {
    if let Some((job, pid)) = job.and_then(|job| Some((job, Pid::from_raw(job.abs())?))) {
        let _ = if job < 0 {
            kill_process_group(pid, Signal::KILL)
        } else {
            kill_process(pid, Signal::TERM)
        };
    }
}
