//! Follows the log of Hadoop's client while a job runs. It announces the job's application, and notices when the
//! job cannot start.

use std::time::{Duration, Instant};

use super::client::Hadoop;
use super::containers::Capacity;
use super::diagnosis::{self, Shortage};
use super::settings::TaskKind;
use crate::driver::job::Job;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::progress::Progress;
use crate::storage::failure::shorten;
use crate::storage::process::output;

/// How long Hadoop's client may try to submit a job to a cluster that does not answer.
const SUBMIT_TIMEOUT: Duration = Duration::from_secs(40);

/// The setting for how many seconds a job may wait for a container before the run is planned again.
const PATIENCE_KEY: &str = "pagerank.container.wait-seconds";
const DEFAULT_PATIENCE: Duration = Duration::from_secs(300);
/// The first warning comes after this time. Each further one comes when the wait has doubled.
const FIRST_WARNING: Duration = Duration::from_secs(60);

/// Asking a running job for its counters starts a JVM, so that is done only this often.
const COUNT_QUERIES_EVERY: Duration = Duration::from_secs(30);

/// Shows how many queries a running job has solved. Returns false if the job does not count them, or not yet.
pub fn show_query_count(counters: &Counters, progress: &dyn Progress) -> bool {
    let [done, total] =
        [Counter::QueriesDone, Counter::Queries].map(|counter| counters.get(counter) as u64);
    let is_counting = done > 0 && total > 0;
    if is_counting {
        progress.queries(done.min(total), total);
    }
    is_counting
}

/// What a job may be waiting for, as far as the client's log shows.
#[derive(Clone, Copy, PartialEq)]
enum Awaited {
    Master,
    FirstTask(TaskKind),
}

struct Wait {
    awaited: Option<Awaited>,
    since: Instant,
    /// The length of the wait at which we ask YARN about it. `None` once we know that the container was granted.
    next_inquiry: Option<Duration>,
}

pub struct JobMonitor<'a> {
    hadoop: &'a Hadoop,
    job: &'a Job,
    progress: &'a dyn Progress,
    largest_task: Capacity,
    /// Whether the run could start over with smaller blocks.
    can_shrink_blocks: bool,
    patience: Duration,
    started: Instant,
    is_announced: bool,
    wait: Wait,
    /// When to ask next how many queries are done. It is `None` if the job does not count them.
    next_count: Option<Instant>,
    /// Set if the job was stopped because its containers are not granted.
    pub shortage: Option<Shortage>,
}

impl<'a> JobMonitor<'a> {
    pub fn new(
        hadoop: &'a Hadoop,
        job: &'a Job,
        largest_task: Capacity,
        can_shrink_blocks: bool,
        progress: &'a dyn Progress,
    ) -> Self {
        let seconds = hadoop
            .site
            .get(PATIENCE_KEY)
            .and_then(|text| text.parse().ok());
        let started = Instant::now();
        Self {
            hadoop,
            job,
            progress,
            largest_task,
            can_shrink_blocks,
            patience: seconds.map_or(DEFAULT_PATIENCE, |seconds: u64| {
                Duration::from_secs(seconds.max(1))
            }),
            started,
            is_announced: false,
            wait: Wait {
                awaited: None,
                since: started,
                next_inquiry: None,
            },
            next_count: None,
            shortage: None,
        }
    }

    /// Makes the monitor show how many queries are done.
    pub fn count_queries(&mut self) {
        self.next_count = Some(self.started + COUNT_QUERIES_EVERY);
    }

    /// Prints the job's application id and tracking URL, once the log has them.
    pub fn announce(&mut self, log: &str) {
        if !self.is_announced
            && let (Some(id), Some(url)) =
                (diagnosis::application(log), diagnosis::tracking_url(log))
        {
            self.is_announced = true;
            (self.progress).say(&format!("started {} as {id}: {url}", self.job.name));
        }
    }

    /// Looks at the client's log so far. Returns whether the client should be stopped.
    pub fn should_stop(&mut self, log: &str) -> bool {
        self.announce(log);
        let Some(application) = diagnosis::application(log) else {
            return self.started.elapsed() > SUBMIT_TIMEOUT && diagnosis::is_unanswered(log);
        };
        if let Some((mappers, reducers)) = diagnosis::percent_done(log) {
            self.progress.task_status(&match self.job.reducers {
                0 => format!("{mappers}%"),
                _ => format!("map {mappers}%, reduce {reducers}%"),
            });
        }
        let awaited = self.awaited(log);
        let is_running = awaited != Some(Awaited::Master) && !diagnosis::has_ended(log);
        if is_running && self.next_count.is_some_and(|due| Instant::now() >= due) {
            let counters = Counters::from_client_log(&self.status(application).unwrap_or_default());
            show_query_count(&counters, self.progress);
            self.next_count = Some(Instant::now() + COUNT_QUERIES_EVERY);
        }
        if awaited != self.wait.awaited {
            self.wait = Wait {
                awaited,
                since: Instant::now(),
                next_inquiry: Some(FIRST_WARNING.min(self.patience)),
            };
        }
        let waited = self.wait.since.elapsed();
        if let (Some(awaited), Some(due)) = (awaited, self.wait.next_inquiry)
            && waited >= due
            && self.shortage.is_none()
        {
            let doubled = 2 * waited;
            let is_patient = waited < self.patience;
            self.wait.next_inquiry = Some(if is_patient {
                doubled.min(self.patience)
            } else {
                doubled
            });
            match awaited {
                Awaited::Master => self.report_missing_master(application, waited),
                Awaited::FirstTask(kind) => self.inquire_about_tasks(application, kind, waited),
            }
        }
        self.shortage.is_some()
    }

    fn awaited(&self, log: &str) -> Option<Awaited> {
        match diagnosis::percent_done(log) {
            _ if diagnosis::has_ended(log) => None,
            None => Some(Awaited::Master),
            Some((0, _)) => Some(Awaited::FirstTask(TaskKind::Map)),
            Some((100, 0)) if self.job.reducers > 0 => Some(Awaited::FirstTask(TaskKind::Reduce)),
            Some(_) => None,
        }
    }

    fn report_missing_master(&self, application: &str, waited: Duration) {
        let diagnostics = self.hadoop.diagnostics(application);
        self.progress.warn(&format!(
            "{} has waited {} s for YARN to start {application} in the queue {}{}",
            self.job.name,
            waited.as_secs(),
            self.hadoop.queue(),
            diagnostics.map_or(String::new(), |text| format!(
                "; YARN says: {}",
                shorten(&text)
            ))
        ));
    }

    /// What `mapred job -status` prints, which includes the counters.
    fn status(&self, application: &str) -> Option<String> {
        let id = application.replacen("application", "job", 1);
        output(self.hadoop.job(&["-status", &id])).ok()
    }

    /// A task that is at 0% may well be running, so this asks the job how many tasks it has launched.
    fn inquire_about_tasks(&mut self, application: &str, kind: TaskKind, waited: Duration) {
        let Some(status) = self.status(application) else {
            return;
        };
        if status.contains(&format!("Launched {} tasks=", kind.word())) {
            self.wait.next_inquiry = None;
            return;
        }
        let container = kind.container(self.job, self.largest_task);
        let holds_block = match kind {
            TaskKind::Map => self.job.stage.maps_blocks(),
            TaskKind::Reduce => self.job.stage.reduces_blocks(),
        };
        let smaller_may_help =
            self.can_shrink_blocks && holds_block && container.halved() != container;
        if smaller_may_help && waited >= self.patience {
            self.shortage = Some(Shortage::NotGranted(container));
            return;
        }
        self.progress.warn(&format!(
            "no {} task of {} has started in {} s; the queue {} may be full, or its capacity or its node \
             label may not allow a container of this size (see `yarn application -status {application}`)",
            kind.word(),
            self.job.name,
            waited.as_secs(),
            self.hadoop.queue()
        ));
    }
}
