//! zip and tar archives.

#[cfg(feature = "formats")]
mod unzip;

use std::io::{self, ErrorKind, Read};

use anyhow::Result;

use super::members::{Members, read_members};
use super::open::Input;
use super::reader::{InputFiles, Reader};
use super::{ReadOptions, Reading, Role};

/// After a member has been refused, we read at most this much more of a tar archive to list the other members.
const LISTED_BYTES: u64 = 64 << 20;

pub struct Zip;

#[cfg(feature = "formats")]
impl Reader for Zip {
    fn accepts(&self, input: &Input, _: Role, _: &ReadOptions) -> bool {
        matches!(
            input.start[..],
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]
        )
    }

    fn read(&self, input: Input, files: &mut InputFiles) -> Result<Option<Reading>> {
        unzip::read(input, files)
    }
}

pub struct Tar;

impl Reader for Tar {
    fn accepts(&self, input: &Input, _: Role, _: &ReadOptions) -> bool {
        matches!(
            input.start.get(257..265),
            Some(b"ustar\x0000" | b"ustar  \0")
        )
    }

    fn read(
        &self,
        Input { name, bytes, .. }: Input,
        files: &mut InputFiles,
    ) -> Result<Option<Reading>> {
        let list = move |members: &mut Members| {
            let (mut archive, mut passed) = (tar::Archive::new(bytes), 0);
            for entry in archive.entries()? {
                let mut entry = entry?;
                let (kind, size) = (entry.header().entry_type(), entry.size());
                let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
                if kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous() {
                    members.offer(&name, |pipe| match io::copy(&mut entry, pipe)? == size {
                        true => Ok(()),
                        false => Err(ErrorKind::UnexpectedEof.into()),
                    })?;
                }
                if members.has_failed {
                    passed += size.min(LISTED_BYTES);
                }
                if passed >= LISTED_BYTES {
                    return Ok(());
                }
            }
            // A whole archive ends with blocks of zeros. Reading them also makes the decompressor check its checksum.
            match io::copy(
                &mut archive.into_inner().take(LISTED_BYTES),
                &mut io::sink(),
            )? {
                0 => Err(ErrorKind::UnexpectedEof.into()),
                _ => Ok(()),
            }
        };
        read_members(&name, files, list, |files, input| files.read(input))
    }
}
