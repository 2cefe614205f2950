//! Stores a reducer's packed records in a temporary file, and returns their values by topic.
//!
//! Records arrive in any order. The reducer fetches one value at a time, in an order of its own. Its
//! memory therefore does not depend on how much it is sent, and its sums do not depend on the arrival order.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;

use super::lines::read_lines;
use super::packed::{PackedRecord, Topic, decode};
use crate::error::{NO_TEMPORARY_FILE, damaged};
use crate::temporary;

/// Where one piece of a value is in the file.
struct StoredPiece {
    offset: u64,
    length: usize,
    /// The number of pieces in the whole value.
    piece_count: u32,
}

pub struct Inbox {
    file: File,
    bytes: u64,
    pieces: BTreeMap<(Topic, u32), StoredPiece>,
}

impl Inbox {
    pub fn new() -> Result<Self> {
        let file = temporary::file().context(NO_TEMPORARY_FILE)?;
        Ok(Self {
            file,
            bytes: 0,
            pieces: BTreeMap::new(),
        })
    }

    pub fn receive(input: impl Read) -> Result<Self> {
        let mut inbox = Self::new()?;
        read_lines(input, |line, _| inbox.add(PackedRecord::parse(line)?))?;
        Ok(inbox)
    }

    pub fn add(&mut self, PackedRecord { header, payload }: PackedRecord) -> Result<()> {
        self.file.write_all(&payload).context(NO_TEMPORARY_FILE)?;
        let piece = StoredPiece {
            offset: self.bytes,
            length: payload.len(),
            piece_count: header.pieces,
        };
        self.bytes += payload.len() as u64;
        match self.pieces.insert((header.topic, header.piece), piece) {
            None => Ok(()),
            Some(_) => Err(damaged(format!(
                "the record {:?} arrived twice",
                header.topic
            ))),
        }
    }

    pub fn has(&self, topic: Topic) -> bool {
        self.pieces.contains_key(&(topic, 0))
    }

    pub fn get<T: DeserializeOwned>(&self, topic: Topic) -> Result<T> {
        let pieces = self
            .pieces
            .range((topic, 0)..=(topic, u32::MAX))
            .map(|(_, piece)| piece);
        if pieces
            .clone()
            .next()
            .map(|piece| piece.piece_count as usize)
            != Some(pieces.clone().count())
        {
            return Err(damaged(format!(
                "the record {topic:?} is missing or incomplete"
            )));
        }
        let mut payload = vec![0; pieces.clone().map(|piece| piece.length).sum()];
        let mut filled = 0;
        for piece in pieces {
            let target = &mut payload[filled..filled + piece.length];
            self.file
                .read_exact_at(target, piece.offset)
                .context("cannot read a temporary file")?;
            filled += piece.length;
        }
        decode(&payload, topic)
    }
}
