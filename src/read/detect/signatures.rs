//! The formats that we recognise but do not read. They are refused by name, with a remedy.

use anyhow::Result;

use super::kinds::integer;
use super::sample::{SAMPLED_ROWS, TextSample};
use crate::error::bad_input;
use crate::read::separator::BLANK;
use crate::read::syntax::{Record, Syntax, contains};

const SIGNATURE_BYTES: usize = 4096;

const EXPORT: &str = "export its links as an edge list or CSV";
const UNPACK: &str = "unpack it and give the link file";
const SAVE: &str = "save the sheet as CSV";
const ALONE: &str =
    "it can only be read as links, without --format, and on Hadoop not beside other formats";

/// The name of a format, the remedy, and the test that recognises it.
type Signature<Test> = (&'static str, &'static str, Test);
type BinaryTest = fn(&[u8]) -> bool;
type TextTest = fn(&Opening) -> bool;

#[rustfmt::skip]
const BINARY: &[Signature<BinaryTest>] = &[
    ("an Excel workbook (xlsx)", SAVE, |b| b.starts_with(b"PK\x03\x04") && contains(b, "xl/")),
    ("a workbook (ods)", SAVE, |b| b.starts_with(b"PK\x03\x04") && contains(b, "opendocument")),
    ("a zip archive", UNPACK, |b| b.starts_with(b"PK\x03\x04")),
    ("an Excel workbook (xls)", SAVE, |b| b.starts_with(b"\xD0\xCF\x11\xE0")),
    ("lz4 data", "pipe it through lz4 -dc", |b| b.starts_with(b"\x04\x22\x4D\x18")),
    ("an archive", UNPACK, |b| b.starts_with(b"7z\xBC\xAF") || b.starts_with(b"Rar!\x1A")),
    ("a Parquet file", "on Hadoop, give only input of one format", |b| b.starts_with(b"PAR1\x15")),
    ("an Avro file", EXPORT, |b| b.starts_with(b"Obj\x01") && contains(b, "avro.")),
    ("a Hadoop SequenceFile", "convert it with hadoop fs -text", |b| matches!(b, [b'S', b'E', b'Q', 0 | 2..=6, ..])),
    ("a NumPy array", EXPORT, |b| b.starts_with(b"\x93NUMPY")),
    ("a Python pickle", EXPORT, |b| matches!(b, [0x80, 2..=5, ..])),
    ("an HDF5 file", EXPORT, |b| b.starts_with(b"\x89HDF")),
    ("a MATLAB file", EXPORT, |b| b.starts_with(b"MATLAB ") && b.contains(&0)),
    ("a PDF document", EXPORT, |b| b.starts_with(b"%PDF-")),
    ("an SQLite database", EXPORT, |b| b.starts_with(b"SQLite format 3\0")),
    ("an Arrow file", EXPORT, |b| b.starts_with(b"ARROW1\0")),
    ("an ORC file", EXPORT, |b| b.starts_with(b"ORC") && b.contains(&0)),
    ("a tar archive", UNPACK, |b| b.get(257..262) == Some(b"ustar") && b.contains(&0)),
    ("UTF-16 text without a byte-order mark", "add --encoding utf-16le", |b| has_nuls_at(b, 1)),
    ("UTF-16 text without a byte-order mark", "add --encoding utf-16be", |b| has_nuls_at(b, 0)),
    ("binary data, not text", "give an edge list, adjacency list, CSV or mtx file", |b| b.contains(&0)),
];

#[rustfmt::skip]
const TEXT: &[Signature<TextTest>] = &[
    ("a GraphML file", ALONE, |t| t.starts("<") && t.has("<graphml")),
    ("a GEXF file", ALONE, |t| t.starts("<") && t.has("<gexf")),
    ("an HTML page", "if a download failed, fetch the raw file again", |t| t.starts("<") && t.has("<html|<!doctype html|</head>|</body>|</h1>|</table>")),
    ("an XML document", EXPORT, |t| t.starts("<") && t.has("<?xml|<!doctype|</|xmlns")),
    ("a Git LFS pointer", "fetch the file itself with git lfs pull", |t| t.starts("version https://git-lfs")),
    ("text in a Markdown code block", "remove the lines that begin with ```", |t| t.starts("```")),
    ("a web server's error message", "fetch the file again", |t| t.lines.len() == 1 && t.starts("404: not found|404 not found")),
    ("a GML file", ALONE, |t| t.starts("graph|creator|version") && t.squeezed.contains("graph[")),
    ("a Pajek file", ALONE, |t| t.starts("*vertices|*network|*arcs")),
    ("a Graphviz DOT file", EXPORT, |t| t.starts("digraph|graph|strict |/*") && t.has("graph") && t.has(" {|{\n|{\r")),
    ("a Mermaid diagram", EXPORT, |t| t.starts("graph |flowchart ") && t.has("-->|---")),
    ("a PlantUML diagram", EXPORT, |t| t.starts("@startuml")),
    ("a GDF file", EXPORT, |t| t.starts("nodedef>|edgedef>")),
    ("a DIMACS file", EXPORT, |t| t.starts("c|p ") && t.has_line("p sp |p edge |p max |p min |p col |p tw ")),
    ("a UCINET DL file", EXPORT, |t| t.starts("dl") && t.has_line("data:")),
    ("a Netdraw VNA or Network Workbench file", EXPORT, |t| t.starts("*node data|*tie data|*nodes")),
    ("a LEDA graph", EXPORT, |t| t.starts("leda.graph")),
    ("a Tulip graph", EXPORT, |t| t.starts("(tlp ")),
    ("a Ligra graph", EXPORT, |t| t.starts("adjacencygraph|weightedadjacencygraph")),
    ("a graph6 or sparse6 file", EXPORT, |t| t.starts(">>graph6<<|>>sparse6<<|>>digraph6<<")),
    ("a gSpan file", EXPORT, |t| t.starts("t ") && t.has_line("v 0 ") && t.has_line("v 1 ")),
    ("a TSPLIB or SteinLib file", EXPORT, |t| t.has_line("node_coord_section|edge_weight_section|edge_data_section|33d32945 ")),
    ("a Harwell-Boeing matrix", "save it in Matrix Market form", |t| t.has_line("rua  |rsa  |pua  |psa  ") && t.has_line("(")),
    ("the properties of a WebGraph file", EXPORT, |t| t.has_line("graphclass=")),
    ("an SQL dump", "load it into a database and export the links as CSV", |t| t.has_line("-- mysql dump|-- mariadb dump|-- postgresql database dump") || t.has_line("insert into |create table |copy ") && t.has(");|) values| values (| values(| (\n|from stdin;")),
    ("a Cypher script", EXPORT, |t| t.has_line("create (|merge (|match (") && t.has(")-[|{")),
    ("RDF in Turtle", "convert it to N-Triples", |t| t.has_line("@prefix |@base |prefix ") && t.has(" <http")),
    ("an OBO ontology", EXPORT, |t| t.has_line("[term]") && t.has_line("id: ")),
    ("an ARFF file", "give the rows below @data, with --skip", |t| t.has_line("@relation ") && t.has_line("@attribute ")),
    ("a BibTeX file", EXPORT, |t| t.has_line("@article{|@inproceedings{|@book{|@misc{")),
    ("a web archive (WARC)", EXPORT, |t| t.starts("warc/1.")),
    ("a dump of Nutch's link database", EXPORT, |t| t.has("inlinks:") && t.has_line("fromurl: ")),
    ("a YAML document", "convert it to JSON", |t| t.lines.windows(2).any(|pair| pair[0].ends_with(':') && pair[1].starts_with("- ") || pair.iter().all(|line| line.starts_with("- [")))),
    ("a Makefile, or lists that go on over several lines", "write each node and its targets on one line, as in 'a: b c'", |t| t.sample.options.is_open() && is_makefile(t)),
    ("a web server's log", "extract the referrer and the requested page, both as whole URLs, into two columns", |t| t.sample.options.is_open() && is_access_log(t)),
    ("JSON or a Python literal that is cut off, or that holds no records, node-link graph or lists of targets", EXPORT, |t| t.starts("{|[") && any_of("{\"|[{|[[|[\"|{'|[(|{}", |start| t.squeezed.starts_with(start))),
    ("a METIS graph, in which the number of a line is its node", "put that number in front of each line and remove the counts, or give an edge list", |t| t.sample.options.is_auto() && is_metis(t.sample)),
    ("an LGL file, in which a line that starts with # names the source of the links below it", EXPORT, |t| t.sample.options.is_auto() && is_lgl(t)),
];

pub fn refuse_binary(sample: &TextSample) -> Result<()> {
    let start = &sample.text[..sample.text.len().min(SIGNATURE_BYTES)];
    refuse(sample, BINARY.iter().find(|(_, _, test)| test(start)))
}

pub fn refuse_text(sample: &TextSample) -> Result<()> {
    let bytes = sample.unmarked();
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SIGNATURE_BYTES)]).to_lowercase();
    let lines = text.split(['\n', '\r']).map(str::trim);
    let is_comment = |line: &str| Syntax::new(BLANK).is_comment(line.as_bytes());
    let lines = Vec::from_iter(lines.filter(|it| !it.is_empty() && !is_comment(it)));
    let squeezed = lines.concat().split_whitespace().collect();
    let opening = Opening {
        sample,
        text: &text,
        lines,
        squeezed,
    };
    refuse(sample, TEXT.iter().find(|(_, _, test)| test(&opening)))
}

fn refuse<Test>(sample: &TextSample, found: Option<&Signature<Test>>) -> Result<()> {
    found.map_or(Ok(()), |(format, remedy, _)| {
        Err(bad_input!("{} is {format}; {remedy}", sample.file))
    })
}

/// The start of a text in lower case. Its methods take alternatives separated by `|`.
struct Opening<'a> {
    sample: &'a TextSample<'a>,
    text: &'a str,
    /// The trimmed lines that are neither blank nor comments.
    lines: Vec<&'a str>,
    /// Those lines without any white space.
    squeezed: String,
}

impl Opening<'_> {
    /// A name may look like anything, but none of these formats begins with tab-separated fields.
    fn starts(&self, starts: &str) -> bool {
        let first = self.lines.first().filter(|line| !line.contains('\t'));
        first.is_some_and(|line| any_of(starts, |start| line.starts_with(start)))
    }

    fn has_line(&self, starts: &str) -> bool {
        let mut lines = self.lines.iter().filter(|line| !line.contains('\t'));
        lines.any(|line| any_of(starts, |start| line.starts_with(start)))
    }

    fn has(&self, parts: &str) -> bool {
        any_of(parts, |part| self.text.contains(part))
    }
}

fn any_of(alternatives: &str, test: impl Fn(&str) -> bool) -> bool {
    alternatives.split('|').any(test)
}

/// Whether NUL bytes are common, and nearly all at even (0) or odd (1) offsets.
fn has_nuls_at(bytes: &[u8], parity: usize) -> bool {
    let nuls = |parity| memchr::memchr_iter(0, bytes).filter(move |at| at % 2 == parity);
    nuls(parity).count() > (bytes.len() / 16).max(8 * nuls(1 - parity).count())
}

/// METIS has the numbers of nodes and edges, then a line of neighbours for each node. Every edge is
/// listed at both of its ends. A third number on the first line announces weights.
fn is_metis(sample: &TextSample) -> bool {
    let syntax = Syntax::new(BLANK);
    let records = syntax.records(&sample.text[sample.start.offset..]);
    let numbers = |line: Record| {
        syntax
            .fields(line.text)
            .map(|it| integer(&it.ok()?))
            .collect()
    };
    let lines: Vec<Vec<usize>> = records.take(SAMPLED_ROWS).map_while(numbers).collect();
    let [counts, lists @ ..] = &lines[..] else {
        return false;
    };
    let links_back = |node, other: usize| lines.get(other).is_none_or(|it| it.contains(&node));
    let is_neighbour = |node, other| other != node && other > 0 && links_back(node, other);
    let is_mutual = |node: usize| lines[node].iter().all(|&other| is_neighbour(node, other));
    let is_uneven = lists.iter().any(|list| list.len() != lists[0].len());
    let entries: usize = lists.iter().map(Vec::len).sum();
    let is_cut = is_uneven && lines.len() == SAMPLED_ROWS;
    match counts[..] {
        _ if lists.len() < 4 => false,
        [nodes, _, 1 | 10 | 11, ..] => nodes == lists.len() && is_uneven && entries > 3 * nodes,
        [_, edges] | [_, edges, 0] if entries / 2 == edges || is_cut => {
            (1..lines.len()).all(is_mutual)
        }
        _ => false,
    }
}

/// LGL has a line `# source` above each group of `target [weight]` lines.
fn is_lgl(Opening { text, .. }: &Opening) -> bool {
    let words = |line| Vec::from_iter(str::split_whitespace(line));
    let lines: Vec<_> = text.lines().map(words).collect();
    let source = |at: usize| lines[at].get(1).filter(|_| lines[at][0] == "#");
    let groups =
        Vec::from_iter((1..lines.len()).filter_map(|at| source(at - 1).zip(lines[at].first())));
    let is_target = |name| lines.iter().any(|line| line.first() == Some(name));
    let is_narrow = text.starts_with("# ") && lines.iter().all(|line| line.len() <= 2);
    let has_links = groups
        .iter()
        .filter(|(name, first)| name != first && is_target(*name));
    is_narrow && groups.len() > 1 && 2 * has_links.count() >= groups.len()
}

/// A rule such as `a: b c` goes on in the next line, as a recipe after a tab or after a backslash.
/// A title above a table, or a note in a quoted field, may look the same, so the first line must fit too.
fn is_makefile(opening: &Opening) -> bool {
    let is_rule = |line: &str| {
        let has_colon = line.contains(": ") || line.ends_with(':');
        has_colon && !line.contains(['\t', '"']) && !line.starts_with('#')
    };
    let is_recipe = |line: &str| line.starts_with('\t') && !line.trim().is_empty();
    let is_table_row = |line: &str| line.trim().contains('\t');
    let goes_on = |pair: &[&str]| {
        is_rule(pair[0])
            && (is_recipe(pair[1]) || pair[0].ends_with(" \\"))
            && !is_table_row(pair[1])
    };
    let may_open =
        |line: &&str| is_rule(line) || line.contains('=') || line.starts_with("include ");
    let lines = Vec::from_iter(opening.text.lines());
    let has_rule = opening.has_line(".phony:") || lines.windows(2).any(goes_on);
    has_rule && opening.lines.first().is_some_and(may_open)
}

/// The common and combined formats of Apache and nginx, or the extended format of IIS and CloudFront.
fn is_access_log(opening: &Opening) -> bool {
    let has_request = |line: &&str| {
        let methods = "] \"get |] \"post |] \"head |] \"put |] \"options ";
        any_of(methods, |method| line.contains(method))
            && line.contains(" http/")
            && !line.contains('\t')
    };
    opening.lines.first().is_some_and(has_request) || opening.has("#fields: date time")
}
