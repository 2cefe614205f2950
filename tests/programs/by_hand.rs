//! `mapper | sort | reducer`, as a student types it and as Hadoop runs it.

use crate::harness::{Folder, Run, assert_near, ranks, tangle};

const STATE: &str = "a\t1.0\tb,c\nb\t1.0\tc\nc\t1.0\t\n";

fn as_on_hadoop(folder: &Folder, file: &str, reducers: usize, options: &str) -> Run {
    on_hadoop_with(folder, file, reducers, "", options)
}

/// Runs one round on `file` as Hadoop would, with its partitioner and one mapper for every two lines.
fn on_hadoop_with(
    folder: &Folder,
    file: &str,
    reducers: usize,
    map_options: &str,
    options: &str,
) -> Run {
    folder.run(&format!(
        "set -e; rm -rf s; mkdir s; export mapreduce_job_reduces={reducers}
         split -l 2 {file} s/in-
         for part in s/in-*; do mapper {map_options} < $part; done | pagerank __partition s/all
         for r in $(seq 0 {}); do mapreduce_task_partition=$r reducer {options} < s/all.$r; done",
        reducers - 1
    ))
}

#[test]
fn the_mapper_writes_the_documented_records() {
    let run = Folder::with(STATE).run("mapper < g").ok();
    for record in [
        "a\tADJ|b,c",
        "c\tADJ|",
        "b\t0.5",
        "c\t1.5",
        "__dangling__\t1.0",
    ] {
        assert!(
            run.stdout.lines().any(|line| line == record),
            "no {record:?} in {run:#?}"
        );
    }
    run.says(&[
        "PageRank,nodes,3",
        "PageRank,links,3",
        "PageRank,dangling nodes,1",
    ]);
}

#[test]
fn a_round_keeps_the_total_it_was_given() {
    let folder = Folder::with(STATE);
    let base = 0.15 + 0.85 / 3.0;
    let expected = [("a", base), ("b", base + 0.425), ("c", base + 1.275)];
    let run = folder
        .run("mapper < g | sort | reducer")
        .says(&["nodes that still moved,3"]);
    assert_near(&run.state(), &ranks(&expected), 1e-14);
    let on_one = folder
        .run("mapper < g | sort | reducer --scale one")
        .state();
    assert_near(
        &on_one,
        &ranks(&expected.map(|(node, rank)| (node, rank / 3.0))),
        1e-14,
    );
}

#[test]
fn the_order_of_records_does_not_change_the_output() {
    let folder = Folder::with(tangle(50));
    let run = |sort| {
        folder
            .run(&format!("pagerank prepare g | mapper | {sort} | reducer"))
            .ok()
            .stdout
    };
    let unsorted = run("cat");
    assert!(unsorted.lines().count() > 40);
    for sort in ["sort", "sort -r", "sort -f", "LC_ALL=C sort"] {
        assert_eq!(run(sort), unsorted, "{sort}");
    }
}

#[test]
fn every_reducer_sees_the_dangling_rank() {
    let folder = Folder::with(tangle(12));
    for options in [
        "",
        "--source 5 --source 2",
        "--source 5 --dangling uniform",
        "--lazy --dangling drop --scale n",
    ] {
        folder
            .run(&format!("pagerank prepare g {options} -o state"))
            .ok();
        let expected = folder
            .run(&format!("pagerank g --iterations 1 {options}"))
            .ranks();
        for reducers in [1, 4, 31] {
            assert_near(
                &as_on_hadoop(&folder, "state", reducers, options).state(),
                &expected,
                1e-13,
            );
        }
    }
}

#[test]
fn nodes_without_a_line_are_counted_by_every_reducer() {
    let folder = Folder::with("a 0.5 b x\nb 0.25 x y\nc 0.25 a z y\n");
    let expected = folder.run("pagerank g --iterations 1").ranks();
    assert_eq!(expected.len(), 6);
    assert_near(&as_on_hadoop(&folder, "g", 3, "").state(), &expected, 1e-15);
}

#[test]
fn several_lines_for_one_node_merge() {
    let folder = Folder::with("a\t0.5\tb\nb\t0.5\ta\na\t0.5\tc,a\n");
    let expected = folder.run("pagerank g --iterations 1").ranks();
    assert_near(
        &folder.run("mapper < g | sort | reducer").state(),
        &expected,
        1e-15,
    );
    as_on_hadoop(&folder, "g", 1, "").fails(2, &["'a'", "pagerank prepare"]);
}

#[test]
fn odd_names_and_weights_survive_rounds() {
    let names = [
        "\"a,b\"",
        "c\\t",
        "\"tab\there\"",
        "__dangling__",
        "\\__dangling__",
        "\"#x\"",
        "ADJ|y",
        "__totals__",
    ];
    let link = |i: usize| {
        format!(
            "{},{},{}\n{0},{},1\n",
            names[i],
            names[(i + 1) % 8],
            i + 1,
            names[i / 2]
        )
    };
    let folder = Folder::with(format!(
        "source,target,weight\n{}",
        (0..7).map(link).collect::<String>()
    ));
    let expected = folder.run("pagerank g --weighted --iterations 2").ranks();
    assert!(expected.contains_key("a,b") && expected.contains_key("c\\t") && expected.len() == 8);
    folder
        .run("pagerank prepare g --weighted | mapper | sort | reducer > one")
        .ok();
    folder.write("two", &as_on_hadoop(&folder, "one", 3, "").ok().stdout);
    assert_near(
        &folder.run("pagerank two --weighted --iterations 0").ranks(),
        &expected,
        1e-14,
    );
}

#[test]
fn both_take_the_options_of_the_equation() {
    let folder = Folder::with(STATE);
    folder.write("start", "a 3\nc 1\n");
    let options = "--initial start --damping 0.5 --scale one --source b";
    let run = folder.run(&format!("mapper {options} < g | sort | reducer {options}"));
    assert_near(
        &run.state(),
        &ranks(&[("a", 0.0), ("b", 0.8125), ("c", 0.1875)]),
        1e-15,
    );
}

#[test]
fn another_mapper_s_records_are_read() {
    let folder =
        Folder::with("a\tGRAPH_STR:b\na\tADJ|c\nb\t0.25\nb\t0.25\nc\t0.25\n__dangling__\t0.25\n");
    let run = folder.run("reducer --damping 1 --dangling drop < g").ok();
    assert_eq!(run.stdout, "a\t0.0\tb,c\nb\t0.5\t\nc\t0.25\t\n");
}

#[test]
fn a_broken_stage_yields_no_ranks() {
    let folder = Folder::with(STATE);
    folder
        .run("mapper < g | head -n 4 | reducer")
        .fails(1, &["incomplete"]);
    folder
        .run("printf 'a\\t1\\tb\\nb\\toops\\ta\\n' | mapper | sort | reducer")
        .fails(2, &["line 2", "'oops'"]);
    folder.run("reducer < g").fails(2, &["line 1", "mapper"]);
    folder
        .run("mapper < g | reducer --source aa")
        .fails(2, &["'aa'"]);
    folder
        .run("mapper < g > /dev/full")
        .fails(1, &["No space left"]);
}

#[test]
fn output_waits_for_a_slow_reader_and_fails_without_one() {
    // The output is larger than the mapper's queue.
    let name = "n".repeat(200);
    let line = |node| format!("{name}{node}\t1\t{name}{}\n", node / 2);
    let folder = Folder::with((0..20_000).map(line).collect::<String>());
    folder
        .run(
            "mapper < g > direct && test -s direct && mapper < g | (sleep 0.5; cat) | cmp - direct",
        )
        .ok();
    folder
        .run("mapper < g | true")
        .fails(1, &["cannot write the output", "Broken pipe"]);
}

#[test]
fn every_spelling_of_a_rank_gives_the_same_round() {
    let round = |rank: &str| {
        let folder = Folder::with(format!("a\t{rank}\tb\nb\t1.5\ta,b\n"));
        folder.run("mapper < g | sort | reducer --lazy")
    };
    let expected = round("0.5").ok().stdout;
    for rank in ["0,5", ".5", "+0.50", "5e-1", "5E-01"] {
        assert_eq!(round(rank).ok().stdout, expected, "{rank}");
    }
    for rank in ["inf", "NaN", "-0.5", "1e999", "0.5x", "0,5,0", "."] {
        round(rank).fails(2, &["line 1", rank]);
    }
}

#[test]
fn a_bad_line_far_down_is_named_by_its_number() {
    let lines: String = (0..90_000)
        .map(|node| format!("{node}\t1\t0\n\n"))
        .collect();
    let run = Folder::with(lines + "last\tmany\t0\n").run("mapper < g");
    run.exits(2).says(&["line 180001", "'many'"]);
}

#[test]
fn without_combining_each_link_has_a_record_and_the_round_is_the_same() {
    let folder = Folder::with("a\t0.5\tc,x\tWEIGHTS|3,1\nb\t0.25\tc,c\nc\t0.25\t\n");
    let shares = folder.run("mapper --no-combine < g | grep -v '|'").ok();
    assert_eq!(
        shares.stdout,
        "c\t0.375\nx\t0.125\nc\t0.125\nc\t0.125\n__dangling__\t0.25\n"
    );
    let expected = folder.run("mapper < g | sort | reducer").ok();
    let uncombined = folder.run("mapper --no-combine < g | sort | reducer").ok();
    assert_eq!(uncombined.stdout, expected.stdout);
    // `x` has no line, so several reducers can count it only if the mappers send its name.
    let several = on_hadoop_with(&folder, "g", 3, "--no-combine", "");
    assert_near(&several.state(), &expected.state(), 1e-15);
}

#[test]
fn max_delta_sets_the_threshold_of_the_counter() {
    // With this damping the nodes move by exactly 0.125, 0, 0.125 and 0.
    let folder = Folder::with("a\t0.25\tb\nb\t0.25\ta\nc\t0.25\ta\nd\t0.25\td\n");
    let round = |limit: &str| {
        folder.run(&format!(
            "mapper < g | reducer --damping 0.5 --max-delta {limit}"
        ))
    };
    round("0.125").ok().says(&["nodes that still moved,2\n"]);
    round("0.126").ok().says(&["nodes that still moved,0\n"]);
    for limit in ["0", "-1", "nan"] {
        let run = folder.run(&format!("reducer --max-delta {limit}"));
        run.fails(2, &["--max-delta", "above 0"]);
    }
}

#[test]
fn a_graph_that_is_not_state_gets_the_advice_to_prepare_it() {
    for (graph, code) in [
        ("1 2\n1 3\n2 3\n3 1\n", 0),
        ("# from to\nann\t17\n", 0),
        ("1\t2\t0.5\n2\t3\t1.5\n", 0),
        ("1 2 3\n2 3\n3 1\n", 0),
        ("1\t2,3\n2\t3\n3\t1\n", 0),
        ("a\t0.5\t['b', 'c']\nb\t0.5\t[]\n", 0),
        ("1 1.0 [2, 3]\n2 1.0\n", 0),
        ("a b\nb c\n", 2),
        ("1,2\n2,3\n", 2),
        ("1\t2,3,4\n", 2),
        ("1\t[2, 3]\n", 2),
        ("('a', ['b', 'c'])\n", 2),
    ] {
        Folder::with(graph)
            .run("mapper < g")
            .exits(code)
            .says(&["pagerank prepare"]);
    }
}

#[test]
fn state_that_resembles_such_a_graph_gets_no_warning() {
    for state in [
        "",
        "1\t0.5\t\n2\t0.5\t\n",
        "1 1 2 3\n2 1 3\n3 1\n",
        "1\t1\t2,3\n2\t0\t3\n3\t0\n",
        "1\t0,25\t2\n2\t0,75\n",
        "a 2 b\nb 5 a\n",
        "a\t0.5\t[b]\n[b]\t0.5\ta\n",
    ] {
        let run = Folder::with(state).run("mapper < g").ok();
        assert!(!run.stderr.contains("prepare"), "{state:?}: {}", run.stderr);
    }
}

#[test]
fn adjacent_lines_of_a_node_merge_wherever_the_buffer_ends() {
    // Each node's lines fill more than half of the mapper's buffer.
    let lines = |node: &str| format!("{node}\t1\tx\n\n{node} 1 y\n").repeat(12_000);
    let folder = Folder::with(["a", "b", "c"].map(lines).concat());
    let run = folder
        .run("mapper < g | sort | reducer")
        .says(&["links,72000\n"]);
    let (teleported, linked) = (0.15 * 3.0 / 5.0, 0.85 * 1.5);
    let expected = [
        ("a", 0.0),
        ("b", 0.0),
        ("c", 0.0),
        ("x", linked),
        ("y", linked),
    ];
    assert_near(
        &run.state(),
        &ranks(&expected.map(|(node, rank)| (node, rank + teleported))),
        1e-12,
    );
}

#[test]
fn reducer_as_a_combiner_is_told_why_none_is_needed() {
    let folder = Folder::with(STATE);
    let words = ["-combiner reducer", "mapper already adds up"];
    folder.run("mapper < g | sort > records").ok();
    folder
        .run("mapreduce_task_ismap=true mapreduce_job_reduces=2 reducer < records")
        .fails(2, &words);
    folder.run("reducer < records | reducer").fails(2, &words);
    // A job without reducers has no combiner, and may run a whole round in its mapper.
    folder
        .run("mapreduce_task_ismap=true mapreduce_job_reduces=0 reducer < records")
        .ok();
}
