//! The part of the certificate that all queries share: two vectors for the whole graph, which are checked once.

use super::links::OutLinks;
use super::problem::Rules;
use super::region::Region;
use crate::graph::sum::sum;
use crate::simd::prefetch;
use crate::solver::certificate::Rejection;

/// The largest relative error of one floating-point operation.
pub const ROUNDOFF: f64 = f64::EPSILON / 2.0;
/// The roundings that a rank passes through, apart from the sum over a node's in-links.
const OTHER_ROUNDINGS: f64 = 20.0;
/// Covers the rounding of the bounds themselves. They are sums of at most 2^32 terms that are not negative.
pub const SLACK: f64 = 1.0 + 1e-5;

/// Whether `value` is finite and not negative.
#[inline(always)]
pub fn is_valid(value: f64) -> bool {
    (0.0..f64::INFINITY).contains(&value)
}

/// The weight `w` of a node.
pub fn weight(graph: &OutLinks, node: usize) -> f64 {
    graph.row(node).ends.len().max(1) as f64
}

/// What the rank and the error of one node depend on, apart from the query.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct NodeBound {
    /// An upper bound on `d M h`.
    pub spread: f64,
    /// The node's rank `u` in the global ranking. It is 0 unless dangling rank goes to all nodes.
    pub uniform: f64,
    /// Takes a rank from the scale of 1 to that of the result. It is 0 for a node that no list may have.
    pub factor: f64,
    /// The most roundings in the node's value after a power step.
    roundings: f64,
}

pub struct SharedBounds<'a> {
    pub graph: &'a OutLinks,
    pub rules: &'a Rules,
    nodes: Vec<NodeBound>,
    /// An upper bound on `d / (1 - d)` times the sum of `d M h` over the dangling nodes.
    pub lost_spread: f64,
    /// A bound on the summed error of `u`.
    pub uniform_error: f64,
    /// The nodes that a list may have, by falling `u` times their factor. It is empty unless `u` is used.
    pub popular: Vec<u32>,
    /// The largest factor, and the largest spread times factor, of any node.
    largest: [f64; 2],
}

impl<'a> SharedBounds<'a> {
    /// `h` is any approximate solution of `h = w + d M h`. `uniform` is one of `y = 1 + d M y`, if it is needed.
    pub fn new(
        graph: &'a OutLinks,
        rules: &'a Rules,
        h: &[f64],
        uniform: Option<&[f64]>,
    ) -> Result<Self, Rejection> {
        let node_bound = |node: usize| NodeBound {
            factor: factor(rules, node),
            roundings: f64::from(graph.in_links(node)) + OTHER_ROUNDINGS,
            ..NodeBound::default()
        };
        let mut shared = Self {
            graph,
            rules,
            nodes: (0..graph.len()).map(node_bound).collect(),
            lost_spread: 0.0,
            uniform_error: 0.0,
            popular: Vec::new(),
            largest: [0.0; 2],
        };
        shared.check_spread(h)?;
        if let Some(uniform) = uniform {
            shared.check_uniform(uniform)?;
        }
        Ok(shared)
    }

    /// Computes `d M values`.
    fn inflow(&self, values: &[f64]) -> Result<Vec<f64>, Rejection> {
        if values.len() != self.graph.len() || !values.iter().copied().all(is_valid) {
            return Err(Rejection::InvalidRank);
        }
        let mut inflow = vec![0.0; values.len()];
        for (node, value) in values.iter().enumerate() {
            (self.graph.row(node)).spread(&mut inflow, |share| self.rules.damping * share * value);
        }
        Ok(inflow)
    }

    /// If `h - d M h` is at least `c w` at every node, then the true solution is at most `h / c`.
    fn check_spread(&mut self, h: &[f64]) -> Result<(), Rejection> {
        let (mut inflow, mut least) = (self.inflow(h)?, f64::MAX);
        for (node, inflow) in inflow.iter_mut().enumerate() {
            *inflow *= 1.0 + 2.0 * ROUNDOFF * self.nodes[node].roundings;
            least = least.min((h[node] - *inflow) / weight(self.graph, node));
        }
        let damping = self.rules.damping;
        for (node, (bound, inflow)) in self.nodes.iter_mut().zip(inflow).enumerate() {
            // If the check failed, this bound is too large to be chosen, and the other bound is used alone.
            bound.spread = if least > 0.0 { inflow / least } else { 1e100 };
            if self.graph.row(node).ends.is_empty() {
                self.lost_spread += bound.spread * damping / (1.0 - damping);
            }
            let [factor, spread] = self.largest;
            self.largest = [
                factor.max(bound.factor),
                spread.max(bound.spread * bound.factor),
            ];
        }
        let is_sound = is_valid(self.lost_spread + self.largest[0] + self.largest[1]);
        is_sound.then_some(()).ok_or(Rejection::InvalidSum)
    }

    /// The error of `y` is at most `|r| / (1 - d)`, and dividing by its total at most doubles the relative error.
    fn check_uniform(&mut self, y: &[f64]) -> Result<(), Rejection> {
        let (inflow, total) = (self.inflow(y)?, sum(y.iter().copied()));
        let mut norm = 0.0;
        for ((bound, &value), inflow) in self.nodes.iter_mut().zip(y).zip(inflow) {
            norm += (1.0 + inflow - value).abs() + (1.0 + inflow) * bound.roundings * ROUNDOFF;
            bound.uniform = value / total;
        }
        self.uniform_error = 2.0 * norm / (1.0 - self.rules.damping) / total;
        if !is_valid(self.uniform_error) {
            return Err(Rejection::ZeroTotal);
        }
        let mut popular: Vec<u32> = self.rules.listed.clone().collect();
        popular.sort_by_key(|&node| !(self.node(node).uniform * self.node(node).factor).to_bits());
        self.popular = popular;
        Ok(())
    }

    #[inline(always)]
    pub fn node(&self, node: u32) -> NodeBound {
        self.nodes[node as usize]
    }

    #[inline(always)]
    pub fn prefetch(&self, node: u32) {
        prefetch(&self.nodes[node as usize]);
    }

    #[inline(always)]
    pub fn roundings(&self, node: u32) -> f64 {
        self.nodes[node as usize].roundings
    }

    /// A node whose rank and error are at least those of every node outside `region`, if there are any such nodes.
    pub fn outside(&self, region: &impl Region) -> Option<NodeBound> {
        let [factor, spread] = self.largest;
        let mut popular = self.popular.iter();
        let next = popular.find(|&&node| region.slot(node).is_none());
        let next = next.map_or(NodeBound::default(), |&node| self.node(node));
        (region.len() < self.graph.len() && factor > 0.0).then(|| NodeBound {
            spread: spread / factor,
            uniform: next.uniform * next.factor / factor,
            factor,
            roundings: 0.0,
        })
    }
}

fn factor(rules: &Rules, node: usize) -> f64 {
    match rules.listed.contains(&(node as u32)) {
        true => rules.total / rules.divisors.get(node).unwrap_or(&1.0),
        false => 0.0,
    }
}
