//! Pajek's `.net` files, and `.paj` projects that have one network. Vertices are numbered from 1.

use std::iter;

use anyhow::Result;

use super::collector::{Attributes, Direction, Network, Renaming};
use super::gml::unescape;
use super::scanner::Scanner;
use crate::error::quoted;
use crate::free_memory::ensure_room;
use crate::number::grouped;
use crate::read::open::Input;
use crate::read::parse::check_name;

const MOST_TITLE_LINES: usize = 10;
/// The parts of a project that are no network. Each has a `*Vertices` line of its own.
const IGNORED_SECTIONS: [&str; 5] = [
    "*partition",
    "*vector",
    "*permutation",
    "*cluster",
    "*hierarchy",
];

pub fn recognise(input: &Input) -> bool {
    let lines = input.opening.split(['\n', '\r']).map(str::trim);
    let lines = lines.filter(|line| !line.is_empty() && !is_comment(line.as_bytes()));
    let first_words = lines.filter_map(|line| fields(line).next());
    let words: Vec<&str> = first_words.take(MOST_TITLE_LINES + 2).collect();
    // After a title, `*Vertices` could be a name in an edge list, so the next line must fit too.
    let begins_network =
        |pair: &[&str]| pair[0] == "*vertices" && (pair[1] == "1" || pair[1].starts_with('*'));
    let is_other_file = words
        .first()
        .is_some_and(|word| IGNORED_SECTIONS.contains(word));
    matches!(words[..], ["*vertices", ..] | ["*network", ..]) && input.opening.contains("*vertices")
        || !is_other_file && words.windows(2).any(begins_network)
}

pub fn parse(mut scanner: Scanner, network: &mut Network) -> Result<()> {
    network.weight.get_or_insert("weight".into());
    let mut file = PajekFile {
        network,
        section: PajekSection::Title,
        vertices: 0,
        first_mode: None,
        names: None,
    };
    while (scanner.peek_after_space())
        .map_err(|error| file.network.fault(error))?
        .is_some()
    {
        file.network.place.1 = scanner.line;
        let line = scanner
            .rest_of_line()
            .map_err(|error| file.network.fault(error))?;
        if !is_comment(&line) {
            file.line(line.trim_ascii())?;
        }
    }
    file.end_section()
}

fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b"%") || line.starts_with(b"/*")
}

fn fields(mut line: &str) -> impl Iterator<Item = &str> {
    iter::from_fn(move || {
        let (field, rest) = match line.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
            None if line.is_empty() => return None,
            None => line.split_once([' ', '\t']).unwrap_or((line, "")),
        };
        line = rest.trim_ascii_start();
        Some(field)
    })
}

#[derive(Clone, Copy, PartialEq)]
enum PajekSection {
    /// Everything before `*Vertices`.
    Title,
    Vertices,
    /// One link on each line.
    Pairs(Direction),
    /// A vertex and its neighbours on each line.
    Lists(Direction),
    Matrix {
        entries_read: u64,
    },
    /// A project's partitions, vectors and the like, which are ignored.
    Other,
}

struct PajekFile<'a, 'b> {
    network: &'a mut Network<'b>,
    section: PajekSection,
    vertices: u64,
    /// In a two-mode network, the number of vertices of the first mode.
    first_mode: Option<u64>,
    names: Option<Renaming>,
}

impl PajekFile<'_, '_> {
    fn line(&mut self, bytes: &[u8]) -> Result<()> {
        let lower = bytes[..bytes.len().min(9)].to_ascii_lowercase();
        if self.section == PajekSection::Title && lower != b"*vertices" {
            if !lower.starts_with(b"*network") {
                self.network
                    .note(format!("left out the title {}", quoted(bytes)));
            }
            return Ok(());
        }
        self.network.bytes_since_item.set(0);
        let Ok(line) = str::from_utf8(bytes) else {
            let checked = check_name(bytes, self.network.options.encoding.as_deref());
            return checked.map_err(|message| self.network.fault(message));
        };
        let mut rest = fields(line);
        let first = rest.next().unwrap_or_default();
        match self.section {
            _ if first.starts_with('*') => {
                self.end_section()?;
                self.begin_section(first, rest)
            }
            PajekSection::Title | PajekSection::Other => Ok(()),
            PajekSection::Vertices => {
                let number = self.vertex(first)?.to_string();
                self.network
                    .label(&number, rest.next().map(unescape).as_deref())
            }
            PajekSection::Pairs(direction) => {
                let Some(second) = rest.next() else {
                    return Err(self.network.fault(format!(
                        "{} is no link; fix or remove the line",
                        quoted(bytes)
                    )));
                };
                let attributes = self.link_attributes(rest);
                self.link(
                    [self.vertex(first)?, self.vertex(second)?],
                    direction,
                    &attributes,
                )
            }
            PajekSection::Lists(direction) => rest.try_for_each(|target| {
                let ends = [
                    self.vertex(first)?,
                    self.vertex(target.trim_start_matches('-'))?,
                ];
                self.link(ends, direction, &Attributes::default())
            }),
            PajekSection::Matrix { entries_read } => {
                let mut entries = (entries_read..).zip(fields(line));
                entries.try_for_each(|(index, entry)| self.matrix_entry(index, entry))
            }
        }
    }

    /// Reads an optional weight, followed by pairs such as `c Blue`.
    fn link_attributes<'f>(&self, fields: impl Iterator<Item = &'f str>) -> Attributes {
        let is_weight = |field: &&str| {
            field.parse::<f64>().is_ok()
                || !field.starts_with(|c: char| c == '[' || c.is_alphabetic())
        };
        let (mut fields, mut attributes) = (fields.peekable(), Attributes::default());
        let weight = fields.next_if(is_weight);
        let pairs = iter::from_fn(|| fields.next().zip(fields.next()));
        for (name, value) in pairs.chain(weight.map(|weight| ("weight", weight))) {
            self.network
                .keep(&mut attributes, name, || Some(value.into()));
        }
        attributes
    }

    /// The rows of a two-mode matrix are the first mode, and its columns are the second.
    fn matrix_size(&self) -> (u64, u64) {
        let rows = self.first_mode.unwrap_or(self.vertices);
        (rows, self.vertices - self.first_mode.unwrap_or(0))
    }

    fn matrix_entry(&mut self, index: u64, entry: &str) -> Result<()> {
        let (rows, columns) = self.matrix_size();
        self.section = PajekSection::Matrix {
            entries_read: index + 1,
        };
        match entry.parse::<f64>().ok().filter(|_| index < rows * columns) {
            Some(0.0) => Ok(()),
            Some(_) => {
                let ends = [
                    index / columns + 1,
                    self.vertices - columns + index % columns + 1,
                ];
                let direction = self
                    .first_mode
                    .map_or(Direction::Directed, |_| Direction::Undirected);
                self.link(ends, direction, &self.link_attributes(iter::once(entry)))
            }
            None => {
                let entry = quoted(entry.as_bytes());
                Err(self
                    .network
                    .fault(format!("{entry} is no entry of this matrix; fix the line")))
            }
        }
    }

    fn begin_section<'f>(
        &mut self,
        word: &str,
        arguments: impl Iterator<Item = &'f str>,
    ) -> Result<()> {
        let word = word.to_lowercase();
        self.section = match (word.split(':').next().unwrap_or_default(), self.section) {
            ("*vertices", PajekSection::Title) => {
                let mut counts = arguments.map(|count| count.parse::<u32>().ok().map(u64::from));
                let missing = || {
                    self.network
                        .fault("*Vertices needs the number of vertices; add it")
                };
                self.vertices = counts.next().flatten().ok_or_else(missing)?;
                self.first_mode = counts
                    .next()
                    .flatten()
                    .filter(|&first| first < self.vertices);
                let what = format!(
                    "{}, which claims {} vertices,",
                    self.network.file,
                    grouped(self.vertices)
                );
                ensure_room(100 * self.vertices, &what)?;
                PajekSection::Vertices
            }
            (word, _) if IGNORED_SECTIONS.contains(&word) => PajekSection::Other,
            ("*vertices", PajekSection::Other) => PajekSection::Other,
            ("*network" | "*vertices", _) => {
                return Err(self
                    .network
                    .fault("a second network begins; save each in a file of its own"));
            }
            ("*arcs", _) => PajekSection::Pairs(Direction::Directed),
            ("*edges", _) => PajekSection::Pairs(Direction::Undirected),
            ("*arcslist", _) => PajekSection::Lists(Direction::Directed),
            ("*edgeslist", _) => PajekSection::Lists(Direction::Undirected),
            ("*matrix", _) => PajekSection::Matrix { entries_read: 0 },
            _ => {
                let word = quoted(word.as_bytes());
                return Err(self
                    .network
                    .fault(format!("the section {word} is unknown; remove it")));
            }
        };
        Ok(())
    }

    fn end_section(&mut self) -> Result<()> {
        let (rows, columns) = self.matrix_size();
        match self.section {
            PajekSection::Vertices => {
                self.names = self.network.labels_as_names(self.vertices as usize);
                (1..=self.vertices)
                    .try_for_each(|vertex| self.network.node(&self.name(vertex), None))
            }
            PajekSection::Matrix { entries_read } if entries_read < rows * columns => Err(self
                .network
                .fault("the matrix ends early, so the file is cut off; fetch it again")),
            _ => Ok(()),
        }
    }

    fn vertex(&self, field: &str) -> Result<u64> {
        let number = field
            .parse()
            .ok()
            .filter(|number| (1..=self.vertices).contains(number));
        number.ok_or_else(|| {
            let (field, last) = (quoted(field.as_bytes()), self.vertices);
            self.network.fault(format!(
                "{field} is no vertex from 1 to {last}; fix the line"
            ))
        })
    }

    fn name(&self, vertex: u64) -> String {
        let number = vertex.to_string();
        let label = self.names.as_ref().and_then(|names| names.get(&number));
        label.cloned().unwrap_or(number)
    }

    fn link(
        &mut self,
        [from, to]: [u64; 2],
        direction: Direction,
        attributes: &Attributes,
    ) -> Result<()> {
        self.network.edge(
            [&self.name(from), &self.name(to)],
            Some(direction),
            attributes,
        )
    }
}
