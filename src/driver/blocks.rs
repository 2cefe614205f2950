//! The strategy of block rounds. Between two jobs, the driver adds up the sums that the blocks have stored. From
//! them it gets the error bound, and the weights with which the next round combines the earlier ones.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use anyhow::Result;

use super::checkpoint::completed::StoredRound;
use super::checkpoint::work_folder::RANKS;
use super::first_job::build;
use super::job::{Demand, Job, JobName, MapInput};
use super::phase::{FinalRanks, Phase};
use super::planner::RunPlan;
use super::run::Run;
use super::script::RoundVerdict;
use crate::mapreduce::block_file::Section;
use crate::mapreduce::blocks::first_job::StartValues;
use crate::mapreduce::blocks::last_job::RanksJob;
use crate::mapreduce::blocks::round::BlockRound;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::round_folders::FileKind;
use crate::mapreduce::wire::counters::Counters;
use crate::settings::{Change, zero_start};
use crate::solver::anderson::{self, Sums, SumsAdder};
use crate::solver::certificate::{Proof, Rejection};
use crate::solver::totals::Totals;

/// The approximate size of a round's messages, for each link of the graph.
const MESSAGE_BYTES_PER_LINK: u64 = 2;

/// Above these sizes, copying all block files to every machine costs more than the JVMs that it saves.
const MOST_CACHED_VALUES: u64 = 20_000_000;
const MOST_CACHED_FILES: usize = 100;

pub struct BlockRounds<'a> {
    plan: &'a RunPlan,
    /// For each of the latest rounds, the sums of each linear system over all blocks.
    sums: BTreeMap<u32, Vec<Sums>>,
}

impl<'a> BlockRounds<'a> {
    pub fn new(plan: &'a RunPlan) -> Self {
        Self {
            plan,
            sums: BTreeMap::new(),
        }
    }

    /// Builds the blocks.
    pub fn set_up(&mut self, run: &mut Run) -> Result<Phase> {
        let (name, starts, round) = match run.journal.completed.format_1 {
            Some(old) => (JobName::Migration, StartValues::Format1, old.round),
            // A block cannot use start values until their total is known, so this job cannot be a round yet.
            None if run.input.has_starts => (JobName::SetUp, StartValues::Input, 0),
            None => (JobName::Round(1), StartValues::Teleport, 1),
        };
        let started = Instant::now();
        let counters = build(run, self.plan, name, starts, round)?;
        if round > 0 {
            return self.finish_round(run, round, &counters, started);
        }
        self.load_sums(run, 0..1)?;
        if run.request.settings.needs_start() && self.sums[&0][0].totals.total == 0.0 {
            return Err(zero_start());
        }
        run.record(StoredRound::new(0, &counters))
    }

    /// Runs the round after `latest`, or the job that writes the ranks if `latest` was the last round.
    pub fn next_job(&mut self, run: &mut Run, latest: StoredRound) -> Result<Phase> {
        self.load_sums(run, run.journal.completed.history())?;
        let round = latest.round;
        if round > 0 && run.verdict(round, &self.worst_change(run, round)) == RoundVerdict::Stop {
            return self.write_ranks(run, round).map(Phase::Ranks);
        }
        self.round(run, latest)
    }

    fn round(&mut self, run: &mut Run, latest: StoredRound) -> Result<Phase> {
        let (number, started) = (latest.round + 1, Instant::now());
        let completed = &run.journal.completed;
        let systems = 0..self.sums[&latest.round].len();
        let round = BlockRound {
            history: completed.history(),
            weights: systems.map(|system| self.weights(run, system)).collect(),
            stores_pruned_links: 2 * completed.counts.dangling > completed.counts.nodes,
        };
        let messages =
            (run.output_of(latest)).as_input(completed.counts.links * MESSAGE_BYTES_PER_LINK);
        let counters = run.run_job(Job {
            name: JobName::Round(number),
            input: MapInput {
                cached: files_to_cache(run, &round.files_to_read(completed.first_round)),
                ..messages
            },
            stage: Stage::BlockRound(round),
            output: run.work_folder.round(number),
            reducers: self.plan.blocks(),
            mapper: Demand::SMALL,
            reducer: self.plan.block_demand(),
        })?;
        self.finish_round(run, number, &counters, started)
    }

    /// The weight of each round of the history in the start of the next round, for one linear system.
    fn weights(&self, run: &Run, system: usize) -> Vec<f64> {
        let (settings, completed) = (&run.request.settings, &run.journal.completed);
        let history = completed.history();
        let follows_first_job = history.end == completed.first_round + 1;
        let sums: Vec<&Sums> = history.map(|round| &self.sums[&round][system]).collect();
        if follows_first_job {
            return vec![anderson::start_weight(&sums[0].totals)];
        }
        anderson::weights(
            &sums,
            settings.equation.damping,
            settings.stopping.tolerance(),
        )
    }

    /// Reads the sums of the round that has just run, reports its figures, and records it.
    fn finish_round(
        &mut self,
        run: &mut Run,
        round: u32,
        counters: &Counters,
        started: Instant,
    ) -> Result<Phase> {
        self.load_sums(run, round..round + 1)?;
        let previous = run.log.rows.last().filter(|row| row.round + 1 == round);
        if previous.is_some_and(|row| row.change.error_bound.is_none()) {
            // After a rejected round, the next one starts from values that passed the check, without acceleration.
            // If the certificate rejects that round too, there is no other method to try.
            self.proofs(run, round)?;
        }
        let change = self.worst_change(run, round);
        run.report_round(round, change, started, run.verdict(round, &change))?;
        run.record(StoredRound::new(round, counters))
    }

    /// Runs the job that gives every node its rank. It is not a round, so a resumed run repeats it.
    fn write_ranks(&self, run: &mut Run, last_round: u32) -> Result<FinalRanks> {
        let (proofs, completed) = (self.proofs(run, last_round)?, &run.journal.completed);
        let job = RanksJob {
            partitioner: self.plan.partitioner.clone(),
            last_round,
            nodes: completed.counts.nodes,
            totals: self.totals(last_round),
        };
        let output = run.work_folder.in_run_folder(RANKS);
        let counters = run.run_job(Job {
            name: JobName::Ranks,
            input: MapInput {
                readers: self.plan.blocks(),
                cached: files_to_cache(run, &job.files_to_read(completed.first_round)),
                ..MapInput::default()
            },
            stage: Stage::Ranks(job),
            output: output.clone(),
            reducers: self.plan.blocks(),
            mapper: self.plan.block_demand(),
            reducer: self.plan.block_demand(),
        })?;
        Ok(FinalRanks::written(output, &counters, proofs))
    }

    fn totals(&self, round: u32) -> Vec<Totals> {
        self.sums[&round].iter().map(|sums| sums.totals).collect()
    }

    /// The proof of each query after `round`.
    fn proofs(&self, run: &Run, round: u32) -> Result<Vec<Proof>, Rejection> {
        let nodes = run.journal.completed.counts.nodes;
        Proof::of_sums(&run.request.settings.equation, nodes, &self.totals(round))
    }

    /// The worst figures of all queries after `round`. A round that the certificate rejects has no bound.
    fn worst_change(&self, run: &Run, round: u32) -> Change {
        let proofs = self.proofs(run, round);
        let worst = proofs.map_or(Proof::NO_BOUND, |proofs| Proof::worst_of(&proofs));
        worst.change()
    }

    /// Fetches and adds up the sums of those `rounds` that are not loaded yet, and forgets rounds that are too old.
    fn load_sums(&mut self, run: &Run, rounds: Range<u32>) -> Result<()> {
        (self.sums).retain(|&round, _| round + anderson::DEPTH as u32 >= rounds.end);
        let missing: Vec<u32> = rounds
            .filter(|round| !self.sums.contains_key(round))
            .collect();
        if missing.is_empty() {
            return Ok(());
        }
        let mut adders_by_round = BTreeMap::<u32, Vec<SumsAdder>>::new();
        run.read_sums_files(&missing, |round, file| {
            let block_sums: Vec<Sums> = file.get(Section::Sums)?;
            let adders = adders_by_round.entry(round).or_default();
            adders.resize_with(block_sums.len(), Default::default);
            for (adder, sums) in adders.iter_mut().zip(&block_sums) {
                adder.add(sums);
            }
            Ok(())
        })?;
        for (round, adders) in adders_by_round {
            (self.sums).insert(round, adders.into_iter().map(SumsAdder::finish).collect());
        }
        Ok(())
    }
}

/// The paths of every block's `files`, if Hadoop's distributed cache should bring them to the tasks. The cache
/// copies every file to every machine, so it pays only for a small graph or a cluster of one machine.
fn files_to_cache(run: &Run, files: &[(FileKind, u32)]) -> Vec<String> {
    let (folders, counts) = (run.folders(), run.journal.completed.counts);
    let systems = run.request.settings.equation.system_count() as u64;
    let is_small = (counts.links + 20 * counts.nodes) * systems <= MOST_CACHED_VALUES;
    let pays = (is_small || run.planner.resources.nodes == Some(1))
        && run.blocks() * files.len() <= MOST_CACHED_FILES;
    let on_yarn = (run.runner.hadoop).is_some_and(|hadoop| hadoop.site.runs_on_yarn());
    // The setting is a list of URIs, and versions of Hadoop differ in how they decode special characters.
    let is_safe_in_uri = |byte: u8| byte.is_ascii_alphanumeric() || b"/:._-".contains(&byte);
    if !(pays && on_yarn && folders.root.bytes().all(is_safe_in_uri)) {
        return Vec::new();
    }
    let files_of = |block| {
        files
            .iter()
            .map(move |&(kind, round)| kind.of(round, block))
    };
    (0..run.blocks())
        .flat_map(files_of)
        .map(|id| folders.path(id))
        .collect()
}
