//! Turns the log of a failed Hadoop command into a short, typed error without a Java stack trace.

use anyhow::anyhow;
use thiserror::Error;

/// The failures of `hadoop fs` that callers handle. Each variant holds the message.
#[derive(Debug, Error)]
pub enum PathError {
    #[error("{0}")]
    Missing(String),
    #[error("{0}")]
    Exists(String),
}

impl PathError {
    pub fn is_missing(error: &anyhow::Error) -> bool {
        matches!(error.downcast_ref(), Some(Self::Missing(_)))
    }

    pub fn already_exists(error: &anyhow::Error) -> bool {
        matches!(error.downcast_ref(), Some(Self::Exists(_)))
    }
}

/// A client could not reach the cluster, or the cluster refused its credentials.
#[derive(Debug, Error)]
#[error("{0}")]
pub struct Unreachable(String);

pub const RETRYING: &str = "Retrying connect to server";

/// The explanation of a failure, and the phrases by which it is recognized in a log.
pub type Symptom = (&'static str, &'static [&'static str]);

/// The reasons why a client may not reach the cluster. The first one that matches is reported.
const UNREACHABLE: [Symptom; 2] = [
    (
        "the cluster does not accept your credentials; get a new Kerberos ticket with kinit",
        &[
            "GSS initiate failed",
            "cannot authenticate via",
            "Failed to find any Kerberos tgt",
            "Ticket expired",
        ],
    ),
    (
        "the cluster does not answer; check that it is running, and check the settings fs.defaultFS and \
         yarn.resourcemanager.hostname",
        &[
            "Invalid host name",
            "Connection refused",
            "UnknownHostException",
            "NoRouteToHostException",
            "No Route to Host",
            "ConnectTimeoutException",
            RETRYING,
        ],
    ),
];

/// Returns the explanation of the first symptom that occurs in `log`, with the line in which it occurs.
pub fn find_symptom(symptoms: &[Symptom], log: &str) -> Option<String> {
    symptoms.iter().find_map(|(meaning, marks)| {
        let line = marks
            .iter()
            .find_map(|mark| log.lines().find(|line| line.contains(mark)))?;
        Some(format!("{meaning} ({})", shorten(line)))
    })
}

pub fn shorten(line: &str) -> String {
    line.trim().chars().take(300).collect()
}

/// Lines with these phrases appear in the logs of clients that succeed too.
const ROUTINE: [&str; 11] = [
    " INFO ",
    " WARN ",
    "WARNING: ",
    " warning: ",
    "log4j:",
    "SLF4J",
    "Picked up ",
    "packageJobJar",
    ": took ",
    "Streaming Command Failed",
    "Job not successful",
];

/// Whether a line looks like an error of Java, of a job or of a shell command such as `mkdir: ...`.
fn is_error(line: &str) -> bool {
    let command = line.split_once(": ").map(|(first, _)| first);
    let marks = ["Exception", "Error", "ERROR", "failed with state"];
    marks.iter().any(|mark| line.contains(mark))
        || command.is_some_and(|word| word.bytes().all(|byte| byte.is_ascii_lowercase()))
}

/// Quotes the first errors in a client's log. Scripts and libraries print all kinds of banners when they start, so
/// if no line looks like an error, the last lines are quoted.
pub fn complaints(log: &str) -> String {
    const QUOTED_LINES: usize = 3;
    let is_complaint = |line: &&str| {
        !line.starts_with(['\t', ' ', '['])
            && !line.is_empty()
            && (line.contains("failed with state")
                || !ROUTINE.iter().any(|mark| line.contains(mark)))
    };
    let (errors, others): (Vec<&str>, Vec<&str>) =
        (log.lines().filter(is_complaint)).partition(|line| is_error(line));
    let quoted = match errors.len() {
        0 => &others[others.len().saturating_sub(QUOTED_LINES)..],
        count => &errors[..count.min(QUOTED_LINES)],
    };
    let lines: Vec<String> = quoted.iter().copied().map(shorten).collect();
    let said = if lines.is_empty() {
        "nothing".into()
    } else {
        lines.join("; ")
    };
    format!("Hadoop said: {said}")
}

/// Explains why a client failed, given its standard error.
pub fn explain_client(log: &str) -> String {
    find_symptom(&UNREACHABLE, log).unwrap_or_else(|| complaints(log))
}

/// Whether `-cat` or `-text` has given up on a file.
pub fn failed_to_read(log: &str) -> bool {
    log.lines()
        .any(|line| line.starts_with("cat: ") || line.starts_with("text: "))
}

/// Makes the error for a failed command, given its standard error.
pub fn explain_command(log: &str) -> anyhow::Error {
    let any_line = |test: fn(&str) -> bool| log.lines().any(test);
    // If Hadoop answered about a path, it reached the cluster, even if the log also shows retries.
    if any_line(|line| line.contains("': No such file or directory")) {
        PathError::Missing(complaints(log)).into()
    } else if any_line(|line| {
        line.ends_with("': File exists")
            || line.contains("FileAlreadyExistsException")
            || line.contains(" already exists")
    }) {
        PathError::Exists(complaints(log)).into()
    } else {
        find_symptom(&UNREACHABLE, log).map_or_else(
            || anyhow!(complaints(log)),
            |cause| Unreachable(cause).into(),
        )
    }
}
