//! The options for reading a file, and the roles that a file can play.

use std::sync::Arc;

use anyhow::Result;
use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use super::filter::Condition;
use super::profile::Profile;
use super::remote::UriReader;
use super::renaming::Renaming;
use super::separator::Separator;
use crate::error::{bad_input, quoted};
use crate::graph::batch::Batch;
use crate::graph::shared_names::SharedNames;
use crate::settings::Sides;

/// What the lines of a text file hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Format {
    /// The format is detected from the content.
    #[default]
    Auto,
    /// `from to [weight ...]`
    Edges,
    /// `node n1 n2 ...`, or `node TAB n1,n2`
    Adjacency,
    /// `node TAB rank TAB n1,n2`, or `node rank n1 n2 ...`
    State,
    /// Fields that may be quoted, with an optional header.
    Csv,
    /// The coordinate format of Matrix Market.
    Mtx,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum LinkDirection {
    #[default]
    Forward,
    BothWays,
}

/// What the user said about the input.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ReadOptions {
    pub format: Format,
    pub weighted: bool,
    pub undirected: bool,
    pub no_self_loops: bool,
    /// `FROM,TO[,WEIGHT]` as typed.
    pub columns: Option<String>,
    pub encoding: Option<String>,
    pub separator: Option<Separator>,
    pub header: Option<bool>,
    pub nulls: Vec<String>,
    pub bipartite: bool,
    pub reverse: bool,
    pub conditions: Vec<Condition>,
    /// The number of lines to ignore at the start of each file of links.
    pub skip: u64,
    /// The text between the names in a cell that holds several targets.
    pub list_separator: Option<String>,
    /// `ID,LABEL` as typed.
    pub label_columns: Option<String>,
    pub renaming: Renaming,
    /// The sides to which the names in side files belong, unless a file says otherwise.
    pub sides: Sides,
    /// The one file of an archive, or sheet of a workbook, to read.
    pub member: Option<String>,
    /// The first links of the graph, once a file has been read. They show detection what the graph's names look like.
    pub known: Profile,
    /// The command as typed, cut in two where a message can insert further options. It is empty in the library.
    #[serde(skip)]
    pub command: [String; 2],
    /// Without this, a URI is left for the tasks of a job to read.
    #[serde(skip)]
    pub uri_reader: Option<Arc<dyn UriReader>>,
}

impl ReadOptions {
    /// Whether detection looks for frames, printed values, nulls and floats. With `--format`, every field
    /// is taken as it is written.
    pub(super) fn is_auto(&self) -> bool {
        self.format == Format::Auto
    }

    /// Whether the user left both the format and the columns to detection.
    pub(super) fn is_open(&self) -> bool {
        self.is_auto() && self.columns.is_none()
    }

    /// The table in which a parser may look names up. Names that are still to be renamed must stay in their batch.
    pub(super) fn usable_table<'a>(
        &self,
        shared: Option<&'a SharedNames>,
    ) -> Option<&'a SharedNames> {
        shared.filter(|_| !self.renaming.is_active())
    }

    /// Renames nodes, and drops, reverses and mirrors links, as the user asked. `direction` is what the
    /// file itself says about its links.
    pub(super) fn apply(&self, batch: &mut Batch, direction: LinkDirection) {
        self.renaming.apply(batch);
        if self.no_self_loops {
            batch.drop_self_links();
        }
        if self.reverse {
            batch.links.iter_mut().for_each(|link| link.reverse());
        }
        if self.undirected || direction == LinkDirection::BothWays {
            batch.mirror();
        }
        batch.links.shrink_to_fit();
        batch.weights.shrink_to_fit();
    }

    /// The options that apply to a file of `role`. Those that describe a layout apply only to files of links.
    pub fn for_role(&self, role: Role) -> Self {
        match role {
            Role::Links => self.clone(),
            _ => Self {
                encoding: self.encoding.clone(),
                nulls: self.nulls.clone(),
                known: self.known.clone(),
                uri_reader: self.uri_reader.clone(),
                renaming: self.renaming.clone(),
                sides: self.sides,
                label_columns: self.label_columns.clone().filter(|_| role == Role::Labels),
                ..Self::default()
            },
        }
    }

    /// Refuses an unknown encoding or malformed columns before anything is read.
    pub fn validate(&self) -> Result<()> {
        self.named_encoding()?;
        self.label_column_names()?;
        if self.column_names()?.is_some()
            && matches!(self.format, Format::Adjacency | Format::State | Format::Mtx)
        {
            return Err(bad_input!(
                "--columns applies to --format edges and csv only; leave one of the two out"
            ));
        }
        if matches!(self.format, Format::State | Format::Mtx) && self.describes_table() {
            return Err(bad_input!(
                "--separator, --list-separator, --header, --null and --bipartite do not apply to \
                 --format state and mtx; leave them out"
            ));
        }
        Ok(())
    }

    /// Whether an option is given that only a table or an adjacency list can obey.
    pub(super) fn describes_table(&self) -> bool {
        self.separator.is_some()
            || self.list_separator.is_some()
            || self.header.is_some()
            || self.bipartite
            || !self.nulls.is_empty()
    }

    pub(super) fn named_encoding(&self) -> Result<Option<&'static Encoding>> {
        let Some(name) = &self.encoding else {
            return Ok(None);
        };
        let label = name.to_ascii_lowercase();
        // These are names from Python and Windows that the WHATWG's list lacks.
        let label = match label.as_str() {
            "utf-8-sig" => "utf-8",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "macroman" | "mac-roman" | "mac_roman" => "macintosh",
            "utf16" | "utf16le" | "utf-16-le" => "utf-16le",
            "utf16be" | "utf-16-be" => "utf-16be",
            label => label,
        };
        [
            label.into(),
            label.replace('_', "-"),
            label.replace(['-', '_'], ""),
        ]
        .iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
        .map(Some)
        .ok_or_else(|| {
            bad_input!(
                "--encoding {} is unknown; use a name such as windows-1252, gbk, shift_jis \
                     or utf-16le",
                quoted(name.as_bytes())
            )
        })
    }

    /// The two or three parts of `--columns`. The dash of an open range such as `3-` is removed.
    pub(super) fn column_names(&self) -> Result<Option<Vec<&str>>> {
        let Some(text) = &self.columns else {
            return Ok(None);
        };
        let names = distinct_names(text).filter(|names| (2..=3).contains(&names.len()));
        let mut names = names.ok_or_else(|| {
            bad_input!(
                "--columns {} is malformed; give FROM,TO or FROM,TO,WEIGHT as different header \
                 names or positions from 1",
                quoted(text.as_bytes())
            )
        })?;
        if self.states_open_range() {
            names[1] = names[1].trim_end_matches('-');
        }
        Ok(Some(names))
    }

    /// Whether `--columns` is like `1,3-`, which makes column 3 and every later one a target.
    pub(super) fn states_open_range(&self) -> bool {
        let targets = self
            .columns
            .as_deref()
            .and_then(|text| text.split(',').nth(1));
        let first = targets.and_then(|targets| targets.trim().strip_suffix('-'));
        first.is_some_and(|first| first.parse::<usize>().is_ok())
    }

    /// The two parts of `--label-columns`.
    pub(super) fn label_column_names(&self) -> Result<Option<[&str; 2]>> {
        let Some(text) = &self.label_columns else {
            return Ok(None);
        };
        let names = distinct_names(text).and_then(|names| names.try_into().ok());
        names.map(Some).ok_or_else(|| {
            bad_input!(
                "--label-columns {} is malformed; give ID,LABEL as different header names or \
                 positions from 1",
                quoted(text.as_bytes())
            )
        })
    }

    /// Every column that an option names.
    pub(super) fn asked_columns(&self) -> Vec<&str> {
        let mut asked = self.column_names().ok().flatten().unwrap_or_default();
        asked.extend(
            self.label_column_names()
                .ok()
                .flatten()
                .into_iter()
                .flatten(),
        );
        asked.extend(self.conditions.iter().map(|condition| &*condition.column));
        asked
    }
}

/// The names between the commas of `text`, unless one is empty or repeated.
fn distinct_names(text: &str) -> Option<Vec<&str>> {
    let names: Vec<_> = text.split(',').map(str::trim).collect();
    let is_new = |at: usize| !names[at].is_empty() && !names[..at].contains(&names[at]);
    (0..names.len()).all(is_new).then_some(names)
}

/// What a file is for. The role decides which parts of a batch the file fills.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Role {
    /// The graph: links, weights, nodes, and the start values of state lines.
    Links,
    /// Further nodes, one on each line.
    Nodes,
    /// Start values, from `node value` lines or state lines.
    Ranks,
    /// `node [weight]` lines.
    Sources,
    /// `label node [weight]` lines.
    Queries,
    /// `node label` lines.
    Labels,
    /// The sources of a ranking from many nodes, one on each line. Each becomes a start value of 1, so that it reaches
    /// the tasks with the graph, and yet adds no node.
    EachSources,
}

impl Role {
    /// Whether a row is only the name of a node.
    pub(super) fn has_only_names(self) -> bool {
        matches!(self, Self::Nodes | Self::EachSources)
    }
}
