//! Writes a graph as state lines.

use std::io::{self, Write};
use std::ops::Range;

use anyhow::Result;

use super::lines::write_lines;
use crate::graph::block::Counts;
use crate::graph::csr::{Csr, RowOrder};
use crate::graph::links::LinkList;
use crate::graph::node_names::{Named, Names};
use crate::settings::Settings;
use crate::state::{push_links, push_node};

/// The out-links of the nodes in the range `own`, ready to be written as state lines.
pub struct Adjacency<'a> {
    names: &'a Names,
    own: Range<usize>,
    strips: Vec<Csr>,
}

impl<'a> Adjacency<'a> {
    const STRIP_BITS: u32 = 16;

    pub fn new(
        names: &'a Names,
        own: Range<usize>,
        links: LinkList,
        settings: &Settings,
    ) -> Result<Self> {
        let order = settings.row_order(RowOrder::Sorted);
        let entry = |[from, to]: [u32; 2]| [from - own.start as u32, to];
        let strips = Csr::build(links, own.len(), Self::STRIP_BITS, order, entry)?;
        Ok(Self { names, own, strips })
    }

    fn row(&self, node: usize) -> (&[u32], &[f64]) {
        self.strips[node >> Self::STRIP_BITS].row(node % (1 << Self::STRIP_BITS))
    }

    pub fn counts(&self) -> Counts {
        let dangles = |(targets, weights): (&[u32], &[f64])| match weights {
            [] => targets.is_empty(),
            _ => weights.iter().all(|&weight| weight == 0.0),
        };
        Counts {
            nodes: self.own.len() as u64,
            links: self
                .strips
                .iter()
                .map(|rows| rows.indices.len() as u64)
                .sum(),
            dangling: (0..self.own.len())
                .filter(|&node| dangles(self.row(node)))
                .count() as u64,
        }
    }

    /// Writes a state line for each node. The line has one `rank(node, query)` for each of the `queries`, where
    /// `node` counts from the start of the range.
    pub fn write(
        &self,
        out: &mut dyn Write,
        queries: usize,
        rank: impl Fn(usize, usize) -> f64 + Sync,
    ) -> io::Result<()> {
        write_lines(
            out,
            self.own.len(),
            |index| index,
            |line, node, _| {
                let ranks = (0..queries).map(|query| rank(node, query));
                push_node(line, &self.names.get(self.own.start + node), ranks);
                let (targets, weights) = self.row(node);
                push_links(
                    line,
                    targets.iter().map(|&to| self.names.get(to as usize)),
                    weights,
                );
                line.push(b'\n');
            },
        )
    }
}
