//! Finds out which sources are the name of a node, and which are the label of one. If a source is both, the name
//! wins.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::{Equation, Query, Side, Source};
use crate::error::{bad_input, quoted};
use crate::graph::batch::Batch;
use crate::graph::labels::Labels;
use crate::graph::names::short_number;
use crate::graph::node_names::{Named, Names};

const SHOWN_NAMES: usize = 5;

/// Maps each source that was given as a label to the name of its node.
pub type SourceIds = BTreeMap<String, String>;

/// A source, whether it is the name of a node, and the nodes that have it as their label.
type Finding = (Vec<u8>, bool, BTreeSet<Vec<u8>>);

pub struct SourceSearch {
    /// The sources that have not yet been seen as nodes. Short numbers are kept apart, as in a batch.
    texts: HashSet<Vec<u8>>,
    numbers: HashSet<u32>,
    /// For each source, the first few names that have it as their label.
    labelled: HashMap<Vec<u8>, BTreeSet<Vec<u8>>>,
}

impl SourceSearch {
    pub fn new(equation: &Equation) -> Self {
        let names = || equation.sources().map(|source| source.name.as_bytes());
        Self {
            texts: names()
                .filter(|name| short_number(name).is_none())
                .map(Vec::from)
                .collect(),
            numbers: names().filter_map(short_number).collect(),
            labelled: names().map(|name| (name.into(), BTreeSet::new())).collect(),
        }
    }

    /// The search in a whole graph. `nodes` are in name order.
    pub fn in_graph(equation: &Equation, nodes: &Names, labels: &Labels) -> Self {
        let mut search = Self::new(equation);
        search.texts.retain(|name| nodes.find(name).is_none());
        search
            .numbers
            .retain(|number| nodes.find(number.to_string().as_bytes()).is_none());
        if search.is_open() {
            search.add_labels(labels);
        }
        search
    }

    /// Whether any source has not been seen as a node.
    fn is_open(&self) -> bool {
        !self.texts.is_empty() || !self.numbers.is_empty()
    }

    fn is_node(&self, name: &[u8]) -> bool {
        !short_number(name).map_or(self.texts.contains(name), |number| {
            self.numbers.contains(&number)
        })
    }

    pub fn add(&mut self, batch: &Batch) {
        // A name that occurs only among start values is not a node.
        if !self.texts.is_empty() && batch.links.len() + batch.nodes.len() > 0 {
            batch
                .names
                .iter()
                .for_each(|name| _ = self.texts.remove(name));
        }
        if !self.numbers.is_empty() {
            batch
                .numbers()
                .for_each(|number| _ = self.numbers.remove(&number));
        }
        self.add_labels(&batch.labels);
    }

    fn add_labels(&mut self, labels: &Labels) {
        for (name, label) in labels.iter() {
            // A source on a stated side begins with that side's prefix, even if the rest of it is a label.
            let with_side = Side::of(name).map(|side| [side.prefix().as_bytes(), label].concat());
            for source in with_side.as_deref().into_iter().chain([label]) {
                let names = self.labelled.get_mut(source);
                if let Some(names) = names.filter(|names| names.len() < SHOWN_NAMES) {
                    names.insert(name.into());
                }
            }
        }
    }

    /// The findings for each source that is a node or a label.
    pub fn findings(&self) -> Vec<Finding> {
        let all = self
            .labelled
            .iter()
            .map(|(source, names)| (source.clone(), self.is_node(source), names.clone()));
        all.filter(|(_, is_node, names)| *is_node || !names.is_empty())
            .collect()
    }

    /// Adds what a search in another part of the input found.
    pub fn merge(&mut self, findings: Vec<Finding>) {
        for (source, is_node, names) in findings {
            if is_node {
                self.texts.remove(&source);
                short_number(&source).inspect(|number| _ = self.numbers.remove(number));
            }
            self.labelled.entry(source).or_default().extend(names);
        }
    }

    /// The first source that is neither a node nor among `ids`.
    pub fn unknown<'a>(&self, equation: &'a Equation, ids: &SourceIds) -> Option<&'a Source> {
        equation
            .sources()
            .find(|source| !self.is_node(source.name.as_bytes()) && !ids.contains_key(&source.name))
    }

    pub fn ids(&self, equation: &Equation) -> Result<SourceIds> {
        let mut ids = SourceIds::new();
        for source in equation
            .sources()
            .filter(|source| !self.is_node(source.name.as_bytes()))
        {
            let names: Vec<_> = self
                .labelled
                .get(source.name.as_bytes())
                .into_iter()
                .flatten()
                .take(SHOWN_NAMES)
                .collect();
            match names[..] {
                [] => {}
                [name] => _ = ids.insert(source.name.clone(), String::from_utf8_lossy(name).into()),
                _ => {
                    let names: Vec<_> = names.iter().map(|name| quoted(name)).collect();
                    let (origin, label) = (&source.origin, quoted(source.name.as_bytes()));
                    return Err(bad_input!(
                        "{origin}: {label} is the label of several nodes ({}); give the id of one",
                        names.join(", ")
                    ));
                }
            }
        }
        Ok(ids)
    }
}

impl Equation {
    /// Replaces each source that was given as a label by the name of its node.
    pub fn rename_sources(&mut self, ids: &SourceIds) -> Result<()> {
        let has_label = |query: &&mut Query| {
            query
                .sources
                .iter()
                .any(|source| ids.contains_key(&source.name))
        };
        for query in self.queries.iter_mut().filter(has_label) {
            let rename = |source: &Source| match ids.get(&source.name) {
                Some(id) => Source {
                    name: id.clone(),
                    weight: source.weight,
                    origin: format!(
                        "{}, label {}",
                        source.origin,
                        quoted(source.name.as_bytes())
                    ),
                },
                None => source.clone(),
            };
            *query = Query::new(
                query.label.take(),
                query.sources.iter().map(rename).collect(),
            )?;
        }
        Ok(())
    }
}
