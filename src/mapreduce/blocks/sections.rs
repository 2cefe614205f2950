//! How links and vectors are encoded in the sections of block files.

use anyhow::Result;
use rayon::prelude::*;

use crate::graph::block::{Block, Degree};
use crate::graph::csr::Csr;
use crate::mapreduce::block_file::{BlockFile, FileWriter, Section};

/// Turns a float into an integer that postcard encodes compactly: one byte for zero, and a few for a whole number.
fn shrink(value: f64) -> u64 {
    value.to_bits().swap_bytes()
}

fn expand(shrunk: u64) -> f64 {
    f64::from_bits(shrunk.swap_bytes())
}

impl FileWriter {
    pub fn put_strips(&mut self, strips: &[Csr]) -> Result<()> {
        (0..)
            .zip(strips)
            .try_for_each(|(index, rows)| self.put(Section::Strip(index), rows))
    }

    pub fn put_block(&mut self, block: &Block) -> Result<()> {
        self.put_strips(&block.strips)?;
        let degrees = block
            .degrees
            .iter()
            .map(|degree| [degree.all, degree.inside, degree.looped].map(shrink));
        self.put(Section::Degrees, &(block.strip_bits, Sequence(degrees)))
    }

    /// Only the nodes that other blocks link to have inflow, so most values may be zero.
    pub fn put_inflow(&mut self, query: u32, inflow: &[f64]) -> Result<()> {
        self.put(
            Section::Inflow { query },
            &Sequence(inflow.iter().copied().map(shrink)),
        )
    }

    /// Only the moves of nodes that link to other blocks count, so most values may be zero.
    pub fn put_moved(&mut self, query: u32, moved: &[f32]) -> Result<()> {
        let shrunk = moved.iter().map(|moved| moved.to_bits());
        self.put(Section::Moved { query }, &Sequence(shrunk))
    }
}

impl BlockFile {
    pub fn strips(&self) -> Result<Vec<Csr>> {
        let strips = self
            .sections()
            .filter(|section| matches!(section, Section::Strip(_)));
        strips
            .collect::<Vec<_>>()
            .into_par_iter()
            .map(|strip| self.get(strip))
            .collect()
    }

    pub fn block(&self) -> Result<Block> {
        let (strip_bits, degrees): (u32, Vec<[u64; 3]>) = self.get(Section::Degrees)?;
        let degree = |shrunk: [u64; 3]| {
            let [all, inside, looped] = shrunk.map(expand);
            Degree {
                all,
                inside,
                looped,
            }
        };
        Ok(Block {
            strip_bits,
            degrees: degrees.into_iter().map(degree).collect(),
            strips: self.strips()?,
        })
    }

    pub fn inflow(&self, query: u32) -> Result<Vec<f64>> {
        let shrunk: Vec<u64> = self.get(Section::Inflow { query })?;
        Ok(shrunk.into_iter().map(expand).collect())
    }

    pub fn moved(&self, query: u32) -> Result<Vec<f32>> {
        let shrunk: Vec<u32> = self.get(Section::Moved { query })?;
        Ok(shrunk.into_iter().map(f32::from_bits).collect())
    }
}

/// Serializes an iterator exactly like a `Vec` of its items, without collecting them.
struct Sequence<I>(I);

impl<I: ExactSizeIterator<Item: serde::Serialize> + Clone> serde::Serialize for Sequence<I> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}
