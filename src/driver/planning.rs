//! When a run is planned: at its start, for `--dry-run`, and again after a task got too little memory.

use anyhow::{Result, bail};

use super::Driver;
use super::checkpoint::work_folder::SAMPLE;
use super::file_system::FileSystem;
use super::hadoop::diagnosis::Shortage;
use super::hadoop::settings::container_megabytes;
use super::input::{JobInput, Reads};
use super::job::{Demand, Job};
use super::planner::resources::Resources;
use super::planner::size::Size;
use super::planner::{Planner, RunPlan, Workload, expected_jobs};
use super::request::Request;
use crate::error::ensure_whole;
use crate::graph::sample::keys_for;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::sample::GraphSample;
use crate::mapreduce::wire::counters::Counter;
use crate::mapreduce::wire::task::MAX_REDUCERS;
use crate::number::grouped;
use crate::settings::Goal;

/// A graph that needs less than this fits the smallest container that is worth asking for.
const SMALL_BYTES: f64 = 256e6;

pub fn planner<'a>(request: &'a Request, fs: &FileSystem, input: &JobInput) -> Planner<'a> {
    let workload = Workload::new(
        &request.settings,
        request.files.options.weighted,
        input.has_starts,
        input.label_bytes(),
    );
    let ask = request.cluster.dry_run || workload.block_bytes(&input.size, 1) > SMALL_BYTES;
    Planner {
        cluster: &request.cluster,
        resources: fs
            .hadoop()
            .map_or_else(Resources::of_this_machine, |hadoop| {
                Resources::of_cluster(hadoop, ask)
            }),
        workload,
        plain: request.settings.stopping.plain,
        least_blocks: 1,
        splits: 0,
    }
}

/// What `--dry-run` prints. `is_final` says that no sample job will change the plan.
pub fn describe(request: &Request, planner: &Planner, plan: &RunPlan, is_final: bool) -> String {
    let stopping = request.settings.stopping;
    let sample = u32::from(!is_final);
    let jobs = match stopping.goal {
        Goal::Rounds(rounds) => format!("about {}", u64::from(rounds) + u64::from(sample) + 2),
        _ if stopping.plain => "one for each round, and up to 4 more".into(),
        _ if plan.blocks() == 1 => "1".into(),
        _ => format!("about {}", expected_jobs(plan.blocks()) + sample),
    };
    let container = match planner.resources.in_containers {
        true => {
            let ours = container_megabytes(plan.block_megabytes, true)
                .min(planner.resources.task_megabytes);
            format!(
                ", in a container of {} MB",
                request.cluster.container_megabytes().unwrap_or(ours)
            )
        }
        false => String::new(),
    };
    format!(
        "blocks: {}\nmemory: {} MB for a block{container}\nthreads: {} for a block\nexpected jobs: {jobs}\nreason: {}{}\n",
        plan.blocks(),
        plan.block_megabytes,
        plan.threads,
        plan.reason,
        if is_final {
            ""
        } else {
            "; a sample job will measure the graph first, and may find that it needs fewer"
        }
    )
}

impl Driver<'_> {
    /// The run's plan. It is made now, unless the journal has one.
    pub(super) fn plan(&mut self) -> Result<RunPlan> {
        if let Some(plan) = &self.journal.progress.plan {
            return Ok(plan.clone());
        }
        let mut plan = self
            .planner
            .plan(&self.input.size, self.input.sample.as_ref());
        // The task of a single block finds labelled sources by itself.
        let settings = &self.request.settings;
        let may_name_labels =
            self.presentation().labelled && settings.equation.sources().next().is_some();
        if self.input.sample.is_none()
            && (plan.blocks() > 1 || settings.stopping.plain && may_name_labels)
        {
            let sample = self.sample(
                keys_for(plan.blocks()),
                if may_name_labels {
                    Reads::All
                } else {
                    Reads::Graph
                },
            )?;
            self.input.source_ids = sample.sources.ids(&settings.equation)?;
            self.input.size = Size::of_sample(&sample);
            plan = self
                .planner
                .plan(&self.input.size, Some(self.input.sample.insert(sample)));
        }
        if plan.blocks() > 1 && self.request.cluster.reducers.is_none() {
            let megabytes = grouped(plan.block_megabytes);
            self.progress.say(&format!(
                "{} blocks of up to {megabytes} MB: {}",
                plan.blocks(),
                plan.reason
            ));
        }
        self.journal.progress.source_ids = self.input.source_ids.clone();
        Ok(self.journal.progress.plan.insert(plan).clone())
    }

    fn sample(&mut self, capacity: usize, reads: Reads) -> Result<GraphSample> {
        self.open_work_folder()?;
        let (inputs, source) = self.input.for_mappers(&self.work_folder, reads, None)?;
        let output = self.work_folder.own(SAMPLE);
        let counters = self.run_job(Job {
            name: "sample".into(),
            stage: Stage::Sample { inputs, capacity },
            source,
            output: output.clone(),
            reducers: 1,
            mapper: self.mapper_demand(),
            // A key takes about 130 bytes in each of three samples.
            reducer: Demand::of((400 * capacity as u64) >> 20),
        })?;
        let (sample, checksum) = (self.work_folder.fs).read_parts(&output, |parts| {
            GraphSample::receive(&self.request.settings.equation, capacity, parts)
        })?;
        ensure_whole(&output, checksum, counters.get(Counter::ChecksumWritten))?;
        if counters.get(Counter::FilteredRows) > 0 && Size::of_sample(&sample).links == 0.0 {
            return Err(self.input.seen.nothing_left());
        }
        Ok(sample)
    }

    /// What a mapper needs that parses users' files or state lines.
    pub(super) fn mapper_demand(&self) -> Demand {
        Demand::of(self.mapper_megabytes)
    }

    /// Changes the plan so that the job that just failed can succeed.
    pub(super) fn plan_again(&mut self, shortage: &Shortage) -> Result<()> {
        let has_rounds = self.journal.progress.latest().is_some();
        let (planner, plan) = (&mut self.planner, &mut self.journal.progress.plan);
        let can_split = self.request.cluster.reducers.is_none();
        let remedy = match (shortage, plan.as_mut()) {
            (&Shortage::Refused { megabytes, cores }, _) => {
                let resources = &mut planner.resources;
                if megabytes >= resources.task_megabytes && cores >= resources.task_cores {
                    bail!("{shortage}; ask for less with -D");
                }
                resources.task_megabytes = resources.task_megabytes.min(megabytes);
                resources.task_cores = resources.task_cores.min(cores);
                resources.origin = shortage.to_string();
                *plan = plan.take().filter(|_| has_rounds);
                "smaller containers".into()
            }
            (Shortage::Mapper, _) if self.request.cluster.container_megabytes().is_none() => {
                self.mapper_megabytes *= 3;
                format!("{} MB for each mapper", grouped(self.mapper_megabytes))
            }
            // One block is worth keeping, and so are finished rounds.
            (Shortage::Block, Some(plan))
                if planner.can_grow(plan) && (plan.blocks() == 1 || has_rounds || !can_split) =>
            {
                planner.grow(plan);
                format!("{} MB for each block", grouped(plan.block_megabytes))
            }
            (Shortage::Block, Some(plan)) if can_split => {
                (planner.least_blocks, planner.splits) =
                    ((2 * plan.blocks()).min(MAX_REDUCERS), planner.splits + 1);
                self.start_over()?;
                "more blocks".into()
            }
            _ => {
                bail!("{shortage}; give more --reducers, or more memory with --block-memory or -D")
            }
        };
        self.progress
            .note(&format!("{shortage}; planning again with {remedy}"));
        Ok(())
    }

    pub(super) fn start_over(&mut self) -> Result<()> {
        let folders = self.journal.folders(&self.work_folder.root);
        self.journal = self.journal.rewound();
        self.rows.clear();
        self.sums.clear();
        if !folders.is_empty() {
            self.work_folder.save(&self.journal, folders)?;
        }
        self.work_folder.wait_for_save()
    }
}
