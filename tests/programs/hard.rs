//! Graphs on which plain sweeps stall at high damping, and start values at the ends of the floats.

use crate::dense::Problem;
use crate::harness::{ENGINES, Folder, assert_near, ranks, tangle};

type Links = Vec<(usize, usize)>;

/// Names that keep nothing of the order in which the shape numbers its nodes.
fn text(links: &Links) -> String {
    let name = |node: usize| node * 7919 % 100_003;
    links
        .iter()
        .map(|&(from, to)| format!("{}\t{}\n", name(from), name(to)))
        .collect()
}

fn both_ways(links: impl Iterator<Item = (usize, usize)>) -> Links {
    links.flat_map(|(a, b)| [(a, b), (b, a)]).collect()
}

/// Each has about `n` nodes, of which one is called 0.
pub fn shapes(n: usize) -> Vec<(&'static str, Links)> {
    let (half, scatter) = (n / 2, |node: usize, k: usize| {
        (node * 31 + k * k * 17 + node * node / 7) % (n / 2)
    });
    let inner = || {
        (0..half).flat_map(|node| {
            [
                (node, (node + 1) % half),
                (node, scatter(node, 1)),
                (node, scatter(node, 2)),
            ]
        })
    };
    let layer = n / 4;
    vec![
        ("cycle", (0..n).map(|node| (node, (node + 1) % n)).collect()),
        ("path", both_ways((1..n).map(|node| (node - 1, node)))),
        ("tree", both_ways((1..n).map(|node| (node / 3, node)))),
        ("star", both_ways((1..n).map(|node| (0, node)))),
        ("bipartite", both_ways(inner().map(|(a, b)| (a, half + b)))),
        (
            "period of four",
            (0..4 * layer)
                .flat_map(|node| {
                    [1, 2].map(|k| {
                        (
                            node,
                            (node / layer + 1) % 4 * layer + scatter(node, k) % layer,
                        )
                    })
                })
                .collect(),
        ),
        (
            "two communities",
            inner()
                .flat_map(|(a, b)| [(a, b), (half + a, half + b)])
                .chain([(0, half), (half + 1, 1)])
                .collect(),
        ),
        (
            "many traps",
            (1..half)
                .flat_map(|node| {
                    [
                        (node / 2 * 2, 2 * node),
                        (2 * node, 2 * node + 1),
                        (2 * node + 1, 2 * node),
                    ]
                })
                .chain([(0, 2)])
                .collect(),
        ),
    ]
}

#[test]
fn small_graphs_match_elimination_at_any_damping() {
    for (shape, links) in [6, 240].into_iter().flat_map(shapes) {
        let (folder, mut problem) = (Folder::with(text(&links)), Problem::of(&text(&links)));
        problem.sources = vec![(0, 1.0)];
        for (damping, engine) in [(0.99, ""), (0.99999, ""), (0.99999, "--engine pipe")] {
            problem.damping = damping;
            let run = folder
                .pagerank(&format!(
                    "g --source 0 --damping {damping} --report r {engine}"
                ))
                .ok();
            assert_near(&run.ranks(), &problem.exact(), 1e-6);
            assert!(
                folder.json("r")["rounds"].as_u64().unwrap() < 250,
                "{shape} at {damping}: {}",
                run.stderr
            );
        }
    }
}

#[test]
fn sweeps_do_not_grow_with_the_damping_on_large_ones() {
    for (shape, links) in shapes(20_000) {
        let folder = Folder::with(text(&links));
        for damping in [0.999, 0.99999] {
            let run = folder.pagerank(&format!(
                "g --source 0 --damping {damping} --report r -o ranks --max-iterations 400"
            ));
            assert_eq!(run.code, Some(0), "{shape} at {damping}: {}", run.stderr);
            folder
                .pagerank(&format!(
                    "verify g --source 0 --damping {damping} --ranks ranks"
                ))
                .ok();
        }
    }
}

#[test]
fn threads_change_no_digit_where_components_are_cut_or_solved_side_by_side() {
    // A bipartite component of 70,000 nodes and 560,000 links feeds 40 cycles, short and long.
    let half = 35_000;
    let scatter = |a: usize, k: usize| (a, half + (a * (2 * k + 1) + k * k * 977) % half);
    let mut links = both_ways((0..half).flat_map(|a| (0..8).map(move |k| scatter(a, k))));
    let mut first = 2 * half;
    for length in (1..=40).map(|cycle| 7 * cycle) {
        links.extend((0..length).map(|at| (first + at, first + (at + 1) % length)));
        links.push((length, first));
        first += length;
    }
    let folder = Folder::with(text(&links));
    folder.verify_on_any_threads("g --source 0 --damping 0.9999", "--max-iterations 300");
}

#[test]
fn a_ring_of_cliques_takes_far_fewer_sweeps_than_the_damping_suggests() {
    // The second is large enough to be cut into strips, which split its cliques.
    for (size, nodes) in [(10, 2000), (60, 18_000)] {
        let clique = |first: usize| {
            (first..first + size)
                .flat_map(move |a| (first..a).map(move |b| (a, b)))
                .chain([(first, (first + size + 1) % nodes)])
        };
        let folder = Folder::with(text(&both_ways((0..nodes).step_by(size).flat_map(clique))));
        folder
            .pagerank("g --source 0 --damping 0.99999 --max-iterations 2500")
            .ok();
    }
}

#[test]
fn the_least_tolerance_that_is_offered_is_reached() {
    for (shape, links) in shapes(2000) {
        let folder = Folder::with(text(&links)).file("q", "a\t0\nb\t23757\nc\t15838\n");
        let refusal = folder
            .pagerank("g --damping 0.9999 --tolerance 1e-15")
            .fails(2, &["cannot be proven"]);
        let least = refusal
            .stderr
            .split("ask for ")
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap();
        let run = folder.pagerank(&format!(
            "g --damping 0.9999 --queries q --tolerance {least} --max-iterations 1000"
        ));
        assert_eq!(run.code, Some(0), "{shape}: {}", run.stderr);
    }
}

#[test]
fn blocks_and_weights_are_solved_by_components_too() {
    let weighted = |(at, line): (usize, &str)| format!("{line}\t{}\n", 1 + at % 3);
    let folder = Folder::with(
        text(&shapes(600).swap_remove(6).1)
            .lines()
            .enumerate()
            .map(weighted)
            .collect::<String>(),
    );
    for engine in ENGINES {
        folder
            .pagerank(&format!("g --weighted --damping 0.95 -o ranks {engine}"))
            .ok();
        folder
            .pagerank("verify g --weighted --damping 0.95 --ranks ranks")
            .ok();
    }
}

#[test]
fn many_rounds_leave_few_lines_and_a_short_history() {
    let folder = Folder::with(tangle(300));
    let run = folder.pagerank("g --tolerance 1e-12 --report r").ok();
    let seconds = folder.json("r")["seconds"].as_f64().unwrap();
    assert!(
        run.stderr.matches("max delta").count() <= 1 + seconds as usize,
        "{}",
        run.stderr
    );
    folder.pagerank("-q g --iterations 50000 --report r").ok();
    let (report, history) = (
        folder.json("r"),
        folder.json("r")["history"].as_array().unwrap().clone(),
    );
    assert_eq!(
        [
            &report["rounds"],
            &history[history.len() - 1]["round"],
            &history[999]["round"]
        ],
        [50_000, 50_000, 1000]
    );
    assert!(history.len() < 1250);
}

#[test]
fn start_values_may_be_of_any_size() {
    let graph = "a b\nb c\nc a\nc b\nd a\n";
    let folder = Folder::with(graph).file("sound", "a 3\nb 3\nd 1\n");
    let from_zero = Problem::of(graph).step(vec![0.0; 4], 2, false);
    for (a, d) in [("1.5e308", "0.5e308"), ("1.5e-323", "5e-324")] {
        folder.write("start", format!("a {a}\nb {a}\nd {d}\n"));
        for engine in ENGINES {
            for (stop, within) in [
                ("--iterations 2", 1e-14),
                ("", 2e-6),
                ("--dangling drop", 2e-6),
            ] {
                let expected = folder
                    .pagerank(&format!("g --initial sound {stop}"))
                    .ranks();
                assert_near(
                    &folder
                        .pagerank(&format!("g --initial start {stop} {engine}"))
                        .ranks(),
                    &expected,
                    within,
                );
            }
            // Where rank may leak, start values are not rescaled. So huge ones are refused, and tiny ones count as zero.
            let leaking = |start: &str| {
                let options = "--iterations 2 --dangling drop";
                folder.pagerank(&format!("g --initial {start} {options} {engine}"))
            };
            if a == "1.5e308" {
                leaking("start").fails(2, &["scale them down"]);
            } else {
                assert_near(&leaking("start").ok().ranks(), &from_zero, 1e-15);
            }
        }
        folder
            .run("pagerank prepare -q g | mapper --initial start | sort | reducer --scale one")
            .fails(2, &["scale them"]);
    }
}

#[test]
fn start_values_far_from_the_source_do_no_harm() {
    let pairs = (100..228).flat_map(|a| (500..628).map(move |b| (a, b)));
    let line = |(from, to): &(usize, usize)| format!("{from}\t{to}\n");
    let folder = Folder::with(both_ways(pairs).iter().map(line).collect::<String>());
    folder.write("start", "100\t1\n");
    // The walk returns to the source's side after every second step, and is then spread evenly over that side.
    let d: f64 = 0.99;
    let exact = (1.0 - d) + d * d / (1.0 + d) / 128.0;
    for engine in ["", "--engine pipe"] {
        let options = "--initial start --source 110 --damping 0.99";
        let ranks = folder
            .pagerank(&format!("g {options} {engine}"))
            .ok()
            .ranks();
        assert!((ranks["110"] - exact).abs() < 1e-6, "{ranks:?}");
    }
}

#[test]
fn a_large_star_converges_from_its_hub() {
    let (leaves, d) = (50_000.0, 0.85);
    let folder = Folder::with(text(&both_ways((1..=50_000).map(|leaf| (0, leaf)))));
    folder.write("start", "0\t1\n");
    let run = folder.pagerank("g --initial start --top 1").ok();
    let hub = (1.0 + d * leaves) / ((leaves + 1.0) * (1.0 + d));
    assert_near(&run.ranks(), &ranks(&[("0", hub)]), 1e-6);
}

#[test]
fn a_hub_with_many_in_links_reaches_a_tight_tolerance() {
    let (leaves, d) = (300_000.0, 0.85);
    let links: String = (1..=300_000).map(|leaf| format!("{leaf}\t0\n")).collect();
    let run = Folder::with(links).pagerank("g --tolerance 1e-12 --top 1");
    let hub = (1.0 + d * leaves) / (1.0 + d * leaves + leaves);
    assert_near(&run.ok().ranks(), &ranks(&[("0", hub)]), 1e-12);
}

#[test]
fn a_max_delta_below_any_rounding_error_ends() {
    let folder = Folder::with("a b\nb c\nc a\na c\n");
    let run = folder.run("timeout 60 pagerank -q g --max-delta 1e-320 --report r");
    let report = folder.json("r");
    let has_stopped_moving = report["max_delta"] == 0.0;
    run.exits(if has_stopped_moving { 0 } else { 3 });
    assert!(report["rounds"].as_u64().unwrap() < 10_000);
}

#[test]
fn a_run_may_give_up_while_it_solves_a_component() {
    let links = text(&shapes(240).swap_remove(6).1);
    let (folder, mut problem) = (Folder::with(&links), Problem::of(&links));
    (problem.sources, problem.damping) = (vec![(0, 1.0)], 0.9999);
    let exact = problem.exact();
    // The sweeps are found too slow within the first rounds, and the later limits then interrupt BiCGStab.
    for limit in (8..24).step_by(3) {
        let options = format!("--source 0 --damping 0.9999 --max-iterations {limit} --report r");
        let ranks = folder.pagerank(&format!("g {options}")).exits(3).ranks();
        let report = folder.json("r");
        assert_eq!(report["rounds"], limit);
        assert_near(&ranks, &exact, report["error_bound"].as_f64().unwrap());
    }
}
