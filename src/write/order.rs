//! Which nodes a result lists, and in which order.

use std::cmp::Ordering;

use rayon::prelude::*;

use crate::graph::node_names::Named;
use crate::testing::{self, Threshold};

/// The nodes are divided into ranges of about this many, which are sorted separately.
const NODES_PER_RANGE: Threshold = Threshold::new("nodes_per_sorted_range", 1 << 13);
const MOST_RANGES: usize = 1024;
/// The borders of the ranges are chosen from a sample of this many nodes for each range.
const SAMPLED_NODES_PER_RANGE: usize = 16;

/// A node, with a key that sorts larger ranks first.
#[derive(Clone, Copy)]
struct Keyed {
    key: u64,
    node: u32,
}

impl Keyed {
    /// The bits of a float that is not negative have the same order as its value.
    #[inline(always)]
    fn new(ranks: &[f64], node: usize) -> Self {
        Self {
            key: !ranks[node].to_bits(),
            node: node as u32,
        }
    }

    #[inline]
    fn compare(&self, other: &Self, names: &impl Named) -> Ordering {
        let by_name = || names.compare(self.node as usize, other.node as usize);
        self.key.cmp(&other.key).then_with(by_name)
    }
}

/// Returns the `top` nodes among those that are `listed`, best first. Equal ranks are ordered by name. `names` may be in
/// any order.
pub fn select(
    names: &impl Named,
    ranks: &[f64],
    top: Option<usize>,
    listed: impl Fn(usize) -> bool,
) -> Vec<u32> {
    // A long list is cut from a full sort, which then takes less memory than picking the best nodes does.
    let Some(top) = top.filter(|&top| top < ranks.len() / 12) else {
        let mut nodes = sorted(names, ranks);
        nodes.retain(|&node| listed(node as usize));
        nodes.truncate(top.unwrap_or(usize::MAX));
        return nodes;
    };
    let with_prefix = |node: usize| (Keyed::new(ranks, node), names.prefix(node));
    let order = |a: &_, b: &_| compare_prefixed(a, b, names);
    // Most nodes of a personalized ranking may tie at zero. Ties are slow to break, so zeros are skipped if possible.
    let mut positive = (0..ranks.len()).filter(|&node| ranks[node] > 0.0 && listed(node));
    let has_enough_positive = positive.nth(top).is_some();
    let least = if has_enough_positive {
        0.0_f64.next_up()
    } else {
        0.0
    };
    let (mut best, mut first_dropped) = (Vec::new(), None);
    for node in (0..ranks.len()).filter(|&node| ranks[node] >= least) {
        let own_key = Keyed::new(ranks, node).key;
        let is_beaten = first_dropped.is_some_and(|(key, prefix)| {
            own_key > key || own_key == key && names.prefix(node) > prefix
        });
        if is_beaten || !listed(node) {
            continue;
        }
        best.push(with_prefix(node));
        if best.len() > 2 * top + 64 {
            let (_, &mut (keyed, prefix), _) = best.select_nth_unstable_by(top, order);
            first_dropped = Some((keyed.key, prefix));
            best.truncate(top);
        }
    }
    best.par_sort_unstable_by(order);
    best.iter().take(top).map(|(keyed, _)| keyed.node).collect()
}

/// As [`Keyed::compare`]. The first bytes of the names break most ties, without a look at the full names.
#[inline]
fn compare_prefixed(a: &(Keyed, u64), b: &(Keyed, u64), names: &impl Named) -> Ordering {
    let by_prefix = (a.0.key, a.1).cmp(&(b.0.key, b.1));
    by_prefix.then_with(|| a.0.compare(&b.0, names))
}

/// Sorts all nodes with a sample sort, which needs little memory beside its result: the nodes are distributed to
/// ranges, and then each thread sorts one range at a time.
fn sorted(names: &impl Named, ranks: &[f64]) -> Vec<u32> {
    let borders = borders(names, ranks);
    if !borders.is_empty() {
        testing::reached("the result is sorted in several ranges");
    }
    let range_of = |node: usize| {
        let own = Keyed::new(ranks, node);
        let by_rank = borders.partition_point(|(border, _)| border.key < own.key);
        match borders.get(by_rank) {
            Some((border, _)) if border.key == own.key => {
                let own = (own, names.prefix(node));
                let is_before = |border: &_| compare_prefixed(border, &own, names).is_lt();
                by_rank + borders[by_rank..].partition_point(is_before)
            }
            _ => by_rank,
        }
    };

    // Each thread distributes one share of the nodes, so it needs a place of its own in each range.
    let share_len = ranks.len().div_ceil(rayon::current_num_threads()).max(1);
    let nodes_of = |share: usize| share * share_len..ranks.len().min((share + 1) * share_len);
    let count = |share: usize| {
        let mut counts = vec![0; borders.len() + 1];
        nodes_of(share).for_each(|node| counts[range_of(node)] += 1);
        counts
    };
    let shares = 0..ranks.len().div_ceil(share_len);
    let counts: Vec<Vec<usize>> = shares.into_par_iter().map(count).collect();
    let mut order = vec![0; ranks.len()];
    let mut places: Vec<Vec<_>> = counts.iter().map(|_| Vec::new()).collect();
    let mut rest = &mut order[..];
    for range in 0..=borders.len() {
        for (places, counts) in places.iter_mut().zip(&counts) {
            let own = rest.split_off_mut(..counts[range]).unwrap_or_default();
            places.push(own.iter_mut());
        }
    }
    (places.into_par_iter().enumerate()).for_each(|(share, mut places)| {
        for node in nodes_of(share) {
            if let Some(place) = places[range_of(node)].next() {
                *place = node as u32;
            }
        }
    });

    let mut rest = &mut order[..];
    let range_len = |range: usize| counts.iter().map(|counts| counts[range]).sum::<usize>();
    let ranges = (0..=borders.len()).filter_map(|range| rest.split_off_mut(..range_len(range)));
    let ranges = ranges.collect::<Vec<_>>().into_par_iter();
    ranges.for_each_init(Vec::new, |keys, nodes| {
        sort_range(names, ranks, nodes, keys)
    });
    order
}

/// The last node of each range but the last, with the prefix of its name.
fn borders(names: &impl Named, ranks: &[f64]) -> Vec<(Keyed, u64)> {
    let ranges = (ranks.len() / NODES_PER_RANGE.get()).clamp(1, MOST_RANGES);
    let step = ranks.len() / (SAMPLED_NODES_PER_RANGE * ranges) + 1;
    let sample = (0..ranks.len()).step_by(step);
    let mut sample: Vec<Keyed> = sample.map(|node| Keyed::new(ranks, node)).collect();
    sample.sort_unstable_by(|a, b| a.compare(b, names));
    let border = |range: usize| sample[range * sample.len() / ranges];
    let with_prefix = |border: Keyed| (border, names.prefix(border.node as usize));
    (1..ranges).map(border).map(with_prefix).collect()
}

fn sort_range(names: &impl Named, ranks: &[f64], nodes: &mut [u32], keys: &mut Vec<Keyed>) {
    keys.clear();
    keys.extend(nodes.iter().map(|&node| Keyed::new(ranks, node as usize)));
    // The stable sort keeps tied nodes in their given order, which is usually close to name order already.
    keys.sort_by_key(|keyed| keyed.key);
    for tie in keys.chunk_by_mut(|a, b| a.key == b.key) {
        if tie.len() > 1 {
            (tie.iter_mut()).for_each(|keyed| keyed.key = names.prefix(keyed.node as usize));
            tie.sort_by(|a, b| a.compare(b, names));
        }
    }
    (nodes.iter_mut().zip(keys)).for_each(|(node, keyed)| *node = keyed.node);
}
