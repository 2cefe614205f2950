//! The reducer of a round after the first job: loads its block, solves it, and sends on its outflow.

use std::io::Read;
use std::ops::Range;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::SET_UP_ROUNDS;
use super::exports::Exports;
use super::file::{BlockFile, FileWriter, Files, Kind, Section};
use super::imports::Imports;
use crate::error::damaged;
use crate::graph::id_set::IdSet;
use crate::mapreduce::plan::Plan;
use crate::mapreduce::store::{Fetched, Outgoing};
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::packed::{Outbox, Topic};
use crate::mapreduce::wire::task::Task;
use crate::solver::anderson::{Sums, inner_product};
use crate::solver::block_jacobi::{BlockJacobi, Solution, Start};
use crate::solver::gauss_seidel::LANES;

#[derive(Serialize, Deserialize)]
pub struct Round {
    /// The rounds that are mixed. This round is the one after them.
    pub history: Range<u32>,
    /// For each query, the weight of each of those.
    pub weights: Vec<Vec<f64>>,
    /// Whether so many nodes are dangling that the links to the others are worth storing apart.
    pub stores_pruned_links: bool,
}

/// The files of one reducer: those that it fetched, and those that it writes.
struct TaskFiles<'a> {
    files: &'a Files,
    fetched: Fetched,
    outgoing: &'a Outgoing<'a>,
    block: usize,
}

impl TaskFiles<'_> {
    fn open(&self, kind: Kind, round: u32) -> Result<BlockFile> {
        self.files.open(&self.fetched, kind, round, self.block)
    }

    fn create(&self, kind: Kind, round: u32) -> Result<FileWriter> {
        self.files
            .create(self.outgoing.folder(), kind, round, self.block)
    }
}

impl Round {
    /// The block files that a reducer reads, given the round of the `first` job.
    pub fn reads(&self, first: u32) -> Vec<(Kind, u32)> {
        let step = self.history.end - first;
        let mut reads = vec![(Kind::Links, first)];
        reads.push(if step == 1 {
            (Kind::Names, first)
        } else {
            (Kind::Imports, first + 1)
        });
        if step > SET_UP_ROUNDS {
            reads.push((Kind::Exports, first + SET_UP_ROUNDS));
        }
        if step <= SET_UP_ROUNDS || !self.stores_pruned_links {
            reads.push((Kind::Ghosts, first));
        }
        reads.extend(self.history.clone().map(|round| (Kind::State, round)));
        reads
    }

    pub fn reduce(
        &self,
        plan: &Plan,
        task: &Task,
        input: impl Read,
        outbox: &mut Outbox,
    ) -> Result<()> {
        let (round, first) = (self.history.end, plan.files.first);
        let path = |(kind, round)| plan.files.path(kind, round, task.partition);
        let fetching = plan
            .store
            .fetch(&self.reads(first).into_iter().map(path).collect::<Vec<_>>())?;
        let inbox = Inbox::receive(input)?;
        if inbox.get::<u32>(Topic::Round)? != round - 1 {
            return Err(damaged(format!(
                "round {} holds a part of another",
                round - 1
            )));
        }
        let outgoing = plan.store.outgoing()?;
        let files = TaskFiles {
            files: &plan.files,
            fetched: fetching.wait()?,
            outgoing: &outgoing,
            block: task.partition,
        };
        self.solve(plan, task, &files, &inbox, outbox)?;
        drop(files);
        outgoing.publish()
    }

    fn solve(
        &self,
        plan: &Plan,
        task: &Task,
        files: &TaskFiles,
        inbox: &Inbox,
        outbox: &mut Outbox,
    ) -> Result<()> {
        let (round, first, damping) = (
            self.history.end,
            plan.files.first,
            plan.settings.equation.damping,
        );
        let imports = self.imports(task, files, inbox, outbox)?;
        let exports = self.exports(files, inbox)?;
        let links = files.open(Kind::Links, first)?;
        let block = links.block()?;
        let history = self
            .history
            .clone()
            .map(|round| files.open(Kind::State, round));
        let history: Vec<BlockFile> = history.collect::<Result<_>>()?;

        let solver = BlockJacobi::new(
            &block,
            &exports.links,
            damping,
            plan.settings.stopping.tolerance(),
        );
        let mut output = Output::new(plan, round, task, files.outgoing, &solver, &exports, outbox)?;
        let step = round - first;
        // The first job's values are only a start, and have no move to compare with.
        output.solve(if step == 1 { &[] } else { &history }, |query, state| {
            let mut start = Start::new(links.get(Section::Teleport { query })?);
            let (inflow, to_dangling) =
                imports.inflow(inbox, query, block.len(), step > SET_UP_ROUNDS)?;
            state.put_inflow(query, &inflow)?;
            let weights = &self.weights[query as usize];
            // From the second step on, senders count what they send to dangling nodes.
            let to_dangling = if step == 1 { to_dangling } else { 0.0 };
            // A round of weight zero may have been rejected, and zero times NaN is NaN.
            if let Some(&weight) = weights.last().filter(|&&weight| weight != 0.0) {
                start.add_inflow(damping * weight, &inflow, to_dangling);
            }
            drop(inflow);
            for (index, &weight) in weights
                .iter()
                .enumerate()
                .filter(|(_, weight)| **weight != 0.0)
            {
                start.add_values(
                    weight,
                    &history[index].get::<Vec<f64>>(Section::Values { query })?,
                );
                if let Some(next) = history.get(index + 1) {
                    start.add_inflow(damping * weight, &next.inflow(query)?, 0.0);
                }
            }
            Ok(start)
        })?;
        output.finish()
    }

    fn imports(
        &self,
        task: &Task,
        files: &TaskFiles,
        inbox: &Inbox,
        outbox: &mut Outbox,
    ) -> Result<Imports> {
        let first = files.files.first;
        if self.history.end > first + 1 {
            return files.open(Kind::Imports, first + 1).map(Imports);
        }
        let (names, from) = (files.open(Kind::Names, first)?, task.partition as u32);
        Imports::resolve(
            inbox,
            &names.get(Section::Names)?,
            &names.get(Section::Linking)?,
            task,
            files.create(Kind::Imports, first + 1)?,
            |to, linking| outbox.send(to as usize, Topic::Linking { from }, linking),
        )
    }

    fn exports(&self, files: &TaskFiles, inbox: &Inbox) -> Result<Exports> {
        let (round, first) = (self.history.end, files.files.first);
        let pruning_round = first + SET_UP_ROUNDS;
        if round > pruning_round && self.stores_pruned_links {
            return Exports::read(&files.open(Kind::Exports, pruning_round)?);
        }
        let mut exports = Exports::read(&files.open(Kind::Ghosts, first)?)?;
        if round > pruning_round {
            exports.retain(
                &files
                    .open(Kind::Exports, pruning_round)?
                    .get(Section::Linking)?,
            );
        } else if round == pruning_round {
            let rows: IdSet = exports.linking_rows(inbox)?;
            exports.retain(&rows);
            let mut file = files.create(Kind::Exports, round)?;
            match self.stores_pruned_links {
                true => exports.write(&mut file)?,
                false => file.put(Section::Linking, &rows)?,
            }
            file.finish()?;
        }
        Ok(exports)
    }
}

/// What a block writes in a round: its state, its sums, and its messages.
pub(super) struct Output<'a, 'o, 'w> {
    round: u32,
    queries: u32,
    task: &'a Task,
    solver: &'a BlockJacobi<'a>,
    exports: &'a Exports,
    outbox: &'a mut Outbox<'o, 'w>,
    state: FileWriter,
    sums_file: FileWriter,
    sums: Vec<Sums>,
}

impl<'a, 'o, 'w> Output<'a, 'o, 'w> {
    pub fn new(
        plan: &Plan,
        round: u32,
        task: &'a Task,
        outgoing: &Outgoing,
        solver: &'a BlockJacobi,
        exports: &'a Exports,
        outbox: &'a mut Outbox<'o, 'w>,
    ) -> Result<Self> {
        let create = |kind| {
            plan.files
                .create(outgoing.folder(), kind, round, task.partition)
        };
        Ok(Self {
            round,
            queries: plan.settings.equation.system_count() as u32,
            task,
            solver,
            exports,
            outbox,
            state: create(Kind::State)?,
            sums_file: create(Kind::Sums)?,
            sums: Vec::new(),
        })
    }

    /// Solves the queries a few at a time, so that memory does not grow with their number.
    pub fn solve(
        &mut self,
        history: &[BlockFile],
        mut start: impl FnMut(u32, &mut FileWriter) -> Result<Start>,
    ) -> Result<()> {
        for first in (0..self.queries).step_by(LANES) {
            let queries = first..self.queries.min(first + LANES as u32);
            let starts = queries
                .map(|query| start(query, &mut self.state))
                .collect::<Result<_>>()?;
            let tick = || self.task.status("solving a block");
            for solution in self.solver.round(self.round, starts, &tick) {
                self.add(solution, history)?;
            }
        }
        Ok(())
    }

    /// Takes the next query's solution. `history` has the state of the rounds before, oldest first.
    pub fn add(
        &mut self,
        Solution {
            values,
            moved,
            totals,
        }: Solution,
        history: &[BlockFile],
    ) -> Result<()> {
        let query = self.sums.len() as u32;
        let mut inner_products = vec![inner_product(&moved, &moved)];
        for earlier in history.iter().rev() {
            inner_products.push(inner_product(&moved, &earlier.moved(query)?));
        }
        self.sums.push(Sums {
            totals,
            inner_products,
        });
        self.state.put(Section::Values { query }, &values)?;
        self.state.put_moved(query, &moved)?;
        self.exports.send(
            self.task.partition,
            query,
            &self.solver.outflow(&values),
            self.outbox,
        )
    }

    pub fn finish(mut self) -> Result<()> {
        self.sums_file.put(Section::Sums, &self.sums)?;
        self.sums_file.finish()?;
        self.state.finish()?;
        self.outbox
            .send(self.task.partition, Topic::Round, &self.round)
    }
}
