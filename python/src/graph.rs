//! A graph with the type of its ids, and the three kinds of result.

use std::iter;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use arrow_array::{ArrayRef, UInt32Array};
use arrow_schema::{DataType, Field, Schema};
use arrow_select::take::take;
use pagerank_streaming as library;
use pagerank_streaming::{Cancel, Node, PageRank, Side};
use pyo3::prelude::*;

use crate::ids::IdType;
use crate::input::{Batch, Stream, array_of};
use crate::options::{Amounts, Options};
use crate::output::{Columns, Table};
use crate::worker::{self, Failure};

/// The library holds a vector for each query of a call, so it gets this many at a time. Its batches of seven or eight
/// queries are then the same as in one call, and so are the digits.
const QUERIES_PER_CALL: usize = 56;

#[pyclass(frozen, skip_from_py_object)]
#[derive(Clone)]
pub struct Graph {
    graph: library::Graph,
    ids: IdType,
    /// The types that the ids of the left and of the right side may take.
    side_ids: [Vec<IdType>; 2],
    threads: Option<NonZeroUsize>,
}

#[pymethods]
impl Graph {
    #[staticmethod]
    fn of_files(py: Python, paths: Vec<PathBuf>, options: Options) -> PyResult<Self> {
        let reader = options.reader()?;
        Self::read(py, &options, None, move |cancel| {
            reader.cancel_with(cancel).read(paths)
        })
    }

    #[staticmethod]
    fn of_table(py: Python, table: &Stream, options: Options) -> PyResult<Self> {
        let (reader, batches) = (options.reader()?, table.take()?);
        let schema = batches.schema();
        Self::read(py, &options, Some((*schema).clone()), move |cancel| {
            let names = schema.fields().iter().map(|field| field.name());
            let parts = batches.map(|batch| batch.map(Batch));
            reader.cancel_with(cancel).read_table(names, parts)
        })
    }

    #[getter]
    fn node_count(&self) -> usize {
        self.graph.node_count()
    }

    #[getter]
    fn link_count(&self) -> usize {
        self.graph.link_count()
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        self.graph.notes().into()
    }

    /// Returns the rows and the largest error bound. `labels` has a label for each of the option `queries`.
    fn pagerank(
        &self,
        py: Python,
        options: Options,
        labels: Option<Bound<PyAny>>,
    ) -> PyResult<(Table, f64)> {
        let (pagerank, own) = (options.pagerank()?, self.clone());
        let queries = options
            .queries()?
            .map_or_else(|| options.sources().map(|sources| vec![sources]), Ok)?;
        let labels = labels.as_ref().map(array_of).transpose()?;
        let top = options.count("top")?.map_or(usize::MAX, usize::from);
        worker::run(py, self.threads, move |cancel| {
            own.rank(&pagerank.cancel_with(cancel), &queries, labels, top)
        })
    }

    /// Returns the rows, the node's rank and the error bound.
    fn explain(&self, py: Python, node: String, options: Options) -> PyResult<(Table, f64, f64)> {
        let (pagerank, own) = (
            with_sources(options.pagerank()?, &options.sources()?),
            self.clone(),
        );
        worker::run(py, self.threads, move |cancel| {
            let explanation = pagerank.cancel_with(cancel).explain(&own.graph, &node)?;
            let (rows, mut columns) = (|| explanation.contributions(), Columns::default());
            columns.add_ids("from", &own.ids, rows().map(|row| row.from))?;
            columns.add_floats("rank", rows().map(|row| row.rank));
            columns.add_texts("kind", rows().map(|row| Some(row.kind.word())));
            own.add_labels(&mut columns, rows().map(|row| row.from));
            Ok((
                columns.finish()?,
                explanation.rank(),
                explanation.error_bound(),
            ))
        })
    }

    /// Returns the rows, the number of lists, and the number of those that are proven.
    fn each(&self, py: Python, options: Options) -> PyResult<(Table, usize, usize)> {
        let (each, own) = (options.each()?, self.clone());
        let (from_side, to_side) = (options.side("from_side")?, options.side("to_side")?);
        worker::run(py, self.threads, move |cancel| {
            let lists = own.graph.each(&each.cancel_with(cancel))?;
            let (rows, mut columns) = (
                || lists.iter().flat_map(|list| list.entries()),
                Columns::default(),
            );
            let sources = (lists.iter())
                .flat_map(|list| iter::repeat_n(Some(list.source()), list.entries().len()));
            columns.add_ids("query", &own.ids_on(from_side), sources)?;
            columns.add_ids(
                "node",
                &own.ids_on(to_side),
                rows().map(|row| Some(row.node)),
            )?;
            columns.add_floats("rank", rows().map(|row| row.rank));
            columns.add_floats("error", rows().map(|row| row.error));
            own.add_labels(&mut columns, rows().map(|row| Some(row.node)));
            let proven = lists.iter().filter(|list| list.is_proven()).count();
            Ok((columns.finish()?, lists.iter().len(), proven))
        })
    }
}

impl Graph {
    /// `schema` is that of the table, if the graph is read from one.
    fn read(
        py: Python,
        options: &Options,
        schema: Option<Schema>,
        read: impl FnOnce(&Cancel) -> Result<library::Graph, library::Error> + Send + 'static,
    ) -> PyResult<Self> {
        let threads = options.count("threads")?;
        let stated = options
            .id_type()?
            .map(|name| name.parse().map(IdType::plain));
        let stated = stated.transpose().map_err(Failure::from)?;
        worker::run(py, threads, move |cancel| {
            let graph = read(cancel)?;
            let field = |name: &str| schema.as_ref()?.field_with_name(name).ok();
            let ends: Option<[&Field; 2]> =
                (graph.columns()).and_then(|[from, to]| Some([field(from)?, field(to)?]));
            let types_of = |from: usize, to: usize| match (&stated, ends) {
                (Some(stated), _) => vec![stated.clone()],
                (None, Some(ends)) => IdType::of_columns(ends[from], ends[to]),
                (None, None) if graph.names_are_typed_as_text() => Vec::new(),
                (None, None) => vec![IdType::plain(DataType::Int64)],
            };
            Ok(Self {
                ids: IdType::first_that_holds(&types_of(0, 1), || graph.nodes()),
                side_ids: [types_of(0, 0), types_of(1, 1)],
                graph,
                threads,
            })
        })
    }

    /// The type of the ids in a column whose nodes are all on `side`, if a side is stated.
    fn ids_on(&self, side: Option<Side>) -> IdType {
        let Some(side) = side else {
            return self.ids.clone();
        };
        let types = &self.side_ids[usize::from(side == Side::Right)];
        IdType::first_that_holds(types, || {
            self.graph.nodes().filter_map(|node| node.on(side))
        })
    }

    fn add_labels<'a>(&self, columns: &mut Columns, nodes: impl Iterator<Item = Option<Node<'a>>>) {
        if self.graph.has_labels() {
            columns.add_texts("label", nodes.map(|node| node?.label()));
        }
    }

    fn rank(
        &self,
        pagerank: &PageRank,
        queries: &[Amounts],
        labels: Option<ArrayRef>,
        top: usize,
    ) -> Result<(Table, f64), Failure> {
        let (mut rows, mut query_of_row, mut error_bound) = (Vec::new(), Vec::new(), 0.0_f64);
        let mut numbers = 0..;
        for queries in queries.chunks(QUERIES_PER_CALL) {
            let results = match labels {
                Some(_) => pagerank.run_queries(&self.graph, queries.iter().cloned())?,
                None => vec![with_sources(pagerank.clone(), &queries[0]).run(&self.graph)?],
            };
            for (ranks, number) in results.iter().zip(&mut numbers) {
                // These nodes borrow from `ranks`, which is dropped before the next call.
                let of_graph =
                    |(node, rank): (Node, f64)| Some((self.graph.node_at(node.index())?, rank));
                rows.extend(ranks.best(top).filter_map(of_graph));
                query_of_row.resize(rows.len(), number);
                error_bound = error_bound.max(ranks.error_bound());
            }
        }
        let (nodes, mut columns) = (
            || rows.iter().map(|&(node, _)| Some(node)),
            Columns::default(),
        );
        if let Some(labels) = labels {
            columns.add(
                "query",
                take(&labels, &UInt32Array::from(query_of_row), None)?,
            );
        }
        columns.add_ids("node", &self.ids, nodes())?;
        columns.add_floats("rank", rows.iter().map(|&(_, rank)| rank));
        self.add_labels(&mut columns, nodes());
        Ok((columns.finish()?, error_bound))
    }
}

fn with_sources(pagerank: PageRank, sources: &Amounts) -> PageRank {
    let add = |pagerank: PageRank, (node, weight): &(String, f64)| {
        pagerank.weighted_source(node, *weight)
    };
    sources.iter().fold(pagerank, add)
}
