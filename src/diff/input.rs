//! Opens the files of a ranking, tells their format from their first bytes, and reads CSV and JSON Lines.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use anyhow::Result;
use flate2::read::MultiGzDecoder;
use serde::Deserialize;
use serde_json::Value;

use super::parquet;
use super::ranking::{Ranking, checked_rank};
use super::tab_separated::TabSeparatedReader;
use crate::error::{bad_input, quoted};
use crate::mapreduce::wire::lines::read_lines;
use crate::number::parse_dotted;
use crate::read::{BOM, is_stdin};
use crate::settings::OutputFormat;
use crate::write::csv_field::is_formula;

/// How many bytes from the start of a file are used to tell its format.
const FORMAT_SAMPLE_BYTES: u64 = 4096;
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

impl Ranking {
    /// Reads the `files` that `path` stands for. Each file comes with its name for messages.
    pub fn read(path: String, files: &[(String, PathBuf)]) -> Result<Self> {
        let mut ranking = Self {
            path,
            ..Self::default()
        };
        let mut tab_separated = TabSeparatedReader::default();
        let mut first_format = None;
        for (name, file) in files {
            let (start, bytes) =
                open(file).map_err(|error| bad_input!("cannot read {name}: {error}"))?;
            if start.is_empty() {
                continue;
            }
            let format = format_of(&start);
            if *first_format.get_or_insert(format) != format {
                return Err(bad_input!(
                    "{name} has another format than the files before it; a folder must hold the \
                     parts of one result or round"
                ));
            }
            match format {
                OutputFormat::Tsv => tab_separated.read(name, bytes, &mut ranking)?,
                OutputFormat::Csv => read_csv(name, bytes, &mut ranking)?,
                OutputFormat::Jsonl => read_json_lines(name, bytes, &mut ranking)?,
                OutputFormat::Parquet => parquet::read(name, bytes, &mut ranking)?,
            }
        }
        tab_separated.finish(&mut ranking)?;
        // A failed round leaves an empty file, and a loop must not mistake that for ranks.
        if ranking.entries.is_empty() {
            return Err(bad_input!(
                "{} holds no ranks; give a result of pagerank, or state lines",
                ranking.path
            ));
        }
        Ok(ranking)
    }
}

/// Returns the first bytes of a file, and a reader for all its bytes. Both are decompressed.
fn open(path: &Path) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let peek = |mut bytes: Box<dyn Read>| -> io::Result<(Vec<u8>, Box<dyn Read>)> {
        let mut start = Vec::new();
        (bytes.by_ref().take(FORMAT_SAMPLE_BYTES)).read_to_end(&mut start)?;
        Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
    };
    let (start, bytes) = match is_stdin(path) {
        true => peek(Box::new(io::stdin()))?,
        false => peek(Box::new(File::open(path)?))?,
    };
    match start.starts_with(GZIP_MAGIC) {
        true => peek(Box::new(MultiGzDecoder::new(bytes))),
        false => Ok((start, bytes)),
    }
}

/// Tells the format from the start of a file. State lines count as TSV.
fn format_of(start: &[u8]) -> OutputFormat {
    // The magic word is followed by the header of the first page, or by the footer if there are no rows.
    // Both begin with this control byte, which tells them from a node that is called PAR1.
    if start.starts_with(b"PAR1\x15") {
        return OutputFormat::Parquet;
    }
    let text = start.strip_prefix(BOM).unwrap_or(start);
    let first_line = text.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let has_column = |name: &[u8]| {
        let mut columns = first_line.trim_ascii().split(|&byte| byte == b',');
        columns.any(|column| column == name)
    };
    if first_line.contains(&b'\t') {
        OutputFormat::Tsv
    } else if first_line.starts_with(b"{\"") {
        OutputFormat::Jsonl
    } else if has_column(b"node") && has_column(b"rank") {
        OutputFormat::Csv
    } else {
        OutputFormat::Tsv
    }
}

fn read_csv(name: &str, bytes: impl Read, ranking: &mut Ranking) -> Result<()> {
    let unreadable = |error: csv::Error| bad_input!("cannot read {name}: {error}");
    let mut reader = csv::Reader::from_reader(bytes);
    let header = reader.byte_headers().map_err(unreadable)?;
    let column = |wanted: &[u8]| header.iter().position(|column| column == wanted);
    let (query, Some(node), Some(rank)) = (column(b"query"), column(b"node"), column(b"rank"))
    else {
        return Err(bad_input!("{name} needs the columns 'node' and 'rank'"));
    };
    let mut row = csv::ByteRecord::new();
    while reader.read_byte_record(&mut row).map_err(unreadable)? {
        let value = parse_dotted(&row[rank]).ok_or_else(|| {
            bad_input!(
                "{name}, line {}: the rank {} is not a number of 0 or more",
                row.position().map_or(0, csv::Position::line),
                quoted(&row[rank])
            )
        })?;
        let query = query.map(|column| without_formula_mark(&row[column]));
        ranking.push_row(query, without_formula_mark(&row[node]), value);
    }
    Ok(())
}

/// Removes the `'` that a CSV result puts before a name that a spreadsheet would run.
fn without_formula_mark(field: &[u8]) -> &[u8] {
    let unmarked = field.strip_prefix(b"'");
    unmarked.filter(|name| is_formula(name)).unwrap_or(field)
}

/// A row of a result in JSON Lines. Other tools may have turned its names into numbers.
#[derive(Deserialize)]
struct JsonResultRow {
    query: Option<Value>,
    node: Value,
    rank: f64,
}

fn read_json_lines(name: &str, bytes: impl Read, ranking: &mut Ranking) -> Result<()> {
    let text_of = |value: Value| match value {
        Value::String(text) => Ok(text),
        Value::Number(number) => Ok(number.to_string()),
        other => Err(format!("{other} is not a name")),
    };
    let mut add = |line: &[u8]| -> Result<(), String> {
        let row: JsonResultRow = serde_json::from_slice(line).map_err(|_| {
            format!(
                "{} is not an object with a \"node\" and a \"rank\"",
                quoted(line)
            )
        })?;
        let (query, node) = (row.query.map(text_of).transpose()?, text_of(row.node)?);
        let query = query.as_deref().map(str::as_bytes);
        ranking.push_row(query, node.as_bytes(), checked_rank(row.rank)?);
        Ok(())
    };
    read_lines(bytes, |line, number| match line.trim_ascii() {
        [] => Ok(()),
        line => add(line).map_err(|fault| bad_input!("{name}, line {number}: {fault}")),
    })
    .map(drop)
}
