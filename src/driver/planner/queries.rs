//! Plans how many tasks share the queries of a graph that fits one task. Each of them reads and holds the whole graph.

use anyhow::Result;

use super::cost::{LABEL_MEMORY_FACTOR, SECONDS_TO_READ_LINK, Workload};
use super::size::Size;
use super::{BASE_MEGABYTES, Planner, RunPlan, whole_megabytes};
use crate::each::footprint::{Footprint, too_large};
use crate::error::bad_input;
use crate::mapreduce::wire::task::MAX_REDUCERS;
use crate::number::{counted, grouped};
use crate::rankings::batch_count;
use crate::testing::Threshold;

/// A further task must save at least this much time on a cluster, where it takes some seconds to start.
const LEAST_TASK_SECONDS: Threshold = Threshold::new("least_task_seconds", 10);
/// On one machine, a task starts at once.
const LOCAL_TASK_FRACTION: f64 = 0.1;

/// These are rough figures. The time of a list varies by two orders of magnitude with how far rank spreads.
const SECONDS_PER_LIST: f64 = 10e-6;
const SECONDS_PER_LINK_IN_LIST: f64 = 0.3e-9;
const SECONDS_PER_RANKING: f64 = 30e-6;
const SECONDS_PER_LINK_IN_RANKING: f64 = 15e-9;

impl Workload<'_> {
    /// The seconds that one thread would need for all queries.
    pub fn query_seconds(&self, size: &Size) -> f64 {
        let Some(each) = self.settings.each else {
            let queries = self.settings.equation.query_count() as f64;
            return queries * (SECONDS_PER_RANKING + size.links * SECONDS_PER_LINK_IN_RANKING);
        };
        let lists = if each.has_list {
            self.listed_sources.min(size.nodes)
        } else {
            size.nodes
        };
        lists * (SECONDS_PER_LIST + size.links * SECONDS_PER_LINK_IN_LIST)
    }

    /// Whether several tasks may be faster than one, so that the plan depends on the size of the cluster.
    pub fn may_share_queries(&self, size: &Size) -> bool {
        self.query_seconds(size) >= 2.0 * LEAST_TASK_SECONDS.get() as f64
    }

    /// The memory of a task that ranks from every node with `threads`.
    pub(super) fn each_bytes(&self, size: &Size, threads: usize) -> f64 {
        let footprint = Footprint::of(size.nodes as u64, size.links as u64, self.weighted);
        let names = size.name_bytes + 16.0 * size.nodes;
        (footprint.bytes(threads) + LABEL_MEMORY_FACTOR * self.label_bytes) as f64 + names
    }
}

impl Planner<'_> {
    /// Refuses a run that cannot be done in blocks, if a graph of this `size` does not fit one task.
    pub fn check_room(&self, size: &Size) -> Result<()> {
        let (settings, (most, why)) = (self.workload.settings, self.most_megabytes());
        let needed = self.megabytes(size, None, 1);
        if needed <= most || !settings.needs_whole_graph() {
            return Ok(());
        } else if settings.each.is_some() {
            return Err(too_large((needed + BASE_MEGABYTES) << 20, most << 20).context(why));
        }
        Err(bad_input!(
            "so many queries need the whole graph in one task, which would need {} MB of memory and can get {} MB \
             ({why}); {}",
            grouped(needed + BASE_MEGABYTES),
            grouped(most),
            self.remedy()
        ))
    }

    /// What the user can do if no plan gives the tasks enough memory.
    pub fn remedy(&self) -> &'static str {
        match self.workload.settings.each {
            Some(_) => {
                "each task holds the whole graph, so allow more memory with --block-memory or -D"
            }
            None => "raise --reducers, or allow more memory with --block-memory or -D",
        }
    }

    /// Sets the number of tasks of a `plan` for one block, and their threads and memory.
    pub(super) fn share_queries(&self, size: &Size, plan: &mut RunPlan) {
        let (workload, resources) = (&self.workload, &self.resources);
        let is_each = workload.settings.each.is_some();
        let with_margin = |threads| {
            let needed = whole_megabytes(workload.ample_bytes(size, threads));
            needed + needed / 8 + BASE_MEGABYTES
        };
        let slots = self.blocks_at_once(with_margin(1).min(plan.most_megabytes));
        let slots = slots.min(resources.free.cores as usize).max(1);
        let useful = self.useful_tasks(size);
        let tasks = match self.cluster.query_tasks {
            Some(tasks) => tasks,
            // The threads of one task share the graph, which takes less memory.
            None if is_each && !resources.in_containers => 1,
            None if is_each => useful.min(slots),
            None => useful.min(slots).min(batch_count(workload.settings)),
        };
        if tasks == 1 && !is_each {
            return;
        }

        let at_once = tasks.min(slots);
        let cores =
            (resources.free.cores / at_once as u64).min(resources.largest_task.cores) as usize;
        let memory = (resources.free.megabytes / at_once as u64)
            .saturating_sub(resources.overhead_megabytes());
        let memory = memory.max(with_margin(1)).min(plan.most_megabytes);
        let most_threads = match is_each {
            true => cores.min(useful.div_ceil(tasks)),
            false => cores.min(plan.threads),
        };
        let fits = |&threads: &usize| with_margin(threads) <= memory;
        plan.threads = (1..=most_threads).rev().find(fits).unwrap_or(1);
        plan.query_tasks = tasks;
        // Outside containers nothing is reserved, so a task may take all that it can get.
        let megabytes = if resources.in_containers {
            with_margin(plan.threads).min(memory)
        } else {
            memory
        };
        self.set_memory(plan, megabytes);
        plan.blocks_at_once = plan.blocks_at_once.max(at_once);
        if tasks > 1 {
            plan.reason += &format!("; {} share the queries", counted(tasks as u64, "task"));
        }
    }

    /// The number of tasks beyond which another would not repay the time that it takes to start and to read the graph.
    fn useful_tasks(&self, size: &Size) -> usize {
        let fraction = if self.resources.in_containers {
            1.0
        } else {
            LOCAL_TASK_FRACTION
        };
        let least =
            fraction * LEAST_TASK_SECONDS.get() as f64 + 2.0 * size.links * SECONDS_TO_READ_LINK;
        ((self.workload.query_seconds(size) / least) as usize).clamp(1, MAX_REDUCERS)
    }
}
