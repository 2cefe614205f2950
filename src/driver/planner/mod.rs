//! Chooses a run's blocks, and the memory and threads of their tasks, so that the run is shortest.
//!
//! A job takes ten seconds or more, and going from one block to two adds ten jobs or more. Blocks are therefore
//! as large as the cluster allows, unless smaller ones save time. A single task needs memory only for the nodes,
//! because it can stream the links from its disk.

mod cost;
mod one_task;
mod queries;
pub mod resources;
pub mod size;

use serde::{Deserialize, Serialize};

use super::hadoop::containers::room_in_container;
use super::job::Demand;
use super::request::Cluster;
use super::strategy::Strategy;
use crate::graph::names::name_order;
use crate::graph::sample::split_points;
use crate::mapreduce::partition::Partitioner;
use crate::mapreduce::sample::GraphSample;
use crate::mapreduce::wire::task::MAX_REDUCERS;
use crate::number::{counted, grouped};
pub use cost::{LABEL_MEMORY_FACTOR, Workload, expected_jobs};
use one_task::OneTaskCost;
use resources::Resources;
use size::Size;

/// The default size of a block for textbook rounds. They shuffle every link, so many small reducers are
/// faster than a few large ones.
const TEXTBOOK_MEGABYTES: u64 = 256;
/// The memory that a task's program takes even for an empty block.
const BASE_MEGABYTES: u64 = 16;
/// A mapper that parses text gets this much memory at first. Only very long lines need more.
const FIRST_MAPPER_MEGABYTES: u64 = 256;
/// A task gets one thread for this many links, because more threads would not make it faster.
const LINKS_PER_THREAD: f64 = 2e6;

/// The blocks of a run, and the memory and threads of each block's task. The journal stores it under these field names.
#[derive(Clone, Serialize, Deserialize)]
pub struct RunPlan {
    pub partitioner: Partitioner,
    pub block_megabytes: u64,
    pub threads: usize,
    /// The memory at which a task gives up so that the run can be planned again. `None` if no better plan exists.
    pub limit_megabytes: Option<u64>,
    /// The most memory that a block could have been given.
    pub most_megabytes: u64,
    /// How many blocks fit in memory together.
    pub blocks_at_once: usize,
    /// The local disk space that a single task is expected to need for its links. It is 0 if they fit in memory.
    #[serde(default)]
    pub disk_megabytes: u64,
    /// If there is one block, the number of tasks that each hold it and share the queries.
    #[serde(default = "one")]
    pub query_tasks: usize,
    /// Explains the plan to the user.
    pub reason: String,
}

fn one() -> usize {
    1
}

impl RunPlan {
    pub fn blocks(&self) -> usize {
        self.partitioner.blocks()
    }

    /// What a task needs that holds a block.
    pub fn block_demand(&self) -> Demand {
        Demand {
            megabytes: self.block_megabytes,
            threads: self.threads,
        }
    }
}

fn whole_megabytes(bytes: f64) -> u64 {
    (bytes / f64::from(1 << 20)).ceil() as u64
}

pub struct Planner<'a> {
    cluster: &'a Cluster,
    pub resources: Resources,
    workload: Workload<'a>,
    /// The fewest blocks that a plan may have. It is raised when a block outgrows its memory.
    least_blocks: usize,
    /// How often `least_blocks` has been raised.
    doublings: u32,
    mapper_megabytes: u64,
}

impl<'a> Planner<'a> {
    pub fn new(cluster: &'a Cluster, resources: Resources, workload: Workload<'a>) -> Self {
        Self {
            cluster,
            resources,
            workload,
            least_blocks: 1,
            doublings: 0,
            mapper_megabytes: FIRST_MAPPER_MEGABYTES,
        }
    }

    /// What a mapper needs that parses the user's files or state lines.
    pub fn mapper_demand(&self) -> Demand {
        Demand::of_megabytes(self.mapper_megabytes)
    }

    fn is_textbook(&self) -> bool {
        self.workload.strategy(1) == Strategy::Textbook
    }

    /// The most memory that a block may take, and a phrase that says what sets this limit.
    fn most_megabytes(&self) -> (u64, String) {
        let resources = &self.resources;
        let room_in = |container: u64| {
            container
                .saturating_sub(resources.overhead_megabytes())
                .max(container / 4)
        };
        let (granted, why) = match self
            .cluster
            .container_megabytes()
            .filter(|_| resources.in_containers)
        {
            Some(container) => (
                room_in(container),
                format!("-D sets containers to {} MB", grouped(container)),
            ),
            None => (
                room_in(resources.largest_task.megabytes),
                resources.origin.clone(),
            ),
        };
        match self.cluster.block_megabytes {
            Some(given) if given <= granted => (given, format!("--block-memory is {given}")),
            None if self.is_textbook() && TEXTBOOK_MEGABYTES <= granted => (
                TEXTBOOK_MEGABYTES,
                format!("plain rounds take blocks of {TEXTBOOK_MEGABYTES} MB"),
            ),
            _ => (granted.max(1), why),
        }
    }

    /// A note for the user if `--block-memory` cannot be granted, or if the resources are only a guess.
    pub fn note(&self) -> Option<String> {
        let (most, why) = self.most_megabytes();
        match self.cluster.block_megabytes {
            Some(given) if given > most => Some(format!(
                "--block-memory {given} is more than a task can get, so blocks take at most {} MB: {why}",
                grouped(most)
            )),
            None if self.resources.is_assumed => Some(self.resources.origin.clone()),
            _ => None,
        }
    }

    /// The memory that the largest of `blocks` blocks needs.
    fn megabytes(&self, size: &Size, sample: Option<&GraphSample>, blocks: usize) -> u64 {
        let imbalance = sample.map_or(1.0, |sample| {
            sample
                .nodes
                .imbalance(blocks)
                .max(sample.links.imbalance(blocks))
        });
        let threads = self.threads(size, blocks, 0);
        whole_megabytes(self.workload.block_bytes(size, blocks, threads) * imbalance)
    }

    /// The costs of a single task, if the run has only one and it cannot keep its links in memory.
    fn streaming(&self, size: &Size, blocks: usize) -> Option<OneTaskCost> {
        let cost = OneTaskCost::of(&self.workload, size, self.threads(size, 1, 0));
        let fits = whole_megabytes(cost.bytes_without_disk()) <= self.most_megabytes().0;
        (self.workload.strategy(blocks) == Strategy::OneTask && !fits).then_some(cost)
    }

    /// The memory to ask for, for each of `blocks` blocks.
    fn planned_megabytes(&self, size: &Size, sample: Option<&GraphSample>, blocks: usize) -> u64 {
        let (most, _) = self.most_megabytes();
        let needed = match self.workload.strategy(blocks) {
            // Outside containers nothing is reserved, so a poor estimate should not send the links to disk.
            Strategy::OneTask if !self.resources.in_containers => return most,
            Strategy::OneTask => {
                whole_megabytes(self.workload.ample_bytes(size, self.threads(size, 1, 0)))
            }
            _ => self.megabytes(size, sample, blocks),
        };
        (needed + needed / 8 + BASE_MEGABYTES).min(most)
    }

    /// The threads of each task, if there are `blocks` blocks of `megabytes` each.
    fn threads(&self, size: &Size, blocks: usize, megabytes: u64) -> usize {
        let at_once = blocks.min(self.blocks_at_once(megabytes)) as u64;
        let useful = (size.links / blocks as f64 / LINKS_PER_THREAD) as u64;
        (self.resources.free.cores / at_once)
            .min(self.resources.largest_task.cores)
            .min(useful)
            .max(1) as usize
    }

    fn blocks_at_once(&self, megabytes: u64) -> usize {
        let task = megabytes + BASE_MEGABYTES + self.resources.overhead_megabytes();
        (self.resources.free.megabytes / task).max(1) as usize
    }

    /// The number of blocks with which the run is shortest.
    fn blocks(&self, size: &Size, sample: Option<&GraphSample>) -> usize {
        if let Some(reducers) = self.cluster.reducers {
            return reducers;
        } else if self.workload.settings.needs_whole_graph() {
            return 1;
        }
        let (most, _) = self.most_megabytes();
        // Textbook rounds partition by Hadoop's hash, which spreads numeric names unevenly if the number
        // of reducers is large and has one of these factors.
        let is_uneven = |blocks: usize| {
            self.is_textbook()
                && blocks > 12
                && [2, 3, 5, 31].iter().any(|&f| blocks.is_multiple_of(f))
        };
        let fits =
            |&blocks: &usize| !is_uneven(blocks) && self.megabytes(size, sample, blocks) <= most;
        let fewest = (self.least_blocks..MAX_REDUCERS)
            .find(fits)
            .unwrap_or(MAX_REDUCERS);
        if self.is_textbook() {
            return fewest;
        }
        let seconds = |blocks: usize| {
            let megabytes = self.megabytes(size, sample, blocks);
            let threads = self.threads(size, blocks, megabytes);
            let at_once = self
                .blocks_at_once(megabytes)
                .min(self.resources.free.cores as usize / threads);
            let waves = blocks.div_ceil(at_once.max(1));
            let streaming = self.streaming(size, blocks);
            self.workload.seconds(size, blocks, threads, waves)
                + streaming.map_or(0.0, |cost| cost.streaming_seconds())
        };
        // The estimate is rough, so more blocks than necessary must promise a clear gain.
        let score = |blocks: usize| seconds(blocks) * if blocks == fewest { 0.85 } else { 1.0 };
        let candidates = fewest..=(self.resources.free.cores as usize).clamp(fewest, MAX_REDUCERS);
        candidates
            .min_by(|&a, &b| score(a).total_cmp(&score(b)))
            .unwrap_or(fewest)
    }

    /// Without a `sample`, the split points are placeholders, so the plan can be run only if it has one block.
    pub fn plan(&self, size: &Size, sample: Option<&GraphSample>) -> RunPlan {
        let estimated_blocks = self.blocks(size, sample);
        // A sample job reads the whole input, and so costs as much as a task that finds out that it is too small.
        let tries_one_task = estimated_blocks > 1
            && sample.is_none()
            && !self.is_textbook()
            && self.blocks(&size.at_best(), None) == 1;
        let blocks = if tries_one_task { 1 } else { estimated_blocks };
        let (streaming, (most, why)) = (self.streaming(size, blocks), self.most_megabytes());
        let choice = match blocks {
            _ if self.cluster.reducers.is_some() => {
                format!("--reducers asks for {}", counted(blocks as u64, "block"))
            }
            1 if tries_one_task => {
                "that is a rough estimate, so one task tries first, and the run is \
                 planned again if the nodes do not fit"
                    .into()
            }
            1 if streaming.is_some() => "its nodes fit one task, which streams the links from its \
                 disk, and several blocks would take longer"
                .into(),
            1 => "it fits one task".into(),
            _ if self.megabytes(size, sample, blocks - 1) > most => {
                "fewer blocks would not fit".into()
            }
            _ if blocks == self.least_blocks => "fewer blocks outgrew their memory".into(),
            _ => "fewer blocks would take longer".into(),
        };
        let two_digits = |count: f64| {
            let unit = 10_f64.powi((count.max(1.0).log10() as i32 - 1).max(0));
            grouped(((count / unit).round() * unit) as u64)
        };
        let megabytes = self.planned_megabytes(size, sample, blocks);
        let mut plan = RunPlan {
            partitioner: match sample {
                Some(sample) => self.partitioner(size, sample, blocks),
                None => Partitioner(vec![String::new(); blocks - 1]),
            },
            block_megabytes: 0,
            threads: self.threads(size, blocks, megabytes),
            limit_megabytes: None,
            most_megabytes: most,
            blocks_at_once: 1,
            query_tasks: 1,
            disk_megabytes: streaming.map_or(0, |cost| whole_megabytes(cost.disk_bytes)),
            reason: format!(
                "the graph has about {} links and {} nodes; {why}; {choice}",
                two_digits(size.links),
                two_digits(size.nodes)
            ),
        };
        self.set_memory(&mut plan, megabytes);
        if self.workload.strategy(blocks) == Strategy::OneTask {
            self.share_queries(size, &mut plan);
        }
        plan
    }

    /// Cuts the names into ranges of equal memory.
    fn partitioner(&self, size: &Size, sample: &GraphSample, blocks: usize) -> Partitioner {
        let memory = self.workload.memory(size, blocks);
        let costs = (sample.nodes.costs(|_| memory.node))
            .chain(sample.linking.costs(|_| memory.linking))
            .chain(sample.links.costs(|_| memory.link));
        let points = split_points(costs.collect(), blocks, name_order);
        Partitioner(
            points
                .iter()
                .map(|name| String::from_utf8_lossy(name).into_owned())
                .collect(),
        )
    }

    fn set_memory(&self, plan: &mut RunPlan, megabytes: u64) {
        plan.block_megabytes = megabytes;
        plan.blocks_at_once = self.blocks_at_once(megabytes);
        // A task should give up at a limit only if a better plan exists.
        let has_remedy = !self.is_textbook() && (self.can_add_blocks() || self.can_grow(plan));
        let limits = [self.requested_limit(), self.physical_limit(plan)];
        plan.limit_megabytes = limits.into_iter().flatten().min().filter(|_| has_remedy);
    }

    /// The limit that follows from `--block-memory`, with a margin.
    fn requested_limit(&self) -> Option<u64> {
        // If doubling the blocks twice has not helped, the cause is a single node, whose links cannot be split.
        let can_obey = self.can_add_blocks() && self.doublings < 2;
        let requested = self.cluster.block_megabytes.filter(|_| can_obey)?;
        Some(requested + requested / 4 + 2 * BASE_MEGABYTES)
    }

    /// The memory beyond which YARN would kill a task, or this machine would run out.
    fn physical_limit(&self, plan: &RunPlan) -> Option<u64> {
        if self.resources.in_containers {
            let is_sized_by_us = self.cluster.container_megabytes().is_none();
            return is_sized_by_us.then(|| room_in_container(plan.block_megabytes));
        }
        let free = self.resources.free;
        let at_once = plan
            .blocks_at_once
            .min(plan.blocks())
            .min(free.cores as usize);
        self.can_add_blocks()
            .then(|| free.megabytes / at_once as u64 + 2 * BASE_MEGABYTES)
    }

    /// False if the user has fixed the number of blocks, or the run cannot be done in blocks.
    pub fn can_add_blocks(&self) -> bool {
        self.cluster.reducers.is_none() && !self.workload.settings.needs_whole_graph()
    }

    /// Makes the next plan have at least twice as many blocks as `plan`.
    pub fn double_blocks(&mut self, plan: &RunPlan) {
        self.least_blocks = (2 * plan.blocks()).min(MAX_REDUCERS);
        self.doublings += 1;
    }

    pub fn grow_mappers(&mut self) {
        self.mapper_megabytes *= 3;
    }

    /// Whether the blocks of `plan` could get over a quarter more memory.
    pub fn can_grow(&self, plan: &RunPlan) -> bool {
        4 * self.most_megabytes().0 > 5 * plan.block_megabytes
    }

    /// Gives the same blocks more memory.
    pub fn grow(&self, plan: &mut RunPlan) {
        let used = plan
            .limit_megabytes
            .unwrap_or(0)
            .max(plan.block_megabytes)
            .max(TEXTBOOK_MEGABYTES);
        self.set_memory(plan, (5 * used / 2).min(self.most_megabytes().0));
    }
}
