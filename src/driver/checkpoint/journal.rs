//! The journal is what a work folder records about its run, so that the same command can resume the run.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::completed::Completed;
use super::format_1;
use crate::error::bad_input;
use crate::mapreduce::round_folders::{RoundFolders, numbered_folder};

/// The version of the journal and of the rounds beside it. Every later release must be able to open this version.
const FORMAT_VERSION: u64 = 2;

/// Everything that decides the rounds of a run, under names that the user knows, such as `--damping`.
pub type Identity = BTreeMap<String, Value>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Journal {
    format: u64,
    /// The run's id. It appears in the names of its Hadoop jobs, and seeds the checksums of its block files.
    pub run: String,
    pub identity: Identity,
    /// Whether the run made the work folder, and so may remove it.
    pub made_folder: bool,
    /// The highest round that the run has ever finished, even if it has started over since.
    pub furthest: u32,
    #[serde(rename = "progress")]
    pub completed: Completed,
}

impl Journal {
    pub fn new(run: String, identity: Identity) -> Self {
        Self {
            format: FORMAT_VERSION,
            run,
            identity,
            made_folder: false,
            furthest: 0,
            completed: Completed::default(),
        }
    }

    /// The journal of the same run with no work done.
    pub fn rewound(&self) -> Self {
        Self {
            completed: Completed::default(),
            ..self.clone()
        }
    }

    /// Names the rounds' folders within the work folder `root`.
    pub fn round_folders(&self, root: &str) -> RoundFolders {
        RoundFolders {
            root: root.into(),
            run: self.run.clone(),
            first_round: self.completed.first_round,
            has_start: self.completed.has_start,
        }
    }

    /// The folders of all rounds that the journal lists.
    pub fn needed_folders(&self, root: &str) -> Vec<String> {
        let (folders, completed) = (self.round_folders(root), &self.completed);
        let rounds = completed
            .rounds
            .iter()
            .map(|stored| folders.folder(stored.round));
        let to_migrate = completed
            .format_1
            .map(|old| numbered_folder(root, old.round));
        rounds.chain(to_migrate).collect()
    }

    /// Parses the content of the journal at `path`. Fails unless it belongs to a run with this `identity`.
    pub fn parse(bytes: &[u8], path: &str, identity: &Identity) -> Result<Self> {
        const REMEDY: &str = "nothing was reused; give another --work-dir, or remove this one";
        let unreadable = |error| bad_input!("{path} cannot be read ({error}); {REMEDY}");
        let mut value: Value = serde_json::from_slice(bytes).map_err(unreadable)?;
        if value["format"] == 1 {
            value = format_1::migrate(value).map_err(unreadable)?;
        }
        if value["format"] != FORMAT_VERSION {
            return Err(bad_input!(
                "{path} has format version {}, and this release reads 1 to {FORMAT_VERSION}; {REMEDY}",
                value["format"]
            ));
        }
        let journal: Self = serde_json::from_value(value).map_err(unreadable)?;
        let differences = differences(&journal.identity, identity).join(", ");
        if !differences.is_empty() {
            return Err(bad_input!(
                "{path} belongs to a different run: {differences}; {REMEDY}"
            ));
        }
        Ok(journal)
    }
}

/// Describes each entry that differs. A missing entry counts as an option that was not given.
fn differences(stored: &Identity, current: &Identity) -> Vec<String> {
    let show = |value: Option<&Value>| match value {
        None | Some(Value::Null | Value::Bool(false)) => "not given".into(),
        Some(Value::Bool(true)) => "given".into(),
        Some(Value::String(text)) => text.clone(),
        Some(other) => other.to_string(),
    };
    let names: BTreeSet<&String> = stored.keys().chain(current.keys()).collect();
    let difference = |name: &String| {
        let (then, now) = (show(stored.get(name)), show(current.get(name)));
        (then != now).then(|| format!("{name} was {then} and is now {now}"))
    };
    names.into_iter().filter_map(difference).collect()
}
