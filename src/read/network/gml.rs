//! GML, which is nested lists of keys and values. A graph is undirected unless it says `directed 1`.
//! In a mixed graph, Gephi also gives each edge the key `directed`.

use std::io::{self, BufRead};

use anyhow::Result;
use encoding_rs::WINDOWS_1252;

use super::collector::{Attributes, Direction, Network};
use super::scanner::Scanner;
use crate::error::quoted;
use crate::read::open::Input;

const MOST_NESTED_LISTS: usize = 256;
/// The names of the entities for the characters from 160 on. GML takes them from HTML.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 sup3 \
    acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil \
    Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc \
    Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml \
    eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml";

pub fn recognise(input: &Input) -> bool {
    let lines = input
        .opening
        .split(['\n', '\r'])
        .filter(|line| !line.trim_start().starts_with('#'));
    let text: String = lines.flat_map(str::split_whitespace).collect();
    ["graph[", "creator", "version"]
        .iter()
        .any(|word| text.starts_with(word))
        && text.contains("graph[")
}

pub fn parse(mut scanner: Scanner, network: &mut Network) -> Result<()> {
    (network.held, network.direction) = (Some(Vec::new()), Direction::Undirected);
    let (mut open_lists, mut attributes) = (Vec::<String>::new(), Attributes::default());
    let (mut nodes, mut has_graph) = (0, false);
    let mut next = |network: &mut Network| {
        let token = next_token(&mut scanner);
        network.place.1 = scanner.line;
        token.map_err(|error| network.fault(error))
    };
    while let Some(token) = next(network)? {
        let key = match (token, &open_lists[..]) {
            (GmlToken::Text(key), _) => key,
            (GmlToken::Close, [graph, kind]) => {
                if graph == "graph" {
                    add_item(kind, &attributes, network)?;
                    nodes += usize::from(kind == "node");
                }
                attributes = Attributes::default();
                open_lists.pop();
                continue;
            }
            (GmlToken::Close, [_, ..]) => {
                open_lists.pop();
                continue;
            }
            _ => return Err(network.fault("a bracket stands where a key belongs; fix the GML")),
        };
        match (next(network)?, open_lists.len()) {
            (Some(GmlToken::Open), 0) if key == "graph" && has_graph => {
                return Err(network.fault("a second graph begins; save each in a file of its own"));
            }
            (Some(GmlToken::Open), MOST_NESTED_LISTS) => {
                return Err(network.fault(format!(
                    "lists nest more than {MOST_NESTED_LISTS} deep; fix the GML"
                )));
            }
            (Some(GmlToken::Open), depth) => {
                has_graph |= depth == 0 && key == "graph";
                open_lists.push(key);
            }
            (Some(GmlToken::Text(value)), 1) if key == "directed" => {
                network.direction = Direction::of_flag(&value)
            }
            (Some(GmlToken::Text(value)), 2) => {
                network.keep(&mut attributes, &key, || Some(value.clone()))
            }
            (Some(GmlToken::Text(_)), _) => {}
            _ => {
                let key = quoted(key.as_bytes());
                return Err(network.fault(format!("the key {key} has no value; fix the GML")));
            }
        }
    }
    if let Some(list) = open_lists.last().map(|list| quoted(list.as_bytes())) {
        return Err(network.fault(format!(
            "the list {list} is never closed, so the file is cut off; fetch it again"
        )));
    }
    let renaming = network.labels_as_names(nodes);
    network.release(renaming.as_ref())
}

/// Adds a list that stands directly in the graph, if it is a node or an edge.
fn add_item(kind: &str, attributes: &Attributes, network: &mut Network) -> Result<()> {
    let require = |name| {
        let missing = || network.fault(format!("this {kind} has no {name}; add it"));
        attributes.get(name).ok_or_else(missing)
    };
    match kind {
        "node" => network.node(require("id")?, attributes.label()),
        "edge" => {
            let direction = attributes.get("directed").map(Direction::of_flag);
            network.edge(
                [require("source")?, require("target")?],
                direction,
                attributes,
            )
        }
        _ => Ok(()),
    }
}

enum GmlToken {
    Open,
    Close,
    /// A key, a number or a string.
    Text(String),
}

fn next_token(scanner: &mut Scanner) -> io::Result<Option<GmlToken>> {
    while scanner.peek_after_space()? == Some(b'#') {
        scanner.rest_of_line()?;
    }
    let is_delimiter = |byte| b"[]\"".contains(&byte);
    let Some(&first) = scanner.reader.buffer().first() else {
        return Ok(None);
    };
    scanner.reader.consume(usize::from(is_delimiter(first)));
    Ok(Some(match first {
        b'[' => GmlToken::Open,
        b']' => GmlToken::Close,
        b'"' => {
            let text = scanner.take_until(|byte| byte == b'"')?;
            if scanner.reader.buffer().is_empty() {
                return Err(io::Error::other("a quote is never closed; close it"));
            }
            scanner.reader.consume(1);
            GmlToken::Text(unescape(&decode(text)))
        }
        _ => GmlToken::Text(decode(
            scanner.take_until(|byte| byte.is_ascii_whitespace() || is_delimiter(byte))?,
        )),
    }))
}

/// The format prescribes Latin-1, but many programs write UTF-8.
fn decode(bytes: Vec<u8>) -> String {
    let from_latin_1 = |bytes: &[u8]| WINDOWS_1252.decode_without_bom_handling(bytes).0.into();
    String::from_utf8(bytes).unwrap_or_else(|error| from_latin_1(error.as_bytes()))
}

/// Replaces entities by their characters. An ampersand that begins no entity stands for itself.
pub fn unescape(text: &str) -> String {
    let character = |name: &str| match LATIN_1.split_whitespace().position(|known| known == name) {
        Some(index) => Some(char::from(160 + index as u8).to_string()),
        None => Some(
            quick_xml::escape::unescape(&format!("&{name};"))
                .ok()?
                .into_owned(),
        ),
    };
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let replaced = piece
            .split_once(';')
            .and_then(|(name, rest)| Some(character(name)? + rest));
        plain += &replaced.unwrap_or_else(|| format!("&{piece}"));
    }
    plain
}
