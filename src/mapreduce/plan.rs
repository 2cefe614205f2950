//! The plan file, in which the driver tells the tasks of a job everything that they need to know.
//!
//! Hadoop splits command lines and environment values at spaces and quotes, so a user's text cannot be
//! passed there. The plan file is shipped to the tasks together with the programs. Any stored queries follow the
//! plan in the same file, and a task reads them from there as it needs them.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::blocks::last_job::RanksJob;
use super::blocks::round::BlockRound;
use super::build::BuildJob;
use super::context::{JobContext, MapReduce};
use super::input::Inputs;
use super::join::LabelJob;
use super::link_rules::LinkRulesJob;
use super::one_task::OneTaskJob;
use super::page::PageJob;
use super::result::ResultForm;
use super::sample::SampleJob;
use super::sort::{RankSampleJob, SortJob};
use super::textbook::Reporting;
use super::textbook_round::TextbookRound;
use crate::records::Records;
use crate::settings::StoredQueries;
use crate::storage::side_files::leave_error;

/// A plan is used for one job only, so no other release has to read it.
const MAGIC: &str = concat!("pagerank plan ", env!("CARGO_PKG_VERSION"), "\n");

/// The driver holds the stage by reference, and a task owns it.
#[derive(Serialize, Deserialize)]
pub struct Plan<S = Stage> {
    pub context: JobContext,
    pub stage: S,
    /// The number of threads of each task.
    pub threads: usize,
    /// The memory in bytes at which a task that holds a block gives up, so that the run can be planned again.
    pub memory_limit: Option<u64>,
}

/// The kinds of job, in the order in which a run uses them.
#[derive(Serialize, Deserialize)]
pub enum Stage {
    Sample(SampleJob),
    OneTask(OneTaskJob),
    Build(BuildJob),
    BlockRound(BlockRound),
    TextbookRound(TextbookRound),
    Ranks(RanksJob),
    LinkRules(LinkRulesJob),
    Labels(LabelJob),
    RankSample(RankSampleJob),
    Sort(SortJob),
    Page(PageJob),
}

impl Stage {
    pub(super) fn steps(&self) -> &dyn MapReduce {
        match self {
            Self::Sample(job) => job,
            Self::OneTask(job) => job,
            Self::Build(job) => job,
            Self::BlockRound(job) => job,
            Self::TextbookRound(job) => job,
            Self::Ranks(job) => job,
            Self::LinkRules(job) => job,
            Self::Labels(job) => job,
            Self::RankSample(job) => job,
            Self::Sort(job) => job,
            Self::Page(job) => job,
        }
    }

    /// Whether each mapper holds a block in memory.
    pub fn maps_blocks(&self) -> bool {
        matches!(self, Self::OneTask(_) | Self::Ranks(_))
    }

    /// Whether each reducer holds a block in memory.
    pub fn reduces_blocks(&self) -> bool {
        matches!(
            self,
            Self::Build(_)
                | Self::BlockRound(_)
                | Self::TextbookRound(_)
                | Self::Ranks(_)
                | Self::LinkRules(_)
        )
    }

    /// Whether the reducers may read or write files besides their standard input and output.
    pub fn reducers_use_storage(&self) -> bool {
        match self {
            Self::TextbookRound(round) => round.reporting == Reporting::File,
            _ => matches!(self, Self::Build(_) | Self::BlockRound(_) | Self::Sort(_)),
        }
    }

    /// The form of the job's output, if that output is the result.
    pub fn result_form(&self) -> Option<ResultForm> {
        match self {
            Self::OneTask(job) => Some(job.form),
            Self::Sort(job) => Some(job.form),
            _ => None,
        }
    }

    /// The user's input, if the job reads it.
    pub fn inputs(&self) -> Option<&Inputs> {
        match self {
            Self::Sample(job) => Some(&job.inputs),
            Self::OneTask(job) => Some(&job.inputs),
            Self::Build(job) => Some(&job.inputs),
            Self::LinkRules(job) => Some(&job.inputs),
            Self::Labels(job) => Some(&job.inputs),
            Self::Page(job) => Some(&job.inputs),
            _ => None,
        }
    }
}

impl Plan<&Stage> {
    pub fn write(&self, path: &Path) -> Result<()> {
        let (encoded, none) = (postcard::to_stdvec(self)?, StoredQueries::default());
        let queries = self.context.settings.equation.stored_queries.as_ref();
        let queries = &queries.unwrap_or(&none).0;
        let counts = [encoded.len(), queries.len()].map(|count| (count as u64).to_le_bytes());
        let write = || -> io::Result<u64> {
            let mut file = File::create(path)?;
            file.write_all(&[MAGIC.as_bytes(), counts.as_flattened(), &encoded].concat())?;
            io::copy(
                &mut BufReader::with_capacity(1 << 18, queries.bytes()),
                &mut file,
            )
        };
        (write().map(drop)).with_context(|| format!("cannot write {}", path.display()))
    }
}

impl Plan {
    /// Reads the plan in a task.
    pub fn read(path: &Path) -> Result<Self> {
        let shown = path.display();
        let file = File::open(path).with_context(|| format!("cannot read {shown}"))?;
        let mut plan = Self::decode(file).with_context(|| {
            format!(
                "{shown} is not a plan file of this release; use pagerank, mapper and reducer \
                 from the same build"
            )
        })?;
        plan.context.storage = plan.context.storage.for_task();
        Ok(plan)
    }

    fn decode(mut file: File) -> Option<Self> {
        let mut header = [0; MAGIC.len() + 2 * size_of::<u64>()];
        file.read_exact(&mut header).ok()?;
        let counts = header.strip_prefix(MAGIC.as_bytes())?.as_chunks().0;
        let [plan_bytes, queries] = [0, 1].map(|at| u64::from_le_bytes(counts[at]));
        let mut encoded = Vec::new();
        (&file).take(plan_bytes).read_to_end(&mut encoded).ok()?;
        let mut plan: Self = postcard::from_bytes(&encoded).ok()?;
        if queries > 0 {
            let rest = (header.len() + encoded.len()) as u64..file.metadata().ok()?.len();
            let records = Records::in_file(file, rest, queries as usize);
            plan.context.settings.equation.stored_queries = Some(StoredQueries(records));
        }
        Some(plan)
    }

    /// Stores this task's error message in the job's output folder, where the driver looks for it.
    pub fn leave_error(&self, message: &str) -> Result<()> {
        leave_error(&self.context.storage, &self.context.output, message)
    }
}
