//! The driver: the process beside `iterate.sh` that decides which job it runs next.
//!
//! `docs/architecture.md` lists the jobs of a run.

mod checkpoint;
mod download;
mod ending;
mod file_system;
mod first_job;
mod hadoop;
mod input;
mod job;
mod page;
mod planner;
mod planning;
mod programs;
mod request;
mod result;
mod rounds;
mod runner;
pub mod script;
mod shuffle;

use std::collections::BTreeMap;
use std::io::Write;
use std::thread;
use std::time::Instant;

use anyhow::{Result, anyhow};

use crate::mapreduce::blocks::Files;
use crate::mapreduce::wire::counters::Counters;
use crate::progress::Progress;
use crate::settings::{Presentation, Settings};
use crate::solver::anderson::Sums;
use crate::write::file::OutputFile;
use crate::write::history::Row;
use crate::write::report::Engine;
use checkpoint::journal::{self, Identity, Journal};
use checkpoint::work_folder::{
    LABELLED, PAGE, RANK_SAMPLE, RANKS, SORTED, STAGED, WorkFolder, latest_journal,
};
pub use download::Download;
use file_system::FileSystem;
use hadoop::client::Hadoop;
use hadoop::diagnosis::Shortage;
use input::JobInput;
use job::Job;
use planner::{Planner, RunPlan};
use programs::task_program;
pub use request::{Cluster, Request};
use result::output_uri;
use runner::{RunState, Runner};
use script::Script;
pub use shuffle::partition;

/// How often a run may be planned again.
const MOST_PLANS: usize = 6;
/// What a mapper that parses text gets at first. Only very long lines need more.
const MAPPER_MEGABYTES: u64 = 256;

/// A run under way.
struct Driver<'a> {
    request: &'a Request<'a>,
    script: &'a Script,
    progress: &'a dyn Progress,
    runner: Runner<'a>,
    planner: Planner<'a>,
    work_folder: WorkFolder,
    input: JobInput,
    /// As of the last round that a run can resume from.
    journal: Journal,
    rows: Vec<Row>,
    /// For recent rounds of blocks, the sums of each query.
    sums: BTreeMap<u32, Vec<Sums>>,
    jobs: u32,
    /// The seconds that each kind of job took in this attempt.
    phases: Vec<(String, f64)>,
    mapper_megabytes: u64,
    /// The output of the latest job.
    last_output: Option<String>,
    /// Whether a draft of the result may lie beside its place.
    has_draft: bool,
}

/// Ranks on `pipe` or `hadoop`. False if the run gave up.
pub fn run(request: &Request, script: &Script, progress: &dyn Progress) -> Result<bool> {
    let fs = match request.cluster.engine {
        Engine::Hadoop => FileSystem::Hadoop(Hadoop::find(&request.cluster.defines)?),
        _ => FileSystem::Local,
    };
    let programs = [task_program("mapper")?, task_program("reducer")?];
    WorkFolder::check_overlap(&fs, &request.cluster, &request.file_uses)?;
    if request.cluster.dry_run {
        return dry_run(request, &fs, script, progress).map(|()| true);
    }
    let mut work_folder = WorkFolder::open(fs, &request.cluster, script, progress)?;
    let (input, journal, resumed) = match begin(request, &mut work_folder, script, progress) {
        Ok(begun) => begun,
        Err(error) => {
            let _ = work_folder.leave();
            return Err(error);
        }
    };
    let mut driver = Driver {
        runner: Runner::new(script, progress, programs, &journal.run),
        planner: planning::planner(request, &work_folder.fs, &input),
        rows: journal.progress.rows.clone(),
        sums: BTreeMap::new(),
        jobs: journal.progress.jobs,
        phases: Vec::new(),
        mapper_megabytes: MAPPER_MEGABYTES,
        last_output: None,
        has_draft: false,
        request,
        script,
        progress,
        work_folder,
        input,
        journal,
    };
    let outcome = if resumed { driver.resume() } else { Ok(()) }.and_then(|()| driver.rank());
    progress.clear();
    driver.finish(outcome)
}

/// Gathers the input and checks the output. Returns the journal too, and whether it is an earlier attempt's.
fn begin(
    request: &Request,
    work_folder: &mut WorkFolder,
    script: &Script,
    progress: &dyn Progress,
) -> Result<(JobInput, Journal, bool)> {
    let (fs, probe) = (&work_folder.fs, &work_folder.attempt);
    let output = fs.hadoop().zip(output_uri(&request.destination));
    let input = thread::scope(|scope| {
        let check = move || {
            output.map_or(Ok(()), |(hadoop, uri)| {
                hadoop::output::check(hadoop, uri, Some(probe))
            })
        };
        let checking = thread::Builder::new().spawn_scoped(scope, check)?;
        // Reading local files may take long, and should not go before a refusal.
        let is_quick = request.files.paths().all(|path| crate::uri::is_uri(path));
        let gather = || JobInput::gather(request, fs, work_folder.local.join(STAGED), progress);
        let early = is_quick.then(gather);
        checking.join().map_err(|_| anyhow!("a thread failed"))??;
        early.unwrap_or_else(gather)
    })?;
    script.defer_interrupts();
    // A folder of our own naming holds no earlier run, so its identity can wait until it is saved.
    let identity = match request.cluster.work_dir {
        Some(_) => journal::identity(request, &input.identity(fs)?),
        None => Identity::new(),
    };
    let (journal, resumed) = work_folder.load(identity)?;
    Ok((input, journal, resumed))
}

/// Prints the plan, and changes nothing.
fn dry_run(
    request: &Request,
    fs: &FileSystem,
    script: &Script,
    progress: &dyn Progress,
) -> Result<()> {
    if let Some((hadoop, uri)) = fs.hadoop().zip(output_uri(&request.destination)) {
        hadoop::output::check(hadoop, uri, None)?;
    }
    let input = JobInput::gather(request, fs, script.scratch.join(STAGED), progress)?;
    let planner = planning::planner(request, fs, &input);
    let mut stored = None;
    if let Some((_, path)) = request
        .cluster
        .work_dir
        .as_ref()
        .map(|root| latest_journal(fs, root))
        .transpose()?
        .flatten()
    {
        let identity = journal::identity(request, &input.identity(fs)?);
        stored = Journal::parse(&fs.read(&path)?, &path, &identity)?
            .progress
            .plan;
    }
    let (plan, is_final) = match stored {
        Some(plan) => (
            RunPlan {
                reason: format!("a resumed run keeps its plan: {}", plan.reason),
                ..plan
            },
            true,
        ),
        None => {
            planner.note().inspect(|note| progress.note(note));
            let plan = planner.plan(&input.size, input.sample.as_ref());
            let is_final = input.sample.is_some() || plan.blocks() == 1;
            (plan, is_final)
        }
    };
    progress.clear();
    let mut output = OutputFile::create(None)?;
    output.write_all(planning::describe(request, &planner, &plan, is_final).as_bytes())?;
    output.commit()
}

impl Driver<'_> {
    /// Clears away what an earlier attempt left, its running jobs first.
    fn resume(&mut self) -> Result<()> {
        if let Some(hadoop) = self.work_folder.fs.hadoop() {
            self.runner.kill_jobs(hadoop, None);
        }
        self.work_folder.remove_unneeded(&self.journal)?;
        let draft = output_uri(&self.request.destination).map(|uri| self.draft(uri));
        self.work_folder.fs.remove(draft.as_slice())?;
        // One task wrote the result, in a form that the command may no longer ask for.
        let progress = &self.journal.progress;
        let stored = progress
            .result
            .as_ref()
            .map(|&(_, presentation, form)| (presentation, form));
        if progress.latest().is_some_and(|latest| latest.is_result)
            && stored.unwrap_or_default() != (self.presentation(), self.form())
        {
            self.start_over()?;
        }
        let progress = &mut self.journal.progress;
        match progress.latest() {
            None => progress.plan = None,
            Some(stored) => {
                (self.request.files).announce(
                    self.progress,
                    &self.input.description,
                    progress.counts,
                    0,
                );
                (self.progress).say(&format!(
                    "resuming after round {} in {}",
                    stored.round, self.work_folder.root
                ));
            }
        }
        Ok(())
    }

    /// Runs all jobs and delivers the result. False if the run gave up.
    fn rank(&mut self) -> Result<bool> {
        if let Some(note) = self
            .planner
            .note()
            .filter(|_| self.journal.progress.plan.is_none())
        {
            self.progress.note(&note);
        }
        let mut plans = 1;
        loop {
            let outcome = self
                .run_rounds()
                .and_then(|(last, folder)| self.deliver(last, &folder));
            let Some(shortage) = outcome
                .as_ref()
                .err()
                .and_then(|error| error.downcast_ref::<Shortage>())
            else {
                return outcome;
            };
            if plans == MOST_PLANS {
                return Err(anyhow!(
                    "{shortage}, even after {plans} plans; give more --reducers"
                ));
            }
            plans += 1;
            self.plan_again(shortage)?;
            // The jobs after the last round run again too.
            let after_rounds =
                [RANKS, LABELLED, RANK_SAMPLE, SORTED, PAGE].map(|name| self.work_folder.own(name));
            let draft = output_uri(&self.request.destination).map(|uri| self.draft(uri));
            let outputs: Vec<String> = self
                .last_output
                .take()
                .into_iter()
                .chain(after_rounds)
                .chain(draft)
                .collect();
            self.work_folder.fs.remove(&outputs)?;
        }
    }

    /// Makes the work folder and its first journal, which proves that later rounds in it are ours.
    fn open_work_folder(&mut self) -> Result<()> {
        self.work_folder.ensure_exists()?;
        if !self.work_folder.has_journal() {
            self.journal.identity =
                journal::identity(self.request, &self.input.identity(&self.work_folder.fs)?);
            self.work_folder.save(&self.journal, Vec::new())?;
        }
        Ok(())
    }

    fn run_job(&mut self, job: Job) -> Result<Counters> {
        self.work_folder.check_lock()?;
        if let Some(warning) = self.work_folder.lock_warning() {
            self.progress.note(&warning);
        }
        self.jobs += 1;
        self.has_draft |=
            output_uri(&self.request.destination).is_some_and(|uri| self.draft(uri) == job.output);
        self.last_output = Some(job.output.clone());
        let run = RunState {
            work_folder: &self.work_folder,
            settings: self.settings()?,
            files: self.files(),
            plan: self.journal.progress.plan.as_ref(),
            resources: &self.planner.resources,
        };
        let (name, clock) = (
            if job.name.starts_with("round") {
                "rounds".into()
            } else {
                job.name.clone()
            },
            Instant::now(),
        );
        let counters = self.runner.run(job, run);
        match self.phases.iter_mut().find(|(known, _)| *known == name) {
            Some((_, seconds)) => *seconds += clock.elapsed().as_secs_f64(),
            None => self.phases.push((name, clock.elapsed().as_secs_f64())),
        }
        counters
    }

    /// The request's settings, with what the input has shown about labels.
    fn settings(&self) -> Result<Settings> {
        let mut settings = self.request.settings.clone();
        settings.presentation = self.presentation();
        settings
            .equation
            .rename_sources(&self.journal.progress.source_ids)?;
        Ok(settings)
    }

    fn presentation(&self) -> Presentation {
        Presentation {
            labelled: self.input.label_bytes() > 0,
            ..self.request.settings.presentation
        }
    }

    fn files(&self) -> Files {
        self.journal.files(&self.work_folder.root)
    }

    fn blocks(&self) -> usize {
        self.journal
            .progress
            .plan
            .as_ref()
            .map_or(1, RunPlan::blocks)
    }
}
