//! `--each` on random graphs with random options, and the same rules for rows with `--queries`.

use std::collections::BTreeMap;

use super::Trace;
use super::case::{Dice, random_links};
use crate::dense::Problem;
use crate::harness::Folder;

const THRESHOLDS: [(&str, &[usize]); 4] = [
    ("small_component_links", &[0, 0, 30]),
    ("neighbourhood_percent", &[0, 60, 100, 100]),
    ("least_tried_nodes", &[1, 1000]),
    ("least_window_queries", &[1]),
];

/// The dense solver's own error, relative to a rank and on the scale of 1.
const DENSE_ERROR: f64 = 1e-13;

#[derive(Debug)]
struct ListCase {
    problem: Problem,
    /// The lines of the input.
    text: String,
    /// If the graph is bipartite, its left side has the nodes below this number.
    left_nodes: Option<usize>,
    is_weighted: bool,
    is_on_scale_n: bool,
    excludes_linked: bool,
    is_per_degree: bool,
    top: usize,
}

/// A node, its rank and its error.
type Row = (usize, f64, f64);

impl ListCase {
    fn new(dice: &mut Dice) -> Self {
        let size = dice.pick(&[4, 7, 16, 30, 50]);
        let mut pairs = random_links(dice, size);
        let nodes = 1 + pairs.iter().map(|&(a, b)| a.max(b)).max().unwrap();
        let is_bipartite = dice.one_in(5) && nodes <= 30;
        if !is_bipartite && dice.one_in(4) {
            let copy: Vec<_> = pairs.iter().map(|&(a, b)| (a + nodes, b + nodes)).collect();
            pairs.extend(copy.into_iter().filter(|_| nodes <= 30));
        }
        let is_weighted = dice.one_in(3);
        let weights: &[f64] = match is_weighted {
            true => dice.pick(&[&[0.5, 1.0, 3.0][..], &[0.0, 1e-4, 1.0, 7.0]]),
            false => &[1.0],
        };
        let weigh = |&(from, to): &(usize, usize)| (from, to, dice.pick(weights));
        let mut links: Vec<_> = pairs.iter().map(weigh).collect();
        let line =
            |(from, to, weight): &(usize, usize, f64)| format!("{from:03}\t{to:03}\t{weight}\n");
        let text = links.iter().map(line).collect();
        let mut nodes = 1 + pairs.iter().map(|&(a, b)| a.max(b)).max().unwrap();
        let left_nodes = is_bipartite.then_some(nodes);
        if is_bipartite {
            let both_ways =
                |&(from, to, weight): &_| [(from, to + nodes, weight), (to + nodes, from, weight)];
            links = links.iter().flat_map(both_ways).collect();
            nodes *= 2;
        }
        Self {
            problem: Problem {
                names: (0..nodes).map(|node| format!("{node:03}")).collect(),
                links,
                sources: Vec::new(),
                damping: dice.pick(&[0.0, 0.3, 0.85, 0.85, 0.85, 0.99]),
                dangling: dice.pick(&["teleport", "uniform", "drop"]),
            },
            text,
            left_nodes,
            is_weighted,
            is_on_scale_n: dice.one_in(5),
            excludes_linked: dice.one_in(3),
            is_per_degree: dice.one_in(3),
            top: dice.pick(&[1, 3, 10, 200]),
        }
    }

    fn sources(&self) -> std::ops::Range<usize> {
        0..self.left_nodes.unwrap_or(self.problem.names.len())
    }

    /// Writes the input files. Returns their folder and the arguments of `pagerank`.
    fn write(&self) -> (Folder, String) {
        let name = |node: usize| match self.left_nodes {
            Some(left) if node < left => format!("left:{node:03}\n"),
            Some(left) => format!("right:{:03}\n", node - left),
            None => format!("{node:03}\n"),
        };
        let nodes: String = (0..self.problem.names.len()).map(name).collect();
        let Problem {
            damping, dangling, ..
        } = self.problem;
        let mut arguments = format!(
            "g --format edges --nodes nodes --damping {damping} --dangling {dangling} --top {}",
            self.top
        );
        for (is_given, option) in [
            (
                self.left_nodes.is_some(),
                " --bipartite --from-side left --to-side right",
            ),
            (self.is_weighted, " --weighted"),
            (self.is_on_scale_n, " --scale n"),
            (self.excludes_linked, " --exclude-linked"),
            (self.is_per_degree, " --per-degree"),
        ] {
            arguments += if is_given { option } else { "" };
        }
        (Folder::with(&self.text).file("nodes", nodes), arguments)
    }

    /// What a rank on the scale of 1 is multiplied by.
    fn factor(&self, node: usize) -> f64 {
        let into_node = self.problem.links.iter().filter(|link| link.1 == node);
        let degree: f64 = into_node.map(|link| link.2).sum();
        let scale = if self.is_on_scale_n {
            self.problem.names.len()
        } else {
            1
        };
        scale as f64
            / if self.is_per_degree && degree > 0.0 {
                degree
            } else {
                1.0
            }
    }

    /// The true rank of each node that the list of `source` may have, on the scale of 1.
    fn candidates(&self, source: usize) -> BTreeMap<usize, f64> {
        let problem = Problem {
            sources: vec![(source, 1.0)],
            ..self.problem.clone()
        };
        let is_linked =
            |node| (problem.links.iter()).any(|link| (link.0, link.1) == (source, node));
        let is_candidate = |&(node, rank): &(usize, f64)| {
            let is_excluded = node == source || self.excludes_linked && is_linked(node);
            rank > 0.0 && !is_excluded && node >= self.left_nodes.unwrap_or(0)
        };
        problem
            .exact()
            .into_values()
            .enumerate()
            .filter(is_candidate)
            .collect()
    }

    /// The rows of each source. A row without an error gets `error` times its node's factor.
    fn lists(&self, result: &str, error: f64) -> BTreeMap<usize, Vec<Row>> {
        let mut lists: BTreeMap<usize, Vec<Row>> = BTreeMap::new();
        for line in result.lines() {
            let fields: Vec<f64> = line
                .split('\t')
                .map(|field| field.parse().unwrap())
                .collect();
            let (source, node) = (
                fields[0] as usize,
                fields[1] as usize + self.left_nodes.unwrap_or(0),
            );
            assert!(lists.keys().all(|&earlier| earlier <= source), "{line}");
            let error = fields.get(3).copied().unwrap_or(error * self.factor(node));
            lists
                .entry(source)
                .or_default()
                .push((node, fields[2], error));
        }
        lists
    }

    /// Checks every row. No other node may beat the last row by more than `slack` and a tenth of its rank. Returns the
    /// number of lists that hold exactly the true best nodes.
    fn check(
        &self,
        lists: &BTreeMap<usize, Vec<Row>>,
        slack: f64,
        least_rank: f64,
    ) -> Result<u64, String> {
        let mut exact_lists = 0;
        for source in self.sources() {
            let (rows, mut others) = (
                lists.get(&source).map_or(&[][..], |rows| rows),
                self.candidates(source),
            );
            let mut lowest = f64::MAX;
            for &(node, rank, error) in rows {
                let truth = others
                    .remove(&node)
                    .ok_or(format!("{source} lists {node}"))?;
                let (truth, allowance) =
                    (truth * self.factor(node), DENSE_ERROR * self.factor(node));
                if (truth - rank).abs() > error + allowance {
                    return Err(format!(
                        "from {source}, {node} has {truth}, not {rank} ± {error}"
                    ));
                }
                lowest = lowest.min(truth);
            }
            if rows.len() > self.top || !rows.is_sorted_by(|a, b| (b.1, a.0) < (a.1, b.0)) {
                return Err(format!("the list of {source} is too long or out of order"));
            }
            let is_full = rows.len() == self.top;
            for (&node, &rank) in others.iter().filter(|(_, rank)| **rank > least_rank) {
                if !is_full || rank * self.factor(node) > 1.1 * lowest + slack {
                    return Err(format!(
                        "the list of {source} lacks {node}, which has {rank}"
                    ));
                }
            }
            let is_below =
                |(&node, rank): (&usize, &f64)| is_full && rank * self.factor(node) <= lowest;
            exact_lists += u64::from(others.iter().all(is_below));
        }
        Ok(exact_lists)
    }
}

fn check_each(trace: &mut Trace, seed: u64, fault: &str) {
    let dice = &mut Dice::new(seed);
    let case = ListCase::new(dice);
    let (folder, mut arguments) = case.write();
    let tolerance = dice.pick(&[None, None, Some(1e-3), Some(1e-6)]);
    arguments.extend(tolerance.map(|tolerance| format!(" --tolerance {tolerance}")));
    let mut settings = String::from(fault);
    for (name, values) in THRESHOLDS {
        settings += &format!("{name}={},", dice.pick(values));
    }
    let command = format!(
        "PAGERANK_TEST_SETTINGS={settings} PAGERANK_TEST_TRACE=$PWD/trace pagerank {arguments} --each"
    );
    let run = folder
        .run(&format!("{command} --threads 1 --report r"))
        .ok();
    let context = format!("seed {seed}: {command}\n{case:?}");
    let lists = case.lists(&run.stdout, 0.0);
    let checked = case.check(&lists, 3.0 * tolerance.unwrap_or(0.0), 1e-9);
    let exact_lists = checked.unwrap_or_else(|problem| panic!("{problem}; {context}"));

    let report = &folder.json("r")["lists"];
    let largest = lists
        .values()
        .flatten()
        .map(|row| row.2)
        .fold(0.0, f64::max);
    assert!(
        tolerance.is_none_or(|tolerance| largest <= tolerance),
        "{context}"
    );
    assert_eq!(report["largest_error"], largest, "{context}");
    assert_eq!(report["queries"], case.sources().len(), "{context}");
    assert!(
        report["proven"].as_u64().unwrap() <= exact_lists,
        "{context}"
    );

    let elsewhere = match dice.one_in(6) {
        true => format!("--engine pipe --reducers {}", 1 + dice.below(5)),
        false => "--threads 3".into(),
    };
    let other = folder.run(&format!("{command} {elsewhere}")).ok();
    assert!(other.stdout == run.stdout, "{elsewhere}; {context}");
    trace
        .0
        .extend(folder.read("trace").lines().map(String::from));
}

#[test]
fn every_entry_of_a_list_is_within_its_error() {
    let mut trace = Trace::default();
    (0..200).for_each(|seed| check_each(&mut trace, seed, ""));
    trace.assert_reached(&[
        "lists by forward push",
        "lists by rebalanced sweeps",
        "forward push is not tried again",
    ]);
}

#[test]
fn a_method_whose_estimates_are_rejected_gives_way_to_plain_sweeps() {
    let mut trace = Trace::default();
    for seed in 0..24 {
        let kind = seed % 2;
        let fault = format!("corrupt_each_push={kind},corrupt_each_rebalanced={kind},");
        check_each(&mut trace, 1000 + seed, &fault);
    }
    trace.assert_reached(&["lists by plain sweeps"]);
    assert!(
        !trace.0.contains("lists by forward push")
            && !trace.0.contains("lists by rebalanced sweeps")
    );
}

#[test]
fn no_list_is_written_if_every_method_is_rejected() {
    for kind in 0..3 {
        let faults = format!("corrupt_each_rebalanced={kind},corrupt_each_plain={kind}");
        let command = format!("PAGERANK_TEST_SETTINGS={faults} pagerank g --each --top 1");
        Folder::with("a\tb\nb\ta\n")
            .run(&command)
            .fails(1, &["failed the final check"]);
    }
}

#[test]
fn the_rules_for_rows_apply_to_queries_on_every_engine() {
    for seed in 0..40 {
        let dice = &mut Dice::new(seed);
        let mut case = ListCase::new(dice);
        case.problem.damping = case.problem.damping.min(0.85);
        let engine = dice.pick(&["", "--plain", "--engine pipe", "--engine pipe --reducers 3"]);
        let (folder, arguments) = case.write();
        let queries = case
            .sources()
            .map(|source| format!("{source}\t{source:03}\n"));
        folder.write("q", queries.collect::<String>());
        let command = format!(
            "{arguments} --queries q --exclude-sources --exclude-unreached --tolerance 1e-9 {engine}"
        );
        let lists = case.lists(&folder.pagerank(&command).ok().stdout, 1e-9);
        if let Err(problem) = case.check(&lists, 1e-5, 1e-8) {
            panic!("{problem}; seed {seed}: {command}\n{case:?}");
        }
    }
}
