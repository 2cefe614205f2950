//! The migration of a round in work folder format 1, whose records held everything.
//!
//! The first job runs again on the input. Of the old records it takes only the values and their totals.

use anyhow::Result;

use crate::error::damaged;
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::packed::Topic;
use crate::solver::totals::Totals;

/// The round's number, the block's node count, and each query's totals and inner products.
type Summary = (u32, u64, Vec<(Totals, Vec<f64>)>);

/// The totals of each query in `block`.
pub fn totals(inbox: &Inbox, block: usize) -> Result<Vec<Totals>> {
    let (_, _, sums): Summary = inbox.get(Topic::Summary { from: block as u32 })?;
    Ok(sums.into_iter().map(|(totals, _)| totals).collect())
}

/// The values of all the block's `nodes`. They begin the record, and its rest is not needed.
pub fn values(inbox: &Inbox, query: u32, nodes: usize) -> Result<Vec<f64>> {
    let values: Vec<f64> = inbox.get(Topic::History { query })?;
    match values.len() == nodes {
        true => Ok(values),
        false => Err(damaged("the stored round is not one of this graph")),
    }
}
