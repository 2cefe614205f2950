//! The strategy for a graph that fits one task: a single map-only job reads the input and writes the result.

use std::time::Instant;

use anyhow::Result;

use super::checkpoint::completed::StoredRound;
use super::first_job::take_counts;
use super::job::{Demand, Job, JobName, JobOutput};
use super::phase::Phase;
use super::planner::RunPlan;
use super::run::Run;
use super::runner::reported_change;
use super::script::RoundVerdict;
use super::sorting::take_summary;
use crate::mapreduce::one_task::OneTaskJob;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::wire::counters::Counter;
use crate::memory::on_disk_note;
use crate::solver::certificate::Proof;

/// The job counts as this round.
const ONLY_ROUND: u32 = 1;

pub fn rank(run: &mut Run, plan: &RunPlan) -> Result<Phase> {
    let (settings, keep_rounds) = (&run.request.settings, run.request.cluster.keep_rounds);
    // A result that stays on Hadoop is written straight to its draft, so the run may need no work folder at all.
    let draft = run
        .uri_output()
        .filter(|_| !keep_rounds)
        .map(|output| output.draft);
    if keep_rounds {
        run.open_work_folder()?;
    } else if draft.is_none() || run.input.has_staged() {
        run.work_folder.ensure_exists()?;
    }
    // No run can resume from a temporary work folder once it has ended, so a journal there would be wasted.
    let is_worth_recording = draft.is_none() && !run.work_folder.is_temporary();
    let folder = draft.unwrap_or(run.work_folder.round(ONLY_ROUND));

    let (inputs, input) = run.input.for_one_task(&run.work_folder, plan.query_tasks)?;
    run.journal.completed.first_round = ONLY_ROUND;
    run.journal.completed.has_start = false;
    let (form, started) = (run.result_form(), Instant::now());
    let counters = run.run_job(Job {
        name: if settings.each.is_some() {
            JobName::Lists
        } else {
            JobName::Round(ONLY_ROUND)
        },
        stage: Stage::OneTask(OneTaskJob {
            inputs,
            form,
            tasks: plan.query_tasks,
            most_bytes: plan.most_megabytes << 20,
        }),
        input,
        output: folder.clone(),
        reducers: 0,
        mapper: plan.block_demand(),
        reducer: Demand::SMALL,
    })?;
    run.input.take_reading_report(run.progress)?;
    take_counts(run, &counters)?;
    if let bytes @ 1.. = counters.get(Counter::StreamedBytes) {
        run.log.bytes_on_disk = Some(bytes as u64);
        (run.progress).note(&on_disk_note(bytes as u64, "the task's temporary folder"));
    }
    let (summary, proofs) = take_summary(run, &folder, plan.query_tasks, &counters)?;
    if settings.each.is_none() {
        let worst = match &proofs[..] {
            [] => Proof::of_parts(&settings.equation, &[reported_change(&counters, 0)?])?,
            proofs => Proof::worst_of(proofs),
        };
        run.report_round(ONLY_ROUND, worst.change(), started, RoundVerdict::Stop)?;
    }
    run.journal.completed.proofs = Some(proofs).filter(|proofs| !proofs.is_empty());
    run.journal.completed.result = Some((summary, run.presentation(), form));
    if is_worth_recording {
        return run.record(StoredRound::with_result(ONLY_ROUND, &counters));
    }
    let output = JobOutput::written(folder, &counters);
    run.one_task_result(output).map(Phase::Result)
}
