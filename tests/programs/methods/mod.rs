//! Seeded property tests that run small graphs through every method and layout, and compare with the dense solver.
//!
//! The thresholds in `src/testing.rs` are lowered at random, so that small graphs take the paths of large ones. Each
//! test then checks in the trace that its cases really reached those paths. Only a debug build obeys the thresholds.
#![cfg(debug_assertions)]

mod case;
mod lists;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::harness::{Folder, assert_near, tangle};
use case::{Case, Dice};

/// Each threshold, with values at which small graphs cross it.
const THRESHOLDS: [(&str, &[usize]); 23] = [
    ("least_pushed_links", &[1]),
    ("tiny_graph_links", &[0]),
    ("links_per_strip", &[1, 16]),
    ("least_strip_bits", &[1, 3]),
    ("most_sweeps_left", &[1, 5]),
    ("dense_nodes", &[1, 5]),
    ("links_per_component_strip", &[4, 40]),
    ("large_component_nodes", &[2]),
    ("least_parallel_nodes", &[1]),
    ("steps_per_digit", &[1]),
    ("vector_chunk_values", &[5]),
    ("one_wave_links", &[1]),
    ("held_chunk_links", &[4, 64]),
    ("spilled_chunk_links", &[1, 7]),
    ("free_bytes", &[0, 1 << 40]),
    ("granted_bytes", &[0, 1 << 40]),
    ("window_links", &[1, 50]),
    ("piece_words", &[1, 100]),
    ("words_per_read", &[1, 200]),
    ("small_numbers", &[0, 10]),
    ("nodes_per_sorted_range", &[1]),
    ("least_parallel_names", &[1]),
    ("text_chunk_bytes", &[64, 512]),
];

#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// In memory, or in one task of `pipe`.
    WholeGraph,
    /// The same, with the fast methods cut short or their candidates corrupted.
    Sabotaged,
    Textbook,
    Blocks,
}

/// The code paths that the runs so far have reached.
#[derive(Default)]
struct Trace(BTreeSet<String>);

impl Trace {
    /// Runs the case of this `seed`. It must converge, and its true error must be within the reported bound.
    fn check(&mut self, seed: u64, way: Way, dampings: &[f64]) {
        let dice = &mut Dice::new(seed);
        let case = Case::new(dice, dampings);
        let (folder, arguments) = case.write();
        let least_tolerance = 257.0 * f64::EPSILON / (1.0 - case.damping);
        let tolerance = dice.pick(&[1e-2, 1e-6, 1e-6, 1e-10, 0.0_f64]);
        let tolerance = tolerance.max(least_tolerance);
        let gives_up = dice.one_in(8);
        let limit = match gives_up {
            true => format!("--max-iterations {}", 1 + dice.below(6)),
            false => String::new(),
        };
        let command = format!(
            "PAGERANK_TEST_SETTINGS={} PAGERANK_TEST_TRACE=$PWD/trace pagerank {arguments} {} {limit} \
             --tolerance {tolerance:e} --threads {} --report r -q",
            random_settings(dice, way),
            random_engine(dice, way),
            dice.pick(&[1, 2, 3]),
        );
        folder.write("trace", "");
        let run = folder.run(&command);
        let context = format!("seed {seed}: {command}\n{}\n{case:?}", run.stderr);
        let has_given_up = gives_up && run.code == Some(3);
        assert!(run.code == Some(0) || has_given_up, "{context}");

        let report = folder.json("r");
        for (query, error) in case.errors(&run.ranks()).into_iter().enumerate() {
            let figures = report.get("queries").map_or(&report, |all| &all[query]);
            let bound = figures["error_bound"].as_f64().unwrap();
            assert!(
                error <= bound && (bound <= tolerance || has_given_up),
                "query {query} has the error {error:e} and the bound {bound:e}; {context}"
            );
        }
        self.0
            .extend(folder.read("trace").lines().map(String::from));
    }

    #[track_caller]
    fn assert_reached(&self, paths: &[&str]) {
        for &path in paths {
            assert!(self.0.contains(path), "no case reached {path:?}");
        }
    }
}

fn random_settings(dice: &mut Dice, way: Way) -> String {
    let mut settings = Vec::new();
    for (name, values) in THRESHOLDS {
        if !dice.one_in(3) {
            settings.push(format!("{name}={}", dice.pick(values)));
        }
    }
    if way == Way::Sabotaged {
        let (round, kind) = (1 + dice.below(4), dice.below(4));
        settings.push(match dice.below(3) {
            0 => format!("last_fast_round={round}"),
            1 => format!("corrupt_forward_push={kind}"),
            _ => format!("corrupt_forward_push={kind},corrupt_sweeps={kind}"),
        });
    }
    settings.join(",")
}

fn random_engine(dice: &mut Dice, way: Way) -> String {
    match way {
        Way::WholeGraph | Way::Sabotaged if dice.one_in(8) => "--engine pipe".into(),
        Way::WholeGraph | Way::Sabotaged => String::new(),
        Way::Textbook => "--plain".into(),
        Way::Blocks => format!("--engine pipe --reducers {}", 2 + dice.below(4)),
    }
}

const ANY_DAMPING: [f64; 8] = [0.0, 0.3, 0.85, 0.85, 0.9, 0.99, 0.99, 0.9999];
/// The power method needs too many rounds for a test at a higher damping.
const MODEST_DAMPING: [f64; 4] = [0.0, 0.5, 0.85, 0.95];

#[test]
fn every_method_for_a_whole_graph_is_within_its_bound() {
    let mut trace = Trace::default();
    (0..300).for_each(|seed| trace.check(seed, Way::WholeGraph, &ANY_DAMPING));
    trace.assert_reached(&[
        "forward push",
        "forward push over several strips",
        "forward push drops its start",
        "sweeps",
        "sweeps over several strips",
        "elimination",
        "components side by side",
        "BiCGStab",
        "BiCGStab in strips",
        "a component is solved again without strips",
        "a matrix is built in waves",
        "room for links is prepared ahead",
        "links are spilled in several chunks",
        "links stream from disk",
        "a strip is sorted in several windows",
        "far links are cut into pieces",
        "near links are cut into pieces",
        "the result is sorted in several ranges",
        "sweeps do not fit",
        "fewer queries share a pass",
        "a method stops gaining",
    ]);
}

#[test]
fn a_run_converges_although_its_fast_methods_fail() {
    let mut trace = Trace::default();
    (0..60).for_each(|seed| trace.check(seed, Way::Sabotaged, &MODEST_DAMPING));
    trace.assert_reached(&["a candidate is rejected", "power series"]);
}

#[test]
fn textbook_rounds_are_within_their_bound_in_every_layout() {
    let mut trace = Trace::default();
    (0..30).for_each(|seed| trace.check(seed, Way::Textbook, &MODEST_DAMPING));
    trace.assert_reached(&["tiles in several strips"]);
}

#[test]
fn blocks_are_within_their_bound_in_every_layout() {
    let mut trace = Trace::default();
    (0..14).for_each(|seed| trace.check(seed, Way::Blocks, &[0.3, 0.5, 0.9]));
    trace.assert_reached(&[
        "sweeps over several strips",
        "elimination",
        "links are spilled in several chunks",
    ]);
}

#[test]
fn blocks_go_on_after_a_rejected_round() {
    let folder = Folder::with(tangle(40));
    let expected = folder.pagerank("g --damping 0.5").ok().ranks();
    // The first three rounds also set the blocks up, each in its own way.
    for (round, kind) in [(1, 0), (2, 1), (3, 2), (4, 0)] {
        let settings = format!("PAGERANK_TEST_SETTINGS=corrupt_round={round},corrupt_block={kind}");
        let command = "pagerank g --damping 0.5 --engine pipe --reducers 2";
        let run = folder
            .run(&format!(
                "PAGERANK_TEST_TRACE=$PWD/trace {settings} {command} --report r"
            ))
            .ok();
        assert_near(&run.ranks(), &expected, 2e-6);
        let row = &folder.json("r")["history"][round - 1];
        assert!(row["round"] == round && row["error_bound"].is_null());
        // If the rejected round is the last one allowed, there are no ranks to write.
        folder
            .run(&format!("{settings} {command} --max-iterations {round}"))
            .fails(1, &["failed the final check"]);
    }
    assert!(
        folder
            .read("trace")
            .contains("a round of blocks is rejected")
    );
}

#[test]
fn no_ranks_are_written_if_even_the_last_method_fails() {
    let folder = Folder::with(tangle(40));
    for (kind, engine) in (0..4).flat_map(|kind| [(kind, ""), (kind, "--engine pipe")]) {
        let faults = format!("corrupt_sweeps={kind},corrupt_power_series={kind}");
        let command = format!("PAGERANK_TEST_SETTINGS={faults} pagerank g -o ranks {engine}");
        folder.run(&command).fails(1, &["failed the final check"]);
        assert!(!folder.path("ranks").exists());
    }
}

/// Runs further seeds for `MINUTES` (20 unless given), from `FIRST_SEED` on, and lists those that fail.
#[test]
#[ignore = "runs for 20 minutes"]
fn long_search() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(60 * number("MINUTES", 20));
    let first_seed = number("FIRST_SEED", 1000);
    let (mut seed, mut failed) = (first_seed, Vec::new());
    while Instant::now() < end {
        let (way, dampings): (Way, &[f64]) = match seed % 100 {
            0 => (Way::Blocks, &[0.99]),
            1..4 => (Way::Blocks, &MODEST_DAMPING),
            4..10 => (Way::Textbook, &[0.0, 0.5, 0.85, 0.99]),
            10..20 => (Way::Sabotaged, &[0.0, 0.5, 0.85, 0.99]),
            20..30 => (Way::WholeGraph, &[0.87, 0.999, 0.99999]),
            _ => (Way::WholeGraph, &ANY_DAMPING),
        };
        if std::panic::catch_unwind(|| Trace::default().check(seed, way, dampings)).is_err() {
            failed.push(seed);
        }
        seed += 1;
    }
    println!("ran {} cases", seed - first_seed);
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");
}
