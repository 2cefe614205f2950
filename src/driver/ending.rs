//! The end of a run: its work folder is removed, or kept so that the run can resume.

use anyhow::{Result, anyhow};

use super::Driver;
use super::checkpoint::work_folder::RANKS;
use super::result::output_uri;
use super::script::Interrupted;
use crate::error::{BadInput, Damaged};

impl Driver<'_> {
    pub(super) fn finish(self, outcome: Result<bool>) -> Result<bool> {
        let reached = match outcome {
            Ok(reached) => reached,
            Err(error) => return Err(self.fail(error)),
        };
        let root = self.work_folder.root.clone();
        match self.work_folder.close(&self.journal) {
            Err(error) => (self.progress).note(&format!(
                "could not clear the work folder {root}: {error:#}"
            )),
            Ok(()) if self.request.cluster.keep_rounds => {
                self.progress.say(&format!("the rounds are in {root}"))
            }
            Ok(()) => {}
        }
        Ok(reached)
    }

    /// Returns `error` with what the user can do next.
    fn fail(mut self, error: anyhow::Error) -> anyhow::Error {
        // A folder that is no longer ours explains any failure, and must not be touched.
        if let Err(lost) = self.work_folder.check_lock() {
            return lost;
        }
        let has_stray_job = self.runner.has_stray_job.get();
        if let Some(uri) =
            output_uri(&self.request.destination).filter(|_| self.has_draft && !has_stray_job)
        {
            let _ = self.work_folder.fs.remove(&[self.draft(uri)]);
        }
        let damage = error.downcast_ref::<Damaged>();
        let condemned = damage
            .map(|damage| self.discard(damage))
            .unwrap_or_default();
        if error.is::<BadInput>() && self.journal.furthest == 0 {
            self.journal = self.journal.rewound();
        }

        // A failed local run would leave its rounds in TMPDIR, where a full disk is the likely cause.
        let is_local_and_temporary =
            self.work_folder.is_temporary() && self.work_folder.fs.hadoop().is_none();
        let latest = self
            .journal
            .progress
            .latest()
            .filter(|_| !is_local_and_temporary);
        let is_interrupted = error.is::<Interrupted>();
        if latest.is_none() && !is_interrupted && !has_stray_job {
            let _ = self.work_folder.close(&self.journal);
            return damage
                .map(|_| anyhow!("{error}; run again to start over"))
                .unwrap_or(error);
        }

        let _ = self.work_folder.wait_for_save();
        let _ = self.open_work_folder();
        let _ = self.work_folder.wait_for_save();
        let _ = self.work_folder.save(&self.journal, condemned);
        let command = self.request.resume_command(&self.work_folder.root);
        let _ = self.work_folder.leave();
        let advice = match latest.filter(|_| damage.is_some()) {
            Some(sound) => format!(
                "round {} is the last sound one; to resume, run:\n  {command}",
                sound.round
            ),
            None => format!("to resume, run:\n  {command}"),
        };
        if is_interrupted {
            self.progress.warn(&format!("interrupted; {advice}"));
            return error;
        }
        let message = format!("{error:#}\n{advice}");
        if error.is::<BadInput>() {
            BadInput::new(message).into()
        } else {
            anyhow!(message)
        }
    }

    /// Takes the round with `damage` out of the journal. Returns the folders that are now of no use.
    fn discard(&mut self, damage: &Damaged) -> Vec<String> {
        let root = &self.work_folder.root;
        let before = self.journal.folders(root);
        // The ranks job's output is no round, and a resumed run writes it anew.
        let has_read_ranks = self.journal.progress.queries.is_some()
            && self
                .journal
                .progress
                .latest()
                .is_some_and(|latest| !latest.is_result);
        let latest = self
            .journal
            .progress
            .latest()
            .map_or(0, |latest| latest.round);
        match damage.round {
            None if has_read_ranks => return vec![self.work_folder.own(RANKS)],
            round => self.journal.progress.discard(
                round.unwrap_or(latest),
                self.request.settings.stopping.plain,
            ),
        }
        let after = self.journal.folders(root);
        before
            .into_iter()
            .filter(|folder| !after.contains(folder))
            .collect()
    }
}
