//! The rounds of a run as the report lists them. The list stays short however many rounds there are.

use serde::{Deserialize, Serialize};

use crate::settings::Change;

/// Each round up to this one has its own row.
const LISTED_ROUNDS: u32 = 1000;
/// After that, each row covers the rounds until their number has grown by this factor.
const ROW_GROWTH: f64 = 1.02;

/// The figures after `round`, and the seconds since the previous row.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct HistoryRow {
    pub round: u32,
    #[serde(flatten)]
    pub change: Change,
    pub seconds: f64,
}

/// Adds a round. Each batch of queries counts from round 1, and a row keeps the worst figures of all batches.
pub fn record(rows: &mut Vec<HistoryRow>, new: HistoryRow) {
    let beyond = (f64::from(new.round) / f64::from(LISTED_ROUNDS))
        .max(1.0)
        .log(ROW_GROWTH)
        .ceil();
    let place = (new.round.min(LISTED_ROUNDS) + beyond as u32) as usize;
    let Some(row) = rows.get_mut(place - 1) else {
        return rows.push(new);
    };
    row.seconds += new.seconds;
    if new.round > row.round {
        (row.round, row.change) = (new.round, new.change);
    } else if new.round == row.round {
        row.change = row.change.worst(new.change);
    }
}
