//! Runs one job through the script, and checks that the job read and wrote what it should have.

use std::cell::{Cell, RefCell};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::checkpoint::work_folder::WorkFolder;
use super::hadoop::client::Hadoop;
use super::hadoop::containers::Capacity;
use super::hadoop::diagnosis::{self, JobLogs, Shortage};
use super::hadoop::monitor::{JobMonitor, show_query_count};
use super::hadoop::submit::{ProgressFile, Submission};
use super::job::{Job, ScriptMessage};
use super::pipe::PipeJob;
use super::planner::RunPlan;
use super::programs::TaskPrograms;
use super::script::{JobExit, Script};
use crate::error::ensure_whole;
use crate::mapreduce::context::JobContext;
use crate::mapreduce::plan::{Plan, Stage};
use crate::mapreduce::round_folders::RoundFolders;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::mapreduce::wire::heartbeat::latest_status;
use crate::progress::Progress;
use crate::rankings::counts_queries;
use crate::settings::{Change, Settings};
use crate::storage::process::output;
use crate::storage::side_files::read_error;

/// What the runner must know about the run that a job belongs to.
pub struct JobSurroundings<'a> {
    pub work_folder: &'a WorkFolder,
    pub settings: Settings,
    pub folders: RoundFolders,
    /// `None` for the sample job, which comes before the plan.
    pub plan: Option<&'a RunPlan>,
    pub largest_task: Capacity,
    /// Whether the run could start over with smaller blocks, and lose no round by that.
    pub can_shrink_blocks: bool,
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

/// The file in which the script collects the output of a job.
struct JobLog(PathBuf);

impl JobLog {
    fn create(folder: &Path) -> Result<Self> {
        let file = folder.join("job.log");
        fs::write(&file, "").with_context(|| format!("cannot write {}", file.display()))?;
        Ok(Self(file))
    }

    fn read(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.0).unwrap_or_default()).into_owned()
    }
}

pub struct Runner<'a> {
    pub script: &'a Script,
    /// `None` on the `pipe` engine.
    pub hadoop: Option<&'a Hadoop>,
    programs: TaskPrograms,
    progress: &'a dyn Progress,
    /// The YARN tag of all jobs of this run.
    run_tag: String,
    /// The ids of the Hadoop jobs that were started since the last call of [`Self::take_applications`].
    applications: RefCell<Vec<String>>,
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
            run_tag: format!("pagerank-{run_id}"),
            applications: RefCell::default(),
            has_noted_local_mode: Cell::new(false),
            has_stray_job: Cell::new(false),
        }
    }

    /// Whether a job could not be killed, so that it may still be using its folders.
    pub fn has_stray_job(&self) -> bool {
        self.has_stray_job.get()
    }

    pub fn take_applications(&self) -> Vec<String> {
        self.applications.take()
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
        let (message, log) = (
            pipe.message(&self.programs)?,
            JobLog::create(&work_folder.local)?,
        );
        let mut show_status = || {
            if matches!(job.stage, Stage::OneTask(_)) {
                let log = log.read();
                if !show_query_count(&Counters::from_task_log(&log), self.progress) {
                    latest_status(&log).inspect(|status| self.progress.task_status(status));
                }
            }
            false
        };
        let exit = self.launch(job, message, &log, &mut show_status)?;
        let log = log.read();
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
            run_tag: &self.run_tag,
            largest_task: surroundings.largest_task,
        };
        let threads = job.mapper.threads.max(job.reducer.threads);
        surroundings.write_plan_file(submission.plan_file, &job, &job.output, threads)?;
        let launch = |job: &Job, progress_file| {
            self.submit(
                job,
                submission.message(job, progress_file)?,
                hadoop,
                surroundings,
            )
        };
        let progress_file = submission.progress_file(&job);
        let (mut exit, mut log) = launch(&job, progress_file)?;
        let has_optional_files =
            !job.input.cached.is_empty() || progress_file == ProgressFile::Shipped;
        if exit == JobExit::Failed && diagnosis::lacks_file(&log) && has_optional_files {
            // The client does not say which round is damaged. A task that fetches its own files does. The progress
            // file is missing on a site whose jobs take their files from a shared folder or from YARN's shared cache.
            job.input.cached.clear();
            (exit, log) = launch(&job, ProgressFile::Omitted)?;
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

    /// Asks the script to run the job that `message` describes.
    fn launch(
        &self,
        job: &Job,
        mut message: ScriptMessage,
        log: &JobLog,
        should_stop: &mut dyn FnMut() -> bool,
    ) -> Result<JobExit> {
        message.push(("reducers", job.reducers.to_string().into()));
        message.push(("log", log.0.clone().into()));
        self.script.run_job(&message, should_stop)
    }

    /// Runs Hadoop's client for `job`. Returns how the client ended, and its log.
    fn submit(
        &self,
        job: &Job,
        message: ScriptMessage,
        hadoop: &Hadoop,
        surroundings: &JobSurroundings,
    ) -> Result<(JobExit, String)> {
        let log = JobLog::create(&surroundings.work_folder.local)?;
        let (largest_task, can_shrink) =
            (surroundings.largest_task, surroundings.can_shrink_blocks);
        let mut monitor = JobMonitor::new(hadoop, job, largest_task, can_shrink, self.progress);
        if matches!(job.stage, Stage::OneTask(_)) && counts_queries(&surroundings.settings) {
            monitor.count_queries();
        }
        let exit = self.launch(job, message, &log, &mut || monitor.should_stop(&log.read()));
        let log = log.read();
        monitor.announce(&log);
        (self.applications.borrow_mut()).extend(diagnosis::reported_id(&log).map(String::from));

        // If Hadoop's client is stopped or loses contact with the cluster, its job keeps running. That may also
        // happen in the middle of the submission, and then only YARN knows whether there is a job.
        match (&exit, diagnosis::submitted_job(&log)) {
            (Ok(JobExit::Succeeded), _) => {}
            (_, Some(_)) if diagnosis::has_ended(&log) => {}
            (_, Some(id)) => self.kill_job(id),
            (Ok(_), None) if diagnosis::job_id(&log).is_none() => {}
            (_, None) => self.kill_jobs_of_run(),
        }
        if diagnosis::ran_locally(&log) && !self.has_noted_local_mode.replace(true) {
            self.progress.note(
                "the job ran in Hadoop's local mode, on this machine alone; for a cluster, set \
                 mapreduce.framework.name to yarn (is HADOOP_CONF_DIR right?)",
            );
        }
        match (exit?, monitor.shortage) {
            // Another plan would write to the same folder as the job that could not be killed.
            (JobExit::Failed, Some(shortage)) if self.has_stray_job() => bail!("{shortage}"),
            (JobExit::Failed, Some(shortage)) => Err(shortage.into()),
            (exit, _) => Ok((exit, log)),
        }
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
                "{name} ended, but Hadoop's client logged no counters; check that hadoop-env.sh and \
                 log4j.properties let org.apache.hadoop.mapreduce log at INFO, and that the history server answers"
            );
        } else if reducers == 0 && writers != job.input.readers {
            bail!("{name}: a task did not report that it had finished; is a disk full?");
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
        if let Some(hadoop) = self.hadoop.filter(|hadoop| !hadoop.site.runs_locally()) {
            (hadoop.jobs_with_tag(&self.run_tag).iter()).for_each(|id| self.kill_job(id));
        }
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
