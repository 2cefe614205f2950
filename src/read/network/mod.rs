//! The file formats of graph tools, which declare nodes and edges with attributes.
//!
//! Each format has a parser that hands the nodes and edges to a [`Network`]. An edge's attributes play the
//! part that columns play in a table.

mod collector;
mod gml;
mod node_link;
mod pajek;
mod scanner;
mod xml;

use anyhow::Result;

use super::open::{Input, Text};
use super::reader::{InputFiles, Reader};
use super::{ReadOptions, Reading, Role};
use collector::Network;
use scanner::Scanner;

type Recognise = fn(&Input) -> bool;
type Parse = fn(Scanner, &mut Network) -> Result<()>;

const FORMATS: [(&str, Recognise, Parse); 5] = [
    ("GraphML", xml::is_graphml, xml::parse_graphml),
    ("GEXF", xml::is_gexf, xml::parse_gexf),
    ("GML", gml::recognise, gml::parse),
    ("Pajek", pajek::recognise, pajek::parse),
    ("node-link JSON", node_link::recognise, node_link::parse),
];

pub struct GraphFile;

impl Reader for GraphFile {
    fn accepts(&self, input: &Input, role: Role, options: &ReadOptions) -> bool {
        // With `--format`, the user has said that the file is lines of text.
        role == Role::Links
            && options.is_auto()
            && FORMATS.iter().any(|(_, recognise, _)| recognise(input))
    }

    fn read(&self, input: Input, files: &mut InputFiles) -> Result<Option<Reading>> {
        let Some((format, _, parse)) = FORMATS.iter().find(|(_, recognise, _)| recognise(&input))
        else {
            return Ok(None);
        };
        let decoding = ReadOptions {
            encoding: (files.options.encoding.clone()).or_else(|| xml::declared_encoding(&input)),
            ..ReadOptions::default()
        };
        let text = Text::decode(&input.name, input.bytes, Role::Links, &decoding)?;
        let mut network = Network::new(&input.name, files.options, files.sink)?;
        parse(
            Scanner::new(text.unmarked(), network.bytes_since_item.clone()),
            &mut network,
        )?;
        network.finish(format).map(Some)
    }
}
