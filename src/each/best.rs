//! Keeps the best nodes of each query, out of a stream of nodes with their ranks.

use super::lanes::{LANES, Lanes};

#[derive(Default)]
pub struct Best {
    top: usize,
    /// Each key holds the inverted bits of a rank, a node and its slot. So smaller keys are better, and equal ranks are
    /// in name order.
    keys: [Vec<u128>; LANES],
    /// Only a rank above this can still be among the best.
    pub floors: Lanes<f64>,
}

impl Best {
    pub fn start(&mut self, top: usize) {
        self.top = top;
        self.keys.iter_mut().for_each(Vec::clear);
        self.floors = Lanes::default();
    }

    /// `rank` must be positive.
    #[inline(always)]
    pub fn offer(&mut self, lane: usize, rank: f64, node: u32, slot: usize) {
        let keys = &mut self.keys[lane];
        keys.push(u128::from(!rank.to_bits()) << 64 | u128::from(node) << 32 | slot as u128);
        if keys.len() >= self.top.saturating_mul(2) {
            self.shorten(lane);
        }
    }

    fn shorten(&mut self, lane: usize) {
        let keys = &mut self.keys[lane];
        if keys.len() > self.top {
            let last = *keys.select_nth_unstable(self.top - 1).1;
            self.floors[lane] = f64::from_bits(!(last >> 64) as u64).next_down();
            keys.truncate(self.top);
        }
    }

    /// The slots of one query's best nodes, in no particular order.
    pub fn slots(&mut self, lane: usize) -> impl Iterator<Item = usize> {
        self.shorten(lane);
        self.keys[lane].iter().map(|&key| key as u32 as usize)
    }
}
