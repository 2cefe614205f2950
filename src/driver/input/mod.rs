//! Gets the input ready for jobs, in bounded memory.
//!
//! Files on this machine are staged: they are read once and written out as packed records. Text and Parquet
//! files that Hadoop holds stay where they are, and we read only the start of one to learn their layout and
//! estimate the size of their graph. Other formats cannot be read in pieces, so they are fetched and staged too.

mod bundles;
mod identity;
mod inspect;
mod staging;

use std::path::PathBuf;

use anyhow::Result;

use super::hadoop::client::Hadoop;
use super::hadoop::settings::SPLIT_KEY;
use super::planner::size::Size;
use super::request::Request;
use crate::error::bad_input;
use crate::mapreduce::input::row_counts;
use crate::mapreduce::sample::GraphSample;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::progress::Progress;
use crate::read::{GraphFiles, Layout, Role, SeenValues};
use crate::settings::SourceIds;
use crate::storage::Listed;
use crate::uri::is_uri;
pub use bundles::{Earlier, Reads};
pub use identity::reading_options;
use staging::{Staged, stage};

/// The files that tasks read from Hadoop for one role.
struct Group {
    globs: Vec<String>,
    /// Whether Hadoop would find exactly these files for the globs. It would not if one lies in a subfolder,
    /// or if `--where` skipped one.
    is_flat: bool,
    files: Vec<Listed>,
    layout: Layout,
}

#[derive(Default)]
pub struct JobInput {
    /// The input that was read on this machine, if there is any.
    staged: Option<Staged>,
    groups: Vec<Group>,
    /// Files of at least this size are read by several mappers.
    split_bytes: u64,
    has_initial: bool,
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
    /// Inspects the input that Hadoop holds, and stages all other input in `folder`.
    pub fn gather(
        request: &Request,
        hadoop: Option<&Hadoop>,
        folder: PathBuf,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let given = request
            .cluster
            .define(SPLIT_KEY)
            .and_then(|bytes| bytes.parse().ok());
        let mut input = Self {
            has_initial: request.files.initial.is_some(),
            has_starts: request.files.initial.is_some(),
            split_bytes: given.unwrap_or(bundles::BUNDLE_BYTES).max(1),
            ..Self::default()
        };
        // Inspection adds what it learns to the options.
        let (mut files, mut streamed): (GraphFiles, Vec<(Role, Vec<Listed>)>) =
            (request.files.clone(), Vec::new());
        for (role, paths) in request.files.by_role() {
            let globs: Vec<&str> = paths
                .iter()
                .filter(|path| is_uri(path))
                .filter_map(|p| p.to_str())
                .collect();
            if let Some(hadoop) = hadoop.filter(|_| !globs.is_empty()) {
                let whole =
                    input.inspect(request, &mut files.options, hadoop, role, &globs, progress)?;
                streamed.extend(whole.map(|whole| (role, whole)));
            }
        }
        if !files.paths().all(|path| is_uri(path)) || !streamed.is_empty() {
            let (mut staged, sample) = stage(request, &files, hadoop, &streamed, folder, progress)?;
            input.has_starts |= staged.has_starts;
            if let Some(description) = staged.description.take() {
                input.description = description;
            }
            input.size = input.size.plus(Size::of_sample(&sample));
            if input.is_local() {
                input.source_ids =
                    staged.find_sources(&request.settings.equation, &sample.sources)?;
                input.sample = Some(sample);
            }
            input.staged = Some(staged);
        }
        Ok(input)
    }

    /// The estimated size of the labels as text, or 0 if there are none.
    pub fn label_bytes(&self) -> u64 {
        self.files(Reads::Labels, "")
            .map(|(file, _)| bundles::text_bytes(&file) as u64)
            .sum()
    }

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
