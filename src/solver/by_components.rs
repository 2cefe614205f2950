//! Solves `y = b + d M y` one strongly connected component after another, for graphs on which sweeps stall.
//! Components that do not depend on each other are solved on all threads.
//!
//! The values are shares, as in a sweep: `y` divided by the degree of the node. The result serves as the start of the
//! next sweep, which estimates its error.

use rayon::prelude::*;

use super::bicgstab::Outcome;
use super::component_system::{ComponentSystem, CountWork, Equations};
use crate::testing::{self, Threshold};

/// Up to this many nodes, a component is solved by elimination.
const DENSE_NODES: Threshold = Threshold::new("dense_nodes", 100);
const LINKS_PER_STRIP: Threshold = Threshold::new("links_per_component_strip", 1 << 18);
const MOST_STRIPS: usize = 16;
/// A component with more nodes has all threads to itself, and its work is counted as it goes on.
const LARGE_NODES: Threshold = Threshold::new("large_component_nodes", 1 << 16);
/// Smaller components are solved in batches of up to this many, and their work is counted after each batch.
const BATCH_COMPONENTS: usize = 1 << 12;
/// A batch with fewer nodes is not worth waking the other threads for.
const LEAST_PARALLEL_NODES: Threshold = Threshold::new("least_parallel_nodes", 1 << 8);

/// Improves `x`, the shares in the order of the components, until each component's residual is at most `goal`
/// times its total. Returns `None` if `count_work` ends the attempt.
pub fn solve(equations: &Equations, goal: f64, x: &mut [f64], count_work: CountWork) -> Option<()> {
    let runs = equations.components.independent(LARGE_NODES.get());
    let mut end = 0;
    for batch in runs.flat_map(|run| run.chunks(BATCH_COMPONENTS)) {
        let start = end;
        let (known, mut rest) = x.split_at_mut(start);
        let mut members = Vec::with_capacity(batch.len());
        for component in batch {
            members.push((end, rest.split_off_mut(..component.len())?));
            end += component.len();
        }
        if batch.len() == 1 || end - start < LEAST_PARALLEL_NODES.get() {
            for (first, own) in members {
                solve_one(equations, goal, known, first, own, count_work)?;
            }
            continue;
        }
        testing::reached("components side by side");
        let solve = |(first, own)| {
            let mut work = 0;
            solve_one(equations, goal, known, first, own, &mut |more| {
                work += more;
                Some(())
            });
            work
        };
        let work = members.into_par_iter().with_max_len(16).map(solve).sum();
        count_work(work)?;
    }
    Some(())
}

/// Solves for `x`, the component that starts at place `first`. All that flows into it comes from `known`.
fn solve_one(
    equations: &Equations,
    goal: f64,
    known: &[f64],
    first: usize,
    x: &mut [f64],
    count_work: CountWork,
) -> Option<()> {
    let places = first..first + x.len();
    let links = equations.link_count(places.clone());
    count_work(links + x.len())?;
    if let [share] = x {
        *share = equations.right_hand_side(first, known) / equations.diagonal(first);
        return Some(());
    }
    let gather = |strips| ComponentSystem::gather(equations, places.clone(), known, strips);
    if x.len() <= DENSE_NODES.get() {
        testing::reached("elimination");
        gather(1).eliminate(x);
    } else {
        // Cutting a component into strips hardly slows the convergence on a web crawl, but it does on a mesh or a
        // chain of clusters.
        let strips = (links / LINKS_PER_STRIP.get()).clamp(1, MOST_STRIPS);
        let outcome = gather(strips).iterate(x, goal, count_work)?;
        if outcome == Outcome::TooSlow {
            testing::reached("a component is solved again without strips");
            gather(1).iterate(x, goal, count_work)?;
        }
    }
    x.iter_mut().for_each(|value| *value = value.max(0.0));
    Some(())
}
