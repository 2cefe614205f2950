//! The plan file: all that the tasks of a driven job need to know.
//!
//! Hadoop splits command lines and environment values at spaces and quotes, so no user's text goes
//! there. It goes in this file, which is shipped with the programs.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::blocks::{self, Files};
use super::build::StartValues;
use super::input::Inputs;
use super::partition::Partitioner;
use super::result::Form;
use super::store::Store;
use super::textbook::Reporting;
use crate::graph::names::NameList;
use crate::settings::Settings;
use crate::solver::certificate::Proof;
use crate::solver::totals::Totals;

/// A plan lasts for one job, so only programs of the same release need to read it.
const MAGIC: &str = concat!("pagerank plan ", env!("CARGO_PKG_VERSION"), "\n");

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub settings: Settings,
    pub stage: Stage,
    /// For each task.
    pub threads: usize,
    /// The memory at which a task that holds a block gives up, so that the run can be planned again.
    pub memory_limit: Option<u64>,
    /// The memory that such a task was planned for, by which it sizes its buffers.
    pub block_bytes: u64,
    pub store: Store,
    pub files: Files,
}

#[derive(Serialize, Deserialize)]
pub enum Stage {
    /// Samples the input, with up to `capacity` keys in each sample.
    Sample { inputs: Inputs, capacity: usize },
    /// One mapper ranks the whole graph and writes the result.
    OneBlock { inputs: Inputs, form: Form },
    /// Gathers each block's links. Plain runs write state lines; others set up the rounds.
    Build {
        inputs: Inputs,
        partitioner: Partitioner,
        starts: StartValues,
    },
    /// A later round of blocks.
    Round(blocks::Round),
    /// Gives every node its rank from the values of `round`, which have these `totals`.
    Ranks {
        partitioner: Partitioner,
        round: u32,
        nodes: u64,
        totals: Vec<Totals>,
    },
    /// A power step. `rescale` is for ranks that are on no scale yet. Mappers multiply ranks by 2 to the `exponent`.
    Plain {
        round: u32,
        rescale: bool,
        exponent: i32,
        reporting: Reporting,
    },
    /// Samples the ranks and chooses `parts` ranges of the result.
    RankSample { parts: usize },
    /// Writes the result in order. `proofs` has the proof of each query.
    Sort {
        points: NameList,
        form: Form,
        nodes: u64,
        proofs: Vec<Proof>,
    },
    /// Gives the ranks their labels.
    Join { inputs: Inputs },
    /// Counts the links of the `best` nodes, and the ranks of each size.
    Page { inputs: Inputs, best: NameList },
}

impl Stage {
    /// Whether the job's mappers hold a block.
    pub fn maps_blocks(&self) -> bool {
        matches!(self, Self::OneBlock { .. } | Self::Ranks { .. })
    }

    /// Whether the job's reducers hold a block.
    pub fn reduces_blocks(&self) -> bool {
        matches!(
            self,
            Self::Build { .. } | Self::Round(_) | Self::Ranks { .. } | Self::Plain { .. }
        )
    }

    /// Set if the job's output is the result.
    pub fn result_form(&self) -> Option<Form> {
        match *self {
            Self::OneBlock { form, .. } | Self::Sort { form, .. } => Some(form),
            _ => None,
        }
    }

    pub fn inputs(&self) -> Option<&Inputs> {
        match self {
            Self::Sample { inputs, .. }
            | Self::OneBlock { inputs, .. }
            | Self::Join { inputs }
            | Self::Page { inputs, .. }
            | Self::Build { inputs, .. } => Some(inputs),
            _ => None,
        }
    }
}

impl Plan {
    /// The size of the chunks in which a task spills links.
    pub fn chunk_bytes(&self) -> usize {
        (self.block_bytes as usize / 256).clamp(1 << 18, 1 << 23)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let bytes = postcard::to_extend(self, MAGIC.as_bytes().to_vec())?;
        fs::write(path, bytes).with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn read(path: &Path) -> Result<Self> {
        let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let plan = bytes
            .strip_prefix(MAGIC.as_bytes())
            .and_then(|b| postcard::from_bytes(b).ok());
        plan.with_context(|| {
            let path = path.display();
            format!(
                "{path} is no plan of this release; use pagerank, mapper and reducer of one build"
            )
        })
    }
}
