//! Node-link JSON, as NetworkX, D3, graphology and Gephi write it: one object with a list of `nodes` and a
//! list of `links` or `edges`.
//!
//! Values stay unparsed text unless they are used, because a parsed value can take 100 times its text in memory.

use std::fmt;

use anyhow::Result;
use serde::Deserializer;
use serde::de::{DeserializeSeed, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use super::collector::{Attributes, Direction, Network, Renaming};
use super::scanner::Scanner;
use crate::error::{bad_input, quoted};
use crate::graph::names::NameTable;
use crate::number::counted;
use crate::read::open::Input;

/// A longer list or object that serves as a name keeps the spelling that it has in the file.
const MOST_PARSED_BYTES: usize = 1 << 16;

pub fn recognise(input: &Input) -> bool {
    if !input.opening.starts_with('{') {
        return false;
    }
    let text: String = input.opening.split_whitespace().collect();
    let has = |part: &str| text.contains(part);
    let has_links = (has(r#""links":[{"#) || has(r#""edges":[{"#))
        && has(r#""source":"#)
        && has(r#""target":"#);
    let has_nodes = has(r#""nodes":[{"#) || text.starts_with(r#"{"nodes":["#) && !has("]");
    let mut lines = input.opening.lines().map(str::trim);
    let is_json_lines = lines.next().is_some_and(|line| line.ends_with('}'))
        && lines.next().is_some_and(|line| line.starts_with('{'));
    text.starts_with("{\"")
        && (has_nodes || has_links || text.starts_with(r#"{"directed":"#))
        && !is_json_lines
}

pub fn parse(scanner: Scanner, network: &mut Network) -> Result<()> {
    network.held = Some(Vec::new());
    let mut json = serde_json::Deserializer::from_reader(scanner.reader);
    let mut file = NodeLinkFile {
        network,
        seen: NodeLinkSummary::default(),
        fault: None,
    };
    let parsed = json.deserialize_map(&mut file).and_then(|()| json.end());
    let name = file.network.file;
    match (file.fault.take(), parsed) {
        (Some(fault), _) => Err(fault),
        (_, Err(error)) => Err(bad_input!(
            "{name}: {error}; fix the JSON, or export it again"
        )),
        _ if !file.seen.has_link_list => Err(bad_input!(
            "{name} is JSON with no list of links or edges at its top; export its links as records"
        )),
        _ => file.finish(),
    }
}

struct NodeLinkFile<'a, 'b> {
    network: &'a mut Network<'b>,
    seen: NodeLinkSummary,
    /// Our own error, which serde cannot carry.
    fault: Option<anyhow::Error>,
}

/// What the file has shown so far.
#[derive(Default)]
struct NodeLinkSummary {
    /// The names of the nodes and the ends of the links.
    names: NameTable,
    /// For each of `names`, whether it is a declared node.
    is_declared: Vec<bool>,
    /// For each of `names`, whether it is the end of a link.
    is_end: Vec<bool>,
    /// The declared nodes in order, as indices into `names`.
    nodes: Vec<usize>,
    has_ids: bool,
    /// Whether some node's name differs from its position.
    has_own_names: bool,
    has_link_list: bool,
    has_declared_end: bool,
    /// How many nodes there must be if the ends are positions. It is infinite if an end is no whole number.
    positions_needed: usize,
    has_directed_key: bool,
    states_direction: bool,
}

impl NodeLinkFile<'_, '_> {
    fn index_of(&mut self, name: &str) -> Result<usize> {
        let index = self.seen.names.intern(self.network.checked(name)?) as usize;
        if index == self.seen.is_end.len() {
            self.seen.is_end.push(false);
            self.seen.is_declared.push(false);
            self.network.remember(name.len())?;
        }
        Ok(index)
    }

    fn name(&self, index: usize) -> String {
        String::from_utf8_lossy(self.seen.names.list().get(index)).into()
    }

    fn node(&mut self, node: &RawValue) -> Result<()> {
        let [id, label, capital_id] =
            pick(node, [&["id", "key"], &["label", "name"], &["Id", "ID"]]);
        let label = label.and_then(text);
        let id = match node.get().starts_with('{') {
            true => id.or(capital_id.filter(|_| label.is_none())).and_then(text),
            false => text(node),
        };
        let position = self.seen.nodes.len().to_string();
        let name = id.as_ref().or(label.as_ref()).unwrap_or(&position);
        let index = self.index_of(name)?;
        if id.is_some() {
            self.seen.has_ids = true;
            self.network.label(name, label.as_deref())?;
        } else if self.seen.is_declared[index] {
            let name = quoted(name.as_bytes());
            return Err(self
                .network
                .fault(format!("two nodes have one name, {name}; give each an id")));
        }
        self.seen.has_own_names |= *name != position;
        self.seen.is_declared[index] = true;
        self.seen.nodes.push(index);
        self.network.remember(0)
    }

    fn end(&mut self, end: Option<&RawValue>, key: &str) -> Result<String> {
        // A running D3 layout replaces each end by its node.
        let end = end.map(|end| pick(end, [&["id", "index"]])[0].unwrap_or(end));
        let Some((end, name)) = end.zip(end.and_then(text)) else {
            return Err(self.network.fault(format!("it has no {key}; add it")));
        };
        let (position, index) = (
            end.get().parse().unwrap_or(usize::MAX),
            self.index_of(&name)?,
        );
        self.seen.positions_needed = self.seen.positions_needed.max(position.saturating_add(1));
        self.seen.has_declared_end |= self.seen.is_declared[index];
        self.seen.is_end[index] = true;
        Ok(name)
    }

    fn link(&mut self, link: &RawValue) -> Result<()> {
        let ends: [&[&str]; 2] = [&["source", "from", "src"], &["target", "to", "dst"]];
        let [source, target, inner, undirected] =
            pick(link, [ends[0], ends[1], &["attributes"], &["undirected"]]);
        let ends = [self.end(source, "source")?, self.end(target, "target")?];
        let mut attributes = Attributes::default();
        for object in [link].into_iter().chain(inner) {
            for_each_field(object, |key, value| {
                self.network.keep(&mut attributes, key, || text(value))
            });
        }
        let has = |key, value| {
            attributes
                .get(key)
                .is_some_and(|own| own.eq_ignore_ascii_case(value))
        };
        let direction = match undirected.map(RawValue::get) {
            // NetworkX has no mixed graphs, so in its files such keys are only data.
            _ if self.seen.has_directed_key => None,
            Some("true") => Some(Direction::Undirected),
            _ if has("directed", "false") || has("type", "undirected") => {
                Some(Direction::Undirected)
            }
            _ => None,
        };
        self.seen.states_direction |= direction.is_some();
        self.network
            .edge([&ends[0], &ends[1]], direction, &attributes)?;
        let seen = &self.seen;
        let may_be_positions = seen.has_own_names && seen.positions_needed <= seen.nodes.len();
        let ends_are_ids = seen.has_ids && seen.has_declared_end && !may_be_positions;
        if self.network.held.is_some() && seen.has_directed_key && ends_are_ids {
            self.network.release(None)?;
        }
        Ok(())
    }

    /// Decides what the ends of the links refer to. Returns `None` if they are the nodes' names.
    fn meaning_of_ends(&mut self) -> Result<Option<Renaming>> {
        let seen = &self.seen;
        let ends = || (0..seen.is_end.len()).filter(|&index| seen.is_end[index]);
        let undeclared: Vec<usize> = ends().filter(|&index| !seen.is_declared[index]).collect();
        let fit_positions = seen.positions_needed <= seen.nodes.len();
        let by_position = || {
            (0..)
                .zip(&seen.nodes)
                .map(|(at, &node): (usize, _)| (at.to_string(), self.name(node)))
        };
        if seen.nodes.is_empty() || self.network.held.is_none() && undeclared.is_empty() {
            return Ok(None);
        }
        // D3's links give positions where the nodes have no id.
        if !seen.has_ids
            && (fit_positions || !undeclared.is_empty() && seen.positions_needed < usize::MAX)
        {
            return Ok(Some(by_position().collect()));
        }
        let Some(first) = undeclared
            .first()
            .map(|&index| quoted(self.name(index).as_bytes()))
        else {
            return Ok(None);
        };
        // NetworkX 1 wrote positions although its nodes have ids.
        if fit_positions {
            let renaming = by_position().collect();
            self.network.note(format!("no node has the id {first}, so the links' ends are read as positions in the list of nodes"));
            return Ok(Some(renaming));
        } else if undeclared.len() < ends().count() {
            let count = counted(undeclared.len() as u64, "node");
            self.network.note(format!(
                "added {count} that only links name, such as {first}"
            ));
            return Ok(None);
        }
        let by_label: Renaming = self
            .network
            .label_pairs()
            .map(|(id, label)| (label, id))
            .collect();
        let labels_are_unique = by_label.len() == self.network.labels.iter().count();
        if labels_are_unique && ends().all(|index| by_label.contains_key(&self.name(index))) {
            return Ok(Some(by_label));
        }
        Err(bad_input!(
            "{}: no link names a declared node: {first} is no node's id, label or position; give each node the \"id\" that the links use",
            self.network.file
        ))
    }

    fn finish(mut self) -> Result<()> {
        if !self.seen.states_direction && !self.network.options.undirected {
            let note = "the file does not say that it is directed; links run from source to target, and with --undirected both ways";
            self.network.reading.notes.push(note.into());
        }
        let renaming = self.meaning_of_ends()?;
        self.network.release(renaming.as_ref())?;
        for &node in &self.seen.nodes {
            self.network.node(&self.name(node), None)?;
        }
        Ok(())
    }
}

impl<'de> Visitor<'de> for &mut NodeLinkFile<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object with nodes and links")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            match &*key {
                "directed" => {
                    self.network.direction =
                        Direction::of_flag(&map.next_value::<bool>()?.to_string());
                    (self.seen.has_directed_key, self.seen.states_direction) = (true, true);
                }
                "options" if !self.seen.has_directed_key => {
                    let options: Box<RawValue> = map.next_value()?;
                    let kind = pick(&options, [&["type"]])[0]
                        .and_then(text)
                        .unwrap_or_default();
                    if kind == "undirected" {
                        self.network.direction = Direction::Undirected;
                    }
                    self.seen.states_direction |=
                        ["directed", "undirected", "mixed"].contains(&&*kind);
                }
                "nodes" | "links" | "edges" => {
                    self.seen.has_link_list |= key != "nodes";
                    self.network.place = (if key == "nodes" { "node" } else { "link" }, 0);
                    map.next_value_seed(&mut *self)?;
                }
                _ => _ = map.next_value::<IgnoredAny>()?,
            }
        }
        Ok(())
    }

    /// Reads the list of nodes or of links, whichever `network.place` names.
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(item) = list.next_element::<Box<RawValue>>()? {
            self.network.place.1 += 1;
            self.network.bytes_since_item.set(0);
            let added = match self.network.place.0 {
                "node" => self.node(&item),
                _ => self.link(&item),
            };
            self.fault = added.err();
            if self.fault.is_some() {
                return Err(A::Error::custom("refused"));
            }
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut NodeLinkFile<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

/// The text of a string, or the JSON of any other value. It is `None` for a null.
fn text(value: &RawValue) -> Option<String> {
    let json = value.get();
    let is_cheap = json.starts_with('"') || json.len() <= MOST_PARSED_BYTES;
    match is_cheap.then(|| serde_json::from_str(json)) {
        Some(Ok(Value::Null)) => None,
        Some(Ok(Value::String(text))) => Some(text),
        Some(Ok(other)) => Some(other.to_string()),
        _ => Some(json.into()),
    }
}

/// For each list of keys, the value of the first key that `object` has.
fn pick<'a, const N: usize>(
    object: &'a RawValue,
    lists: [&[&str]; N],
) -> [Option<&'a RawValue>; N] {
    let mut found = [(usize::MAX, None); N];
    for_each_field(object, |key, value| {
        for (keys, found) in lists.iter().zip(&mut found) {
            if let Some(rank) = keys
                .iter()
                .position(|&own| own == key)
                .filter(|&rank| rank <= found.0)
            {
                *found = (rank, Some(value));
            }
        }
    });
    found.map(|(_, value)| value)
}

/// Does nothing unless `value` is an object.
fn for_each_field<'a>(value: &'a RawValue, visit: impl FnMut(&str, &'a RawValue)) {
    struct FieldVisitor<F>(F);

    impl<'a, F: FnMut(&str, &'a RawValue)> Visitor<'a> for FieldVisitor<F> {
        type Value = ();

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<(), A::Error> {
            while let Some((key, value)) = map.next_entry::<&RawValue, _>()? {
                let plain = key.get().trim_matches('"');
                match plain.contains('\\') {
                    true => self.0(&text(key).unwrap_or_default(), value),
                    false => self.0(plain, value),
                }
            }
            Ok(())
        }
    }

    if value.get().starts_with('{') {
        // A raw value is valid JSON, so reading its fields as raw values cannot fail.
        _ = value.deserialize_map(FieldVisitor(visit));
    }
}
