//! Multiplies vectors by the link matrix. Several vectors share one pass over the links.

use std::ops::{Range, RangeInclusive};

use anyhow::Result;
use bytemuck::{Zeroable, zeroed_vec};
use rayon::prelude::*;

use super::degrees::divisor;
use super::{GROUP_NODES, Near, Strip, TILE_NODES, Tiles};
use crate::graph::sum::Sum;
use crate::simd::vectorised;

/// For each linking node, what one of its links carries if that link weighs 1.
pub struct Shares<S> {
    pub tiles: Vec<[S; TILE_NODES]>,
    /// For each tile, whether any of its shares may be other than zero.
    pub is_active: Vec<bool>,
}

impl<S> Shares<S> {
    pub fn zeros(tiles: &Tiles) -> Self
    where
        [S; TILE_NODES]: Zeroable,
    {
        Self {
            tiles: zeroed_vec(tiles.degrees.len()),
            is_active: vec![false; tiles.degrees.len()],
        }
    }

    /// Whether any of these `sources` may have something to send.
    #[inline(always)]
    pub(super) fn has_any(&self, sources: RangeInclusive<usize>) -> bool {
        self.is_active[sources.start() / TILE_NODES..=sources.end() / TILE_NODES].contains(&true)
    }

    /// As [`Self::has_any`], for the sources of a piece.
    pub fn has_any_in(&self, sources: &Range<usize>) -> bool {
        self.has_any(sources.start..=sources.end - 1)
    }
}

impl Shares<f64> {
    /// The shares of `values`, which has one for each linking node.
    pub fn of(tiles: &Tiles, values: &[f64]) -> Self {
        let mut shares = Self::zeros(tiles);
        let by_tile = (
            &mut shares.tiles,
            &mut shares.is_active,
            values.par_chunks(TILE_NODES),
            &tiles.degrees,
        );
        by_tile
            .into_par_iter()
            .for_each(|(shares, is_active, values, degrees)| {
                // NaN is unequal to everything, so it is passed on.
                *is_active = values.iter().any(|&value| value != 0.0);
                if *is_active {
                    for ((share, value), &all) in shares.iter_mut().zip(values).zip(&degrees.all) {
                        *share = value / divisor(all);
                    }
                }
            });
        shares
    }
}

/// The nodes whose inflow is wanted.
#[derive(Clone, Copy)]
pub enum Targets {
    Linking,
    All,
}

/// Turns the parts of several vectors, one part for each of the `strips`, into a list of those parts for each strip.
pub fn by_strip<T>(strips: usize, vectors: impl Iterator<Item: Iterator<Item = T>>) -> Vec<Vec<T>> {
    let mut lists: Vec<Vec<T>> = (0..strips).map(|_| Vec::new()).collect();
    for parts in vectors {
        (lists.iter_mut().zip(parts)).for_each(|(list, part)| list.push(part));
    }
    lists
}

impl Tiles {
    /// `M x` for each vector `x` whose shares are given: the rank that each slot receives along its in-links.
    pub fn inflows(&self, all_shares: Vec<Shares<f64>>, targets: Targets) -> Result<Vec<Vec<f64>>> {
        if all_shares.is_empty() {
            return Ok(Vec::new());
        }
        let (strips, len) = match targets {
            Targets::Linking => (self.linking_strips(), self.linking()),
            Targets::All => (&self.strips[..], self.len()),
        };
        let mut inflows: Vec<Vec<f64>> = all_shares.iter().map(|_| vec![0.0; len]).collect();
        let parts = inflows.iter_mut().map(|inflow| {
            let (linking, dangling) = inflow.split_at_mut(self.linking());
            (linking.chunks_mut(self.strip_len())).chain(dangling.chunks_mut(self.strip_len()))
        });
        let work = by_strip(strips.len(), parts).into_par_iter().zip(strips);
        // Each share of the work has sums of its own, and new ones cost page faults.
        let share = strips.len() / (8 * rayon::current_num_threads());
        work.with_min_len(share)
            .try_for_each_init(Vec::new, |sums, (parts, strip)| {
                sums.resize_with(parts.len(), Vec::new);
                let targets = sums.iter_mut().zip(parts);
                let receiver = |(shares, (sums, inflow))| Receiver {
                    shares,
                    sums,
                    inflow,
                };
                receive(
                    strip,
                    all_shares.iter().zip(targets).map(receiver).collect(),
                )
            })?;
        Ok(inflows)
    }
}

/// One vector's part in the work on a strip.
struct Receiver<'a> {
    shares: &'a Shares<f64>,
    /// A compensated sum for each node of the strip.
    sums: &'a mut Vec<Sum>,
    inflow: &'a mut [f64],
}

fn receive(strip: &Strip, mut receivers: Vec<Receiver>) -> Result<()> {
    receivers.par_iter_mut().for_each(|receiver| {
        receiver.sums.clear();
        receiver.sums.resize(receiver.inflow.len(), Sum::default());
    });
    let all_shares: Vec<_> = receivers.iter().map(|receiver| receiver.shares).collect();
    let is_wanted =
        |sources: &Range<usize>| all_shares.iter().any(|shares| shares.has_any_in(sources));
    strip.read_far(is_wanted, |pieces| {
        receivers
            .par_iter_mut()
            .for_each(|Receiver { shares, sums, .. }| {
                vectorised(
                    #[inline(always)]
                    || {
                        for far in pieces {
                            far.send(shares, 1.0, sums);
                        }
                    },
                )
            });
    })?;
    strip.read_near(|pieces| {
        receivers.par_iter_mut().for_each(|receiver| {
            (pieces.iter()).for_each(|near| receiver.receive_near(near, strip.first / TILE_NODES));
        });
    })?;
    receivers
        .par_iter_mut()
        .for_each(|Receiver { sums, inflow, .. }| {
            (inflow.iter_mut().zip(sums.iter())).for_each(|(inflow, sum)| *inflow = sum.value());
        });
    Ok(())
}

impl Receiver<'_> {
    fn receive_near(&mut self, near: &Near, first_tile: usize) {
        for (tile, links) in near
            .tiles()
            .filter(|(tile, _)| self.shares.is_active[first_tile + tile])
        {
            let groups = self.shares.tiles[first_tile + tile].as_chunks().0;
            for (group, &shares) in groups.iter().enumerate() {
                if shares != [0.0; GROUP_NODES] {
                    links.send(group, shares, self.sums);
                }
            }
        }
    }
}
