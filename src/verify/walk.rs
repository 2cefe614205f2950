//! A graph under one convention, and one step of the equation on it.

use anyhow::Result;

use super::spool::{Link, Spool};
use crate::free_memory::Budget;
use crate::settings::{Dangling, Scale};
use crate::testing::Threshold;

/// Repeats are removed from at least this many links at a time.
const LEAST_SORTED_LINKS: Threshold = Threshold::new("least_verified_links", 1 << 20);

/// The choices on which PageRank tools differ.
#[derive(Clone, Copy, PartialEq)]
pub struct Convention {
    pub scale: Scale,
    pub dangling: Dangling,
    pub dedup: bool,
    pub mirrored: bool,
    pub no_self_loops: bool,
}

pub struct Problem {
    pub links: Spool,
    pub nodes: usize,
    pub is_weighted: bool,
    /// Each source with its weight. If there are none, every node has the same weight.
    pub sources: Vec<(u32, f64)>,
    pub damping: f64,
    /// Whether the links already run both ways, so that mirroring them is not worth trying.
    pub is_undirected: bool,
}

pub struct Walk<'a> {
    pub problem: &'a Problem,
    /// Only the choices that change the links count here.
    shape: Convention,
    /// The links without their repeats, if the convention asks for that.
    distinct: Option<Spool>,
    /// Each node's largest out-weight, if links have weights. Dividing by it keeps the totals finite.
    largest: Vec<f64>,
    /// The total of each node's out-weights, after that division.
    totals: Vec<f64>,
    pub link_count: u64,
}

impl<'a> Walk<'a> {
    pub fn new(problem: &'a Problem, shape: Convention) -> Result<Self> {
        let mut walk = Self {
            problem,
            shape,
            distinct: None,
            largest: Vec::new(),
            totals: Vec::new(),
            link_count: 0,
        };
        if shape.dedup {
            walk.distinct = Some(walk.without_repeats()?);
        }
        if problem.is_weighted {
            let mut largest = vec![f64::MIN_POSITIVE; problem.nodes];
            walk.for_each_link(|link| {
                largest[link.from as usize] = largest[link.from as usize].max(link.weight);
            })?;
            walk.largest = largest;
        }
        let (mut totals, mut link_count) = (vec![Kahan::default(); problem.nodes], 0);
        walk.for_each_link(|link| {
            totals[link.from as usize].add(walk.scaled_weight(link));
            link_count += 1;
        })?;
        walk.totals = totals.iter().map(|total| total.sum).collect();
        walk.link_count = link_count;
        Ok(walk)
    }

    pub fn dangling_count(&self) -> u64 {
        self.totals.iter().filter(|&&total| total == 0.0).count() as u64
    }

    fn scaled_weight(&self, link: Link) -> f64 {
        let largest = self.largest.get(link.from as usize);
        largest.map_or(link.weight, |largest| link.weight / largest)
    }

    fn for_each_link(&self, mut each: impl FnMut(Link)) -> Result<()> {
        if let Some(distinct) = &self.distinct {
            return distinct.for_each(each);
        }
        self.problem.links.for_each(|link| {
            let Link { from, to, weight } = link;
            if from != to || !self.shape.no_self_loops {
                each(link);
            }
            if from != to && self.shape.mirrored {
                each(Link {
                    from: to,
                    to: from,
                    weight,
                });
            }
        })
    }

    /// Keeps the heaviest of each link's repeats. The links are sorted in as many parts as the memory asks for.
    fn without_repeats(&self) -> Result<Spool> {
        let part_links = Budget::Machine.free() / 8 / size_of::<Link>() as u64;
        let parts =
            (self.problem.links.len()).div_ceil(part_links.max(LEAST_SORTED_LINKS.get() as u64));
        let mut distinct = Spool::default();
        for part in 0..parts {
            let mut links = Vec::new();
            self.for_each_link(|link| {
                if u64::from(link.from) % parts == part {
                    links.push(link);
                }
            })?;
            links.sort_unstable_by(|a, b| {
                (a.from, a.to)
                    .cmp(&(b.from, b.to))
                    .then(b.weight.total_cmp(&a.weight))
            });
            links.dedup_by_key(|link| (link.from, link.to));
            links.into_iter().try_for_each(|link| distinct.push(link))?;
        }
        Ok(distinct)
    }

    /// `T(ranks)`, on the scale of 1.
    pub fn step(&self, dangling: Dangling, ranks: &[f64]) -> Result<Vec<f64>> {
        let (damping, nodes) = (self.problem.damping, ranks.len() as f64);
        let mut received = vec![Kahan::default(); ranks.len()];
        self.for_each_link(|link| {
            if link.weight > 0.0 {
                let share = self.scaled_weight(link) / self.totals[link.from as usize];
                received[link.to as usize].add(ranks[link.from as usize] * share);
            }
        })?;
        let at_dangling = ranks
            .iter()
            .zip(&self.totals)
            .filter(|&(_, &total)| total == 0.0);
        let stuck = total(at_dangling.map(|(&rank, _)| rank));
        let (teleported, spread) = match dangling {
            Dangling::Teleport => (1.0 - damping + damping * stuck, 0.0),
            Dangling::Uniform => (1.0 - damping, damping * stuck),
            Dangling::Drop => (1.0 - damping, 0.0),
        };
        let sources = &self.problem.sources;
        let everywhere = (spread + if sources.is_empty() { teleported } else { 0.0 }) / nodes;
        let mut next: Vec<f64> = (received.into_iter())
            .map(|received| damping * received.sum + everywhere)
            .collect();
        next.shrink_to_fit();
        for &(node, weight) in sources {
            next[node as usize] += teleported * weight;
        }
        Ok(next)
    }
}

/// Kahan's sum, which is right to two roundings when no term is negative.
#[derive(Clone, Copy, Default)]
struct Kahan {
    sum: f64,
    excess: f64,
}

impl Kahan {
    #[inline]
    fn add(&mut self, term: f64) {
        let term = term - self.excess;
        let sum = self.sum + term;
        (self.excess, self.sum) = ((sum - self.sum) - term, sum);
    }
}

pub fn total(terms: impl Iterator<Item = f64>) -> f64 {
    let mut total = Kahan::default();
    terms.for_each(|term| total.add(term));
    total.sum
}
