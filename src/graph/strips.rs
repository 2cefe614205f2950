//! How nodes are cut into strips: the ranges that are each one thread's work.
//!
//! The cut depends on the graph alone, never on the number of threads, so that results repeat.

const LINKS_PER_STRIP: usize = 1 << 18;
const MOST_STRIPS: usize = 64;

/// Up to this many links, all links count as links between strips, which makes a sweep a Jacobi step.
/// Nodes that tie by symmetry then tie to the last digit, as someone checking by hand expects.
const TINY_GRAPH: usize = 1 << 10;

#[derive(Clone, Copy)]
pub struct Strips {
    pub bits: u32,
    /// 1 if so, and otherwise 0.
    is_tiny: u32,
}

impl Strips {
    pub fn of(links: usize, nodes: usize) -> Self {
        let strips = (links / LINKS_PER_STRIP).clamp(1, MOST_STRIPS);
        Self {
            bits: nodes.div_ceil(strips).next_power_of_two().ilog2(),
            is_tiny: (links <= TINY_GRAPH).into(),
        }
    }

    /// With at least `least` and at most `most` bits.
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
        ((source ^ target) >> self.bits) | self.is_tiny != 0
    }
}
