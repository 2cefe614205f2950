//! Plans a run at its start, and plans it again after a task got too little memory.

use anyhow::{Result, bail};

use super::checkpoint::work_folder::SAMPLE;
use super::hadoop::client::Hadoop;
use super::hadoop::diagnosis::Shortage;
use super::input::{JobInput, Reads};
use super::job::{Demand, Job, JobName};
use super::planner::resources::Resources;
use super::planner::size::Size;
use super::planner::{Planner, RunPlan, Workload};
use super::request::Request;
use super::run::Run;
use super::strategy::Strategy;
use crate::error::ensure_whole;
use crate::graph::sample::keys_for;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::sample::{GraphSample, SampleJob};
use crate::mapreduce::wire::counters::Counter;
use crate::number::grouped;

/// A graph that needs less memory than this fits any container, so we do not spend a second on asking YARN.
const SMALL_GRAPH_BYTES: f64 = 256e6;

/// A key takes about 130 bytes in each of the three large samples.
const BYTES_PER_SAMPLED_KEY: u64 = 400;

pub fn new_planner<'a>(
    request: &'a Request,
    hadoop: Option<&Hadoop>,
    input: &JobInput,
) -> Planner<'a> {
    let workload = Workload {
        settings: &request.settings,
        weighted: request.files.options.weighted,
        has_starts: input.has_starts,
        label_bytes: input.label_bytes(),
        listed_sources: input.listed_sources(),
    };
    let is_small = workload.ample_bytes(&input.size, 1) <= SMALL_GRAPH_BYTES
        && !workload.may_share_queries(&input.size);
    let resources = match hadoop.filter(|hadoop| !hadoop.site.runs_locally()) {
        None => Resources::of_this_machine(),
        Some(hadoop) if is_small && !request.cluster.dry_run => {
            Resources::from_settings(&hadoop.site)
        }
        Some(hadoop) => Resources::from_yarn(hadoop),
    };
    Planner::new(&request.cluster, resources, workload)
}

/// Returns the plan in the journal. If there is none, makes one, which may take a sample job.
pub fn plan(run: &mut Run) -> Result<RunPlan> {
    if let Some(plan) = &run.journal.completed.plan {
        return Ok(plan.clone());
    }
    let settings = &run.request.settings;
    // Without a sample, the size is too rough to refuse the run. The tasks then measure the graph themselves.
    if run.input.sample.is_some() {
        run.planner.check_room(&run.input.size)?;
    }
    let mut plan = run.planner.plan(&run.input.size, run.input.sample.as_ref());
    // The sample job also finds the sources that are given by their labels. The one-task job does that itself.
    let sources_may_be_labels =
        run.presentation().labelled && settings.equation.sources().next().is_some();
    let needs_sample = match Strategy::of(settings, plan.blocks()) {
        Strategy::OneTask => false,
        Strategy::Blocks => true,
        Strategy::Textbook => plan.blocks() > 1 || sources_may_be_labels,
    };
    if needs_sample && run.input.sample.is_none() {
        let reads = if sources_may_be_labels {
            Reads::All
        } else {
            Reads::Graph
        };
        let sample = sample_input(run, keys_for(plan.blocks()), reads)?;
        run.input.source_ids = sample.sources.ids(&settings.equation)?;
        run.input.size = Size::of_sample(&sample);
        plan = run.planner.plan(&run.input.size, Some(&sample));
        run.input.sample = Some(sample);
    }
    if plan.blocks() > 1 && run.request.cluster.reducers.is_none() {
        let (blocks, megabytes) = (plan.blocks(), grouped(plan.block_megabytes));
        (run.progress).say(&format!(
            "{blocks} blocks of up to {megabytes} MB: {}",
            plan.reason
        ));
    }
    if plan.query_tasks > 1 {
        (run.progress).say(&format!("{} tasks share the queries", plan.query_tasks));
    }
    run.journal.completed.source_ids = run.input.source_ids.clone();
    run.journal.completed.plan = Some(plan.clone());
    Ok(plan)
}

fn sample_input(run: &mut Run, capacity: usize, reads: Reads) -> Result<GraphSample> {
    run.open_work_folder()?;
    let (inputs, input) = run.input.for_mappers(&run.work_folder, reads, None)?;
    let output = run.work_folder.in_run_folder(SAMPLE);
    let counters = run.run_job(Job {
        name: JobName::Sample,
        stage: Stage::Sample(SampleJob { inputs, capacity }),
        input,
        output: output.clone(),
        reducers: 1,
        mapper: run.planner.mapper_demand(),
        reducer: Demand::of_megabytes((BYTES_PER_SAMPLED_KEY * capacity as u64) >> 20),
    })?;
    let parts = run.storage().fetch_parts(&output)?;
    let equation = &run.request.settings.equation;
    let (sample, checksum) = GraphSample::receive(equation, capacity, parts.reader())?;
    ensure_whole(&output, checksum, counters.get(Counter::ChecksumWritten))?;
    if counters.get(Counter::FilteredRows) > 0 && Size::of_sample(&sample).links == 0.0 {
        return Err(run.input.seen.nothing_left());
    }
    Ok(sample)
}

/// Changes the plan so that the job that has just failed can succeed.
pub fn plan_again(run: &mut Run, shortage: &Shortage) -> Result<()> {
    let has_rounds = run.journal.completed.latest().is_some();
    let (planner, plan) = (&mut run.planner, &mut run.journal.completed.plan);
    let can_add_blocks = planner.can_add_blocks();
    let remedy = match (shortage, plan.as_mut()) {
        (&Shortage::Refused(allowed), _) => {
            let largest = planner.resources.largest_task;
            if largest.limited_to(allowed) == largest {
                bail!("{shortage}; ask for a smaller container with -D");
            }
            planner.resources.largest_task = largest.limited_to(allowed);
            planner.resources.origin = shortage.to_string();
            if !has_rounds {
                *plan = None;
            }
            "smaller containers".into()
        }
        (&Shortage::NotGranted(container), _) => {
            let smaller = container.halved();
            planner.resources.largest_task = smaller;
            planner.resources.origin = shortage.to_string();
            *plan = None;
            format!("containers of {} MB", grouped(smaller.megabytes))
        }
        (Shortage::Mapper, _) if run.request.cluster.container_megabytes().is_none() => {
            planner.grow_mappers();
            format!(
                "{} MB for each mapper",
                grouped(planner.mapper_demand().megabytes)
            )
        }
        // More memory is better than more blocks if it keeps the graph in one task, or saves finished rounds.
        (Shortage::Block, Some(plan))
            if planner.can_grow(plan) && (plan.blocks() == 1 || has_rounds || !can_add_blocks) =>
        {
            planner.grow(plan);
            format!("{} MB for each block", grouped(plan.block_megabytes))
        }
        (Shortage::Block, Some(plan)) if can_add_blocks => {
            planner.double_blocks(plan);
            run.start_over()?;
            "more blocks".into()
        }
        _ => bail!("{shortage}; {}", planner.remedy()),
    };
    (run.progress).note(&format!("{shortage}; planning again with {remedy}"));
    Ok(())
}
