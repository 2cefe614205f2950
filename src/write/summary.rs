//! The facts about a result that the report, the page and the closing notes show. They are gathered while the
//! rows are written, and the journal stores them under their field names.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::lists::ListSummary;
use super::settled::Settled;
use crate::number::counted;

const USUAL_BEST_NODES: usize = 20;
pub const MOST_BEST_NODES: usize = 1000;

/// The number of nodes that the page lists, given `--top`.
pub fn best_node_count(top: Option<usize>) -> usize {
    top.map_or(USUAL_BEST_NODES, |top| top.min(MOST_BEST_NODES))
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Summary {
    /// The settled nodes of each query, by its index.
    pub settled: BTreeMap<usize, Settled>,
    /// The number of cells that got a leading `'`, so that a spreadsheet does not run them.
    pub formulas: u64,
    /// The number of rows without a label.
    pub unlabelled: u64,
    /// The best nodes and the histogram describe the first query. They are gathered only for `--html`.
    pub best: Vec<BestNode>,
    pub histogram: Histogram,
    /// Only a ranking from every node has this.
    #[serde(default)]
    pub lists: Option<ListSummary>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct BestNode {
    pub node: String,
    pub label: String,
    pub rank: f64,
    /// The numbers of in-links and of out-links.
    pub links: [u64; 2],
}

impl Summary {
    /// `counts` has the numbers of in-links and out-links of each best node.
    pub fn set_link_counts(&mut self, counts: Vec<[u64; 2]>) {
        for (best, links) in self.best.iter_mut().zip(counts) {
            best.links = links;
        }
    }

    /// Adds the summary of a later part of the result.
    pub fn merge(&mut self, later: Self) {
        self.settled.extend(later.settled);
        self.formulas += later.formulas;
        self.unlabelled += later.unlabelled;
        self.best.extend(later.best);
        self.best.truncate(MOST_BEST_NODES);
        self.histogram.merge(&later.histogram);
        self.lists = (self.lists.into_iter().chain(later.lists)).reduce(ListSummary::merge);
    }

    /// Forgets the settled nodes of all queries but those two that the page and the report's top level show.
    pub fn keep_first_and_least_settled(&mut self) {
        let least = self.settled.iter().min_by_key(|(_, settled)| settled.nodes);
        let least = least.map(|(&query, _)| query);
        (self.settled).retain(|&query, _| query == 0 || Some(query) == least);
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let formulas = format!(
            "put a ' before {} that a spreadsheet would run as a formula; the other formats keep names as they are",
            counted(self.formulas, "name")
        );
        let unlabelled = format!(
            "no label was found for {} of the result",
            counted(self.unlabelled, "row")
        );
        let skipped = self.lists.map_or(0, |lists| lists.unknown_sources);
        let unknown = format!(
            "skipped {} of --each-in that the graph does not have as a source",
            counted(skipped, "name")
        );
        [
            (self.formulas, formulas),
            (self.unlabelled, unlabelled),
            (skipped, unknown),
        ]
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(_, note)| note)
    }
}

/// How many nodes have their rank in each bin of a logarithmic scale.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Histogram {
    /// Bin `b` begins at `10^(b / BINS_PER_DECADE)`.
    pub bins: BTreeMap<i32, u64>,
    pub zeros: u64,
}

impl Histogram {
    pub const BINS_PER_DECADE: i32 = 5;

    pub fn add(&mut self, rank: f64) {
        if rank > 0.0 {
            let bin = (rank.log10() * f64::from(Self::BINS_PER_DECADE)).floor() as i32;
            *self.bins.entry(bin).or_default() += 1;
        } else {
            self.zeros += 1;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.zeros += other.zeros;
        other
            .bins
            .iter()
            .for_each(|(&bin, count)| *self.bins.entry(bin).or_default() += count);
    }
}
