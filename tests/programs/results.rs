//! The formats of the result, the report key `settled`, and the HTML page. `tests/formats.py` and
//! `tests/page.py` also check them with other programs.

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};

use crate::harness::{ENGINES, Folder, tangle};

const PLAIN: &str = "--engine pipe --plain --reducers 2";
const SORTED_IN_PARTS: &str = "--engine pipe --reducers 2 --block-memory 1";

#[test]
fn each_format_holds_the_names_as_they_are() {
    let links = "from,to\n=1+1,-5\n-5,\"a,\"\"b\"\"\tc\"\n";
    let folder = Folder::with(links)
        .file("l", "-5\t@x\n")
        .file("q", "one\t=1+1\n");
    for engine in ENGINES.into_iter().chain([PLAIN]) {
        let with = |format| {
            folder
                .pagerank(&format!(
                    "g --labels l --queries q --damping 0 -o out --output-format {format} {engine}"
                ))
                .ok()
        };
        with("csv").says(&["2 names", "formula"]);
        assert_eq!(
            folder.read("out"),
            "query,node,rank,label\none,\"'=1+1\",1.0,\none,-5,0.0,\"'@x\"\none,\"a,\"\"b\"\"\tc\",0.0,\n"
        );
        with("jsonl");
        let rows: Vec<Value> = folder
            .read("out")
            .lines()
            .map(|line| line.parse().unwrap())
            .collect();
        let row = |node, rank, label: Option<&str>| json!({"query": "one", "node": node, "rank": rank, "label": label});
        assert_eq!(
            rows,
            [
                row("=1+1", 1.0, None),
                row("-5", 0.0, Some("@x")),
                row("a,\"b\"\tc", 0.0, None)
            ]
        );
        with("parquet");
        let file =
            SerializedFileReader::new(std::fs::File::open(folder.path("out")).unwrap()).unwrap();
        let rows: Vec<String> = file
            .get_row_iter(None)
            .unwrap()
            .map(|row| row.unwrap().to_string())
            .collect();
        assert_eq!(rows.len(), 3);
        assert_eq!(
            rows[0],
            r#"{query: "one", node: "=1+1", rank: 1.0, label: null}"#
        );
        assert!(
            rows[1].ends_with(r#"label: "@x"}"#) && rows[2].contains("a,\"b\"\tc"),
            "{rows:?}"
        );
    }
}

#[test]
fn a_result_in_parts_becomes_one_file_that_verify_reads() {
    let folder = Folder::with(tangle(30_000));
    for format in ["csv", "jsonl", "parquet"] {
        folder.pagerank(&format!("g --damping 0.01 --tolerance 1e-8 -o out --output-format {format} {SORTED_IN_PARTS}")).ok();
        folder.pagerank("verify g --damping 0.01 --ranks out").ok();
    }
}

#[test]
fn top_lists_the_start_of_each_query_however_the_rows_are_pruned_and_divided() {
    let queries: String = (0..12)
        .map(|query| format!("q{query}\t{}\n", 7 * query + 1))
        .collect();
    let labels: String = (0..2500)
        .step_by(3)
        .map(|node| format!("{node}\tlabel {node}\n"))
        .collect();
    let folder = Folder::with(tangle(2500))
        .file("q", queries)
        .file("l", labels);
    // After two rounds, most ranks tie at zero.
    let run = "pagerank g --queries q --labels l --exclude-sources --iterations 2 --engine pipe --reducers 2";
    let all = folder.run(run).ok().stdout;
    let all: Vec<&str> = all.lines().collect();
    assert_eq!(all.len(), 12 * 2499);
    // A set-up job, two rounds and the labels. A result in several parts takes a sample and a sort as well.
    for (top, memory, jobs) in [(1, "", 4), (40, "", 4), (1500, "--block-memory 1", 6)] {
        let settings =
            "PAGERANK_TEST_SETTINGS=rows_between_prunings=50 PAGERANK_TEST_TRACE=$PWD/trace";
        let best = folder
            .run(&format!(
                ": > trace; {settings} {run} --top {top} {memory} --report r"
            ))
            .ok();
        let expected = all.chunks(2499).flat_map(|query| &query[..top]);
        assert!(best.stdout.lines().eq(expected.copied()), "--top {top}");
        assert!(
            folder.read("trace").contains("drops surplus rows"),
            "--top {top}"
        );
        assert_eq!(folder.json("r")["jobs"], jobs, "--top {top}");
    }
}

#[test]
fn a_kept_result_is_written_anew_in_another_format() {
    let folder = Folder::with("a b\n");
    let run = "g --engine pipe --work-dir w --keep-rounds --report r --top 1";
    assert!(folder.pagerank(run).ok().stdout.starts_with("b\t"));
    folder.pagerank(run).ok().says(&["resuming"]);
    assert_eq!(folder.json("r")["settled"], 1);
    assert!(
        folder
            .pagerank(&format!("{run} --output-format csv"))
            .ok()
            .stdout
            .starts_with("node,rank\nb,")
    );
}

#[test]
fn settled_counts_ties_and_looks_past_the_top() {
    // The twins tie by symmetry, and so do the three leaves.
    let folder = Folder::with("x twin1\nx twin2\ntwin1 twin2\ntwin2 twin1\nl1 x\nl2 x\nl3 x\n");
    for engine in ENGINES.into_iter().chain([PLAIN]) {
        for (options, expected) in [
            ("", [6, 5]),
            ("--scale n", [6, 5]),
            ("--top 3", [3, 2]),
            ("--top 4", [3, 2]),
            ("--top 1", [0, 0]),
            ("--source x --exclude-sources", [2, 2]),
        ] {
            folder
                .pagerank(&format!("g --report r {options} {engine}"))
                .ok();
            let report = folder.json("r");
            assert_eq!(
                [&report["settled"], &report["settled_in_ties"]],
                expected,
                "{options} {engine}"
            );
        }
        folder
            .pagerank(&format!("g --report r --iterations 3 --lazy {engine}"))
            .ok();
        assert_eq!(folder.json("r")["settled"], 0);
    }
}

#[test]
fn settled_nodes_are_in_their_true_order() {
    let mut total = 0;
    for nodes in [7, 23, 60] {
        let folder = Folder::with(tangle(nodes));
        let exact = folder.pagerank("g --tolerance 5e-13").ranks();
        for stop in [
            "--iterations 1",
            "--iterations 12",
            "--iterations 30",
            "--tolerance 1e-2",
            "--tolerance 1e-4",
            "--tolerance 1e-3 --engine pipe --reducers 3",
        ] {
            let run = folder.pagerank(&format!("g --report r {stop}")).ok();
            let truth: Vec<f64> = run.order().iter().map(|node| exact[*node]).collect();
            let settled = folder.json("r")["settled"].as_u64().unwrap() as usize;
            assert!(
                (0..settled).all(|at| truth[at..].iter().all(|&later| later <= truth[at] + 1e-12)),
                "{nodes} {stop}"
            );
            total += settled;
        }
    }
    assert!(total > 20, "only {total} were settled");
}

#[test]
fn the_page_is_the_same_on_every_engine_and_names_stay_text() {
    let hostile = "<script>alert(1)</script>";
    let folder = Folder::with(format!(
        "from,to,note\na,{hostile},x\na,{hostile},x\nb,{hostile},x\n{hostile},a,x\n"
    ))
    .file("l", "a\t<img src=x>\n");
    for (dedup, links) in [("", "<td>3<td>1"), ("--dedup", "<td>2<td>1")] {
        let mut histograms = Vec::new();
        for engine in ENGINES.into_iter().chain([PLAIN]) {
            folder
                .pagerank(&format!(
                    "-q g --labels l --html page --top 2 {dedup} {engine}"
                ))
                .ok();
            let page = folder.read("page");
            assert!(
                !page.contains("<script") && !page.contains("<img") && !page.contains("http:"),
                "{page}"
            );
            assert!(
                page.lines()
                    .any(|line| line.contains("&#60;script") && line.ends_with(links)),
                "{engine}: {page}"
            );
            assert!(
                ["&#60;img", "tolerance 1e-6", "unused: note", "csv (from"]
                    .iter()
                    .all(|text| page.contains(text)),
                "{page}"
            );
            histograms.push(
                page.lines()
                    .filter(|line| line.starts_with("<rect"))
                    .collect::<String>(),
            );
        }
        assert!(
            histograms[0].contains("1 node") && histograms.iter().all(|own| *own == histograms[0]),
            "{histograms:#?}"
        );
    }
    folder.pagerank("g --html g").fails(2, &["destroy"]);
}

#[test]
fn the_page_states_its_options_and_lists_the_top_with_ties_and_short_urls() {
    let page_of = |node: usize| format!("https://example.org/p/{node}");
    let row = |leaf: usize| format!("{},{},link\n", page_of(leaf), page_of(0));
    let rows: String = (1..40).chain(1..40).map(row).collect();
    let folder = Folder::with(format!("from,to,type\n{rows}x,y,image\n"));
    for engine in ENGINES {
        let options = "--where 'type!=<b>' --where type=link --dedup --damping 0.5 --top 30";
        folder
            .pagerank(&format!("-q g --html page {options} {engine}"))
            .ok();
        let page = folder
            .read("page")
            .replace("<bdi>", "")
            .replace("</bdi>", "");
        for text in [
            "<b>https://example.org/p/0</b> comes first",
            "<code>type!=&#60;b&#62;</code>, <code>type=link</code>",
            "A repeated link counts once",
            "The damping is 0.5",
            "where / stands for https://example.org/p/<",
            "<td class=dim>1<td class=name>/0<",
            "<td>39<td>0\n",
        ] {
            assert!(page.contains(text), "{engine}: no {text} in {page}");
        }
        assert_eq!(
            page.matches("<td class=dim>=2<").count(),
            29,
            "{engine}: {page}"
        );
        assert!(page.find("id=ranking") < page.find("<svg"));
    }
}

#[test]
fn a_page_stays_small() {
    let long = "<".repeat(200_000);
    let folder = Folder::with(
        (0..30)
            .map(|node| format!("{node}{long}\t{}{long}\n", node / 2))
            .collect::<String>(),
    );
    folder
        .pagerank("-q g --format edges --html page --iterations 30000 -o out")
        .ok();
    let page = folder.read("page");
    assert!(
        page.contains("&#60;") && page.len() < 100_000,
        "{} bytes",
        page.len()
    );
}

#[test]
fn integer_ids_are_numbers_in_json_lines_and_parquet() {
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::record::RowAccessor;

    let folder = Folder::with("1\t-2\n-2\t9223372036854775807\n").file("q", "7\t1\n8\t-2\n");
    let expected = [
        (7, 1),
        (7, -2),
        (7, i64::MAX),
        (8, -2),
        (8, i64::MAX),
        (8, 1),
    ];
    for engine in ENGINES {
        let options = format!("g {engine} --queries q --integer-ids --output-format");
        let lines = folder.pagerank(&format!("{options} jsonl")).ok().stdout;
        let ids = |line: &str| {
            let row: serde_json::Value = serde_json::from_str(line).unwrap();
            (
                row["query"].as_i64().unwrap(),
                row["node"].as_i64().unwrap(),
            )
        };
        assert_eq!(lines.lines().map(ids).collect::<Vec<_>>(), expected);

        folder.pagerank(&format!("{options} parquet -o ranks")).ok();
        let file =
            SerializedFileReader::new(std::fs::File::open(folder.path("ranks")).unwrap()).unwrap();
        let rows = file.get_row_iter(None).unwrap().map(Result::unwrap);
        let ids = rows.map(|row| (row.get_long(0).unwrap(), row.get_long(1).unwrap()));
        assert_eq!(ids.collect::<Vec<_>>(), expected);
    }
    folder
        .pagerank("g --integer-ids")
        .ok()
        .says(&["left unused: --integer-ids"]);
}

#[test]
fn a_name_that_is_no_integer_is_refused_before_any_row() {
    for name in ["007", "+7", "-0", "7.0", "9223372036854775808", "x"] {
        // The name is listed only for the second query.
        let folder =
            Folder::with(format!("1\t2\n{name}\t1\n")).file("q", format!("1\t1\n2\t{name}\n"));
        let formats = |engine| ["jsonl", "parquet"].map(|format| (engine, format));
        for (engine, format) in ENGINES.into_iter().flat_map(formats) {
            folder
                .pagerank(&format!("g {engine} --format edges --queries q --top 1 --integer-ids --output-format {format}"))
                .fails(2, &["--integer-ids", &format!("'{name}'")]);
        }
    }
    Folder::with("1\t2\n")
        .file("q", "first\t1\n")
        .pagerank("g --queries q --integer-ids --output-format jsonl")
        .fails(2, &["--integer-ids", "'first'"]);
}
