//! A personalized ranking from every node, for the library.

use std::fmt;

use super::error::NotConverged;
use super::{Cancel, Error, Graph, Node};
use crate::each::certificate::CertifiedList;
use crate::each::problem::Problem;
use crate::each::{self, Receiver, Share};
use crate::error::bad_input;
use crate::free_memory::Budget;
use crate::graph::id_set::IdSet;
use crate::graph::links::{LinkList, Pairs};
use crate::graph::tiles::Tiles;
use crate::number::rounded_up;
use crate::settings::{
    DEFAULT_DAMPING, Dangling, EachSettings, Equation, Query, Scale, Selection, Settings, Side,
    Sides,
};
use crate::solver::stopping::StopOptions;

/// The options of [`Graph::each`], with the defaults of `pagerank --each`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Each {
    damping: f64,
    dangling: Dangling,
    tolerance: Option<f64>,
    sources: Option<Vec<String>>,
    selection: Selection,
    cancel: Cancel,
}

impl Each {
    /// Asks for the `count` best other nodes of every node.
    pub fn top(count: usize) -> Self {
        Self {
            damping: DEFAULT_DAMPING,
            dangling: Dangling::Teleport,
            tolerance: None,
            sources: None,
            selection: Selection {
                top: Some(count),
                ..Selection::default()
            },
            cancel: Cancel::default(),
        }
    }

    /// The chance of following a link. It must be below 1.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// Spreads the rank of nodes without out-links over all nodes, instead of returning it to the source.
    pub fn dangling_uniform(mut self) -> Self {
        self.dangling = Dangling::Uniform;
        self
    }

    /// Lets the rank of nodes without out-links leak.
    pub fn dangling_drop(mut self) -> Self {
        self.dangling = Dangling::Drop;
        self
    }

    /// The largest error that an entry may have. Without it, each list gets the work that makes it reliable.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// Makes lists only for these nodes. A name that is no node gets no list.
    pub fn sources(mut self, nodes: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let owned = nodes.into_iter().map(|node| node.as_ref().into());
        self.sources = Some(owned.collect());
        self
    }

    /// Leaves out the nodes that a list's source links to.
    pub fn exclude_linked(mut self) -> Self {
        self.selection.exclude_linked = true;
        self
    }

    /// Divides each rank and error by the total weight of the links to its node.
    pub fn per_degree(mut self) -> Self {
        self.selection.per_degree = true;
        self
    }

    /// Takes the sources from the side `from`, and lists the nodes of the side `to`. Names on a stated side are
    /// returned without their prefix, and may be given without it.
    pub fn sides(mut self, from: Option<Side>, to: Option<Side>) -> Self {
        self.selection.sides = Sides { from, to };
        self
    }

    /// Lets `cancel` end the run.
    pub fn cancel_with(mut self, cancel: &Cancel) -> Self {
        self.cancel = cancel.clone();
        self
    }

    fn settings(&self) -> anyhow::Result<Settings> {
        if self.selection.top == Some(0) {
            return Err(bad_input!("`top` is 0; ask for 1 or more nodes"));
        }
        let equation = Equation {
            damping: Equation::checked_damping(self.damping)?,
            dangling: self.dangling,
            scale: Scale::One,
            lazy: false,
            queries: vec![Query::default()],
            stored_queries: None,
        };
        let each = EachSettings::new(self.sources.is_some(), self.tolerance, equation.damping)?;
        let stop = StopOptions {
            tolerance: self.tolerance,
            ..StopOptions::default()
        };
        Ok(Settings {
            stopping: stop.resolve(&equation)?,
            equation,
            selection: self.selection,
            presentation: Default::default(),
            dedup: false,
            initial: false,
            each: Some(each),
        })
    }
}

impl Graph {
    /// For every node, the best other nodes in its personalized ranking, each with a proven error.
    ///
    /// ```
    /// # use pagerank_streaming::{Each, Graph};
    /// let graph = Graph::from_links([("a", "b"), ("b", "c"), ("c", "a")])?;
    /// let lists = graph.each(&Each::top(1))?;
    /// let first = lists.iter().next().unwrap();
    /// let best = first.entries().next().unwrap();
    /// assert_eq!((first.source().name(), best.node.name()), ("a", "b"));
    /// assert!((best.rank - 0.85 / 2.5725).abs() <= best.error);
    /// # Ok::<(), pagerank_streaming::Error>(())
    /// ```
    pub fn each(&self, options: &Each) -> Result<Lists, Error> {
        self.solve_each(options).map_err(Error)
    }

    fn solve_each(&self, options: &Each) -> anyhow::Result<Lists> {
        let (settings, names, sides) = (
            options.settings()?,
            &self.inner.memory.names,
            options.selection.sides,
        );
        let find = |name: &String| Some(self.node(&Side::complete(sides.from, name))?.index);
        let wanted: Option<IdSet> =
            (options.sources.as_ref()).map(|names| names.iter().filter_map(find).collect());
        let is_wanted = |node| wanted.as_ref().is_none_or(|wanted| wanted.contains(node));
        let links = link_list(&self.inner.memory.tiles)?;
        let problem = Problem::new(links, names, is_wanted, &settings, Budget::Machine)?;
        let mut collector = Collector {
            lists: Vec::new(),
            cancel: &options.cancel,
        };
        each::rank(&problem, Share::ALL, Budget::Machine, &mut collector)?;
        let lists = collector.lists;
        let errors = lists
            .iter()
            .flat_map(CertifiedList::entries)
            .map(|entry| entry.error);
        let largest = errors.fold(0.0, f64::max);
        if !options
            .tolerance
            .is_none_or(|tolerance| largest <= tolerance)
        {
            let least = rounded_up(largest);
            let message = format!(
                "64-bit floats cannot prove the tolerance on this graph; ask for {least} or more"
            );
            return Err(NotConverged(message).into());
        }
        Ok(Lists {
            graph: self.clone(),
            sides,
            lists,
        })
    }
}

fn link_list(tiles: &Tiles) -> anyhow::Result<LinkList> {
    let mut links = Pairs::default();
    tiles.visit_links(|link, weight| {
        links.pairs.push(link);
        links.weights.extend(tiles.has_weights().then_some(weight));
    })?;
    Ok(vec![links].into())
}

struct Collector<'a> {
    lists: Vec<CertifiedList>,
    cancel: &'a Cancel,
}

impl Receiver for Collector<'_> {
    fn lists(&mut self, lists: &[CertifiedList]) -> anyhow::Result<()> {
        self.lists.extend_from_slice(lists);
        Ok(())
    }

    fn progress(&mut self, _: u64, _: u64) -> anyhow::Result<()> {
        self.cancel.check()
    }
}

/// The result of [`Graph::each`].
#[derive(Clone)]
pub struct Lists {
    graph: Graph,
    sides: Sides,
    lists: Vec<CertifiedList>,
}

impl Lists {
    /// The list of each source, in name order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = List<'_>> {
        self.lists.iter().map(|list| List { all: self, list })
    }

    fn node(&self, index: u32, side: Option<Side>) -> Node<'_> {
        Node {
            side,
            ..self.graph.known_node(index)
        }
    }
}

impl fmt::Debug for Lists {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lists")
            .field("len", &self.lists.len())
            .finish()
    }
}

/// The best nodes for one source.
#[derive(Clone, Copy, Debug)]
pub struct List<'a> {
    all: &'a Lists,
    list: &'a CertifiedList,
}

impl<'a> List<'a> {
    /// The node to which this ranking teleports.
    pub fn source(&self) -> Node<'a> {
        self.all.node(self.list.source(), self.all.sides.from)
    }

    /// Best first. There are fewer than were asked for if the source reaches too few nodes.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = Related<'a>> + use<'a> {
        let all = self.all;
        self.list.entries().iter().map(move |entry| Related {
            node: all.node(entry.node, all.sides.to),
            rank: entry.rank,
            error: entry.error,
        })
    }

    /// Whether the entries are proven to be the true best nodes. This claims nothing about their order.
    pub fn is_proven(&self) -> bool {
        self.list.is_proven()
    }
}

/// One entry of a [`List`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Related<'a> {
    /// The node that is listed.
    pub node: Node<'a>,
    /// The node's rank in the personalized ranking from the list's source.
    pub rank: f64,
    /// The true rank is proven to lie within `rank` plus or minus this.
    pub error: f64,
}
