//! What parsing finds beside the batch, and the notes that the user gets about it.

use anyhow::Result;

use crate::number::counted;
use crate::read::counts::RowCounts;
use crate::read::layout::{Layout, Shape};
use crate::read::options::Role;
use crate::read::reading::Reading;
use crate::read::source_list::SourceList;

pub const UNUSED_WEIGHTS: &str = "the links' weights are unused; --weighted uses them";

#[derive(Default)]
pub struct Tally {
    pub matrix_entries: u64,
    pub repeated_headers: u64,
    pub counts: RowCounts,
    pub(super) sources: SourceList,
    /// The number of comments that could also be links, and the line of the first.
    pub(super) doubtful_comments: u64,
    pub(super) first_doubtful: Option<u64>,
    pub(super) undirected_rows: u64,
    pub(super) literal_rows: u64,
    /// Whether any state line, list or matrix row has weights.
    pub(super) has_weights: bool,
    /// The last few lines of text, and the number of lines before them.
    pub tail: Option<(Vec<u8>, u64)>,
}

impl Tally {
    /// Adds the tally of a chunk of `file` that starts after `lines_before` lines.
    pub fn add(&mut self, later: &Self, lines_before: u64, file: &str, role: Role) -> Result<()> {
        self.matrix_entries += later.matrix_entries;
        self.repeated_headers += later.repeated_headers;
        self.counts.add(&later.counts);
        self.doubtful_comments += later.doubtful_comments;
        self.first_doubtful = self
            .first_doubtful
            .or(later.first_doubtful.map(|line| line + lines_before));
        self.undirected_rows += later.undirected_rows;
        self.literal_rows += later.literal_rows;
        self.has_weights |= later.has_weights;
        if let Some((text, line)) = &later.tail {
            self.tail = Some((text.clone(), lines_before + line));
        }
        self.sources.append(&later.sources, lines_before)?;
        self.sources.ensure_room(file, role)
    }

    pub fn into_reading(self, file: &str, layout: &Layout) -> Reading {
        Reading {
            notes: self.notes(file, layout),
            counts: self.counts,
            sources: self.sources,
            ..Reading::default()
        }
    }

    fn notes(&self, file: &str, layout: &Layout) -> Vec<String> {
        let mut notes = Vec::new();
        if self.repeated_headers > 0 {
            let lines = counted(self.repeated_headers, "line");
            notes.push(format!("{file}: left out {lines} equal to the header"));
        }
        if let Some(line) = self.first_doubtful {
            notes.push(format!(
                "{file}: took {} starting with # or % for comments, the first at line {}; if \
                 these are names, put them in quotes and use --format csv",
                counted(self.doubtful_comments, "line"),
                line + 1
            ));
        }
        if self.undirected_rows > 0 {
            notes.push("links whose Type is Undirected run both ways".into());
        }
        if self.literal_rows > 0 {
            let triples = counted(self.literal_rows, "triple");
            notes.push(format!(
                "{file}: {triples} with a literal as the object gave no link"
            ));
        }
        let is_state = layout.shape == Shape::State && layout.role == Role::Links;
        match (self.has_weights, layout.options.weighted) {
            (true, false) => notes.push(UNUSED_WEIGHTS.into()),
            (false, true) if is_state => notes.push(format!(
                "{file}: --weighted changes nothing, since no state line has weights"
            )),
            _ => {}
        }
        notes
    }
}
