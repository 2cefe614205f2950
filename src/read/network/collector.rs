//! Turns the nodes and edges of a graph file into batches, and applies the user's options to them.

use std::cell::Cell;
use std::fmt::Display;
use std::mem;
use std::rc::Rc;

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use crate::error::{bad_input, quoted};
use crate::free_memory::ensure_room;
use crate::graph::batch::{Batch, BatchBuilder};
use crate::graph::labels::Labels;
use crate::number::parse_dotted;
use crate::read::detect::weight_rank;
use crate::read::filter::RowVerdict;
use crate::read::options::LinkDirection;
use crate::read::parse::{UNUSED_WEIGHTS, check_name};
use crate::read::profile::Profile;
use crate::read::{ReadOptions, Reading, Sink};

const BATCH_ITEMS: usize = 1 << 16;
const BATCH_BYTES: usize = 4 << 20;

/// The attributes that mean something to one of the parsers.
const STRUCTURAL_ATTRIBUTES: [&str; 15] = [
    "id",
    "source",
    "target",
    "label",
    "name",
    "directed",
    "key",
    "for",
    "attr.name",
    "edgedefault",
    "class",
    "title",
    "value",
    "type",
    "defaultedgetype",
];

/// Those attributes of a node, an edge or an XML element that can affect the graph. [`Network::keep`]
/// drops all others, so that they cost neither memory nor time.
#[derive(Clone, Default)]
pub struct Attributes {
    named: Vec<(String, String)>,
    /// While no attribute has been chosen as the weight: the rank, name and value of the best candidate.
    likeliest_weight: Option<(usize, String, String)>,
}

impl Attributes {
    /// Names match in any letter case.
    pub fn get(&self, name: &str) -> Option<&str> {
        let named = self.named.iter().map(|(name, value)| (name, value));
        let weight = self
            .likeliest_weight
            .iter()
            .map(|(_, name, value)| (name, value));
        let found = named
            .chain(weight)
            .find(|(own, _)| own.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }

    /// Replaces any earlier value.
    pub fn set(&mut self, name: &str, value: String) {
        self.named
            .retain(|(own, _)| !own.eq_ignore_ascii_case(name));
        self.named.push((name.into(), value));
    }

    pub fn overridden_by(&self, other: &Self) -> Self {
        let mut all = self.clone();
        for (name, value) in &other.named {
            all.set(name, value.clone());
        }
        all
    }

    pub fn label(&self) -> Option<&str> {
        self.get("label").or(self.get("name"))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Directed,
    Undirected,
}

impl Direction {
    /// Reads the value of an attribute called `directed`.
    pub fn of_flag(directed: &str) -> Self {
        match directed {
            "0" | "false" => Self::Undirected,
            _ => Self::Directed,
        }
    }
}

/// The final name of a node, by the id or number that edges use for it.
pub type Renaming = HashMap<String, String>;

/// A batch, and for each of its links whether it still needs the direction of the whole file.
type UnsentBatch = (Batch, Vec<bool>);

pub struct Network<'a> {
    pub file: &'a str,
    pub options: &'a ReadOptions,
    sink: Sink<'a>,
    /// Where the parser is, for messages: a word such as `line`, and a number.
    pub place: (&'static str, u64),
    pub bytes_since_item: Rc<Cell<usize>>,
    /// The direction of the edges that do not state their own.
    pub direction: Direction,
    /// The values of the attributes that an edge lacks.
    pub edge_defaults: Attributes,
    /// The attribute that holds the weights, once it has been chosen.
    pub weight: Option<String>,
    pub labels: Labels,
    pub reading: Reading,
    builder: BatchBuilder<'static>,
    lacks_direction: Vec<bool>,
    /// Batches wait here while the file has yet to say what its ids mean, or whether it is directed.
    pub held: Option<Vec<UnsentBatch>>,
    /// An estimate of the memory that names and labels take until the end of the file.
    remembered_bytes: usize,
    has_weights: bool,
    has_undirected: bool,
}

impl<'a> Network<'a> {
    pub fn new(file: &'a str, options: &'a ReadOptions, sink: Sink<'a>) -> Result<Self> {
        let columns = options.column_names()?.unwrap_or_default();
        let are_ends = |ends: &[&str]| {
            ["source,target", "from,to", "1,2"].contains(&&*ends.join(",").to_lowercase())
        };
        if options.describes_table() || columns.get(..2).is_some_and(|ends| !are_ends(ends)) {
            return Err(bad_input!(
                "{file} names the ends of its links itself, so --separator, --header, --null and --bipartite do not \
                 apply. --columns source,target,NAME chooses a weight, and --reverse reverses the links"
            ));
        }
        Ok(Self {
            file,
            options,
            sink,
            place: ("line", 1),
            bytes_since_item: Rc::default(),
            direction: Direction::Directed,
            edge_defaults: Attributes::default(),
            weight: columns.get(2).map(|&name| name.into()),
            labels: Labels::default(),
            reading: Reading::default(),
            builder: BatchBuilder::default(),
            lacks_direction: Vec::new(),
            held: None,
            remembered_bytes: 0,
            has_weights: false,
            has_undirected: false,
        })
    }

    /// An error that names the file and the parser's place in it.
    pub fn fault(&self, message: impl Display) -> anyhow::Error {
        let (unit, number) = self.place;
        bad_input!("{}, {unit} {number}: {message}", self.file)
    }

    pub fn note(&mut self, note: impl Display) {
        self.reading.notes.push(format!("{}: {note}", self.file));
    }

    /// Whether a parser, `--where` or the chosen weight uses the attribute `name`.
    pub fn uses(&self, name: &str) -> bool {
        let columns = self.options.conditions.iter().map(|it| it.column.as_str());
        let mut used = STRUCTURAL_ATTRIBUTES
            .into_iter()
            .chain(columns)
            .chain(self.weight.as_deref());
        used.any(|used| used.eq_ignore_ascii_case(name))
    }

    /// Adds an attribute to `attributes` if it can affect the graph. `value` is called only then.
    pub fn keep(
        &self,
        attributes: &mut Attributes,
        name: &str,
        value: impl Fn() -> Option<String>,
    ) {
        let best = attributes.likeliest_weight.as_ref();
        if self.weight.is_none()
            && let Some(rank) = weight_rank(name.as_bytes())
            && best.is_none_or(|(best_rank, best, _)| (rank, name) <= (*best_rank, best))
            && let Some(value) = value()
        {
            attributes.likeliest_weight = Some((rank, name.into(), value));
        }
        if self.uses(name)
            && let Some(value) = value()
        {
            attributes.set(name, value);
        }
    }

    /// Takes the best candidate among `attributes` as the weight, unless one has been chosen.
    pub fn choose_weight(&mut self, attributes: &Attributes) {
        if let (None, Some((_, name, _))) = (&self.weight, &attributes.likeliest_weight) {
            self.weight = Some(name.clone());
        }
    }

    pub fn checked<'n>(&self, name: &'n str) -> Result<&'n [u8]> {
        check_name(name.as_bytes(), None).map_err(|message| self.fault(message))?;
        Ok(name.as_bytes())
    }

    /// Counts a text that stays in memory until the file ends, and fails before memory runs out.
    pub fn remember(&mut self, text_bytes: usize) -> Result<()> {
        const OVERHEAD_BYTES: usize = 32;
        let before = self.remembered_bytes;
        self.remembered_bytes += text_bytes + OVERHEAD_BYTES;
        match before / BATCH_BYTES < self.remembered_bytes / BATCH_BYTES {
            true => self.ensure_room(),
            false => Ok(()),
        }
    }

    /// Lists double as they grow, and a [`Renaming`] may have to be built beside them.
    fn ensure_room(&self) -> Result<()> {
        ensure_room(
            (4 * self.remembered_bytes + 16 * BATCH_BYTES) as u64,
            self.file,
        )
    }

    pub fn label(&mut self, name: &str, label: Option<&str>) -> Result<()> {
        let Some(label) = label.filter(|label| !label.is_empty()) else {
            return Ok(());
        };
        self.labels.push(name.as_bytes(), self.checked(label)?);
        self.remember(name.len() + label.len())
    }

    pub fn node(&mut self, name: &str, label: Option<&str>) -> Result<()> {
        self.bytes_since_item.set(0);
        let id = self.builder.id(self.checked(name)?);
        self.builder.batch.nodes.push(id);
        self.label(name, label)?;
        self.send_if_full()
    }

    /// `direction` is the edge's own, if it states one.
    pub fn edge(
        &mut self,
        ends: [&str; 2],
        direction: Option<Direction>,
        attributes: &Attributes,
    ) -> Result<()> {
        self.bytes_since_item.set(0);
        if self.filter(ends, attributes)? == RowVerdict::LeaveOut {
            return Ok(());
        }
        self.choose_weight(attributes);
        let text = (self.weight.as_ref())
            .and_then(|name| attributes.get(name).or(self.edge_defaults.get(name)));
        self.has_weights |= text.is_some();
        let weight = match text {
            _ if !self.options.weighted => None,
            None => Some(1.0),
            Some(text) => Some(parse_dotted(text.trim().as_bytes()).ok_or_else(|| {
                self.fault(format!(
                    "the weight {} is not a finite number of at least 0; fix it, or leave out --weighted",
                    quoted(text.as_bytes())
                ))
            })?),
        };
        let from = self.builder.id(self.checked(ends[0])?);
        let to = self.builder.id(self.checked(ends[1])?);
        let batch = &mut self.builder.batch;
        batch.links.push([from, to]);
        batch.weights.extend(weight);
        if direction == Some(Direction::Undirected) {
            self.has_undirected = true;
            add_reverse(batch, batch.links.len() - 1, self.options);
        }
        self.lacks_direction
            .resize(batch.links.len(), direction.is_none());
        self.send_if_full()
    }

    fn filter(&mut self, ends: [&str; 2], attributes: &Attributes) -> Result<RowVerdict> {
        let mut verdict = RowVerdict::Keep;
        for condition in &self.options.conditions {
            let column = &condition.column;
            let end = ["source", "target"]
                .iter()
                .position(|end| condition.is_about(end));
            let value = (end.map(|end| ends[end]))
                .or(attributes.get(column))
                .or(self.edge_defaults.get(column));
            value.inspect(|value| self.reading.seen.add(column, value.as_bytes()));
            let cell = value.unwrap_or_default().as_bytes();
            let judged = condition.judge(cell, &mut self.reading.counts.matches);
            if judged.map_err(|message| self.fault(message))? == RowVerdict::LeaveOut {
                verdict = RowVerdict::LeaveOut;
            }
        }
        self.reading.counts.filtered_rows += u64::from(verdict == RowVerdict::LeaveOut);
        Ok(verdict)
    }

    fn take_batch(&mut self) -> UnsentBatch {
        (
            mem::take(&mut self.builder).finish(),
            mem::take(&mut self.lacks_direction),
        )
    }

    fn send_if_full(&mut self) -> Result<()> {
        let batch = &self.builder.batch;
        if batch.links.len() + batch.nodes.len() < BATCH_ITEMS
            && self.builder.name_bytes() < BATCH_BYTES
        {
            return Ok(());
        }
        let batch = self.take_batch();
        self.ensure_room()?;
        match &mut self.held {
            Some(held) => held.push(batch),
            None => self.send(batch)?,
        }
        Ok(())
    }

    fn send(&mut self, (mut batch, lacks_direction): UnsentBatch) -> Result<()> {
        if self.reading.profile.is_empty() {
            self.reading.profile = Profile::of_batch(self.file, &batch);
            self.reading.profile.reversed = self.options.reverse;
        }
        if self.direction == Direction::Undirected {
            for link in (0..lacks_direction.len()).filter(|&link| lacks_direction[link]) {
                self.has_undirected = true;
                add_reverse(&mut batch, link, self.options);
            }
        }
        self.options.apply(&mut batch, LinkDirection::Forward);
        (self.sink)(batch)
    }

    /// Sends the held batches, and from now on sends each batch at once. A `renaming` must cover every id.
    pub fn release(&mut self, renaming: Option<&Renaming>) -> Result<()> {
        let last = self.take_batch();
        for (batch, lacks_direction) in self.held.take().into_iter().flatten().chain([last]) {
            let batch = match renaming {
                Some(renaming) => self.renamed(batch, renaming)?,
                None => batch,
            };
            self.send((batch, lacks_direction))?;
        }
        Ok(())
    }

    fn renamed(&self, mut batch: Batch, renaming: &Renaming) -> Result<Batch> {
        let mut builder = BatchBuilder::default();
        let (mut links, mut nodes) = (mem::take(&mut batch.links), mem::take(&mut batch.nodes));
        for id in links.as_flattened_mut().iter_mut().chain(&mut nodes) {
            let mut digits = itoa::Buffer::new();
            let old = batch.name(*id, &mut digits);
            let Some(new) = renaming.get(&*String::from_utf8_lossy(old)) else {
                let (file, old) = (self.file, quoted(old));
                return Err(bad_input!(
                    "{file}: a link names the node {old}, which is not declared; add it"
                ));
            };
            *id = builder.id(new.as_bytes());
        }
        Ok(Batch {
            links,
            nodes,
            weights: batch.weights,
            ..builder.finish()
        })
    }

    /// Each labelled node's id and label.
    pub fn label_pairs(&self) -> impl Iterator<Item = (String, String)> {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        self.labels
            .iter()
            .map(move |(id, label)| (text(id), text(label)))
    }

    fn labels_differ(&self) -> bool {
        self.labels.iter().any(|(id, label)| id != label)
    }

    /// For the formats in which labels are the names. Returns `None`, with a note, unless each of the
    /// `nodes` has a label of its own.
    pub fn labels_as_names(&mut self, nodes: usize) -> Option<Renaming> {
        let renaming: Renaming = self.label_pairs().collect();
        if nodes > 0 && HashSet::from_iter(renaming.values()).len() == nodes {
            self.labels = Labels::default();
            return Some(renaming);
        } else if self.labels_differ() {
            self.note("some labels are missing or shared, so nodes are named by their ids");
        }
        None
    }

    pub fn finish(mut self, format: &str) -> Result<Reading> {
        self.release(None)?;
        let file = self.file;
        let missing = |attribute: &str, option| {
            let attribute = quoted(attribute.as_bytes());
            bad_input!(
                "{file} has no link with the attribute {attribute}, which {option} asks for; check its name"
            )
        };
        let mut conditions = self.options.conditions.iter();
        if let Some(condition) = conditions.find(|it| !self.reading.seen.has(&it.column)) {
            return Err(missing(&condition.column, "--where"));
        }
        if self.labels_differ() {
            let labels = mem::take(&mut self.labels);
            self.send((
                Batch {
                    labels,
                    ..Batch::default()
                },
                Vec::new(),
            ))?;
        }
        self.reading.description = format.into();
        match (&self.weight, self.has_weights, self.options.weighted) {
            (Some(name), true, true) => self.reading.description += &format!(" (weighted by {name})"),
            (_, true, false) => self.reading.notes.push(UNUSED_WEIGHTS.into()),
            (Some(name), false, true) if self.options.columns.is_some() => return Err(missing(name, "--columns")),
            (_, _, true) => self.note(
                "--weighted changes nothing, since no link has a weight; --columns source,target,NAME names one",
            ),
            _ => {}
        }
        if self.has_undirected {
            self.reading
                .notes
                .push("the file's undirected links run both ways".into());
        }
        Ok(self.reading)
    }
}

/// Adds the reverse of a link. A self-link counts once, and `--undirected` reverses every link later.
fn add_reverse(batch: &mut Batch, link: usize, options: &ReadOptions) {
    let [from, to] = batch.links[link];
    if from != to && !options.undirected {
        batch.links.push([to, from]);
        batch.weights.extend(batch.weights.get(link).copied());
    }
}
