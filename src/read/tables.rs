//! What holds for a table that is spread over files, in any format: partition keys are columns, and
//! all files have the same columns.

use anyhow::Result;

use super::cell::{Cell, TableSample};
use super::column::is_same_name;
use super::detect::{
    Detected, Place, TextSample, detect_table, named_ends, record_keys, weight_rank,
};
use super::field::Field;
use super::layout::{Layout, Shape};
use super::nesting::{Nesting, Step};
use super::options::{ReadOptions, Role};
use super::partition::{self, PartitionKey};
use super::printed::Group;
use super::profile::{PROFILE_LINKS, Profile};
use super::reading::Reading;
use super::separator::{NONE, Separator};
use super::spelling::is_number;
use super::syntax::{Record, Syntax};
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
    if let Some([from, to]) = found
        .layout
        .end_names()
        .filter(|_| options.columns.is_none())
    {
        // In a folder `source=web/`, the columns `user` and `target` may well be the link themselves.
        let is_rival =
            |name: &&Vec<u8>| ![&from, &to].contains(name) && weight_rank(name).is_none();
        let has_key_as_end = keys
            .iter()
            .any(|key| [&from[..], &to].contains(&key.name.as_bytes()));
        if let Some(rival) = table.names[..width]
            .iter()
            .find(is_rival)
            .filter(|_| has_key_as_end)
        {
            let [from, to] = [&from, &to].map(|name| String::from_utf8_lossy(name));
            return Err(bad_input!(
                "{file}: one end of the links may be the key in the folder's name, or a column such as \
                 {}. For the key, add --columns {from},{to}; otherwise name two columns of the file",
                quoted(rival)
            ));
        }
    }
    found.layout.partition = (width..).zip(keys).collect();
    Ok(found)
}

/// The layout of a text file that needs a partition key as a column, or `None` for any other file.
///
/// Ordinary detection cannot read such a file, since it may have only one column. Programs that
/// partition a table write plain JSON Lines or CSV, so only those are looked for.
pub fn detect_partitioned_text(sample: &TextSample) -> Result<Option<Detected>> {
    let (file, options) = (sample.file, sample.options);
    let is_candidate = sample.role == Role::Links && partition::keys(file).next().is_some();
    let Some(first) = sample.lines().next().filter(|_| is_candidate) else {
        return Ok(None);
    };
    let (syntax, nesting, mut names) = plain_dialect(sample, first.text);
    let is_keyed = !nesting.is_flat();
    let is_asked = |name: &Vec<u8>| {
        options
            .asked_columns()
            .iter()
            .any(|asked| is_same_name(name, asked.as_bytes()))
    };
    let names_columns = match options.columns {
        Some(_) => names.iter().any(|name| is_asked(name) && !is_number(name)),
        None => !needed_keys(file, &names, options).is_empty(),
    };
    let has_header = !is_keyed && options.header.unwrap_or(names_columns);
    if !has_header && !is_keyed {
        names.fill(Vec::new());
        // A single column without a name is the end that the folder lacks.
        let is_missing_end =
            |name: &Vec<u8>| !needed_keys(file, std::slice::from_ref(name), options).is_empty();
        let is_one_word = |line: Record| !line.text.iter().any(|byte| b" \t,;|\x01".contains(byte));
        if let [only] = &mut names[..]
            && sample.lines().all(is_one_word)
        {
            *only = ["target", "source"]
                .map(Vec::from)
                .into_iter()
                .find(is_missing_end)
                .unwrap_or_default();
        }
    }
    let keys = needed_keys(file, &names, options);
    if keys.is_empty() {
        return Ok(None);
    }
    let body = if has_header {
        Place::after(&first)
    } else {
        sample.start
    };
    let mut rows = Vec::new();
    for record in sample.records(syntax, body).take(PROFILE_LINKS) {
        // The parser reports a line that does not split, with its number.
        let _ = nesting.rows(syntax, record.text, |fields| {
            rows.push(
                fields
                    .into_iter()
                    .map(|field| Cell::Text(field.into_owned()))
                    .collect(),
            );
            Ok(())
        });
    }
    let width = names.len();
    let mut found = detect_with_keys(
        file,
        TableSample {
            format: "a partitioned table",
            names,
            rows,
        },
        keys,
        sample.role,
        options,
    )?;
    found.body = body;
    (found.layout.syntax, found.layout.nesting) = (syntax, nesting);
    found.layout.header = has_header.then(|| first.text.to_vec());
    if let Shape::Edges(columns) = &mut found.layout.shape {
        (columns.width, columns.short_rows) = (Some(width), true);
    }
    Ok(Some(found))
}

/// The syntax and nesting of JSON Lines or CSV, with the JSON keys or the fields of the `first` line.
fn plain_dialect(sample: &TextSample, first: &[u8]) -> (Syntax, Nesting, Vec<Vec<u8>>) {
    if !Group::parse(first).is_some_and(|record| record.has_keys()) {
        let present = ["\x01", "\t", ",", ";", "|"]
            .map(Separator::of)
            .into_iter()
            .find(|it| it.is_in(first));
        let syntax =
            Syntax::with_names(sample.options.separator.or(present).unwrap_or(NONE)).with_quotes();
        let names = syntax.fields(first).flatten().map(|name| name.to_vec());
        return (syntax, Nesting::default(), names.collect());
    }
    let lines = sample.lines().take(PROFILE_LINKS);
    let records = Vec::from_iter(lines.filter_map(|line| Group::parse(line.text)));
    let keys = record_keys(&records);
    let step = Step {
        column: 0,
        keys: keys.clone(),
        by_key: true,
    };
    let nesting = Nesting {
        steps: vec![step],
        ..Nesting::default()
    };
    (Syntax::new(NONE), nesting, keys)
}

/// A note if the folder of a file without column names has a key that could be one end of the links.
pub fn unused_key_note(file: &str, layout: &Layout) -> Option<String> {
    let is_open = layout.role == Role::Links && layout.names.is_empty() && layout.options.is_open();
    let keys = needed_keys(file, &[b"target".to_vec()], &layout.options);
    let key = &keys.first().filter(|_| is_open)?.name;
    Some(format!(
        "the folders' key {key} is unused; if it is the source of each link, add --columns {key},1"
    ))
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
         move one of them away, or give --columns 1,2 or the like if both hold links",
        later.file,
        first.file
    ))
}
