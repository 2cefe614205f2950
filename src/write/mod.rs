//! Ranks to users' files: the result in each format, state lines, the report and the page.

mod csv;
pub mod csv_field;
mod draft;
pub mod file;
pub mod history;
mod jsonl;
pub mod lines;
pub mod order;
pub mod overlap;
mod page;
mod parquet;
pub mod report;
pub mod result;
pub mod settled;
pub mod state;
pub mod summary;
mod tsv;

use std::io::{self, Write};

use crate::settings::{OutputFormat, Settings};

/// One row of a result.
pub struct Ranked<'a> {
    /// The number of its query.
    pub query: usize,
    pub node: &'a [u8],
    pub rank: f64,
    /// Empty if the node has none.
    pub label: &'a [u8],
}

/// Gives a row by its number. It may be called on several threads.
pub type Rows<'r, 'a> = &'r (dyn Fn(usize) -> Ranked<'a> + Sync);

/// A format of the result. Every engine writes through one, which it gets from [`writer`].
pub trait Writer {
    /// Appends the rows `row(0)` to `row(count - 1)`.
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()>;

    /// Ends the result. Returns how many cells got a `'` that keeps a spreadsheet from running them.
    fn finish(&mut self) -> io::Result<u64>;
}

/// The columns of a result: `[query,] node, rank[, label]`.
#[derive(Clone, Copy)]
struct Columns<'a>(&'a Settings);

impl<'a> Columns<'a> {
    fn query(self, row: &Ranked) -> Option<&'a [u8]> {
        self.0.equation.queries[row.query]
            .label
            .as_deref()
            .map(str::as_bytes)
    }

    fn label<'r>(self, row: &Ranked<'r>) -> Option<&'r [u8]> {
        self.0.presentation.labelled.then_some(row.label)
    }

    fn names(self) -> Vec<&'static str> {
        let query = self.0.equation.queries[0]
            .label
            .is_some()
            .then_some("query");
        query
            .into_iter()
            .chain(["node", "rank"])
            .chain(self.0.presentation.labelled.then_some("label"))
            .collect()
    }
}

pub fn writer<'a>(
    out: impl Write + 'a,
    settings: &'a Settings,
) -> io::Result<Box<dyn Writer + 'a>> {
    let columns = Columns(settings);
    Ok(match settings.presentation.format {
        OutputFormat::Tsv => Box::new(tsv::Tsv { out, columns }),
        OutputFormat::Csv => Box::new(csv::Csv::new(out, columns)?),
        OutputFormat::Jsonl => Box::new(jsonl::Jsonl { out, columns }),
        OutputFormat::Parquet => Box::new(parquet::Parquet::new(out, columns)?),
    })
}
