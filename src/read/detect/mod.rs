//! The start of a file to its layout. Where two readings are plausible and differ, this stops.
//!
//! `grid` cuts the sample into rows and cells, `links` and `side` say what those mean, `profile` checks
//! that the result looks like a graph, and `doubt` offers the readings where nothing decides.

mod columns;
mod dense;
mod doubt;
mod edges;
mod first_row;
mod foreign;
mod grid;
mod header;
mod links;
mod lists;
mod matrix;
mod nested;
mod parts;
mod profile;
mod sample;
mod separator;
mod shape;
mod side;
mod state;
mod table;
mod typed;
mod words;

use anyhow::Result;

use super::layout::{Layout, Shape};
use super::options::Role;
use super::syntax::{Record, Syntax};
use crate::error::bad_input;
use doubt::Doubt;

use super::profile::Profile;
pub use parts::detect_after;
pub use sample::{Place, Sample};

pub use typed::{detect_table, may_be_used, named_ends};
pub use words::weight_rank;

/// A layout, and what was learnt of the file on the way to it.
#[derive(Clone)]
pub struct Detected {
    pub layout: Layout,
    pub description: String,
    pub notes: Vec<String>,
    /// Where the data begins.
    pub body: Place,
    /// The number of entries that a size line promises.
    pub entries: Option<u64>,
    /// The file describes itself with a title, a header or a banner.
    pub has_preamble: bool,
    /// No other file could change the verdict.
    pub settled: bool,
}

impl Detected {
    fn new(sample: &Sample, syntax: Syntax, shape: Shape, description: &str) -> Self {
        let mut layout = Layout::new(sample.role, sample.options, syntax, shape);
        layout.framed = sample.framed;
        layout.spelling.nulls = sample
            .options
            .nulls
            .iter()
            .map(|null| null.as_bytes().into())
            .collect();
        Self {
            layout,
            description: description.into(),
            notes: Vec::new(),
            body: sample.after_comments(),
            entries: None,
            has_preamble: false,
            settled: false,
        }
    }

    /// Makes everything up to and including `record` the preamble.
    fn start_after(&mut self, record: &Record) {
        self.body = Place::after(record);
        self.layout.preamble_reach = record.start as u64;
        self.has_preamble = true;
        self.settled = true;
    }

    fn take_header(&mut self, record: &Record) {
        self.start_after(record);
        self.layout.header = Some(record.text.to_vec());
    }

    /// The format and the first link.
    pub fn summary(&self) -> String {
        self.layout.profile.after(&self.description)
    }
}

/// `None` if the sample is a whole file with nothing but comments and blank lines.
pub fn detect(sample: &Sample) -> Result<Option<Detected>> {
    decide(sample).map_err(|error| {
        error
            .downcast()
            .map_or_else(|error| error, |doubt: Doubt| doubt.refusal(sample))
    })
}

/// As [`detect`], but the error may be a [`Doubt`].
fn decide(sample: &Sample) -> Result<Option<Detected>> {
    if sample.typed {
        return typed::detect(sample).map(Some);
    }
    foreign::refuse_binary(sample.file, sample.text)?;
    // Prepared state may hold any name, so it goes before every test that reads names.
    let mut found = match state::prepared(sample) {
        Some(found) => Some(found),
        None => {
            foreign::refuse_foreign(sample)?;
            match sample.role {
                Role::Links if matrix::applies(sample) => Some(matrix::detect(sample)?),
                Role::Links => links::detect(sample)?,
                _ => side::detect(sample)?,
            }
        }
    };
    if let Some(found) = &mut found {
        if found.layout.tests.len() < sample.options.conditions.len() {
            return Err(bad_input!(
                "{} reads as {}, which has no columns for --where to test; leave the option out, or state the link's --columns",
                sample.file,
                found.description
            ));
        }
        if sample.role == Role::Links && found.layout.profile.is_empty() {
            found.layout.profile = Profile::of(sample, &found.layout, found.body);
        }
        let (layout, breaks) = (&mut found.layout, |record: Record| {
            memchr::memchr2(b'\n', b'\r', record.text).is_some()
        });
        let has_quotes = layout
            .syntax
            .quotes
            .is_some_and(|quotes| sample.text.contains(&quotes.mark));
        layout.whole_files = has_quotes && layout.syntax.records(sample.text).any(breaks);
    } else if !sample.whole {
        return Err(bad_input!(
            "{} has no data in its first MB, from which the format is decided; remove the \
             comments or blank lines at its start",
            sample.file
        ));
    }
    Ok(found)
}
