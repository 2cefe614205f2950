//! Decides whether a query has had enough work. The errors of the query's list are proven whatever this module decides.

use super::certificate::{CertifiedList, Entry};
use super::shared::SharedBounds;

/// A list that is not full may lack nodes whose ranks are below this.
const NEGLIGIBLE_RANK: f64 = 1e-11;

/// In a neighbourhood, a list is reliable once at most this share of the rank has yet to be placed, and the
/// condition of [`MOST_UNPLACED_PER_LINK`] holds too.
const MOST_UNPLACED_RANK: f64 = 0.05;
/// No node may hold more unplaced rank, for each of its links, than this fraction of the lowest listed rank. The proven
/// errors may then still be large, since they allow for all unplaced rank to end up on one node.
const MOST_UNPLACED_PER_LINK: f64 = 3e-2;

/// Any list is reliable once no error is above this fraction of its rank, and no other node can be above the last entry
/// by more than this fraction. The true errors are far smaller than the proven ones.
const RELATIVE_ERROR: f64 = 0.25;

#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Neighbourhood,
    Component,
}

/// By what factor the residual has to shrink. The list is good enough if this is at most 1.
pub fn shortfall(list: &CertifiedList, shared: &SharedBounds, reach: Reach) -> f64 {
    let residual = list.residual();
    if residual.unplaced <= residual.rounding {
        return 0.0;
    }
    let to_negligible = residual.unplaced / NEGLIGIBLE_RANK;
    let is_cut_short = !list.is_full() && list.rival().is_some();
    if let Some(tolerance) = shared.rules.tolerance {
        let to_tolerance = excess_error(list, |_| tolerance);
        return to_tolerance.max(if is_cut_short { to_negligible } else { 0.0 });
    }
    if is_cut_short {
        return to_negligible;
    }
    let mut to_reliable = excess_error(list, |rank| RELATIVE_ERROR * rank);
    if reach == Reach::Neighbourhood {
        let unscaled = |entry: &Entry| entry.rank / shared.node(entry.node).factor;
        let lowest = list.entries().iter().map(unscaled).fold(1.0, f64::min);
        let per_link = residual.unplaced_per_link / (MOST_UNPLACED_PER_LINK * lowest);
        to_reliable = to_reliable.min(per_link.max(residual.unplaced / MOST_UNPLACED_RANK));
    }
    to_reliable.min(to_negligible)
}

/// The largest ratio of an error to what is `allowed` for its rank. The rival may also use up its gap to the list.
fn excess_error(list: &CertifiedList, allowed: impl Fn(f64) -> f64) -> f64 {
    let last = list.entries().last().map_or(0.0, |entry| entry.rank);
    let of_rival = |rival: Entry| rival.error / ((last - rival.rank).max(0.0) + allowed(last));
    let ratios = (list.entries().iter()).map(|entry| entry.error / allowed(entry.rank));
    ratios.fold(list.rival().map_or(0.0, of_rival), f64::max)
}
