//! The end of a run. Its work folder is removed, or kept so that the run can resume.

use anyhow::anyhow;

use super::input::Route;
use super::run::Run;
use super::script::Interrupted;
use crate::error::{BadInput, Damaged, bad_option};

pub fn after_success(run: Run) {
    let root = run.work_folder.root.clone();
    if let Err(error) = run.work_folder.close(&run.journal) {
        (run.progress).note(&format!(
            "could not clear the work folder {root}: {error:#}"
        ));
    } else if run.request.cluster.keep_rounds {
        run.progress.say(&format!("the rounds are in {root}"));
    }
}

/// Saves what can be resumed, and returns `error` together with advice on what to do next.
pub fn after_failure(mut run: Run, error: anyhow::Error) -> anyhow::Error {
    // If another run has taken the folder over, that explains any failure, and the folder must not be touched.
    if let Err(lost) = run.work_folder.check_lock() {
        return lost;
    }
    let has_stray_job = run.runner.has_stray_job();
    if !has_stray_job {
        remove_draft(&run);
    }
    let damage = error.downcast_ref::<Damaged>();
    let discarded = damage.map_or(Vec::new(), |damage| discard(&mut run, damage));
    if error.is::<BadInput>() && run.journal.furthest == 0 {
        run.journal = run.journal.rewound();
    }

    // A failed local run must not leave its rounds in TMPDIR, because a full disk there is the likely cause.
    let is_in_tmpdir = run.work_folder.is_temporary() && run.storage().is_local();
    let resumable = run.journal.completed.latest().filter(|_| !is_in_tmpdir);
    let is_interrupted = error.is::<Interrupted>();
    let is_direct = run.input.route() == Route::Direct;
    if is_direct || resumable.is_none() && !is_interrupted && !has_stray_job {
        let _ = run.work_folder.close(&run.journal);
        return match damage {
            Some(_) => anyhow!("{error}; run again to start over"),
            None => error,
        };
    }

    let progress = run.progress;
    let mut advice = format!(
        "to resume, run:\n  {}",
        run.request.resume_command(&run.work_folder.root)
    );
    if let (Some(sound), Some(_)) = (resumable, damage) {
        advice = format!("round {} is the last sound one; {advice}", sound.round);
    }
    save_for_resuming(run, discarded);
    if is_interrupted {
        progress.warn(&format!("interrupted; {advice}"));
        return error;
    }
    with_advice(error, advice)
}

/// Adds a line to the message. Bad input stays bad input, and is still worded by the front end that shows it.
fn with_advice(error: anyhow::Error, advice: String) -> anyhow::Error {
    let contexts = error.chain().take_while(|cause| !cause.is::<BadInput>());
    let context: String = contexts.map(|context| format!("{context}: ")).collect();
    match error.downcast::<BadInput>() {
        Ok(cause) => {
            bad_option(move |wording| format!("{context}{}\n{advice}", cause.worded(wording)))
        }
        Err(error) => anyhow!("{error:#}\n{advice}"),
    }
}

fn remove_draft(run: &Run) {
    if let Some(output) = run.uri_output()
        && run.log.unrecorded_outputs.contains(&output.draft)
    {
        let _ = run.storage().remove(&[output.draft]);
    }
}

/// Takes the damaged round out of the journal. Returns the folders that are of no use without it.
fn discard(run: &mut Run, damage: &Damaged) -> Vec<String> {
    let (root, strategy) = (&run.work_folder.root, run.strategy());
    let mut folders = run.journal.needed_folders(root);
    // Damage that names no round was found in the input of a job, which is the latest round.
    let latest = run.journal.completed.latest_round();
    (run.journal.completed).discard(damage.round.unwrap_or(latest), strategy);
    let still_needed = run.journal.needed_folders(root);
    folders.retain(|folder| !still_needed.contains(folder));
    folders
}

/// Errors are ignored here, because they would hide the error that ended the run.
fn save_for_resuming(mut run: Run, discarded: Vec<String>) {
    // Each wait takes the outcome of the previous save, so that a failed save cannot prevent the next one.
    let _ = run.work_folder.wait_for_save();
    let _ = run.open_work_folder();
    let _ = run.work_folder.wait_for_save();
    let _ = run.work_folder.save(&run.journal, discarded);
    let _ = run.work_folder.leave();
}
