//! One side of a comparison: the ranks of a result or of a round of state.

use crate::graph::names::{NameList, NameTable};

#[derive(Default)]
pub struct Ranking {
    /// The path that the user gave, for messages.
    pub path: String,
    pub origin: RankingOrigin,
    /// The labels of the queries, in the order of the file. Empty if the file has none. State lines
    /// never have labels, but may have several ranks.
    pub query_labels: NameTable,
    /// The node of each entry.
    pub nodes: NameList,
    /// The number of the query and the rank, for each entry.
    pub entries: Vec<(u32, f64)>,
}

/// The kinds of file whose names or repeated lines need special care.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum RankingOrigin {
    /// A result in a format that holds every name exactly.
    #[default]
    ExactResult,
    /// A TSV result, in which `\t` may stand for a tab or for those two characters.
    TsvResult,
    /// State lines, in which a node may have several lines.
    State,
}

impl Ranking {
    /// Adds a row of a result.
    pub fn push_row(&mut self, query_label: Option<&[u8]>, node: &[u8], rank: f64) {
        let query = query_label.map_or(0, |label| self.query_labels.intern(label));
        self.push(query, node, rank);
    }

    pub fn push(&mut self, query: u32, node: &[u8], rank: f64) {
        self.nodes.push(node);
        self.entries.push((query, rank));
    }

    pub fn query_count(&self) -> usize {
        let queries = self.entries.iter().map(|&(query, _)| query as usize + 1);
        queries.max().unwrap_or(0)
    }
}

/// Returns `value` if it can be a rank, and otherwise what is wrong with it.
pub fn checked_rank(value: f64) -> Result<f64, String> {
    match value.is_finite() && value >= 0.0 {
        // Adding zero turns -0 into 0.
        true => Ok(value + 0.0),
        false => Err(format!("the rank {value} is not a number of 0 or more")),
    }
}
