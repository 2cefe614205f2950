//! A random graph with random options, made from a seed, and its exact answer from the dense solver.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::dense::Problem;
use crate::hard::shapes;
use crate::harness::{Folder, Ranks};

/// A repeatable stream of random choices.
pub struct Dice {
    seed: u64,
    rolls: u64,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { seed, rolls: 0 }
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.rolls += 1;
        (xxh3_64_with_seed(&self.rolls.to_le_bytes(), self.seed) % limit as u64) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// Nodes with their weights or start values.
type Amounts = Vec<(usize, f64)>;

#[derive(Debug)]
pub struct Case {
    /// The name of each node that may have links. The numbers in between are fillers. They spread a small graph over
    /// several tiles and strips, but count as a single node in the dense solver.
    ids: Vec<usize>,
    /// Whether each filler links to itself. Otherwise the fillers are isolated, and only add strips of dangling nodes.
    has_looped_fillers: bool,
    links: Vec<(usize, usize, f64)>,
    is_weighted: bool,
    /// The sources of each query. There are no queries in an ordinary ranking.
    queries: Vec<Amounts>,
    starts: Amounts,
    pub damping: f64,
    dangling: &'static str,
    is_on_scale_n: bool,
}

impl Case {
    pub fn new(dice: &mut Dice, dampings: &[f64]) -> Self {
        let size = dice.pick(&[4, 7, 16, 30, 60, 130]);
        let pairs = random_links(dice, size);
        let nodes = 1 + pairs.iter().map(|&(a, b)| a.max(b)).max().unwrap();
        let is_weighted = dice.one_in(3);
        let weights: &[f64] = match is_weighted {
            true => dice.pick(&[&[0.5, 1.0, 3.0][..], &[0.0, 1e-9, 1.0, 7.0, 1e200]]),
            false => &[1.0],
        };
        let weigh = |&(from, to): &(usize, usize)| (from, to, dice.pick(weights));
        let links = pairs.iter().map(weigh).collect();

        let amounts = |dice: &mut Dice, count: usize, values: &[f64]| -> Amounts {
            let amount = |_| (dice.below(nodes), dice.pick(values));
            (0..count).map(amount).collect()
        };
        let query_count = dice.pick(&[0, 0, 1, 1, 1, 2, 10]);
        let query = |_| {
            let sources = dice.pick(&[1, 1, 3]);
            amounts(dice, sources, &[1e-12, 0.5, 1.0, 7.0])
        };
        let queries = (0..query_count).map(query).collect();
        let start_count = dice.pick(&[0, 0, 1, 1, 3, 3 * nodes]);
        let start_values = dice.pick(&[&[1.0][..], &[0.1, 1.0, 5.0], &[1e-300, 1.0, 1e200]]);
        Self {
            starts: amounts(dice, start_count, start_values),
            ids: random_ids(dice, nodes),
            has_looped_fillers: !dice.one_in(4),
            links,
            is_weighted,
            queries,
            damping: dice.pick(dampings),
            dangling: dice.pick(&["teleport", "uniform", "drop"]),
            is_on_scale_n: dice.one_in(4),
        }
    }

    fn node_count(&self) -> usize {
        1 + self.ids.iter().max().unwrap()
    }

    /// Writes the input files. Returns their folder and the arguments of `pagerank`.
    pub fn write(&self) -> (Folder, String) {
        let ids = &self.ids;
        let link = |(from, to, weight): (usize, usize, f64)| match self.is_weighted {
            true => format!("{from}\t{to}\t{weight:e}\n"),
            false => format!("{from}\t{to}\n"),
        };
        let is_looped = |id: &usize| self.has_looped_fillers && !ids.contains(id);
        let loops = (0..self.node_count())
            .filter(is_looped)
            .map(|id| (id, id, 2.0));
        let links = (self.links.iter()).map(|&(from, to, weight)| (ids[from], ids[to], weight));
        let lines = |prefix: &str, amounts: &Amounts| -> String {
            let line =
                |&(node, amount): &(usize, f64)| format!("{prefix}{}\t{amount:e}\n", ids[node]);
            amounts.iter().map(line).collect()
        };
        let all_nodes: String = (0..self.node_count()).map(|id| format!("{id}\n")).collect();
        let folder =
            Folder::with(links.chain(loops).map(link).collect::<String>()).file("nodes", all_nodes);
        let mut arguments = format!(
            "g --format edges --nodes nodes --damping {} --dangling {}",
            self.damping, self.dangling
        );
        if !self.queries.is_empty() {
            let queries = self.queries.iter().enumerate();
            let text = queries.map(|(number, sources)| lines(&format!("q{number}\t"), sources));
            folder.write("queries", text.collect::<String>());
            arguments += " --queries queries";
        }
        if !self.starts.is_empty() {
            folder.write("starts", lines("", &self.starts));
            arguments += " --initial starts";
        }
        if self.is_weighted {
            arguments += " --weighted";
        }
        if self.is_on_scale_n {
            arguments += " --scale n";
        }
        (folder, arguments)
    }

    /// The summed error of each query's `ranks`, on the scale of 1.
    pub fn errors(&self, ranks: &Ranks) -> Vec<f64> {
        let nodes = self.node_count();
        assert_eq!(ranks.len(), nodes * self.queries.len().max(1));
        assert!(ranks.values().all(|&rank| rank >= 0.0));
        let scale = if self.is_on_scale_n {
            nodes as f64
        } else {
            1.0
        };
        let error = |prefix: String, sources: &[(usize, f64)]| {
            let exact = self.exact(sources).into_iter().enumerate();
            exact
                .map(|(id, exact)| (ranks[&format!("{prefix}{id}")] / scale - exact).abs())
                .sum()
        };
        if self.queries.is_empty() {
            return vec![error(String::new(), &[])];
        }
        let queries = self.queries.iter().enumerate();
        queries
            .map(|(number, sources)| error(format!("q{number}\t"), sources))
            .collect()
    }

    /// The exact rank of each id. One further node of the dense problem stands for all the fillers.
    fn exact(&self, sources: &[(usize, f64)]) -> Vec<f64> {
        let own = self.ids.len();
        let fillers = (self.node_count() - own) as f64;
        let uniform = (0..own).map(|node| (node, 1.0)).chain([(own, fillers)]);
        let mut links = self.links.clone();
        links.extend(self.has_looped_fillers.then_some((own, own, 1.0)));
        if self.dangling == "uniform" {
            let is_dangling = |&node: &usize| {
                let mut all = links.iter();
                !all.any(|&(from, _, weight)| from == node && weight > 0.0)
            };
            for from in (0..=own).filter(is_dangling).collect::<Vec<_>>() {
                links.extend(uniform.clone().map(|(to, weight)| (from, to, weight)));
            }
        }
        let problem = Problem {
            names: (0..=own).map(|node| format!("{node:04}")).collect(),
            links,
            sources: match sources {
                [] => uniform.collect(),
                given => given.to_vec(),
            },
            damping: self.damping,
            dangling: self.dangling,
        };
        let solved: Vec<f64> = problem.exact().into_values().collect();
        let mut by_id = vec![solved[own] / fillers; self.node_count()];
        (self.ids.iter().zip(solved)).for_each(|(&id, rank)| by_id[id] = rank);
        by_id
    }
}

/// A graph of about `size` nodes: a random one, or one of the shapes that are hard for some method.
pub fn random_links(dice: &mut Dice, size: usize) -> Vec<(usize, usize)> {
    let half = size / 2;
    let mut links = match dice.below(12) {
        0 => (1..size).map(|leaf| (leaf, 0)).collect(),
        1 => (1..size).map(|node| (node - 1, node)).collect(),
        2 => (0..half * half.min(12))
            .flat_map(|at| [(at % half, half + at / half), (half + at / half, at % half)])
            .collect(),
        3 => (0..size).map(|node| (node, node / 2 * 2)).collect(),
        4..7 => (0..1 + dice.below(5 * size))
            .map(|_| (dice.below(size), dice.below(size)))
            .collect(),
        _ => {
            let mut all = shapes(size);
            all.swap_remove(dice.below(all.len())).1
        }
    };
    let further = dice.pick(&[0, 0, 1, 4]);
    links.extend((0..further).map(|_| (dice.below(size), dice.below(size))));
    links
}

/// Runs of neighbouring numbers, perhaps with gaps between them, in the order of the nodes, reversed or shuffled.
fn random_ids(dice: &mut Dice, nodes: usize) -> Vec<usize> {
    let gap = dice.pick(&[0, 0, 20, 400]);
    let mut next = 0;
    let id = |_| {
        next += if dice.below(nodes) < 4 { 1 + gap } else { 1 };
        next - 1
    };
    let mut ids: Vec<usize> = (0..nodes).map(id).collect();
    match dice.below(3) {
        0 => ids.reverse(),
        1 => (1..nodes).for_each(|last| ids.swap(last, dice.below(last + 1))),
        _ => {}
    }
    ids
}
