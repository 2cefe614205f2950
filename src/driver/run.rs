//! The state of a run, and the operations that all of its steps share.

use std::mem;
use std::time::Instant;

use anyhow::Result;

use super::checkpoint::completed::StoredRound;
use super::checkpoint::journal::Journal;
use super::checkpoint::work_folder::WorkFolder;
use super::hadoop::output::UriOutput;
use super::identity::run_identity;
use super::input::JobInput;
use super::job::{Job, JobOutput};
use super::phase::{FinalRanks, Phase, ResultParts};
use super::planner::{Planner, RunPlan};
use super::request::Request;
use super::runner::{JobSurroundings, Runner};
use super::script::RoundVerdict;
use super::strategy::Strategy;
use crate::mapreduce::block_file::BlockFile;
use crate::mapreduce::result::ResultForm;
use crate::mapreduce::round_folders::{FileKind, RoundFolders};
use crate::mapreduce::wire::counters::Counters;
use crate::progress::Progress;
use crate::settings::{Change, OutputFormat, Presentation, Settings};
use crate::solver::certificate::Proof;
use crate::storage::Storage;
use crate::write::history::HistoryRow;

pub struct Run<'a> {
    pub request: &'a Request<'a>,
    pub progress: &'a dyn Progress,
    pub runner: Runner<'a>,
    pub planner: Planner<'a>,
    pub work_folder: WorkFolder,
    pub input: JobInput,
    /// Describes the run up to the latest round from which it could resume.
    pub journal: Journal,
    pub log: RunLog,
}

/// What the run has done so far. Unlike the journal, it includes the work after the latest recorded round.
#[derive(Default)]
pub struct RunLog {
    /// The figures of each round.
    pub rows: Vec<HistoryRow>,
    pub jobs: u32,
    /// The ids of those jobs on Hadoop.
    pub applications: Vec<String>,
    /// The size of the links, if a task streamed them from its disk.
    pub bytes_on_disk: Option<u64>,
    /// The seconds that each kind of job has taken since this process started.
    pub timings: Vec<(&'static str, f64)>,
    /// The folders that were begun after the latest recorded round. They may be incomplete.
    pub unrecorded_outputs: Vec<String>,
}

impl RunLog {
    fn add_time(&mut self, heading: &'static str, seconds: f64) {
        match self.timings.iter_mut().find(|(known, _)| *known == heading) {
            Some((_, total)) => *total += seconds,
            None => self.timings.push((heading, seconds)),
        }
    }
}

impl<'a> Run<'a> {
    pub fn storage(&self) -> &Storage {
        &self.work_folder.storage
    }

    pub fn folders(&self) -> RoundFolders {
        self.journal.round_folders(&self.work_folder.root)
    }

    /// The number of blocks, which is 1 until the run has a plan.
    pub fn blocks(&self) -> usize {
        let plan = self.journal.completed.plan.as_ref();
        plan.map_or(1, RunPlan::blocks)
    }

    pub fn strategy(&self) -> Strategy {
        Strategy::of(&self.request.settings, self.blocks())
    }

    /// The requested settings, with a label column if the input has labels, and with every source given by its name.
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = self.request.settings.clone();
        settings.presentation = self.presentation();
        (settings.equation).rename_sources(&self.journal.completed.source_ids)?;
        Ok(settings)
    }

    pub fn presentation(&self) -> Presentation {
        Presentation {
            labelled: self.input.label_bytes() > 0,
            ..self.request.settings.presentation
        }
    }

    /// The result's folder on Hadoop, if `-o` names one.
    pub fn uri_output(&self) -> Option<UriOutput<'a>> {
        UriOutput::of(self.request, self.runner.hadoop, &self.journal.run)
    }

    pub fn result_form(&self) -> ResultForm {
        match self.request.settings.presentation.format {
            OutputFormat::Tsv => ResultForm::Lines,
            _ if self.uri_output().is_some() => ResultForm::Files,
            _ => ResultForm::Rows,
        }
    }

    /// Makes the work folder and its first journal. The journal proves that later rounds in the folder are ours.
    pub fn open_work_folder(&mut self) -> Result<()> {
        self.work_folder.ensure_exists()?;
        if !self.work_folder.has_journal() {
            self.journal.identity = run_identity(self.request, &self.input, self.runner.hadoop)?;
            self.work_folder.save(&self.journal, Vec::new())?;
        }
        Ok(())
    }

    pub fn run_job(&mut self, job: Job) -> Result<Counters> {
        self.work_folder.check_lock()?;
        if let Some(warning) = self.work_folder.lock_warning() {
            self.progress.note(&warning);
        }
        self.log.jobs += 1;
        self.log.unrecorded_outputs.push(job.output.clone());
        let surroundings = JobSurroundings {
            work_folder: &self.work_folder,
            settings: self.settings()?,
            folders: self.folders(),
            plan: self.journal.completed.plan.as_ref(),
            largest_task: self.planner.resources.largest_task,
            can_shrink_blocks: self.journal.completed.latest().is_none()
                && self.planner.can_add_blocks()
                && self.request.cluster.container_megabytes().is_none(),
        };
        let (name, started) = (job.name, Instant::now());
        let counters = self.runner.run(job, &surroundings);
        self.log
            .applications
            .extend(self.runner.take_applications());
        (self.log).add_time(name.heading(), started.elapsed().as_secs_f64());
        counters
    }

    /// Passes every reducer's sums file of each of `rounds` to `visit`. All files are fetched in one call.
    pub fn read_sums_files(
        &self,
        rounds: &[u32],
        mut visit: impl FnMut(u32, BlockFile) -> Result<()>,
    ) -> Result<()> {
        let folders = self.folders();
        let prefix =
            |&round: &u32| format!("{}/{}", folders.folder(round), FileKind::Sums.prefix(round));
        let prefixes: Vec<String> = rounds.iter().map(prefix).collect();
        let fetched = self.storage().fetch_by_prefix(&prefixes)?;
        for &round in rounds {
            for block in 0..self.blocks() {
                visit(
                    round,
                    folders.open(&fetched, FileKind::Sums.of(round, block))?,
                )?;
            }
        }
        Ok(())
    }

    /// Adds a round to the log, shows it, and tells the script whether another round follows.
    pub fn report_round(
        &mut self,
        round: u32,
        change: Change,
        started: Instant,
        verdict: RoundVerdict,
    ) -> Result<()> {
        let seconds = started.elapsed().as_secs_f64();
        let row = HistoryRow {
            round,
            change,
            seconds,
        };
        self.log.rows.retain(|row| row.round < round);
        self.log.rows.push(row);
        // If rounds are shown as lines of text, the script prints them.
        if !self.progress.logs_rounds() {
            let changes: Vec<Change> = self.log.rows.iter().map(|row| row.change).collect();
            (self.progress).round(round, &changes, self.request.settings.stopping.goal);
        }
        self.runner
            .script
            .report_round(&row, verdict, self.progress)
    }

    /// Whether the rounds end after `round`, which has the figures `change`.
    pub fn verdict(&self, round: u32, change: &Change) -> RoundVerdict {
        if self.request.settings.stopping.ends(round, change) {
            RoundVerdict::Stop
        } else {
            RoundVerdict::Continue
        }
    }

    /// Makes `stored` the round to resume from, and removes the rounds that are no longer needed.
    pub fn record(&mut self, stored: StoredRound) -> Result<Phase> {
        let (folders, strategy) = (self.folders(), self.strategy());
        let completed = &mut self.journal.completed;
        completed.rounds.push(stored);
        completed.rows.clone_from(&self.log.rows);
        completed.jobs = self.log.jobs;
        completed.applications.clone_from(&self.log.applications);
        let migrated = completed.format_1.take();
        let mut obsolete = Vec::new();
        if !self.request.cluster.keep_rounds {
            let old_rounds = completed.drop_old_rounds(strategy);
            obsolete.extend(old_rounds.iter().map(|old| folders.folder(old.round)));
            obsolete.extend(migrated.map(|old| self.work_folder.round(old.round)));
        }
        self.journal.furthest = self.journal.furthest.max(stored.round);
        self.log.unrecorded_outputs.clear();
        self.work_folder.save(&self.journal, obsolete)?;
        self.recorded_phase()
    }

    /// The phase that follows from the latest round in the journal.
    pub fn recorded_phase(&self) -> Result<Phase> {
        let completed = &self.journal.completed;
        let Some(&latest) = completed.rounds.last() else {
            return Ok(Phase::Start);
        };
        let output = self.output_of(latest);
        Ok(match latest.final_ranks {
            _ if latest.is_result => Phase::Result(self.one_task_result(output)?),
            Some((rows, text_bytes)) => Phase::Ranks(FinalRanks {
                output,
                rows,
                text_bytes,
                proofs: self.latest_proofs()?,
            }),
            None => Phase::Rounds(latest),
        })
    }

    /// The result that the one-task job wrote to `output`.
    pub fn one_task_result(&self, output: JobOutput) -> Result<ResultParts> {
        let (summary, ..) = self.journal.completed.result.clone().unwrap_or_default();
        Ok(ResultParts {
            storage: self.storage().clone(),
            output,
            summary,
            proofs: self.latest_proofs()?,
        })
    }

    /// The proof of each query. Unless the journal has them separately, each query gets the worst of all.
    fn latest_proofs(&self) -> Result<Vec<Proof>> {
        if let Some(proofs) = &self.journal.completed.proofs {
            return Ok(proofs.clone());
        }
        let equation = &self.request.settings.equation;
        let worst = match self.log.rows.last() {
            Some(row) => Proof::of_parts(equation, &[row.change])?,
            None => Proof::NO_BOUND,
        };
        Ok(vec![worst; equation.queries.len()])
    }

    pub fn output_of(&self, stored: StoredRound) -> JobOutput {
        JobOutput {
            folder: self.folders().folder(stored.round),
            checksum: stored.checksum,
        }
    }

    pub fn is_latest_round(&self, folder: &str) -> bool {
        let latest = self.journal.completed.rounds.last();
        latest.is_some_and(|&latest| self.output_of(latest).folder == folder)
    }

    /// Removes the output of the jobs after the latest recorded round, so that those jobs can run again.
    pub fn remove_unrecorded_outputs(&mut self) -> Result<()> {
        let outputs = mem::take(&mut self.log.unrecorded_outputs);
        self.storage().remove(&outputs)
    }

    /// Forgets the plan and removes all rounds.
    pub fn start_over(&mut self) -> Result<()> {
        let folders = self.journal.needed_folders(&self.work_folder.root);
        self.journal = self.journal.rewound();
        self.log.rows.clear();
        if !folders.is_empty() {
            self.work_folder.save(&self.journal, folders)?;
        }
        self.work_folder.wait_for_save()
    }
}
