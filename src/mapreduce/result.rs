//! How a task writes its part of the result, and how it tells the driver what that part contains.

use std::fs::File;
use std::io::{self, BufWriter};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::block_file::Section;
use super::context::JobContext;
use super::round_folders::FileKind;
use super::rows::RowPacker;
use super::wire::counters::{Counter, Counters};
use super::wire::lines::{LineWriter, read_lines};
use super::wire::task::Task;
use crate::error::NO_TEMPORARY_FILE;
use crate::settings::Settings;
use crate::solver::certificate::Proof;
use crate::write::settled::Settled;
use crate::write::summary::Summary;
use crate::write::{Writer, writer};

/// The round number in the name of a result's summary file.
pub const SUMMARY_ROUND: u32 = 1;

/// How the rows of the result leave the tasks. The journal stores the names of the variants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum ResultForm {
    /// Tab-separated lines, written through Streaming.
    #[default]
    Lines,
    /// Files in another format, which the tasks store themselves. The result stays on Hadoop.
    Files,
    /// Packed rows in order, from which the client makes one file in another format.
    Rows,
    /// What earlier releases stored in the place of `Rows`. A run that finds such a result computes it again.
    Keys,
}

impl ResultForm {
    /// The writer for rows that go to a job's part file.
    pub fn part_writer<'a>(
        self,
        out: &'a mut LineWriter,
        settings: &Settings,
    ) -> io::Result<Box<dyn Writer + 'a>> {
        match self {
            Self::Rows | Self::Keys => Ok(Box::new(RowPacker::new(out))),
            Self::Lines | Self::Files => writer(out, settings),
        }
    }
}

/// Whether the summary of the result is too large for counters, so that each task writes it to a file.
pub fn has_summary_file(settings: &Settings) -> bool {
    settings.equation.query_count() > 1 || settings.presentation.page || settings.each.is_some()
}

/// One task's part of the result.
pub struct ResultPart<'a> {
    pub settings: &'a Settings,
    pub form: ResultForm,
}

impl ResultPart<'_> {
    /// Lets `fill` write the rows. It returns their summary, and any proofs that the driver does not have yet.
    pub fn write(
        &self,
        context: &JobContext,
        task: &Task,
        out: &mut LineWriter,
        fill: impl FnOnce(&mut dyn Writer) -> Result<(Summary, Vec<Proof>)>,
    ) -> Result<()> {
        let (settings, side_files) = (self.settings, context.side_files()?);
        let extension = settings.presentation.format.word();
        let own_file =
            (side_files.folder()).join(format!("part-{:05}.{extension}", task.partition));
        let mut rows = match self.form {
            ResultForm::Files => {
                let file = File::create(&own_file).context(NO_TEMPORARY_FILE)?;
                writer(BufWriter::new(file), settings)?
            }
            form => form.part_writer(out, settings)?,
        };
        let (mut summary, proofs) = fill(&mut *rows)?;
        summary.formulas = rows.finish()?;
        drop(rows);

        if has_summary_file(settings) {
            let id = FileKind::Sums.of(SUMMARY_ROUND, task.partition);
            let mut file = context.folders.create(side_files.folder(), id)?;
            file.put(Section::Changes, &proofs)?;
            file.put(Section::Summary, &summary)?;
            file.finish()?;
        } else {
            count_summary(task, &summary);
        }
        if self.form == ResultForm::Files {
            let checksum = read_lines(File::open(&own_file)?, |_, _| Ok(()))?;
            task.count(Counter::ChecksumWritten, checksum);
            task.status("storing files");
            side_files.publish_without_part()?;
        } else if has_summary_file(settings) {
            task.status("storing files");
            side_files.publish()?;
        }
        Ok(())
    }
}

fn count_summary(task: &Task, summary: &Summary) {
    let settled = summary.settled.get(&0).copied().unwrap_or_default();
    task.count(Counter::Settled, settled.nodes as i64);
    task.count(Counter::Tied, settled.tied as i64);
    task.count(Counter::Formulas, summary.formulas as i64);
    task.count(Counter::Unlabelled, summary.unlabelled as i64);
}

/// The summary of a result that has no summary files.
pub fn summary_from_counters(settings: &Settings, counters: &Counters) -> Summary {
    let count = |counter| counters.get(counter) as u64;
    let settled = Settled {
        nodes: count(Counter::Settled),
        tied: count(Counter::Tied),
    };
    Summary {
        settled: (!settings.selection.per_degree)
            .then_some((0, settled))
            .into_iter()
            .collect(),
        formulas: count(Counter::Formulas),
        unlabelled: count(Counter::Unlabelled),
        ..Summary::default()
    }
}
