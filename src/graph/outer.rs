//! Links from a block to nodes that it does not solve for, with a row for each target in name order.

use rayon::prelude::*;

use super::block::out_weights;
use super::csr::Csr;
use super::sum::sum;

/// The rows, cut into strips of any length.
pub struct OuterLinks(pub Vec<Csr>);

impl OuterLinks {
    pub fn len(&self) -> usize {
        self.0.iter().map(Csr::len).sum()
    }

    pub fn link_count(&self) -> u64 {
        self.0.iter().map(|rows| rows.indices.len() as u64).sum()
    }

    /// Keeps only the rows whose numbers `keep` accepts.
    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let mut first = 0;
        for rows in &mut self.0 {
            let length = rows.len();
            rows.retain(|row| keep(first + row));
            first += length;
        }
    }

    /// For each of the block's `nodes`, the part of its degree that these links make up.
    pub fn out_weights(&self, nodes: usize) -> Vec<f64> {
        out_weights(&self.0, nodes)
    }

    /// The rank that each target receives. `shares` has, for each node, the rank that one of its links carries.
    pub fn flow(&self, shares: &[[f64; 1]]) -> Vec<f64> {
        let mut flow = vec![0.0; self.len()];
        let mut rest = &mut flow[..];
        let pieces =
            (self.0.iter()).filter_map(|rows| Some((rows, rest.split_off_mut(..rows.len())?)));
        pieces
            .collect::<Vec<_>>()
            .into_par_iter()
            .for_each(|(rows, flow)| {
                for (row, flow) in flow.iter_mut().enumerate() {
                    [*flow] = rows.dot(row, shares, 0);
                }
            });
        flow
    }

    /// The norm of [`Self::flow`], for shares of either sign.
    pub fn flow_norm(&self, shares: &[[f64; 1]]) -> f64 {
        let strip = |rows: &Csr| sum((0..rows.len()).map(|row| rows.dot(row, shares, 0)[0].abs()));
        sum(self.0.par_iter().map(strip).collect::<Vec<_>>())
    }
}
