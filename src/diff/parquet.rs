//! Reads a result that was written as Parquet.

use std::io::Read;

use anyhow::Result;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Field, Row};

use super::ranking::{Ranking, checked_rank};
use crate::error::bad_input;
use crate::read::guarded;

/// Reads a result with the columns `[query,] node, rank`. The file is held in memory, since its index
/// is at its end and it may come from a pipe.
pub fn read(name: &str, mut bytes: impl Read, ranking: &mut Ranking) -> Result<()> {
    let mut file = Vec::new();
    (bytes.read_to_end(&mut file)).map_err(|error| bad_input!("cannot read {name}: {error}"))?;
    let read_rows = || -> Result<(), String> {
        let damaged = |error| format!("the Parquet file is damaged ({error})");
        let reader = SerializedFileReader::new(bytes::Bytes::from(file)).map_err(damaged)?;
        for (row, number) in reader.get_row_iter(None).map_err(damaged)?.zip(1_u64..) {
            let added = add_row(&row.map_err(damaged)?, ranking);
            added.map_err(|fault| format!("row {number}: {fault}"))?;
        }
        Ok(())
    };
    guarded(read_rows)
        .unwrap_or_else(|| Err("the Parquet file is damaged".into()))
        .map_err(|fault| bad_input!("{name}: {fault}"))
}

fn add_row(row: &Row, ranking: &mut Ranking) -> Result<(), String> {
    let field = |wanted: &str| {
        let mut columns = row.get_column_iter();
        columns.find_map(|(name, field)| (name == wanted).then_some(field))
    };
    let text_of = |field: &Field| match field {
        Field::Str(text) => Ok(text.clone()),
        Field::Int(_) | Field::Long(_) => Ok(field.to_string()),
        other => Err(format!("{other} is not a name")),
    };
    let (Some(node), Some(&Field::Double(rank))) = (field("node"), field("rank")) else {
        return Err("a result needs a column 'node', and a column 'rank' of 64-bit floats".into());
    };
    let query = field("query").map(text_of).transpose()?;
    let query = query.as_deref().map(str::as_bytes);
    ranking.push_row(query, text_of(node)?.as_bytes(), checked_rank(rank)?);
    Ok(())
}
