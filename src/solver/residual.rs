//! The residual `r = b + d M y - y` itself, where a sweep gives only a bound on it and forward push an estimate.

use rayon::prelude::*;

use super::error_bound::Totals;
use super::gauss_seidel::System;
use super::power::ROUNDING;
use crate::graph::sum::Sum;
use crate::graph::tiles::{TILE, Tiles};

/// The sums that bound the error of `system`, given its `M y`.
pub fn totals(tiles: &Tiles, d: f64, system: &System, inflow: &[f64]) -> Totals {
    let tile = |tile: usize| {
        let [mut total, mut kept, mut residual] = [Sum::default(); 3];
        let (first, mut b, mut max_delta) = (tile * TILE, [0.0; TILE], 0.0_f64);
        system.b.add_to(&mut b, first, 1.0);
        for ((node, b), links) in (first..tiles.len()).zip(b).zip(tiles.degrees[tile].links) {
            let value = system.values[node];
            let moved = (b + d * inflow[node] - value).abs();
            if value + moved > 0.0 {
                total += value;
                kept += if links > 0 { value } else { 0.0 };
                residual += moved;
                max_delta = max_delta.max(moved);
            }
        }
        Totals {
            rhs: 0.0,
            lhs: total.value() - d * kept.value(),
            total: total.value(),
            residual: residual.value() + ROUNDING * total.value(),
            max_delta,
        }
    };
    let parts = (0..tiles.degrees.len()).into_par_iter().map(tile);
    Totals {
        rhs: system.b.total(tiles.len()),
        ..Totals::combine(&parts.collect::<Vec<_>>())
    }
}
