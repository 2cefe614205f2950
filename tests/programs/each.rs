//! `--each` and `--each-in`, and the options that choose the rows of a personalized ranking.
//! `methods/lists.rs` compares their numbers with the dense solver.

use crate::harness::{ENGINES, Folder, tangle};

const RATINGS: &str =
    "1\t1\n1\t2\n2\t2\n2\t3\n3\t1\n3\t3\n3\t4\n4\t4\n4\t5\n2\t5\n1\t6\n4\t2\n5\t4\n";
const UNSEEN: &str = "g --bipartite --from-side left --to-side right --exclude-linked";

#[test]
fn a_ring_has_its_closed_form() {
    let folder = Folder::with("a\tb\nb\tc\nc\td\nd\ta\nlone\tend\n");
    let run = folder
        .pagerank("g --each --top 2 --damping 0.5 --report r")
        .ok();
    let rows: Vec<Vec<&str>> = run
        .stdout
        .lines()
        .map(|line| line.split('\t').collect())
        .collect();
    let pairs: Vec<String> = rows.iter().map(|row| row[..2].concat()).collect();
    assert_eq!(
        pairs,
        ["ab", "ac", "bc", "bd", "cd", "ca", "da", "db", "loneend"]
    );
    let expected = [[4.0 / 15.0, 2.0 / 15.0]; 4]
        .concat()
        .into_iter()
        .chain([1.0 / 3.0]);
    for (row, expected) in rows.iter().zip(expected) {
        let [rank, error] = [2, 3].map(|at| row[at].parse::<f64>().unwrap());
        assert!((rank - expected).abs() <= error && error < 1e-6, "{row:?}");
    }
    let report = folder.json("r");
    assert_eq!(
        [
            &report["lists"]["queries"],
            &report["lists"]["proven"],
            &report["lists"]["rows"]
        ],
        [6, 6, 9]
    );
    assert_eq!(report["converged"], true);
    run.says(&["of 6 queries", "done: 6 lists"]);
}

#[test]
fn a_list_that_ends_within_a_tie_is_not_proven() {
    let folder = Folder::with("a\tb\na\tc\n").file("s", "a\n");
    let run = folder.run("pagerank g --each-in s --top 1 --report r | cut -f 1,2");
    assert_eq!(run.ok().stdout, "a\tb\n");
    assert_eq!(folder.json("r")["lists"]["proven"], 0);
}

#[test]
fn the_bytes_depend_neither_on_threads_nor_on_tasks() {
    let folder = Folder::with(tangle(1500));
    let expected = folder.pagerank("g --each --top 5 --threads 1").ok().stdout;
    assert!(expected.lines().count() > 2000);
    for options in [
        "--threads 4",
        "--engine pipe",
        "--engine pipe --reducers 3",
        "--engine pipe --reducers 11",
    ] {
        let run = folder.pagerank(&format!("g --each --top 5 {options} --report r"));
        assert!(run.ok().stdout == expected, "{options}");
        assert_eq!(folder.json("r")["lists"]["queries"], 1500);
    }
    let report = folder.json("r");
    assert_eq!(
        [&report["reducers"], &report["jobs"], &report["nodes"]],
        [11, 1, 1500]
    );
}

#[test]
fn listed_sources_come_in_name_order_and_unknown_ones_are_skipped() {
    let folder = Folder::with("a\t0.2\tb\nb\t0.3\tc\nc\t0.5\ta\n")
        .file("lines", "c\nnobody\na\nc\n")
        .file("table.csv", "id,note\nc,first\nnobody,second\na,third\n")
        .file("none", "nobody\n");
    for engine in ENGINES {
        for list in ["lines", "table.csv"] {
            let command = format!(
                "pagerank g --format state --each-in {list} --top 1 --report r {engine} | cut -f 1,2"
            );
            let run = folder
                .run(&command)
                .ok()
                .says(&["skipped 1 name of --each-in"]);
            assert_eq!(run.stdout, "a\tb\nc\ta\n");
            assert_eq!(folder.json("r")["nodes"], 3);
        }
        let run = folder.pagerank(&format!("g --format state --each-in none --top 1 {engine}"));
        assert_eq!(run.ok().says(&["skipped 1 name", "0 lists"]).stdout, "");
    }
}

#[test]
fn names_and_labels_of_a_stated_side_have_no_prefix() {
    let folder = Folder::with(RATINGS)
        .file("titles", "2\tMetropolis\n3\tNosferatu\n4\tSunrise\n")
        .file("users", "5\n")
        .file("q", "five\t5\n");
    for engine in ENGINES {
        let best = |options: &str, columns: &str| {
            let command =
                format!("pagerank {options} --labels titles --top 1 {engine} | cut -f {columns}");
            folder.run(&command).ok().stdout
        };
        assert_eq!(
            best(&format!("{UNSEEN} --each-in users"), "1,2,5"),
            "5\t2\tMetropolis\n"
        );
        assert_eq!(
            best(&format!("{UNSEEN} --queries q"), "1,2,4"),
            "five\t2\tMetropolis\n"
        );
        for source in ["--source 5", "--source left:5", "--sources users"] {
            assert_eq!(
                best(&format!("{UNSEEN} {source}"), "1,3"),
                "2\tMetropolis\n"
            );
        }
        let related =
            "g --bipartite --from-side right --to-side right --source Sunrise --exclude-sources";
        assert_eq!(best(related, "1,3"), "2\tMetropolis\n");
    }
    let run =
        folder.run("pagerank g --bipartite --from-side left --each-in users --top 1 | cut -f 1,2");
    assert_eq!(run.ok().stdout, "5\tright:4\n");
}

#[test]
fn every_format_has_the_error_column_on_every_engine() {
    let folder = Folder::with(RATINGS).file("titles", "4\t=Nosferatu\n");
    let options = format!("{UNSEEN} --each --top 2 --labels titles");
    let tsv = folder.pagerank(&options).ok().stdout;
    let first: Vec<&str> = tsv.lines().next().unwrap().split('\t').collect();
    let [query, node, rank, error, "=Nosferatu"] = first[..] else {
        panic!("{tsv}")
    };
    for engine in ENGINES {
        let write = |format| {
            folder
                .pagerank(&format!("{options} --output-format {format} {engine}"))
                .ok()
                .stdout
        };
        let csv =
            format!("query,node,rank,error,label\n{query},{node},{rank},{error},\"'=Nosferatu\"\n");
        assert!(write("csv").starts_with(&csv), "{engine}");
        let json = format!(
            r#"{{"query":{query},"node":{node},"rank":{rank},"error":{error},"label":"=Nosferatu"}}"#
        );
        assert!(write("jsonl --integer-ids").starts_with(&json), "{engine}");

        // Our own reader takes the errors in the Parquet file as the weights of links.
        write("parquet --integer-ids -o lists.parquet");
        folder.write("lists.tsv", &tsv);
        let read = |file| {
            folder
                .pagerank(&format!("prepare {file} --weighted --columns 1,2,4"))
                .ok()
                .stdout
        };
        assert_eq!(read("lists.parquet"), read("lists.tsv --format edges"));
    }
}

#[test]
fn the_degree_counts_a_repeated_link_once_with_dedup() {
    let folder = Folder::with("a\tb\t2\na\tb\t4\nc\tb\t1\nb\ta\t1\nb\tc\t1\n");
    for engine in ENGINES.into_iter().chain(["--engine pipe --iterations 2"]) {
        for (options, degree) in [
            ("", 3.0),
            ("--dedup", 2.0),
            ("--weighted", 7.0),
            ("--weighted --dedup", 5.0),
        ] {
            let command = format!("g --format edges --source a {options} {engine} --report r");
            let whole = folder.pagerank(&command).ok().ranks()["b"];
            let divided = folder
                .pagerank(&format!("{command} --per-degree"))
                .ok()
                .ranks()["b"];
            assert!((whole / divided - degree).abs() < 1e-9, "{command}");
            assert!(folder.json("r")["settled"].is_null(), "{command}");
        }
    }
}

#[test]
fn options_that_cannot_apply_are_refused() {
    let folder = Folder::with(RATINGS).file("empty", "");
    for (options, words) in [
        ("--each", "--top"),
        ("--each --top 1 --source 1", "--source"),
        ("--each --top 1 --iterations 3", "--iterations"),
        ("--each --top 1 --html page", "--html"),
        ("--each --top 1 --damping 1", "below 1"),
        ("--each --top 1 --tolerance 1e-30", "cannot be proven"),
        ("--each --top 1 --to-side right", "--bipartite"),
        ("--each-in empty --top 1", "names no source"),
        ("--each-in empty --top 1 -o empty", "--each-in"),
        ("--exclude-linked", "--source"),
        ("--bipartite --from-side left", "--source"),
    ] {
        folder.pagerank(&format!("g {options}")).fails(2, &[words]);
    }
}

#[test]
fn a_graph_that_does_not_fit_one_task_is_refused_with_what_it_needs() {
    let folder = Folder::with(tangle(40_000));
    for engine in ENGINES.into_iter().chain(["--engine pipe --dry-run"]) {
        let run = folder.pagerank(&format!("g --each --top 5 --block-memory 20 {engine}"));
        run.fails(2, &["whole graph in one task", "would need", "MB"]);
    }
}

#[test]
fn a_failed_task_leaves_no_result_and_a_finished_job_is_not_repeated() {
    let folder = Folder::with(tangle(300));
    let expected = folder.pagerank("g --each --top 3").ok().stdout;
    let command = "PAGERANK_TASK_DIR=tasks pagerank g --each --top 3 --engine pipe --reducers 3 --work-dir w --keep-rounds";
    folder.wrap_tasks("[ $mapreduce_task_partition != 1 ] || exit 0; real", "real");
    folder
        .run(command)
        .fails(1, &["did not report that it had finished"]);
    folder.wrap_tasks("real", "real");
    assert!(folder.run(command).ok().stdout == expected);
    folder.wrap_tasks("exit 1", "exit 1");
    assert!(folder.run(command).ok().says(&["resuming"]).stdout == expected);
    folder
        .run(&format!("{command} --per-degree"))
        .fails(2, &["--per-degree"]);
}
