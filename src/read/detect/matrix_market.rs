//! The banner and size line of a Matrix Market file.

use anyhow::Result;

use super::sample::{Place, TextSample};
use super::verdict::Detected;
use crate::error::bad_input;
use crate::number::grouped;
use crate::read::layout::Shape;
use crate::read::options::Format;
use crate::read::separator::BLANK;
use crate::read::syntax::{Record, Syntax};

const MAX_NODES: u64 = 4_000_000_000;

/// `None` unless the file has the banner, or the user says that it is a matrix.
pub fn detect(sample: &TextSample) -> Result<Option<Detected>> {
    let (file, options, syntax) = (sample.file, sample.options, Syntax::new(BLANK));
    let mut lines = syntax.records(sample.text);
    let first = lines.find(|line| !line.text.trim_ascii().is_empty());
    let banner = first.map_or(Vec::new(), |line| line.text.to_ascii_lowercase());
    let banner = String::from_utf8_lossy(banner.trim_ascii());
    // Some collections write the banner with a single `%`.
    let unmarked = banner.trim_start_matches(['%', ' ']);
    let has_banner = banner.starts_with('%') && unmarked.starts_with("matrixmarket");
    let says = |word| has_banner && banner.contains(word);
    let has_other_format = !matches!(options.format, Format::Auto | Format::Mtx);
    let refuse = |remark| Err(sample.error(&first.unwrap_or_default(), remark));
    if !has_banner && options.format != Format::Mtx {
        return Ok(None);
    } else if has_other_format || options.columns.is_some() || options.describes_table() {
        return refuse("opens a Matrix Market file; leave out --format, --columns and the like");
    } else if has_banner && !says("coordinate") {
        return refuse("does not open a sparse matrix; save it in Matrix Market coordinate form");
    } else if options.weighted && (says("complex") || says("skew")) {
        return refuse("opens a matrix with complex or negative values; leave out --weighted");
    }
    let mut records = sample.records(syntax, Place::default());
    let size = records.next().ok_or_else(|| {
        bad_input!("{file} ends before its size line (rows, columns, entries); fetch it again")
    })?;
    let (nodes, entries) = read_size(sample, &size)?;
    // Banners are often wrong about whether values follow, so the first entry decides.
    let width = match records.next().map(|it| syntax.fields(it.text).count()) {
        Some(width @ 2..=4) => width,
        _ => 3 + usize::from(says("complex")) - usize::from(says("pattern")),
    };
    if options.weighted && width == 2 {
        let remedy = "leave out --weighted";
        return Err(bad_input!(
            "{file} is a pattern matrix, which has no weights; {remedy}"
        ));
    }
    let mut found = Detected::new(sample, syntax, Shape::Matrix { nodes, width }, "mtx");
    found.start_after(&size);
    found.entries = Some(entries);
    if says("symmetric") || says("hermitian") {
        found.layout.symmetric = true;
        found.description += " (symmetric)";
        found.note("the matrix is symmetric, so each link runs both ways");
    }
    if width > 2 && !options.weighted {
        found.note("the matrix's values are unused; --weighted makes them weights");
    }
    Ok(Some(found))
}

/// The numbers of nodes and entries.
fn read_size(sample: &TextSample, line: &Record) -> Result<(u32, u64)> {
    let text = String::from_utf8_lossy(line.text);
    let numbers: Result<Vec<u128>, _> = text.split_whitespace().map(str::parse).collect();
    let remark = match numbers.as_deref() {
        Ok(&[rows, columns, _]) if rows.max(columns) > MAX_NODES.into() => &format!(
            "claims more nodes than the limit of {}, and than memory holds; fix the size line",
            grouped(MAX_NODES)
        ),
        Ok(&[rows, columns, _]) if rows != columns => {
            "is the size of a matrix that is not square, so its rows and columns are not the \
             same nodes; give a square matrix or an edge list"
        }
        Ok(&[rows, _, entries]) if entries < 1 << 62 => return Ok((rows as u32, entries as u64)),
        _ => "is not a Matrix Market size line (rows, columns, entries); fix it",
    };
    Err(sample.error(line, remark))
}
