//! Graphs for the library, from memory or from files.

use std::cell::RefCell;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::{Error, Node, Reader};
use crate::error::{bad_input, quoted};
use crate::graph::batch::BatchBuilder;
use crate::graph::builder::GraphBuilder;
use crate::graph::csr::RowOrder;
use crate::graph::names::NameList;
use crate::graph::node_names::Named;
use crate::memory::{MemoryGraph, Purpose};
use crate::progress::Progress;
use crate::read::{Profile, Renaming};

/// Links are handed on in batches of this many, so that memory is checked as the graph grows.
const BATCH_LINKS: usize = 1 << 16;

/// A directed graph whose nodes have names. Cloning it is cheap.
///
/// Repeated links add up, self-links count, and a node that is only linked to is ranked too.
#[derive(Clone)]
pub struct Graph {
    pub(super) inner: Arc<Inner>,
}

pub(super) struct Inner {
    pub memory: MemoryGraph,
    /// The label of each node, if any node has one.
    pub labels: Option<NameList>,
    renaming: Renaming,
    /// What the input said about the names.
    profile: Profile,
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

    /// Reads a file or a folder of part files as `pagerank PATH` does, detecting the format. [`Reader`] has options.
    ///
    /// ```
    /// let graph = pagerank_streaming::Graph::read("examples/site.adjacency")?;
    /// assert_eq!((graph.node_count(), graph.link_count()), (4, 5));
    /// # Ok::<(), pagerank_streaming::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Reader::new().read([path]).map_err(explain_flags)
    }

    /// As [`Self::read`], but uses the file's weights, as `pagerank --weighted PATH` does.
    pub fn read_weighted(path: impl AsRef<Path>) -> Result<Self, Error> {
        Reader::new().weighted().read([path]).map_err(explain_flags)
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.inner.memory.names.len()
    }

    /// The number of links, repeats included.
    pub fn link_count(&self) -> usize {
        self.inner.memory.tiles.counts.links as usize
    }

    /// What the program would have told the user about the file, such as a column that went unused.
    pub fn notes(&self) -> &[String] {
        &self.inner.notes
    }

    /// All nodes, in the order of their [`Node::index`]: whole numbers by value, and then the other names.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Node<'_>> {
        (0..self.node_count() as u32).map(|index| self.known_node(index))
    }

    /// The node with this name, after any folding and aliases with which the graph was read.
    pub fn node(&self, name: &str) -> Option<Node<'_>> {
        let index = self
            .inner
            .memory
            .names
            .find(self.renamed(name).as_bytes())?;
        Some(self.known_node(index as u32))
    }

    /// The node with this [`Node::index`].
    pub fn node_at(&self, index: usize) -> Option<Node<'_>> {
        (index < self.node_count()).then(|| self.known_node(index as u32))
    }

    /// Whether the graph has labels.
    pub fn has_labels(&self) -> bool {
        self.inner.labels.is_some()
    }

    /// The names of the columns from which the sources and the targets were read, if the input names its columns.
    pub fn columns(&self) -> Option<[&str; 2]> {
        let [from, to] = self.inner.profile.end_columns.as_ref()?;
        Some([str::from_utf8(from).ok()?, str::from_utf8(to).ok()?])
    }

    /// Whether the graph's file has typed columns, as Parquet does, and says that the names are text. A caller that
    /// turns names into integers should then leave them as they are.
    pub fn names_are_typed_as_text(&self) -> bool {
        self.inner.profile.declares_text
    }

    pub(super) fn known_node(&self, index: u32) -> Node<'_> {
        Node {
            graph: self,
            index,
            side: None,
        }
    }

    /// The name that `name` would have become if it had been in the input.
    pub(super) fn renamed(&self, name: &str) -> String {
        String::from_utf8_lossy(&self.inner.renaming.rename(name.as_bytes())).into()
    }

    pub(super) fn lay_out(
        builder: GraphBuilder,
        order: RowOrder,
        renaming: Renaming,
        profile: Profile,
        notes: Notes,
    ) -> anyhow::Result<Self> {
        let memory = MemoryGraph::build(builder, Purpose::AnyRun(order), &notes)?;
        if memory.names.is_empty() {
            return Err(bad_input!("the graph is empty; give at least one link"));
        }
        memory.note_links_on_disk(&notes);
        let assigned = memory.labels.assign(&memory.names)?;
        let by_node = || {
            (0..memory.names.len())
                .map(|node| assigned.get(node))
                .collect()
        };
        let inner = Inner {
            labels: (!memory.labels.is_empty()).then(by_node),
            memory,
            renaming,
            profile,
            notes: notes.0.into_inner(),
        };
        Ok(Self {
            inner: Arc::new(inner),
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
        Self::lay_out(
            graph,
            RowOrder::AsGiven,
            Renaming::default(),
            Profile::default(),
            Notes::default(),
        )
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

/// The remedies for reading are spelled as options of the program. This tells the caller how to use them.
fn explain_flags(error: Error) -> Error {
    let message = error.to_string();
    if !error.is_bad_input() || !message.contains(" --") {
        return error;
    }
    Error(bad_input!(
        "{message}\nThese options belong to the `pagerank` program. In the library, `Reader` has a method for each."
    ))
}

/// Whether `value` can be a weight or a rank.
pub(super) fn is_amount(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}

pub(super) fn not_an_amount(what: &str, value: f64) -> anyhow::Error {
    bad_input!("{what} is {value}; give a finite number of at least 0")
}

#[derive(Default)]
pub(super) struct Notes(RefCell<Vec<String>>);

impl Progress for Notes {
    fn note(&self, note: &str) {
        self.0.borrow_mut().push(note.into());
    }
}
