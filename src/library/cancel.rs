//! Stops a call of the library from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::error::Cancelled;

/// A switch that ends the calls which were given a clone of it. They fail with
/// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
///
/// Reading looks at the switch after each batch of links, and solving after each round. The step between the two, which
/// lays out the links, runs to its end.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Turns the switch on, for good.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    pub(super) fn check(&self) -> anyhow::Result<()> {
        match self.0.load(Relaxed) {
            true => Err(Cancelled.into()),
            false => Ok(()),
        }
    }
}
