//! Which nodes a result lists, and in which order.

use rayon::prelude::*;

use crate::graph::names::NameList;
use crate::settings::{Query, Selection};
use crate::testing::Threshold;

/// The sort is divided among threads in ranges of at least this many nodes.
const NODES_PER_RANGE: Threshold = Threshold::new("nodes_per_sorted_range", 1 << 12);

/// Returns the nodes that a result lists, best first. Equal ranks are ordered by name. `names` may be in any order.
pub fn select(names: &NameList, ranks: &[f64], query: &Query, selection: Selection) -> Vec<u32> {
    let listed =
        |&node: &usize| !selection.exclude_sources || query.source(names.get(node)).is_none();
    let Some(top) = selection.top.filter(|&top| top < ranks.len()) else {
        let mut nodes = sorted(names, ranks);
        if selection.exclude_sources {
            nodes.retain(|&node| listed(&(node as usize)));
        }
        return nodes;
    };
    // The first bytes of the names break most ties, without a cache miss for the full names.
    let key = |node: usize| (descending(ranks[node]), names.prefix(node), node as u32);
    let order = |a: &(u64, u64, u32), b: &(u64, u64, u32)| {
        let by_name = || names.get(a.2 as usize).cmp(names.get(b.2 as usize));
        (a.0, a.1).cmp(&(b.0, b.1)).then_with(by_name)
    };
    // Most nodes of a personalized ranking may tie at zero. Ties are slow to break, so zeros are skipped if possible.
    let mut positive = ranks.iter().filter(|&&rank| rank > 0.0);
    let has_enough_positive = positive.nth(top + query.sources.len()).is_some();
    let mut least = if has_enough_positive {
        0.0_f64.next_up()
    } else {
        0.0
    };
    let mut keys = Vec::new();
    for node in 0..ranks.len() {
        if ranks[node] >= least && listed(&node) {
            keys.push(key(node));
        }
        if keys.len() > 2 * top + 64 {
            least = ranks[keys.select_nth_unstable_by(top, order).1.2 as usize];
            keys.truncate(top);
        }
    }
    keys.par_sort_unstable_by(order);
    keys.par_iter().take(top).map(|key| key.2).collect()
}

/// A key that sorts larger ranks first. The bits of a float that is not negative have the same order as its value.
fn descending(rank: f64) -> u64 {
    !rank.to_bits()
}

/// Sorts all nodes with a sample sort: each thread picks out the nodes in one range of ranks, and sorts them.
fn sorted(names: &NameList, ranks: &[f64]) -> Vec<u32> {
    let parts = (2 * rayon::current_num_threads()).min(ranks.len() / NODES_PER_RANGE.get() + 1);
    let sample = ranks.iter().step_by(ranks.len() / (64 * parts) + 1);
    let mut sample: Vec<u64> = sample.map(|&rank| descending(rank)).collect();
    sample.sort_unstable();
    let cut = |part: usize| sample[part * sample.len() / parts];
    let sort = |part: usize| {
        let first = if part == 0 { 0 } else { cut(part) };
        let span = match part + 1 == parts {
            true => u64::MAX - first,
            false if cut(part + 1) == first => return Vec::new(),
            false => cut(part + 1) - first - 1,
        };
        let is_own = |rank: f64| descending(rank).wrapping_sub(first) <= span;
        // Every node is written, and overwritten if it is not in the range. A branch here would often be mispredicted.
        let mut keys = vec![(0, 0); ranks.iter().filter(|&&rank| is_own(rank)).count() + 1];
        let mut kept = 0;
        for (node, &rank) in (0_u32..).zip(ranks) {
            keys[kept] = (descending(rank), node);
            kept += usize::from(is_own(rank));
        }
        keys.truncate(kept);
        // The stable sort keeps tied nodes in their given order, which is usually close to name order already.
        keys.sort_by_key(|&(rank, _)| rank);
        for tie in keys.chunk_by_mut(|a, b| a.0 == b.0) {
            tie.sort_by(|a, b| names.compare(a.1 as usize, b.1 as usize));
        }
        keys.iter().map(|&(_, node)| node).collect()
    };
    let parts = (0..parts).into_par_iter().with_max_len(1).map(sort);
    parts.collect::<Vec<Vec<u32>>>().concat()
}
