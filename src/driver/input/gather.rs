//! Decides for each input whether it stays on Hadoop or is staged.

use std::path::PathBuf;

use anyhow::Result;

use super::bundles::BUNDLE_BYTES;
use super::job_input::JobInput;
use super::staging::stage;
use crate::driver::hadoop::client::Hadoop;
use crate::driver::hadoop::settings::SPLIT_KEY;
use crate::driver::planner::size::Size;
use crate::driver::request::Request;
use crate::progress::Progress;
use crate::read::{GraphFiles, Role};
use crate::storage::Listed;
use crate::uri::is_uri;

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
            replaces_state_ranks: request.files.replaces_state_ranks(),
            has_starts: request.files.initial.is_some(),
            split_bytes: given.unwrap_or(BUNDLE_BYTES).max(1),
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
            input.has_starts |= staged.starts > 0;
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
}
