//! All the files of one graph: its links, further nodes, start values and labels.

use std::path::PathBuf;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::files::read_with;
use super::open::Watch;
use super::spelling::split_side;
use super::{ReadOptions, Reading, Role, Sink, Streams, list_files, shown};
use crate::error::bad_input;
use crate::graph::block::Counts;
use crate::graph::shared_names::SharedNames;
use crate::number::{counted, grouped};
use crate::progress::Progress;
use crate::uri::is_uri;

/// The files that make up a graph and its start values.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct GraphFiles {
    pub links: Vec<PathBuf>,
    pub nodes: Option<PathBuf>,
    pub initial: Option<PathBuf>,
    pub labels: Option<PathBuf>,
    /// The list of `--each-in`.
    pub each_sources: Option<PathBuf>,
    pub options: ReadOptions,
    /// Notes from reading the aliases, which happens before anything else is read.
    pub alias_notes: Vec<String>,
}

impl GraphFiles {
    /// Each role with its paths.
    pub fn by_role(&self) -> [(Role, &[PathBuf]); 5] {
        [
            (Role::Links, &self.links),
            (Role::Nodes, self.nodes.as_slice()),
            (Role::Ranks, self.initial.as_slice()),
            (Role::Labels, self.labels.as_slice()),
            (Role::EachSources, self.each_sources.as_slice()),
        ]
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.links
            .iter()
            .chain(&self.nodes)
            .chain(&self.initial)
            .chain(&self.labels)
            .chain(&self.each_sources)
    }

    /// Whether the start values come from a side file, so that the ranks in state lines are ignored.
    pub fn replaces_state_ranks(&self) -> bool {
        self.initial.is_some() || self.each_sources.is_some()
    }

    /// Reads the files that are on this machine, and the URIs too if the options have a reader for them. Returns how
    /// the links were read, if any were.
    pub fn read_local(
        &self,
        progress: &dyn Progress,
        shared: Option<&SharedNames>,
        sink: Sink,
    ) -> Result<Option<Reading>> {
        self.read_with(&[], progress, shared, sink)
    }

    /// As [`Self::read_local`], but also reads the URIs of each role for which `streams` has an entry.
    pub fn read_with(
        &self,
        streams: &[(Role, Streams)],
        progress: &dyn Progress,
        shared: Option<&SharedNames>,
        sink: Sink,
    ) -> Result<Option<Reading>> {
        // One file may serve in two roles, and must then be the same both times.
        let watch = Watch::begin(self.paths());
        let (mut links, mut options) = (None, self.options.clone());
        for (role, paths) in self.by_role() {
            let streams = streams
                .iter()
                .find(|(own, _)| *own == role)
                .map(|(_, streams)| *streams);
            let local: Vec<PathBuf> = paths.iter().filter(|path| !is_uri(path)).cloned().collect();
            let reads_uris = streams.is_some() || options.uri_reader.is_some() && !paths.is_empty();
            if local.is_empty() && !reads_uris {
                continue;
            }
            let count_bytes = progress.reading(&list_files(&local)?);
            let (mut starts, mut has_labels, mut has_sides) = (0, false, false);
            let reading = read_with(
                paths,
                streams,
                role,
                &options,
                &*count_bytes,
                shared,
                &mut |mut batch| {
                    if role == Role::Links && self.replaces_state_ranks() {
                        batch.starts.clear();
                    }
                    if role == Role::Links && self.labels.is_some() {
                        batch.labels = Default::default();
                    }
                    has_labels |= !batch.labels.is_empty();
                    has_sides |= batch
                        .labels
                        .iter()
                        .any(|(id, _)| !split_side(id).0.is_empty());
                    starts += batch.starts.len();
                    sink(batch)
                },
            )?;
            drop(count_bytes);
            reading.notes.iter().for_each(|note| progress.note(note));
            match role {
                Role::Links => {
                    options.known = reading.profile.clone();
                    links = Some(reading);
                }
                Role::Ranks if starts == 0 => {
                    let file = paths[0].display();
                    return Err(bad_input!(
                        "{file} holds no start values; it needs 'node rank' lines"
                    ));
                }
                Role::EachSources if starts == 0 => {
                    return Err(bad_input!(
                        "{} names no source; list one node on each line",
                        shown(&paths[0])
                    ));
                }
                Role::Labels if !has_labels => {
                    return Err(bad_input!(
                        "{} holds no labels; it needs 'id TAB label' lines",
                        shown(&paths[0])
                    ));
                }
                Role::Labels if options.known.is_bipartite && !has_sides => progress.note(&format!(
                    "{}: no label fits a node of a bipartite graph; write the ids as left:ID or \
                     right:ID, or give their column the same header as in the links",
                    shown(&paths[0])
                )),
                _ => {}
            }
        }
        watch.end(Ok(links))
    }

    /// Names the files of links and their format for the user, as in `links.csv as csv`.
    pub fn read_as(&self, description: &str) -> String {
        match &self.links[..] {
            [path] => format!("{} as {description}", shown(path)),
            paths => format!("{} as {description}", counted(paths.len() as u64, "input")),
        }
    }

    /// Tells the user what was read.
    pub fn announce(
        &self,
        progress: &dyn Progress,
        description: &str,
        counts: Counts,
        stray_starts: u64,
    ) {
        let (nodes, links) = (counted(counts.nodes, "node"), counted(counts.links, "link"));
        let dangling = grouped(counts.dangling);
        progress.say(&format!(
            "read {}: {nodes}, {links}, {dangling} dangling",
            self.read_as(description)
        ));
        if stray_starts > 0 {
            let strays = counted(stray_starts, "start value");
            progress.note(&format!(
                "left unused: {strays} whose name is not a node of the graph"
            ));
        }
    }
}
