//! `pagerank verify`: bounds the error of any tool's rank file.
//!
//! The verifier shares only the reader with the engines. It has its own [`index`] of the nodes, its own plain list of
//! links ([`spool`]) and its own arithmetic ([`walk`], [`residual`]), with none of the layouts or methods of the solver.

mod findings;
mod index;
mod residual;
mod spool;
mod walk;

use std::path::PathBuf;

use anyhow::Result;

use crate::error::{bad_input, quoted};
use crate::free_memory::ensure_room;
use crate::graph::block::Counts;
use crate::progress::Progress;
use crate::read::GraphFiles;
use crate::read::{self, ReadOptions, Role};
use crate::settings::{Equation, Settings, SourceSearch};
use crate::spelling::Nearest;
use findings::{Findings, NodeList};
use index::Index;
use residual::Claim;
use spool::{Link, Spool};
use walk::{Convention, Problem, Walk};

/// The memory that the verifier's vectors take for each node.
const BYTES_PER_NODE: u64 = 48;
/// Memory is checked whenever the graph has grown by this many nodes.
const NODES_PER_CHECK: usize = 1 << 16;

pub fn verify(
    files: &GraphFiles,
    settings: &Settings,
    rank_file: PathBuf,
    progress: &dyn Progress,
) -> Result<Findings> {
    let mut index = Index::default();
    let (mut links, mut search) = (Spool::default(), SourceSearch::new(&settings.equation));
    let (mut is_weighted, mut next_check) = (false, 0);
    let reading = files.read_local(progress, None, &mut |batch| {
        search.add(&batch);
        is_weighted |= !batch.weights.is_empty();
        // Looking up all ids in one loop lets their cache misses overlap.
        let ids = batch.links.as_flattened().iter().chain(&batch.nodes);
        let nodes: Vec<u32> = ids.map(|&id| index.node(&batch, id)).collect();
        if index.len() >= Spool::MOST_NODES as usize {
            return Err(bad_input!(
                "verify can check a graph of at most {} nodes",
                Spool::MOST_NODES - 1
            ));
        } else if index.len() >= next_check {
            next_check = index.len() + NODES_PER_CHECK;
            ensure_room(BYTES_PER_NODE * index.len() as u64, "the graph")?;
        }
        for (at, &[from, to]) in nodes[..2 * batch.links.len()]
            .as_chunks()
            .0
            .iter()
            .enumerate()
        {
            let weight = batch.weights.get(at).copied().unwrap_or(1.0);
            links.push(Link { from, to, weight })?;
        }
        Ok(())
    })?;
    let (reading, nodes) = (reading.unwrap_or_default(), index.len());
    let mut equation = settings.equation.clone();
    equation.rename_sources(&search.ids(&equation)?)?;
    let problem = Problem {
        sources: sources(&equation, &mut index)?,
        damping: settings.equation.damping,
        is_undirected: files.options.undirected,
        is_weighted,
        nodes,
        links,
    };
    let given = Convention {
        scale: settings.equation.scale,
        dangling: settings.equation.dangling,
        dedup: settings.dedup,
        mirrored: false,
        no_self_loops: false,
    };
    let walk = Walk::new(&problem, given)?;
    let counts = Counts {
        nodes: nodes as u64,
        links: walk.link_count,
        dangling: walk.dangling_count(),
    };
    files.announce(progress, &reading.description, counts, 0);

    let options = ReadOptions {
        known: reading.profile,
        ..files.options.clone()
    };
    let mut ranks = read_ranks(&options, rank_file, &mut index, progress)?;
    let missing = NodeList::of(&index, (0..nodes).filter(|&node| ranks[node].is_nan()));
    ranks
        .iter_mut()
        .filter(|rank| rank.is_nan())
        .for_each(|rank| *rank = 0.0);
    let tolerance = settings.stopping.tolerance();
    let claim = Claim {
        ranks: &ranks,
        tolerance,
    };
    let check = claim.check(&walk, given)?;
    drop(walk);
    // Trying every other convention takes dozens of passes, which is too many over links on disk.
    let other = match check.bound <= tolerance || problem.links.is_on_disk() {
        true => None,
        false => claim.best_other(&problem, given, check.bound)?,
    };
    let named = |&(node, residual): &(usize, f64)| (index.name(node), residual);
    Ok(Findings {
        bound: check.bound,
        worst: check.worst.iter().map(named).collect(),
        missing,
        unknown: NodeList::of(&index, nodes..index.len()),
        given,
        other,
        tolerance,
    })
}

/// The node and the weight of each source.
fn sources(equation: &Equation, index: &mut Index) -> Result<Vec<(u32, f64)>> {
    let (nodes, mut sources) = (index.len(), Vec::new());
    for source in &equation.queries[0].sources {
        let node = index.node_of_name(source.name.as_bytes());
        if node as usize >= nodes {
            let names = (0..nodes).map(|node| index.name(node));
            return Err(source.unknown(Nearest::to(&source.name).among(names)));
        }
        sources.push((node, source.weight));
    }
    Ok(sources)
}

/// Returns the rank of each name in `index`, or NaN if the file has none. Names in the file that are not nodes are added
/// to `index`.
fn read_ranks(
    options: &ReadOptions,
    file: PathBuf,
    index: &mut Index,
    progress: &dyn Progress,
) -> Result<Vec<f64>> {
    let mut ranks = vec![f64::NAN; index.len()];
    let name = file.display().to_string();
    let reading = read::read(&[file], Role::Ranks, options, &|_| (), &mut |batch| {
        for &(id, rank) in &batch.starts {
            let node = index.node(&batch, id) as usize;
            ranks.resize(index.len(), f64::NAN);
            if !std::mem::replace(&mut ranks[node], rank).is_nan() {
                let node = quoted(&index.name(node));
                return Err(bad_input!(
                    "{name} lists {node} twice; give each node one line"
                ));
            }
        }
        Ok(())
    })?;
    reading.notes.iter().for_each(|note| progress.note(note));
    Ok(ranks)
}
