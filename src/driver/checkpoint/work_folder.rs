//! The work folder. It saves the journal, and removes the files that the run made, but never a user's files.
//!
//! ```text
//! iter1/ iter2/ ...     each round's part files and block files
//! pagerank-run/         journal-N.json, the lock, the staged input, and the output of the other jobs
//! ```

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, anyhow};

use super::journal::{Identity, Journal};
use super::lock::{LOCK_PREFIX, Lock};
use crate::driver::hadoop::client::Hadoop;
use crate::driver::request::Cluster;
use crate::driver::script::Script;
use crate::error::bad_input;
use crate::mapreduce::round_folders::{RUN_FOLDER, START_FOLDER, numbered_folder, round_of_folder};
use crate::progress::Progress;
use crate::storage::Storage;
use crate::storage::paths::check_output_path;
use crate::write::overlap::FileUses;

// The subfolders of `RUN_FOLDER`. Their names are part of the format.
pub const STAGED: &str = "staged";
pub const SAMPLE: &str = "survey";
pub const RANKS: &str = "ranks";
pub const RANK_SAMPLE: &str = "rank-survey";
pub const SORTED: &str = "sorted";
pub const SELECTED: &str = "selected";
pub const LABELLED: &str = "labelled";
pub const PAGE: &str = "page";

const JOURNAL_PREFIX: &str = "journal-";
const ATTEMPT_PREFIX: &str = "attempt-";

/// Whether a run could have made the file or folder `name` in [`RUN_FOLDER`].
fn is_our_name(name: &str) -> bool {
    let folders = [
        STAGED,
        SAMPLE,
        START_FOLDER,
        RANKS,
        RANK_SAMPLE,
        SORTED,
        SELECTED,
        LABELLED,
        PAGE,
    ];
    let prefixes = [JOURNAL_PREFIX, ATTEMPT_PREFIX, "draft-", LOCK_PREFIX];
    folders.contains(&name) || prefixes.iter().any(|prefix| name.starts_with(prefix))
}

pub struct WorkFolder {
    pub storage: Storage,
    pub root: String,
    /// A folder on this machine that only this attempt uses. If tasks of a killed attempt are still running,
    /// they write to another folder, and so do no harm.
    pub local: PathBuf,
    /// A random id for this attempt, that is, for this one execution of the command.
    pub attempt: String,
    keep_rounds: bool,
    /// `None` if we named the folder ourselves. No other run knows such a folder, so it needs no lock.
    lock: Option<Arc<Lock>>,
    /// The names that the folder held when it was opened, or `None` if it did not exist.
    found: Option<Vec<String>>,
    /// The number of the latest journal, or 0 if there is none yet.
    latest_journal: u64,
    /// The number of the oldest journal that has not been removed.
    oldest_journal: u64,
    /// On Hadoop the folder is made only when it is first needed, which may be never.
    exists: bool,
    /// The thread of the latest [`Self::save`].
    saving: Option<JoinHandle<Result<()>>>,
}

impl WorkFolder {
    /// Refuses a work folder whose rounds would replace one of the user's files, or would be read as input.
    pub fn check_overlap(
        hadoop: Option<&Hadoop>,
        cluster: &Cluster,
        uses: &FileUses,
    ) -> Result<()> {
        let Some(root) = &cluster.work_dir else {
            return Ok(());
        };
        let root = hadoop.map_or(root.clone(), |hadoop| hadoop.site.qualify(root));
        uses.check_work_folder(&root, |name| {
            name == RUN_FOLDER || round_of_folder(name).is_some()
        })
    }

    pub fn open(
        storage: Storage,
        cluster: &Cluster,
        script: &Script,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let attempt = format!("{:010x}", RandomState::new().hash_one(0) >> 24);
        let mut folder = Self {
            root: choose_root(&storage, cluster, &attempt)?,
            storage,
            local: script.scratch.clone(),
            attempt,
            keep_rounds: cluster.keep_rounds,
            lock: None,
            found: None,
            latest_journal: 0,
            oldest_journal: 1,
            exists: false,
            saving: None,
        };
        if cluster.work_dir.is_some() {
            folder.found = folder.storage.list(&folder.root)?;
            folder.ensure_exists()?;
            let lock = Lock::take(&folder.storage, &folder.root, progress)?;
            folder.lock = Some(Arc::new(lock));
        }
        if folder.storage.is_local() {
            folder.ensure_exists()?;
            let local = folder.attempt_folder();
            (folder.storage.make_folder(&local)).with_context(|| format!("cannot make {local}"))?;
            let is_shared = folder.lock.is_some();
            script.remove_on_interrupt(Path::new(if is_shared { &local } else { &folder.root }));
            folder.local = local.into();
        }
        Ok(folder)
    }

    pub fn ensure_exists(&mut self) -> Result<()> {
        if !self.exists {
            let made = self
                .storage
                .make_folder(&format!("{}/{RUN_FOLDER}", self.root));
            made.with_context(|| format!("cannot make the work folder {}", self.root))?;
            self.exists = true;
        }
        Ok(())
    }

    pub fn has_journal(&self) -> bool {
        self.latest_journal > 0
    }

    /// The path of `name` in [`RUN_FOLDER`].
    pub fn in_run_folder(&self, name: &str) -> String {
        format!("{}/{RUN_FOLDER}/{name}", self.root)
    }

    /// The path of the folder `iterN`.
    pub fn round(&self, round: u32) -> String {
        numbered_folder(&self.root, round)
    }

    fn attempt_folder(&self) -> String {
        self.in_run_folder(&format!("{ATTEMPT_PREFIX}{}", self.attempt))
    }

    /// The paths that exist only while this attempt is running.
    fn attempt_paths(&self) -> Vec<String> {
        let mut paths = vec![self.attempt_folder()];
        paths.extend(self.lock.iter().flat_map(|lock| lock.paths()));
        paths
    }

    /// Fails if another run has taken the folder over.
    pub fn check_lock(&self) -> Result<()> {
        self.lock.as_deref().map_or(Ok(()), Lock::check)
    }

    pub fn lock_warning(&self) -> Option<String> {
        self.lock.as_ref()?.take_warning()
    }

    /// Returns the journal of an earlier attempt at the same run. If there is none, starts a new journal, in which
    /// the run has the id of this attempt.
    pub fn load(&mut self, identity: Identity) -> Result<Journal> {
        if let Some(found) = &self.found {
            if let Some((number, path)) = latest_journal(&self.storage, &self.root)? {
                let journal = Journal::parse(&self.storage.read(&path)?, &path, &identity)?;
                (self.latest_journal, self.oldest_journal) = (number, number);
                return Ok(journal);
            }
            if let Some(name) = found.iter().find(|name| round_of_folder(name).is_some()) {
                return Err(bad_input!(
                    "{}/{name} is in the way, and there is no journal to show that an earlier run made it; \
                     move it, or give another --work-dir",
                    self.root
                ));
            }
        }
        let mut journal = Journal::new(self.attempt.clone(), identity);
        journal.made_folder = self.found.is_none();
        if self.lock.is_some() {
            // Once the journal exists, any round in this folder is known to be ours.
            self.save(&journal, Vec::new())?;
            self.wait_for_save()?;
        }
        Ok(journal)
    }

    /// Removes everything that the run made and that is unfinished or no longer needed.
    pub fn remove_unneeded(&self, journal: &Journal) -> Result<()> {
        let mut needed = self.attempt_paths();
        needed.push(journal_path(&self.root, self.latest_journal));
        needed.extend(journal.needed_folders(&self.root));
        if self.keep_rounds {
            needed.extend((1..=journal.completed.latest_round()).map(|round| self.round(round)));
        }
        let mut paths = self.paths_of_run(journal)?;
        paths.retain(|path| !needed.contains(path));
        self.storage.remove(&paths)
    }

    /// The paths that the run made, in the order in which they can safely be removed.
    fn paths_of_run(&self, journal: &Journal) -> Result<Vec<String>> {
        // The journal is saved while the next job runs, so two rounds beyond those that it knows may have been begun.
        let names = self.storage.list(&self.root)?.unwrap_or_default();
        let rounds = names.iter().filter_map(|name| round_of_folder(name));
        let rounds = rounds.filter(|&round| round <= journal.furthest + 2);
        let mut paths: Vec<String> = rounds.map(|round| self.round(round)).collect();

        let mut names = self
            .storage
            .list(&self.in_run_folder(""))?
            .unwrap_or_default();
        names.retain(|name| is_our_name(name));
        // The journal proves that the rounds are ours, so it is removed after them. The lock is removed last.
        names.sort_by_key(|name| {
            (
                name.starts_with(LOCK_PREFIX),
                name.starts_with(JOURNAL_PREFIX),
            )
        });
        paths.extend(names.iter().map(|name| self.in_run_folder(name)));
        Ok(paths)
    }

    /// Writes the journal and then removes the paths in `obsolete`. A thread does both while the next job runs.
    pub fn save(&mut self, journal: &Journal, mut obsolete: Vec<String>) -> Result<()> {
        self.check_lock()?;
        // On Hadoop every removal starts a JVM, so old journals are kept until something else must be removed.
        if !obsolete.is_empty() || self.storage.is_local() {
            let old_journals = self.oldest_journal..=self.latest_journal;
            obsolete.extend(old_journals.map(|number| journal_path(&self.root, number)));
            self.oldest_journal = self.latest_journal + 1;
        }
        self.latest_journal += 1;
        let path = journal_path(&self.root, self.latest_journal);
        let content = serde_json::to_vec_pretty(journal)?;
        let (storage, lock) = (self.storage.clone(), self.lock.clone());
        self.wait_for_save()?;
        self.saving = Some(thread::Builder::new().spawn(move || {
            storage.create(&path, &content)?;
            // If another run has taken the folder over, it may need the files that are obsolete for this one.
            lock.as_deref().map_or(Ok(()), Lock::check)?;
            storage.remove(&obsolete)
        })?);
        Ok(())
    }

    /// Waits for the latest [`Self::save`], and returns its error if it failed.
    pub fn wait_for_save(&mut self) -> Result<()> {
        match self.saving.take().map(JoinHandle::join) {
            None => Ok(()),
            Some(Ok(saved)) => saved,
            Some(Err(_)) => Err(anyhow!("the thread that saves the journal failed")),
        }
    }

    /// Whether the user neither named this folder nor asked to keep its rounds.
    pub fn is_temporary(&self) -> bool {
        self.lock.is_none() && !self.keep_rounds
    }

    /// Clears the folder after a run that will not be resumed. With `--keep-rounds`, the rounds and the journal stay.
    pub fn close(mut self, journal: &Journal) -> Result<()> {
        let _ = self.wait_for_save();
        self.check_lock()?;
        let has_rounds = journal.completed.latest().is_some();
        if !self.exists {
            return Ok(());
        } else if self.keep_rounds && has_rounds {
            self.remove_unneeded(journal)?;
            return self.leave();
        } else if self.lock.is_none() {
            return self.storage.remove(&[self.root]);
        }
        if has_rounds {
            // A crash during the removal must not leave a journal that lists a missing round.
            self.save(&journal.rewound(), Vec::new())?;
            self.wait_for_save()?;
        }
        self.storage.remove(&self.paths_of_run(journal)?)?;
        self.remove_if_empty(journal.made_folder.then_some(&self.root));
        Ok(())
    }

    /// Releases the folder, and leaves its journal and its rounds as they are.
    pub fn leave(mut self) -> Result<()> {
        let _ = self.wait_for_save();
        if !self.exists {
            return Ok(());
        }
        self.storage.remove(&self.attempt_paths())?;
        if !self.has_journal() {
            self.remove_if_empty(self.found.is_none().then_some(&self.root));
        }
        Ok(())
    }

    /// Removes [`RUN_FOLDER`] and then `made_root`, each only if it is empty.
    fn remove_if_empty(&self, made_root: Option<&str>) {
        let run_folder = self.in_run_folder("");
        let folders: Vec<&str> = [run_folder.as_str()].into_iter().chain(made_root).collect();
        self.storage.remove_if_empty(&folders);
    }
}

fn choose_root(storage: &Storage, cluster: &Cluster, attempt: &str) -> Result<String> {
    let own_name = format!("pagerank-work-{attempt}");
    let root = match &cluster.work_dir {
        // Other programs would take such a path for an option.
        Some(root) if root.starts_with('-') => format!("./{root}"),
        Some(root) => root.clone(),
        None if storage.is_local() && !cluster.keep_rounds => {
            let root = std::env::temp_dir().join(own_name).into_os_string();
            (root.into_string()).map_err(|_| anyhow!("TMPDIR is not UTF-8; give --work-dir"))?
        }
        None => own_name,
    };
    if !storage.is_local() {
        check_output_path(&root)?;
    }
    Ok(root)
}

fn journal_path(root: &str, number: u64) -> String {
    format!("{root}/{RUN_FOLDER}/{JOURNAL_PREFIX}{number}.json")
}

/// The number and the path of the latest journal in the work folder `root`.
pub fn latest_journal(storage: &Storage, root: &str) -> Result<Option<(u64, String)>> {
    let number = |name: &String| {
        name.strip_prefix(JOURNAL_PREFIX)?
            .strip_suffix(".json")?
            .parse()
            .ok()
    };
    let names = storage
        .list(&format!("{root}/{RUN_FOLDER}/"))?
        .unwrap_or_default();
    let latest = names.iter().filter_map(number).max();
    Ok(latest.map(|number| (number, journal_path(root, number))))
}
