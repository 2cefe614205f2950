//! The strategy of textbook rounds: one job writes state lines, and each further job takes one power step.

use std::time::Instant;

use anyhow::Result;

use super::checkpoint::completed::StoredRound;
use super::first_job::build;
use super::job::{Job, JobName};
use super::phase::Phase;
use super::planner::RunPlan;
use super::run::Run;
use super::runner::reported_change;
use super::script::RoundVerdict;
use crate::mapreduce::block_file::Section;
use crate::mapreduce::blocks::first_job::StartValues;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::textbook::Reporting;
use crate::mapreduce::textbook_round::TextbookRound;
use crate::mapreduce::wire::counters::{Counter, Counters, FLOAT_SLOTS};
use crate::settings::{Change, Dangling, Equation, Goal};
use crate::solver::certificate::Proof;
use crate::solver::power::huge_start;

/// The approximate size of one link in a state line.
const STATE_BYTES_PER_LINK: u64 = 16;

/// Start values near either end of the range of floats are multiplied or divided by 2 to this power.
const EXTREME_START_EXPONENT: i32 = 900;

/// Writes the state lines of round 0.
pub fn set_up(run: &mut Run, plan: &RunPlan) -> Result<Phase> {
    let starts = if run.input.has_starts {
        StartValues::Input
    } else {
        StartValues::Teleport
    };
    let counters = build(run, plan, JobName::SetUp, starts, 0)?;
    if starts == StartValues::Input {
        let equation = &run.request.settings.equation;
        run.journal.completed.start_exponent = start_exponent(equation, &counters)?;
    }
    run.record(StoredRound::new(0, &counters))
}

/// The power of 2 that brings the start values into a range where their sums neither overflow nor lose precision.
fn start_exponent(equation: &Equation, counters: &Counters) -> Result<i32> {
    let some_are_huge = counters.get(Counter::HugeStarts) > 0;
    let all_are_tiny = counters.get(Counter::StartsAboveTiny) == 0;
    // Under `--dangling drop` the start values are not rescaled later, so they must be used as they are.
    match equation.dangling {
        Dangling::Drop if some_are_huge => Err(huge_start()),
        Dangling::Drop => Ok(0),
        _ if some_are_huge => Ok(-EXTREME_START_EXPONENT),
        _ if all_are_tiny => Ok(EXTREME_START_EXPONENT),
        _ => Ok(0),
    }
}

/// Runs the round after `latest`.
pub fn round(run: &mut Run, plan: &RunPlan, latest: StoredRound) -> Result<Phase> {
    let (round, started) = (latest.round + 1, Instant::now());
    let (settings, completed) = (&run.request.settings, &run.journal.completed);
    let reporting = if plan.blocks() > FLOAT_SLOTS {
        Reporting::File
    } else {
        Reporting::Counters
    };
    let counters = run.run_job(Job {
        name: JobName::Round(round),
        stage: Stage::TextbookRound(TextbookRound {
            round,
            rescale: round == 1 && !run.input.has_starts,
            exponent: if round == 1 {
                completed.start_exponent
            } else {
                0
            },
            reporting,
        }),
        input: (run.output_of(latest)).as_input(completed.counts.links * STATE_BYTES_PER_LINK),
        output: run.work_folder.round(round),
        reducers: plan.blocks(),
        mapper: run.planner.mapper_demand(),
        reducer: plan.block_demand(),
    })?;
    if settings.stopping.goal == Goal::Rounds(0) {
        // With `--iterations 0`, the job took no step and only scaled the start values.
        return run.record(StoredRound::with_final_ranks(round, &counters));
    }

    let mut changes: Vec<Change> = Vec::new();
    if reporting == Reporting::File {
        run.read_sums_files(&[round], |_, file| {
            changes.extend(file.get::<Vec<Change>>(Section::Changes)?);
            Ok(())
        })?;
    } else {
        for reducer in 0..plan.blocks() {
            changes.push(reported_change(&counters, reducer)?);
        }
    }
    let change = Proof::of_parts(&settings.equation, &changes)?.change();
    let verdict = run.verdict(round, &change);
    run.report_round(round, change, started, verdict)?;
    run.record(match verdict {
        RoundVerdict::Continue => StoredRound::new(round, &counters),
        RoundVerdict::Stop => StoredRound::with_final_ranks(round, &counters),
    })
}
