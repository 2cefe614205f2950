//! What comes out of reading a file: batches for a sink, and a report for the user.

use anyhow::Result;

use super::counts::RowCounts;
use super::filter::SeenValues;
use super::profile::Profile;
use super::source_list::SourceList;
use crate::graph::batch::Batch;

/// Takes the batches in the order of the file, on the calling thread.
pub type Sink<'a> = &'a mut dyn FnMut(Batch) -> Result<()>;

#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// The format and columns, such as `csv (Source -> Destination)`.
    pub description: String,
    /// Anything that was left unused or implied, in one sentence each.
    pub notes: Vec<String>,
    pub counts: RowCounts,
    pub profile: Profile,
    pub seen: SeenValues,
    /// The rows of a `--sources` or `--queries` file, which fill no batches.
    pub sources: SourceList,
}

impl Reading {
    /// Adds the reading of a further file, or of a further part of this one.
    pub(super) fn add(&mut self, more: Self) -> Result<()> {
        if self.description.is_empty() {
            self.description = more.description;
        } else if !self.description.contains(&more.description) {
            self.description += &format!(" and {}", more.description);
        }
        for note in more.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        self.counts.add(&more.counts);
        if self.profile.is_empty() {
            self.profile = more.profile;
        }
        if self.seen.is_empty() {
            self.seen = more.seen;
        }
        if self.sources.is_empty() {
            self.sources = more.sources;
        } else {
            self.sources.append(&more.sources, 0)?;
        }
        Ok(())
    }
}
