//! What a work folder records about its run, so that the same command can go on from there.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use super::format_1;
use crate::driver::input::reading_options;
use crate::driver::planner::RunPlan;
use crate::driver::request::Request;
use crate::error::bad_input;
use crate::graph::block::Counts;
use crate::mapreduce::blocks::{Files, SET_UP_ROUNDS};
use crate::mapreduce::result::Form;
use crate::settings::{Goal, Presentation, SourceIds};
use crate::solver::anderson::DEPTH;
use crate::solver::certificate::Proof;
use crate::write::history::Row;
use crate::write::summary::Summary;

/// Covers the journal and the rounds beside it. Every later release must open this format.
const FORMAT: u64 = 2;

/// All that decides a run's rounds, under names that a user knows.
pub type Identity = BTreeMap<String, Value>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Journal {
    format: u64,
    /// Identifies the run in the names of its Hadoop jobs.
    pub run: String,
    pub identity: Identity,
    /// Whether the run made the work folder.
    pub made_folder: bool,
    /// The last round that the run has ever finished.
    pub furthest: u32,
    pub progress: Completed,
}

/// The work that need not be done again.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Completed {
    pub plan: Option<RunPlan>,
    /// The round of the first job, and whether that job only took in start values.
    pub first: u32,
    pub has_start: bool,
    /// The rounds that are whole on disk, oldest first.
    pub rounds: Vec<Stored>,
    /// A round of blocks in format 1, until a job has migrated it.
    pub format_1: Option<Stored>,
    pub counts: Counts,
    pub rows: Vec<Row>,
    pub jobs: u32,
    /// The proof of each query, where the run keeps them apart. Otherwise the last row has the worst of them.
    pub queries: Option<Vec<Proof>>,
    /// What is in that result, how it is shown, and in which form it is stored.
    #[serde(default)]
    pub result: Option<(Summary, Presentation, Form)>,
    #[serde(default)]
    pub source_ids: SourceIds,
    /// The first plain round multiplies extreme start values by 2 to this power, which is exact.
    #[serde(default)]
    pub start_exponent: i32,
}

/// The output of a job.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Stored {
    /// 0 for start values.
    pub round: u32,
    pub checksum: i64,
    /// Set if the parts hold the last ranks: their lines, and the bytes of their names.
    pub ranks: Option<(u64, u64)>,
    /// Whether they hold the result itself.
    #[serde(default)]
    pub is_result: bool,
}

impl Completed {
    pub fn latest(&self) -> Option<Stored> {
        self.rounds.last().copied().or(self.format_1)
    }

    /// The rounds that the next round of blocks mixes.
    pub fn history(&self) -> std::ops::Range<u32> {
        let latest = self.latest().map_or(0, |latest| latest.round);
        let newest_first = self
            .rounds
            .iter()
            .rev()
            .zip((self.first + 1..=latest).rev());
        let unbroken = newest_first
            .take_while(|(stored, round)| stored.round == *round)
            .count();
        latest + 1 - unbroken.clamp(1, DEPTH) as u32..latest + 1
    }

    /// Forgets the rounds that the run needs neither to go on nor to go back by one, and returns them.
    pub fn drop_old_rounds(&mut self, plain: bool) -> Vec<Stored> {
        let latest = self.latest().map_or(0, |latest| latest.round);
        let (recent, set_up) = if plain {
            (1, None)
        } else {
            (DEPTH as u32, Some(self.first + SET_UP_ROUNDS))
        };
        let is_old =
            |stored: &mut Stored| stored.round + recent < latest && Some(stored.round) > set_up;
        self.rounds.extract_if(.., is_old).collect()
    }

    /// Forgets a damaged round, and the later ones if they cannot do without it.
    pub fn discard(&mut self, round: u32, plain: bool) {
        let is_set_up = !plain && round <= self.first + SET_UP_ROUNDS;
        self.rounds
            .retain(|stored| stored.round < round || stored.round > round && !is_set_up);
        match self.rounds.last() {
            Some(latest) => self.rows.retain(|row| row.round <= latest.round),
            None => *self = Self::default(),
        }
    }
}

impl Journal {
    pub fn new(run: String, identity: Identity, made_folder: bool) -> Self {
        Self {
            format: FORMAT,
            run,
            identity,
            made_folder,
            furthest: 0,
            progress: Completed::default(),
        }
    }

    /// The same run with nothing done.
    pub fn rewound(&self) -> Self {
        Self {
            progress: Completed::default(),
            ..self.clone()
        }
    }

    pub fn files(&self, root: &str) -> Files {
        let Completed {
            first, has_start, ..
        } = self.progress;
        Files {
            root: root.into(),
            run: self.run.clone(),
            first,
            has_start,
        }
    }

    /// The folders of the rounds that it counts on.
    pub fn folders(&self, root: &str) -> Vec<String> {
        let files = self.files(root);
        let earlier = self
            .progress
            .format_1
            .map(|earlier| format!("{root}/iter{}", earlier.round));
        self.progress
            .rounds
            .iter()
            .map(|stored| files.folder(stored.round))
            .chain(earlier)
            .collect()
    }

    /// Reads the journal at `path`, provided that it is for a run of this `identity`.
    pub fn parse(bytes: &[u8], path: &str, identity: &Identity) -> Result<Self> {
        const REMEDY: &str = "nothing was reused; give another --work-dir, or remove this one";
        let unreadable = |error| bad_input!("{path} cannot be read ({error}); {REMEDY}");
        let value: Value = serde_json::from_slice(bytes).map_err(unreadable)?;
        let value = if value["format"] == 1 {
            format_1::migrate(value).map_err(unreadable)?
        } else {
            value
        };
        if value["format"] != FORMAT {
            let theirs = &value["format"];
            return Err(bad_input!(
                "{path} has format version {theirs}, and this release reads 1 to {FORMAT}; {REMEDY}"
            ));
        }
        let journal: Self = serde_json::from_value(value).map_err(unreadable)?;
        let keys: BTreeSet<&String> = journal.identity.keys().chain(identity.keys()).collect();
        let difference = |key: &String| {
            let [then, now] =
                [&journal.identity, identity].map(|all| all.get(key).unwrap_or(&Value::Null));
            let show = |value: &Value| match value {
                Value::Null | Value::Bool(false) => "not given".into(),
                Value::Bool(true) => "given".into(),
                Value::String(text) => text.clone(),
                other => other.to_string(),
            };
            (show(then) != show(now))
                .then(|| format!("{key} was {} and is now {}", show(then), show(now)))
        };
        let differences: Vec<String> = keys.into_iter().filter_map(difference).collect();
        if !differences.is_empty() {
            return Err(bad_input!(
                "{path} belongs to a different run: {}; {REMEDY}",
                differences.join(", ")
            ));
        }
        Ok(journal)
    }
}

/// `input` stands for the content of the graph's files.
pub fn identity(request: &Request, input: &str) -> Identity {
    let settings = &request.settings;
    let (equation, stopping) = (&settings.equation, &settings.stopping);
    let word = |value: Value| json!(value.as_str().unwrap_or_default().to_lowercase());
    let mut sources = Vec::new();
    for query in &equation.queries {
        let weights = query
            .sources
            .iter()
            .map(|source| json!([source.name, source.weight.to_bits()]));
        sources.push(json!([query.label, weights.collect::<Vec<_>>()]));
    }
    let sources = match equation.sources().count() {
        0 => Value::Null,
        count => json!(format!(
            "{count} with checksum {:x}",
            xxh3_64(json!(sources).to_string().as_bytes())
        )),
    };
    let goal = match stopping.goal {
        Goal::Tolerance(tolerance) => ("--tolerance", json!(tolerance)),
        Goal::MaxDelta(limit) => ("--max-delta", json!(limit)),
        Goal::Rounds(rounds) => ("--iterations", json!(rounds)),
    };
    let entries = [
        ("the input", json!(input)),
        ("--engine", json!(request.cluster.engine)),
        ("--reducers", json!(request.cluster.reducers)),
        ("--dedup", json!(settings.dedup)),
        ("--initial", json!(settings.initial)),
        ("--damping", json!(equation.damping)),
        ("--dangling", word(json!(equation.dangling))),
        ("--scale", word(json!(equation.scale))),
        ("--lazy", json!(equation.lazy)),
        (
            "the set of sources (--source, --sources, --queries)",
            sources,
        ),
        goal,
        ("--plain", json!(stopping.plain)),
        (
            "--max-iterations",
            json!(stopping.limit_given.then_some(stopping.max_rounds)),
        ),
        ("--top", json!(settings.selection.top)),
        (
            "--exclude-sources",
            json!(settings.selection.exclude_sources),
        ),
    ];
    entries
        .into_iter()
        .chain(reading_options(&request.files.options))
        .map(|(key, value)| (key.into(), value))
        .collect()
}
