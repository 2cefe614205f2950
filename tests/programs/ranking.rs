//! Closed forms, and each option of the equation and of stopping, on every engine.

use crate::harness::{ENGINES, Folder, assert_near, ranks, tangle};

const D: f64 = 0.85;

fn check(graph: &str, options: &str, expected: &[(&str, f64)]) {
    let folder = Folder::with(graph);
    for engine in ENGINES {
        let run = folder
            .run(&format!("pagerank g --tolerance 1e-10 {options} {engine}"))
            .ok();
        assert_near(&run.ranks(), &ranks(expected), 1e-9);
    }
}

#[test]
fn a_personalized_cycle_is_geometric() {
    let first = (1.0 - D) / (1.0 - D.powi(3));
    check(
        "a b\nb c\nc a\n",
        "--source a",
        &[("a", first), ("b", first * D), ("c", first * D * D)],
    );
}

#[test]
fn each_dangling_rule_on_one_link() {
    let a = 1.0 / (2.0 + D);
    check("a b\n", "", &[("a", a), ("b", 1.0 - a)]);
    check(
        "a b\n",
        "--dangling drop --scale n",
        &[("a", 1.0 - D), ("b", 1.0 - D * D)],
    );
    check(
        "a b\n",
        "--source a",
        &[("a", 1.0 / (1.0 + D)), ("b", D / (1.0 + D))],
    );
    check(
        "a b\n",
        "--source a --dangling uniform",
        &[("a", (2.0 - D) * a), ("b", 2.0 * D * a)],
    );
}

#[test]
fn options_reshape_the_graph() {
    let even = [("a", 0.5), ("b", 0.5)];
    check("a b\n", "--undirected", &even);
    check("a a\na b\nb a\n", "--no-self-loops", &even);
    check("a a\na a\na b\nb b\nb a\n", "--dedup", &even);
    check(
        "a a 1\na a 2.5\na b 2.5\nb b 0.5\nb a 0.5\n",
        "--dedup --weighted",
        &even,
    );
    check("a b 0.0\nb a 0.0\n", "--weighted", &even);
    check(
        "a a 1e308\na b 1e308\nb b 1e-320\nb a 1e-320\n",
        "--weighted",
        &even,
    );
}

#[test]
fn ties_go_by_name_as_text() {
    let folder = Folder::with("hub 9\nhub 10\nhub 007\nhub b\nhub a\n");
    for engine in ENGINES {
        let run = folder.run(&format!("pagerank g {engine}")).ok();
        assert_eq!(run.order(), ["007", "10", "9", "a", "b", "hub"]);
        let run = folder
            .run(&format!(
                "pagerank g --source hub --exclude-sources --top 2 {engine}"
            ))
            .ok();
        assert_eq!(run.order(), ["007", "10"]);
    }
}

#[test]
fn max_delta_stops_after_the_first_still_round() {
    // The delta of round k is 2^-k.
    let folder = Folder::with("a b\nb a\n");
    for engine in ENGINES {
        folder
            .run(&format!(
                "pagerank g --source a --damping 0.5 --max-delta 0.125 --report r {engine}"
            ))
            .ok();
        let report = folder.json("r");
        let deltas: Vec<_> = report["history"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| &row["max_delta"])
            .collect();
        assert_eq!(deltas, [0.5, 0.25, 0.125, 0.0625]);
        assert_eq!(report["converged"], true);
    }
}

#[test]
fn giving_up_writes_ranks_and_exits_3() {
    let folder = Folder::with(tangle(40));
    for engine in ["", "--engine pipe --reducers 3", "--engine pipe --plain"] {
        let run = folder.run(&format!(
            "pagerank g -q --max-iterations 2 --report r {engine}"
        ));
        assert_eq!(
            run.exits(3)
                .says(&["did not converge in 2 rounds"])
                .ranks()
                .len(),
            40
        );
        assert_eq!(folder.json("r")["converged"], false);
    }
}

#[test]
fn an_earlier_result_is_a_warm_start() {
    let folder = Folder::with(tangle(60));
    folder
        .run("pagerank g --tolerance 1e-9 --scale n -o start && printf 'gone\\t5\\n' >> start")
        .ok();
    for engine in ENGINES {
        folder
            .run(&format!("pagerank g --initial start --report r {engine}"))
            .ok()
            .says(&["1 start value"]);
        assert_eq!(folder.json("r")["rounds"], 1, "{engine}");
    }
}

#[test]
fn the_script_runs_on_pipe_and_reads_num_reducers() {
    let folder = Folder::with(tangle(20));
    let script = "PAGERANK_BIN=$(command -v pagerank) \"$PROJECT/scripts/iterate.sh\"";
    let run = folder
        .run(&format!(
            "NUM_REDUCERS=4 {script} --iterations 2 --report r - < g"
        ))
        .ok();
    assert_near(
        &run.ranks(),
        &folder.run("pagerank g --iterations 2").ranks(),
        1e-15,
    );
    let report = folder.json("r");
    assert_eq!(
        (&report["engine"], &report["reducers"]),
        (&"pipe".into(), &4.into())
    );
    assert!(
        folder
            .run(&format!("{script} --help"))
            .ok()
            .stdout
            .contains("--damping")
    );
    assert!(folder.list("tmp").is_empty());
}

#[test]
fn users_text_stays_text() {
    let source = "-a \"b\" 'c', $(touch hit) * ${x}";
    let folder = Folder::with("");
    folder.write(
        "-my $graph, *.csv",
        format!("from,to\n\"{}\",z\n", source.replace('"', "\"\"")),
    );
    folder.write("source", source);
    for options in ["--reducers 2", "--reducers 2 --plain --tolerance 0.5"] {
        let command =
            "pagerank --engine pipe --source \"$(cat source)\" --work-dir='-w $x *' -o 'o ; *'";
        let run = folder
            .run(&format!(
                "{command} {options} -- '-my $graph, *.csv' && cat 'o ; *'"
            ))
            .ok();
        assert_eq!(run.ranks().keys().collect::<Vec<_>>(), [source, "z"]);
    }
    assert!(!folder.path("hit").exists());
}

#[test]
fn a_lazy_walk_stops_by_max_delta_and_has_no_bound() {
    // Each round moves half of the rank on `a` to `b`, so the delta of round k is 2^-(k + 1).
    let folder = Folder::with("a b\nb b\n");
    for engine in ENGINES {
        let options = "--lazy --damping 0.5 --max-delta 0.1 --report r";
        let run = folder.pagerank(&format!("g {options} {engine}")).ok();
        assert_near(&run.ranks(), &ranks(&[("a", 0.0625), ("b", 0.9375)]), 0.0);
        assert!(folder.json("r").get("error_bound").unwrap().is_null());
    }
}

#[test]
fn state_whose_ranks_are_all_zero_cannot_start_textbook_rounds() {
    let folder = Folder::with("a\t0\tb\nb\t0\ta\n");
    for engine in ENGINES {
        let run = folder.pagerank(&format!("g --format state --iterations 1 {engine}"));
        run.fails(2, &["total zero"]);
    }
}
