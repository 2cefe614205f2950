//! Graphs with enough links to be laid out in tiles and solved by forward push.

use crate::dense::Problem;
use crate::harness::{Folder, assert_near, distance};

/// Sites of 40 pages that share a menu, with repeated links, self-links, dead ends and some links to anywhere.
fn crawl(pages: usize, links_each: usize) -> Vec<(usize, usize)> {
    let link = |page: usize, k: usize| match k % 16 {
        0..10 => page - page % 40 + k * k % 23,
        10..15 => page - page % 40 + (page * 7 + k) % 40,
        _ => (page * page + k * 7919) % pages,
    };
    let linking = (0..pages).filter(|page| page % 11 != 3);
    linking
        .flat_map(|page| (0..links_each).map(move |k| (page, link(page, k))))
        .collect()
}

/// The same number of links, without locality.
fn scattered(pages: usize, links_each: usize) -> Vec<(usize, usize)> {
    let target = |at: usize| (at * at / 3 + at * 7919) % pages;
    let links = crawl(pages, links_each).into_iter().enumerate();
    links.map(|(at, (from, _))| (from, target(at))).collect()
}

fn weight(at: usize) -> f64 {
    [0.0, 1.0, 0.25, 3e5, 1e-9][at % 5]
}

fn text(links: &[(usize, usize)], weighted: bool) -> String {
    let line = |(at, (from, to)): (usize, &(usize, usize))| match weighted {
        true => format!("{from}\t{to}\t{}\n", weight(at)),
        false => format!("{from}\t{to}\n"),
    };
    links.iter().enumerate().map(line).collect()
}

#[test]
fn every_equation_matches_elimination() {
    let links = crawl(560, 36);
    let folder = Folder::with(text(&links, false)).file("w", text(&links, true));
    folder.write("start", "7\t1e300\n530\t3e299\n");
    let plain = Problem::of(&text(&links, false));
    let (mut weighted, mut once) = (plain.clone(), plain.clone());
    (weighted.links.iter_mut().enumerate()).for_each(|(at, link)| link.2 = weight(at));
    once.links.sort_by_key(|link| (link.0, link.1));
    once.links.dedup();
    let source = plain.names.iter().position(|name| name == "41").unwrap();
    for (graph, problem) in [
        ("g", plain),
        ("w --weighted", weighted),
        ("g --dedup", once),
    ] {
        for (options, damping, dangling) in [
            ("", 0.85, "teleport"),
            ("", 0.0, "teleport"),
            ("--initial start", 0.5, "drop"),
            ("--source 41", 0.85, "uniform"),
            ("--source 41", 0.9999, "teleport"),
        ] {
            let is_personal = options.starts_with("--source");
            let exact = Problem {
                sources: Vec::from_iter(is_personal.then_some((source, 1.0))),
                damping,
                dangling,
                ..problem.clone()
            }
            .exact();
            let run = format!("{graph} {options} --damping {damping} --dangling {dangling}");
            assert_near(&folder.pagerank(&run).ok().ranks(), &exact, 1e-6);
            let tight = 1e-13 / (1.0 - damping);
            let ranks = folder.pagerank(&format!("{run} --tolerance {tight}"));
            assert_near(&ranks.ok().ranks(), &exact, tight);
        }
    }
}

#[test]
fn a_run_that_gives_up_reports_a_true_bound() {
    let links = text(&crawl(560, 36), false);
    let (folder, exact) = (Folder::with(&links), Problem::of(&links).exact());
    for limit in [1, 2, 5] {
        let run = folder.pagerank(&format!("g --max-iterations {limit} --report r"));
        let (error, report) = (distance(&run.exits(3).ranks(), &exact), folder.json("r"));
        assert_eq!(report["rounds"], limit);
        assert!(error > 1e-9 && error <= report["error_bound"].as_f64().unwrap());
    }
}

#[test]
fn links_between_strips_arrive_and_threads_change_no_digit() {
    for links in [crawl(30_000, 32), scattered(30_000, 32)] {
        for weights in ["", "--weighted"] {
            let folder = Folder::with(text(&links, !weights.is_empty()));
            for options in ["", "--source 29999 --damping 0.99"] {
                let graph = format!("g {weights} {options} --tolerance 1e-10");
                folder.verify_on_any_threads(&graph, "");
            }
        }
    }
}

#[test]
fn batches_of_queries_on_scattered_links_agree_with_single_ones() {
    let queries: String = (0..9)
        .map(|at| format!("q{at}\t{}\n", 1000 * at + 1))
        .collect();
    let folder = Folder::with(text(&scattered(30_000, 32), false)).file("q", queries);
    let batch = folder
        .run("pagerank g --queries q | grep ^q5 | cut -f 2-")
        .ok();
    assert_near(
        &batch.ranks(),
        &folder.pagerank("g --source 5001").ok().ranks(),
        2e-6,
    );
}

#[test]
fn cycles_and_traps_converge_within_the_default_limit() {
    let n = 20_000;
    let shapes: [Vec<_>; 4] = [
        (0..n).map(|at| (at, (at + 1) % n)).collect(),
        (0..n).map(|at| ((at + 1) % n, at)).collect(),
        (0..n).map(|at| (at, at ^ 1)).collect(),
        (1..n).flat_map(|at| [(0, at), (at, 0)]).collect(),
    ];
    for links in shapes {
        let folder = Folder::with(text(&links, false));
        for damping in [0.85, 0.9] {
            let graph = format!("g --source 0 --damping {damping} --tolerance 1e-11");
            folder.pagerank(&format!("{graph} -o ranks")).ok();
            folder
                .pagerank(&format!("verify {graph} --ranks ranks"))
                .ok();
        }
    }
}

#[test]
fn a_long_result_is_in_order_of_rank_and_then_of_name() {
    // Leaves with the same in-links tie, under names that share more than eight bytes or are numbers.
    let leaf = |at: usize| match at % 3 {
        0 => at.to_string(),
        _ => format!("https://example.org/{}", at * 7919 % 100_003),
    };
    let links = (0..30_000).map(|at| format!("hub{}\t{}\n", (at * at % 97).min(40), leaf(at)));
    let run = Folder::with(links.collect::<String>())
        .pagerank("g --threads 3")
        .ok();
    let (ranks, order) = (run.ranks(), run.order());
    assert!(order.len() > 30_000 && order.len() == ranks.len());
    assert!(order.is_sorted_by_key(|&name| (!ranks[name].to_bits(), name)));
}
