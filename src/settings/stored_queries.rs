//! Queries that are kept in a temporary file, because there are too many to hold in memory.

use anyhow::{Context, Result};

use super::{Equation, Query};
use crate::error::bad_input;
use crate::free_memory::free_memory;
use crate::records::Records;

/// A run that holds its queries needs about this many times the memory that they take in the file.
const HELD_QUERY_FACTOR: u64 = 12;

/// Each record is one query as JSON.
#[derive(Clone, Debug, Default)]
pub struct StoredQueries(pub Records);

impl StoredQueries {
    pub fn push(&mut self, query: &Query) -> Result<()> {
        self.0.push(&[&serde_json::to_vec(query)?]);
        self.0.spill()
    }

    /// The queries from number `first` on.
    pub fn iter(&self, first: usize) -> impl Iterator<Item = Result<Query>> {
        let parse = |record: Result<Vec<u8>>| {
            serde_json::from_slice(&record?).context("the list of queries is damaged")
        };
        self.0.iter().skip(first).map(parse)
    }
}

impl Equation {
    pub fn query_count(&self) -> usize {
        (self.stored_queries.as_ref()).map_or(self.queries.len(), |stored| stored.0.len())
    }

    /// The queries from number `first` on, whether they are held or stored.
    pub fn queries_from(&self, first: usize) -> Box<dyn Iterator<Item = Result<Query>> + '_> {
        match &self.stored_queries {
            Some(stored) => Box::new(stored.iter(first)),
            None => Box::new(self.queries.iter().skip(first).cloned().map(Ok)),
        }
    }

    /// Loads any stored queries, for a run that works on all queries at the same time.
    pub fn hold_queries(&mut self) -> Result<()> {
        if let Some(stored) = self.stored_queries.take() {
            let first = self.sources().next().map_or("", |source| &source.origin);
            let what = format!("{first}: this run holds all queries at once, and they");
            ensure_room_for_queries(HELD_QUERY_FACTOR * stored.0.size(), &what)?;
            self.queries = stored.iter(0).collect::<Result<_>>()?;
        }
        Ok(())
    }
}

/// Refuses the queries that `what` describes, unless their `bytes` fit in memory.
pub fn ensure_room_for_queries(bytes: u64, what: &str) -> Result<()> {
    match free_memory() {
        Some(free) if bytes > free => Err(bad_input!(
            "{what} do not fit in memory: they need {} MB, and {} MB are free; split the file over several runs",
            bytes >> 20,
            free >> 20
        )),
        _ => Ok(()),
    }
}
