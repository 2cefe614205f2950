//! Writes the files that users get: the result in each format, state lines, the report and the HTML page.

mod csv;
pub mod csv_field;
mod draft;
pub mod explanation;
pub mod file;
mod format;
pub mod history;
pub mod integer_ids;
mod jsonl;
pub mod labelled_graph;
pub mod lines;
pub mod lists;
pub mod observer;
pub mod order;
pub mod outcome;
pub mod overlap;
mod page;
mod parquet;
pub mod report;
pub mod result;
pub mod settled;
pub mod state;
pub mod summary;
pub mod table;
mod tsv;

use std::io::{self, Write};

use crate::settings::{OutputFormat, Settings};
use format::ResultColumns;
pub use format::{Ranked, Rows, Writer};
use integer_ids::HeldBack;

/// The writer for the result format that `settings` asks for. Every engine writes its result through one.
pub fn writer<'a>(out: impl Write + 'a, settings: &Settings) -> io::Result<Box<dyn Writer + 'a>> {
    let columns = ResultColumns::of(settings);
    Ok(match settings.presentation.format {
        OutputFormat::Tsv => Box::new(tsv::TsvWriter { out, columns }),
        OutputFormat::Csv => Box::new(csv::CsvWriter::new(out, columns)?),
        OutputFormat::Jsonl if settings.presentation.integer_ids => {
            let out = HeldBack::new(out)?;
            Box::new(jsonl::JsonlWriter { out, columns })
        }
        OutputFormat::Parquet if settings.presentation.integer_ids => {
            Box::new(parquet::ParquetWriter::new(HeldBack::new(out)?, columns)?)
        }
        OutputFormat::Jsonl => Box::new(jsonl::JsonlWriter { out, columns }),
        OutputFormat::Parquet => Box::new(parquet::ParquetWriter::new(out, columns)?),
    })
}
