//! Keeps two runs out of one work folder, but lets a new run take over from one that was killed.
//!
//! On this machine, the operating system's file lock does both. Hadoop has no such lock, so there we use a [`Lease`].

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::lease::{Claim, Lease};
use crate::error::bad_input;
use crate::mapreduce::round_folders::RUN_FOLDER;
use crate::progress::Progress;
use crate::storage::Storage;

pub const LOCK_PREFIX: &str = "lock";

/// How long a killed run's processes may take to exit.
const GRACE_PERIOD: Duration = Duration::from_millis(700);

pub enum Lock {
    File { path: String, _locked: File },
    Lease(Arc<Lease>),
}

impl Lock {
    /// Locks the work folder `root`.
    pub fn take(storage: &Storage, root: &str, progress: &dyn Progress) -> Result<Self> {
        let folder = format!("{root}/{RUN_FOLDER}");
        let busy = |who: &str| {
            bad_input!(
                "the work folder {root} is in use by {who}; wait for it, or give another --work-dir"
            )
        };
        let Storage::Hadoop(shell) = storage else {
            let path = format!("{folder}/{LOCK_PREFIX}");
            let file = lock_file(&path).with_context(|| format!("cannot lock {path}"))?;
            let _locked = file.ok_or_else(|| busy("another run"))?;
            return Ok(Self::File { path, _locked });
        };
        match Lease::take(shell, &folder, LOCK_PREFIX, progress)? {
            Claim::Granted(lease) => Ok(Self::Lease(lease)),
            Claim::HeldBy(owner) => Err(busy(&owner)),
        }
    }

    pub fn paths(&self) -> Vec<String> {
        match self {
            Self::File { path, .. } => vec![path.clone()],
            Self::Lease(lease) => lease.paths(),
        }
    }

    /// Returns a warning if a heartbeat has failed since the last call.
    pub fn take_warning(&self) -> Option<String> {
        match self {
            Self::File { .. } => None,
            Self::Lease(lease) => lease.take_warning(),
        }
    }

    /// Fails if another run took the folder over, which can happen while this run is suspended.
    pub fn check(&self) -> Result<()> {
        let held = match self {
            Self::File { .. } => true,
            Self::Lease(lease) => lease.holds(),
        };
        ensure!(
            held,
            "another run took over the work folder while this one was silent; use that run's result"
        );
        Ok(())
    }
}

/// `None` if another process holds the lock.
fn lock_file(path: &str) -> io::Result<Option<File>> {
    let start = Instant::now();
    while start.elapsed() < GRACE_PERIOD {
        let file = File::options().create(true).append(true).open(path)?;
        match file.try_lock() {
            // The last owner may have removed the file after it was opened here.
            Ok(())
                if fs::metadata(path).ok().map(|now| now.ino()) == Some(file.metadata()?.ino()) =>
            {
                return Ok(Some(file));
            }
            Err(TryLockError::Error(error)) => return Err(error),
            _ => thread::sleep(GRACE_PERIOD / 30),
        }
    }
    Ok(None)
}
