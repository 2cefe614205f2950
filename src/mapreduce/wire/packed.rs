//! Packed records hold many values in one line, because Hadoop's cost is mostly per record.
//!
//! A record is `key TAB PACK2|base64`. The base64 holds a header, a piece of a value in postcard's
//! encoding, and an XXH3 checksum of both.

use anyhow::{Context, Result};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::keys::aimed_keys;
use super::lines::LineWriter;
use crate::error::{damaged, quoted};

/// Starts the value of every packed record. The digit is the version of the format.
const TAG: &[u8] = b"PACK2|";
/// The tag of version 1, which has the same layout. Old work folders contain such records.
const VERSION_1_TAG: &[u8] = b"PACK1|";

/// The approximate limit on the payload of one record.
pub const RECORD_BYTES: usize = 96 << 10;

/// The payload size at which to send a record, for a task that fills `parts` records at the same time.
pub fn record_bytes(parts: usize) -> usize {
    const BYTES_FOR_ALL_PARTS: usize = 4 << 20;
    (BYTES_FOR_ALL_PARTS / parts).clamp(2 << 10, RECORD_BYTES)
}

/// What a record is about. The order of the variants is part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Topic {
    /// Links, nodes and start values.
    Batch,
    /// Part of a sample of the result's sort keys.
    Keys,
    /// Part of one of the samples of a graph.
    GraphSample { index: u8 },
    /// Lines of the result, as sort keys.
    Ranks,
    /// The split points that a sample job chose.
    SplitPoints,
    /// Version 1 only: each query's error bound.
    QueryChanges,
    /// A block's node names.
    Names,
    /// Version 1 only: a block's links.
    Links,
    /// Version 1 only: the links between a block and the others.
    Boundary,
    /// Version 1 only: a block's values for a query.
    History { query: u32 },
    /// The names of the nodes to which block `from` sends rank, in the order of its `Flow` values.
    Targets { from: u32 },
    /// The rank that block `from` sends to its `Targets`.
    Flow { from: u32, query: u32 },
    /// Version 1 only: a block's sums.
    Summary { from: u32 },
    /// Which of the targets in block `from` have out-links.
    Linking { from: u32 },
    /// The number of the round that wrote the records. Every reducer gets this record, because Hadoop
    /// discards the output of a reducer that has no input.
    Round,
    /// How many lines of a reducer's first query go to earlier reducers.
    Preceding,
    /// Names with their labels.
    Labels,
    /// The sources that a mapper found among its names and labels.
    Sources,
    /// The link counts of the best nodes, for the HTML page.
    Degrees,
    /// The distribution of the ranks, for the HTML page.
    Histogram,
    /// Rows of the result, in order.
    Rows,
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub topic: Topic,
    pub piece: u32,
    pub pieces: u32,
}

/// Writes records to the reducers of a job.
pub struct Outbox<'a, 'w> {
    keys: Vec<Vec<u8>>,
    out: &'a mut LineWriter<'w>,
}

impl<'a, 'w> Outbox<'a, 'w> {
    pub fn new(out: &'a mut LineWriter<'w>, reducers: usize) -> Self {
        let keys = aimed_keys("block", reducers);
        Self { keys, out }
    }

    /// Sends a value of any size, in pieces that an [`super::inbox::Inbox`] joins.
    pub fn send(
        &mut self,
        to: usize,
        topic: Topic,
        value: &(impl Serialize + ?Sized),
    ) -> Result<()> {
        self.send_in_pieces(to, topic, &postcard::to_stdvec(value)?, RECORD_BYTES)
    }

    /// Sends a value as one record, which can be decoded on its own. The caller must keep the value small.
    pub fn send_whole(&mut self, to: usize, topic: Topic, value: &impl Serialize) -> Result<()> {
        self.send_in_pieces(to, topic, &postcard::to_stdvec(value)?, usize::MAX)
    }

    /// Writes an existing record unchanged.
    pub fn forward(&mut self, line: &[u8]) -> Result<()> {
        self.out.write_line(line).context("cannot write the output")
    }

    fn send_in_pieces(&mut self, to: usize, topic: Topic, value: &[u8], size: usize) -> Result<()> {
        let pieces = value.len().div_ceil(size) as u32;
        for (bytes, piece) in value.chunks(size).zip(0..) {
            let mut record = postcard::to_stdvec(&Header {
                topic,
                piece,
                pieces,
            })?;
            record.extend_from_slice(bytes);
            record.extend(xxh3_64(&record).to_le_bytes());
            let line = [
                &self.keys[to],
                &b"\t"[..],
                TAG,
                BASE64.encode(record).as_bytes(),
            ]
            .concat();
            self.out.buffer.extend(line);
            self.out.end_line().context("cannot write the output")?;
        }
        Ok(())
    }
}

/// A record that passed its checksum.
pub struct PackedRecord {
    pub header: Header,
    pub payload: Vec<u8>,
}

impl PackedRecord {
    /// Whether `line` is meant to be a record. A state line never is, because its second field is a number.
    pub fn is_packed(line: &[u8]) -> bool {
        memchr::memchr(b'\t', line).is_some_and(|tab| line[tab + 1..].starts_with(TAG))
    }

    pub fn parse(line: &[u8]) -> Result<Self> {
        let parse = || {
            let value = &line[memchr::memchr(b'\t', line)? + 1..];
            let bytes = BASE64
                .decode(
                    value
                        .strip_prefix(TAG)
                        .or(value.strip_prefix(VERSION_1_TAG))?,
                )
                .ok()?;
            let (body, checksum) = bytes.split_last_chunk()?;
            let body = (xxh3_64(body) == u64::from_le_bytes(*checksum)).then_some(body)?;
            let (header, payload) = postcard::take_from_bytes(body).ok()?;
            let payload = payload.to_vec();
            Some(Self { header, payload })
        };
        parse().ok_or_else(|| damaged(format!("the record {} is cut off or altered", quoted(line))))
    }

    /// Decodes the value of a record from [`Outbox::send_whole`].
    pub fn value<T: DeserializeOwned>(&self, topic: Topic) -> Result<T> {
        if self.header.topic != topic {
            return Err(damaged(format!(
                "found the record {:?} where {topic:?} was expected",
                self.header.topic
            )));
        }
        decode(&self.payload, topic)
    }
}

pub fn decode<T: DeserializeOwned>(payload: &[u8], topic: Topic) -> Result<T> {
    postcard::from_bytes(payload).map_err(|error| damaged(format!("{topic:?}: {error}")))
}
