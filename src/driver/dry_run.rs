//! `--dry-run`: prints the plan that a run would follow, and changes nothing.

use std::io::Write;

use anyhow::Result;

use super::checkpoint::journal::Journal;
use super::checkpoint::work_folder::{STAGED, latest_journal};
use super::hadoop::client::{Hadoop, storage_of};
use super::hadoop::containers::{TaskJvms, container_megabytes};
use super::hadoop::output::UriOutput;
use super::identity::run_identity;
use super::input::JobInput;
use super::planner::{Planner, RunPlan, expected_jobs};
use super::planning::new_planner;
use super::request::Request;
use super::script::Script;
use super::strategy::Strategy;
use crate::progress::Progress;
use crate::settings::Goal;
use crate::write::file::OutputFile;

pub fn print_plan(
    request: &Request,
    hadoop: Option<&Hadoop>,
    script: &Script,
    progress: &dyn Progress,
) -> Result<()> {
    if let Some(output) = UriOutput::of(request, hadoop, "") {
        output.check_available()?;
    }
    let input = JobInput::gather(request, hadoop, script.scratch.join(STAGED), progress)?;
    let planner = new_planner(request, hadoop, &input);
    let mut sample_jobs = 0;
    let plan = match stored_plan(request, hadoop, &input)? {
        Some(mut plan) => {
            plan.reason.insert_str(0, "a resumed run keeps its plan: ");
            plan
        }
        None => {
            planner.note().inspect(|note| progress.note(note));
            if input.sample.is_some() {
                planner.check_room(&input.size)?;
            }
            let mut plan = planner.plan(&input.size, input.sample.as_ref());
            if input.sample.is_none() && plan.blocks() > 1 {
                sample_jobs = 1;
                plan.reason += "; a sample job will measure the graph first, and may find that fewer blocks are enough";
            }
            plan
        }
    };
    progress.clear();
    let mut output = OutputFile::create(None)?;
    output.write_all(describe(request, &planner, &plan, sample_jobs).as_bytes())?;
    output.commit()
}

/// The plan in the work folder, if the run would resume from there.
fn stored_plan(
    request: &Request,
    hadoop: Option<&Hadoop>,
    input: &JobInput,
) -> Result<Option<RunPlan>> {
    let storage = storage_of(hadoop);
    let Some(root) = &request.cluster.work_dir else {
        return Ok(None);
    };
    let Some((_, path)) = latest_journal(&storage, root)? else {
        return Ok(None);
    };
    let identity = run_identity(request, input, hadoop)?;
    let journal = Journal::parse(&storage.read(&path)?, &path, &identity)?;
    Ok(journal.completed.plan)
}

fn describe(request: &Request, planner: &Planner, plan: &RunPlan, sample_jobs: u32) -> String {
    let (settings, blocks) = (&request.settings, plan.blocks());
    let jobs = match (Strategy::of(settings, blocks), settings.stopping.goal) {
        (Strategy::OneTask, _) => "1".into(),
        (Strategy::Blocks, _) => format!("about {}", expected_jobs(blocks) + sample_jobs),
        (Strategy::Textbook, Goal::Rounds(rounds)) => {
            format!("about {}", u64::from(rounds) + u64::from(sample_jobs) + 2)
        }
        (Strategy::Textbook, _) => "one for each round, and up to 4 more".into(),
    };
    let mut memory = format!("{} MB for a block", plan.block_megabytes);
    if planner.resources.in_containers {
        let planned = container_megabytes(plan.block_megabytes, TaskJvms::TaskAndShell)
            .min(planner.resources.largest_task.megabytes);
        let container = request.cluster.container_megabytes().unwrap_or(planned);
        memory += &format!(", in a container of {container} MB");
    }
    let disk = match plan.disk_megabytes {
        0 => String::new(),
        megabytes => {
            format!("disk: up to {megabytes} MB for the links, on the task's own machine\n")
        }
    };
    let tasks = match plan.query_tasks {
        1 => String::new(),
        tasks => format!("tasks that share the queries: {tasks}\n"),
    };
    format!(
        "blocks: {blocks}\n{tasks}memory: {memory}\n{disk}threads: {} for a block\nexpected jobs: {jobs}\nreason: {}\n",
        plan.threads, plan.reason
    )
}
