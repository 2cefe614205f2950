//! What `mapper` and `reducer` do in each kind of job.
//!
//! [`textbook`] is the PageRank round as it is taught. All other modules serve the jobs that the driver runs.
//! Each kind of job is a type that implements [`context::MapReduce`], and [`plan::Stage`] lists them.

pub mod block_file;
pub mod blocks;
pub mod build;
pub mod context;
pub mod input;
pub mod join;
pub mod link_rules;
pub mod local_input;
pub mod one_task;
pub mod page;
pub mod partition;
pub mod plan;
pub mod ranks;
pub mod result;
pub mod round_folders;
pub mod route;
pub mod rows;
pub mod sample;
pub mod sort;
pub mod sorter;
pub mod task_progress;
pub mod textbook;
pub mod textbook_round;
mod watchdog;
pub mod wire;

use std::io::{Read, Write};

use anyhow::Result;

use plan::{Plan, Stage};
use result::ResultForm;
use wire::counters::Counter;
use wire::lines::LineWriter;
use wire::task::Task;
use wire::typed_bytes::TypedBytes;

/// Runs the mapper of a job that the driver started.
pub fn map(
    plan: &Plan,
    task: &Task,
    input: &mut (dyn Read + Send),
    output: &mut dyn Write,
) -> Result<()> {
    if let Some(limit) = plan.memory_limit.filter(|_| plan.stage.maps_blocks()) {
        watchdog::start(limit)?;
    }
    // A mapper that holds no block sends its records on while it reads, so it has no other step.
    if plan.stage.maps_blocks() {
        task.status("reading the input");
    } else {
        task.last_status("reading the input");
    }
    let mut map = |out: &mut LineWriter| {
        let checksum = plan.stage.steps().map(&plan.context, task, input, out)?;
        task.count(Counter::ChecksumRead, checksum);
        Ok(())
    };
    if matches!(plan.stage, Stage::OneTask(_)) {
        return write_part(plan, task, output, map);
    }
    let mut out = LineWriter::new(output);
    map(&mut out)?;
    Ok(out.finish().map(drop)?)
}

/// Runs the reducer of a job that the driver started.
pub fn reduce(
    plan: &Plan,
    task: &Task,
    mut input: impl Read,
    output: &mut dyn Write,
) -> Result<()> {
    if let Some(limit) = plan.memory_limit.filter(|_| plan.stage.reduces_blocks()) {
        watchdog::start(limit)?;
    }
    task.status("receiving the records");
    let steps = plan.stage.steps();
    write_part(plan, task, output, |out| {
        steps.reduce(&plan.context, task, &mut input, out)
    })
}

/// Lets `write` fill this task's part of the job's output, and reports the part's checksum.
fn write_part(
    plan: &Plan,
    task: &Task,
    output: &mut dyn Write,
    write: impl FnOnce(&mut LineWriter) -> Result<()>,
) -> Result<()> {
    let writes_result_lines = plan.stage.result_form() == Some(ResultForm::Lines);
    let mut output: Box<dyn Write> = if writes_result_lines && !plan.context.storage.is_local() {
        Box::new(TypedBytes(output))
    } else {
        Box::new(output)
    };
    let mut out = LineWriter::new(&mut output);
    write(&mut out)?;
    task.count(Counter::ChecksumWritten, out.finish()?);
    task.count(Counter::Writers, 1);
    Ok(())
}
