//! A block round after the first job. Each reducer loads its block, solves it, and sends rank to the other blocks.

use std::io::Read;
use std::ops::Range;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::exports::Exports;
use super::imports::{Imports, SentTo};
use super::round_output::RoundOutput;
use crate::error::damaged;
use crate::mapreduce::block_file::{BlockFile, FileWriter, Section};
use crate::mapreduce::context::{JobContext, MapReduce};
use crate::mapreduce::round_folders::FileKind;
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::packed::{Outbox, Topic};
use crate::mapreduce::wire::task::Task;
use crate::solver::block_jacobi::{BlockJacobi, Start};
use crate::storage::fetch::Fetched;
use crate::storage::side_files::SideFiles;

/// The number of rounds after the first job that write files which are needed until the run ends.
pub const SET_UP_ROUNDS: u32 = 2;

#[derive(Serialize, Deserialize)]
pub struct BlockRound {
    /// The earlier rounds that Anderson acceleration combines. This round is the one after them.
    pub history: Range<u32>,
    /// For each query, the weight of each round in `history`.
    pub weights: Vec<Vec<f64>>,
    /// Whether the exports file holds a copy of the links that remain after those to dangling nodes are dropped.
    /// That is worthwhile only if many nodes are dangling.
    pub stores_pruned_links: bool,
}

impl BlockRound {
    fn number(&self) -> u32 {
        self.history.end
    }

    /// The kinds and rounds of the block files that each reducer reads. `first` is the round of the first job.
    pub fn files_to_read(&self, first: u32) -> Vec<(FileKind, u32)> {
        let step = self.number() - first;
        let mut files = vec![(FileKind::Links, first)];
        files.push(match step {
            1 => (FileKind::Names, first),
            _ => (FileKind::Imports, first + 1),
        });
        if step > SET_UP_ROUNDS {
            files.push((FileKind::Exports, first + SET_UP_ROUNDS));
        }
        if step <= SET_UP_ROUNDS || !self.stores_pruned_links {
            files.push((FileKind::Ghosts, first));
        }
        files.extend(self.history.clone().map(|round| (FileKind::State, round)));
        files
    }
}

impl MapReduce for BlockRound {
    /// The reducers of the previous round have already addressed their records, so the mappers only pass them on.
    fn map(
        &self,
        _: &JobContext,
        _: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        out.copy_lines(input)
    }

    fn reduce(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let first = context.folders.first_round;
        let path =
            |(kind, round): (FileKind, u32)| context.folders.path(kind.of(round, task.partition));
        let paths: Vec<String> = self.files_to_read(first).into_iter().map(path).collect();
        // The block files are fetched while the input arrives.
        let fetching = context.start_fetch(&paths)?;
        let inbox = Inbox::receive(input)?;
        let previous = self.number() - 1;
        if inbox.get::<u32>(Topic::Round)? != previous {
            let problem = format!("round {previous} contains a part of another round");
            return Err(damaged(problem));
        }
        let side_files = context.side_files()?;
        task.status("fetching the block");
        let reducer = BlockReducer {
            round: self,
            first,
            context,
            task,
            inbox,
            fetched: fetching.wait()?,
            side_files: &side_files,
        };
        task.status("loading the block");
        reducer.solve(&mut Outbox::new(out, task.reducers))?;
        task.status("storing files");
        side_files.publish()
    }
}

struct BlockReducer<'a> {
    round: &'a BlockRound,
    /// The round of the first job.
    first: u32,
    context: &'a JobContext,
    task: &'a Task,
    inbox: Inbox,
    fetched: Fetched,
    side_files: &'a SideFiles<'a>,
}

impl BlockReducer<'_> {
    fn open(&self, kind: FileKind, round: u32) -> Result<BlockFile> {
        (self.context.folders).open(&self.fetched, kind.of(round, self.task.partition))
    }

    fn create(&self, kind: FileKind) -> Result<FileWriter> {
        let id = kind.of(self.round.number(), self.task.partition);
        self.context.folders.create(self.side_files.folder(), id)
    }

    /// Counts from 1, which is the round after the first job.
    fn step(&self) -> u32 {
        self.round.number() - self.first
    }

    fn solve(self, outbox: &mut Outbox) -> Result<()> {
        let settings = &self.context.settings;
        let imports = self.imports(outbox)?;
        let exports = self.exports()?;
        let links = self.open(FileKind::Links, self.first)?;
        let block = links.block()?;
        let states = (self.round.history.clone()).map(|round| self.open(FileKind::State, round));
        let history: Vec<BlockFile> = states.collect::<Result<_>>()?;

        let (damping, tolerance) = (settings.equation.damping, settings.stopping.tolerance());
        let solver = BlockJacobi::new(&block, &exports.links, damping, tolerance);
        let mut output = RoundOutput::new(
            self.context,
            self.round.number(),
            self.task,
            self.side_files,
            &solver,
            &exports,
            outbox,
        )?;
        let sent_to = if self.step() > SET_UP_ROUNDS {
            SentTo::KeptTargets
        } else {
            SentTo::AllTargets
        };
        // The values of the first job are only a start, so there is no earlier move to compare with.
        let earlier_moves = if self.step() == 1 { &[][..] } else { &history };
        output.solve(earlier_moves, |query, state_file| {
            let start = Start::new(links.get(Section::Teleport { query })?);
            let (inflow, to_dangling) = imports.inflow(&self.inbox, query, block.len(), sent_to)?;
            state_file.put_inflow(query, &inflow)?;
            // From the second step on, each sender itself accounts for what it sends to dangling nodes.
            let to_dangling = if self.step() == 1 { to_dangling } else { 0.0 };
            self.add_history(start, query, inflow, to_dangling, &history)
        })?;
        output.finish()
    }

    /// Adds the weighted values of the earlier rounds to `start`, and the rank that other blocks sent in those rounds.
    /// `inflow` and `to_dangling` are what they sent in the latest round.
    fn add_history(
        &self,
        mut start: Start,
        query: u32,
        inflow: Vec<f64>,
        to_dangling: f64,
        history: &[BlockFile],
    ) -> Result<Start> {
        let damping = self.context.settings.equation.damping;
        let weights = &self.round.weights[query as usize];
        // Rounds of weight zero are skipped. Such a round may have been rejected for a NaN, and zero times NaN is NaN.
        if let Some(&weight) = weights.last().filter(|&&weight| weight != 0.0) {
            start.add_inflow(damping * weight, &inflow, to_dangling);
        }
        drop(inflow);
        for (index, &weight) in weights.iter().enumerate() {
            if weight == 0.0 {
                continue;
            }
            let values: Vec<f64> = history[index].get(Section::Values { query })?;
            start.add_values(weight, &values);
            drop(values);
            // What was sent in one round is stored in the state file of the next.
            if let Some(next) = history.get(index + 1) {
                start.add_inflow(damping * weight, &next.inflow(query)?, 0.0);
            }
        }
        Ok(start)
    }

    /// Opens the imports file. In the first step, writes it, and tells each sender which of its targets have out-links.
    fn imports(&self, outbox: &mut Outbox) -> Result<Imports> {
        if self.step() > 1 {
            return self.open(FileKind::Imports, self.first + 1).map(Imports);
        }
        let names_file = self.open(FileKind::Names, self.first)?;
        let from = self.task.partition as u32;
        Imports::resolve(
            &self.inbox,
            &names_file.get(Section::Names)?,
            &names_file.get(Section::Linking)?,
            self.task,
            self.create(FileKind::Imports)?,
            |to, linking| outbox.send(to as usize, Topic::Linking { from }, linking),
        )
    }

    /// Loads the links to other blocks. From the second step on, the links to dangling nodes are left out.
    fn exports(&self) -> Result<Exports> {
        let exports_file = || self.open(FileKind::Exports, self.first + SET_UP_ROUNDS);
        if self.step() > SET_UP_ROUNDS && self.round.stores_pruned_links {
            return Exports::read(&exports_file()?);
        }
        let mut exports = Exports::read(&self.open(FileKind::Ghosts, self.first)?)?;
        if self.step() > SET_UP_ROUNDS {
            exports.retain(&exports_file()?.get(Section::Linking)?);
        } else if self.step() == SET_UP_ROUNDS {
            let linking_rows = exports.linking_rows(&self.inbox)?;
            exports.retain(&linking_rows);
            let mut file = self.create(FileKind::Exports)?;
            if self.round.stores_pruned_links {
                exports.write(&mut file)?;
            } else {
                file.put(Section::Linking, &linking_rows)?;
            }
            file.finish()?;
        }
        Ok(exports)
    }
}
