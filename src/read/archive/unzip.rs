//! Reads a zip archive, which may be a workbook.

use std::io::{self, BufReader};

use anyhow::Result;
use zip::ZipArchive;

use crate::error::bad_input;
use crate::read::members::{Members, read_members};
use crate::read::open::{Input, SeekableReader};
use crate::read::reader::InputFiles;
use crate::read::{Reading, xlsx};

pub fn read(input: Input, files: &mut InputFiles) -> Result<Option<Reading>> {
    let file = input.name.clone();
    let bytes = SeekableReader::new(input.into_seekable()?, 0);
    let mut archive =
        ZipArchive::new(BufReader::with_capacity(1 << 16, bytes.clone())).map_err(|error| {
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
