//! Graphs for the library, from memory or from files.

use std::cell::RefCell;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::Error;
use crate::error::{BadInput, bad_input, quoted};
use crate::free_memory::Budget;
use crate::graph::batch::BatchBuilder;
use crate::graph::builder::GraphBuilder;
use crate::graph::node_names::Named;
use crate::memory::MemoryGraph;
use crate::progress::Progress;
use crate::read::{GraphFiles, ReadOptions};
use crate::uri::is_uri;

/// Links are handed on in batches of this many, so that memory is checked as the graph grows.
const BATCH_LINKS: usize = 1 << 16;

/// A directed graph whose nodes have names. Cloning it is cheap.
///
/// Repeated links add up, self-links count, and a node that is only linked to is ranked too.
#[derive(Clone)]
pub struct Graph {
    pub(super) inner: Arc<MemoryGraph>,
    notes: Vec<String>,
}

impl Graph {
    /// A graph of `(from, to)` links. Fails if there is none, or if a name is empty.
    pub fn from_links(
        links: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Self, Error> {
        Self::build(links.into_iter().map(|(from, to)| (from, to, None))).map_err(Error)
    }

    /// A graph of `(from, to, weight)` links. A weight must be finite and not negative.
    ///
    /// ```
    /// # use pagerank_streaming::{Graph, PageRank};
    /// let graph = Graph::from_weighted_links([("a", "b", 3.0), ("a", "c", 1.0)])?;
    /// let ranks = PageRank::new().run(&graph)?;
    /// assert!(ranks.get("b") > ranks.get("c"));
    /// assert!(Graph::from_weighted_links([("a", "b", f64::NAN)]).is_err());
    /// # Ok::<(), pagerank_streaming::Error>(())
    /// ```
    pub fn from_weighted_links(
        links: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>, f64)>,
    ) -> Result<Self, Error> {
        let links = links.into_iter();
        Self::build(links.map(|(from, to, weight)| (from, to, Some(weight)))).map_err(Error)
    }

    /// Reads a file or a folder of part files as `pagerank PATH` does, detecting the format.
    ///
    /// ```
    /// let graph = pagerank_streaming::Graph::read("examples/site.adjacency")?;
    /// assert_eq!((graph.node_count(), graph.link_count()), (4, 5));
    /// # Ok::<(), pagerank_streaming::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_with(path.as_ref(), ReadOptions::default()).map_err(Error)
    }

    /// As [`Self::read`], but uses the file's weights, as `pagerank --weighted PATH` does.
    pub fn read_weighted(path: impl AsRef<Path>) -> Result<Self, Error> {
        let options = ReadOptions {
            weighted: true,
            ..ReadOptions::default()
        };
        Self::read_with(path.as_ref(), options).map_err(Error)
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.inner.names.len()
    }

    /// The number of links, repeats included.
    pub fn link_count(&self) -> usize {
        self.inner.tiles.counts.links as usize
    }

    /// What the program would have told the user about the file, such as a column that went unused.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    fn read_with(path: &Path, options: ReadOptions) -> anyhow::Result<Self> {
        if is_uri(path) {
            let path = path.display();
            return Err(bad_input!("{path} is a URI; the library reads local files"));
        }
        let files = GraphFiles {
            links: vec![path.into()],
            options,
            ..GraphFiles::default()
        };
        let notes = Notes::default();
        let (graph, _) =
            MemoryGraph::read(&files, None, Budget::Machine, &notes).map_err(explain_flags)?;
        Ok(Self {
            inner: Arc::new(graph),
            notes: notes.0.into_inner(),
        })
    }

    fn build(
        links: impl Iterator<Item = (impl AsRef<str>, impl AsRef<str>, Option<f64>)>,
    ) -> anyhow::Result<Self> {
        let (mut graph, mut pending) = (GraphBuilder::default(), BatchBuilder::default());
        for ((from, to, weight), number) in links.zip(1_u64..) {
            let ends = [from.as_ref(), to.as_ref()].map(str::as_bytes);
            let place = || format!("link {number}, {} to {}", quoted(ends[0]), quoted(ends[1]));
            if ends.iter().any(|name| name.is_empty()) {
                return Err(bad_input!("{}: a name is empty; fill it in", place()));
            } else if ends.iter().any(|name| name.len() > u32::MAX as usize) {
                return Err(bad_input!("{}: a name is longer than 4 GB", place()));
            } else if let Some(weight) = weight.filter(|weight| !is_amount(*weight)) {
                return Err(not_an_amount(&format!("{}: the weight", place()), weight));
            }
            let link = ends.map(|name| pending.id(name));
            pending.batch.links.push(link);
            pending.batch.weights.extend(weight.map(f64::abs));
            if pending.batch.links.len() == BATCH_LINKS {
                graph.add(std::mem::take(&mut pending).finish())?;
            }
        }
        graph.add(pending.finish())?;
        if graph.link_count() == 0 {
            return Err(bad_input!("the graph is empty; give at least one link"));
        }
        Ok(Self {
            inner: Arc::new(MemoryGraph::build(graph, None, &Notes::default())?),
            notes: Vec::new(),
        })
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Graph"))
            .field("nodes", &self.node_count())
            .field("links", &self.link_count())
            .finish()
    }
}

/// The reader's remedies are options for reading, which only the program has. This tells the caller how to use them.
fn explain_flags(error: anyhow::Error) -> anyhow::Error {
    let message = format!("{error:#}");
    if !error.is::<BadInput>() || !message.contains(" --") {
        return error;
    }
    bad_input!(
        "{message}\nThese options belong to the `pagerank` program. With them, `pagerank prepare` converts the file \
         to state lines, which the library reads without options."
    )
}

/// Whether `value` can be a weight or a rank.
pub(super) fn is_amount(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}

pub(super) fn not_an_amount(what: &str, value: f64) -> anyhow::Error {
    bad_input!("{what} is {value}; give a finite number of at least 0")
}

#[derive(Default)]
struct Notes(RefCell<Vec<String>>);

impl Progress for Notes {
    fn note(&self, note: &str) {
        self.0.borrow_mut().push(note.into());
    }
}
