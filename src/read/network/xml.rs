//! GraphML and GEXF. Nested graphs are flattened, a port counts as its node, and time is ignored.
//!
//! No document type is read, so no entity is fetched or expanded.

use std::fmt::Display;
use std::mem;

use anyhow::Result;
use foldhash::HashMap;
use quick_xml::XmlVersion;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::collector::{Attributes, Direction, Network};
use super::scanner::Scanner;
use crate::error::quoted;
use crate::read::open::Input;

const MOST_NESTED_ELEMENTS: usize = 256;

pub fn is_graphml(input: &Input) -> bool {
    has_root(input, "graphml")
}

pub fn is_gexf(input: &Input) -> bool {
    has_root(input, "gexf")
}

fn has_root(input: &Input, root: &str) -> bool {
    let opening = &input.opening;
    let is_root = |tag: &str| {
        let name = tag.split([' ', '>', '\n', '\r', '\t']).next();
        name.and_then(|name| name.rsplit(':').next()) == Some(root)
    };
    // The names in an edge list may stand in angle brackets too, but then no other markup follows.
    let signs = ["<?xml", "xmlns", "</", "<graph "];
    opening.starts_with('<')
        && opening.split('<').any(is_root)
        && signs.iter().any(|sign| opening.contains(sign))
}

pub fn declared_encoding(input: &Input) -> Option<String> {
    let (declaration, _) = input.opening.strip_prefix("<?xml")?.split_once("?>")?;
    let name = declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    // Text without NUL bytes is not UTF-16, whatever it declares.
    (!name.starts_with("utf-16") || input.start.contains(&0)).then(|| name.into())
}

/// An element whose start tag has been read.
struct Element {
    /// The name without its namespace.
    name: String,
    attributes: Attributes,
    /// The values that the children of a node or an edge have given it so far.
    data: Attributes,
    /// The text inside the element, if that is a value.
    text: String,
}

impl Element {
    fn new(tag: &BytesStart, network: &Network) -> quick_xml::Result<Self> {
        let mut attributes = Attributes::default();
        // The check for repeated attributes would take quadratic time.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            if network.uses(attribute.key.into_inner()) {
                attributes.set(attribute.key.into_inner(), value.into());
            }
        }
        Ok(Self {
            name: tag.local_name().into_inner().into(),
            attributes,
            data: Attributes::default(),
            text: String::new(),
        })
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.attributes.get(name)
    }

    fn require(&self, name: &str, network: &Network) -> Result<&str> {
        let missing = || network.fault(format!("<{}> has no {name}; add it", self.name));
        self.get(name).ok_or_else(missing)
    }

    fn ends(&self, network: &Network) -> Result<[&str; 2]> {
        Ok([
            self.require("source", network)?,
            self.require("target", network)?,
        ])
    }

    /// The name that a GraphML `key` or a GEXF `attribute` declares.
    fn declared_name(&self) -> &str {
        (self
            .get("attr.name")
            .or(self.get("title"))
            .or(self.get("id")))
        .unwrap_or_default()
    }
}

/// The names of the declared attributes, by their ids.
#[derive(Default)]
struct AttributeNames(HashMap<String, String>);

impl AttributeNames {
    fn declare(&mut self, declaration: &Element, network: &mut Network) -> Result<()> {
        let (id, name) = (
            declaration.require("id", network)?,
            declaration.declared_name(),
        );
        self.0.insert(id.into(), name.into());
        network.remember(id.len() + name.len())
    }

    fn get<'a>(&'a self, id: &'a str) -> &'a str {
        self.0.get(id).map_or(id, String::as_str)
    }
}

fn set_default(declaration: &Element, default: &Element, network: &mut Network) {
    let mut defaults = mem::take(&mut network.edge_defaults);
    network.keep(&mut defaults, declaration.declared_name(), || {
        Some(default.text.clone())
    });
    network.edge_defaults = defaults;
}

pub fn parse_graphml(scanner: Scanner, network: &mut Network) -> Result<()> {
    let (mut names, mut edge_keys) = (AttributeNames::default(), Attributes::default());
    let mut has_graph = false;
    let is_for_edges = |key: &Element| matches!(key.get("for"), None | Some("edge" | "all"));
    for_each_element(scanner, network, |ancestors, element, network| {
        let Some(parent) = ancestors.last_mut() else {
            return Ok(());
        };
        match (&*parent.name, &*element.name) {
            ("graphml", "key") => {
                names.declare(element, network)?;
                if is_for_edges(element) {
                    network.keep(&mut edge_keys, element.declared_name(), || {
                        Some(String::new())
                    });
                }
            }
            ("key", "default") if is_for_edges(parent) => set_default(parent, element, network),
            ("graphml", "graph") if has_graph => {
                return Err(
                    network.fault("the file has a second graph; save each in a file of its own")
                );
            }
            ("graphml", "graph") => has_graph = true,
            ("node" | "edge", "data") => {
                network.choose_weight(&edge_keys);
                let name = names.get(element.require("key", network)?);
                network.keep(&mut parent.data, name, || Some(element.text.clone()));
            }
            // yEd keeps a node's label inside its drawing.
            (_, "NodeLabel") => {
                let node = ancestors.iter_mut().rfind(|it| it.name == "node");
                if let Some(node) = node.filter(|node| node.data.get("label").is_none()) {
                    node.data.set("label", element.text.trim().into());
                }
            }
            ("graph", "node") => {
                network.node(element.require("id", network)?, element.data.label())?
            }
            ("graph", "edge") => {
                network.choose_weight(&edge_keys);
                let direction = match (element.get("directed"), parent.get("edgedefault")) {
                    (Some(flag), _) => Direction::of_flag(flag),
                    (None, Some("undirected")) => Direction::Undirected,
                    (None, _) => Direction::Directed,
                };
                network.edge(element.ends(network)?, Some(direction), &element.data)?;
            }
            ("graph", "hyperedge") => {
                return Err(
                    network.fault("a hyperedge has no meaning for PageRank; replace it by edges")
                );
            }
            ("graph" | "node", "locator") => {
                return Err(network.fault(
                    "a locator points to another document, which is not fetched; put the graph in one file",
                ));
            }
            _ => {}
        }
        Ok(())
    })
}

pub fn parse_gexf(scanner: Scanner, network: &mut Network) -> Result<()> {
    network.weight.get_or_insert("weight".into());
    let mut names = AttributeNames::default();
    let is_for_edges = |attributes: &Element| attributes.get("class") == Some("edge");
    for_each_element(scanner, network, |ancestors, element, network| {
        match (&*element.name, ancestors) {
            ("attribute", [.., class]) if is_for_edges(class) => names.declare(element, network)?,
            ("default", [.., class, attribute]) if is_for_edges(class) => {
                set_default(attribute, element, network)
            }
            ("attvalue", [.., edge, _]) if edge.name == "edge" => {
                let id = element.get("for").or(element.get("id")).unwrap_or_default();
                let value = element.require("value", network)?;
                network.keep(&mut edge.data, names.get(id), || Some(value.into()));
            }
            ("node", _) => network.node(element.require("id", network)?, element.get("label"))?,
            ("edge", [_, graph, ..]) => {
                let direction = match element.get("type").or(graph.get("defaultedgetype")) {
                    Some(word) if word.eq_ignore_ascii_case("directed") => Direction::Directed,
                    _ => Direction::Undirected,
                };
                let values = element.attributes.overridden_by(&element.data);
                network.edge(element.ends(network)?, Some(direction), &values)?;
            }
            _ => {}
        }
        Ok(())
    })
}

/// Calls `visit` at the end of each element, with the elements around it, outermost first.
fn for_each_element(
    scanner: Scanner,
    network: &mut Network,
    mut visit: impl FnMut(&mut [Element], &Element, &mut Network) -> Result<()>,
) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(scanner.reader);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut buffer) = (Vec::<Element>::new(), Vec::new());
    loop {
        let malformed = |error: &dyn Display| {
            network.fault(format!("{error}; fix the XML, or export it again"))
        };
        let mut add_text = |text: &str| {
            let has_value =
                |element: &&mut Element| ["data", "default", "NodeLabel"].contains(&&*element.name);
            if let Some(element) = open.last_mut().filter(has_value) {
                element.text += text;
            }
        };
        let event = reader.read_event_into(&mut buffer);
        match event.map_err(|error| malformed(&error))? {
            Event::Text(text) => add_text(&text.xml10_content()),
            Event::CData(text) => add_text(&text.xml10_content()),
            Event::GeneralRef(name) => {
                let reference = format!("&{};", name.xml10_content());
                let Ok(text) = unescape(&reference) else {
                    let reference = quoted(reference.as_bytes());
                    return Err(malformed(&format!(
                        "the entity {reference} is not one of XML's own"
                    )));
                };
                add_text(&text);
            }
            Event::Start(_) if open.len() == MOST_NESTED_ELEMENTS => {
                return Err(malformed(&format!(
                    "elements nest more than {MOST_NESTED_ELEMENTS} deep"
                )));
            }
            Event::Start(tag) => {
                open.push(Element::new(&tag, network).map_err(|error| malformed(&error))?)
            }
            Event::End(_) => {
                if let Some(element) = open.pop() {
                    visit(&mut open, &element, network)?;
                }
            }
            Event::Eof => {
                let Some(Element { name, .. }) = open.last() else {
                    return Ok(());
                };
                return Err(network.fault(format!(
                    "<{name}> is never closed, so the file is cut off; fetch it again"
                )));
            }
            _ => {}
        }
        network.place.1 += memchr::memchr_iter(b'\n', &buffer).count() as u64;
        buffer.clear();
    }
}
