//! What the first jobs of all strategies have in common. The first job is the one that reads the whole input.

use anyhow::Result;

use super::input::{Earlier, Reads};
use super::job::{Job, JobName};
use super::planner::RunPlan;
use super::run::Run;
use crate::error::bad_input;
use crate::graph::block::Counts;
use crate::mapreduce::blocks::first_job::StartValues;
use crate::mapreduce::build::BuildJob;
use crate::mapreduce::input::InputContent;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::wire::counters::{Counter, Counters};

/// Runs the job that gathers each block's links in one reducer. Its output counts as round number `round`.
pub fn build(
    run: &mut Run,
    plan: &RunPlan,
    name: JobName,
    starts: StartValues,
    round: u32,
) -> Result<Counters> {
    run.open_work_folder()?;
    let completed = &mut run.journal.completed;
    completed.first_round = round;
    completed.has_start = name != JobName::Round(round);
    let to_migrate = completed.format_1.map(|old| Earlier {
        folder: run.work_folder.round(old.round),
        checksum: old.checksum,
        content: InputContent::Packed,
    });
    let (inputs, input) = (run.input).for_mappers(&run.work_folder, Reads::Graph, to_migrate)?;
    let counters = run.run_job(Job {
        name,
        stage: Stage::Build(BuildJob {
            inputs,
            partitioner: plan.partitioner.clone(),
            starts,
        }),
        input,
        output: run.folders().folder(round),
        reducers: plan.blocks(),
        mapper: run.planner.mapper_demand(),
        reducer: plan.block_demand(),
    })?;
    // A migrated run already has its counts, and has announced them.
    if starts != StartValues::Format1 {
        take_counts(run, &counters)?;
    }
    Ok(counters)
}

/// Checks what the first job read, tells the user about it, and keeps the size of the graph.
pub fn take_counts(run: &mut Run, counters: &Counters) -> Result<()> {
    let notes = run.input.reading_notes(counters)?;
    let count = |counter| counters.get(counter) as u64;
    if count(Counter::Nodes) == 0 {
        return Err(bad_input!(
            "the input is empty, with no links or nodes; give files with lines such as 'from to'"
        ));
    }
    notes.iter().for_each(|note| run.progress.note(note));
    let counts = Counts {
        nodes: count(Counter::Nodes),
        links: count(Counter::Links),
        dangling: count(Counter::Dangling),
    };
    let unused_starts = count(Counter::StartsWithoutNode);
    (run.request.files).announce(run.progress, &run.input.description, counts, unused_starts);
    run.journal.completed.counts = counts;
    Ok(())
}
