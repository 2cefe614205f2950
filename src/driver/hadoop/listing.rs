//! Expands the user's globs into the files that a Hadoop job would read.

use std::collections::{BTreeSet, HashSet};
use std::thread;

use anyhow::{Context, Result, anyhow};

use super::client::Hadoop;
use crate::error::bad_input;
use crate::read::{LakehouseTables, is_hidden};
use crate::storage::failure::PathError;
use crate::storage::paths::{check_input_path, literal};
use crate::storage::process::output;
use crate::storage::shell::{ListEntry, Listed, command_lines};
use crate::uri::path_of;

fn components(uri: &str) -> Vec<String> {
    let path = path_of(uri);
    path.split('/')
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}

pub struct InputListing {
    pub files: Vec<Listed>,
    /// Whether none of the files is in a subfolder of a matched folder.
    pub is_flat: bool,
}

/// Lists the files that `globs` match.
pub fn list_inputs(hadoop: &Hadoop, globs: &[&str]) -> Result<InputListing> {
    globs.iter().try_for_each(|glob| check_input_path(glob))?;
    let mut tables = LakehouseTables::default();
    // Each command starts a JVM, so the search for table markers runs beside the listing.
    let (listed, markers) = thread::scope(|scope| {
        let markers = scope.spawn(|| table_markers_above(hadoop, globs));
        (list_files(hadoop, globs, &mut tables), markers.join())
    });
    let listing = listed?;
    for marker in markers.map_err(|_| anyhow!("the thread that lists the input failed"))?? {
        tables.observe(&path_of(&marker));
    }
    for file in &listing.files {
        let path = path_of(&file.path);
        tables.refuse_member(file.path.strip_suffix(&path).unwrap_or_default(), &path)?;
    }
    Ok(listing)
}

/// The paths that mark a folder above one of the `globs` as a Delta Lake table or the like.
fn table_markers_above(hadoop: &Hadoop, globs: &[&str]) -> Result<Vec<String>> {
    let mut candidates = BTreeSet::new();
    for glob in globs {
        let path_start = glob.len() - path_of(glob).len();
        for (slash, _) in glob.match_indices('/').filter(|(at, _)| *at >= path_start) {
            let (folder, below) = glob.split_at(slash + 1);
            let child = below.split('/').next().unwrap_or_default();
            // A cut inside braces would leave a malformed glob.
            if !child.is_empty() && folder.matches('{').count() <= folder.matches('}').count() {
                let markers = LakehouseTables::marker_globs(child);
                candidates.extend(markers.map(|marker| format!("{folder}{marker}")));
            }
        }
    }
    let candidates = Vec::from_iter(candidates.into_iter().map(|path| Listed { path, bytes: 0 }));
    let mut markers = Vec::new();
    for candidates in command_lines(&candidates, 0) {
        let mut command = hadoop.shell().command(&["-ls", "-d"]);
        command.args(candidates.iter().map(|candidate| &candidate.path));
        // Most candidates do not exist, so the command fails. It still lists those that do.
        let listing = command.output().context("cannot run hadoop")?.stdout;
        let listing = String::from_utf8_lossy(&listing);
        markers.extend(
            listing
                .lines()
                .filter_map(ListEntry::parse)
                .map(|entry| entry.path),
        );
    }
    Ok(markers)
}

/// As [`list_inputs`]. `tables` gets to see every entry, including the hidden ones.
fn list_files(
    hadoop: &Hadoop,
    globs: &[&str],
    tables: &mut LakehouseTables,
) -> Result<InputListing> {
    let (mut files, mut is_flat) = (Vec::new(), true);
    for globs in globs.chunk_by(|a, b| components(a).len() == components(b).len()) {
        // Hadoop ignores a hidden match of a glob, and whatever is hidden inside a matched folder.
        let depth = components(globs[0]).len().saturating_sub(1);
        let is_visible = |entry: &ListEntry| {
            let names = components(&entry.path);
            !names[depth.min(names.len().saturating_sub(1))..]
                .iter()
                .any(|name| is_hidden(name.as_bytes()))
        };
        let mut list = |options: &[&str]| {
            let entries = hadoop
                .shell()
                .list(&[options, globs].concat())
                .map_err(|error| match PathError::is_missing(&error) {
                    true => bad_input!("an input does not exist; check its path ({error})"),
                    false => error,
                })?;
            entries
                .iter()
                .for_each(|entry| tables.observe(&path_of(&entry.path)));
            anyhow::Ok(entries.into_iter().filter(is_visible).collect::<Vec<_>>())
        };
        // A recursive listing enters hidden folders too, which may be large or closed to us, so we avoid it if we can.
        let mut entries = list(&[])?;
        if entries.iter().any(|entry| entry.is_folder) {
            (entries, is_flat) = (list(&["-R"])?, false);
        }
        for ListEntry { path, bytes, .. } in entries.into_iter().filter(|entry| !entry.is_folder) {
            check_input_path(&path)?;
            files.push(Listed { path, bytes });
        }
    }
    Ok(InputListing { files, is_flat })
}

/// A line for each file with its name, size and modification time. `-ls` gives the time only to the
/// minute, so this asks `-stat`.
pub fn stamps(hadoop: &Hadoop, files: &[Listed]) -> Result<String> {
    let names: HashSet<&str> = files
        .iter()
        .filter_map(|file| file.path.rsplit('/').next())
        .collect();
    let is_stamp = |line: &&str| {
        line.rsplitn(3, ' ')
            .nth(2)
            .is_some_and(|name| names.contains(name))
    };
    let mut stamps = String::new();
    for files in command_lines(files, 0) {
        let mut stat = hadoop.shell().command(&["-stat", "%n %b %Y"]);
        stat.args(files.iter().map(|file| literal(&file.path)));
        stamps.extend(output(stat)?.split_inclusive('\n').filter(is_stamp));
    }
    Ok(stamps)
}
