//! How a task writes its part of the result, and tells the driver what is in it.

use std::fs::File;
use std::io::{self, BufWriter};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::blocks::file::{Kind, Section};
use super::plan::Plan;
use super::ranks::{KeyPacker, key, labelled_key};
use super::wire::counters::Counter;
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::Outbox;
use super::wire::task::Task;
use crate::error::NO_TEMPORARY_FILE;
use crate::settings::{OutputFormat, Settings};
use crate::solver::certificate::Proof;
use crate::write::result::ResultWriter;
use crate::write::{Rows, Writer, writer};

/// The round in the name of a result's file of sums.
pub const RESULT_ROUND: u32 = 1;

/// How a result's rows leave the tasks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Form {
    /// The default format, through Streaming.
    #[default]
    Lines,
    /// Another format, as files that the tasks store themselves.
    Files,
    /// Sort keys in order, of which the client makes one file of another format.
    Keys,
}

impl Form {
    pub fn of(format: OutputFormat, stays_in_hadoop: bool) -> Self {
        match format {
            OutputFormat::Tsv => Self::Lines,
            _ if stays_in_hadoop => Self::Files,
            _ => Self::Keys,
        }
    }
}

/// Whether a result's summary is too much for counters, and so goes in a file.
pub fn has_summary_file(settings: &Settings) -> bool {
    settings.equation.queries.len() > 1 || settings.presentation.page
}

/// Lets `fill` write the rows. It returns each query's proof, if only this task knows them.
pub fn write_result(
    plan: &Plan,
    settings: &Settings,
    form: Form,
    nodes: u64,
    task: &Task,
    out: &mut LineWriter,
    fill: impl FnOnce(&mut ResultWriter) -> Result<Vec<Proof>>,
) -> Result<()> {
    let outgoing = plan.store.outgoing()?;
    let path = outgoing.folder().join(format!(
        "part-{:05}.{}",
        task.partition,
        settings.presentation.format.word()
    ));
    let rows: Box<dyn Writer> = match form {
        Form::Lines => writer(out, settings)?,
        Form::Files => writer(
            BufWriter::new(File::create(&path).context(NO_TEMPORARY_FILE)?),
            settings,
        )?,
        Form::Keys => Box::new(KeyPacker::new(Outbox::new(out, 1), 1)),
    };
    let mut result = ResultWriter::new(rows, settings, nodes);
    let proofs = fill(&mut result)?;
    let summary = result.finish()?;
    if form == Form::Files {
        task.count(
            Counter::ChecksumWritten,
            read_lines(File::open(&path)?, |_, _| Ok(()))?,
        );
    }
    if has_summary_file(settings) {
        let mut file =
            plan.files
                .create(outgoing.folder(), Kind::Sums, RESULT_ROUND, task.partition)?;
        file.put(Section::Changes, &proofs)?;
        file.put(Section::Summary, &summary)?;
        file.finish()?;
    } else {
        let settled = summary.settled.get(&0).copied().unwrap_or_default();
        task.count(Counter::Settled, settled.nodes as i64);
        task.count(Counter::Tied, settled.tied as i64);
        task.count(Counter::Formulas, summary.formulas as i64);
        task.count(Counter::Unlabelled, summary.unlabelled as i64);
    }
    match form {
        Form::Files => outgoing.publish_alone(),
        _ if has_summary_file(settings) => outgoing.publish(),
        _ => Ok(()),
    }
}

impl Writer for KeyPacker<'_, '_> {
    fn write(&mut self, count: usize, row: Rows) -> io::Result<()> {
        let mut keys = (0..count)
            .map(row)
            .map(|row| labelled_key(&key(row.query, row.rank, row.node), row.label));
        keys.try_for_each(|key| self.push(0, &key))
            .map_err(io::Error::other)
    }

    fn finish(&mut self) -> io::Result<u64> {
        self.flush().map(|()| 0).map_err(io::Error::other)
    }
}
