//! The description of one MapReduce job.

use std::ffi::OsString;
use std::fmt;

use crate::mapreduce::plan::Stage;
use crate::mapreduce::wire::counters::{Counter, Counters};

pub struct Job {
    pub name: JobName,
    pub stage: Stage,
    pub input: MapInput,
    /// The output folder.
    pub output: String,
    /// 0 for a map-only job.
    pub reducers: usize,
    pub mapper: Demand,
    pub reducer: Demand,
}

/// What a job is called in messages, on the progress bar and in Hadoop's list of jobs.
#[derive(Clone, Copy, PartialEq)]
pub enum JobName {
    Sample,
    SetUp,
    Migration,
    Round(u32),
    Lists,
    Ranks,
    LinkRules,
    Labels,
    RankSample,
    Sort,
    Page,
}

impl JobName {
    /// The heading under which the page shows the job's time. All rounds share one heading.
    pub fn heading(self) -> &'static str {
        match self {
            Self::Sample => "sample",
            Self::SetUp => "set-up",
            Self::Migration => "migration",
            Self::Round(_) => "rounds",
            Self::Ranks => "ranks",
            Self::Lists => "lists",
            Self::LinkRules => "in-links",
            Self::Labels => "labels",
            Self::RankSample => "sample of the ranks",
            Self::Sort => "sorting",
            Self::Page => "page",
        }
    }
}

impl fmt::Display for JobName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Round(round) => write!(f, "round {round}"),
            _ => f.write_str(self.heading()),
        }
    }
}

/// What the mappers of a job read.
#[derive(Default)]
pub struct MapInput {
    /// Folders within the work folder. Hadoop combines their parts into few splits, with an input format that
    /// suits no other input, so `patterns` and `readers` must then be empty.
    pub folders: Vec<String>,
    /// The user's files that Hadoop splits, as values for `-input`.
    pub patterns: Vec<String>,
    /// The number of mappers that get no input from Hadoop, and open their files themselves.
    pub readers: usize,
    /// A URI on each file system that those mappers read.
    pub file_systems: Vec<String>,
    /// Block files that Hadoop's distributed cache brings to every task, so that no task starts a JVM to fetch them.
    pub cached: Vec<String>,
    /// The expected checksum of all lines that the mappers read from the run's own files.
    pub checksum: i64,
    /// The approximate size of the input.
    pub bytes: u64,
}

/// The part files that a job wrote.
#[derive(Clone)]
pub struct JobOutput {
    pub folder: String,
    pub checksum: i64,
}

impl JobOutput {
    pub fn written(folder: String, counters: &Counters) -> Self {
        let checksum = counters.get(Counter::ChecksumWritten);
        Self { folder, checksum }
    }

    /// These parts as the input of another job. `bytes` is their approximate size.
    pub fn as_input(&self, bytes: u64) -> MapInput {
        MapInput {
            folders: vec![self.folder.clone()],
            checksum: self.checksum,
            bytes,
            ..MapInput::default()
        }
    }
}

/// The memory and the threads that a `mapper` or `reducer` process needs.
#[derive(Clone, Copy)]
pub struct Demand {
    pub megabytes: u64,
    pub threads: usize,
}

impl Demand {
    /// Enough for a task that only passes records on.
    pub const SMALL: Self = Self::of_megabytes(32);

    pub const fn of_megabytes(megabytes: u64) -> Self {
        Self {
            megabytes,
            threads: 1,
        }
    }

    /// The demand of a task that holds `bytes` of data.
    pub fn holding(bytes: u64) -> Self {
        Self::of_megabytes((bytes >> 20) + Self::SMALL.megabytes)
    }
}

/// The names and values of one message to `iterate.sh`. Its function `read_message` lists the names.
pub type ScriptMessage = Vec<(&'static str, OsString)>;
