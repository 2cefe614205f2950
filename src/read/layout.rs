//! What detection decides and parsing obeys.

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

/// How the lines of a file are laid out: all that a task needs to read any split of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layout {
    pub(super) role: Role,
    pub(super) options: ReadOptions,
    pub(super) syntax: Syntax,
    /// The rows have rules and a footer around them.
    pub(super) framed: bool,
    pub(super) nesting: Nesting,
    pub(super) shape: Shape,
    pub(super) spelling: Spelling,
    /// The columns that `--where` tests.
    pub(super) tests: Vec<(usize, Condition)>,
    pub(super) seen: SeenValues,
    /// The names of the columns, if the table has any.
    pub(super) names: Vec<Vec<u8>>,
    /// The columns that come from partition folders, with their values for the present file.
    pub(super) partition: Vec<(usize, PartitionKey)>,
    pub(super) is_parquet: bool,
    /// The header as it stands in the file.
    pub(super) header: Option<Vec<u8>>,
    /// A header name is also a node, so a later line equal to the header is data.
    pub(super) header_is_data: bool,
    /// The file says that every link runs both ways.
    pub(super) symmetric: bool,
    /// Sources and targets are different things, whatever their names.
    pub(super) bipartite: bool,
    /// The first links of the file that showed this layout.
    pub(super) profile: Profile,
    /// Where the last line of the preamble begins, comments aside.
    pub(super) preamble_reach: u64,
    pub(super) whole_files: bool,
}

/// What the fields of a record mean.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    /// One link a record.
    Edges(Columns),
    /// A node and its targets.
    Adjacency(Lists),
    State,
    /// Matrix Market entries among the nodes `1..=nodes`; `width` is the number of fields.
    Matrix {
        nodes: u32,
        width: usize,
    },
    /// A node and a number for each of these nodes: a row of a matrix with labels.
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
    /// The name may hold the separator, and only what follows the last one is a value.
    pub splits_last: bool,
    /// The label may hold the separator, and is all that follows the first one.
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

/// Where the parts of a link stand, counted from 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Columns {
    pub from: usize,
    pub to: usize,
    pub weight: Option<usize>,
    /// Gephi's `Type`, which may say `Undirected`.
    pub direction: Option<usize>,
    /// The number of fields in a record, if it is fixed.
    pub width: Option<usize>,
    /// A record may lack unused fields at its end.
    pub short_rows: bool,
    /// The sample would pass for an adjacency list too, so a comma in a target may part a list.
    pub may_be_lists: bool,
    pub targets: Targets,
    /// The source's start value, beside a list of targets.
    pub rank: Option<usize>,
    /// The weight is an attribute, and a link without it weighs 1, as NetworkX has it.
    pub optional_weight: bool,
    pub decimal_comma: bool,
    /// A line with only one field is a node without links, as in SIF.
    pub lone_nodes: bool,
    /// A target that starts with a quote is a literal and gives no link, as in N-Triples.
    pub has_literals: bool,
}

impl Columns {
    /// Whether a record of two fields is a link from the first to the second, and no more.
    pub fn is_pair(&self) -> bool {
        matches!((self.from, self.to, self.width), (0, 1, None | Some(2)))
    }
}

/// How an adjacency line parts its names, beyond the separator.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lists {
    /// What ends the node's name in place of the separator: `:` or `->`, with any space it needs.
    pub after_node: Option<String>,
    /// What parts targets within a field.
    pub inner: Option<u8>,
    /// Targets stand in `[...]`, as Python and JSON print them.
    pub brackets: bool,
    /// Each list ends with `-1`.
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

    /// Whether a line of two plain fields is one unweighted link between them, as they stand.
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

    /// Whether a short whole number is the node of that name, whichever end it stands at.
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

    /// What goes before the names of sources and of targets in a bipartite graph. A side file's nodes
    /// get a side if their column has the same name as one of the two columns of the links.
    pub(super) fn prefixes(&self) -> Option<[&'static [u8]; 2]> {
        let Shape::Side(side) = &self.shape else {
            return self.bipartite.then_some(SIDE_PREFIXES);
        };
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

    /// The longest record in bytes. Only a list of links has reason to be very long.
    pub(super) fn record_limit(&self) -> usize {
        match self.shape {
            Shape::Adjacency(_) | Shape::State => 1 << 30,
            Shape::Edges(ref columns) if self.has_lists(columns) => 1 << 30,
            _ if self.nesting.opening.is_some() => 1 << 30,
            _ => 16 << 20,
        }
    }
}
