//! Queues output in memory while the process that reads it is busy.
//!
//! `sort` stops reading each time it sorts a few megabytes. A pipe holds far less than that, so without
//! a queue the mapper would wait for `sort`.

use std::io::{self, ErrorKind, Write};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::{panic, thread};

use anyhow::{Context, Result};

const PIECE_BYTES: usize = 1 << 18;
const QUEUED_PIECES: usize = 32;

/// Runs `work` while another thread writes its output to `sink`. Returns when everything is written.
pub fn with_backlog(
    mut sink: impl Write + Send,
    work: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let (queue, pieces) = sync_channel::<Vec<u8>>(QUEUED_PIECES);
    let drain = move || {
        (pieces.into_iter()).try_for_each(|piece| sink.write_all(&piece))?;
        sink.flush()
    };
    thread::scope(|scope| {
        let writer = thread::Builder::new().spawn_scoped(scope, drain);
        let writer = writer.context("cannot start a thread to write the output")?;
        let worked = work(&mut Backlog(queue));
        let written = writer
            .join()
            .unwrap_or_else(|cause| panic::resume_unwind(cause));
        // A failed write also makes `work` fail, so the writer's error is the one to report.
        written.context("cannot write the output").and(worked)
    })
}

struct Backlog(SyncSender<Vec<u8>>);

impl Write for Backlog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(PIECE_BYTES)];
        let sent = self.0.send(piece.to_vec());
        sent.map(|()| piece.len())
            .or(Err(ErrorKind::BrokenPipe.into()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
