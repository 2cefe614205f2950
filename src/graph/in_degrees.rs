//! The numbers by which `--per-degree` divides ranks.

use std::ops::RangeInclusive;

use anyhow::Result;

use super::node_names::Named;
use super::sum::Sum;
use crate::error::{bad_input, quoted};

/// A rank can be divided by these within the range of a float.
const DIVISORS: RangeInclusive<f64> = 1e-100..=1e100;

/// Adds up the weights of the links into each node. A link without a weight counts as 1.
pub struct InDegrees(Vec<Sum>);

impl InDegrees {
    pub fn new(nodes: usize) -> Self {
        Self(vec![Sum::default(); nodes])
    }

    #[inline]
    pub fn add(&mut self, target: u32, weight: f64) {
        self.0[target as usize] += weight;
    }

    /// The in-degree of each node, or 1 if that is 0.
    pub fn into_divisors(self, names: &impl Named) -> Result<Vec<f64>> {
        let divisor = |(node, total): (usize, &Sum)| match total.value() {
            0.0 => Ok(1.0),
            total if DIVISORS.contains(&total) => Ok(total),
            _ => Err(bad_input!(
                "the weights of the links to {} must total from {:e} to {:e} if its rank is to be \
                 divided by that total; scale the weights",
                quoted(&names.get(node)),
                DIVISORS.start(),
                DIVISORS.end()
            )),
        };
        self.0.iter().enumerate().map(divisor).collect()
    }
}
