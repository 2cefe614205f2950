//! Puts the finished result where the user asked for it, and writes the report and the page.

use std::io::{self, BufReader};
use std::path::Path;

use anyhow::Result;

use super::hadoop::reports::UploadedFile;
use super::phase::ResultParts;
use super::run::Run;
use crate::error::ensure_whole;
use crate::mapreduce::result::ResultForm;
use crate::mapreduce::rows::unpack_rows;
use crate::mapreduce::wire::lines::read_lines;
use crate::storage::fetch::FetchedParts;
use crate::uri::is_uri;
use crate::write::file::OutputFile;
use crate::write::outcome::RunOutcome;
use crate::write::report::{Convergence, PendingFile, local_draft};
use crate::write::writer;

pub fn deliver(run: &mut Run, mut result: ResultParts) -> Result<Convergence> {
    let Some(output) = run.uri_output() else {
        let file = write_on_client(run, &mut result)?;
        return conclude(run, result, || file.commit());
    };
    // With `--keep-rounds`, the one-task job writes to the work folder and not to the draft.
    if result.output.folder != output.draft {
        fetch_checked(run, &result)?;
        run.log.unrecorded_outputs.push(output.draft.clone());
        output.copy_to_draft(&result.output.folder)?;
    }
    conclude(run, result, || output.commit())
}

/// Fetches the parts of the result and verifies their checksum.
fn fetch_checked(run: &Run, result: &ResultParts) -> Result<FetchedParts> {
    let parts = result.storage.fetch_parts(&result.output.folder)?;
    let checksum = read_lines(parts.reader(), |_, _| run.runner.script.check_interrupt())?;
    ensure_whole(&result.output.folder, checksum, result.output.checksum)?;
    Ok(parts)
}

/// Joins the parts into one file. All parts are checked first, because standard output cannot be taken back.
fn write_on_client(run: &Run, result: &mut ResultParts) -> Result<OutputFile> {
    let (parts, settings) = (fetch_checked(run, result)?, run.settings()?);
    run.runner.script.check_interrupt()?;
    run.progress.clear();
    let mut file = OutputFile::create(run.request.destination.output.as_deref())?;
    if run.result_form() == ResultForm::Lines {
        io::copy(
            &mut BufReader::with_capacity(1 << 20, parts.reader()),
            &mut file,
        )?;
    } else {
        let mut writer = writer(&mut file, &settings)?;
        read_lines(parts.reader(), |line, _| unpack_rows(line, &mut *writer))?;
        result.summary.formulas = writer.finish()?;
    }
    Ok(file)
}

fn conclude(
    run: &Run,
    result: ResultParts,
    commit: impl FnOnce() -> Result<()>,
) -> Result<Convergence> {
    let request = run.request;
    run.progress.clear();
    let outcome = RunOutcome {
        engine: request.cluster.engine,
        counts: run.journal.completed.counts,
        reducers: match (request.settings.each, &run.journal.completed.plan) {
            (Some(_), Some(plan)) => plan.query_tasks,
            _ => run.blocks(),
        },
        jobs: run.log.jobs,
        bytes_on_disk: run.log.bytes_on_disk,
        rows: run.log.rows.clone(),
        proofs: result.proofs,
        summary: result.summary,
        files: request.files.clone(),
        description: run.input.description.clone(),
        timings: run.log.timings.clone(),
    };
    let draft = |path: &Path, text: &str| match run.runner.hadoop.filter(|_| is_uri(path)) {
        Some(hadoop) => {
            Ok(Box::new(UploadedFile::new(hadoop, path, text)?) as Box<dyn PendingFile>)
        }
        None => local_draft(path, text),
    };
    (request.destination).conclude_jobs(
        &request.settings,
        &outcome,
        &run.log.applications,
        run.progress,
        draft,
        commit,
    )
}
