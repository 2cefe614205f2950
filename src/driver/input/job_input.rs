//! What the driver knows about the input of a run.

use anyhow::Result;

use super::staging::Staged;
use crate::driver::planner::size::Size;
use crate::error::bad_input;
use crate::mapreduce::input::row_counts;
use crate::mapreduce::local_input::LocalInput;
use crate::mapreduce::sample::GraphSample;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::read::{Layout, Role, SeenValues};
use crate::settings::SourceIds;
use crate::storage::Listed;

/// The files that tasks read from Hadoop for one role.
pub(super) struct FileGroup {
    pub(super) globs: Vec<String>,
    /// Whether Hadoop would find exactly these files for the globs. It would not if one lies in a subfolder,
    /// or if `--where` skipped one.
    pub(super) is_flat: bool,
    pub(super) files: Vec<Listed>,
    /// Whether the first file is compressed although its name does not say so. Hadoop chooses a codec by the name,
    /// and would cut such a file into splits as if it were text.
    pub(super) hides_compression: bool,
    pub(super) layout: Layout,
}

#[derive(Default)]
pub struct JobInput {
    /// The input that was read on this machine, if there is any.
    pub(super) staged: Option<Staged>,
    /// The input that a single task reads by itself. There is then no other input.
    pub(super) direct: Option<LocalInput>,
    /// The size of the labels that this task has found.
    pub(super) reported_label_bytes: u64,
    pub(super) groups: Vec<FileGroup>,
    /// Files of at least this size are read by several mappers.
    pub(super) split_bytes: u64,
    pub(super) replaces_state_ranks: bool,
    pub has_starts: bool,
    pub description: String,
    /// Values of the columns that `--where` tests.
    pub seen: SeenValues,
    pub size: Size,
    /// A sample of the whole graph. It comes from staging, or else from a job.
    pub sample: Option<GraphSample>,
    /// The nodes that the sources name. They are known once there is a sample.
    pub source_ids: SourceIds,
}

impl JobInput {
    /// Checks what the tasks counted while they read the input, and returns notes about it for the user.
    pub fn reading_notes(&self, counters: &Counters) -> Result<Vec<String>> {
        let counts = row_counts(counters);
        let missing = counts.missing_matrix_entries;
        if missing != 0 {
            let (count, than) = (missing.abs(), if missing > 0 { "fewer" } else { "more" });
            return Err(bad_input!(
                "the matrix has {count} entries {than} than its size line says; is the file cut off?"
            ));
        } else if counts.filtered_rows > 0 && counters.get(Counter::Links) == 0 {
            return Err(self.seen.nothing_left());
        }
        let links = self
            .groups
            .iter()
            .find(|group| group.layout.role() == Role::Links);
        Ok(counts.notes(links.map_or(&[], |group| group.layout.conditions())))
    }

    /// Whether all of the graph passed through this machine.
    pub fn is_local(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn has_staged(&self) -> bool {
        self.staged.is_some()
    }
}
