//! Runs one job through the script, and checks that the job read and wrote what it should have.

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use super::checkpoint::work_folder::WorkFolder;
use super::hadoop::client::Hadoop;
use super::hadoop::containers::Capacity;
use super::hadoop::diagnosis::{self, JobLogs, Shortage};
use super::hadoop::submit::Submission;
use super::job::{Job, ScriptMessage};
use super::pipe::PipeJob;
use super::planner::RunPlan;
use super::programs::TaskPrograms;
use super::script::{JobExit, Script};
use crate::error::ensure_whole;
use crate::mapreduce::context::JobContext;
use crate::mapreduce::plan::Plan;
use crate::mapreduce::round_folders::RoundFolders;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::progress::Progress;
use crate::settings::{Change, Settings};
use crate::storage::process::output;
use crate::storage::side_files::read_error;

/// How long Hadoop's client may try to submit a job to a cluster that does not answer.
const SUBMIT_TIMEOUT: Duration = Duration::from_secs(40);

/// What the runner must know about the run that a job belongs to.
pub struct JobSurroundings<'a> {
    pub work_folder: &'a WorkFolder,
    pub settings: Settings,
    pub folders: RoundFolders,
    /// `None` for the sample job, which comes before the plan.
    pub plan: Option<&'a RunPlan>,
    pub largest_task: Capacity,
}

impl JobSurroundings<'_> {
    /// Writes the plan file for the tasks of `job`, which have `threads` each and write to `output`.
    fn write_plan_file(&self, path: &Path, job: &Job, output: &str, threads: usize) -> Result<()> {
        let context = JobContext {
            settings: self.settings.clone(),
            storage: self.work_folder.storage.clone(),
            output: output.into(),
            folders: self.folders.clone(),
            block_bytes: self.plan.map_or(0, |plan| plan.block_megabytes << 20),
        };
        let limit_megabytes = self.plan.and_then(|plan| plan.limit_megabytes);
        let plan = Plan {
            context,
            stage: &job.stage,
            threads,
            memory_limit: limit_megabytes.map(|megabytes| megabytes << 20),
        };
        plan.write(path)
    }
}

pub struct Runner<'a> {
    pub script: &'a Script,
    /// `None` on the `pipe` engine.
    pub hadoop: Option<&'a Hadoop>,
    programs: TaskPrograms,
    progress: &'a dyn Progress,
    /// The names of all Hadoop jobs of this run begin with this.
    job_name_prefix: String,
    has_noted_local_mode: Cell<bool>,
    has_stray_job: Cell<bool>,
}

impl<'a> Runner<'a> {
    pub fn new(
        script: &'a Script,
        hadoop: Option<&'a Hadoop>,
        programs: TaskPrograms,
        run_id: &str,
        progress: &'a dyn Progress,
    ) -> Self {
        Self {
            script,
            hadoop,
            programs,
            progress,
            job_name_prefix: format!("pagerank-{run_id}"),
            has_noted_local_mode: Cell::new(false),
            has_stray_job: Cell::new(false),
        }
    }

    /// Whether a job could not be killed, so that it may still be using its folders.
    pub fn has_stray_job(&self) -> bool {
        self.has_stray_job.get()
    }

    pub fn run(&self, job: Job, surroundings: &JobSurroundings) -> Result<Counters> {
        self.progress.job(&job.name.to_string());
        match self.hadoop {
            Some(hadoop) => self.run_on_hadoop(job, hadoop, surroundings),
            None => self.run_on_pipe(&job, surroundings),
        }
    }

    fn run_on_pipe(&self, job: &Job, surroundings: &JobSurroundings) -> Result<Counters> {
        let work_folder = surroundings.work_folder;
        let pipe = PipeJob::prepare(job, &work_folder.local, surroundings.plan)?;
        let output = pipe.output.display().to_string();
        surroundings.write_plan_file(&pipe.plan_file, job, &output, pipe.threads_per_task())?;
        let (exit, log) = self.launch(job, pipe.message(&self.programs)?, &work_folder.local)?;
        if exit == JobExit::Failed {
            return Err(diagnosis::explain_job(job, JobLogs::Pipe(&log)));
        }
        let counters = Counters::from_task_log(&log);
        self.check_counters(job, &counters)?;
        work_folder.storage.upload(&pipe.output, &job.output)?;
        Ok(counters)
    }

    fn run_on_hadoop(
        &self,
        mut job: Job,
        hadoop: &Hadoop,
        surroundings: &JobSurroundings,
    ) -> Result<Counters> {
        let work_folder = surroundings.work_folder;
        let submission = Submission {
            hadoop,
            programs: &self.programs,
            plan_file: &work_folder.local.join("plan"),
            link_folder: &work_folder.local,
            attempt: &work_folder.attempt,
            job_name_prefix: &self.job_name_prefix,
            largest_task: surroundings.largest_task,
        };
        let threads = job.mapper.threads.max(job.reducer.threads);
        surroundings.write_plan_file(submission.plan_file, &job, &job.output, threads)?;
        let launch = |job: &Job| self.launch(job, submission.message(job)?, &work_folder.local);
        let (mut exit, mut log) = launch(&job)?;
        if exit == JobExit::Failed && diagnosis::lacks_file(&log) && !job.input.cached.is_empty() {
            // The client does not say which round is damaged. A task that fetches its own files does.
            job.input.cached.clear();
            (exit, log) = launch(&job)?;
        }
        if exit == JobExit::Failed {
            let tasks = task_errors(&job, hadoop, &log);
            return Err(diagnosis::explain_job(
                &job,
                JobLogs::Hadoop {
                    client: &log,
                    tasks: &tasks,
                },
            ));
        }
        let counters = Counters::from_client_log(&log);
        self.check_counters(&job, &counters)?;
        Ok(counters)
    }

    /// Asks the script to run the job that `message` describes. Returns how the job ended, and its log.
    fn launch(
        &self,
        job: &Job,
        mut message: ScriptMessage,
        local_folder: &Path,
    ) -> Result<(JobExit, String)> {
        let log_file = local_folder.join("job.log");
        fs::write(&log_file, "").with_context(|| format!("cannot write {}", log_file.display()))?;
        message.push(("reducers", job.reducers.to_string().into()));
        message.push(("log", log_file.clone().into()));
        let read_log =
            || String::from_utf8_lossy(&fs::read(&log_file).unwrap_or_default()).into_owned();
        let started = Instant::now();
        let is_stuck =
            || started.elapsed() > SUBMIT_TIMEOUT && diagnosis::is_unanswered(&read_log());
        let exit = self.script.run_job(&message, &is_stuck);
        let log = read_log();

        // If Hadoop's client is stopped or loses contact with the cluster, its job keeps running.
        match (&exit, diagnosis::submitted_job(&log)) {
            (Err(_), Some(id)) => self.kill_job(id),
            (Err(_), None) => self.kill_jobs_of_run(),
            (Ok(JobExit::Failed), Some(id)) if !diagnosis::has_ended(&log) => self.kill_job(id),
            (Ok(_), _) => {}
        }
        if diagnosis::ran_locally(&log) && !self.has_noted_local_mode.replace(true) {
            self.progress.note(
                "the job ran in Hadoop's local mode, on this machine alone; for a cluster, set \
                 mapreduce.framework.name to yarn (is HADOOP_CONF_DIR right?)",
            );
        }
        Ok((exit?, log))
    }

    /// Fails unless every task finished, and the mappers read exactly what earlier jobs wrote.
    fn check_counters(&self, job: &Job, counters: &Counters) -> Result<()> {
        if counters.get(Counter::Outgrown) > 0 {
            return Err(Shortage::Block.into());
        }
        let (name, reducers) = (job.name, job.reducers);
        let writers = counters.get(Counter::Writers) as usize;
        if writers == 0 && self.hadoop.is_some() {
            bail!(
                "{name} ended, but Hadoop's client logged no counters; check that its log4j.properties \
                 lets org.apache.hadoop.mapreduce log at INFO, and that the history server answers"
            );
        } else if reducers == 0 && writers != 1 {
            bail!("{name}: the task did not report that it had finished; is a disk full?");
        } else if reducers > 0 && writers != reducers {
            bail!(
                "{name}: {writers} of {reducers} reducers reported that they had finished; is a disk full?"
            );
        }
        let bundles = job.stage.inputs().map_or(0, |inputs| inputs.bundles.len());
        let bundles_read = counters.get(Counter::Bundles) as usize;
        if bundles_read != bundles {
            bail!("{name}: {bundles_read} of {bundles} groups of input files were read");
        }
        let input = match &job.input.folders[..] {
            [] => "the staged input".into(),
            folders => folders.join(", "),
        };
        ensure_whole(
            &input,
            counters.get(Counter::ChecksumRead),
            job.input.checksum,
        )
    }

    /// Kills every job of this run that the cluster is still working on.
    pub fn kill_jobs_of_run(&self) {
        let Some(hadoop) = self.hadoop else { return };
        let listing = output(hadoop.job(&["-list"])).unwrap_or_default();
        diagnosis::listed_jobs(&listing, &self.job_name_prefix).for_each(|id| self.kill_job(id));
    }

    fn kill_job(&self, id: &str) {
        let Some(hadoop) = self.hadoop else { return };
        match output(hadoop.job(&["-kill", id])) {
            Ok(_) => self.progress.say(&format!("killed {id}")),
            Err(error) => {
                self.has_stray_job.set(true);
                self.progress.warn(&format!(
                    "could not kill {id}, which may still be running; end it with \
                     `mapred job -kill {id}`: {error}"
                ));
            }
        }
    }
}

/// What the tasks of a failed Hadoop job said about the failure. The cheaper sources are tried first.
fn task_errors(job: &Job, hadoop: &Hadoop, client_log: &str) -> String {
    let Some(application) = diagnosis::application_with_task_logs(client_log) else {
        return String::new();
    };
    match read_error(&hadoop.storage(), &job.output) {
        Some(message) => message,
        None if diagnosis::shortage(&job.stage, client_log).is_some() => String::new(),
        None => hadoop.task_errors(application),
    }
}

/// The max delta and the error bound that one task reported in counters.
pub fn reported_change(counters: &Counters, partition: usize) -> Result<Change> {
    let max_delta = counters.float(Counter::MaxDelta(partition));
    Ok(Change {
        max_delta: max_delta.context("a task did not report its max delta")?,
        error_bound: counters.float(Counter::ErrorBound(partition)),
    })
}
