//! `--queries`: many personalized rankings in one run.

use crate::dense::Problem;
use crate::harness::{ENGINES, Folder, Ranks, assert_near, tangle};

const QUERY_COUNT: usize = 11;

/// Writes more queries than the solver handles in one pass. Each has two weighted sources, whose lines
/// are not adjacent.
fn set_up() -> (Folder, Vec<Problem>) {
    let graph = Problem::of(&tangle(30));
    let folder = Folder::with(tangle(30));
    let sources = |query: usize| [(query, 1.0), (query * 2 + 5, query as f64)];
    let line = |which: usize, query: usize| {
        let (node, weight) = sources(query)[which];
        format!("q {query}\t{}\t{weight}\n", graph.names[node])
    };
    folder.write(
        "q",
        (0..2 * QUERY_COUNT)
            .map(|i| line(i / QUERY_COUNT, i % QUERY_COUNT))
            .collect::<String>(),
    );
    let problems = (0..QUERY_COUNT).map(|query| Problem {
        sources: sources(query).into(),
        ..graph.clone()
    });
    (folder, problems.collect())
}

fn of_label(all: &Ranks, query: usize) -> Ranks {
    let own = |(key, &rank): (&String, &f64)| {
        Some((key.strip_prefix(&format!("q {query}\t"))?.into(), rank))
    };
    all.iter().filter_map(own).collect()
}

#[test]
fn each_query_is_within_its_own_bound() {
    let (folder, problems) = set_up();
    for dangling in ["teleport", "uniform", "drop"] {
        for engine in ENGINES {
            let all = folder
                .run(&format!(
                    "pagerank g --queries q --dangling {dangling} --report r {engine}"
                ))
                .ok()
                .ranks();
            for (query, problem) in problems.iter().enumerate() {
                let bound = folder.json("r")["queries"][query]["error_bound"]
                    .as_f64()
                    .unwrap();
                assert!(bound <= 1e-6);
                assert_near(
                    &of_label(&all, query),
                    &Problem {
                        dangling,
                        ..problem.clone()
                    }
                    .exact(),
                    bound,
                );
            }
        }
    }
}

#[test]
fn plain_rounds_take_queries_too() {
    let (folder, problems) = set_up();
    for stop in ["--iterations 3", "--max-delta 0.05"] {
        let mut rounds = Vec::new();
        for engine in ENGINES {
            let all = folder
                .run(&format!(
                    "pagerank g --queries q {stop} --report r {engine}"
                ))
                .ok()
                .ranks();
            rounds.push(folder.json("r")["rounds"].as_u64().unwrap() as usize);
            for (query, problem) in problems.iter().enumerate() {
                assert_near(
                    &of_label(&all, query),
                    &problem.step(problem.teleport(), rounds[0], false),
                    1e-14,
                );
            }
        }
        assert_eq!(rounds, [rounds[0]; 3]);
    }
}

#[test]
fn top_and_exclusion_apply_to_each_label_in_the_file_s_order() {
    let folder = Folder::with("a b\nb c\nc d\nd a\n");
    folder.write("q", "late\tc\nearly\ta\n");
    for engine in ENGINES {
        let run = folder.run(&format!(
            "pagerank g --queries q --top 2 --exclude-sources {engine} | cut -f 1,2"
        ));
        assert_eq!(run.ok().stdout, "late\td\nlate\ta\nearly\tb\nearly\tc\n");
    }
}

#[test]
fn many_queries_take_about_the_jobs_of_the_slowest() {
    let (folder, _) = set_up();
    let jobs = |queries: &str| {
        folder
            .run(&format!(
                "{queries} | pagerank g --queries - --engine pipe --reducers 2 --report r"
            ))
            .ok();
        folder.json("r")["jobs"].as_u64().unwrap()
    };
    let slowest = (0..QUERY_COUNT)
        .map(|query| jobs(&format!("grep '^q {query}\t' q")))
        .max()
        .unwrap();
    assert!(jobs("cat q") <= slowest + 1);
}

#[test]
fn each_query_keeps_its_own_bound_through_a_sorting_job() {
    let folder = Folder::with(tangle(12_000) + "island\tisland\n");
    folder.write("q", "easy\tisland\nhard\t1\nharder\t7\n");
    for reducers in [1, 2] {
        let options = format!("--engine pipe --reducers {reducers} --block-memory 1");
        folder
            .pagerank(&format!("g --queries q --damping 0.3 {options} --report r"))
            .ok();
        let report = folder.json("r");
        let count = |key| report[key].as_u64().unwrap();
        assert_eq!(
            count("jobs"),
            count("rounds") + 3 * (reducers - 1),
            "several blocks take a job for ranks, a sample and a sort"
        );
        let bound = |query: usize| report["queries"][query]["error_bound"].as_f64().unwrap();
        assert!(bound(0) < 1e-12, "{report}");
        assert!((1e-12..=1e-6).contains(&bound(1).max(bound(2))), "{report}");
    }
}

#[test]
fn queries_that_stay_near_their_sources_need_few_sweeps() {
    // Sites of 50 pages, with self-links, dead ends, links of weight 0, and a link to the next site.
    let link = |page: usize, k: usize| {
        let within = page - page % 50 + (page * page + k * 11) % 50;
        let to = if page % 50 == 49 {
            (page + 1) % 10_000
        } else {
            within
        };
        format!("{page}\t{to}\t{}\n", (page + k) % 4)
    };
    let pages = (0..10_000).filter(|page| page % 13 != 5);
    let folder = Folder::with(
        pages
            .flat_map(|page| [0, 1, 2].map(|k| link(page, k)))
            .collect::<String>(),
    );
    for query in 0..QUERY_COUNT {
        folder.write(
            &format!("s{query}"),
            format!("{}\t1\n{}\t3\n", query * 650 + 1, query * 13 + 49),
        );
    }
    folder
        .run("for s in s*; do sed \"s/^/$s\t/\" $s; done > q")
        .ok();
    // This tolerance is so near the precision of floats that the first proof fails, and forward push
    // has to continue from its residual.
    folder
        .pagerank("g --queries q --tolerance 4e-13 --report r")
        .ok();
    assert!(folder.json("r")["rounds"].as_u64().unwrap() > 1);
    for options in ["", "--weighted", "--dangling drop --scale n"] {
        let run = format!("g --queries q {options} --report r");
        let ranks = folder.pagerank(&format!("{run} --threads 1")).ok().stdout;
        assert!(ranks == folder.pagerank(&format!("{run} --threads 3")).ok().stdout);
        assert!(
            folder.json("r")["rounds"].as_u64().unwrap() <= 3,
            "{options}"
        );
        folder.write("all", ranks);
        for query in [0, 5, 10] {
            let own = format!("grep '^s{query}\t' all | cut -f 2-");
            let report = folder.json("r");
            let mut queries = report["queries"].as_array().unwrap().iter();
            let bound = &queries
                .find(|own| own["label"] == format!("s{query}"))
                .unwrap()["error_bound"];
            folder.run(&format!("{own} | pagerank verify --ranks - --sources s{query} --tolerance {bound} {options} g")).ok();
        }
    }
}

/// Writes 100 queries whose rows are scattered over the file.
#[cfg(debug_assertions)]
fn with_many_queries() -> Folder {
    let row = |row: usize| format!("q{}\t{}\t{}\n", row * 37 % 100, row % 60, 1 + row % 3);
    Folder::with(tangle(60)).file("q", (0..250).map(row).collect::<String>())
}

/// Makes a small file of queries take the way of a large one.
#[cfg(debug_assertions)]
const STREAMED: &str = "PAGERANK_TEST_TRACE=$PWD/trace \
    PAGERANK_TEST_SETTINGS=most_held_queries=20,most_held_record_bytes=100,group_queries=56,least_task_seconds=0";

#[test]
#[cfg(debug_assertions)]
fn stored_queries_that_tasks_share_give_the_same_result_and_report() {
    let folder = with_many_queries();
    for options in ["--exclude-linked", "--dangling uniform --output-format csv"] {
        let command = format!("pagerank g --queries q --top 3 {options}");
        let held = folder.run(&format!("{command} --report held")).ok();
        let (expected, held) = (held.says(&["of 100 queries"]).stdout, folder.json("held"));
        for engine in ["", "--engine pipe --threads 3"] {
            let run = folder.run(&format!("{STREAMED} {command} {engine}")).ok();
            assert!(run.stdout == expected, "{engine}");
            assert_eq!(
                run.stderr.contains("3 tasks share the queries"),
                !engine.is_empty()
            );
            folder
                .run(&format!("{STREAMED} {command} {engine} --report r"))
                .ok();
            for key in ["queries", "error_bound", "settled", "nodes"] {
                assert_eq!(folder.json("r")[key], held[key], "{engine}");
            }
        }
    }
    let trace = folder.read("trace");
    assert!(
        trace.contains("queries are stored in a file")
            && trace.contains("queries in several groups")
    );
}

#[test]
#[cfg(debug_assertions)]
fn runs_that_need_all_queries_at_once_load_the_stored_ones() {
    let folder = with_many_queries();
    for command in [
        "pagerank g --queries q --top 2 --iterations 2",
        "pagerank g --queries q --top 2 --engine pipe --reducers 2 --damping 0.3",
        "pagerank prepare g --queries q | mapper | sort | reducer --queries q",
    ] {
        let expected = folder.run(command).ok().stdout;
        assert!(
            folder
                .run(&format!("export {STREAMED}; {command}"))
                .ok()
                .stdout
                == expected,
            "{command}"
        );
    }
}

#[test]
#[cfg(debug_assertions)]
fn an_unknown_source_in_the_last_stored_query_is_found_before_any_row_is_written() {
    let folder = with_many_queries();
    folder.run("printf 'last\\tnobody\\n' >> q").ok();
    for engine in ["", "--engine pipe --threads 3"] {
        let run = folder.run(&format!(
            "{STREAMED} pagerank g --queries q --top 1 {engine}"
        ));
        run.fails(2, &["q, line 251", "'nobody'"]);
    }
}
