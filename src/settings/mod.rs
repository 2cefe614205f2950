//! A run's validated settings.

mod equation;
mod source_search;
mod stopping;

use serde::{Deserialize, Serialize};

use crate::error::bad_option;
use crate::graph::csr::RowOrder;
use crate::graph::labels::Labels;
use crate::graph::node_names::{Named, Names};
use crate::spelling::Nearest;
pub use equation::{DEFAULT_DAMPING, Dangling, Equation, Query, Scale, Source};
pub use source_search::{SourceIds, SourceSearch};
pub use stopping::{Change, DEFAULT_TOLERANCE, Goal, Stopping};

/// Which ranks the result lists.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Selection {
    pub top: Option<usize>,
    pub exclude_sources: bool,
}

impl Selection {
    /// This selection with one more rank, which shows whether the place of the last listed node is proven.
    pub fn with_next(self) -> Self {
        Self {
            top: self.top.map(|top| top.saturating_add(1)),
            ..self
        }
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
