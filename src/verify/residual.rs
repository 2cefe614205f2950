//! The verifier's own arithmetic.
//!
//! With `T` one step of the equation, any `x` has `|x - x*| <= |T(x) - x| / (1 - d)`. That can be
//! several times the true error, so when it is not enough the verifier steps on from `x` to `z` and
//! uses `|x - x*| <= |x - z| + |T(z) - z| / (1 - d)`, which tends to the true error.

use crate::settings::{Dangling, Scale};

/// Covers this module's own rounding, relative to the total rank.
const SLACK: f64 = 16.0 * f64::EPSILON;

/// The most steps that are taken to tighten a bound.
const MOST_STEPS: usize = 2000;

#[derive(Clone, Copy)]
pub struct Link {
    pub from: u32,
    pub to: u32,
    pub weight: f64,
}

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
    pub links: Vec<Link>,
    /// One for each node.
    pub teleport: Vec<f64>,
    pub damping: f64,
    /// Whether the links already run both ways, so that mirroring them is not worth trying.
    pub is_undirected: bool,
}

pub struct Check {
    /// On the scale of 1.
    pub bound: f64,
    /// `T(x) - x`, on the scale of the file.
    pub residuals: Vec<f64>,
}

/// A graph under one convention: each link with its share of its source's rank.
struct Walk {
    links: Vec<Link>,
    dangles: Vec<bool>,
}

impl Problem {
    /// The number of links and the number of dangling nodes.
    pub fn count(&self, convention: Convention) -> (u64, u64) {
        let walk = self.walk(convention);
        (
            walk.links.len() as u64,
            walk.dangles.iter().filter(|&&dangles| dangles).count() as u64,
        )
    }

    /// `ranks` has a rank for each node, followed by the ranks of any names that are not nodes. Those count fully as
    /// error.
    pub fn check(&self, convention: Convention, ranks: &[f64], tolerance: f64) -> Check {
        self.check_on(
            &self.walk(convention),
            convention,
            ranks,
            tolerance,
            MOST_STEPS,
        )
    }

    /// The convention that explains `ranks` best with the fewest changes, if it does much better than
    /// `bound`.
    pub fn best_other(
        &self,
        given: Convention,
        ranks: &[f64],
        bound: f64,
        tolerance: f64,
    ) -> Option<(Convention, f64)> {
        let mut fits = Vec::new();
        for flips in (0..8_u32).filter(|flips| !self.is_undirected || flips & 2 == 0) {
            let shaped = Convention {
                dedup: given.dedup != (flips & 1 != 0),
                mirrored: flips & 2 != 0,
                no_self_loops: flips & 4 != 0,
                ..given
            };
            let walk = self.walk(shaped);
            for scale in [Scale::One, Scale::N] {
                for dangling in [Dangling::Teleport, Dangling::Uniform, Dangling::Drop] {
                    let other = Convention {
                        scale,
                        dangling,
                        ..shaped
                    };
                    let changes = flips.count_ones()
                        + u32::from(scale != given.scale)
                        + u32::from(dangling != given.dangling);
                    fits.push((
                        changes,
                        other,
                        self.check_on(&walk, other, ranks, tolerance, 0).bound,
                    ));
                }
            }
        }
        let least = fits.iter().map(|fit| fit.2).fold(f64::INFINITY, f64::min);
        let close = fits.into_iter().filter(|fit| fit.2 <= 1.5 * least);
        let (_, other, _) = close.min_by_key(|fit| fit.0).filter(|fit| fit.0 > 0)?;
        let closer = self.check(other, ranks, tolerance).bound;
        (closer <= tolerance || closer <= (bound / 20.0).min(0.05)).then_some((other, closer))
    }

    fn check_on(
        &self,
        walk: &Walk,
        convention: Convention,
        ranks: &[f64],
        tolerance: f64,
        steps: usize,
    ) -> Check {
        let nodes = self.teleport.len();
        let scale = if convention.scale == Scale::N {
            nodes as f64
        } else {
            1.0
        };
        let given: Vec<f64> = ranks[..nodes].iter().map(|rank| rank / scale).collect();
        let stray = total(ranks[nodes..].iter().map(|rank| rank / scale));
        let distance = |a: &[f64], b: &[f64]| total(a.iter().zip(b).map(|(a, b)| (a - b).abs()));

        let mut current = given.clone();
        let mut next = self.step(walk, convention.dangling, &current);
        let residuals = next
            .iter()
            .zip(&given)
            .map(|(next, given)| (next - given) * scale)
            .collect();
        let mut bound = f64::INFINITY;
        for _ in 0..=steps {
            let size = total(current.iter().copied()).max(1.0);
            let doubt = (distance(&next, &current) + SLACK * size) / (1.0 - self.damping);
            let moved = stray + distance(&given, &current);
            bound = bound.min(moved + doubt);
            // Stop when the file passes, or when its error is proven too large and is known to within a tenth.
            if bound <= tolerance || doubt < moved / 10.0 && moved - doubt > tolerance || steps == 0
            {
                break;
            }
            current = next;
            next = self.step(walk, convention.dangling, &current);
        }
        Check { bound, residuals }
    }

    fn walk(&self, convention: Convention) -> Walk {
        let mut links = self.links.clone();
        if convention.no_self_loops {
            links.retain(|link| link.from != link.to);
        }
        if convention.mirrored {
            let others = self.links.iter().filter(|link| link.from != link.to);
            links.extend(others.map(|link| Link {
                from: link.to,
                to: link.from,
                ..*link
            }));
        }
        if convention.dedup {
            links.sort_by(|a, b| {
                (a.from, a.to)
                    .cmp(&(b.from, b.to))
                    .then(b.weight.total_cmp(&a.weight))
            });
            links.dedup_by_key(|link| (link.from, link.to));
        }
        // Dividing by the largest first keeps the totals finite.
        let mut largest = vec![f64::MIN_POSITIVE; self.teleport.len()];
        for link in &links {
            largest[link.from as usize] = largest[link.from as usize].max(link.weight);
        }
        let mut totals = vec![Kahan::default(); self.teleport.len()];
        for link in &mut links {
            link.weight /= largest[link.from as usize];
            totals[link.from as usize].add(link.weight);
        }
        for link in links.iter_mut().filter(|link| link.weight > 0.0) {
            link.weight /= totals[link.from as usize].sum;
        }
        let dangles = totals.iter().map(|total| total.sum == 0.0).collect();
        Walk { links, dangles }
    }

    fn step(&self, walk: &Walk, dangling: Dangling, ranks: &[f64]) -> Vec<f64> {
        let mut received = vec![Kahan::default(); ranks.len()];
        for link in &walk.links {
            received[link.to as usize].add(ranks[link.from as usize] * link.weight);
        }
        let stuck = total(
            ranks
                .iter()
                .zip(&walk.dangles)
                .map(|(&rank, &dangles)| if dangles { rank } else { 0.0 }),
        );
        let next = |(received, &teleport): (&Kahan, &f64)| {
            let returned = match dangling {
                Dangling::Teleport => stuck * teleport,
                Dangling::Uniform => stuck / ranks.len() as f64,
                Dangling::Drop => 0.0,
            };
            self.damping * (received.sum + returned) + (1.0 - self.damping) * teleport
        };
        received.iter().zip(&self.teleport).map(next).collect()
    }
}

/// Kahan's sum, which is right to two roundings when no term is negative.
#[derive(Clone, Copy, Default)]
struct Kahan {
    sum: f64,
    excess: f64,
}

impl Kahan {
    fn add(&mut self, term: f64) {
        let term = term - self.excess;
        let sum = self.sum + term;
        (self.excess, self.sum) = ((sum - self.sum) - term, sum);
    }
}

fn total(terms: impl Iterator<Item = f64>) -> f64 {
    let mut total = Kahan::default();
    terms.for_each(|term| total.add(term));
    total.sum
}
