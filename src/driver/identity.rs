//! The identity of a run: everything that decides its rounds. A run resumes only from a journal with the same identity.

use anyhow::Result;
use serde_json::{Value, json};
use xxhash_rust::xxh3::Xxh3;

use super::checkpoint::journal::Identity;
use super::hadoop::client::Hadoop;
use super::input::{JobInput, reading_options};
use super::request::Request;
use crate::settings::{Equation, Goal};

/// Journals store these names and values, so none of them may change.
pub fn run_identity(
    request: &Request,
    input: &JobInput,
    hadoop: Option<&Hadoop>,
) -> Result<Identity> {
    let settings = &request.settings;
    let (equation, stopping, selection) =
        (&settings.equation, &settings.stopping, settings.selection);
    let lowercase = |value: Value| json!(value.as_str().unwrap_or_default().to_lowercase());
    let goal = match stopping.goal {
        Goal::Tolerance(tolerance) => ("--tolerance", json!(tolerance)),
        Goal::MaxDelta(limit) => ("--max-delta", json!(limit)),
        Goal::Rounds(rounds) => ("--iterations", json!(rounds)),
    };
    let round_limit = stopping.limit_given.then_some(stopping.max_rounds);
    let entries = [
        ("the input", json!(input.identity(hadoop)?)),
        ("--engine", json!(request.cluster.engine)),
        ("--reducers", json!(request.cluster.reducers)),
        ("--dedup", json!(settings.dedup)),
        ("--initial", json!(settings.initial)),
        ("--damping", json!(equation.damping)),
        ("--dangling", lowercase(json!(equation.dangling))),
        ("--scale", lowercase(json!(equation.scale))),
        ("--lazy", json!(equation.lazy)),
        (
            "the set of sources (--source, --sources, --queries)",
            json!(describe_sources(equation)?),
        ),
        goal,
        ("--plain", json!(stopping.plain)),
        ("--max-iterations", json!(round_limit)),
        ("--top", json!(selection.top)),
        ("--exclude-sources", json!(selection.exclude_sources)),
        ("--exclude-linked", json!(selection.exclude_linked)),
        ("--exclude-unreached", json!(selection.exclude_unreached)),
        ("--per-degree", json!(selection.per_degree)),
        (
            "--each",
            json!(settings.each.is_some_and(|each| !each.has_list)),
        ),
        (
            "--each-in",
            json!(settings.each.is_some_and(|each| each.has_list)),
        ),
        (
            "--tolerance with --each",
            json!(settings.each.and_then(|each| each.tolerance)),
        ),
    ];
    let entries = entries
        .into_iter()
        .chain(reading_options(&request.files.options));
    Ok(entries.map(|(name, value)| (name.into(), value)).collect())
}

/// The number of sources and a checksum of all queries, or `None` if there are no sources.
fn describe_sources(equation: &Equation) -> Result<Option<String>> {
    // The checksum is that of one JSON array of all queries.
    let (mut hasher, mut count) = (Xxh3::new(), 0);
    for (number, query) in equation.queries_from(0).enumerate() {
        let query = query?;
        let sources = query.sources.iter();
        let sources = sources.map(|source| json!([source.name, source.weight.to_bits()]));
        let text = json!([query.label, sources.collect::<Vec<_>>()]).to_string();
        hasher.update(if number == 0 { b"[" } else { b"," });
        hasher.update(text.as_bytes());
        count += query.sources.len();
    }
    hasher.update(b"]");
    Ok((count > 0).then(|| format!("{count} with checksum {:x}", hasher.digest())))
}
