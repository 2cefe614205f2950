//! The `pipe` engine's part of the driver: how a job runs as local processes, and the stand-in for Hadoop's shuffle.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::job::{Job, ScriptMessage};
use super::planner::RunPlan;
use super::programs::TaskPrograms;
use crate::mapreduce::input::NO_INPUT;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::wire::keys::partition_of;
use crate::mapreduce::wire::lines::read_lines;
use crate::mapreduce::wire::task::Task;
use crate::storage::Storage;

/// The total size of the buffers in which one mapper's output is partitioned.
const SHUFFLE_BUFFER_BYTES: usize = 4 << 20;

/// A job that the script runs as `mapper | sort | reducer`.
pub struct PipeJob<'a> {
    job: &'a Job,
    pub plan_file: PathBuf,
    /// The tasks write here. The folder is moved to its place only when the job has succeeded.
    pub output: PathBuf,
    shuffle: PathBuf,
    /// How many mappers, and how many reducers, run at the same time.
    map_slots: usize,
    reduce_slots: usize,
}

impl<'a> PipeJob<'a> {
    /// The job keeps its files in `local_folder`. Whatever a failed job has left there is removed.
    pub fn prepare(job: &'a Job, local_folder: &Path, plan: Option<&RunPlan>) -> Result<Self> {
        let local_folder = std::path::absolute(local_folder)?;
        let (shuffle, output) = (local_folder.join("shuffle"), local_folder.join("output"));
        Storage::Local.remove(&[&shuffle, &output].map(|path| path.display().to_string()))?;
        let cores = rayon::current_num_threads();
        let block_slots = plan.map_or(cores, |plan| cores.min(plan.blocks_at_once));
        Ok(Self {
            job,
            plan_file: local_folder.join("plan"),
            output,
            shuffle,
            map_slots: if job.stage.maps_blocks() {
                block_slots
            } else {
                cores
            },
            reduce_slots: block_slots,
        })
    }

    /// The tasks that run at the same time share this machine's cores.
    pub fn threads_per_task(&self) -> usize {
        let at_once = match self.job.reducers {
            0 => self.job.input.readers.min(self.map_slots),
            reducers => reducers.min(self.reduce_slots),
        };
        rayon::current_num_threads() / at_once.max(1)
    }

    pub fn message(&self, programs: &TaskPrograms) -> Result<ScriptMessage> {
        let needs_sort = matches!(self.job.stage, Stage::TextbookRound(_));
        let mut message: ScriptMessage = vec![
            ("engine", "pipe".into()),
            ("mapper", programs.mapper.clone().into()),
            ("reducer", programs.reducer.clone().into()),
            ("plan", self.plan_file.clone().into()),
            ("shuffle", self.shuffle.clone().into()),
            ("output", self.output.clone().into()),
            ("sorted", if needs_sort { "yes" } else { "no" }.into()),
            ("map_slots", self.map_slots.to_string().into()),
            ("reduce_slots", self.reduce_slots.to_string().into()),
        ];
        for folder in &self.job.input.folders {
            let parts = Storage::Local.parts(folder)?;
            message.extend(parts.into_iter().map(|part| ("input", part.path.into())));
        }
        message.extend(vec![("input", NO_INPUT.into()); self.job.input.readers]);
        Ok(message)
    }
}

/// Splits a mapper's output on standard input into the files `PREFIX.0`, `PREFIX.1` and so on, one for each reducer.
pub fn partition(prefix: &Path) -> Result<()> {
    let reducers = Task::from_environment()?.reducers;
    // No file is kept open, because there may be more reducers than a process may have open files.
    let append = |reducer: usize, lines: &mut Vec<u8>| {
        let path = prefix.with_extension(reducer.to_string());
        let file = File::options().create(true).append(true).open(&path);
        let written = file.and_then(|mut file| file.write_all(lines));
        lines.clear();
        written.with_context(|| format!("cannot write {}", path.display()))
    };
    let mut buffers = vec![Vec::new(); reducers];
    read_lines(io::stdin(), |line, _| {
        let key = &line[..memchr::memchr(b'\t', line).unwrap_or(line.len())];
        let reducer = partition_of(key, reducers);
        let buffer = &mut buffers[reducer];
        buffer.extend_from_slice(line);
        buffer.push(b'\n');
        if buffer.len() >= SHUFFLE_BUFFER_BYTES / reducers {
            append(reducer, buffer)?;
        }
        Ok(())
    })?;
    let mut buffers = buffers.iter_mut().enumerate();
    buffers.try_for_each(|(reducer, lines)| append(reducer, lines))
}
