//! Partition folders such as `day=1/`, as Hive and Spark write them. The key is a column that has the
//! same value in every row of the files below it.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::filter::{Condition, MatchCounts, RowVerdict, SeenValues};
use crate::error::bad_input;
use crate::number::counted;

/// The value in the name of the folder for rows whose key is null.
const NULL_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PartitionKey {
    pub name: String,
    pub value: Vec<u8>,
}

/// The keys in the folders of `path`, innermost first.
pub fn keys(path: &str) -> impl Iterator<Item = PartitionKey> {
    path.rsplit('/').skip(1).filter_map(|folder| {
        let (name, value) = folder.split_once('=')?;
        let value = if value == NULL_PARTITION { "" } else { value };
        Some(PartitionKey {
            // The name of an archive's member follows that of the archive.
            name: name.rsplit(": ").next()?.into(),
            value: percent_encoding::percent_decode_str(value).collect(),
        })
    })
}

/// Removes the files whose partition fails a condition, without opening them. A condition on a key
/// that all files have is settled by this, and is taken out of `conditions`. Returns notes for the user.
pub fn skip_partitions<F>(
    files: &mut Vec<F>,
    path: impl Fn(&F) -> String,
    conditions: &mut Vec<Condition>,
) -> Result<Vec<String>> {
    let mut verdicts = vec![RowVerdict::Keep; files.len()];
    let (mut seen, mut notes) = (SeenValues::default(), Vec::new());
    for condition in std::mem::take(conditions) {
        let key_of = |file| keys(&path(file)).find(|key| condition.is_about(&key.name));
        let found: Option<Vec<_>> = files.iter().map(key_of).collect();
        let Some(found) = found.filter(|found| !found.is_empty()) else {
            conditions.push(condition);
            continue;
        };
        let mut counts = MatchCounts::default();
        for (key, verdict) in found.iter().zip(&mut verdicts) {
            seen.add(&condition.column, &key.value);
            let judged = condition.judge(&key.value, &mut counts);
            if judged.map_err(|message| bad_input!("{message}"))? == RowVerdict::LeaveOut {
                *verdict = RowVerdict::LeaveOut;
            }
        }
        notes.extend(condition.unmatched_notes(&counts));
    }
    let mut remaining = verdicts.iter();
    files.retain(|_| remaining.next() == Some(&RowVerdict::Keep));
    let skipped = verdicts.len() - files.len();
    if skipped > 0 && files.is_empty() {
        return Err(seen.nothing_left());
    } else if skipped > 0 {
        let files = counted(skipped as u64, "file");
        notes.push(format!(
            "--where left out {files} in other partitions, unread"
        ));
    }
    Ok(notes)
}
