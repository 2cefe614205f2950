//! Cuts the nodes into strips. A strip is a range of nodes that one thread works on at a time.
//!
//! The cut depends only on the graph and never on the number of threads, so that the threads change no digit of a
//! result.

use crate::testing::Threshold;

const LINKS_PER_STRIP: Threshold = Threshold::new("links_per_strip", 1 << 18);
const MOST_STRIPS: usize = 64;

/// In a graph with at most this many links, every link counts as a link between strips, which makes a sweep a Jacobi
/// step. Nodes that tie by symmetry then tie to the last digit, as someone checking by hand expects.
const TINY_GRAPH_LINKS: Threshold = Threshold::new("tiny_graph_links", 1 << 10);

#[derive(Clone, Copy)]
pub struct Strips {
    /// A strip has `2^bits` nodes.
    pub bits: u32,
    /// Whether every link counts as one between strips.
    pub is_tiny: bool,
}

impl Strips {
    pub fn of(links: usize, nodes: usize) -> Self {
        let strips = (links / LINKS_PER_STRIP.get()).clamp(1, MOST_STRIPS);
        Self {
            bits: nodes.div_ceil(strips).next_power_of_two().ilog2(),
            is_tiny: links <= TINY_GRAPH_LINKS.get(),
        }
    }

    /// The same cut, with `bits` limited to the range from `least` to `most`.
    pub fn within(self, least: u32, most: u32) -> Self {
        Self {
            bits: self.bits.clamp(least, most),
            ..self
        }
    }

    /// The nodes in each strip but the last.
    pub fn len(self) -> usize {
        1 << self.bits
    }

    /// A node's place in its strip.
    #[inline(always)]
    pub fn place(self, node: u32) -> u32 {
        node & ((1 << self.bits) - 1)
    }

    /// Whether a link counts as one between strips.
    #[inline(always)]
    pub fn is_far(self, source: u32, target: u32) -> bool {
        ((source ^ target) >> self.bits) | u32::from(self.is_tiny) != 0
    }
}
