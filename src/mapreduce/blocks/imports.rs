//! The rank that a block receives from other blocks. Senders are processed one at a time, so that memory does
//! not depend on how many links point into the block.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::damaged;
use crate::graph::id_set::IdSet;
use crate::graph::names::NameList;
use crate::graph::sum::Sum;
use crate::mapreduce::block_file::{BlockFile, FileWriter, Section};
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::packed::Topic;
use crate::mapreduce::wire::task::Task;

/// The targets of one sender.
#[derive(Default, Serialize, Deserialize)]
struct Import {
    /// The positions, in the sender's list, of the targets whose inflow is needed.
    kept: IdSet,
    /// The indices of those targets among the block's kept nodes, each as the difference from the one before.
    gaps: Vec<u32>,
}

/// Which targets a sender's message has values for.
#[derive(Clone, Copy, PartialEq)]
pub enum SentTo {
    AllTargets,
    KeptTargets,
}

pub struct Imports(pub BlockFile);

impl Imports {
    /// Finds each sender's targets in `names`, keeps those that are in `nodes`, and stores them in `file`.
    /// `answer` is called with each sender and the positions of its kept targets.
    pub fn resolve(
        inbox: &Inbox,
        names: &NameList,
        nodes: &IdSet,
        task: &Task,
        mut file: FileWriter,
        mut answer: impl FnMut(u32, &IdSet) -> Result<()>,
    ) -> Result<Self> {
        let places = nodes.places();
        for from in (0..task.reducers as u32).filter(|&from| inbox.has(Topic::Targets { from })) {
            task.status("matching names");
            let targets = names.find_all(&inbox.get(Topic::Targets { from })?);
            let targets = targets.ok_or_else(|| damaged("a link's target is in no block"))?;
            let (mut import, mut last) = (Import::default(), 0);
            for (index, node) in (0..).zip(targets).filter(|&(_, node)| nodes.contains(node)) {
                import.kept.insert(index);
                import.gaps.push(places.of(node) - last);
                last = places.of(node);
            }
            answer(from, &import.kept)?;
            file.put(Section::Import { from }, &import)?;
        }
        file.finish().map(Self)
    }

    /// Returns the rank that other blocks sent to each kept node, of which there are `nodes`, and the total
    /// that they sent to all other nodes.
    pub fn inflow(
        &self,
        inbox: &Inbox,
        query: u32,
        nodes: usize,
        sent_to: SentTo,
    ) -> Result<(Vec<f64>, f64)> {
        let is_pruned = sent_to == SentTo::KeptTargets;
        let (mut sums, mut rest) = (vec![Sum::default(); nodes], Sum::default());
        for section in self.0.sections() {
            let (Section::Import { from }, import) = (section, self.0.get::<Import>(section)?)
            else {
                continue;
            };
            if is_pruned && import.gaps.is_empty() {
                continue;
            }
            let flow: Vec<f64> = inbox.get(Topic::Flow { from, query })?;
            let (mut gaps, mut node) = (import.gaps.iter(), 0);
            for (index, amount) in (0..).zip(flow) {
                if is_pruned || import.kept.contains(index) {
                    let too_long = || damaged("a message from another block is too long");
                    node += *gaps.next().ok_or_else(too_long)? as usize;
                    sums[node] += amount;
                } else {
                    rest += amount;
                }
            }
        }
        let mut inflow: Vec<f64> = sums.into_iter().map(Sum::value).collect();
        inflow.shrink_to_fit();
        Ok((inflow, rest.value()))
    }
}
