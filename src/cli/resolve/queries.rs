//! Groups the rows of a `--queries` file by their labels, in little memory however many there are.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use crate::read::{SourceList, SourceRow};
use crate::settings::{Query, Source, StoredQueries, ensure_room_for_queries};
use crate::solver::gauss_seidel::LANES;
use crate::testing::{self, Threshold};

/// More rows than this are grouped in parts, and more queries than this are kept in a temporary file.
const MOST_HELD_QUERIES: Threshold = Threshold::new("most_held_queries", 1 << 14);
/// Each part takes an open file.
const MOST_PARTS: usize = 128;
/// The memory for one row of a part while it is grouped. This is a measured peak with a margin.
const BYTES_PER_ROW: u64 = 500;

pub fn source(path: &Path, row: &SourceRow) -> Source {
    Source {
        name: String::from_utf8_lossy(row.node).into(),
        weight: row.weight,
        origin: format!("{}, line {}", path.display(), row.line),
    }
}

/// Returns the queries to hold, and the stored queries if there are many. They are in the order of their first rows.
/// The rows of one query need not be next to each other.
pub fn group(path: &Path, list: &SourceList) -> Result<(Vec<Query>, Option<StoredQueries>)> {
    let most = MOST_HELD_QUERIES.get();
    if list.len() <= most {
        return Ok((group_in_memory(path, list)?, None));
    }
    let stored = group_in_parts(path, list, list.len().div_ceil(most).min(MOST_PARTS))?;
    if stored.0.len() <= most {
        ensure_room(path, list)?;
        return Ok((stored.iter(0).collect::<Result<_>>()?, None));
    }
    testing::reached("queries are stored in a file");
    let first_batch = stored.iter(0).take(LANES).collect::<Result<_>>()?;
    Ok((first_batch, Some(stored)))
}

fn group_in_parts(path: &Path, list: &SourceList, parts: usize) -> Result<StoredQueries> {
    let part_of = |label: &[u8]| (xxh3_64(label) % parts as u64) as usize;
    let mut rows_by_part = vec![SourceList::default(); parts];
    list.for_each(|row| rows_by_part[part_of(row.query)].store(row))?;
    let mut queries_by_part = Vec::new();
    for rows in rows_by_part {
        let mut stored = StoredQueries::default();
        (group_in_memory(path, &rows)?.iter()).try_for_each(|query| stored.push(query))?;
        queries_by_part.push(stored);
    }

    // A row starts a new query exactly if it has the label of the next query in its part.
    let mut rest: Vec<_> = queries_by_part.iter().map(|part| part.iter(0)).collect();
    let firsts = rest.iter_mut().map(|part| part.next().transpose());
    let mut next: Vec<Option<Query>> = firsts.collect::<Result<_>>()?;
    let mut merged = StoredQueries::default();
    list.for_each(|row| {
        let (part, label) = (part_of(row.query), String::from_utf8_lossy(row.query));
        if let Some(query) = next[part].take_if(|query| query.label.as_deref() == Some(&label)) {
            merged.push(&query)?;
            next[part] = rest[part].next().transpose()?;
        }
        Ok(())
    })?;
    Ok(merged)
}

fn group_in_memory(path: &Path, list: &SourceList) -> Result<Vec<Query>> {
    ensure_room(path, list)?;
    let (mut places, mut queries) = (HashMap::new(), Vec::new());
    list.for_each(|row| {
        let place = *places.entry(row.query.to_vec()).or_insert_with(|| {
            queries.push((
                String::from_utf8_lossy(row.query).into(),
                Vec::with_capacity(1),
            ));
            queries.len() - 1
        });
        queries[place].1.push(source(path, &row));
        Ok(())
    })?;
    let query = |(label, sources)| Query::new(Some(label), sources);
    queries.into_iter().map(query).collect()
}

fn ensure_room(path: &Path, list: &SourceList) -> Result<()> {
    let what = format!("the sources in {}", path.display());
    ensure_room_for_queries(list.len() as u64 * BYTES_PER_ROW, &what)
}
