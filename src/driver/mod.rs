//! The driver is the process beside `iterate.sh` that decides which job the script runs next.
//!
//! A run follows one [`Strategy`], and moves through the [`Phase`]s from `Start` to `Result`. [`run_phases`] shows
//! which step each combination takes. `docs/architecture.md` lists the jobs.

mod blocks;
mod checkpoint;
mod delivery;
mod download;
mod dry_run;
mod ending;
mod first_job;
mod hadoop;
mod identity;
mod input;
mod job;
mod one_task;
mod phase;
mod pipe;
mod planner;
mod planning;
mod programs;
mod request;
mod run;
mod runner;
pub mod script;
mod sorting;
mod start;
mod strategy;
mod textbook;
mod uri_reader;

use anyhow::{Result, anyhow};

use crate::error::{BadInput, Damaged, expose_bad_input};
use crate::progress::Progress;
use crate::write::outcome::Engine;
use crate::write::report::Convergence;
use blocks::BlockRounds;
use checkpoint::work_folder::WorkFolder;
pub use download::Download;
use hadoop::client::Hadoop;
use hadoop::diagnosis::Shortage;
use input::Route;
use phase::Phase;
pub use pipe::partition;
use programs::TaskPrograms;
pub use request::{Cluster, Request};
use run::Run;
use script::Script;
use strategy::Strategy;
pub use uri_reader::HadoopUriReader;

/// A run gives up if its tasks run out of memory under this many plans.
const MOST_PLANS: usize = 6;

/// Ranks a graph on the `pipe` or `hadoop` engine.
pub fn run(request: &Request, script: &Script, progress: &dyn Progress) -> Result<Convergence> {
    let hadoop = match request.cluster.engine {
        Engine::Hadoop => Some(Hadoop::find(&request.cluster.defines)?),
        _ => None,
    };
    let hadoop = hadoop.as_ref();
    hadoop.map(Hadoop::streaming_jar).transpose()?;
    let programs = TaskPrograms::find()?;
    WorkFolder::check_overlap(hadoop, &request.cluster, &request.file_uses)?;
    if request.cluster.dry_run {
        dry_run::print_plan(request, hadoop, script, progress)?;
        return Ok(Convergence::Reached);
    }
    let open = |route| start::open_run(request, route, hadoop, programs.clone(), script, progress);
    let mut run = open(Route::for_request(request))?;
    if run.input.route() == Route::Direct {
        match run_phases(&mut run) {
            Err(error) if needs_staging(&run, &error) => {
                run.work_folder.close(&run.journal)?;
                progress.clear();
                run = open(Route::Staged)?;
            }
            outcome => return end(run, outcome),
        }
    }
    let outcome = start::resume(&mut run).and_then(|()| rank(&mut run));
    end(run, outcome)
}

/// Whether a run whose task read the input directly would get further, or explain more, with staged input.
fn needs_staging(run: &Run, error: &anyhow::Error) -> bool {
    let has_result = run.journal.completed.result.is_some();
    !has_result && (error.is::<Shortage>() || error.is::<BadInput>())
}

fn end(run: Run, outcome: Result<Convergence>) -> Result<Convergence> {
    run.progress.clear();
    match outcome {
        Ok(convergence) => {
            ending::after_success(run);
            Ok(convergence)
        }
        Err(error) => Err(ending::after_failure(run, expose_bad_input(error))),
    }
}

/// Runs all jobs and delivers the result. If a job gets too little memory, changes the plan and tries again.
fn rank(run: &mut Run) -> Result<Convergence> {
    if let (None, Some(note)) = (&run.journal.completed.plan, run.planner.note()) {
        run.progress.note(&note);
    }
    let mut plans = 1;
    loop {
        let shortage: Shortage = match run_phases(run) {
            Ok(convergence) => return Ok(convergence),
            Err(error) => error.downcast()?,
        };
        if plans == MOST_PLANS {
            return Err(anyhow!(
                "{shortage}, even after {plans} plans; {}",
                run.planner.remedy()
            ));
        }
        // A container that was not granted is halved each time, so those plans come to an end by themselves.
        plans += usize::from(!matches!(shortage, Shortage::NotGranted(_)));
        planning::plan_again(run, &shortage)?;
        run.remove_unrecorded_outputs()?;
    }
}

/// Takes the run from the phase that its journal records to the end.
fn run_phases(run: &mut Run) -> Result<Convergence> {
    let plan = planning::plan(run)?;
    let mut blocks = BlockRounds::new(&plan);
    let mut phase = run.recorded_phase()?;
    loop {
        phase = match (phase, run.strategy()) {
            (Phase::Start, Strategy::OneTask) => one_task::rank(run, &plan)?,
            (Phase::Start, Strategy::Blocks) => blocks.set_up(run)?,
            (Phase::Start, Strategy::Textbook) => textbook::set_up(run, &plan)?,
            (Phase::Rounds(latest), Strategy::Textbook) => textbook::round(run, &plan, latest)?,
            (Phase::Rounds(latest), _) => blocks.next_job(run, latest)?,
            (Phase::Ranks(ranks), _) => {
                let result = sorting::sort(run, &plan, &ranks);
                Phase::Result(
                    result.map_err(|error| spare_rounds(run, &ranks.output.folder, error))?,
                )
            }
            (Phase::Result(result), _) => {
                let folder = result.output.folder.clone();
                return delivery::deliver(run, result)
                    .map_err(|error| spare_rounds(run, &folder, error));
            }
        };
    }
}

/// A [`Damaged`] error makes the run discard a round. If the step that failed was reading `folder`, and that is
/// the output of a job after the last round, no round is at fault. The error then becomes an ordinary one, and
/// a resumed run writes the folder again.
fn spare_rounds(run: &Run, folder: &str, error: anyhow::Error) -> anyhow::Error {
    let has_rounds = run.journal.completed.latest().is_some();
    if error.is::<Damaged>() && has_rounds && !run.is_latest_round(folder) {
        return anyhow!("{error:#}");
    }
    error
}
