//! Reads a block round from a work folder of format 1, which had no block files and kept everything in records.
//!
//! To migrate such a round, the first job runs again on the input. From the old records it takes only the values
//! and their totals.

use anyhow::Result;

use crate::error::damaged;
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::packed::Topic;
use crate::solver::totals::Totals;

/// The round's number, the block's node count, and each query's totals and inner products.
type Format1Summary = (u32, u64, Vec<(Totals, Vec<f64>)>);

/// The totals of each query in `block`.
pub fn totals(inbox: &Inbox, block: usize) -> Result<Vec<Totals>> {
    let (_, _, sums): Format1Summary = inbox.get(Topic::Summary { from: block as u32 })?;
    Ok(sums.into_iter().map(|(totals, _)| totals).collect())
}

/// The values of the block's nodes, of which there must be `nodes`. The rest of the record is not needed.
pub fn values(inbox: &Inbox, query: u32, nodes: usize) -> Result<Vec<f64>> {
    let values: Vec<f64> = inbox.get(Topic::History { query })?;
    match values.len() == nodes {
        true => Ok(values),
        false => Err(damaged("the stored round does not belong to this graph")),
    }
}
