//! The library's error type.

use std::fmt;

use crate::error::BadInput;

/// Why a graph could not be read or ranked.
///
/// The message names the place, the value and the remedy. An error about the content of a file or a table spells its
/// remedy as options of the `pagerank` program. [`Reader`](crate::Reader) has a method for each of those.
#[derive(Debug)]
pub struct Error(pub(super) anyhow::Error);

/// What kind of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The graph or the options are at fault, so trying again will not help.
    BadInput,
    /// The ranks did not reach the accuracy that was asked for.
    NotConverged,
    /// A [`Cancel`](crate::Cancel) ended the call.
    Cancelled,
    /// Anything else, such as a failure of the disk.
    Other,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct NotConverged(pub String);

#[derive(Debug, thiserror::Error)]
#[error("the call was cancelled")]
pub(super) struct Cancelled;

impl Error {
    /// The kind of this failure.
    pub fn kind(&self) -> ErrorKind {
        if self.is_bad_input() {
            ErrorKind::BadInput
        } else if self.0.is::<NotConverged>() {
            ErrorKind::NotConverged
        } else if self.0.is::<Cancelled>() {
            ErrorKind::Cancelled
        } else {
            ErrorKind::Other
        }
    }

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
