//! Recognises the formats that a build without the `formats` feature cannot read, so that it can say why.

use anyhow::Result;

use super::open::Input;
use super::reader::{InputFiles, Reader};
use super::{ReadOptions, Reading, Role};
use crate::error::bad_input;

pub struct ParquetOrZip;

impl Reader for ParquetOrZip {
    fn accepts(&self, input: &Input, _: Role, _: &ReadOptions) -> bool {
        input.start.starts_with(b"PAR1\x15") || input.start.starts_with(b"PK\x03\x04")
    }

    fn read(&self, input: Input, _: &mut InputFiles) -> Result<Option<Reading>> {
        Err(bad_input!(
            "{} is a Parquet file, a zip archive or a workbook; to read those, enable the feature `formats` of \
             pagerank-streaming",
            input.name
        ))
    }
}
