//! Start values for a personalized column, found near its sources (forward push).
//!
//! It keeps `y` with its residual `r = v + d M y - y`, and moves a node's residual into `y` and on
//! along its links only while that residual is large. A ranking whose rank stays in one part of the
//! graph then costs only that part. No proof rests on the residual kept here, which gathers rounding:
//! it is worked out afresh from `y`, and sweeps go on from `y` if that falls short.

use rayon::prelude::*;

use super::bound::Balance;
use super::relax::Column;
use super::step::ROUNDING;
use super::supply::Supply;
use crate::graph::block::Block;
use crate::graph::rows::Rows;
use crate::graph::sum::Sum;

/// Below this many links, sweeps take no time worth saving.
const LEAST_LINKS: u64 = 1 << 14;
/// A push gives up once it has followed each link this often on average.
const MOST_PASSES: f64 = 24.0;
/// Neighbouring nodes that share one mark, so that a pass skips what no rank has reached.
const GROUP: usize = 32;

pub struct Pusher<'a> {
    block: &'a Block,
    /// Each node's links to other nodes.
    out_links: Rows,
    /// For each node, the work of pushing from it, so that a pass reads little.
    costs: Vec<f32>,
    damping: f64,
    /// The `|r| / sum(y)` that proves the tolerance.
    target: f64,
}

impl<'a> Pusher<'a> {
    /// `None` if the graph is too small to gain.
    pub fn new(block: &'a Block, damping: f64, tolerance: f64) -> Option<Self> {
        (block.counts().links >= LEAST_LINKS).then(|| {
            let out_links = block.out_links();
            let cost = |node| out_links.row(node).0.len() as f32 + 4.0;
            Self {
                block,
                costs: (0..block.len()).map(cost).collect(),
                out_links,
                damping,
                target: tolerance * (1.0 - damping) / 2.0,
            }
        })
    }

    /// Gives each column its start. For those that came near enough, returns the balance and `M y`.
    pub fn start(&self, columns: &mut [Column]) -> (Vec<Balance>, Vec<Vec<f64>>) {
        let start = |column: &mut Column| {
            let near;
            (column.values, near) = self.push(&column.supply);
            let inflow = near.then(|| self.inflow(&column.values))?;
            Some((self.balance(column, &inflow), inflow))
        };
        let columns = columns.par_iter_mut().with_max_len(1);
        columns.filter_map(start).unzip()
    }

    /// As [`Block::inflow`], but it follows only the links of nodes that have a value.
    fn inflow(&self, values: &[f64]) -> Vec<f64> {
        let mut inflow = vec![Sum::default(); values.len()];
        for (node, value) in values.iter().enumerate().filter(|(_, value)| **value > 0.0) {
            let degree = self.block.degrees[node];
            let share = value / degree.divisor();
            inflow[node] += share * degree.looped;
            let (targets, weights) = self.out_links.row(node);
            for (index, &target) in targets.iter().enumerate() {
                inflow[target as usize] += share * weights.get(index).unwrap_or(&1.0);
            }
        }
        inflow.into_iter().map(Sum::value).collect()
    }

    /// The sums that bound the error of `column`, given its `M y`.
    fn balance(&self, column: &Column, inflow: &[f64]) -> Balance {
        let (nodes, d) = (self.block.len(), self.damping);
        let supply = column.supply.dense(nodes);
        let [mut total, mut kept, mut residual] = [Sum::default(); 3];
        let mut largest_move = 0.0_f64;
        for (node, &value) in column.values.iter().enumerate() {
            let moved = (supply[node] + d * inflow[node] - value).abs();
            if value + moved > 0.0 {
                let degree = self.block.degrees[node];
                total += value;
                kept += value / degree.divisor() * degree.inside;
                residual += moved;
                largest_move = largest_move.max(moved);
            }
        }
        Balance {
            supplied: column.supply.total(nodes),
            absorbed: total.value() - d * kept.value(),
            total: total.value(),
            residual: residual.value() + ROUNDING * total.value(),
            largest_move,
        }
    }

    /// `y`, and whether it came near enough within the work allowed.
    fn push(&self, teleport: &Supply) -> (Vec<f64>, bool) {
        let nodes = self.block.len();
        let mut front = Front::new(teleport, nodes);
        let size = (self.out_links.columns.len() + nodes) as f64;
        let mut work_left = MOST_PASSES * size;
        while front.left > self.target * front.total && work_left > 0.0 {
            let before = front.left;
            let work = self.pass(&mut front);
            if work > size / 2.0 && front.left > self.target.sqrt() * front.total {
                // Not half way, and rank is everywhere already.
                break;
            }
            work_left -= work + front.reached.len() as f64;
            // What is above the threshold holds little of the residual, so look lower.
            if before - front.left < (1.0 - self.damping) * before / 2.0 {
                front.lower_threshold();
                work_left -= (nodes / 4) as f64;
            }
        }
        (front.values, front.left <= self.target * front.total)
    }

    /// Pushes each node that is above the threshold, and returns the work done.
    fn pass(&self, front: &mut Front) -> f64 {
        let mut work = 0.0;
        for group in 0..front.reached.len() {
            if !std::mem::take(&mut front.reached[group]) {
                continue;
            }
            for node in group * GROUP..self.block.len().min((group + 1) * GROUP) {
                let cost = f64::from(self.costs[node]);
                if front.residuals[node] > front.threshold * cost {
                    self.push_node(front, node);
                    work += cost;
                }
            }
        }
        work
    }

    #[inline(always)]
    fn push_node(&self, front: &mut Front, node: usize) {
        let (d, degree) = (self.damping, self.block.degrees[node]);
        let residual = std::mem::take(&mut front.residuals[node]);
        // As in a sweep, a node's links to itself are solved for.
        let share = residual / (degree.divisor() - d * degree.looped);
        front.values[node] += share * degree.divisor();
        front.total += share * degree.divisor();
        front.left -= residual - d * share * (degree.all - degree.looped);
        let (targets, weights) = self.out_links.row(node);
        let (residuals, reached) = (&mut front.residuals[..], &mut front.reached[..]);
        for (index, &target) in targets.iter().enumerate() {
            residuals[target as usize] += d * share * weights.get(index).unwrap_or(&1.0);
            reached[target as usize / GROUP] = true;
        }
    }
}

/// How far the push for one column has come.
struct Front {
    /// `y` and its sum.
    values: Vec<f64>,
    total: f64,
    /// `r` and its sum.
    residuals: Vec<f64>,
    left: f64,
    /// For each group, whether a node in it may be above the threshold.
    reached: Vec<bool>,
    /// The residual for each unit of work above which a node is pushed.
    threshold: f64,
}

impl Front {
    fn new(teleport: &Supply, nodes: usize) -> Self {
        let mut reached = vec![teleport.everywhere > 0.0; nodes.div_ceil(GROUP)];
        for &(node, _) in &teleport.at {
            reached[node as usize / GROUP] = true;
        }
        let left = teleport.total(nodes);
        Self {
            values: vec![0.0; nodes],
            total: 0.0,
            residuals: teleport.dense(nodes),
            left,
            reached,
            threshold: left,
        }
    }

    fn lower_threshold(&mut self) {
        self.threshold /= 8.0;
        let threshold = self.threshold;
        for (reached, group) in self.reached.iter_mut().zip(self.residuals.chunks(GROUP)) {
            *reached = (group.iter()).fold(false, |any, &residual| any | (residual > threshold));
        }
    }
}
