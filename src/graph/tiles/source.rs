//! Where the pieces of a strip are kept: in memory, or in a temporary file from which they are streamed.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use anyhow::Result;

use crate::temporary::{Extent, WordFile};
use crate::testing::{self, Threshold};

/// A read from disk takes pieces of at most this many words together, or else a single piece. They should fit in the
/// cache beside the values of the strip.
const WORDS_PER_READ: Threshold = Threshold::new("words_per_read", 1 << 15);
/// A strip takes this many words of the file at a time, so that its pieces lie together although several strips are
/// written at once.
const REGION_WORDS: u64 = 1 << 22;

#[derive(Clone, Copy, PartialEq)]
pub enum Medium {
    Memory,
    Disk,
}

/// The words of one strip's pieces. The library's `Graph` holds these, and its users rely on all four auto traits.
pub trait StripSource: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Stores a piece, and returns where it is.
    fn append(&mut self, words: &[u64]) -> Result<Extent>;

    /// Called after the last piece has been appended.
    fn finish(&mut self) {}

    /// Calls `each` with the words at `extents`, in order. One call gets as many pieces as are at hand.
    fn read(&self, extents: &[Extent], each: &mut dyn FnMut(&[&[u64]])) -> Result<()>;
}

/// Makes the source of each strip.
pub enum Sources {
    Memory,
    Disk(Arc<WordFile>),
}

impl Sources {
    pub fn on(medium: Medium) -> Result<Self> {
        Ok(match medium {
            Medium::Memory => Self::Memory,
            Medium::Disk => Self::Disk(Arc::new(WordFile::new()?)),
        })
    }

    /// A source for a strip that will have about `words` words.
    pub fn create(&self, words: usize) -> Box<dyn StripSource> {
        match self {
            Self::Memory => Box::new(InMemory(Vec::with_capacity(words))),
            Self::Disk(file) => Box::new(OnDisk {
                file: Arc::clone(file),
                region_words: REGION_WORDS.min(words as u64),
                unused: 0..0,
            }),
        }
    }
}

struct InMemory(Vec<u64>);

impl StripSource for InMemory {
    fn append(&mut self, words: &[u64]) -> Result<Extent> {
        let start = self.0.len() as u64;
        self.0.extend_from_slice(words);
        Ok(start..self.0.len() as u64)
    }

    fn finish(&mut self) {
        self.0.shrink_to_fit();
    }

    fn read(&self, extents: &[Extent], each: &mut dyn FnMut(&[&[u64]])) -> Result<()> {
        let words = |extent: &Extent| &self.0[extent.start as usize..extent.end as usize];
        if !extents.is_empty() {
            each(&extents.iter().map(words).collect::<Vec<_>>());
        }
        Ok(())
    }
}

/// Pieces are read into a buffer, and not mapped, because YARN counts mapped pages as a task's memory.
struct OnDisk {
    file: Arc<WordFile>,
    region_words: u64,
    /// The rest of the region that the strip is filling.
    unused: Extent,
}

fn len(extent: &Extent) -> u64 {
    extent.end - extent.start
}

impl StripSource for OnDisk {
    fn append(&mut self, words: &[u64]) -> Result<Extent> {
        let word_count = words.len() as u64;
        if len(&self.unused) < word_count {
            self.unused = self.file.reserve(self.region_words.max(word_count));
        }
        let start = self.unused.start;
        self.file.write_at(start, words)?;
        self.unused.start += word_count;
        Ok(start..self.unused.start)
    }

    fn read(&self, mut extents: &[Extent], each: &mut dyn FnMut(&[&[u64]])) -> Result<()> {
        testing::reached("links stream from disk");
        let mut read_ahead = self.file.read_ahead_of(extents.iter().cloned());
        let mut buffer = Vec::new();
        while let [first, later @ ..] = extents {
            // One read takes the next piece, and those that follow it directly in the file.
            let mut span = first.clone();
            let joins = |next: &&Extent| {
                let fits = next.end.wrapping_sub(span.start) <= WORDS_PER_READ.get() as u64;
                let joins = next.start == span.end && fits;
                span.end = if joins { next.end } else { span.end };
                joins
            };
            let taken;
            (taken, extents) = extents.split_at(1 + later.iter().take_while(joins).count());
            read_ahead.advance(len(&span));
            let words = self.file.read(&span, &mut buffer)?;
            let own = |extent: &Extent| {
                &words[(extent.start - span.start) as usize..][..len(extent) as usize]
            };
            each(&taken.iter().map(own).collect::<Vec<_>>());
        }
        Ok(())
    }
}
