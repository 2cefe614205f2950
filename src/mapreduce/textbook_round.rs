//! A textbook round as a job of the driver. The algorithm itself is in [`textbook`].

use std::io::Read;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::block_file::Section;
use super::context::{JobContext, MapReduce};
use super::round_folders::FileKind;
use super::textbook::{self, MapOptions, ReduceOptions, Reporting};
use super::wire::lines::LineWriter;
use super::wire::task::Task;

#[derive(Serialize, Deserialize)]
pub struct TextbookRound {
    pub round: u32,
    /// Whether the old ranks are teleport weights, which have not yet been scaled to their total.
    pub rescale: bool,
    /// The mappers multiply every rank by 2 to this power.
    pub exponent: i32,
    pub reporting: Reporting,
}

impl MapReduce for TextbookRound {
    fn map(
        &self,
        _: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let options = MapOptions::driven(self.exponent, self.reporting);
        Ok(textbook::map(&options, task, input, out)?.checksum)
    }

    fn reduce(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let options = ReduceOptions {
            equation: &context.settings.equation,
            goal: context.settings.stopping.goal,
            keep_total: false,
            rescale: self.rescale,
            reporting: self.reporting,
        };
        let change = textbook::reduce(&options, task, input, out)?;
        if self.reporting != Reporting::File {
            return Ok(());
        }
        let side_files = context.side_files()?;
        let id = FileKind::Sums.of(self.round, task.partition);
        let mut file = context.folders.create(side_files.folder(), id)?;
        file.put(Section::Changes, &vec![change])?;
        file.finish()?;
        side_files.publish()
    }
}
