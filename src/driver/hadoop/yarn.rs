//! Asks YARN about its nodes, its queues and our applications.

use std::thread;

use super::client::Hadoop;
use super::containers::Capacity;
use super::diagnosis::{find_id, resource};
use crate::storage::process::output;

/// What `yarn queue -status` shows for a queue whose jobs run on the nodes without a label.
const NO_LABEL: &str = "<DEFAULT_PARTITION>";

impl Hadoop {
    /// The output of one of YARN's commands, which is empty if the command fails.
    fn ask_yarn(&self, class: &str, subcommand: Option<&str>, arguments: &[&str]) -> String {
        let class = format!("org.apache.hadoop.yarn.client.cli.{class}");
        output(self.class_command(&class, subcommand, arguments)).unwrap_or_default()
    }

    fn ask_about_applications(&self, arguments: &[&str]) -> String {
        self.ask_yarn("ApplicationCLI", Some("application"), arguments)
    }

    pub fn queue(&self) -> String {
        (self.site.get("mapreduce.job.queuename")).unwrap_or("default".into())
    }

    /// The free capacity that our jobs can get on each running node. The list is empty if YARN does not answer.
    pub fn free_resources(&self) -> Vec<Capacity> {
        let (nodes, queue) = thread::scope(|scope| {
            let queue =
                scope.spawn(|| self.ask_yarn("QueueCLI", None, &["-status", &self.queue()]));
            let nodes = self.ask_yarn("NodeCLI", None, &["-list", "-showDetails"]);
            (nodes, queue.join().unwrap_or_default())
        });
        let scopes = ["map", "reduce", "job"].into_iter();
        let mut labels = scopes.filter_map(|scope| {
            self.site
                .get(&format!("mapreduce.{scope}.node-label-expression"))
        });
        usable_capacity(&nodes, &queue, labels.next().as_deref())
    }

    /// The ids of the unfinished jobs whose applications have `tag`.
    pub fn jobs_with_tag(&self, tag: &str) -> Vec<String> {
        let unfinished = "NEW,NEW_SAVING,SUBMITTED,ACCEPTED,RUNNING";
        let listing =
            self.ask_about_applications(&["-list", "-appStates", unfinished, "-appTags", tag]);
        let applications = listing
            .lines()
            .filter_map(|line| find_id(line, "application_"));
        applications
            .map(|id| id.replacen("application", "job", 1))
            .collect()
    }

    /// YARN's own account of the state of an application, such as the reason why it has not started.
    pub fn diagnostics(&self, application: &str) -> Option<String> {
        let report = self.ask_about_applications(&["-status", application]);
        field(&report, "Diagnostics")
            .filter(|text| !text.is_empty())
            .map(String::from)
    }
}

/// The value in the first line of `report` that has the form `name : value`.
fn field<'a>(report: &'a str, name: &str) -> Option<&'a str> {
    let mut lines = report.lines();
    lines.find_map(|line| Some(line.trim().strip_prefix(name)?.strip_prefix(" :")?.trim()))
}

struct Node<'a> {
    label: &'a str,
    megabytes: u64,
    free: Capacity,
}

impl<'a> Node<'a> {
    /// Reads the details of one node in the output of `yarn node -list -showDetails`.
    fn parse(details: &'a str) -> Option<Self> {
        let (megabytes, cores) = resource(field(details, "Configured Resources")?);
        let (used_megabytes, used_cores) = resource(field(details, "Allocated Resources")?);
        Some(Self {
            label: field(details, "Node-Labels").unwrap_or_default(),
            megabytes: megabytes?,
            free: Capacity {
                megabytes: megabytes?.saturating_sub(used_megabytes?),
                cores: cores?.saturating_sub(used_cores?),
            },
        })
    }
}

/// The free capacity of the nodes with the jobs' `label`, cut down to what the queue may take of them. `nodes` is the
/// output of `yarn node -list -showDetails`, and `queue` that of `yarn queue -status`.
fn usable_capacity(nodes: &str, queue: &str, label: Option<&str>) -> Vec<Capacity> {
    let label = label.or(field(queue, "Default Node Label expression"));
    let label = label.filter(|&label| label != NO_LABEL).unwrap_or_default();
    let nodes = nodes
        .split("Detailed Node Information")
        .filter_map(Node::parse);
    let mut nodes: Vec<Node> = nodes.filter(|node| node.label == label).collect();
    nodes.sort_by_key(|node| std::cmp::Reverse(node.free));

    // The command shows only the queue's share of the nodes without a label. That share is relative to the parent
    // queue, so the true limit may be lower still.
    let percent = field(queue, "Maximum Capacity").filter(|_| label.is_empty());
    let percent =
        percent.and_then(|text| text.trim_end_matches('%').replace(',', ".").parse().ok());
    let percent: f64 = percent.filter(|&percent| percent > 0.0).unwrap_or(100.0);
    let total: u64 = nodes.iter().map(|node| node.megabytes).sum();
    let mut allowed = (total as f64 * percent / 100.0) as u64;
    let mut usable = Vec::new();
    for Node { mut free, .. } in nodes {
        if allowed > 0 {
            free.megabytes = free.megabytes.min(allowed);
            allowed -= free.megabytes;
            usable.push(free);
        }
    }
    usable
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_nodes_with_the_label_and_the_queue_s_share_of_them_count() {
        let node = |megabytes: u64, label: &str| {
            format!(
                "n:1 RUNNING\nDetailed Node Information :\n\tConfigured Resources : <memory:{megabytes}, vCores:8>\n\
                 \tAllocated Resources : <memory:1000, vCores:1>\n\tNode-Labels : {label}\n"
            )
        };
        let nodes = node(64000, "gpu") + &node(4000, "") + &node(6000, "");
        let free = |queue: &str, label| -> Vec<u64> {
            let usable = usable_capacity(&nodes, queue, label);
            usable.iter().map(|free| free.megabytes).collect()
        };
        assert_eq!(free("", None), [5000, 3000]);
        assert_eq!(free("", Some("gpu")), [63000]);
        assert_eq!(free("\tDefault Node Label expression : gpu", None), [63000]);
        let small =
            "\tMaximum Capacity : 25.00%\n\tDefault Node Label expression : <DEFAULT_PARTITION>";
        assert_eq!(free(small, None), [2500]);
    }
}
