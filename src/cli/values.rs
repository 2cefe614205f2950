//! The words that options accept, and the enum values that they stand for. The tables are here because
//! the layers below do not depend on clap.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::read::Format;
use crate::settings::{Dangling, OutputFormat, Scale, Side};
use crate::write::report::Engine;

/// The choices of an option. Each is a word, its value, and perhaps a help text.
type Choices<T> = &'static [(&'static str, T, Option<&'static str>)];

pub const FORMATS: Choices<Format> = &[
    (
        "auto",
        Format::Auto,
        Some("Detect the format from the content"),
    ),
    ("edges", Format::Edges, Some("from to [weight ...]")),
    (
        "adjacency",
        Format::Adjacency,
        Some("node n1 n2 ..., or node TAB n1,n2"),
    ),
    (
        "state",
        Format::State,
        Some("node TAB rank TAB n1,n2, or node rank n1 n2 ..."),
    ),
    ("csv", Format::Csv, Some("Quoted fields, optional header")),
    ("mtx", Format::Mtx, Some("Matrix Market coordinate")),
];

pub const OUTPUT_FORMATS: Choices<OutputFormat> = &[
    ("tsv", OutputFormat::Tsv, None),
    ("csv", OutputFormat::Csv, None),
    ("jsonl", OutputFormat::Jsonl, None),
    ("parquet", OutputFormat::Parquet, None),
];

pub const ANSWERS: Choices<bool> = &[("yes", true, None), ("no", false, None)];

pub const DANGLING_RULES: Choices<Dangling> = &[
    ("teleport", Dangling::Teleport, None),
    ("uniform", Dangling::Uniform, None),
    ("drop", Dangling::Drop, None),
];

pub const SCALES: Choices<Scale> = &[("one", Scale::One, None), ("n", Scale::N, None)];

pub const SIDES: Choices<Side> = &[("left", Side::Left, None), ("right", Side::Right, None)];

pub const ENGINES: Choices<Engine> = &[
    ("memory", Engine::Memory, None),
    ("pipe", Engine::Pipe, None),
    ("hadoop", Engine::Hadoop, None),
];

/// A parser that accepts one of the given words.
pub fn one_of<T: Copy + Send + Sync>(words: Choices<T>) -> impl TypedValueParser<Value = T> {
    let possible = words.iter().map(|&(word, _, help)| match help {
        Some(help) => PossibleValue::new(word).help(help),
        None => PossibleValue::new(word),
    });
    PossibleValuesParser::new(possible).try_map(|typed| {
        let found = words.iter().find(|(word, ..)| *word == typed);
        found.map(|&(_, value, _)| value).ok_or("unknown value")
    })
}
