//! The start of a run: it opens the work folder, gathers the input, and picks up any earlier attempt.

use std::thread;

use anyhow::{Result, anyhow};

use super::checkpoint::journal::{Identity, Journal};
use super::checkpoint::work_folder::{STAGED, WorkFolder};
use super::hadoop::client::{Hadoop, storage_of};
use super::hadoop::output::UriOutput;
use super::hadoop::reports::check_report_uris;
use super::identity::run_identity;
use super::input::{JobInput, Route};
use super::planning::new_planner;
use super::programs::TaskPrograms;
use super::request::Request;
use super::run::{Run, RunLog};
use super::runner::Runner;
use super::script::Script;
use crate::progress::Progress;
use crate::uri::is_uri;

pub fn open_run<'a>(
    request: &'a Request,
    route: Route,
    hadoop: Option<&'a Hadoop>,
    programs: TaskPrograms,
    script: &'a Script,
    progress: &'a dyn Progress,
) -> Result<Run<'a>> {
    let mut work_folder = WorkFolder::open(storage_of(hadoop), &request.cluster, script, progress)?;
    let mut load = || -> Result<(JobInput, Journal)> {
        let input = match route {
            Route::Direct => JobInput::direct(request, script.scratch.join("reading.json")),
            Route::Staged => gather_input(request, hadoop, &work_folder, progress)?,
        };
        script.defer_interrupts();
        // A folder that we named ourselves holds no earlier run, so its identity is not needed until it is saved.
        let identity = match request.cluster.work_dir {
            Some(_) => run_identity(request, &input, hadoop)?,
            None => Identity::new(),
        };
        Ok((input, work_folder.load(identity)?))
    };
    let (input, journal) = match load() {
        Ok(loaded) => loaded,
        Err(error) => {
            let _ = work_folder.leave();
            return Err(error);
        }
    };
    Ok(Run {
        request,
        progress,
        runner: Runner::new(script, hadoop, programs, &journal.run, progress),
        planner: new_planner(request, hadoop, &input),
        log: RunLog {
            rows: journal.completed.rows.clone(),
            jobs: journal.completed.jobs,
            applications: journal.completed.applications.clone(),
            ..RunLog::default()
        },
        work_folder,
        input,
        journal,
    })
}

/// Gathers the input, and checks that the outputs on Hadoop can be written.
fn gather_input(
    request: &Request,
    hadoop: Option<&Hadoop>,
    work_folder: &WorkFolder,
    progress: &dyn Progress,
) -> Result<JobInput> {
    let gather = || JobInput::gather(request, hadoop, work_folder.local.join(STAGED), progress);
    let check = || {
        let output = UriOutput::of(request, hadoop, &work_folder.attempt);
        output.map_or(Ok(()), |output| output.check_writable())?;
        hadoop.map_or(Ok(()), |hadoop| {
            check_report_uris(hadoop, &request.destination, &work_folder.attempt)
        })
    };
    // Reading local files may take long, and the user should not have to wait for that to learn of a bad output.
    // With `--overwrite`, the check may put back an earlier result, from which this run is to start.
    let may_start_from_output = request.cluster.overwrite && request.files.initial.is_some();
    if may_start_from_output || !request.files.paths().all(|path| is_uri(path)) {
        check()?;
        return gather();
    }
    // Both steps only wait for Hadoop commands, so they run at the same time.
    thread::scope(|scope| {
        let checking = thread::Builder::new().spawn_scoped(scope, check)?;
        let input = gather();
        let checked = checking.join();
        checked.map_err(|_| anyhow!("the thread that checks the output failed"))??;
        input
    })
}

/// If the journal is from an earlier attempt, kills that attempt's jobs and removes what it left unfinished.
pub fn resume(run: &mut Run) -> Result<()> {
    // A new run takes its id from its first attempt.
    if run.journal.run == run.work_folder.attempt {
        return Ok(());
    }
    run.runner.kill_jobs_of_run();
    run.work_folder.remove_unneeded(&run.journal)?;
    if let Some(output) = run.uri_output() {
        run.storage()
            .remove(&output.possible_drafts(&run.journal.run))?;
    }
    if has_result_in_other_form(run) {
        run.start_over()?;
    }
    let completed = &mut run.journal.completed;
    let Some(latest) = completed.latest() else {
        completed.plan = None;
        return Ok(());
    };
    (run.request.files).announce(run.progress, &run.input.description, completed.counts, 0);
    let (round, root) = (latest.round, &run.work_folder.root);
    (run.progress).say(&format!("resuming after round {round} in {root}"));
    Ok(())
}

/// The one-task job stores only the formatted result. That is of no use if the command now asks for another format.
fn has_result_in_other_form(run: &Run) -> bool {
    let completed = &run.journal.completed;
    let (_, presentation, form) = completed.result.clone().unwrap_or_default();
    completed.latest().is_some_and(|latest| latest.is_result)
        && (presentation, form) != (run.presentation(), run.result_form())
}
