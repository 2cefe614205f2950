//! Says in words which options shaped the ranking, so that a reader who did not run it knows what was ranked.

use std::fmt::{self, Formatter};

use super::html::{Escaped, NAME_CHARS};
use crate::number::{counted, grouped};
use crate::read::{Condition, Fold, GraphFiles, shown};
use crate::settings::{Dangling, Goal, Scale, Settings};

const MOST_LISTED: usize = 10;

pub fn write(f: &mut Formatter, files: &GraphFiles, settings: &Settings) -> fmt::Result {
    f.write_str("<ul id=options>\n")?;
    for sentences in [
        rows(files),
        links(files, settings),
        equation(files, settings),
        selection(settings),
    ] {
        if !sentences.is_empty() {
            writeln!(f, "<li>{}", sentences.join(" "))?;
        }
    }
    f.write_str("</ul>\n")
}

/// The first few of the user's `texts`.
fn listed(texts: impl Iterator<Item = impl AsRef<str>>) -> String {
    let code = |text: &str| format!("<code>{}</code>", Escaped(text, NAME_CHARS));
    let mut items: Vec<_> = texts
        .take(MOST_LISTED + 1)
        .map(|text| code(text.as_ref()))
        .collect();
    if let Some(beyond) = items.get_mut(MOST_LISTED) {
        *beyond = "…".into();
    }
    items.join(", ")
}

/// The sentences whose conditions hold.
fn those_that_apply<const N: usize>(sentences: [(bool, &str); N]) -> Vec<String> {
    let applying = sentences.into_iter().filter(|&(applies, _)| applies);
    applying.map(|(_, sentence)| sentence.into()).collect()
}

fn rows(files: &GraphFiles) -> Vec<String> {
    let options = &files.options;
    let conditions = listed(options.conditions.iter().flat_map(Condition::typed));
    let (nulls, member) = (listed(options.nulls.iter()), listed(options.member.iter()));
    let nodes = listed(files.nodes.iter().map(|path| shown(path)));
    those_that_apply([
        (
            !member.is_empty(),
            &format!("Only the member {member} was read."),
        ),
        (
            options.skip > 0,
            &format!("Reading began after {}.", counted(options.skip, "line")),
        ),
        (
            !conditions.is_empty(),
            &format!("The rows were filtered by {conditions}."),
        ),
        (
            !nulls.is_empty(),
            &format!("Missing values are written as {nulls}."),
        ),
        (
            !nodes.is_empty(),
            &format!("Further nodes come from {nodes}."),
        ),
    ])
}

fn links(files: &GraphFiles, settings: &Settings) -> Vec<String> {
    let (options, renaming) = (&files.options, &files.options.renaming);
    those_that_apply([
        (settings.dedup, "A repeated link counts once."),
        (!settings.dedup, "A repeated link counts each time."),
        (
            options.no_self_loops,
            "Links from a node to itself were dropped.",
        ),
        (options.weighted, "Links have weights."),
        (options.reverse, "Every link was reversed."),
        (options.undirected, "Every link runs both ways."),
        (
            options.bipartite,
            "The two columns hold different kinds of node, which are linked both ways.",
        ),
        (
            renaming.aliases.checksum().is_some(),
            "Nodes were renamed by a list of aliases.",
        ),
        (
            renaming.fold == Some(Fold::Lowercase),
            "Names that differ only in letter case were merged.",
        ),
        (
            renaming.fold == Some(Fold::Host),
            "URLs that have the same host were merged.",
        ),
    ])
}

fn equation(files: &GraphFiles, settings: &Settings) -> Vec<String> {
    let (equation, query) = (&settings.equation, &settings.equation.queries[0]);
    let (label, queries) = (
        listed(query.label.iter()),
        grouped(equation.query_count() as u64),
    );
    let sources = listed(query.sources.iter().map(|source| &source.name));
    let source_count = counted(query.sources.len() as u64, "source");
    let initial = listed(files.initial.iter().map(|path| shown(path)));
    let goal = match settings.stopping.goal {
        Goal::Tolerance(tolerance) => format!("the tolerance is {tolerance:e}"),
        Goal::MaxDelta(limit) => format!("the run stops once no rank moves by {limit:e}"),
        Goal::Rounds(rounds) => format!("the run stops after {}", counted(rounds.into(), "round")),
    };
    those_that_apply([
        (
            !label.is_empty(),
            &format!("This is the query {label}, the first of {queries}."),
        ),
        (
            !sources.is_empty(),
            &format!("Ranks are relative to {source_count}: {sources}."),
        ),
        (
            true,
            &format!("The damping is {}, and {goal}.", equation.damping),
        ),
        (
            !initial.is_empty(),
            &format!("The start values come from {initial}."),
        ),
        (
            equation.lazy,
            "Each node keeps the rank that would otherwise teleport.",
        ),
        (
            equation.dangling == Dangling::Uniform,
            "The rank of dangling nodes is spread over all nodes.",
        ),
        (
            equation.dangling == Dangling::Drop,
            "The rank of dangling nodes is lost.",
        ),
        (
            equation.scale == Scale::N,
            "Ranks are multiplied by the number of nodes.",
        ),
    ])
}

fn selection(settings: &Settings) -> Vec<String> {
    let selection = settings.selection;
    let side = selection
        .sides
        .to
        .map_or("", |side| side.prefix().trim_end_matches(':'));
    those_that_apply([
        (
            !side.is_empty(),
            &format!("Only nodes of the {side} side are listed."),
        ),
        (selection.exclude_sources, "The sources are not listed."),
        (
            selection.exclude_linked,
            "Nodes that a source links to are not listed.",
        ),
        (
            selection.exclude_unreached,
            "Nodes whose rank is 0 are not listed.",
        ),
        (
            selection.per_degree,
            "Each rank is divided by the in-degree of its node.",
        ),
    ])
}
