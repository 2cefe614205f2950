//! Seeded property tests. For any graph and options, each engine's result is within its reported bound
//! of the dense solver's, and plain rounds equal textbook power steps.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::dense::Problem;
use crate::harness::{Folder, assert_near, distance, tangle};

/// The rounding error that the dense solver itself may have.
const DENSE_ERROR: f64 = 2e-13;

#[derive(Clone, Debug)]
struct Case {
    problem: Problem,
    weighted: bool,
    starts: Option<Vec<f64>>,
    scale_n: bool,
    reducers: usize,
}

/// Generates links on `n` nodes: random ones, or shapes on which acceleration does badly.
fn shape(n: usize) -> impl Strategy<Value = Vec<(usize, usize)>> {
    let half = n.div_ceil(2);
    let cycle = |nodes: std::ops::Range<usize>| nodes.clone().zip(nodes.clone().cycle().skip(1));
    let across =
        (0..half).flat_map(move |a| [(a, n - 1 - a % 3 % half), (n - 1 - a, a * 2 % half)]);
    prop_oneof![
        1 => Just(cycle(0..n).collect()),
        1 => Just(cycle(0..n).take(n.max(2) - 1).collect()),
        1 => Just((0..n).flat_map(|leaf| [(leaf, 0), (0, leaf)]).collect()),
        1 => Just((0..n).map(|leaf| (0, leaf)).collect()),
        1 => Just(across.collect()),
        1 => Just(cycle(0..half).chain(cycle(half..n)).collect()),
        4 => vec((0..n, 0..n), 1..3 * n + 1),
    ]
}

fn case(dampings: &'static [f64]) -> impl Strategy<Value = Case> {
    (1..24_usize).prop_flat_map(move |n| {
        let name =
            |i: usize| [format!("{i}"), format!("page {i}"), format!("é,{i}\\n")][i % 3].clone();
        let names = Just((0..n).map(name).collect::<Vec<_>>()).prop_shuffle();
        let weights =
            proptest::option::weighted(0.4, vec(select(&[0.0, 0.5, 1.0, 3.0, 1e6][..]), 4 * n));
        let sources = prop_oneof![
            Just(Vec::new()),
            vec((0..n, select(&[0.5, 1.0, 7.0][..])), 1..4)
        ];
        let starts = proptest::option::weighted(0.3, vec(0.01..5.0, n));
        let rule = select(&["teleport", "uniform", "drop"][..]);
        let graph = (names, shape(n), weights);
        (
            graph,
            sources,
            select(dampings),
            rule,
            starts,
            any::<bool>(),
            2..7_usize,
        )
            .prop_map(
                |(
                    (names, links, weights),
                    sources,
                    damping,
                    dangling,
                    starts,
                    scale_n,
                    reducers,
                )| {
                    let weight =
                        |index: usize| weights.as_ref().map_or(1.0, |weights| weights[index]);
                    let links = links
                        .iter()
                        .enumerate()
                        .map(|(i, &(from, to))| (from, to, weight(i)))
                        .collect();
                    let problem = Problem {
                        names,
                        links,
                        sources,
                        damping,
                        dangling,
                    };
                    Case {
                        problem,
                        weighted: weights.is_some(),
                        starts,
                        scale_n,
                        reducers,
                    }
                },
            )
    })
}

impl Case {
    /// Writes the files, and returns the command that ranks them.
    fn set_up(&self) -> (Folder, String) {
        let Problem {
            names,
            links,
            sources,
            damping,
            dangling,
        } = &self.problem;
        let link = |&(from, to, weight): &(usize, usize, f64)| {
            format!("{}\t{}\t{weight}\n", names[from], names[to])
        };
        let value = |(node, value): (usize, f64)| format!("{}\t{value}\n", names[node]);
        let folder = Folder::with(format!(
            "from\tto\tweight\n{}",
            links.iter().map(link).collect::<String>()
        ));
        folder.write("nodes", &(names.join("\n") + "\n"));
        folder.write(
            "sources",
            sources.iter().copied().map(value).collect::<String>(),
        );
        folder.write(
            "starts",
            self.starts
                .iter()
                .flatten()
                .copied()
                .enumerate()
                .map(value)
                .collect::<String>(),
        );
        let options = [
            (self.weighted, "--weighted"),
            (!sources.is_empty(), "--sources sources"),
            (self.starts.is_some(), "--initial starts"),
            (self.scale_n, "--scale n"),
        ];
        let options: Vec<&str> = options
            .iter()
            .filter(|option| option.0)
            .map(|option| option.1)
            .collect();
        let command = format!(
            "pagerank g -q --nodes nodes --report r --damping {damping} --dangling {dangling}"
        );
        (folder, format!("{command} {}", options.join(" ")))
    }

    fn total(&self) -> f64 {
        if self.scale_n {
            self.problem.names.len() as f64
        } else {
            1.0
        }
    }

    fn check_bound(&self, tolerance: f64, engines: &[&str]) {
        let (folder, command) = self.set_up();
        for engine in engines {
            let mut ranks = folder
                .run(&format!("{command} --tolerance {tolerance} {engine}"))
                .ok()
                .ranks();
            ranks.values_mut().for_each(|rank| *rank /= self.total());
            let bound = folder.json("r")["error_bound"].as_f64().unwrap();
            let error = distance(&ranks, &self.problem.exact());
            assert!(
                error <= bound + DENSE_ERROR && bound <= tolerance,
                "{engine}: error {error:e}, bound {bound:e}"
            );
            assert!(
                ranks.values().all(|&rank| rank >= 0.0),
                "{engine}: {ranks:?}"
            );
            if self.problem.dangling != "drop" {
                let total: f64 = ranks.values().sum();
                assert!(
                    (total - 1.0).abs() < 1e-13,
                    "{engine}: the ranks total {total}"
                );
            }
        }
    }

    fn pipe(&self) -> String {
        format!("--engine pipe --reducers {}", self.reducers)
    }
}

/// Set `PROPTEST_CASES` or `PROPTEST_RNG_SEED` to try more or other cases.
fn config(cases: u32) -> Config {
    let given = |name| std::env::var(name).is_ok();
    let default = Config::default();
    Config {
        cases: if given("PROPTEST_CASES") {
            default.cases
        } else {
            cases
        },
        rng_seed: if given("PROPTEST_RNG_SEED") {
            default.rng_seed
        } else {
            RngSeed::Fixed(85)
        },
        failure_persistence: None,
        max_shrink_iters: 20,
        ..default
    }
}

proptest! {
    #![proptest_config(config(80))]

    #[test]
    fn one_block_is_within_its_bound(case in case(&[0.0, 0.5, 0.85, 0.99]), tolerance in select(&[1e-2, 1e-6, 1e-10][..])) {
        case.check_bound(tolerance, &["", "--plain", "--engine pipe"]);
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn several_blocks_are_within_their_bound(case in case(&[0.0, 0.5, 0.85]), tolerance in select(&[1e-2, 1e-6, 1e-10][..])) {
        case.check_bound(tolerance, &[&case.pipe()]);
    }

    #[test]
    fn a_run_that_gives_up_is_within_its_bound(case in case(&[0.85, 0.99]), rounds in 1..6) {
        let (folder, command) = case.set_up();
        for engine in ["", "--plain", &case.pipe()] {
            let mut ranks = folder.run(&format!("{command} --max-iterations {rounds} {engine}")).ranks();
            ranks.values_mut().for_each(|rank| *rank /= case.total());
            let bound = folder.json("r")["error_bound"].as_f64().unwrap();
            prop_assert!(distance(&ranks, &case.problem.exact()) <= bound + DENSE_ERROR, "{engine}");
        }
    }

    #[test]
    fn plain_rounds_are_the_textbook_s(case in case(&[0.5, 0.85, 1.0]), rounds in 0..4_usize, lazy: bool) {
        let (folder, command) = case.set_up();
        let start = case.starts.as_ref().map_or(case.problem.teleport(), |starts| {
            let total = if case.problem.dangling == "drop" { case.total() } else { starts.iter().sum() };
            starts.iter().map(|start| start / total).collect()
        });
        let mut expected = case.problem.step(start, rounds, lazy);
        expected.values_mut().for_each(|rank| *rank *= case.total());
        let command = format!("{command} --iterations {rounds} {}", if lazy { "--lazy" } else { "" });
        let mut reported = Vec::new();
        for engine in ["", &case.pipe()] {
            assert_near(&folder.run(&format!("{command} {engine}")).ok().ranks(), &expected, 1e-12);
            let report = folder.json("r");
            prop_assert_eq!(&report["rounds"], rounds);
            let mut keys = vec!["nodes", "edges", "dangling"];
            let has_bound = rounds > 0 && !lazy && case.problem.damping < 1.0;
            keys.extend((rounds > 0).then_some("max_delta"));
            keys.extend(has_bound.then_some("error_bound"));
            for key in ["max_delta", "error_bound"].iter().filter(|key| !keys.contains(key)) {
                prop_assert_eq!(report.get(key), Some(&serde_json::Value::Null), "{}", key);
            }
            reported.push(keys.iter().map(|key| report[key].as_f64().unwrap()).collect::<Vec<_>>());
        }
        for (memory, pipe) in reported[0].iter().zip(&reported[1]) {
            prop_assert!((memory - pipe).abs() < 1e-11, "{reported:?}");
        }
    }
}

proptest! {
    #![proptest_config(config(5))]

    #[test]
    fn several_blocks_reach_1e_10_at_damping_099(case in case(&[0.99]).prop_filter("quick", |case| case.problem.names.len() < 14)) {
        case.check_bound(1e-10, &[&case.pipe()]);
    }
}

#[test]
fn acceleration_costs_little_on_a_long_cycle() {
    // On this graph no method shrinks the error by more than the factor d in a round, so 41 are needed.
    let edges: String = (0..211)
        .map(|i| format!("{}\t{}\n", i * 89 % 211, (i + 1) * 89 % 211))
        .collect();
    let mut problem = Problem::of(&edges);
    (problem.sources, problem.damping) = (vec![(0, 1.0)], 0.7);
    let folder = Folder::with(&edges);
    let run = folder
        .run("pagerank g --source 0 --damping 0.7 --engine pipe --reducers 4 --report r")
        .ok();
    assert_near(&run.ranks(), &problem.exact(), 1e-6);
    assert!(
        folder.json("r")["rounds"].as_u64().unwrap() <= 60,
        "{}",
        run.stderr
    );
}

#[test]
fn a_short_closed_cycle_between_blocks_is_accelerated() {
    // Without Anderson mixing this takes about a hundred rounds.
    let edges: String = (1..=3000).map(|leaf| format!("{leaf}\t0\n")).collect();
    let folder = Folder::with(&(edges + "0\t3000\n"));
    let run = folder
        .run("pagerank g --engine pipe --reducers 2 --report r")
        .ok();
    assert!(
        folder.json("r")["rounds"].as_u64().unwrap() <= 12,
        "{}",
        run.stderr
    );
}

#[test]
fn blocks_take_fewer_rounds_than_plain_steps() {
    let folder = Folder::with(tangle(300));
    let rounds = |options: &str| {
        folder.run(&format!("pagerank g --report r {options}")).ok();
        let report = folder.json("r");
        ["rounds", "jobs"].map(|key| report[key].as_u64().unwrap())
    };
    let ([plain, _], [blocks, jobs]) = (rounds("--plain"), rounds("--engine pipe --reducers 3"));
    assert!(blocks < plain, "{blocks} rounds against {plain}");
    assert_eq!(jobs, blocks + 1);
    assert_eq!(rounds("--engine pipe"), [1, 1]);
}

#[test]
fn threads_and_strips_do_not_change_a_byte() {
    // The graph is large enough for several strips, and most of its links join different strips.
    let folder = Folder::with(tangle(700_000));
    let run = |threads| {
        folder
            .run(&format!("pagerank g -q --threads {threads}"))
            .ok()
            .stdout
    };
    let ranks = run(1);
    assert!(run(3) == ranks);
    folder.write("ranks", &ranks);
    folder.run("pagerank verify --ranks ranks g").ok();
}

#[test]
fn a_graph_too_big_for_a_block_is_cut_and_sorted_in_parts() {
    let folder = Folder::with(tangle(30_000));
    for options in ["--damping 0.3", "--iterations 1"] {
        let memory = folder.run(&format!("pagerank g {options}")).ok();
        let pipe = folder
            .run(&format!(
                "pagerank g {options} --engine pipe --block-memory 1 --report r"
            ))
            .ok();
        assert!(distance(&pipe.ranks(), &memory.ranks()) <= 2e-6);
        let ranks = pipe.ranks();
        assert!(pipe.order().is_sorted_by_key(|&node| (-ranks[node], node)));
        let count = |key| folder.json("r")[key].as_u64().unwrap();
        assert!(count("reducers") > 3);
        assert_eq!(count("jobs"), count("rounds") + 3);
    }
}

#[test]
fn a_hub_does_not_spoil_the_bound() {
    let (n, d) = (200_000.0, 0.85);
    let edges: String = (1..=200_000)
        .map(|leaf| format!("{leaf}\t0\n0\t{leaf}\n"))
        .collect();
    let folder = Folder::with(&edges);
    let hub = (1.0 + d * n) / ((n + 1.0) * (1.0 + d));
    for engine in ["", "--engine pipe --reducers 2"] {
        let ranks = folder
            .run(&format!("pagerank g --top 1 --tolerance 1e-12 {engine}"))
            .ok()
            .ranks();
        assert!(
            (ranks["0"] - hub).abs() < 1e-12,
            "{engine}: {ranks:?}, not {hub}"
        );
    }
}
