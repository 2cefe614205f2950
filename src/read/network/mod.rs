//! The formats of graph tools, which declare nodes and edges with attributes. Each parser hands them to a
//! [`Network`], for which an edge's attributes are what columns are in a table.

mod gexf;
mod gml;
mod graphml;
mod node_link;
mod pajek;
mod xml;

use std::mem;

use anyhow::Result;
use foldhash::HashMap;

use super::detect::{Profile, weight_rank};
use super::files::Files;
use super::parse::{UNUSED_WEIGHTS, check_name};
use super::{ReadOptions, Reading, Role, Sink};
use crate::error::{bad_input, quoted};
use crate::free_memory::ensure_room;
use crate::graph::batch::{Batch, BatchBuilder};
use crate::graph::labels::Labels;
use crate::number::parse_dotted;

pub use gexf::Gexf;
pub use gml::Gml;
pub use graphml::GraphMl;
pub use node_link::NodeLink;
pub use pajek::Pajek;

const BATCH_ITEMS: usize = 1 << 16;
const BATCH_BYTES: usize = 4 << 20;

/// Names and values. Of two with one name, the later counts.
type Attributes = Vec<(String, String)>;

fn attribute<'a>(attributes: &'a Attributes, name: &str) -> Option<&'a str> {
    let found = attributes
        .iter()
        .rfind(|(own, _)| own.eq_ignore_ascii_case(name));
    found.map(|(_, value)| &**value)
}

/// Whether these formats are looked for. A stated format takes every line as it stands.
fn applies(role: Role, options: &ReadOptions) -> bool {
    role == Role::Links && options.is_auto()
}

/// The names of nodes whose ids only number them.
type Names = HashMap<String, String>;

struct Network<'a> {
    file: &'a str,
    options: &'a ReadOptions,
    sink: Sink<'a>,
    /// Where the parser is, for messages: a word such as `line`, and a number.
    place: (&'static str, u64),
    builder: BatchBuilder<'static>,
    /// Batches wait here while the file has yet to say what its ids mean, or whether it is directed.
    held: Option<Vec<Batch>>,
    is_undirected: bool,
    labels: Labels,
    labels_differ: bool,
    /// The attribute that holds weights, once it is known.
    weight: Option<String>,
    has_weights: bool,
    has_undirected: bool,
    reading: Reading,
}

impl<'a> Network<'a> {
    fn new(file: &'a str, files: &'a mut Files) -> Result<Self> {
        let options = files.options;
        let columns = options.column_names()?.unwrap_or_default();
        let are_ends = |ends: &[&str]| {
            [["source", "target"], ["from", "to"], ["1", "2"]]
                .iter()
                .any(|known| known.join(",") == ends.join(",").to_lowercase())
        };
        if options.describes_table() || columns.get(..2).is_some_and(|ends| !are_ends(ends)) {
            return Err(bad_input!(
                "{file} names the ends of its links itself, so --separator, --header, --null and --bipartite do not \
                 apply. --columns source,target,NAME chooses a weight, and --reverse turns the links"
            ));
        }
        Ok(Self {
            file,
            options,
            sink: files.sink,
            place: ("line", 1),
            builder: BatchBuilder::default(),
            held: None,
            is_undirected: false,
            labels: Labels::default(),
            labels_differ: false,
            weight: columns.get(2).map(|&name| name.into()),
            has_weights: false,
            has_undirected: false,
            reading: Reading::default(),
        })
    }

    fn fault(&self, message: impl std::fmt::Display) -> anyhow::Error {
        bad_input!(
            "{}, {} {}: {message}",
            self.file,
            self.place.0,
            self.place.1
        )
    }

    fn checked<'n>(&self, name: &'n str) -> Result<&'n [u8]> {
        check_name(name.as_bytes(), None).map_err(|message| self.fault(message))?;
        Ok(name.as_bytes())
    }

    fn node(&mut self, name: &str, label: Option<&str>) -> Result<()> {
        let id = self.builder.id(self.checked(name)?);
        self.builder.batch.nodes.push(id);
        if let Some(label) = label.filter(|label| !label.is_empty()) {
            self.labels.push(name.as_bytes(), self.checked(label)?);
            self.labels_differ |= label != name;
        }
        self.send_if_full()
    }

    /// Takes the likeliest of these attributes for the weight, unless one has been chosen.
    fn choose_weight<'n>(&mut self, names: impl Iterator<Item = &'n String>) {
        if self.weight.is_none() {
            let ranked = names.filter_map(|name| Some((weight_rank(name.as_bytes())?, name)));
            self.weight = ranked.min().map(|(_, name)| name.clone());
        }
    }

    fn edge(&mut self, ends: [&str; 2], both_ways: bool, attributes: &Attributes) -> Result<()> {
        let mut is_kept = true;
        for condition in &self.options.conditions {
            let end = ["source", "target"]
                .iter()
                .position(|end| condition.is_about(end))
                .map(|end| ends[end]);
            let value = end.or(attribute(attributes, &condition.column));
            value.inspect(|value| self.reading.seen.add(&condition.column, value.as_bytes()));
            is_kept &= condition.keeps(value.unwrap_or_default().as_bytes());
        }
        if !is_kept {
            self.reading.left_out += 1;
            return Ok(());
        }
        self.choose_weight(attributes.iter().map(|(name, _)| name));
        let text = self
            .weight
            .as_ref()
            .and_then(|name| attribute(attributes, name));
        self.has_weights |= text.is_some();
        let weight = match text {
            _ if !self.options.weighted => None,
            None => Some(1.0),
            Some(text) => Some(parse_dotted(text.trim().as_bytes()).ok_or_else(|| {
                self.fault(format!("the weight {} is not a finite number of at least 0; mend it, or leave out --weighted", quoted(text.as_bytes())))
            })?),
        };
        let [from, to] = [
            self.builder.id(self.checked(ends[0])?),
            self.builder.id(self.checked(ends[1])?),
        ];
        let back = (both_ways && from != to && !self.options.undirected).then_some([to, from]);
        self.has_undirected |= both_ways;
        for link in [[from, to]].into_iter().chain(back) {
            self.builder.batch.links.push(link);
            self.builder.batch.weights.extend(weight);
        }
        self.send_if_full()
    }

    fn send_if_full(&mut self) -> Result<()> {
        let batch = &self.builder.batch;
        if batch.links.len() + batch.nodes.len() < BATCH_ITEMS
            && self.builder.name_bytes() < BATCH_BYTES
        {
            return Ok(());
        }
        let batch = mem::take(&mut self.builder).finish();
        // Lists double as they grow, and a parser may keep a map of names beside them.
        ensure_room(
            (8 * self.labels.size() + 16 * BATCH_BYTES) as u64,
            self.file,
        )?;
        match &mut self.held {
            Some(held) => held.push(batch),
            None => self.send(batch)?,
        }
        Ok(())
    }

    fn send(&mut self, mut batch: Batch) -> Result<()> {
        if self.reading.profile.is_empty() {
            self.reading.profile = Profile::of_batch(self.file, &batch, self.options.reverse);
        }
        self.options.apply(&mut batch, self.is_undirected);
        (self.sink)(batch)
    }

    /// Sends what was held, and from here on each batch at once. With `names`, every id must be among them.
    fn release(&mut self, names: Option<&Names>) -> Result<()> {
        let pending = mem::take(&mut self.builder).finish();
        for batch in self.held.take().into_iter().flatten().chain([pending]) {
            let batch = match names {
                Some(names) => self.renamed(batch, names)?,
                None => batch,
            };
            self.send(batch)?;
        }
        Ok(())
    }

    fn renamed(&self, mut batch: Batch, names: &Names) -> Result<Batch> {
        let (mut builder, mut links, mut nodes) = (
            BatchBuilder::default(),
            mem::take(&mut batch.links),
            mem::take(&mut batch.nodes),
        );
        for id in links.as_flattened_mut().iter_mut().chain(&mut nodes) {
            let mut digits = itoa::Buffer::new();
            let old = batch.name(*id, &mut digits);
            let unknown = || {
                bad_input!(
                    "{}: a link names the node {}, which is not declared; add it",
                    self.file,
                    quoted(old)
                )
            };
            *id = builder.id(names
                .get(&*String::from_utf8_lossy(old))
                .ok_or_else(unknown)?
                .as_bytes());
        }
        Ok(Batch {
            links,
            nodes,
            weights: batch.weights,
            ..builder.finish()
        })
    }

    /// For formats whose labels are the names. `None`, with a note, if they cannot be.
    fn labels_as_names(&mut self, nodes: usize) -> Option<Names> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let names: Names = self
            .labels
            .iter()
            .map(|(id, label)| (text(id), text(label)))
            .collect();
        if names.values().collect::<foldhash::HashSet<_>>().len() == nodes && nodes > 0 {
            (self.labels, self.labels_differ) = Default::default();
            return Some(names);
        } else if self.labels_differ {
            self.reading.notes.push(format!(
                "{}: some labels are missing or shared, so nodes are named by their ids",
                self.file
            ));
        }
        None
    }

    fn finish(mut self, format: &str) -> Result<Option<Reading>> {
        self.release(None)?;
        let file = self.file;
        if let Some(condition) = self
            .options
            .conditions
            .iter()
            .find(|condition| !self.reading.seen.has(&condition.column))
        {
            return Err(bad_input!(
                "{file} has no link with the attribute {}, which --where asks for; check its name",
                quoted(condition.column.as_bytes())
            ));
        } else if self.labels_differ {
            (self.sink)(Batch {
                labels: self.labels,
                ..Batch::default()
            })?;
        }
        let mut reading = self.reading;
        reading.description = format.into();
        match (self.weight, self.has_weights, self.options.weighted) {
            (Some(name), true, true) => reading.description += &format!(" (weighted by {name})"),
            (_, true, false) => reading.notes.push(UNUSED_WEIGHTS.into()),
            (Some(name), false, true) if self.options.columns.is_some() => {
                return Err(bad_input!("{file} has no link with the attribute {}, which --columns asks for; check its name", quoted(name.as_bytes())));
            }
            (_, _, true) => reading.notes.push(format!("{file}: --weighted changes nothing, since no link has a weight; --columns source,target,NAME names one")),
            _ => {}
        }
        if self.has_undirected || self.is_undirected {
            reading
                .notes
                .push("the file's undirected links run both ways".into());
        }
        Ok(Some(reading))
    }
}
