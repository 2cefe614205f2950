//! zip and tar archives.

use std::io::{self, BufReader, ErrorKind, Read};

use anyhow::Result;
use zip::ZipArchive;

use super::files::Files;
use super::members::{Members, read_members};
use super::open::{Input, SeekableReader};
use super::{ReadOptions, Reader, Reading, Role, xlsx};
use crate::error::bad_input;

/// How much of a tar archive is passed over only to name its members in a refusal.
const LISTED_BYTES: u64 = 64 << 20;

pub struct Zip;

impl Reader for Zip {
    fn accepts(&self, input: &Input, _: Role, _: &ReadOptions) -> bool {
        matches!(
            input.start[..],
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]
        )
    }

    fn read(&self, input: Input, files: &mut Files) -> Result<Option<Reading>> {
        let file = input.name.clone();
        let bytes = SeekableReader::new(input.into_seekable()?, 0);
        let mut archive = ZipArchive::new(BufReader::with_capacity(1 << 16, bytes.clone()))
            .map_err(|error| {
                bad_input!(
                    "{file} is a zip archive that is cut off or damaged ({error}); fetch it again"
                )
            })?;
        if archive.index_for_name("xl/workbook.xml").is_some() {
            return xlsx::read(&file, &mut archive, bytes, files);
        } else if ["xl/workbook.bin", "META-INF/manifest.xml"]
            .iter()
            .any(|name| archive.index_for_name(name).is_some())
        {
            return Err(bad_input!(
                "{file} is a workbook (ods or xlsb); save it as xlsx or CSV"
            ));
        }
        let list = move |members: &mut Members| {
            let mut names = Vec::new();
            for index in 0..archive.len() {
                let member = archive.by_index_raw(index)?;
                if member.is_file() {
                    names.push((member.name()?.into_owned(), index, member.encrypted()));
                }
            }
            names.sort();
            names
                .into_iter()
                .try_for_each(|(name, index, is_encrypted)| {
                    members.offer(&name, |pipe| match is_encrypted {
                        true => Err(io::Error::other(format!(
                            "{name} is encrypted, so unpack it with its password"
                        ))),
                        false => io::copy(&mut archive.by_index(index)?, pipe).map(drop),
                    })
                })
        };
        read_members(&file, files, list, |files, input| files.read(input))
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

    fn read(&self, Input { name, bytes, .. }: Input, files: &mut Files) -> Result<Option<Reading>> {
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
                passed += if members.has_failed {
                    size.min(LISTED_BYTES)
                } else {
                    0
                };
                if passed >= LISTED_BYTES {
                    return Ok(());
                }
            }
            // Blocks of zeros end an archive. Reading them also has the decompressor test its checksum.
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
