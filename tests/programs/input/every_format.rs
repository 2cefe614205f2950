//! One random table, written in every format and read with the same options, gives the same graph. That
//! graph is also worked out here, from the rows.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::archives::workbook;
use super::graph::link;
use super::parquet::parquet;
use crate::harness::Folder;

const HEADER: [&str; 4] = ["kind", "to", "from", "weight"];

#[derive(Clone, Debug)]
struct TableRow {
    kind: &'static str,
    /// An empty name is a null.
    to: &'static str,
    from: &'static str,
    weight: f64,
}

type Keeps = fn(&TableRow) -> bool;

const FILTERS: [(&str, Keeps); 9] = [
    ("", |_| true),
    ("--where 'weight>=2.5'", |row| row.weight >= 2.5),
    ("--where 'weight<10'", |row| row.weight < 10.0),
    ("--where weight=3.0 --where weight=0.1", |row| {
        [3.0, 0.1].contains(&row.weight)
    }),
    ("--where 'weight!=0.1'", |row| row.weight != 0.1),
    ("--where 'kind^=LINK'", |row| row.kind.starts_with("link")),
    ("--where 'kind!*=ag'", |row| !row.kind.contains("ag")),
    ("--where 'kind>image'", |row| row.kind > "image"),
    ("--where kind=", |row| row.kind.is_empty()),
];

#[derive(Clone, Debug)]
struct Choices {
    filter: usize,
    weighted: bool,
    reverse: bool,
    lists: bool,
    lowercase: bool,
    aliases: bool,
    no_self_loops: bool,
    null: bool,
}

impl Choices {
    fn options(&self) -> String {
        let options = [
            (true, FILTERS[self.filter].0),
            (self.weighted, "--weighted"),
            (self.reverse, "--reverse"),
            (self.lists, "--list-separator @@"),
            (self.lowercase, "--fold lowercase"),
            (self.aliases, "--aliases aliases"),
            (self.no_self_loops, "--no-self-loops"),
            (self.null, "--null 7"),
        ];
        let given = options.iter().filter(|(is_given, _)| *is_given);
        Vec::from_iter(given.map(|(_, option)| *option)).join(" ")
    }

    fn node(&self, name: &str) -> Option<String> {
        let is_null = name.is_empty() || self.null && name == "7";
        let name = if self.lowercase {
            name.to_lowercase()
        } else {
            name.into()
        };
        let is_old = self.aliases && ["oak", "12"].contains(&&*name);
        (!is_null).then(|| if is_old { "fir".into() } else { name })
    }

    /// The graph in the form of `Run::graph`, or `None` if no link passes the filter.
    fn graph(&self, rows: &[TableRow]) -> Option<Vec<String>> {
        let (mut items, mut nodes, mut linked) = (Vec::new(), Vec::new(), Vec::new());
        let kept: Vec<_> = rows
            .iter()
            .filter(|row| FILTERS[self.filter].1(row))
            .collect();
        for row in &kept {
            for target in row.to.split(if self.lists { "@@" } else { "\n" }) {
                let ends = [self.node(row.from), self.node(target)];
                nodes.extend(ends.iter().flatten().cloned());
                let [Some(mut from), Some(mut to)] = ends else {
                    continue;
                };
                if self.reverse {
                    (from, to) = (to, from);
                }
                if from != to || !self.no_self_loops {
                    items.push(link(
                        &from,
                        &to,
                        if self.weighted { row.weight } else { 1.0 },
                    ));
                    linked.extend([from, to]);
                }
            }
        }
        if items.is_empty() && kept.len() < rows.len() {
            return None;
        }
        nodes.sort();
        nodes.dedup();
        items.extend(nodes.into_iter().filter(|node| !linked.contains(node)));
        items.sort();
        Some(items)
    }
}

fn in_every_format(rows: &[TableRow]) -> Vec<(&'static str, Vec<u8>)> {
    let weights: Vec<_> = rows.iter().map(|row| row.weight.to_string()).collect();
    let body = rows
        .iter()
        .zip(&weights)
        .map(|(row, weight)| [row.kind, row.to, row.from, weight]);
    let table: Vec<[&str; 4]> = [HEADER].into_iter().chain(body).collect();
    let lines = |rows: &[[&str; 4]], separator| {
        String::from_iter(rows.iter().map(|row| row.join(separator) + "\n"))
    };
    let value = |text: &str| match text.parse::<u32>() {
        _ if text.is_empty() => Value::Null,
        Ok(number) => json!(number),
        Err(_) => json!(text),
    };
    let record = |row: &TableRow| json!({"kind": value(row.kind), "to": value(row.to), "from": value(row.from), "weight": row.weight});
    let records: Vec<Value> = rows.iter().map(record).collect();
    let id_type = |name: fn(&TableRow) -> &'static str| {
        let is_number = |row| name(row).bytes().all(|byte| byte.is_ascii_digit());
        if rows.iter().all(is_number) {
            "int64"
        } else {
            "binary"
        }
    };
    let (to, from) = (id_type(|row| row.to), id_type(|row| row.from));
    let fields = format!(
        "optional binary kind; optional {to} to; optional {from} from; required double weight;"
    );
    let (first_group, second_group) = table[1..].split_at(rows.len().div_ceil(2));
    let sheet: Vec<&[&str]> = table.iter().map(|row| &row[..]).collect();
    vec![
        ("csv", lines(&table, ",").into()),
        ("tsv", lines(&table, "\t").into()),
        (
            "jsonl",
            String::from_iter(records.iter().map(|record| format!("{record}\n"))).into(),
        ),
        ("json", serde_json::to_vec_pretty(&records).unwrap()),
        (
            "parquet",
            parquet(
                &fields,
                &[&lines(first_group, "|"), &lines(second_group, "|")],
            ),
        ),
        ("xlsx", workbook(&[("links", &sheet)])),
    ]
}

fn rows() -> impl Strategy<Value = Vec<TableRow>> {
    const NUMBERS: &[&str] = &["1", "7", "12", "123456789012", ""];
    const WORDS: &[&str] = &["oak", "Oak", "elm", "fir", "Émile", "7", ""];
    const LISTS: &[&str] = &[
        "oak",
        "Oak",
        "elm",
        "fir",
        "7",
        "",
        "oak@@elm",
        "12@@fir@@7",
    ];
    select(&[(NUMBERS, NUMBERS), (WORDS, WORDS), (WORDS, LISTS)][..]).prop_flat_map(
        |(sources, targets)| {
            let kinds = select(&["link", "link-back", "image", "page", ""][..]);
            let row = (
                kinds,
                select(targets),
                select(sources),
                select(&[0.1, 2.5, 3.0, 10.0][..]),
            );
            let first = TableRow {
                kind: "link",
                to: targets[0],
                from: sources[2],
                weight: 3.0,
            };
            let others = vec(
                row.prop_map(|(kind, to, from, weight)| TableRow {
                    kind,
                    to,
                    from,
                    weight,
                }),
                1..12,
            );
            others.prop_map(move |others| [vec![first.clone()], others].concat())
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 50, ..ProptestConfig::default() })]

    #[test]
    fn a_table_gives_the_same_graph_in_every_format(
        rows in rows(),
        filter in 0..FILTERS.len(),
        [weighted, reverse, lists, lowercase, aliases, no_self_loops, null] in any::<[bool; 7]>(),
    ) {
        let lists = lists || rows.iter().any(|row| row.to.contains("@@"));
        let choices = Choices { filter, weighted, reverse, lists, lowercase, aliases, no_self_loops, null };
        let folder = Folder::with("").file("aliases", "12\toak\noak\tfir\n");
        for (format, bytes) in in_every_format(&rows) {
            folder.write("g", bytes);
            let run = folder.pagerank(&format!("prepare g {}", choices.options()));
            match choices.graph(&rows) {
                Some(expected) => prop_assert_eq!(run.graph(), Ok(expected), "{}: {}", format, run.line),
                None => prop_assert!(run.refuses(&["--where leaves no link"]), "{format}: {run:?}"),
            }
        }
    }
}

#[test]
fn sources_and_queries_may_be_tables_in_any_format() {
    let folder = Folder::with("a b\nb c\nc a\nc d\n")
        .file("sources", "a\t3\nc\t1\n")
        .file("queries", "q\ta\t3\nq\tc\t1\nr\tb\t1\n");
    let sheet: [&[&str]; 4] = [
        &["query", "node", "weight"],
        &["q", "a", "3"],
        &["q", "c", "1"],
        &["r", "b", "1"],
    ];
    for (option, first_column, count) in [("sources", 1, 2), ("queries", 0, 3)] {
        let rows: Vec<&[&str]> = sheet[..=count]
            .iter()
            .map(|row| &row[first_column..])
            .collect();
        let record =
            |row: &&[&str]| Value::from_iter(rows[0].iter().copied().zip(row.iter().copied()));
        let fields = [
            "required binary query;",
            "required binary node;",
            "required int32 weight;",
        ];
        let cells = Vec::from_iter(rows[1..].iter().map(|row| row.join("|"))).join("\n");
        let expected = folder
            .pagerank(&format!("g --{option} {option}"))
            .ok()
            .stdout;
        for table in [
            serde_json::to_vec(&Vec::from_iter(rows[1..].iter().map(record))).unwrap(),
            parquet(&fields[first_column..].concat(), &[&cells]),
            workbook(&[("sheet", &rows)]),
        ] {
            folder.write("table", table);
            assert_eq!(
                folder.pagerank(&format!("g --{option} table")).ok().stdout,
                expected
            );
        }
    }
    folder.write("table", parquet("required binary node;", &["a", "b\nzz"]));
    folder
        .pagerank("g --sources table")
        .fails(2, &["table, line 3", "'zz'"]);
}
