//! What all formats of the result have in common.

use std::io;

use crate::graph::node_names::Name;
use crate::settings::Settings;

/// One row of a result. A field means nothing if the result lacks its column.
pub struct Ranked<'a> {
    pub query: Name<'a>,
    pub node: Name<'a>,
    pub rank: f64,
    pub error: f64,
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

/// The columns of a result: `[query,] node, rank[, error][, label]`.
#[derive(Clone, Copy)]
pub struct ResultColumns {
    has_query: bool,
    has_error: bool,
    has_label: bool,
    pub integer_ids: bool,
}

impl ResultColumns {
    pub fn of(settings: &Settings) -> Self {
        Self {
            has_query: settings.each.is_some() || settings.equation.queries[0].label.is_some(),
            has_error: settings.each.is_some(),
            has_label: settings.presentation.labelled,
            integer_ids: settings.presentation.integer_ids,
        }
    }

    /// The row's query, if the result has that column.
    pub fn query<'r>(self, row: &'r Ranked) -> Option<&'r [u8]> {
        self.has_query.then_some(&row.query)
    }

    /// The row's error, if the result has that column.
    pub fn error(self, row: &Ranked) -> Option<f64> {
        self.has_error.then_some(row.error)
    }

    /// The row's node label, if the result has that column.
    pub fn label<'r>(self, row: &Ranked<'r>) -> Option<&'r [u8]> {
        self.has_label.then_some(row.label)
    }

    pub fn names(self) -> Vec<&'static str> {
        let mut names = Vec::from_iter(self.has_query.then_some("query"));
        names.extend(["node", "rank"]);
        names.extend(self.has_error.then_some("error"));
        names.extend(self.has_label.then_some("label"));
        names
    }
}
