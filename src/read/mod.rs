//! Users' files to batches of links, for every command and side file.
//!
//! `open` turns a path into bytes, and `files` hands them to the [`Reader`] of their format. For
//! line-based text, `detect` turns the start of a file into a [`Layout`], `pipeline` cuts the rest into
//! chunks, and `parse` turns each chunk into a [`Batch`]. `text` drives those steps for whole files,
//! and `split` for the pieces that Hadoop hands out. Workbooks and lists of JSON records are turned
//! into such text. `parquet` shares the layout and the parser; `network` has the formats of graph tools.

mod archive;
mod cells;
mod chunks;
mod detect;
mod files;
mod filter;
mod frame;
#[cfg(test)]
mod fuzz;
mod graph_files;
mod guard;
mod json_records;
mod layout;
mod members;
mod nesting;
mod network;
mod open;
mod options;
mod parquet;
mod parse;
mod pipeline;
mod printed;
mod separator;
mod sources;
mod spelling;
mod split;
mod syntax;
mod text;
mod xlsx;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::graph::batch::Batch;

pub use self::parquet::ParquetFile;
pub use detect::Profile;
pub use files::{Access, Streams, read};
pub use filter::{Condition, SeenValues, left_out_note, skip_partitions};
pub use graph_files::GraphFiles;
pub use guard::{guarded, install_panic_hook};
pub use layout::Layout;
pub use open::{LakehouseTables, Seekable, is_hidden, is_stdin, list_files, shown};
pub use options::{Format, ReadOptions, Role};
pub use separator::Separator;
pub use sources::{SourceLine, read_sources};
pub use spelling::Respelled;
pub use syntax::Quotes;

/// The byte-order mark of UTF-8.
pub const BOM: &[u8] = b"\xEF\xBB\xBF";

/// A format of input files other than lines of text. To add one, implement this and list it in `files`.
trait Reader {
    /// Whether the start of `input` shows this format.
    fn accepts(&self, input: &open::Input, role: Role, options: &ReadOptions) -> bool;

    /// Sends the file's content to the sink of `files`. `None` if it holds no data.
    fn read(&self, input: open::Input, files: &mut files::Files) -> Result<Option<Reading>>;
}

/// How many bytes from the start of a file [`Layout::of_sample`] wants.
pub const SAMPLE_BYTES: usize = 1 << 20;

/// What was read, for the user.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reading {
    /// The format and columns, such as `csv (Source -> Destination)`.
    pub description: String,
    /// Anything left unused or implied, one sentence each.
    pub notes: Vec<String>,
    /// Entries that Matrix Market headers promise, less entries found. Only a split leaves this
    /// open; over all splits it must add up to zero.
    pub entries_owed: i64,
    pub respelled: Respelled,
    /// The first links, as they were understood.
    pub profile: Profile,
    /// Rows that fail `--where`, and values that its columns have.
    pub left_out: u64,
    pub seen: SeenValues,
}

impl Reading {
    /// Adds the reading of a further file.
    fn add(&mut self, more: Self) {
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
        self.respelled.add(more.respelled);
        self.left_out += more.left_out;
        if self.profile.is_empty() {
            self.profile = more.profile;
        }
        if self.seen.is_empty() {
            self.seen = more.seen;
        }
    }
}

/// Takes batches in file order, on the calling thread.
pub type Sink<'a> = &'a mut dyn FnMut(Batch) -> Result<()>;
