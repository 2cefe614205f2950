//! What the reader of a file format implements, and what it is given.

use anyhow::Result;

use super::layout::Layout;
use super::open::Input;
use super::options::{ReadOptions, Role};
use super::reading::{Reading, Sink};
use super::text::TextReader;
use crate::graph::shared_names::SharedNames;

/// A file format other than lines of text. To add one, implement this trait and list it in `files`.
pub trait Reader {
    /// Whether the start of `input` shows this format.
    fn accepts(&self, input: &Input, role: Role, options: &ReadOptions) -> bool;

    /// Sends the file's content to the sink of `files`. `None` if the file holds no data.
    fn read(&self, input: Input, files: &mut InputFiles) -> Result<Option<Reading>>;
}

/// The state of reading all the files of one role.
pub struct InputFiles<'a> {
    pub role: Role,
    pub options: &'a ReadOptions,
    pub shared: Option<&'a SharedNames>,
    pub sink: Sink<'a>,
    pub progress: &'a (dyn Fn(u64) + Sync),
    /// Finds the reader for a file and runs it.
    pub dispatch: fn(&mut InputFiles, Input) -> Result<Option<Reading>>,
    pub text: TextReader<'a>,
    /// The layout and the description of the last Parquet file.
    pub parquet: Option<(Layout, String)>,
    /// The number of archives around the file that is being read.
    pub depth: usize,
    pub has_met_members: bool,
}

impl InputFiles<'_> {
    /// Reads a file of any format, such as a member of an archive.
    pub fn read(&mut self, input: Input) -> Result<Option<Reading>> {
        (self.dispatch)(self, input)
    }
}
