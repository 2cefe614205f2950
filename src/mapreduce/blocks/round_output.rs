//! What a block writes in a round: its state file, its sums for the driver, and its messages to other blocks.

use anyhow::Result;

use super::exports::Exports;
use crate::mapreduce::block_file::{BlockFile, FileWriter, Section};
use crate::mapreduce::context::JobContext;
use crate::mapreduce::round_folders::FileKind;
use crate::mapreduce::wire::packed::{Outbox, Topic};
use crate::mapreduce::wire::task::Task;
use crate::solver::anderson::{Sums, inner_product};
use crate::solver::block_jacobi::{BlockJacobi, Solution, Start};
use crate::solver::gauss_seidel::LANES;
use crate::storage::side_files::SideFiles;

pub struct RoundOutput<'a, 'o, 'w> {
    round: u32,
    queries: u32,
    task: &'a Task,
    solver: &'a BlockJacobi<'a>,
    exports: &'a Exports,
    outbox: &'a mut Outbox<'o, 'w>,
    state_file: FileWriter,
    sums_file: FileWriter,
    /// The sums of the queries that have been solved so far.
    sums: Vec<Sums>,
}

impl<'a, 'o, 'w> RoundOutput<'a, 'o, 'w> {
    pub fn new(
        context: &JobContext,
        round: u32,
        task: &'a Task,
        side_files: &SideFiles,
        solver: &'a BlockJacobi,
        exports: &'a Exports,
        outbox: &'a mut Outbox<'o, 'w>,
    ) -> Result<Self> {
        let create = |kind: FileKind| {
            (context.folders).create(side_files.folder(), kind.of(round, task.partition))
        };
        Ok(Self {
            round,
            queries: context.settings.equation.system_count() as u32,
            task,
            solver,
            exports,
            outbox,
            state_file: create(FileKind::State)?,
            sums_file: create(FileKind::Sums)?,
            sums: Vec::new(),
        })
    }

    /// Solves the queries a few at a time, so that memory does not grow with their number. `start` returns the
    /// start of one query, and may add to the state file.
    pub fn solve(
        &mut self,
        history: &[BlockFile],
        mut start: impl FnMut(u32, &mut FileWriter) -> Result<Start>,
    ) -> Result<()> {
        for first in (0..self.queries).step_by(LANES) {
            let queries = first..self.queries.min(first + LANES as u32);
            let starts = queries
                .map(|query| start(query, &mut self.state_file))
                .collect::<Result<_>>()?;
            let tick = || self.task.status("solving a block");
            for solution in self.solver.round(self.round, starts, &tick) {
                self.add(solution, history)?;
            }
        }
        Ok(())
    }

    /// Writes the solution of the next query. `history` has the state files of the earlier rounds, oldest first.
    pub fn add(&mut self, solution: Solution, history: &[BlockFile]) -> Result<()> {
        let Solution {
            values,
            moved,
            totals,
        } = solution;
        let query = self.sums.len() as u32;
        let mut inner_products = vec![inner_product(&moved, &moved)];
        for earlier in history.iter().rev() {
            inner_products.push(inner_product(&moved, &earlier.moved(query)?));
        }
        self.sums.push(Sums {
            totals,
            inner_products,
        });
        self.state_file.put(Section::Values { query }, &values)?;
        self.state_file.put_moved(query, &moved)?;
        let outflow = self.solver.outflow(&values);
        (self.exports).send(self.task.partition, query, &outflow, self.outbox)
    }

    pub fn finish(mut self) -> Result<()> {
        self.sums_file.put(Section::Sums, &self.sums)?;
        self.sums_file.finish()?;
        self.state_file.finish()?;
        (self.outbox).send(self.task.partition, Topic::Round, &self.round)
    }
}
