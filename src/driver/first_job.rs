//! The job that reads the whole input: it ranks a graph of one block, or builds the blocks.

use std::time::Instant;

use anyhow::Result;

use super::Driver;
use super::checkpoint::journal::Stored;
use super::input::{Earlier, Reads};
use super::job::{Demand, Job};
use super::planner::RunPlan;
use super::result::output_uri;
use super::rounds::{change_of, stored};
use crate::error::bad_input;
use crate::graph::block::Counts;
use crate::mapreduce::build::StartValues;
use crate::mapreduce::input::Content;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::settings::Dangling;
use crate::solver::certificate::Proof;
use crate::solver::power::huge_start;

impl Driver<'_> {
    /// Returns the result and its folder.
    pub(super) fn rank_one_block(&mut self, plan: &RunPlan) -> Result<(Stored, String)> {
        let request = self.request;
        // A result for Hadoop goes straight to its draft, and may need no work folder at all.
        let draft = output_uri(&request.destination)
            .filter(|_| !request.cluster.keep_rounds)
            .map(|uri| self.draft(uri));
        if request.cluster.keep_rounds {
            self.open_work_folder()?;
        } else if draft.is_none() || self.input.has_staged() {
            self.work_folder.ensure_exists()?;
        }
        let output = draft.clone().unwrap_or(self.work_folder.round(1));
        let (inputs, source) = self.input.for_one_task(&self.work_folder)?;
        (self.journal.progress.first, self.journal.progress.has_start) = (1, false);
        let clock = Instant::now();
        let counters = self.run_job(Job {
            name: "round 1".into(),
            stage: Stage::OneBlock {
                inputs,
                form: self.form(),
            },
            source,
            output: output.clone(),
            reducers: 0,
            mapper: Demand::of_block(plan),
            reducer: Demand::LITTLE,
        })?;
        self.take_counts(&counters)?;
        let proof = Proof::of_parts(&request.settings.equation, &[change_of(&counters, 0)?])?;
        self.add_row(1, proof.change(), clock, true)?;
        let (summary, proofs) = self.take_summary(&output, 1, &counters)?;
        self.journal.progress.queries = Some(proofs).filter(|proofs| !proofs.is_empty());
        self.journal.progress.result = Some((summary, self.presentation(), self.form()));
        let result = Stored {
            is_result: true,
            ..stored(1, &counters, false)
        };
        // In a temporary folder it would be recorded only to be removed.
        if draft.is_none() && !self.work_folder.is_temporary() {
            self.record(result)?;
        }
        Ok((result, output))
    }

    /// Builds the blocks, or the state lines of plain rounds.
    pub(super) fn build(&mut self, plan: &RunPlan) -> Result<()> {
        self.open_work_folder()?;
        let (plain, earlier) = (
            self.request.settings.stopping.plain,
            self.journal.progress.format_1,
        );
        let (starts, round, name) = match earlier {
            Some(earlier) => (StartValues::Format1, earlier.round, "migration"),
            // Blocks cannot use start values before they know their total.
            None if self.input.has_starts => (StartValues::Input, 0, "set-up"),
            None if plain => (StartValues::Teleport, 0, "set-up"),
            None => (StartValues::Teleport, 1, "round 1"),
        };
        let progress = &mut self.journal.progress;
        (progress.first, progress.has_start) = (round, round == 0 || earlier.is_some());
        let to_migrate = earlier.map(|earlier| Earlier {
            folder: self.work_folder.round(earlier.round),
            checksum: earlier.checksum,
            content: Content::Packed,
        });
        let (inputs, source) =
            self.input
                .for_mappers(&self.work_folder, Reads::Graph, to_migrate)?;
        let clock = Instant::now();
        let counters = self.run_job(Job {
            name: name.into(),
            stage: Stage::Build {
                inputs,
                partitioner: plan.partitioner.clone(),
                starts,
            },
            source,
            output: self.files().folder(round),
            reducers: plan.blocks(),
            mapper: self.mapper_demand(),
            reducer: Demand::of_block(plan),
        })?;
        if earlier.is_none() {
            self.take_counts(&counters)?;
        }
        if !plain {
            self.judge(round, clock)?;
        } else if self.input.has_starts {
            let leaks = self.request.settings.equation.dangling == Dangling::Drop;
            self.journal.progress.start_exponent = match (
                counters.get(Counter::HugeStarts),
                counters.get(Counter::StartsAboveTiny),
            ) {
                (1.., _) if leaks => return Err(huge_start()),
                (1.., _) => -900,
                (_, 0) if !leaks => 900,
                _ => 0,
            };
        }
        self.record(stored(round, &counters, false))
    }

    /// Checks and announces what the tasks read.
    fn take_counts(&mut self, counters: &Counters) -> Result<()> {
        let notes = self.input.reading_notes(counters)?;
        let count = |counter| counters.get(counter) as u64;
        if count(Counter::Nodes) == 0 {
            return Err(bad_input!(
                "the input is empty, with no links or nodes; give files with lines such as 'from to'"
            ));
        }
        notes.iter().for_each(|note| self.progress.note(note));
        let counts = Counts {
            nodes: count(Counter::Nodes),
            links: count(Counter::Links),
            dangling: count(Counter::Dangling),
        };
        (self.request.files).announce(
            self.progress,
            &self.input.description,
            counts,
            count(Counter::StartsWithoutNode),
        );
        self.journal.progress.counts = counts;
        Ok(())
    }
}
