//! `pagerank verify`: bounds the error of any tool's rank file.
//!
//! The verifier shares only the reader with the engines. It finds nodes in a map of its own, and [`residual`] works
//! on a plain list of links, with none of the layouts or methods of the solver.

mod findings;
mod residual;

use std::collections::HashMap;

use std::path::PathBuf;

use anyhow::Result;

use crate::error::{bad_input, quoted};
use crate::graph::batch::Batch;
use crate::graph::block::Counts;
use crate::progress::Progress;
use crate::read::GraphFiles;
use crate::read::{self, ReadOptions, Role};
use crate::settings::{Equation, Settings, SourceSearch};
use crate::spelling::Nearest;
use crate::state::escape::push_shown;
use findings::Findings;
use residual::{Convention, Link, Problem};

/// Numbers the nodes by their names, escaped as in a result.
#[derive(Default)]
struct Index {
    places: HashMap<Vec<u8>, u32, foldhash::fast::RandomState>,
    names: Vec<Vec<u8>>,
}

impl Index {
    fn place(&mut self, batch: &Batch, id: u32) -> u32 {
        let mut shown = Vec::new();
        push_shown(&mut shown, batch.name(id, &mut itoa::Buffer::new()));
        *self.places.entry(shown).or_insert_with_key(|name| {
            self.names.push(name.clone());
            self.names.len() as u32 - 1
        })
    }
}

pub fn verify(
    files: &GraphFiles,
    settings: &Settings,
    rank_file: PathBuf,
    progress: &dyn Progress,
) -> Result<Findings> {
    let mut index = Index::default();
    let (mut links, mut search) = (Vec::new(), SourceSearch::new(&settings.equation));
    let reading = files.read_local(progress, None, &mut |batch| {
        search.add(&batch);
        for (at, &[from, to]) in batch.links.iter().enumerate() {
            let (from, to) = (index.place(&batch, from), index.place(&batch, to));
            let weight = batch.weights.get(at).copied().unwrap_or(1.0);
            links.push(Link { from, to, weight });
        }
        batch
            .nodes
            .iter()
            .for_each(|&node| _ = index.place(&batch, node));
        crate::free_memory::ensure_room(4 * size_of_val(&links[..]) as u64, "the graph")
    })?;
    let (reading, nodes) = (reading.unwrap_or_default(), index.names.len());
    let mut equation = settings.equation.clone();
    equation.rename_sources(&search.ids(&equation)?)?;
    let problem = Problem {
        teleport: teleport(&equation, &index)?,
        damping: settings.equation.damping,
        is_undirected: files.options.undirected,
        links,
    };
    let given = Convention {
        scale: settings.equation.scale,
        dangling: settings.equation.dangling,
        dedup: settings.dedup,
        mirrored: false,
        no_self_loops: false,
    };
    let (link_count, dangling) = problem.count(given);
    let counts = Counts {
        nodes: nodes as u64,
        links: link_count,
        dangling,
    };
    files.announce(progress, &reading.description, counts, 0);

    let options = ReadOptions {
        known: reading.profile,
        ..files.options.clone()
    };
    let listed = read_ranks(&options, rank_file, &mut index, progress)?;
    let values: Vec<f64> = listed.iter().map(|rank| rank.unwrap_or(0.0)).collect();
    let tolerance = settings.stopping.tolerance();
    let check = problem.check(given, &values, tolerance);
    let other = || problem.best_other(given, &values, check.bound, tolerance);
    Ok(Findings {
        names: index.names,
        missing: (0..nodes).filter(|&node| listed[node].is_none()).collect(),
        given,
        other: (check.bound > tolerance).then(other).flatten(),
        tolerance,
        check,
    })
}

fn teleport(equation: &Equation, index: &Index) -> Result<Vec<f64>> {
    let sources = &equation.queries[0].sources;
    let nodes = index.names.len();
    let mut teleport = vec![
        if sources.is_empty() {
            1.0 / nodes as f64
        } else {
            0.0
        };
        nodes
    ];
    for source in sources {
        let mut shown = Vec::new();
        push_shown(&mut shown, source.name.as_bytes());
        let nearest = || Nearest::to(&source.name).among(index.names.iter().map(Vec::as_slice));
        let &node = index
            .places
            .get(&shown)
            .ok_or_else(|| source.unknown(nearest()))?;
        teleport[node as usize] = source.weight;
    }
    Ok(teleport)
}

/// Returns the rank of each name in `index`. Names in the file that are not nodes are added to `index`.
fn read_ranks(
    options: &ReadOptions,
    file: PathBuf,
    index: &mut Index,
    progress: &dyn Progress,
) -> Result<Vec<Option<f64>>> {
    let mut ranks = vec![None; index.names.len()];
    let name = file.display().to_string();
    let reading = read::read(&[file], Role::Ranks, options, &|_| (), &mut |batch| {
        for &(id, rank) in &batch.starts {
            let node = index.place(&batch, id) as usize;
            ranks.resize(index.names.len(), None);
            if ranks[node].replace(rank).is_some() {
                let node = quoted(&index.names[node]);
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
