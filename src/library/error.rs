//! The library's error type.

use std::fmt;

use crate::error::BadInput;

/// Why a graph could not be read or ranked.
///
/// The message names the place, the value and the remedy. [`Graph::read`](crate::Graph::read) takes no options, so an
/// error about the content of a file may name the options with which the `pagerank` program can read that file.
#[derive(Debug)]
pub struct Error(pub(super) anyhow::Error);

impl Error {
    /// Whether the graph or the options are at fault, so that trying again will not help.
    pub fn is_bad_input(&self) -> bool {
        self.0.is::<BadInput>()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.0)
    }
}

impl std::error::Error for Error {}
