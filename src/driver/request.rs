//! What the user asked the driver for.

use std::ffi::OsString;

use super::hadoop::containers::parse_megabytes;
use super::hadoop::settings::memory_keys;
use crate::read::GraphFiles;
use crate::settings::Settings;
use crate::write::outcome::Engine;
use crate::write::overlap::FileUses;
use crate::write::report::Destination;

/// Where and how the jobs run.
pub struct Cluster {
    pub engine: Engine,
    /// The number of blocks.
    pub reducers: Option<usize>,
    /// The number of tasks that share the queries of a ranking from every node.
    pub query_tasks: Option<usize>,
    pub block_megabytes: Option<u64>,
    pub dry_run: bool,
    pub work_dir: Option<String>,
    pub keep_rounds: bool,
    /// Whether a result on Hadoop may replace an earlier one.
    pub overwrite: bool,
    /// The `key=value` settings of `-D`.
    pub defines: Vec<String>,
}

impl Cluster {
    /// The value that the user gave a Hadoop setting.
    pub fn define(&self, key: &str) -> Option<&str> {
        (self.defines.iter().rev()).find_map(|define| define.strip_prefix(key)?.strip_prefix('='))
    }

    /// The container size that the user set with `-D`. Mappers and reducers both hold blocks, so if their
    /// sizes differ, this is the smaller one.
    pub fn container_megabytes(&self) -> Option<u64> {
        let size = |prefix: &str| {
            let mut keys = memory_keys(prefix)
                .into_iter()
                .chain([format!("{prefix}.memory.mb")]);
            keys.find_map(|key| parse_megabytes(self.define(&key)?))
        };
        ["mapreduce.map", "mapreduce.reduce"]
            .into_iter()
            .filter_map(size)
            .min()
    }
}

pub struct Request<'a> {
    pub files: GraphFiles,
    pub settings: Settings,
    pub destination: Destination,
    pub file_uses: FileUses,
    pub cluster: Cluster,
    /// The arguments as the user typed them, from which the command for resuming is made.
    pub arguments: &'a [OsString],
}

impl Request<'_> {
    /// The command that resumes this run from `work_dir`, quoted for a shell.
    pub fn resume_command(&self, work_dir: &str) -> String {
        let mut words = vec!["pagerank".to_owned()];
        let typed = self
            .arguments
            .iter()
            .map(|argument| argument.to_string_lossy().into_owned());
        if !typed.clone().any(|word| word.starts_with("--engine")) {
            words.extend(["--engine".into(), "pipe".into()]);
        }
        if self.cluster.work_dir.is_none() {
            words.extend(["--work-dir".into(), work_dir.into()]);
        }
        let quote = |word: String| {
            let is_safe = |c: char| c.is_ascii_alphanumeric() || "-_./:=,@%+".contains(c);
            if !word.is_empty() && word.chars().all(is_safe) {
                word
            } else {
                format!("'{}'", word.replace('\'', "'\\''"))
            }
        };
        words
            .into_iter()
            .chain(typed)
            .map(quote)
            .collect::<Vec<_>>()
            .join(" ")
    }
}
