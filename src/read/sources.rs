//! `--sources` and `--queries` files: small lists of nodes with optional weights.

use std::io::Read;
use std::path::Path;

use anyhow::Result;

use super::chunks::ensure_room_for_values;
use super::detect::{Sample, detect};
use super::layout::Shape;
use super::open::{Text, Watch, shown, unreadable};
use super::options::{ReadOptions, Role};
use super::parse::{SideRow, check_name};
use crate::error::{bad_input, quoted};
use crate::free_memory::free_memory;
use crate::number::{grouped, parse_amount};

const SIZE_LIMIT: u64 = 256 << 20;
/// The memory that a run needs for each line of the file, apart from its text. These are measured peaks, with a margin.
const BYTES_PER_SOURCE: usize = 450;
const BYTES_PER_QUERY: usize = 1300;

/// A line of a `--sources` or `--queries` file.
pub struct SourceLine {
    /// Empty in a `--sources` file.
    pub label: String,
    pub node: String,
    pub weight: f64,
    pub line: u64,
}

/// Reads a file of [`Role::Sources`] or [`Role::Queries`]. Returns its lines, and notes for the user.
pub fn read_sources(
    path: &Path,
    role: Role,
    options: &ReadOptions,
) -> Result<(Vec<SourceLine>, Vec<String>)> {
    let (file, options) = (shown(path), &options.for_role(role));
    let watch = Watch::begin([&path.into()]);
    let opened = Text::open(path, role, options)?;
    let found = detect(&Sample::new(
        &file,
        &opened.sample,
        opened.whole,
        role,
        options,
    ))?;
    let Some((Shape::Side(side), found)) = found.map(|found| (found.layout.shape.clone(), found))
    else {
        return Err(bad_input!("{file} names no node; list one on each line"));
    };
    let mut text = Vec::new();
    let read = opened
        .from(found.body.offset)
        .take(SIZE_LIMIT + 1)
        .read_to_end(&mut text);
    if watch.end(read.map_err(|error| unreadable(&file, &error)))? as u64 > SIZE_LIMIT {
        return Err(bad_input!(
            "{file} is larger than {} MB, the limit for a list of sources; list fewer",
            SIZE_LIMIT >> 20
        ));
    }
    let (layout, mut sources) = (&found.layout, Vec::new());
    let mut next_check = 4096;
    for record in layout.syntax.records(&text) {
        let line = found.body.line + record.line + 1;
        ensure_room_for_values(layout, &file, record.text)?;
        let mut add = |row: SideRow| {
            if role == Role::Queries && (row.label.is_empty() || row.node.is_empty()) {
                let line = quoted(record.text);
                return Err(format!(
                    "{line} is not a query; write label TAB node, or label TAB node TAB weight"
                ));
            }
            if sources.len() >= next_check {
                next_check += next_check / 8;
                ensure_room_for_sources(&file, role, next_check, record.end)?;
            }
            let name = |name: &[u8]| {
                check_name(name, options.encoding.as_deref())
                    .map(|()| String::from_utf8_lossy(name).into_owned())
            };
            let weight = if row.value.is_empty() {
                Some(1.0)
            } else {
                parse_amount(&row.value)
            };
            sources.push(SourceLine {
                label: if role == Role::Queries {
                    name(&row.label)?
                } else {
                    String::new()
                },
                node: layout
                    .respell(&row.node)?
                    .map_or_else(|| name(&row.node), Ok)?,
                weight: weight.ok_or_else(|| {
                    format!(
                        "the weight {} is not a finite number of at least 0; mend it",
                        quoted(&row.value)
                    )
                })?,
                line,
            });
            Ok(())
        };
        let read = layout.is_filler(record.text).and_then(|is_filler| {
            if is_filler {
                Ok(())
            } else {
                layout.side_rows(record.text, &side, &mut add)
            }
        });
        read.map_err(|message| bad_input!("{file}, line {line}: {message}"))?;
    }
    Ok((sources, found.notes))
}

/// Refuses a list that would not leave enough memory to rank it.
fn ensure_room_for_sources(
    file: &str,
    role: Role,
    count: usize,
    text_bytes: usize,
) -> Result<(), String> {
    let bytes_each = match role {
        Role::Queries => BYTES_PER_QUERY,
        _ => BYTES_PER_SOURCE,
    };
    let needed = (count * (bytes_each + 2 * file.len()) + 6 * text_bytes) as u64;
    match free_memory() {
        Some(free) if needed > free => Err(format!(
            "there are more sources than fit in memory: the first {} or so need {} MB, and {} MB \
             are free; list fewer, or split the file over several runs",
            grouped(count as u64),
            needed >> 20,
            free >> 20
        )),
        _ => Ok(()),
    }
}
