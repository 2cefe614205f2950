//! Validates the options of the `pipe` and `hadoop` engines.

use std::path::Path;

use anyhow::Result;

use super::refuse_uri;
use crate::cli::options::{EngineOptions, Rank};
use crate::driver::Cluster;
use crate::error::bad_input;
use crate::mapreduce::wire::task::MAX_REDUCERS;
use crate::write::report::Engine;

impl EngineOptions {
    pub fn resolve(&self, engine: Engine, rank: &Rank) -> Result<Cluster> {
        let reducers = match self.reducers {
            Some(reducers) => Some(reducers.get()),
            None => reducers_in_environment()?,
        };
        if let Some(reducers) = reducers.filter(|&reducers| reducers > MAX_REDUCERS) {
            return Err(bad_input!(
                "{reducers} reducers are too many; ask for at most {MAX_REDUCERS}"
            ));
        }
        check_defines(&self.define)?;
        if let Some(folder) = &self.work_dir {
            if folder.is_empty() {
                return Err(bad_input!("--work-dir is empty; name a folder"));
            } else if engine == Engine::Pipe {
                refuse_uri(
                    Path::new(folder),
                    "only --engine hadoop can keep its rounds there",
                )?;
            }
        }
        Ok(Cluster {
            engine,
            reducers: reducers.filter(|_| !rank.is_each()),
            query_tasks: reducers.filter(|_| rank.is_each()),
            block_megabytes: self.block_memory.map(u64::from),
            dry_run: self.dry_run,
            work_dir: self.work_dir.clone(),
            keep_rounds: self.keep_rounds,
            overwrite: rank.output.overwrite,
            defines: self.define.clone(),
        })
    }
}

/// Checks that each `-D` option has the form `key=value`.
pub fn check_defines(defines: &[String]) -> Result<()> {
    let lacks_key = |define: &&String| define.find('=').unwrap_or(0) == 0;
    match defines.iter().find(lacks_key) {
        Some(define) => Err(bad_input!(
            "-D {define} is not a setting; write it as -D key=value"
        )),
        None => Ok(()),
    }
}

fn reducers_in_environment() -> Result<Option<usize>> {
    let text = std::env::var("NUM_REDUCERS").unwrap_or_default();
    match text.parse() {
        _ if text.is_empty() => Ok(None),
        Ok(reducers @ 1..) => Ok(Some(reducers)),
        _ => Err(bad_input!(
            "NUM_REDUCERS is '{text}'; set it to a whole number of 1 or more, or unset it"
        )),
    }
}
