//! The rounds after the first job, and what the driver works out between them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Instant;

use anyhow::{Context, Result};

use super::Driver;
use super::checkpoint::journal::Stored;
use super::checkpoint::work_folder::RANKS;
use super::job::{Demand, Job, Source};
use super::planner::RunPlan;
use crate::fs_shell::paths::literal;
use crate::mapreduce::blocks::file::{BlockFile, Files, Kind, Section};
use crate::mapreduce::blocks::{Round, last_job};
use crate::mapreduce::plan::Stage;
use crate::mapreduce::textbook::Reporting;
use crate::mapreduce::wire::counters::{Counter, Counters, FLOAT_SLOTS};
use crate::settings::{Change, Goal, zero_start};
use crate::solver::anderson::{self, Sums, SumsAdder};
use crate::solver::certificate::{Proof, Rejection};
use crate::solver::totals::Totals;
use crate::write::history::Row;

/// About what a link takes in a plain round's state lines, and in a round of blocks' messages.
const STATE_BYTES: u64 = 16;
const MESSAGE_BYTES: u64 = 2;

const MOST_CACHED_VALUES: u64 = 20_000_000;
const MOST_CACHED_FILES: usize = 100;

impl Driver<'_> {
    /// Runs jobs until one has written the last ranks. Returns its output and that one's folder.
    pub(super) fn run_rounds(&mut self) -> Result<(Stored, String)> {
        let (plan, plain) = (self.plan()?, self.request.settings.stopping.plain);
        loop {
            let last = match self.journal.progress.rounds.last() {
                Some(&last) => last,
                None if plain || plan.blocks() > 1 => {
                    self.build(&plan)?;
                    continue;
                }
                None => return self.rank_one_block(&plan),
            };
            if last.ranks.is_some() || last.is_result {
                return Ok((last, self.files().folder(last.round)));
            } else if plain {
                self.plain_round(&plan, last)?;
                continue;
            }
            self.load_sums(self.journal.progress.history())?;
            if self.is_last(last.round) {
                return self.write_ranks(&plan, last.round);
            }
            self.block_round(&plan, last)?;
        }
    }

    fn next_job(&self, plan: &RunPlan, last: Stored, stage: Stage) -> Job {
        let (mapper, link_bytes) = match stage {
            Stage::Plain { .. } => (self.mapper_demand(), STATE_BYTES),
            _ => (Demand::LITTLE, MESSAGE_BYTES),
        };
        let bytes = self.journal.progress.counts.links * link_bytes;
        Job {
            name: format!("round {}", last.round + 1),
            stage,
            source: Source::folder(self.files().folder(last.round), last.checksum, bytes),
            output: self.work_folder.round(last.round + 1),
            reducers: plan.blocks(),
            mapper,
            reducer: Demand::of_block(plan),
        }
    }

    /// The files of all blocks, if the distributed cache should carry them. It copies each file to every
    /// node, so that pays only for a small graph or a single node.
    fn cached(&self, reads: &[(Kind, u32)]) -> Vec<String> {
        let (files, counts) = (self.files(), self.journal.progress.counts);
        let on_yarn = self
            .work_folder
            .fs
            .hadoop()
            .is_some_and(|hadoop| hadoop.site.runs_on_yarn());
        let is_small = (counts.links + 20 * counts.nodes)
            * self.sums.values().next().map_or(1, Vec::len) as u64
            <= MOST_CACHED_VALUES;
        // The setting is a list of URIs, which Hadoop's versions decode differently.
        let is_plain = files
            .root
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"/:._-".contains(&byte));
        let pays = (is_small || self.planner.resources.nodes == Some(1))
            && self.blocks() * reads.len() <= MOST_CACHED_FILES;
        let blocks = if on_yarn && is_plain && pays {
            self.blocks()
        } else {
            0
        };
        let of_block = |block| reads.iter().map(move |&(kind, round)| (kind, round, block));
        (0..blocks)
            .flat_map(of_block)
            .map(|(kind, round, block)| files.path(kind, round, block))
            .collect()
    }

    fn block_round(&mut self, plan: &RunPlan, last: Stored) -> Result<()> {
        let (settings, progress) = (&self.request.settings, &self.journal.progress);
        let history = progress.history();
        let weights = |query: usize| {
            let rounds: Vec<&Sums> = history
                .clone()
                .map(|round| &self.sums[&round][query])
                .collect();
            match last.round == progress.first {
                true => vec![anderson::start_weight(&rounds[0].totals)],
                false => anderson::weights(
                    &rounds,
                    settings.equation.damping,
                    settings.stopping.tolerance(),
                ),
            }
        };
        let round = Round {
            weights: (0..self.sums[&last.round].len()).map(weights).collect(),
            stores_pruned_links: 2 * progress.counts.dangling > progress.counts.nodes,
            history,
        };
        let clock = Instant::now();
        let cached = self.cached(&round.reads(progress.first));
        let mut job = self.next_job(plan, last, Stage::Round(round));
        job.source.cached = cached;
        let counters = self.run_job(job)?;
        self.judge(last.round + 1, clock)?;
        self.record(stored(last.round + 1, &counters, false))
    }

    /// Learns how a round of blocks went, and reports it.
    pub(super) fn judge(&mut self, round: u32, clock: Instant) -> Result<()> {
        self.sums.remove(&round);
        self.load_sums(round..round + 1)?;
        if round > 0 {
            if let (Err(rejection), Some(before)) = (self.proofs(round), self.rows.last())
                && before.round + 1 == round
                && before.change.error_bound.is_none()
            {
                // The round after a rejected one is a plain step from sound values, so no other method is left.
                return Err(rejection.into());
            }
            self.add_row(round, self.worst_change(round), clock, self.is_last(round))
        } else if self.request.settings.needs_start() && self.sums[&0][0].totals.total == 0.0 {
            Err(zero_start())
        } else {
            Ok(())
        }
    }

    fn totals(&self, round: u32) -> Vec<Totals> {
        self.sums[&round].iter().map(|sums| sums.totals).collect()
    }

    /// The proof of each query after a round of blocks.
    fn proofs(&self, round: u32) -> Result<Vec<Proof>, Rejection> {
        let nodes = self.journal.progress.counts.nodes;
        Proof::of_sums(&self.request.settings.equation, nodes, &self.totals(round))
    }

    /// The figures of a round of blocks. A round that the certificate rejects has no bound.
    fn worst_change(&self, round: u32) -> Change {
        let proofs = self.proofs(round);
        let worst = proofs.map_or(Proof::NO_BOUND, |proofs| Proof::worst_of(&proofs));
        worst.change()
    }

    fn is_last(&self, round: u32) -> bool {
        round > 0 && (self.request.settings.stopping).ends(round, &self.worst_change(round))
    }

    /// Shows `each` the file of sums of every block in every one of `rounds`, for one call to Hadoop.
    fn read_sums(
        &self,
        rounds: &[u32],
        mut each: impl FnMut(u32, BlockFile) -> Result<()>,
    ) -> Result<()> {
        let (files, blocks) = (self.files(), self.blocks());
        let glob = |&round: &u32| {
            format!(
                "{}/{}*",
                literal(&files.folder(round)),
                Files::prefix(Kind::Sums, round)
            )
        };
        let fetched = self
            .work_folder
            .fs
            .fetch_all(&rounds.iter().map(glob).collect::<Vec<_>>())?;
        (rounds.iter()).try_for_each(|&round| {
            (0..blocks)
                .try_for_each(|block| each(round, files.open(&fetched, Kind::Sums, round, block)?))
        })
    }

    /// Adds up the blocks' sums for those of `rounds` that are not known yet.
    fn load_sums(&mut self, rounds: Range<u32>) -> Result<()> {
        self.sums
            .retain(|&round, _| round + anderson::DEPTH as u32 >= rounds.end);
        let missing: Vec<u32> = rounds
            .filter(|round| !self.sums.contains_key(round))
            .collect();
        if missing.is_empty() {
            return Ok(());
        }
        let mut adders = BTreeMap::<u32, Vec<SumsAdder>>::new();
        self.read_sums(&missing, |round, file| {
            let (block, adders): (Vec<Sums>, _) =
                (file.get(Section::Sums)?, adders.entry(round).or_default());
            adders.resize_with(block.len(), Default::default);
            adders
                .iter_mut()
                .zip(&block)
                .for_each(|(adder, sums)| adder.add(sums));
            Ok(())
        })?;
        let finish = |adders: Vec<SumsAdder>| adders.into_iter().map(SumsAdder::finish).collect();
        self.sums.extend(
            adders
                .into_iter()
                .map(|(round, adders)| (round, finish(adders))),
        );
        Ok(())
    }

    /// The job that gives every node its rank. It is no round; a run that resumes runs it again.
    fn write_ranks(&mut self, plan: &RunPlan, round: u32) -> Result<(Stored, String)> {
        let (output, counts) = (self.work_folder.own(RANKS), self.journal.progress.counts);
        let proofs = self.proofs(round)?;
        let counters = self.run_job(Job {
            name: "ranks".into(),
            stage: Stage::Ranks {
                partitioner: plan.partitioner.clone(),
                round,
                nodes: counts.nodes,
                totals: self.totals(round),
            },
            source: Source {
                readers: plan.blocks(),
                cached: self.cached(&last_job::reads(self.journal.progress.first, round)),
                ..Source::default()
            },
            output: output.clone(),
            reducers: plan.blocks(),
            mapper: Demand::of_block(plan),
            reducer: Demand::of_block(plan),
        })?;
        self.journal.progress.queries = Some(proofs);
        Ok((stored(round, &counters, true), output))
    }

    fn plain_round(&mut self, plan: &RunPlan, last: Stored) -> Result<()> {
        let (round, clock) = (last.round + 1, Instant::now());
        let reporting = if plan.blocks() > FLOAT_SLOTS {
            Reporting::File
        } else {
            Reporting::Counters
        };
        let rescale = round == 1 && !self.input.has_starts;
        let counters = self.run_job(self.next_job(
            plan,
            last,
            Stage::Plain {
                round,
                rescale,
                exponent: if round == 1 {
                    self.journal.progress.start_exponent
                } else {
                    0
                },
                reporting,
            },
        ))?;
        let stopping = self.request.settings.stopping;
        if stopping.goal == Goal::Rounds(0) {
            // That job only scaled the start values.
            return self.record(stored(round, &counters, true));
        }

        let mut parts: Vec<Change> = Vec::new();
        match reporting {
            Reporting::File => self.read_sums(&[round], |_, file| {
                file.get::<Vec<Change>>(Section::Changes)
                    .map(|own| parts.extend(own))
            })?,
            _ => {
                parts = (0..plan.blocks())
                    .map(|part| change_of(&counters, part))
                    .collect::<Result<_>>()?
            }
        }
        let change = Proof::of_parts(&self.request.settings.equation, &parts)?.change();
        let is_last = stopping.ends(round, &change);
        self.add_row(round, change, clock, is_last)?;
        self.record(stored(round, &counters, is_last))
    }

    pub(super) fn add_row(
        &mut self,
        round: u32,
        change: Change,
        clock: Instant,
        is_last: bool,
    ) -> Result<()> {
        self.rows.retain(|row| row.round < round);
        self.rows.push(Row {
            round,
            change,
            seconds: clock.elapsed().as_secs_f64(),
        });
        let changes: Vec<Change> = self.rows.iter().map(|row| row.change).collect();
        // The script prints the lines; a progress bar is drawn here.
        let show = self.progress.logs_rounds();
        if !show {
            (self.progress).round(round, &changes, self.request.settings.stopping.goal);
        }
        self.script.send_outcome(self.rows.last(), show, is_last)
    }

    /// Makes `stored` the round to resume from, and removes those that are no longer needed.
    pub(super) fn record(&mut self, stored: Stored) -> Result<()> {
        let (files, progress) = (self.files(), &mut self.journal.progress);
        progress.rounds.push(stored);
        (progress.rows, progress.jobs) = (self.rows.clone(), self.jobs);
        let migrated = progress
            .format_1
            .take()
            .map(|earlier| self.work_folder.round(earlier.round));
        let mut obsolete = Vec::new();
        if !self.request.cluster.keep_rounds {
            let old = progress.drop_old_rounds(self.request.settings.stopping.plain);
            obsolete.extend(
                old.iter()
                    .map(|old| files.folder(old.round))
                    .chain(migrated),
            );
        }
        self.journal.furthest = self.journal.furthest.max(stored.round);
        self.work_folder.save(&self.journal, obsolete)
    }
}

/// The output of a job with these counters.
pub(super) fn stored(round: u32, counters: &Counters, holds_ranks: bool) -> Stored {
    let count = |counter| counters.get(counter) as u64;
    Stored {
        round,
        checksum: counters.get(Counter::ChecksumWritten),
        ranks: holds_ranks.then(|| (count(Counter::Ranks), count(Counter::RankBytes))),
        is_result: false,
    }
}

pub(super) fn change_of(counters: &Counters, part: usize) -> Result<Change> {
    Ok(Change {
        max_delta: counters
            .float(Counter::MaxDelta(part))
            .context("a task did not report its max delta")?,
        error_bound: counters.float(Counter::ErrorBound(part)),
    })
}
