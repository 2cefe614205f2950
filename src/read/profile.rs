//! The first links of a file. Messages quote them, and detection judges a reading by them.

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use crate::error::quoted;
use crate::graph::batch::Batch;

pub const PROFILE_LINKS: usize = 500;
const KEPT_NAME_BYTES: usize = 1000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    pub(super) file: String,
    /// The links as the file has them, before any are renamed, reversed or mirrored.
    pub(super) links: Vec<[Vec<u8>; 2]>,
    /// Whether `--reverse` is given.
    pub(super) reversed: bool,
    /// The names of the source and the target column, if the table has a header.
    pub end_columns: Option<[Vec<u8>; 2]>,
    pub(super) is_bipartite: bool,
    /// Whether the format has types, and says that the names are text.
    pub declares_text: bool,
}

impl Profile {
    pub fn of_batch(file: &str, batch: &Batch) -> Self {
        let name = |id| {
            let mut digits = itoa::Buffer::new();
            let name = batch.name(id, &mut digits);
            name[..name.len().min(KEPT_NAME_BYTES)].to_vec()
        };
        let links = batch.links.iter().take(PROFILE_LINKS);
        Self {
            file: file.into(),
            links: links.map(|link| link.map(name)).collect(),
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.links.is_empty()
    }

    /// `description`, followed by the first link.
    pub fn after(&self, description: &str) -> String {
        let Some(link) = self.links.first() else {
            return description.into();
        };
        let [first, second] = link.each_ref().map(|name| quoted(name));
        match self.reversed {
            true => format!("{description}, reversed, first link {second} -> {first}"),
            false => format!("{description}, first link {first} -> {second}"),
        }
    }

    pub(super) fn names(&self) -> HashSet<&[u8]> {
        self.links.iter().flatten().map(Vec::as_slice).collect()
    }

    /// The sources (0) or the targets (1).
    pub(super) fn end(&self, end: usize) -> HashSet<&[u8]> {
        self.links.iter().map(|link| &link[end][..]).collect()
    }
}
