//! Rows of the result on their way from the tasks to the client, which writes them as one file in the user's format.

use std::{io, mem};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::wire::lines::LineWriter;
use super::wire::packed::{Outbox, PackedRecord, RECORD_BYTES, Topic};
use crate::graph::names::NameList;
use crate::write::{Ranked, Rows, Writer};

#[derive(Default, Serialize, Deserialize)]
struct Columns {
    /// The queries, the nodes and the labels.
    texts: [NameList; 3],
    ranks_and_errors: Vec<[f64; 2]>,
}

/// Packs rows into records.
pub struct RowPacker<'a, 'w> {
    pending: Columns,
    outbox: Outbox<'a, 'w>,
}

impl<'a, 'w> RowPacker<'a, 'w> {
    pub fn new(out: &'a mut LineWriter<'w>) -> Self {
        Self {
            pending: Columns::default(),
            outbox: Outbox::new(out, 1),
        }
    }

    fn send(&mut self) -> io::Result<()> {
        let rows = mem::take(&mut self.pending);
        (self.outbox.send_whole(0, Topic::Rows, &rows)).map_err(io::Error::other)
    }
}

impl Writer for RowPacker<'_, '_> {
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()> {
        for row in (0..count).map(row) {
            let texts = self
                .pending
                .texts
                .iter_mut()
                .zip([&*row.query, &*row.node, row.label]);
            texts.for_each(|(list, text)| list.push(text));
            self.pending.ranks_and_errors.push([row.rank, row.error]);
            if self.pending.texts.iter().map(NameList::size).sum::<usize>() >= RECORD_BYTES {
                self.send()?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> io::Result<u64> {
        self.send().map(|()| 0)
    }
}

/// Passes the rows in one record of a [`RowPacker`] on to `writer`.
pub fn unpack_rows(line: &[u8], writer: &mut dyn Writer) -> Result<()> {
    let columns: Columns = PackedRecord::parse(line)?.value(Topic::Rows)?;
    Ok(writer.write(columns.ranks_and_errors.len(), &|index| {
        let [query, node, label] = columns.texts.each_ref().map(|list| list.get(index));
        let [rank, error] = columns.ranks_and_errors[index];
        Ranked {
            query: query.into(),
            node: node.into(),
            rank,
            error,
            label,
        }
    })?)
}
