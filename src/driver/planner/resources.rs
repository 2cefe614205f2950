//! The memory and the cores that a cluster, or this machine, can give to a run.

use crate::driver::hadoop::client::Hadoop;
use crate::driver::hadoop::containers::{
    Capacity, MASTER_MEGABYTES, SHELL_JVM_MEGABYTES, TASK_JVM_MEGABYTES,
};
use crate::driver::hadoop::site::Site;
use crate::free_memory::free_memory;
use crate::number::{counted, grouped};

/// Hadoop's default for the largest container.
const STOCK_CONTAINER: Capacity = Capacity {
    megabytes: 8192,
    cores: 4,
};
/// We plan with at least this much memory for a task, even if the cluster is full at the moment. It is also the
/// memory that we assume for a machine that does not report its free memory.
const LEAST_TASK_MEGABYTES: u64 = 2048;

pub struct Resources {
    /// The most that one task can get.
    pub largest_task: Capacity,
    /// What all tasks together can get.
    pub free: Capacity,
    /// The number of machines that run tasks, if it is known.
    pub nodes: Option<usize>,
    /// Whether tasks run in YARN's containers, which they share with JVMs.
    pub in_containers: bool,
    /// A phrase for the user that states these figures and where they come from.
    pub origin: String,
    /// Whether the figures are a guess, because we could not find them out.
    pub is_assumed: bool,
}

fn describe(capacity: Capacity) -> String {
    format!(
        "{} MB and {}",
        grouped(capacity.megabytes),
        counted(capacity.cores, "core")
    )
}

impl Resources {
    pub fn of_this_machine() -> Self {
        let known = free_memory().map(|bytes| (bytes >> 20) * 3 / 4);
        let capacity = Capacity {
            megabytes: known.unwrap_or(LEAST_TASK_MEGABYTES).max(1),
            cores: rayon::current_num_threads() as u64,
        };
        let origin = match known {
            Some(_) => "this machine can spare",
            None => "this system does not report its free memory, so it is assumed to have",
        };
        Self {
            largest_task: capacity,
            free: capacity,
            nodes: Some(1),
            in_containers: false,
            origin: format!("{origin} {}", describe(capacity)),
            is_assumed: known.is_none(),
        }
    }

    /// Assumes that one container of the largest size in the client's settings is free.
    pub fn from_settings(site: &Site) -> Self {
        let setting = |key, default| {
            site.get(key)
                .and_then(|value| value.parse().ok())
                .unwrap_or(default)
        };
        let container = Capacity {
            megabytes: setting(
                "yarn.scheduler.maximum-allocation-mb",
                STOCK_CONTAINER.megabytes,
            ),
            cores: setting(
                "yarn.scheduler.maximum-allocation-vcores",
                STOCK_CONTAINER.cores,
            ),
        };
        Self {
            largest_task: container,
            free: container,
            nodes: None,
            in_containers: true,
            origin: format!(
                "the client's settings allow a container {}",
                describe(container)
            ),
            is_assumed: false,
        }
    }

    /// Asks YARN's resource manager what is free.
    pub fn from_yarn(hadoop: &Hadoop) -> Self {
        let allowed = Self::from_settings(&hadoop.site);
        let mut nodes = hadoop.free_resources();
        let Some(best_node) = nodes.iter_mut().max() else {
            let origin = format!(
                "YARN did not list its nodes, so one container of {} is assumed (--block-memory sets another size)",
                describe(allowed.largest_task)
            );
            return Self {
                origin,
                is_assumed: true,
                ..allowed
            };
        };
        // The application master starts first, and may be placed on the node with the most free memory.
        best_node.megabytes = best_node
            .megabytes
            .saturating_sub(MASTER_MEGABYTES.next_multiple_of(1024));
        let best_node = nodes.iter().copied().max().unwrap_or_default();
        let largest_task = allowed.largest_task.limited_to(Capacity {
            megabytes: best_node.megabytes.max(LEAST_TASK_MEGABYTES),
            cores: best_node.cores.saturating_sub(1).max(1),
        });
        let free = Capacity {
            megabytes: nodes.iter().map(|node| node.megabytes).sum(),
            cores: nodes.iter().map(|node| node.cores).sum(),
        };
        Self {
            largest_task,
            free,
            nodes: Some(nodes.len()),
            origin: format!(
                "YARN grants a container {} MB, and has {} free on {}",
                grouped(largest_task.megabytes),
                describe(free),
                counted(nodes.len() as u64, "node")
            ),
            ..allowed
        }
    }

    /// The memory that a task needs besides that of our program.
    pub fn overhead_megabytes(&self) -> u64 {
        if self.in_containers {
            TASK_JVM_MEGABYTES + SHELL_JVM_MEGABYTES
        } else {
            0
        }
    }
}
