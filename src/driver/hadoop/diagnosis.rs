//! Turns the logs of a failed job into a short, typed error without a Java stack trace.
//!
//! Only this folder and [`crate::storage::failure`] recognize the messages of other processes by their text.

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
    /// YARN accepted the request for containers of this capacity, but granted none in a long time.
    #[error("YARN has not granted a container of {} MB and {} cores", .0.megabytes, .0.cores)]
    NotGranted(Capacity),
}

/// The logs of a failed job.
#[derive(Clone, Copy)]
pub enum JobLogs<'a> {
    /// The standard error of all tasks.
    Pipe(&'a str),
    /// The log of Hadoop's client, and whatever we could get of the tasks' logs.
    Hadoop { client: &'a str, tasks: &'a str },
}

/// The phrases that show a lack of memory. YARN's wording differs between versions. Where YARN uses cgroups, the
/// kernel kills our program with signal 9, which gives the exit code 137. The last phrase is Rust's.
const OUT_OF_MEMORY: [&str; 6] = [
    "beyond the 'PHYSICAL' memory limit",
    "beyond the 'VIRTUAL' memory limit",
    "beyond physical memory limits",
    "beyond virtual memory limits",
    "subprocess failed with code 137",
    "memory allocation of ",
];

/// The phrases with which YARN says that the JVM of a container got signal 9.
const CONTAINER_KILLED: [&str; 3] = [
    "Exit code is 137",
    "non-zero exit code 137",
    "exitCode: 137",
];
/// Hadoop itself sends that signal for these reasons. Without one of them, we assume that a cgroup ran out of memory.
const KILLED_BY_HADOOP: [&str; 4] = [
    "killed by the ApplicationMaster",
    "Timed out",
    "task timeout set",
    "preempted",
];

/// The known reasons why YARN refuses a job.
const REFUSALS: [Symptom; 1] = [(
    "YARN does not accept the job in its queue; name another with -D mapreduce.job.queuename=NAME",
    &[
        "unknown queue",
        "non-leaf queue",
        "is not a leaf queue",
        "does not have permission to submit",
        "cannot submit applications to queue",
        "is STOPPED",
        "rejected by queue placement policy",
    ],
)];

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
pub(super) fn find_id<'a>(log: &'a str, prefix: &str) -> Option<&'a str> {
    let mut words = log.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.find(|word| word.starts_with(prefix) && word.ends_with(|c: char| c.is_ascii_digit()))
}

/// The id that a client has chosen for its job on a cluster. The cluster may not have accepted the job.
pub fn job_id(log: &str) -> Option<&str> {
    find_id(log, "job_").filter(|_| !ran_locally(log))
}

/// The job that a cluster has accepted, if the client has said so.
pub fn submitted_job(log: &str) -> Option<&str> {
    job_id(log).filter(|_| application(log).is_some() || log.contains("Running job"))
}

/// The application that YARN has accepted.
pub fn application(log: &str) -> Option<&str> {
    find_id(log.split_once("Submitted application ")?.1, "application_")
}

/// The id by which a report names the job: that of its application, or else that of the job itself.
pub fn reported_id(log: &str) -> Option<&str> {
    application(log).or_else(|| find_id(log.split_once("Running job: ")?.1, "job_"))
}

pub fn tracking_url(log: &str) -> Option<&str> {
    let (_, rest) = log.split_once("The url to track the job: ")?;
    Some(rest.split_once('\n')?.0.trim())
}

/// The percentages of the mappers and of the reducers that the client logged last. It logs none until the
/// application master has started.
pub fn percent_done(log: &str) -> Option<(u32, u32)> {
    log.lines().rev().find_map(|line| {
        let (mappers, reducers) = line.split_once(" map ")?.1.split_once("% reduce ")?;
        Some((
            mappers.parse().ok()?,
            reducers.trim().strip_suffix('%')?.parse().ok()?,
        ))
    })
}

/// Whether a client ran its job in its own JVM.
pub fn ran_locally(log: &str) -> bool {
    log.contains("job_local")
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
pub(super) fn resource(text: &str) -> (Option<u64>, Option<u64>) {
    let text = text.split('>').next().unwrap_or_default();
    let mut numbers = text
        .split(|c: char| !c.is_ascii_digit())
        .filter_map(|digits| digits.parse().ok());
    (numbers.next(), numbers.next())
}

/// Whether the account of one failed attempt shows a lack of memory.
fn lacked_memory(failure: &str) -> bool {
    let has_any = |marks: &[&str]| marks.iter().any(|mark| failure.contains(mark));
    has_any(&OUT_OF_MEMORY) || has_any(&CONTAINER_KILLED) && !has_any(&KILLED_BY_HADOOP)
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
    // The client first names a task attempt, and then says why it failed.
    let failure = log
        .split("Task Id : ")
        .find(|failure| lacked_memory(failure))?;
    let is_mapper = find_id(failure, "attempt_").is_some_and(|id| id.contains("_m_"));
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
        (None, None) => find_symptom(&TASK_SYMPTOMS, &all_logs)
            .or_else(|| find_symptom(&REFUSALS, without_prefixes(log)))
            .unwrap_or_else(|| quote_log(logs)),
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

/// The end of a client's log, from YARN's reason for refusing the job. The line that holds the reason begins with
/// so many class names that a message would have no room for the rest.
fn without_prefixes(log: &str) -> &str {
    log.rsplit_once(" to YARN : ")
        .map_or(log, |(_, reason)| reason)
}

/// The most telling lines of a log in which no known symptom was found.
fn quote_log(logs: JobLogs) -> String {
    match logs {
        JobLogs::Pipe(log) => {
            let is_routine = |line: &str| line.starts_with("reporter:") || line.contains(": took ");
            let lines = log.lines().filter(|line| !is_routine(line));
            lines.take(3).map(shorten).collect::<Vec<_>>().join("; ")
        }
        // If the client saw the job end, it did reach the cluster, even if its log shows retries.
        JobLogs::Hadoop { client, .. } if has_ended(client) => complaints(client),
        JobLogs::Hadoop { client, .. } => explain_client(client),
    }
}

/// Lines that tell the user where the full logs of a YARN application are. Empty if `log` names no application.
fn where_to_look(log: &str) -> String {
    let Some(id) = application(log) else {
        return String::new();
    };
    let url = tracking_url(log).map_or(String::new(), |url| format!(", or {url}"));
    format!("\n  application: {id}\n  logs: yarn logs -applicationId {id}{url}")
}
