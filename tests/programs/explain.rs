//! `--explain`: the rows against a hand calculation and the dense solver, and that they add up to the rank.

use crate::dense::Problem;
use crate::harness::{Folder, Ranks, Run, distance, tangle};

/// The rank of each row, by its node or else by its kind in brackets.
fn terms(run: &Run) -> Ranks {
    let term = |line: &str| {
        let fields: Vec<&str> = line.split('\t').collect();
        assert_eq!(fields[0].is_empty(), fields[2] != "link", "{line}");
        let key = if fields[2] == "link" {
            fields[0].into()
        } else {
            format!("({})", fields[2])
        };
        (key, fields[1].parse().unwrap())
    };
    run.stdout.lines().map(term).collect()
}

#[test]
fn one_round_shows_the_shares_of_a_hand_calculation() {
    let folder = Folder::with("a\tc\na\tc\na\td\na\tb\nb\tc\nc\tc\nc\ta\n");
    let run = |options| {
        folder
            .pagerank(&format!(
                "g --explain c --damping 0.5 --scale n --iterations 1 {options}"
            ))
            .ok()
    };
    assert_eq!(
        run("").says(&["the rank of 'c' is 1.625"]).stdout,
        "b\t0.5\tlink\n\t0.5\tteleport\na\t0.25\tlink\nc\t0.25\tlink\n\t0.125\tdangling\n"
    );
    assert_eq!(run("--lazy --top 2").stdout, "b\t0.5\tlink\n\t0.5\tkept\n");
}

#[test]
fn rows_are_within_the_bound_of_the_dense_solver() {
    let mut problem = Problem::of(&tangle(120));
    (problem.links.iter_mut().enumerate()).for_each(|(at, link)| link.2 = (at % 4) as f64);
    problem.sources = vec![(3, 1.0), (50, 1.0)];
    let (names, links) = (problem.names.clone(), problem.links.clone());
    let line = |&(from, to, weight): &(usize, usize, f64)| {
        format!("{}\t{}\t{weight}\n", names[from], names[to])
    };
    let folder = Folder::with(links.iter().map(line).collect::<String>());
    let out_weight = |node: usize| {
        links
            .iter()
            .filter(|link| link.0 == node)
            .map(|link| link.2)
            .sum::<f64>()
    };
    for rule in ["teleport", "uniform", "drop"] {
        problem.dangling = rule;
        let exact = problem.exact();
        let at_dangling: f64 = (0..names.len())
            .filter(|&node| out_weight(node) == 0.0)
            .map(|node| exact[&names[node]])
            .sum();
        for node in [3, links[7].1, links[90].1] {
            let teleport = problem.teleport()[node];
            let share = match rule {
                "teleport" => teleport,
                "uniform" => 1.0 / names.len() as f64,
                _ => 0.0,
            };
            let mut expected = Ranks::from([
                ("(teleport)".into(), 0.15 * teleport),
                ("(dangling)".into(), 0.85 * at_dangling * share),
            ]);
            for &(from, _, weight) in links.iter().filter(|link| link.1 == node) {
                let sent = 0.85 * exact[&names[from]] * weight / out_weight(from).max(1.0);
                *expected.entry(names[from].clone()).or_default() += sent;
            }
            let options = format!(
                "--source {} --source {} --dangling {rule}",
                names[3], names[50]
            );
            let run = folder
                .pagerank(&format!(
                    "g --weighted {options} --explain {} --report r",
                    names[node]
                ))
                .ok();
            let bound = folder.json("r")["error_bound"].as_f64().unwrap();
            assert!(
                distance(&terms(&run), &expected) <= bound && bound <= 1e-6,
                "{run:#?} {expected:?}"
            );
        }
    }
}

#[test]
fn rows_add_up_to_the_rank_in_every_layout() {
    let folder = Folder::with(tangle(3000));
    let many_strips = "links_per_strip=64,least_pushed_links=1";
    for (settings, options, path) in [
        ("", "--tolerance 1e-2", None),
        ("", "--iterations 3 --lazy --scale n", None),
        (
            many_strips,
            "--tolerance 1e-3 --dedup",
            Some("forward push over several strips"),
        ),
        (
            &format!("{many_strips},free_bytes=1"),
            "--source 4 --dangling uniform",
            Some("links stream from disk"),
        ),
    ] {
        let pagerank = format!(
            "PAGERANK_TEST_SETTINGS={settings} PAGERANK_TEST_TRACE=trace pagerank g {options}"
        );
        let ranks = folder.run(&pagerank).ok().ranks();
        for (node, rank) in ranks.iter().step_by(331) {
            let total: f64 = terms(&folder.run(&format!("{pagerank} --explain {node}")).ok())
                .values()
                .sum();
            assert!(
                (total - rank).abs() <= 1e-13 * rank,
                "{options}, {node}: {total} {rank}"
            );
        }
        assert!(
            path.is_none_or(|path| folder.read("trace").contains(path)),
            "{path:?}"
        );
    }
}

#[test]
fn a_node_may_be_named_by_its_label_and_rows_come_in_every_format() {
    let folder = Folder::with("1\t2\n2\t1\n").file("l", "1\t=one\n2\ttwo\n");
    let run = |format| {
        let options =
            "--labels l --explain two --damping 0.5 --iterations 1 --top 2 --output-format";
        folder.pagerank(&format!("g {options} {format}")).ok()
    };
    assert_eq!(
        run("csv").says(&["formula"]).stdout,
        "from,rank,kind,label\n1,0.25,link,\"'=one\"\n,0.25,teleport,\n"
    );
    assert_eq!(
        run("jsonl --integer-ids").stdout,
        "{\"from\":1,\"rank\":0.25,\"kind\":\"link\",\"label\":\"=one\"}\n\
         {\"from\":null,\"rank\":0.25,\"kind\":\"teleport\",\"label\":null}\n"
    );
    run("parquet --integer-ids -o out");
    let file = std::fs::File::open(folder.path("out")).unwrap();
    let rows = parquet::file::reader::SerializedFileReader::new(file)
        .unwrap()
        .into_iter();
    let rows: Vec<String> = rows.map(|row| row.unwrap().to_string()).collect();
    assert_eq!(
        rows[1],
        "{from: null, rank: 0.25, kind: \"teleport\", label: null}"
    );
}

#[test]
fn what_cannot_be_explained_is_refused() {
    let folder = Folder::with("paris\trome\n").file("l", "paris\tcity\nrome\tcity\n");
    for (options, words) in [
        ("Pariss", "did you mean 'paris'"),
        ("city --labels l", "several nodes"),
        ("rome --iterations 0", "1 or more"),
        ("rome --engine pipe", "--engine memory"),
        ("rome --each --top 1", "--each"),
        ("rome --html page", "--html"),
        ("rome --integer-ids --output-format jsonl", "'paris'"),
    ] {
        folder
            .pagerank(&format!("g --explain {options}"))
            .fails(2, &[words]);
    }
    folder.pagerank("g --fold lowercase --explain ROME").ok();
}
