//! `--labels`, and the labels that a graph's own file has.

use std::collections::BTreeMap;

use crate::harness::{ENGINES, Folder, Run, assert_near, tangle};

const LINKS: &str = "0\t1\n0\t2\n1\t2\n2\t0\n";
const PLAIN: &str = "--engine pipe --plain --reducers 2";

/// The label column of a result, in the order of the node names.
fn labels(run: &Run) -> Vec<&str> {
    assert_eq!(run.code, Some(0), "{run:#?}");
    let pairs = run.stdout.lines().map(|line| {
        (
            line.split('\t').next(),
            line.splitn(3, '\t').nth(2).unwrap(),
        )
    });
    BTreeMap::from_iter(pairs).into_values().collect()
}

#[test]
#[rustfmt::skip]
fn labels_are_read_from_lines_and_tables() {
    for (text, expected) in [
        ("0\ta, b\n1\t\"NA\" c\n2\t(1, 2)\n9\tno node\n", ["a, b", "\"NA\" c", "(1, 2)"]),
        ("0\tcom.a\t5\n1\tcom.b\t7\n2\tnull\t1\n", ["com.a", "com.b", "null"]),
        ("# id and title\n0 New York, NY\n1 1984\n2 x;y\n", ["New York, NY", "1984", "x;y"]),
        ("\"0\"\t\"a\"\n\"1\"\t\"b \"\"c\"\"\"\n", ["a", "b \"c\"", ""]),
        ("0,Paris, France\n1,Rome\n", ["Paris, France", "Rome", ""]),
        ("Name,Id,Group\n\"Doe, J.\",0,x\nBob,1,y\n,2,z\n", ["Doe, J.", "Bob", ""]),
        (",id,size,title\n0,2,5,c\n1,1,5,b\n2,0,5,a\n", ["a", "b", "c"]),
        ("vertex\thost\n0\ta\n0\ta\n1\tb\n2\tc\n", ["a", "b", "c"]),
        ("{\"id\":0,\"label\":\"a\"}\n{\"id\":1,\"label\":\"b\"}\n{\"id\":2,\"label\":\"c\"}\n", ["a", "b", "c"]),
    ] {
        assert_eq!(labels(&Folder::with(LINKS).file("l", text).pagerank("g --labels l")), expected, "{text}");
    }
}

#[test]
fn every_engine_joins_them_and_finds_sources_by_them() {
    let names: String = (1..9000)
        .map(|node| format!("{node}\tpage {node}\n"))
        .collect();
    let folder = Folder::with(tangle(8000))
        .file("l", names)
        .file("q", "x\tpage 7\ny\t9\ny\tpage 9\n")
        .file("ids", "x\t7\ny\t9\n");
    let expected = folder
        .pagerank("g --queries ids --exclude-sources --damping 0.2")
        .ranks();
    for engine in ENGINES
        .into_iter()
        .chain([PLAIN, "--engine pipe --block-memory 1 --reducers 2"])
    {
        let mut run = folder
            .pagerank(&format!(
                "g --labels l --queries q --exclude-sources --damping 0.2 {engine}"
            ))
            .ok()
            .says(&["no label was found for 2 rows"]);
        let strip = |line: &str| {
            let (rest, label) = line.rsplit_once('\t').unwrap();
            let node = rest.split('\t').nth(1).unwrap();
            assert_eq!(
                label,
                if node == "0" {
                    String::new()
                } else {
                    format!("page {node}")
                }
            );
            format!("{rest}\n")
        };
        run.stdout = run.stdout.lines().map(strip).collect();
        assert_near(&run.ranks(), &expected, 4e-6);
    }
}

#[test]
fn a_name_wins_over_a_label_and_an_ambiguous_label_is_refused() {
    let folder = Folder::with(LINKS)
        .file("l", "0\t2\n1\ttwin\n5\ttwin\n6\tabsent\n2\tParis\n")
        .file("twice", "0\ta\n0\tb\n");
    for engine in ENGINES.into_iter().chain([PLAIN]) {
        let with = |options: &str| folder.pagerank(&format!("g {options} {engine}"));
        assert_eq!(
            with("--labels l --source 2 --damping 0 --top 1")
                .ok()
                .stdout,
            "2\t1.0\tParis\n"
        );
        with("--labels l --source twin").fails(2, &["several nodes", "'1', '5'"]);
        with("--labels l --source absent").fails(2, &["'absent'", "not a node"]);
        with("--labels l --source Pariss").fails(2, &["did you mean 'Paris'"]);
        with("--labels twice").fails(2, &["two labels"]);
    }
    folder.pagerank("g --labels l -o l").fails(2, &["destroy"]);
}

#[test]
fn a_labelled_result_can_be_verified_and_started_from() {
    let folder = Folder::with(LINKS).file("l", "0\ta, b\n1\t7\n");
    folder
        .pagerank("g --labels l --source 7 --tolerance 1e-9 -o ranks")
        .ok();
    folder
        .pagerank("verify g --labels l --source 7 --ranks ranks")
        .ok();
    folder
        .pagerank("g --source 1 --initial ranks --max-iterations 1")
        .ok();
}

#[test]
fn a_graph_file_brings_its_own_labels() {
    let gexf = |label| {
        format!(
            "<gexf><graph><nodes><node id='a' label='a'/><node id='b' label='{label}'/></nodes><edges><edge source='a' target='b'/></edges></graph></gexf>"
        )
    };
    let folder = Folder::with(gexf("Bob"))
        .file("same", gexf("b"))
        .file("l", "b\tother\n");
    for engine in ENGINES {
        assert_eq!(
            labels(&folder.pagerank(&format!("g --source Bob {engine}"))),
            ["a", "Bob"]
        );
        assert_eq!(
            labels(&folder.pagerank(&format!("g --labels l {engine}"))),
            ["", "other"]
        );
        assert_eq!(folder.pagerank(&format!("same {engine}")).ranks().len(), 2);
    }
}
