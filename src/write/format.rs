//! What all formats of the result have in common.

use std::io;

use crate::graph::node_names::Name;
use crate::settings::Settings;

/// One row of a result.
pub struct Ranked<'a> {
    /// The index of the row's query.
    pub query: usize,
    pub node: Name<'a>,
    pub rank: f64,
    /// Empty if the node has no label.
    pub label: &'a [u8],
}

/// A function that returns the row with a given index. It may be called on several threads.
pub type Rows<'r, 'a> = &'r (dyn Fn(usize) -> Ranked<'a> + Sync);

/// Writes a result in one format.
pub trait Writer {
    /// Appends the rows `row(0)` to `row(count - 1)`.
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()>;

    /// Ends the result. Returns the number of cells that got a leading `'`, so that a spreadsheet does not run them.
    fn finish(&mut self) -> io::Result<u64>;
}

/// The columns of a result: `[query,] node, rank[, label]`.
#[derive(Clone, Copy)]
pub struct ResultColumns<'a>(pub &'a Settings);

impl<'a> ResultColumns<'a> {
    /// The row's query label, if the result has that column.
    pub fn query(self, row: &Ranked) -> Option<&'a [u8]> {
        let query = &self.0.equation.queries[row.query];
        query.label.as_deref().map(str::as_bytes)
    }

    /// The row's node label, if the result has that column.
    pub fn label<'r>(self, row: &Ranked<'r>) -> Option<&'r [u8]> {
        self.0.presentation.labelled.then_some(row.label)
    }

    pub fn names(self) -> Vec<&'static str> {
        let has_queries = self.0.equation.queries[0].label.is_some();
        let mut names = Vec::from_iter(has_queries.then_some("query"));
        names.extend(["node", "rank"]);
        names.extend(self.0.presentation.labelled.then_some("label"));
        names
    }
}
