//! The reducer of a plain round: one power step for the nodes of a partition.

use std::io::Read;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::gather::Gathered;
use crate::error::{bad_input, quoted};
use crate::mapreduce::wire::counters::{Counter, FLOAT_SLOTS};
use crate::mapreduce::wire::keys::partition_of;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::task::Task;
use crate::mapreduce::wire::text::push_key;
use crate::mapreduce::{as_damage, count_change};
use crate::number::parse_amount;
use crate::settings::{Change, DEFAULT_TOLERANCE, Dangling, Equation, Goal, Scale, zero_start};
use crate::solver::certificate::Movement;
use crate::solver::power::Step;
use crate::spelling::Nearest;
use crate::state::escape::unescape;
use crate::state::{LinkList, push_links, push_node};
use crate::write::lines::write_lines;

/// How a round is to be computed.
pub struct Round<'a> {
    pub equation: &'a Equation,
    pub goal: Goal,
    /// Whether the total is that of the state, not that of `equation.scale`.
    pub keep_total: bool,
    /// Whether the state is rescaled to the total even though rank may leak.
    pub rescale: bool,
    pub reporting: Reporting,
}

/// To whom a reducer reports its max delta and error bound, and how.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Reporting {
    /// A person, in counters if there is room for them.
    ByHand,
    /// The driver, in counters.
    Counters,
    /// The driver, in a file, since there are too many reducers for counters.
    File,
}

/// Returns this reducer's part of the round's change.
pub fn reduce(
    round: &Round,
    task: &Task,
    input: impl Read,
    out: &mut LineWriter,
) -> Result<Change> {
    let width = round.equation.queries.len();
    let by_hand = round.reporting == Reporting::ByHand;
    let gathered = Gathered::read(task, input, width).and_then(|mut all| {
        let nodes = node_count(round, task, &all)?;
        check_sources(round.equation, task, &mut all)?;
        Ok((all, nodes))
    });
    let (mut all, nodes) = if by_hand {
        gathered?
    } else {
        gathered.map_err(as_damage)?
    };

    let mut moved = vec![false; all.has_line.len()];
    let changes = (0..width).map(|query| step(round, &mut all, nodes, query, &mut moved));
    let change = Change::worst_of(changes.collect::<Result<Vec<_>>>()?);

    write_state(&all, out)?;
    // Another mapper does not pass on the old ranks, so nothing is known of their change.
    if all.totals.is_some() {
        task.count(
            Counter::Moved,
            moved.iter().filter(|&&moved| moved).count() as i64,
        );
        if round.reporting == Reporting::Counters || by_hand && task.reducers <= FLOAT_SLOTS {
            count_change(task, change);
        }
    }
    if !by_hand {
        let names = all.nodes.list();
        let name_bytes: usize = names.iter().map(<[u8]>::len).sum();
        task.count(Counter::Ranks, (names.len() * width) as i64);
        task.count(Counter::RankBytes, (name_bytes * width) as i64);
    }
    Ok(change)
}

/// Replaces the ranks of `query` with the next ones, and marks the nodes that still `moved`.
fn step(
    round: &Round,
    all: &mut Gathered,
    nodes: u64,
    query: usize,
    moved: &mut [bool],
) -> Result<Change> {
    let equation = round.equation;
    let (given, dangling) = all.held(query);
    let total = match round.keep_total {
        true => given,
        false => equation.scale.total(nodes),
    };
    let rescale = round.rescale || equation.dangling != Dangling::Drop;
    if !given.is_finite() {
        return Err(too_large());
    } else if given == 0.0 && (rescale || round.keep_total) {
        return Err(zero_start());
    }
    let factor = if rescale { total / given } else { 1.0 };
    if !factor.is_finite() {
        return Err(bad_input!(
            "the ranks total {given:e}, too little to rescale; scale them up, as `pagerank prepare` does"
        ));
    }
    let step = Step::new(equation, nodes, total, factor * dangling);
    let threshold = match round.goal {
        Goal::MaxDelta(limit) => limit,
        Goal::Tolerance(tolerance) => tolerance * total / nodes as f64,
        Goal::Rounds(_) => DEFAULT_TOLERANCE * total / nodes as f64,
    };
    let mut movement = Movement::default();
    for (node, name) in all.nodes.list().iter().enumerate() {
        let at = node * all.width + query;
        let (old, inflow) = (factor * all.ranks[at], factor * all.inflow[at].value());
        let new = match round.goal {
            Goal::Rounds(0) => old,
            _ => step.apply(inflow, old, equation.queries[query].teleport(name, nodes)),
        };
        all.ranks[at] = new;
        movement.add(old, new);
        moved[node] |= (new - old).abs() >= threshold;
    }
    Ok(movement.part(equation, total)?)
}

pub fn too_large() -> anyhow::Error {
    bad_input!(
        "the ranks total more than a float holds; scale them down, as `pagerank prepare` does"
    )
}

/// The number of nodes in the whole graph, or why it cannot be known.
fn node_count(round: &Round, task: &Task, all: &Gathered) -> Result<u64> {
    let (equation, names) = (round.equation, all.nodes.list());
    let lines_here = all.has_line.iter().filter(|&&has| has).count() as u64;
    let lines = all.totals.as_ref().map_or(0, |totals| totals.lines);
    if lines < lines_here || task.reducers == 1 && lines != lines_here {
        bail!("a mapper's output is incomplete; see whether it or `sort` failed");
    }
    if names.is_empty()
        && lines == 0
        && (task.reducers == 1 || round.reporting != Reporting::ByHand)
    {
        return Err(bad_input!(
            "there are no nodes in the input; run `mapper < STATE | sort | reducer`"
        ));
    }
    if all.totals.is_none() {
        let classic =
            !round.keep_total && equation.scale == Scale::N && equation.dangling == Dangling::Drop;
        let needs_totals = !classic || equation.sources().next().is_some();
        if equation.lazy || task.reducers > 1 && needs_totals {
            return Err(bad_input!(
                "these options need the ranks and totals that only this tool's mapper sends; use it, \
                 or one reducer without --lazy"
            ));
        }
    }
    if task.reducers == 1 || all.totals.is_none() {
        return Ok(names.len() as u64);
    }
    match (&all.node_hashes, all.has_line.iter().position(|&has| !has)) {
        (Some(node_hashes), _) => Ok(node_hashes.len() as u64),
        (None, None) => Ok(lines),
        (None, Some(node)) => Err(bad_input!(
            "{} is linked to but has no state line, so several reducers cannot count the nodes of a \
             graph this large; `pagerank prepare` writes a line for every node",
            quoted(names.get(node))
        )),
    }
}

/// Each reducer answers for the sources that Hadoop's partitioner gives it.
fn check_sources(equation: &Equation, task: &Task, all: &mut Gathered) -> Result<()> {
    let known = all.has_line.len();
    for source in equation.sources() {
        let mut key = Vec::new();
        push_key(&mut key, source.name.as_bytes());
        let ours =
            partition_of(&key[..key.len() - 1], task.reducers) == task.partition % task.reducers;
        if ours && all.nodes.intern(source.name.as_bytes()) as usize >= known {
            return Err(source
                .unknown(Nearest::to(&source.name).among(all.nodes.list().iter().take(known))));
        }
    }
    Ok(())
}

/// Writes the nodes in name order, so that the order of the input leaves no trace.
fn write_state(all: &Gathered, out: &mut LineWriter) -> Result<()> {
    let names = all.nodes.list();
    let order = names.sorted(0..names.len() as u32);
    let mut fields: Vec<(u32, &[u8])> = all
        .link_owners
        .iter()
        .copied()
        .zip(all.links.iter())
        .collect();
    fields.sort_unstable();
    let mut firsts = vec![0; names.len() + 1];
    fields
        .iter()
        .for_each(|&(node, _)| firsts[node as usize + 1] += 1);
    (0..names.len()).for_each(|node| firsts[node + 1] += firsts[node]);

    Ok(write_lines(
        out,
        order.len(),
        |index| order[index] as usize,
        |line, node, _| {
            let ranks = &all.ranks[node * all.width..][..all.width];
            push_node(line, names.get(node), ranks.iter().copied());
            match &fields[firsts[node]..firsts[node + 1]] {
                [(_, links)] => line.extend_from_slice(links),
                several => merge_links(several, line),
            }
            line.push(b'\n');
        },
    )?)
}

/// Joins the lists that another mapper sent for one node.
fn merge_links(fields: &[(u32, &[u8])], out: &mut Vec<u8>) {
    let lists = fields.iter().map(|(_, field)| LinkList::new(field));
    let names: Vec<_> = lists
        .clone()
        .flat_map(LinkList::names)
        .map(unescape)
        .collect();
    let mut weights = Vec::new();
    if lists.clone().any(|list| list.weights().is_some()) {
        for list in lists {
            let given = list
                .weights()
                .into_iter()
                .flatten()
                .filter_map(parse_amount);
            weights.extend(
                given
                    .chain(std::iter::repeat(1.0))
                    .take(list.names().count()),
            );
        }
    }
    push_links(out, names.iter(), &weights);
}
