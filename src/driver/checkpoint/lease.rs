//! Hadoop file systems have no locks, so we use a lease: a numbered file that names the run that owns it.
//!
//! The owner shows that it is alive by copying the file at intervals. Every version of Hadoop can do that, and the
//! copy fails once the file is gone.
//!
//! A second run first finds out whether the owner is alive. It asks the operating system if both runs share a
//! machine, and otherwise waits for such a heartbeat. If the owner is dead, the second run creates the file with the
//! next number, which only one run can do, and removes the old file. An owner that was only suspended may have lost
//! its lease in this way. So after a missed heartbeat, the owner reads its file again before it changes anything.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};
use std::{fs, io, thread};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::progress::Progress;
use crate::storage::Storage;
use crate::storage::failure::PathError;
use crate::storage::process::output;
use crate::storage::shell::FsShell;

const HEARTBEAT_EVERY: Duration = Duration::from_secs(15);
/// How long the owner trusts its lease after a heartbeat.
const LEASE_TERM: Duration = Duration::from_secs(35);
/// How long a second run waits for a heartbeat before it takes the lease.
const TAKEOVER_WAIT: Duration = Duration::from_secs(50);

pub struct Lease {
    path: String,
    /// Why the last heartbeat failed, until the user has been told.
    warning: Mutex<Option<String>>,
    shell: FsShell,
    /// When the last successful heartbeat was sent, by a clock that keeps running while the machine sleeps.
    /// `None` once the lease is lost.
    renewed: Mutex<Option<SystemTime>>,
}

/// Whether this run still has its lease.
enum Tenure {
    Held,
    Lost,
}

/// The outcome of an attempt to take a lease.
pub enum Claim {
    Granted(Arc<Lease>),
    /// Describes the run that has the lease.
    HeldBy(String),
}

impl Lease {
    /// Tries to lock `folder` with a file `PREFIX-N` in it.
    pub fn take(
        shell: &FsShell,
        folder: &str,
        prefix: &str,
        progress: &dyn Progress,
    ) -> Result<Claim> {
        let storage = Storage::Hadoop(shell.clone());
        let path = |number: u64| format!("{folder}/{prefix}-{number}");
        let number = |name: &String| name.strip_prefix(prefix)?.strip_prefix('-')?.parse().ok();
        let last = storage
            .list(folder)?
            .iter()
            .flatten()
            .filter_map(number)
            .max();
        let earlier = last.map(path);
        let lost_race = || Ok(Claim::HeldBy("another run".into()));
        if let Some(earlier) = &earlier {
            match living_owner(shell, earlier, progress) {
                Ok(None) => {}
                Ok(Some(Owner { pid, host, .. })) => {
                    return Ok(Claim::HeldBy(format!("process {pid} on {host}")));
                }
                // The lock has just been removed, which only a living run does.
                Err(error) if PathError::is_missing(&error) => return lost_race(),
                Err(error) => return Err(error),
            }
        }
        let (next, now) = (path(last.map_or(1, |last| last + 1)), SystemTime::now());
        match storage.create(&next, &serde_json::to_vec(&Owner::this_process())?) {
            Err(error) if PathError::already_exists(&error) => return lost_race(),
            created => created?,
        }
        storage.remove(&earlier.as_deref().map(paths).unwrap_or_default())?;

        let lease = Arc::new(Self {
            path: next,
            warning: Mutex::new(None),
            shell: shell.clone(),
            renewed: Mutex::new(Some(now)),
        });
        let beating = lease.clone();
        thread::Builder::new().spawn(move || {
            while beating.renewed().is_some() {
                thread::sleep(HEARTBEAT_EVERY);
                beating.renew();
            }
        })?;
        Ok(Claim::Granted(lease))
    }

    pub fn paths(&self) -> Vec<String> {
        paths(&self.path)
    }

    pub fn take_warning(&self) -> Option<String> {
        self.warning
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }

    pub fn holds(&self) -> bool {
        if self.is_overdue() {
            self.renew();
        }
        self.renewed().is_some()
    }

    fn is_overdue(&self) -> bool {
        let is_recent = |time: SystemTime| time.elapsed().is_ok_and(|age| age < LEASE_TERM);
        self.renewed().is_some_and(|time| !is_recent(time))
    }

    fn renew(&self) {
        let sent = SystemTime::now();
        let tenure = match self.send_heartbeat() {
            Ok(tenure) => tenure,
            Err(error) if PathError::is_missing(&error) => Tenure::Lost,
            // The lock is still ours. If it becomes overdue, it is read again before the next change to the folder.
            Err(error) => {
                let warning = format!(
                    "the work folder's heartbeat failed, so another run may take the folder over: {error:#}"
                );
                *self.warning.lock().unwrap_or_else(PoisonError::into_inner) = Some(warning);
                return;
            }
        };
        let mut renewed = self.renewed();
        *renewed = match tenure {
            Tenure::Held => renewed.and(Some(sent)),
            Tenure::Lost => None,
        };
    }

    fn send_heartbeat(&self) -> Result<Tenure> {
        // After a long silence, a file of this name may belong to a later run.
        if self.is_overdue() && Owner::read(&self.shell, &self.path)? != Owner::this_process() {
            return Ok(Tenure::Lost);
        }
        (self.shell).run(&["-cp", "-f", &self.path, &heartbeat(&self.path)])?;
        Ok(Tenure::Held)
    }

    fn renewed(&self) -> MutexGuard<'_, Option<SystemTime>> {
        self.renewed.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn heartbeat(lock: &str) -> String {
    format!("{lock}.heartbeat")
}

/// The files of a lock, in the order of removal. The lock itself is first, so that no further heartbeat can succeed.
fn paths(lock: &str) -> Vec<String> {
    vec![lock.into(), heartbeat(lock)]
}

/// The owner of the lock at `path`, if it is alive.
fn living_owner(shell: &FsShell, path: &str, progress: &dyn Progress) -> Result<Option<Owner>> {
    let owner = Owner::read(shell, path)?;
    let seen = Owner::of(owner.pid);
    if !seen.view.is_empty() && seen.view == owner.view {
        return Ok((seen == owner).then_some(owner));
    }
    progress.say(&format!(
        "waiting up to {} s for a sign of life from the run on {}",
        TAKEOVER_WAIT.as_secs(),
        owner.host
    ));
    let touched = || -> Result<Option<u64>> {
        let times = output(shell.command(&["-stat", "%Y", &format!("{path}{{,.heartbeat}}")]))?;
        Ok(times.lines().filter_map(|line| line.parse().ok()).max())
    };
    let first = touched()?;
    let start = Instant::now();
    while start.elapsed() < TAKEOVER_WAIT {
        thread::sleep(HEARTBEAT_EVERY / 3);
        if touched()? > first {
            return Ok(Some(owner));
        }
    }
    Ok(None)
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Owner {
    host: String,
    /// The boot id and the process namespace, which are equal for processes that can see each other.
    /// It is empty if the system does not provide them.
    view: String,
    pid: u32,
    started: Option<String>,
}

impl Owner {
    fn read(shell: &FsShell, path: &str) -> Result<Self> {
        let content = Storage::Hadoop(shell.clone()).read(path)?;
        Ok(serde_json::from_slice(&content)?)
    }

    fn this_process() -> Self {
        Self::of(std::process::id())
    }

    /// The process `pid` as it is now. Its start time distinguishes it from a later process with the same id.
    fn of(pid: u32) -> Self {
        let view = || -> io::Result<String> {
            let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id")?;
            Ok(format!(
                "{} {}",
                boot.trim(),
                fs::read_link("/proc/self/ns/pid")?.display()
            ))
        };
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
        let fields: Vec<&str> = stat
            .rsplit(')')
            .next()
            .unwrap_or_default()
            .split_whitespace()
            .collect();
        Self {
            host: rustix::system::uname()
                .nodename()
                .to_string_lossy()
                .into_owned(),
            view: view().unwrap_or_default(),
            pid,
            started: fields
                .get(19)
                .filter(|_| fields[0] != "Z")
                .map(|&time| time.into()),
        }
    }
}
