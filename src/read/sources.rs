//! The side files that are read whole before the graph: sources, queries and aliases.

use std::path::Path;

use anyhow::Result;

use super::files::read;
use super::open::shown;
use super::options::{ReadOptions, Role};
use super::renaming::{Aliases, Renaming};
use super::source_list::SourceList;
use crate::error::bad_input;
use crate::free_memory::ensure_room;
use crate::graph::labels::Labels;
use crate::number::counted;
use crate::settings::Sides;

/// The map of aliases takes about this many times the memory of the list that it is made from.
const ALIAS_MAP_FACTOR: u64 = 10;

/// Reads a file of [`Role::Sources`] or [`Role::Queries`].
pub fn read_sources(
    path: &Path,
    role: Role,
    options: &ReadOptions,
    note: &dyn Fn(&str),
) -> Result<SourceList> {
    let reading = read(&[path.into()], role, options, &|_| (), &mut |_| Ok(()))?;
    reading.notes.iter().for_each(|text| note(text));
    let file = shown(path);
    if reading.sources.is_empty() {
        return Err(bad_input!(
            "{file} names no source; list one node on each line"
        ));
    }
    reading.sources.ensure_room(&file, role)?;
    Ok(reading.sources)
}

/// Reads an `--aliases` file. It is laid out like a file of labels, with the new name as the label.
/// Returns notes for the user too.
pub fn read_aliases(path: &Path, options: &ReadOptions) -> Result<(Aliases, Vec<String>)> {
    let (file, mut pairs) = (shown(path), Labels::default());
    let as_written = ReadOptions {
        renaming: Renaming::default(),
        label_columns: None,
        sides: Sides::default(),
        ..options.clone()
    };
    let reading = read(
        &[path.into()],
        Role::Labels,
        &as_written,
        &|_| (),
        &mut |batch| {
            pairs.extend(&batch.labels);
            ensure_room(ALIAS_MAP_FACTOR * pairs.size() as u64, &file)
        },
    )?;
    let mut notes = reading.notes;
    if pairs.is_empty() {
        return Err(bad_input!(
            "{file} holds no aliases; it needs 'old TAB new' lines"
        ));
    } else if reading.counts.incomplete_labels > 0 {
        let rows = counted(reading.counts.incomplete_labels, "row");
        notes.push(format!(
            "{file}: ignored {rows} without both an old and a new name"
        ));
    }
    Ok((
        Aliases::resolve(&file, &pairs, options.renaming.fold)?,
        notes,
    ))
}
