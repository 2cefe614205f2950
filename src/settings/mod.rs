//! A run's validated settings.

mod equation;
mod sides;
mod source_search;
mod stopping;
mod stored_queries;

use serde::{Deserialize, Serialize};

use crate::error::bad_option;
use crate::graph::csr::RowOrder;
use crate::graph::labels::Labels;
use crate::graph::node_names::{Name, Named, Names};
use crate::spelling::Nearest;
pub use equation::{DEFAULT_DAMPING, Dangling, Equation, Query, Scale, Source};
pub use sides::{Side, Sides};
pub use source_search::{SourceIds, SourceSearch};
pub use stopping::{Change, DEFAULT_TOLERANCE, Goal, Stopping};
pub use stored_queries::{StoredQueries, ensure_room_for_queries};

/// Which ranks the result lists. Every rule applies before the best ranks are chosen.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Selection {
    pub top: Option<usize>,
    pub exclude_sources: bool,
    /// Leaves out the nodes that a source links to.
    pub exclude_linked: bool,
    /// Leaves out the nodes whose rank is 0.
    pub exclude_unreached: bool,
    /// Divides each rank by the in-degree of its node.
    pub per_degree: bool,
    pub sides: Sides,
}

impl Selection {
    /// `top` with one more rank, which shows whether the place of the last listed node is proven.
    pub fn top_and_next(self) -> Option<usize> {
        self.top.map(|top| top.saturating_add(1))
    }

    /// Whether a rule depends on the links into a node. [`Self::lists`] does not apply those rules.
    pub fn needs_links(self) -> bool {
        self.exclude_linked || self.per_degree
    }

    /// Whether the result of `query` may list a node. Its rank and its name are fetched only if they matter.
    #[inline]
    pub fn lists<'a>(
        self,
        query: &Query,
        rank: impl Fn() -> f64,
        name: impl Fn() -> Name<'a>,
    ) -> bool {
        (!self.exclude_unreached || rank() != 0.0)
            && self.sides.to.is_none_or(|side| side.has(&name()))
            && (!self.exclude_sources || query.source(&name()).is_none())
    }
}

/// The settings that only a ranking from every node has.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct EachSettings {
    /// Whether the sources are only those nodes that the user has listed.
    pub has_list: bool,
    /// The largest error that an entry may have.
    pub tolerance: Option<f64>,
}

impl EachSettings {
    pub fn new(has_list: bool, tolerance: Option<f64>, damping: f64) -> anyhow::Result<Self> {
        if damping == 1.0 {
            return Err(bad_option(|words| {
                format!(
                    "a ranking from every node has no error bound at {} 1; use a damping below 1",
                    words.damping
                )
            }));
        }
        Ok(Self {
            has_list,
            tolerance,
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum OutputFormat {
    #[default]
    Tsv,
    Csv,
    Jsonl,
    Parquet,
}

impl OutputFormat {
    /// The name of the format, which is also the extension of its files.
    pub fn word(self) -> String {
        let word = match self {
            Self::Tsv => "tsv",
            Self::Csv => "csv",
            Self::Jsonl => "jsonl",
            Self::Parquet => "parquet",
        };
        word.into()
    }
}

/// How the result is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Presentation {
    pub format: OutputFormat,
    /// Whether the result has a column of labels.
    pub labelled: bool,
    /// Whether `--html` asks for a page.
    pub page: bool,
    /// Whether nodes and queries are written as integers. It is set only for formats that have types.
    #[serde(default)]
    pub integer_ids: bool,
    /// Whether a report is written although the queries are stored. The figures of all queries must then be held.
    #[serde(default)]
    pub reports_stored_queries: bool,
}

/// Everything that decides the result, given a graph.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Settings {
    pub equation: Equation,
    pub stopping: Stopping,
    pub selection: Selection,
    pub presentation: Presentation,
    pub dedup: bool,
    /// Whether `--initial` gives the start values.
    pub initial: bool,
    /// If this is set, each node is the source of a query, and the queries of the equation are not used.
    pub each: Option<EachSettings>,
}

impl Settings {
    /// These settings for a graph that is all in memory. Sources that were given as labels are replaced by the names
    /// of their nodes.
    pub fn for_graph(&self, nodes: &Names, labels: &Labels) -> anyhow::Result<Self> {
        let mut settings = self.clone();
        if !labels.is_empty() {
            settings.presentation.labelled = true;
            let search = SourceSearch::in_graph(&self.equation, nodes, labels);
            let ids = search.ids(&self.equation)?;
            if let Some(source) = search.unknown(&self.equation, &ids) {
                return Err(source.unknown(
                    Nearest::to(&source.name)
                        .among(labels.iter().map(|(_, label)| label))
                        .among(nodes.iter()),
                ));
            }
            settings.equation.rename_sources(&ids)?;
        }
        Ok(settings)
    }

    /// The order for a layout that would otherwise use `usual`. Only sorted rows can drop their repeated links.
    pub fn row_order(&self, usual: RowOrder) -> RowOrder {
        if self.dedup {
            RowOrder::Deduplicated
        } else {
            usual
        }
    }

    /// Whether the run cannot be done in blocks.
    pub fn needs_whole_graph(&self) -> bool {
        self.each.is_some() || self.equation.stored_queries.is_some()
    }

    /// Whether the run keeps the proof of each query, and not only the worst.
    pub fn keeps_every_proof(&self) -> bool {
        self.equation.stored_queries.is_none() || self.presentation.reports_stored_queries
    }

    /// Whether the user gave start values that have to be rescaled, and so must not total zero.
    pub fn needs_start(&self) -> bool {
        self.initial && self.equation.dangling != Dangling::Drop
    }
}

/// The error for start values that cannot be scaled.
pub fn zero_start() -> anyhow::Error {
    bad_option(|words| {
        format!(
            "the start values total zero, so they cannot be rescaled; give a node of the graph a \
             positive value (in {}, or in the rank column of the state lines)",
            words.initial
        )
    })
}
