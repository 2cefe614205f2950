//! Seeded properties: any form of a graph reads back the same, and no bytes crash a program.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::graph::link;
use super::storage::{bzip2, gzip, zstd};
use crate::harness::Folder;

type Links = Vec<(String, String, f64)>;

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn links(name: &'static str) -> impl Strategy<Value = Links> {
    vec(name, 1..8).prop_flat_map(|names| {
        vec(
            (
                select(names.clone()),
                select(names),
                select(&[0.25, 1.0, 3.0, 12.5][..]),
            ),
            1..20,
        )
    })
}

fn expected(links: &Links, weighted: bool) -> Vec<String> {
    let item = |(from, to, weight): &(String, String, f64)| {
        link(from, to, if weighted { *weight } else { 1.0 })
    };
    let mut items: Vec<_> = links.iter().map(item).collect();
    items.sort();
    items
}

/// How a file is saved and stored, whatever its kind.
#[derive(Clone, Debug)]
struct Saving {
    line_end: &'static str,
    last_line_end: bool,
    encoding: &'static str,
    compression: &'static str,
}

prop_compose! {
    fn saving()(
        line_end in select(&["\n", "\r\n", "\r", "\n\n"][..]),
        last_line_end: bool,
        encoding in select(&["utf-8", "marked", "utf-16le", "utf-16be"][..]),
        compression in select(&["none", "gzip", "bzip2", "zstd"][..]),
    ) -> Saving {
        Saving { line_end, last_line_end, encoding, compression }
    }
}

impl Saving {
    fn folder(&self, lines: &[String]) -> Folder {
        let text = lines.join(self.line_end)
            + if self.last_line_end {
                self.line_end
            } else {
                ""
            };
        let marked = format!("\u{FEFF}{text}");
        let bytes = match self.encoding {
            "marked" => marked.into_bytes(),
            "utf-16le" => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            "utf-16be" => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => text.into_bytes(),
        };
        Folder::with(match self.compression {
            "gzip" => gzip(&bytes),
            "bzip2" => bzip2(&bytes),
            "zstd" => zstd(&bytes),
            _ => bytes,
        })
    }
}

const WORDS: &str = "[0-9]{1,10}|[1-9]|[k-zé北][k-z0-9_]{0,11}";
const ANY_NAME: &str = "[#%]?[a-c0-9é ,;|\"'\\\\\t\n<{:.]{1,6}";

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn edge_lists_read_back(
        links in links(WORDS),
        separator in select(&["\t", " ", "  ", ",", ", ", ";", "|"][..]),
        weighted: bool,
        saving in saving(),
    ) {
        let line = |(from, to, weight): &(String, String, f64)| match weighted {
            true => format!("{from}{separator}{to}{separator}{weight:?}"),
            false => format!("{from}{separator}{to}"),
        };
        let lines: Vec<_> = links.iter().map(line).collect();
        let run = saving.folder(&lines).pagerank(if weighted { "prepare --weighted g" } else { "prepare g" });
        prop_assert_eq!(run.graph(), Ok(expected(&links, weighted)));
    }

    /// Lines that end in a lone CR never take a fast path.
    #[test]
    fn fast_paths_read_what_the_general_parser_reads(
        pairs in vec(["(\u{FEFF}|#|%|//|0| )?([0-9]{1,9}|[a-cé]{1,40}|[a-c][ ,\"#][a-c]) ?"; 2], 1..4),
        (separator, options) in select(&[("\t", ""), (" ", ""), (",", ""), ("\t", "--format edges"), (",", "--format csv")][..]),
        header: bool,
    ) {
        let plain = |count| (0..count).map(move |node| format!("p{}{separator}p{node}", node / 2));
        let header = header.then(|| format!("from{separator}to"));
        let odd = pairs.iter().map(|pair| pair.join(separator));
        let lines: Vec<_> = (header.clone().into_iter().chain(plain(40))).chain(odd).chain(header).chain(plain(8)).collect();
        let [slow, fast, crlf] = ["\r", "\n", "\r\n"].map(|end| {
            let run = Folder::with(lines.join(end)).pagerank(&format!("prepare {options} g"));
            (run.code, run.stdout, run.stderr)
        });
        prop_assert_eq!(&fast, &slow);
        prop_assert_eq!(&crlf, &slow);
    }

    #[test]
    fn tables_read_back_and_so_does_their_state(
        links in links(ANY_NAME),
        separator in select(&["\t", ",", ";", "|"][..]),
        order in Just([0, 1, 2]).prop_shuffle(),
        quote_all: bool,
        saving in saving(),
    ) {
        let cell = |text: &String| match quote_all || text.contains(|c: char| !c.is_alphanumeric()) {
            true => format!("\"{}\"", text.replace('"', "\"\"")),
            false => text.clone(),
        };
        let row = |cells: [String; 3]| order.map(|column| cell(&cells[column])).join(separator);
        let mut lines = vec![row(["Source", "TARGET", "weight"].map(String::from))];
        lines.extend(links.iter().cloned().map(|(from, to, weight)| row([from, to, weight.to_string()])));
        let run = saving.folder(&lines).pagerank("prepare --weighted g");
        prop_assert_eq!(run.graph(), Ok(expected(&links, true)));
        let again = Folder::with(&run.stdout).pagerank("prepare --weighted g");
        prop_assert_eq!(again.graph(), run.graph());
    }

    #[test]
    fn adjacency_lists_read_back_or_ask(
        links in links(WORDS),
        (head, separator) in select(&[(" ", " "), ("\t", "\t"), ("\t", ","), ("\t", " "), (": ", " "), (": ", ", "), (",", ",")][..]),
        saving in saving(),
    ) {
        let mut lists = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (from, to, _) in &links {
            lists.entry(to).or_default();
            lists.entry(from).or_default().push(to.as_str());
        }
        let lines: Vec<_> = lists.iter().map(|(node, list)| format!("{node}{head}{}", list.join(separator))).collect();
        let folder = saving.folder(&lines);
        let mut run = folder.pagerank("prepare g");
        if run.refuses(&["--format"]) {
            run = folder.pagerank("prepare --format adjacency g");
        }
        prop_assert_eq!(run.graph(), Ok(expected(&links, false)));
    }

    #[test]
    fn matrices_read_back(links in links("[1-9]"), saving in saving()) {
        let banner = "%%MatrixMarket matrix coordinate real general";
        let mut lines = vec![banner.into(), format!("9 9 {}", links.len())];
        lines.extend(links.iter().map(|(from, to, weight)| format!("{from} {to} {weight:e}")));
        let run = saving.folder(&lines).pagerank("prepare --weighted g");
        let found = run.graph().map(|items| items.into_iter().filter(|item| item.contains('>')).collect());
        prop_assert_eq!(found, Ok(expected(&links, true)));
        prop_assert_eq!(run.stdout.lines().count(), 9);
    }

    #[test]
    fn no_bytes_crash_a_program(
        bytes in noise(),
        options in select(&["", "--weighted", "--format csv", "--format state", "--format adjacency", "--format mtx", "--columns 2,3", "--encoding gbk"][..]),
    ) {
        let folder = Folder::with(bytes).file("good", "a b\n");
        let mut commands = vec![
            format!("pagerank {options} g"),
            format!("pagerank prepare {options} g good"),
            "mapper < g".into(),
            "reducer < g".into(),
        ];
        commands.extend(["nodes", "initial", "sources", "queries"].map(|side| format!("pagerank --{side} g good")));
        for command in commands {
            let run = folder.run(&command);
            prop_assert!(matches!(run.code, Some(0..=3)), "{run:?}");
        }
    }
}

/// Random bytes seldom get past the first check, so most pieces are ones that parsers know.
fn noise() -> impl Strategy<Value = Vec<u8>> {
    const PIECES: &str = "\n~\n~\r~\t~\t~ ~ ~,~;~|~\"~#~%~\\~:~->~[~]~{~a~b~0~1~23~1.0~-1~1e999~1e308~from~to~sep=~\u{FEFF}~\
                          % bip ~WEIGHTS|~ADJ|~__dangling__~%%MatrixMarket coordinate\n";
    let known = select(PIECES.split('~').map(Vec::from).collect::<Vec<_>>());
    vec(prop_oneof![40 => known, 1 => vec(any::<u8>(), 1..4)], 0..30)
        .prop_map(|pieces| pieces.concat())
}
