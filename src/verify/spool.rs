//! The verifier's own list of links. It is read from start to end in each step, and moves to a temporary file if it
//! grows large.

use anyhow::Result;
use bytemuck::{cast_slice, cast_slice_mut};

use crate::free_memory::Budget;
use crate::temporary::{Extent, WordFile};
use crate::testing::{self, Threshold};

const SEGMENT_IDS: Threshold = Threshold::new("spooled_segment_ids", 1 << 18);
/// Marks an id as the source of the targets that follow it.
const SOURCE: u32 = 1 << 31;

#[derive(Clone, Copy)]
pub struct Link {
    pub from: u32,
    pub to: u32,
    pub weight: f64,
}

/// Consecutive links. A source is written only where it changes, which halves the size of a sorted file's links.
#[derive(Default)]
struct Segment {
    ids: Vec<u32>,
    /// The weights of the first links. All later links weigh 1.
    weights: Vec<f64>,
}

#[derive(Default)]
pub struct Spool {
    /// The file, and where the ids and the weights of each segment lie in it.
    stored: Option<(WordFile, Vec<[Extent; 2]>)>,
    held: Vec<Segment>,
    open: Segment,
    open_links: usize,
    last_source: Option<u32>,
    len: u64,
}

impl Spool {
    /// Nodes must be numbered below this.
    pub const MOST_NODES: u32 = SOURCE;

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn is_on_disk(&self) -> bool {
        self.stored.is_some()
    }

    #[inline]
    pub fn push(&mut self, link: Link) -> Result<()> {
        if self.last_source.replace(link.from) != Some(link.from) {
            self.open.ids.push(link.from | SOURCE);
        }
        self.open.ids.push(link.to);
        if link.weight != 1.0 {
            self.open.weights.resize(self.open_links, 1.0);
            self.open.weights.push(link.weight);
        }
        self.open_links += 1;
        self.len += 1;
        if self.open.ids.len() >= SEGMENT_IDS.get() {
            self.close_segment()?;
        }
        Ok(())
    }

    fn close_segment(&mut self) -> Result<()> {
        let mut segment = std::mem::take(&mut self.open);
        (self.open_links, self.last_source) = (0, None);
        // A source without targets fills up the last word.
        (segment.ids).resize(segment.ids.len().next_multiple_of(2), SOURCE);
        segment.ids.shrink_to_fit();
        self.held.push(segment);
        // The vectors of the nodes are allocated later, so the links may take only a part of the memory.
        let bytes =
            |segment: &Segment| size_of_val(&segment.ids[..]) + size_of_val(&segment.weights[..]);
        if self.stored.is_none()
            && 3 * self.held.iter().map(bytes).sum::<usize>() as u64 > Budget::Machine.free()
        {
            testing::reached("the verifier streams its links");
            self.stored = Some((WordFile::new()?, Vec::new()));
        }
        if let Some((file, extents)) = &mut self.stored {
            for segment in self.held.drain(..) {
                let mut words = vec![0_u64; segment.ids.len() / 2];
                cast_slice_mut(&mut words).copy_from_slice(&segment.ids);
                extents.push([
                    file.append(&words)?,
                    file.append(cast_slice(&segment.weights))?,
                ]);
            }
        }
        Ok(())
    }

    pub fn for_each(&self, mut each: impl FnMut(Link)) -> Result<()> {
        let mut decode = |ids: &[u32], weights: &[f64]| {
            let (mut from, mut weights) = (0, weights.iter().copied());
            for &id in ids {
                if id & SOURCE != 0 {
                    from = id & !SOURCE;
                } else {
                    let weight = weights.next().unwrap_or(1.0);
                    each(Link {
                        from,
                        to: id,
                        weight,
                    });
                }
            }
        };
        if let Some((file, extents)) = &self.stored {
            let mut read_ahead = file.read_ahead_of(extents.iter().flatten().cloned());
            let (mut id_buffer, mut weight_buffer) = (Vec::new(), Vec::new());
            for [ids, weights] in extents {
                read_ahead.advance(weights.end - ids.start);
                let ids = file.read(ids, &mut id_buffer)?;
                decode(
                    cast_slice(ids),
                    cast_slice(file.read(weights, &mut weight_buffer)?),
                );
            }
        }
        for segment in self.held.iter().chain([&self.open]) {
            decode(&segment.ids, &segment.weights);
        }
        Ok(())
    }
}
