//! The layout of a file. Detection decides it, and the parser obeys it.

use std::borrow::Cow;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::column::is_same_name;
use super::filter::{Condition, SeenValues};
use super::nesting::Nesting;
use super::options::{ReadOptions, Role};
use super::partition::{self, PartitionKey};
use super::profile::Profile;
use super::separator::Separator;
use super::spelling::{SIDE_PREFIXES, Spelling};
use super::syntax::Syntax;
use crate::error::bad_input;

/// How a file is laid out. It holds everything that a task needs to read any split of the file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layout {
    pub(super) role: Role,
    pub(super) options: ReadOptions,
    pub(super) syntax: Syntax,
    /// Whether the table was printed for a terminal, with rules, borders or a footer around its rows.
    pub(super) framed: bool,
    pub(super) nesting: Nesting,
    pub(super) shape: Shape,
    pub(super) spelling: Spelling,
    /// The conditions of `--where`, each with the index of its column.
    pub(super) tests: Vec<(usize, Condition)>,
    pub(super) seen: SeenValues,
    /// The names of the columns, if the table has any.
    pub(super) names: Vec<Vec<u8>>,
    /// The columns that come from partition folders, with their values for the present file.
    pub(super) partition: Vec<(usize, PartitionKey)>,
    pub(super) is_parquet: bool,
    /// The header as it stands in the file.
    pub(super) header: Option<Vec<u8>>,
    /// Whether a later line that equals the header is data. That is so if the header's names are also nodes.
    pub(super) header_is_data: bool,
    /// Whether the file says that every link runs both ways.
    pub(super) symmetric: bool,
    /// Whether sources and targets are different nodes even if their names are equal.
    pub(super) bipartite: bool,
    /// The first links of the file from which this layout was detected.
    pub(super) profile: Profile,
    /// The byte at which the last line of the preamble begins, not counting comments. The preamble is
    /// everything above the data: skipped lines, titles and the header. No split may begin before this byte.
    pub(super) preamble_reach: u64,
    /// Whether Hadoop must give each file to a single task.
    pub(super) whole_files: bool,
}

/// What the fields of a record mean.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    /// A table with a link or a list of links in each row.
    Edges(Columns),
    /// A node and its targets.
    Adjacency(Lists),
    State,
    /// Matrix Market entries among the nodes `1..=nodes`; `width` is the number of fields.
    Matrix {
        nodes: u32,
        width: usize,
    },
    /// A matrix with these column labels. Each row has a node, and a number for each label.
    Dense(Vec<Vec<u8>>),
    Side(Side),
}

/// The columns of a side file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Side {
    pub label: Option<usize>,
    pub node: usize,
    /// A rank or a weight.
    pub value: Option<usize>,
    /// Whether lines are split only at their last separator, because names may hold the separator.
    pub splits_last: bool,
    /// Whether lines are split only at their first separator, because labels may hold the separator.
    pub splits_first: bool,
}

/// What the target's field holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Targets {
    #[default]
    One,
    /// Names with this separator between them. A stated `--list-separator` takes its place.
    Parted(Separator),
    /// This field and every later one holds a target.
    Rest,
    /// A printed list or dict. If its items are tuples, the target has this position in them.
    Printed(usize),
}

/// The columns of a table of links, counted from 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Columns {
    pub from: usize,
    pub to: usize,
    pub weight: Option<usize>,
    /// Gephi's `Type`, which may say `Undirected`.
    pub direction: Option<usize>,
    /// The number of fields in a record, if it is fixed.
    pub width: Option<usize>,
    /// Whether a record may lack unused fields at its end.
    pub short_rows: bool,
    /// Whether the sample could also be an adjacency list. A comma in a target is then an error, since it
    /// might separate two targets.
    pub may_be_lists: bool,
    pub targets: Targets,
    /// The source's start value, which a row with a list of targets may have.
    pub rank: Option<usize>,
    /// Whether a link without a weight has the weight 1, as a link without that attribute has in NetworkX.
    pub optional_weight: bool,
    pub decimal_comma: bool,
    /// Whether a line with only one field is a node without links, as in SIF.
    pub lone_nodes: bool,
    /// Whether a target that starts with a quote is a literal and gives no link, as in N-Triples.
    pub has_literals: bool,
}

impl Columns {
    /// Whether a record may have exactly two fields, the source and then the target.
    pub fn is_pair(&self) -> bool {
        matches!((self.from, self.to, self.width), (0, 1, None | Some(2)))
    }
}

/// The punctuation of an adjacency line, other than the field separator.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lists {
    /// The mark that follows the node in place of the separator, such as `->` or `: `. If the mark ends
    /// in a space, it counts only where white space follows it.
    pub after_node: Option<String>,
    /// The separator between targets within one field.
    pub inner: Option<u8>,
    /// Whether the targets are in `[...]`, as Python and JSON print them.
    pub brackets: bool,
    /// Whether each list ends with `-1`.
    pub terminated: bool,
}

impl Layout {
    pub(super) fn new(role: Role, options: &ReadOptions, syntax: Syntax, shape: Shape) -> Self {
        Self {
            role,
            options: options.clone(),
            syntax,
            framed: false,
            nesting: Nesting::default(),
            shape,
            spelling: Spelling::default(),
            bipartite: options.bipartite,
            tests: Vec::new(),
            seen: SeenValues::default(),
            names: Vec::new(),
            partition: Vec::new(),
            is_parquet: false,
            profile: Profile::default(),
            header: None,
            header_is_data: false,
            symmetric: false,
            preamble_reach: 0,
            whole_files: false,
        }
    }

    pub(super) fn undirected(&self) -> bool {
        self.symmetric || self.bipartite || self.options.undirected
    }

    /// Whether two plain names in a row always mean one unweighted link between them. The fast paths need this.
    pub(super) fn is_plain(&self) -> bool {
        let has_special_targets = matches!(
            &self.shape,
            Shape::Edges(columns) if self.has_lists(columns) || columns.has_literals
        );
        !self.options.weighted
            && !has_special_targets
            && self.partition.is_empty()
            && !self.bipartite
            && !self.framed
            && self.tests.is_empty()
            && !self.syntax.brackets
            && self.nesting.is_flat()
    }

    /// Whether a short whole number always names the node with that number, at either end of a link.
    pub(super) fn keeps_numbers(&self) -> bool {
        let is_number = |null: &String| null.parse::<u32>().is_ok();
        self.prefixes().is_none() && !self.options.nulls.iter().any(is_number)
    }

    /// Whether the target's field may hold several names.
    #[inline]
    pub(super) fn has_lists(&self, columns: &Columns) -> bool {
        columns.targets != Targets::One || self.options.list_separator.is_some()
    }

    /// The names of the source and the target column, if the table names them.
    pub(super) fn end_names(&self) -> Option<[Vec<u8>; 2]> {
        let Shape::Edges(columns) = &self.shape else {
            return None;
        };
        let name = |column: usize| {
            self.names
                .get(column)
                .filter(|name| !name.is_empty())
                .cloned()
        };
        Some([name(columns.from)?, name(columns.to)?])
    }

    /// The prefixes for the names of sources and of targets in a bipartite graph. A side file's nodes
    /// get a side if their column has the same name as one of the two columns of the links, or else if the
    /// user has stated one.
    pub(super) fn prefixes(&self) -> Option<[&'static [u8]; 2]> {
        let Shape::Side(side) = &self.shape else {
            return self.bipartite.then_some(SIDE_PREFIXES);
        };
        let sides = self.options.sides;
        let stated = match self.role {
            Role::Sources | Role::Queries | Role::EachSources => sides.from,
            Role::Labels => sides.to.or(sides.from),
            Role::Links | Role::Nodes | Role::Ranks => None,
        };
        let stated = stated.map(|side| [side.prefix().as_bytes(); 2]);
        self.prefixes_by_header(side).or(stated)
    }

    fn prefixes_by_header(&self, side: &Side) -> Option<[&'static [u8]; 2]> {
        let (own, known) = (self.names.get(side.node)?, &self.options.known);
        let columns = known.end_columns.as_ref().filter(|_| known.is_bipartite)?;
        match columns.each_ref().map(|name| is_same_name(name, own)) {
            [true, false] => Some([SIDE_PREFIXES[0]; 2]),
            [false, true] => Some([SIDE_PREFIXES[1]; 2]),
            _ => None,
        }
    }

    /// The columns of the file itself that have a role or are tested, in order.
    pub(super) fn used_columns(&self) -> Vec<usize> {
        let mut used: Vec<usize> = self.tests.iter().map(|(column, _)| *column).collect();
        match &self.shape {
            Shape::Edges(columns) => {
                let weight = columns.weight.filter(|_| self.options.weighted);
                used.extend([columns.from, columns.to]);
                used.extend(
                    [weight, columns.direction, columns.rank]
                        .into_iter()
                        .flatten(),
                );
                used.extend(
                    (columns.to..self.names.len()).filter(|_| columns.targets == Targets::Rest),
                );
            }
            Shape::Side(side) => used.extend(
                [side.label, Some(side.node), side.value]
                    .into_iter()
                    .flatten(),
            ),
            _ => {}
        }
        used.retain(|&column| !self.is_partition_column(column));
        used.sort_unstable();
        used.dedup();
        used
    }

    /// Whether a later file may lack this column. Only Gephi's `Type` may be missing.
    pub(super) fn is_optional_column(&self, column: usize) -> bool {
        matches!(&self.shape, Shape::Edges(columns) if columns.direction == Some(column))
            && self.tests.iter().all(|(tested, _)| *tested != column)
    }

    #[inline]
    pub(super) fn is_partition_column(&self, column: usize) -> bool {
        self.partition.iter().any(|(own, _)| *own == column)
    }

    /// This layout with the values that the partition columns have in `file`.
    pub(super) fn for_file(&self, file: &str) -> Result<Cow<'_, Self>> {
        let mut layout = Cow::Borrowed(self);
        for (index, (_, wanted)) in self.partition.iter().enumerate() {
            let name = &wanted.name;
            let key = partition::keys(file).find(|key| key.name == *name);
            layout.to_mut().partition[index].1 = key.ok_or_else(|| {
                bad_input!(
                    "{file} is not in a folder {name}=VALUE, as the first file is, so it lacks the \
                     column {name}; move it away"
                )
            })?;
        }
        Ok(layout)
    }

    /// The greatest length of a record, in bytes. Only a record with a list of links may be very long.
    pub(super) fn record_limit(&self) -> usize {
        match self.shape {
            Shape::Adjacency(_) | Shape::State => 1 << 30,
            Shape::Edges(ref columns) if self.has_lists(columns) => 1 << 30,
            _ if self.nesting.opening.is_some() => 1 << 30,
            _ => 16 << 20,
        }
    }
}
