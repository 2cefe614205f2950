//! `--integer-ids`: nodes and queries as 64-bit integers.

use std::fs::File;
use std::io::{self, Seek, Write};

use crate::error::{BadInput, NO_TEMPORARY_FILE, quoted};
use crate::number::parse_integer;
use crate::temporary;

/// The integer that `name` spells, or the error for the user.
pub fn integer_id(name: &[u8]) -> Result<i64, BadInput> {
    parse_integer(name).ok_or_else(|| {
        BadInput::new(format!(
            "--integer-ids cannot write the name {}, which is not a 64-bit integer without leading zeros; \
             leave the option out to write names as text",
            quoted(name)
        ))
    })
}

/// Keeps a result in a temporary file until it is flushed. The last row may have a name that is not an integer, and
/// what has been written to standard output cannot be taken back.
pub(super) struct HeldBack<W> {
    file: File,
    out: W,
}

impl<W> HeldBack<W> {
    pub fn new(out: W) -> io::Result<Self> {
        let file = temporary::file().map_err(no_temporary_file)?;
        Ok(Self { file, out })
    }
}

impl<W: Write> Write for HeldBack<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(no_temporary_file)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.rewind()?;
        let mut held = io::BufReader::with_capacity(1 << 20, &self.file);
        io::copy(&mut held, &mut self.out)?;
        self.file.set_len(0)?;
        self.file.rewind()?;
        self.out.flush()
    }
}

fn no_temporary_file(error: io::Error) -> io::Error {
    io::Error::other(format!("{NO_TEMPORARY_FILE}: {error}"))
}
