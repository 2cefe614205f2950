//! What holds for a table that is spread over files, in any format: partition keys are columns, and
//! all files have the same columns.

use anyhow::Result;

use super::cell::{Cell, TableSample};
use super::column::is_same_name;
use super::detect::{Detected, detect_table, named_ends};
use super::field::Field;
use super::layout::Layout;
use super::options::{ReadOptions, Role};
use super::parse::profile_of_table;
use super::partition::{self, PartitionKey};
use super::profile::Profile;
use super::reading::Reading;
use crate::error::{bad_input, quoted};

/// The keys in the folders of `file` that are needed as columns beside its own columns `names`: those
/// that an option names, or that make an end of the link. Other keys could only mislead detection.
pub fn needed_keys(file: &str, names: &[Vec<u8>], options: &ReadOptions) -> Vec<PartitionKey> {
    let (mut all_names, mut keys) = (names.to_vec(), Vec::new());
    for key in partition::keys(file) {
        if !all_names
            .iter()
            .any(|name| is_same_name(name, key.name.as_bytes()))
        {
            all_names.push(key.name.as_bytes().into());
            keys.push((all_names.len() - 1, key));
        }
    }
    let lacks_end = options.columns.is_none() && named_ends(names).is_none();
    let ends = named_ends(&all_names).filter(|_| lacks_end);
    let asked = options.asked_columns();
    keys.retain(|(column, key)| {
        ends.is_some_and(|ends| ends.contains(column))
            || asked
                .iter()
                .any(|asked| is_same_name(key.name.as_bytes(), asked.as_bytes()))
    });
    keys.into_iter().map(|(_, key)| key).collect()
}

/// Chooses the columns of `table`, to which `keys` are appended.
pub fn detect_with_keys(
    file: &str,
    mut table: TableSample,
    keys: Vec<PartitionKey>,
    role: Role,
    options: &ReadOptions,
) -> Result<Detected> {
    let width = table.names.len();
    for row in &mut table.rows {
        row.resize(width, Cell::default());
        row.extend(
            keys.iter()
                .map(|key| Cell::Text(Field::bare(key.value.clone()))),
        );
    }
    table
        .names
        .extend(keys.iter().map(|key| key.name.as_bytes().to_vec()));
    let mut found = detect_table(file, &table, role, options)?;
    found.layout.names.clone_from(&table.names);
    if role == Role::Links {
        found.layout.profile = profile_of_table(file, &found.layout, &table);
    }
    found.layout.partition = (width..).zip(keys).collect();
    Ok(found)
}

/// Separates a layout from what the user is told about it.
pub fn announce(found: Detected) -> (Layout, Reading) {
    let reading = Reading {
        description: found.description,
        notes: found.notes,
        profile: found.layout.profile.clone(),
        seen: found.layout.seen.clone(),
        ..Reading::default()
    };
    (found.layout, reading)
}

/// Refuses a file whose links are in other columns than those of the `first` file in its folder. It
/// is likely to be another table, such as one of nodes. Different names for the two ends, such as
/// `from,to` and `src,dst`, are allowed.
pub fn ensure_same_table(first: &Profile, later: &Profile) -> Result<()> {
    let (Some(expected), Some(found)) = (&first.end_columns, &later.end_columns) else {
        return Ok(());
    };
    let are_same = expected
        .iter()
        .zip(found)
        .all(|(a, b)| a == b || is_same_name(a, b));
    if are_same || named_ends(expected).and(named_ends(found)).is_some() {
        return Ok(());
    }
    let [expected, found] =
        [expected, found].map(|[from, to]| format!("{} and {}", quoted(from), quoted(to)));
    Err(bad_input!(
        "{} has the columns {found} where {} has {expected}, so they are not parts of one table; \
         move one of them away, or name each file if both hold links",
        later.file,
        first.file
    ))
}
