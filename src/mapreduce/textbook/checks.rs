//! What a reducer works out before the step: the number of nodes and the scale of the ranks. Records
//! that cannot give the right answer are refused here.

use anyhow::{Result, bail};

use super::options::{ReduceOptions, Reporting};
use super::records::NodeRecords;
use crate::error::{bad_input, quoted};
use crate::mapreduce::wire::keys::partition_of;
use crate::mapreduce::wire::task::Task;
use crate::mapreduce::wire::text::push_key;
use crate::settings::{Dangling, Equation, Scale, zero_start};
use crate::spelling::Nearest;

/// The scale on which one query's step is computed.
#[derive(Clone, Copy)]
pub struct StepScale {
    /// What the ranks of all nodes add up to, unless rank leaks.
    pub total: f64,
    /// The factor that brings the old ranks and the shares to that total.
    pub factor: f64,
}

impl StepScale {
    pub fn new(
        options: &ReduceOptions,
        records: &NodeRecords,
        query: usize,
        node_count: u64,
    ) -> Result<Self> {
        let old_total = records.total_rank(query);
        let total = match options.keep_total {
            true => old_total,
            false => options.equation.scale.total(node_count),
        };
        let rescales = options.rescale || options.equation.dangling != Dangling::Drop;
        if !old_total.is_finite() {
            return Err(total_too_large());
        } else if old_total == 0.0 && (rescales || options.keep_total) {
            return Err(zero_start());
        }
        let factor = if rescales { total / old_total } else { 1.0 };
        if !factor.is_finite() {
            return Err(bad_input!(
                "the ranks total {old_total:e}, which is too small to rescale; scale them up, as \
                 `pagerank prepare` does"
            ));
        }
        Ok(Self { total, factor })
    }
}

pub fn total_too_large() -> anyhow::Error {
    bad_input!(
        "the total of the ranks is too large for a 64-bit float; scale them down, as \
         `pagerank prepare` does"
    )
}

/// Returns the number of nodes in the whole graph, or an error that says why it cannot be known.
pub fn count_nodes(options: &ReduceOptions, task: &Task, records: &NodeRecords) -> Result<u64> {
    let names = records.names.list();
    let lines_here = records.has_line.iter().filter(|&&has| has).count() as u64;
    let all_lines = records.totals.as_ref().map_or(0, |totals| totals.lines);
    if all_lines < lines_here || task.reducers == 1 && all_lines != lines_here {
        bail!("a mapper's output is incomplete; check whether the mapper or `sort` failed");
    }
    // With another mapper, one of several reducers may well get no records.
    let may_be_empty = task.reducers > 1 && options.reporting == Reporting::ByHand;
    if names.is_empty() && all_lines == 0 && !may_be_empty {
        return Err(bad_input!(
            "there are no nodes in the input; run `mapper < STATE | sort | reducer`"
        ));
    }
    if records.totals.is_none() {
        check_other_mapper(options, task)?;
    }
    if task.reducers == 1 || records.totals.is_none() {
        return Ok(names.len() as u64);
    }
    let node_without_line = records.has_line.iter().position(|&has| !has);
    match (&records.name_hashes, node_without_line) {
        (Some(hashes), _) => Ok(hashes.len() as u64),
        (None, None) => Ok(all_lines),
        (None, Some(node)) => Err(bad_input!(
            "{} is linked to but has no state line, so several reducers cannot count the nodes of a \
             graph this large; `pagerank prepare` writes a line for every node",
            quoted(names.get(node))
        )),
    }
}

/// Refuses the options that need old ranks or totals, which a user's own mapper does not send.
fn check_other_mapper(options: &ReduceOptions, task: &Task) -> Result<()> {
    let equation = options.equation;
    // Only `rank = (1 - d) + d * inflow` can be computed without knowing the rest of the graph.
    let needs_no_totals = !options.keep_total
        && equation.scale == Scale::N
        && equation.dangling == Dangling::Drop
        && equation.sources().next().is_none();
    if equation.lazy || task.reducers > 1 && !needs_no_totals {
        return Err(bad_input!(
            "these options need the old ranks and the totals, which only this tool's mapper sends; \
             use that mapper, or use one reducer without --lazy"
        ));
    }
    Ok(())
}

/// Checks that the sources are nodes. Each reducer checks the sources that Hadoop would send to it.
pub fn check_sources(equation: &Equation, task: &Task, records: &mut NodeRecords) -> Result<()> {
    let known_nodes = records.has_line.len();
    for source in equation.sources() {
        let mut key_and_tab = Vec::new();
        push_key(&mut key_and_tab, source.name.as_bytes());
        let partition = partition_of(&key_and_tab[..key_and_tab.len() - 1], task.reducers);
        let is_ours = partition == task.partition % task.reducers;
        if is_ours && records.names.intern(source.name.as_bytes()) as usize >= known_nodes {
            let known_names = records.names.list().iter().take(known_nodes);
            return Err(source.unknown(Nearest::to(&source.name).among(known_names)));
        }
    }
    Ok(())
}
