//! Turns keyword arguments into the library's options. The Python half has refused unknown keywords, and has turned
//! nodes into names.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use pagerank_streaming::{Each, Fold, Format, PageRank, Reader, Side};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// Nodes, each with a weight or a start value.
pub type Amounts = Vec<(String, f64)>;

/// The name of an option that is true or false, and the method that turns it on.
type Switch<B> = (&'static str, fn(B) -> B);

#[derive(FromPyObject)]
pub struct Options<'py>(Bound<'py, PyDict>);

#[derive(Clone, Copy)]
enum Dangling {
    Teleport,
    Uniform,
    Drop,
}

impl<'py> Options<'py> {
    /// The value of an option, unless it is missing or `None`.
    fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)?.filter(|value| !value.is_none()) else {
            return Ok(None);
        };
        value.extract().map(Some).map_err(|error| {
            let (error, py): (PyErr, _) = (Into::into(error), value.py());
            let message = format!("{name}: {}", error.value(py));
            match error.is_instance_of::<PyTypeError>(py) {
                true => PyTypeError::new_err(message),
                false => PyValueError::new_err(message),
            }
        })
    }

    /// Passes the value of an option to a method of `builder`, if the option is given.
    fn set<B, T: FromPyObjectOwned<'py>>(
        &self,
        builder: B,
        name: &str,
        method: impl FnOnce(B, T) -> B,
    ) -> PyResult<B> {
        Ok(match self.get(name)? {
            Some(value) => method(builder, value),
            None => builder,
        })
    }

    /// Calls the method of each option that is true.
    fn switch<B>(&self, mut builder: B, switches: &[Switch<B>]) -> PyResult<B> {
        for (name, method) in switches {
            if self.is_true(name)? {
                builder = method(builder);
            }
        }
        Ok(builder)
    }

    fn is_true(&self, name: &str) -> PyResult<bool> {
        Ok(self.get(name)?.unwrap_or(false))
    }

    /// The value that the option's word stands for.
    fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<Option<T>> {
        let Some(given) = self.get::<String>(name)? else {
            return Ok(None);
        };
        let found = choices.iter().find(|(word, _)| *word == given);
        found.map(|&(_, value)| Some(value)).ok_or_else(|| {
            let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
            PyValueError::new_err(format!("{name} is {given:?}; give one of {words:?}"))
        })
    }

    pub fn count(&self, name: &str) -> PyResult<Option<NonZeroUsize>> {
        let checked = |given: i64| {
            let count = usize::try_from(given).ok().and_then(NonZeroUsize::new);
            count.ok_or_else(|| PyValueError::new_err(format!("{name} is {given}; give 1 or more")))
        };
        self.get(name)?.map(checked).transpose()
    }

    pub fn side(&self, name: &str) -> PyResult<Option<Side>> {
        self.choice(name, &[("left", Side::Left), ("right", Side::Right)])
    }

    /// The name of the Arrow type that the ids must have.
    pub fn id_type(&self) -> PyResult<Option<String>> {
        self.get("id_type")
    }

    fn dangling(&self) -> PyResult<Dangling> {
        let rules = [
            ("teleport", Dangling::Teleport),
            ("uniform", Dangling::Uniform),
            ("drop", Dangling::Drop),
        ];
        Ok(self
            .choice("dangling", &rules)?
            .unwrap_or(Dangling::Teleport))
    }

    pub fn reader(&self) -> PyResult<Reader> {
        let formats = [
            ("auto", Format::Auto),
            ("edges", Format::Edges),
            ("adjacency", Format::Adjacency),
            ("state", Format::State),
            ("csv", Format::Csv),
            ("mtx", Format::Mtx),
        ];
        let mut reader = Reader::new().format(self.choice("format", &formats)?.unwrap_or_default());
        if let Some(fold) = self.choice(
            "fold",
            &[("lowercase", Fold::Lowercase), ("host", Fold::Host)],
        )? {
            reader = reader.fold(fold);
        }
        for (name, method) in [
            ("separator", Reader::separator as fn(Reader, &str) -> Reader),
            ("list_separator", Reader::list_separator),
            ("encoding", Reader::encoding),
            ("member", Reader::member),
        ] {
            reader = self.set(reader, name, |reader, text: String| method(reader, &text))?;
        }
        for (name, method) in [
            ("null", Reader::null as fn(Reader, &str) -> Reader),
            ("where", Reader::filter),
        ] {
            for text in self.get::<Vec<String>>(name)?.unwrap_or_default() {
                reader = method(reader, &text);
            }
        }
        reader = self.set(reader, "columns", |reader, names: Vec<String>| {
            reader.columns(names)
        })?;
        reader = self.set(reader, "nodes", |reader, names: Vec<String>| {
            reader.nodes(names)
        })?;
        reader = self.set(reader, "header", Reader::header)?;
        reader = self.set(reader, "skip", Reader::skip)?;
        reader = self.set(reader, "aliases", |reader, file: PathBuf| {
            reader.aliases(file)
        })?;
        reader = self.set(reader, "labels", |reader, file: PathBuf| {
            reader.labels(file)
        })?;
        reader = self.set(
            reader,
            "label_columns",
            |reader, [id, label]: [String; 2]| reader.label_columns(&id, &label),
        )?;
        self.switch(
            reader,
            &[
                ("weighted", Reader::weighted),
                ("undirected", Reader::undirected),
                ("bipartite", Reader::bipartite),
                ("reverse", Reader::reverse),
                ("dedup", Reader::dedup),
                ("no_self_loops", Reader::no_self_loops),
            ],
        )
    }

    /// All options of a ranking but its sources.
    pub fn pagerank(&self) -> PyResult<PageRank> {
        let mut pagerank = match self.dangling()? {
            Dangling::Teleport => PageRank::new(),
            Dangling::Uniform => PageRank::new().dangling_uniform(),
            Dangling::Drop => PageRank::new().dangling_drop(),
        };
        if self.choice("scale", &[("one", false), ("n", true)])? == Some(true) {
            pagerank = pagerank.scale_n();
        }
        pagerank = self.set(pagerank, "damping", PageRank::damping)?;
        pagerank = self.set(pagerank, "tolerance", PageRank::tolerance)?;
        pagerank = self.set(pagerank, "max_delta", PageRank::max_delta)?;
        pagerank = self.set(pagerank, "iterations", PageRank::iterations)?;
        pagerank = self.set(pagerank, "max_iterations", PageRank::max_iterations)?;
        pagerank = self.set(pagerank, "initial", |pagerank, values: Amounts| {
            pagerank.initial(values)
        })?;
        self.switch(
            pagerank,
            &[
                ("lazy", PageRank::lazy),
                ("exclude_sources", PageRank::exclude_sources),
            ],
        )
    }

    pub fn sources(&self) -> PyResult<Amounts> {
        Ok(self.get("sources")?.unwrap_or_default())
    }

    pub fn queries(&self) -> PyResult<Option<Vec<Amounts>>> {
        self.get("queries")
    }

    pub fn each(&self) -> PyResult<Each> {
        let top = self
            .count("top")?
            .ok_or_else(|| PyTypeError::new_err("top is None; give a number"))?;
        let mut each = match self.dangling()? {
            Dangling::Teleport => Each::top(top.get()),
            Dangling::Uniform => Each::top(top.get()).dangling_uniform(),
            Dangling::Drop => Each::top(top.get()).dangling_drop(),
        };
        each = each.sides(self.side("from_side")?, self.side("to_side")?);
        each = self.set(each, "damping", Each::damping)?;
        each = self.set(each, "tolerance", Each::tolerance)?;
        each = self.set(each, "sources", |each, names: Vec<String>| {
            each.sources(names)
        })?;
        self.switch(
            each,
            &[
                ("exclude_linked", Each::exclude_linked),
                ("per_degree", Each::per_degree),
            ],
        )
    }
}
