//! Turns the logs of a failed job into a short, typed error without a Java stack trace.
//!
//! Only this module and [`crate::storage::failure`] recognize the messages of other processes by their text.

use anyhow::anyhow;
use thiserror::Error;

use super::containers::Capacity;
use crate::driver::job::Job;
use crate::error::{Damaged, bad_input};
use crate::mapreduce::plan::Stage;
use crate::mapreduce::wire::task::REFUSAL;
use crate::storage::failure::{
    RETRYING, Symptom, complaints, explain_client, find_symptom, shorten,
};

/// A job failed for lack of memory. It may succeed under another plan.
#[derive(Debug, Error)]
pub enum Shortage {
    /// A task that holds a block used more memory than it had.
    #[error("a task outgrew the memory that was planned for it")]
    Block,
    /// A mapper that holds no block used more memory than it had.
    #[error("a mapper outgrew the memory that was planned for it")]
    Mapper,
    /// The job asked for more than the largest container, which has this capacity.
    #[error("YARN's largest container has {} MB and {} cores", .0.megabytes, .0.cores)]
    Refused(Capacity),
}

/// The logs of a failed job.
#[derive(Clone, Copy)]
pub enum JobLogs<'a> {
    /// The standard error of all tasks.
    Pipe(&'a str),
    /// The log of Hadoop's client, and whatever we could get of the tasks' logs.
    Hadoop { client: &'a str, tasks: &'a str },
}

/// The phrases that show a lack of memory. YARN's wording differs between versions, and the last phrase is Rust's.
const OUT_OF_MEMORY: [&str; 5] = [
    "beyond the 'PHYSICAL' memory limit",
    "beyond the 'VIRTUAL' memory limit",
    "beyond physical memory limits",
    "beyond virtual memory limits",
    "memory allocation of ",
];

/// When a request is too large, one of these phrases comes before the size of the largest container.
const LARGEST_CONTAINER: [&str; 3] = [
    "maxContainerCapability:",
    "maximum allowed allocation=",
    "maxMemory=",
];

/// The known reasons why tasks fail. The first one that matches is reported.
const TASK_SYMPTOMS: [Symptom; 6] = [
    (
        "the programs cannot run on the nodes; point PAGERANK_TASK_DIR at a static build for their system \
         and processor (scripts/build-static.sh, or the release archive)",
        &[
            "Exec format error",
            "cannot execute binary file",
            "version `GLIBC_",
            "error while loading shared libraries",
            "Cannot run program",
            // The system passes a program that was built for another processor to `sh`, as if it were a script.
            ": Syntax error: ",
            "subprocess failed with code 126",
            "subprocess failed with code 127",
            "subprocess failed with code 132",
        ],
    ),
    (
        "a container ran out of memory; raise its size with -D",
        &OUT_OF_MEMORY,
    ),
    (
        "a JVM ran out of memory; raise -Xmx in -D mapreduce.map.java.opts and mapreduce.reduce.java.opts",
        &["OutOfMemoryError"],
    ),
    ("a disk is full", &["No space left on device"]),
    // The bad data may be shuffle data or a single replica, so no round is discarded for this.
    (
        "Hadoop read data that failed its own checksum; running again may help",
        &["ChecksumException"],
    ),
    // Without log aggregation, this is the only sign of a program that was passed to `sh` as a script.
    (
        "a task failed and left no message; if the programs cannot run on the nodes, point \
         PAGERANK_TASK_DIR at a static build for them",
        &["subprocess failed with code 2"],
    ),
];

/// The first word of `log` that starts with `prefix`, such as a job's id.
fn find_id<'a>(log: &'a str, prefix: &str) -> Option<&'a str> {
    let mut words = log.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.find(|word| word.starts_with(prefix) && word.ends_with(|c: char| c.is_ascii_digit()))
}

/// The job that a client submitted to a cluster, if any.
pub fn submitted_job(log: &str) -> Option<&str> {
    find_id(log, "job_").filter(|_| !ran_locally(log))
}

/// Whether a client ran its job in its own JVM.
pub fn ran_locally(log: &str) -> bool {
    log.contains("job_local")
}

/// The jobs in the output of `hadoop job -list` whose names begin with `prefix`.
pub fn listed_jobs<'a>(listing: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let ours = listing.lines().filter(move |line| line.contains(prefix));
    ours.filter_map(submitted_job)
}

/// Whether a client has yet to submit its job, and is still trying to reach a server.
pub fn is_unanswered(log: &str) -> bool {
    let last = log
        .lines()
        .rfind(|line| line.contains(" INFO ") || line.contains(" WARN "));
    let retries = |line: &str| line.contains(RETRYING) || line.contains("RetryInvocationHandler");
    find_id(log, "job_").is_none() && last.is_some_and(retries)
}

/// The error message that one of our programs printed before it failed.
fn own_error(log: &str) -> Option<&str> {
    let marks = ["mapper: error: ", "reducer: error: ", "pagerank: error: "];
    let errors = || {
        log.lines()
            .filter_map(|line| marks.iter().find_map(|mark| line.strip_prefix(mark)))
    };
    // A broken pipe only shows that the next program in the pipeline failed.
    errors()
        .find(|error| !error.contains("Broken pipe"))
        .or(errors().next())
}

/// Whether the client saw its job end. If not, the job may still be running.
pub fn has_ended(log: &str) -> bool {
    [
        "failed with state",
        "completed successfully",
        "Job not successful",
    ]
    .iter()
    .any(|mark| log.contains(mark))
}

/// Whether a client gave up before it submitted its job, because a file is missing.
pub fn lacks_file(log: &str) -> bool {
    !log.contains("Running job") && log.contains("does not exist")
}

/// The first two numbers in `text`, as in `<memory:8192, vCores:4>`.
fn resource(text: &str) -> (Option<u64>, Option<u64>) {
    let text = text.split('>').next().unwrap_or_default();
    let mut numbers = text
        .split(|c: char| !c.is_ascii_digit())
        .filter_map(|digits| digits.parse().ok());
    (numbers.next(), numbers.next())
}

/// The free capacity of each node, from the output of `yarn node -list -showDetails`.
pub fn free_on_nodes(listing: &str) -> Vec<Capacity> {
    let all = |label: &'static str| {
        listing
            .lines()
            .filter_map(move |line| Some(resource(line.split_once(label)?.1)))
    };
    let free = |total: Option<u64>, used: Option<u64>| Some(total?.saturating_sub(used?));
    let nodes = all("Configured Resources").zip(all("Allocated Resources"));
    let nodes = nodes.filter_map(|(total, used)| {
        Some(Capacity {
            megabytes: free(total.0, used.0)?,
            cores: free(total.1, used.1)?,
        })
    });
    nodes.collect()
}

/// Returns the shortage of memory that made a job of `stage` fail, if `log` shows one.
pub fn shortage(stage: &Stage, log: &str) -> Option<Shortage> {
    if let Some((_, size)) = LARGEST_CONTAINER
        .iter()
        .find_map(|mark| log.split_once(mark))
    {
        let (megabytes, cores) = resource(size.lines().next()?);
        return Some(Shortage::Refused(Capacity {
            megabytes: megabytes?,
            cores: cores.unwrap_or(u32::MAX.into()),
        }));
    }
    let position = OUT_OF_MEMORY.iter().find_map(|mark| log.find(mark))?;
    // The client first names a task attempt, and then says why it failed.
    let attempt = log[..position].rsplit_once("attempt_");
    let attempt = attempt.and_then(|(_, id)| id.split([',', ' ']).next());
    let is_mapper = attempt.is_some_and(|id| id.contains("_m_"));
    if is_mapper && !stage.maps_blocks() {
        return Some(Shortage::Mapper);
    }
    (stage.maps_blocks() || stage.reduces_blocks()).then_some(Shortage::Block)
}

/// The YARN application of a failed job, if one of its tasks ran and so may have logged the cause.
pub fn application_with_task_logs(log: &str) -> Option<&str> {
    let task_ran = ["subprocess failed", "Broken pipe", "Task failed"];
    find_id(log, "application_").filter(|_| task_ran.iter().any(|mark| log.contains(mark)))
}

/// Whether a line of a task's log may explain why the task failed.
pub fn tells_cause(line: &str) -> bool {
    line == REFUSAL || own_error(line).is_some() || find_symptom(&TASK_SYMPTOMS, line).is_some()
}

/// Makes the error for a failed job.
pub fn explain_job(job: &Job, logs: JobLogs) -> anyhow::Error {
    let (log, task_logs) = match logs {
        JobLogs::Pipe(log) => (log, ""),
        JobLogs::Hadoop { client, tasks } => (client, tasks),
    };
    let all_logs = format!("{task_logs}\n{log}");
    let cause = match (own_error(&all_logs), shortage(&job.stage, &all_logs)) {
        (Some(error), _) => error.to_owned(),
        (None, Some(shortage)) => return shortage.into(),
        (None, None) => find_symptom(&TASK_SYMPTOMS, &all_logs).unwrap_or_else(|| quote_log(logs)),
    };
    let where_to_look = where_to_look(log);
    let is_refusal =
        |line: &str| line == REFUSAL || line.ends_with("subprocess failed with code 2");
    if let Some(mut damage) = Damaged::parse(&cause) {
        damage.what += &where_to_look;
        damage.into()
    } else if all_logs.lines().any(is_refusal) && own_error(&all_logs).is_some() {
        bad_input!("{cause}{where_to_look}")
    } else {
        anyhow!("{} failed: {cause}{where_to_look}", job.name)
    }
}

/// The most telling lines of a log in which no known symptom was found.
fn quote_log(logs: JobLogs) -> String {
    match logs {
        JobLogs::Pipe(log) => {
            let lines = log.lines().filter(|line| !line.starts_with("reporter:"));
            lines.take(3).map(shorten).collect::<Vec<_>>().join("; ")
        }
        // If the client saw the job end, it did reach the cluster, even if its log shows retries.
        JobLogs::Hadoop { client, .. } if has_ended(client) => complaints(client),
        JobLogs::Hadoop { client, .. } => explain_client(client),
    }
}

/// Lines that tell the user where the full logs of a YARN application are. Empty if `log` names no application.
fn where_to_look(log: &str) -> String {
    let Some(id) = find_id(log, "application_") else {
        return String::new();
    };
    let url = log
        .lines()
        .find_map(|line| line.split_once("The url to track the job: "));
    let url = url.map_or(String::new(), |(_, url)| format!(", or {url}"));
    format!("\n  application: {id}\n  logs: yarn logs -applicationId {id}{url}")
}
