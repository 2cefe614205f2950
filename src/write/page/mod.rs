//! `--html`: one page about a run and its result. It has no script and loads nothing.

mod charts;

use std::fmt::{self, Display, Formatter};

use super::outcome::{Engine, RunOutcome};
use crate::number::{counted, grouped, rounded_up};
use crate::settings::{Goal, Settings};

// These limits, together with those of the charts, keep a page far below a megabyte.
const NAME_CHARS: usize = 160;
const SENTENCE_CHARS: usize = 600;
const MOST_NOTES: usize = 20;
const MOST_SOURCES: usize = 5;

pub struct Page<'a> {
    pub settings: &'a Settings,
    pub outcome: &'a RunOutcome,
    pub notes: &'a [String],
    pub converged: bool,
    pub error_bound: Option<f64>,
    pub seconds: f64,
}

/// A user's text, escaped for HTML and cut to a number of characters. The `bdi` element stops right-to-left text
/// from reordering the text around it.
struct Escaped<'a>(&'a str, usize);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str("<bdi>")?;
        for c in self.0.chars().take(self.1) {
            match c {
                '<' | '>' | '&' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
                _ if c.is_control() => write!(f, "{}", c.escape_default()),
                _ => write!(f, "{c}"),
            }?;
        }
        f.write_str(if self.0.chars().nth(self.1).is_some() {
            "…</bdi>"
        } else {
            "</bdi>"
        })
    }
}

/// Spells a variant as its option does, such as `teleport` for `--dangling`.
fn option_value(variant: impl serde::Serialize) -> String {
    let name = serde_json::json!(variant);
    name.as_str().unwrap_or_default().to_lowercase()
}

fn bar(share: f64) -> String {
    format!(
        "<div class=bar style='width:{:.1}%'></div>",
        if share.is_finite() {
            100.0 * share.min(1.0)
        } else {
            0.0
        }
    )
}

/// Formats a rank with four significant digits.
fn rank(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        1e-3.. => format!(
            "{value:.*}",
            (3.0 - value.log10().floor()).max(0.0) as usize
        ),
        _ => format!("{value:.3e}"),
    }
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(
            f,
            "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n\
             <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=viewport content='width=device-width, initial-scale=1'>\n<title>PageRank</title>\n<style>\n{}</style>",
            include_str!("page.css")
        )?;
        self.heading(f)?;
        f.write_str("<main>\n<section>\n")?;
        self.best(f)?;
        f.write_str("</section>\n<section>\n<h2>Distribution of rank</h2>\n")?;
        charts::histogram(f, &self.outcome.summary.histogram)?;
        self.convergence(f)?;
        self.time(f)?;
        f.write_str("</section>\n</main>\n")?;
        self.run_details(f)
    }
}

impl Page<'_> {
    fn heading(&self, f: &mut Formatter) -> fmt::Result {
        let (counts, queries) = (self.outcome.counts, &self.settings.equation.queries);
        let kind = if queries[0].sources.is_empty() {
            "PageRank"
        } else {
            "Personalized PageRank"
        };
        writeln!(
            f,
            "<h1>{kind}</h1>\n<p class=dim>Read {}</p>",
            Escaped(&self.outcome.input, SENTENCE_CHARS)
        )?;
        if let Some(label) = &queries[0].label {
            writeln!(
                f,
                "<p>Nodes and ranks are those of the query {}, the first of {}.</p>",
                Escaped(label, NAME_CHARS),
                grouped(self.settings.equation.query_count() as u64)
            )?;
        }
        if !self.converged {
            f.write_str("<p class=warn>The run did not converge: it ended before its error was proven to be within the tolerance.</p>\n")?;
        }
        f.write_str("<dl>\n")?;
        for (name, value) in [
            ("nodes", grouped(counts.nodes)),
            ("links", grouped(counts.links)),
            ("dangling", grouped(counts.dangling)),
            (
                "proven error",
                self.error_bound.map_or("none".into(), rounded_up),
            ),
            (
                "settled",
                self.outcome
                    .summary
                    .settled
                    .get(&0)
                    .map_or("0".into(), |settled| grouped(settled.nodes)),
            ),
        ] {
            writeln!(f, "<div><dt>{name}</dt><dd>{value}</dd></div>")?;
        }
        f.write_str("</dl>\n")
    }

    fn best(&self, f: &mut Formatter) -> fmt::Result {
        let summary = &self.outcome.summary;
        let settled = summary.settled.get(&0).copied().unwrap_or_default();
        let order = match (settled.nodes, settled.tied) {
            (0, _) => "The error bound is too large to prove any node's place.".into(),
            (nodes, 0) => format!(
                "The order of the best {} is proven.",
                counted(nodes, "node")
            ),
            (nodes, tied) => format!(
                "The order of the best {} is proven, except within ties, which hold {} of them.",
                counted(nodes, "node"),
                grouped(tied)
            ),
        };
        let pale = if (summary.best.len() as u64) > settled.nodes {
            " Pale bars are not settled."
        } else {
            ""
        };
        writeln!(
            f,
            "<h2>Best nodes</h2>\n<p class=dim>{order}{pale}</p>\n<table>\n<tr><th>#<th class=name>node<th>rank<th>in<th>out"
        )?;
        for (place, best) in (1..).zip(&summary.best) {
            let node = Escaped(&best.node, NAME_CHARS);
            let name = if best.label.is_empty() {
                node.to_string()
            } else {
                format!("{} <small>{node}</small>", Escaped(&best.label, NAME_CHARS))
            };
            let (class, [into, out]) = (
                if place > settled.nodes {
                    " class=unproven"
                } else {
                    ""
                },
                best.links.map(grouped),
            );
            writeln!(
                f,
                "<tr{class}><td class=dim>{place}<td class=name>{name}{}<td>{}<td>{into}<td>{out}",
                bar(best.rank / summary.best[0].rank),
                rank(best.rank)
            )?;
        }
        f.write_str("</table>\n")
    }

    fn convergence(&self, f: &mut Formatter) -> fmt::Result {
        let (rows, stopping) = (&self.outcome.rows, self.settings.stopping);
        let (title, goal) = match (self.error_bound, stopping.goal) {
            (Some(_), _) => ("Error bound", Some(("tolerance", stopping.tolerance()))),
            (None, Goal::MaxDelta(limit)) => ("Max delta", Some(("limit", limit))),
            (None, _) => ("Max delta", None),
        };
        writeln!(f, "<h2>{title} by round</h2>")?;
        let points: Vec<_> = rows
            .iter()
            .map(|row| {
                (
                    row.round,
                    row.change.error_bound.unwrap_or(row.change.max_delta),
                )
            })
            .collect();
        charts::convergence(f, &points, goal)
    }

    fn time(&self, f: &mut Formatter) -> fmt::Result {
        let (timings, all) = (&self.outcome.timings, self.seconds);
        let rest = all - timings.iter().map(|(_, seconds)| seconds).sum::<f64>();
        writeln!(f, "<h2>Time: {all:.2} s</h2>\n<table>")?;
        let timings = timings.iter().map(|(name, seconds)| (&**name, *seconds));
        for (name, seconds) in
            timings.chain((rest > all / 100.0).then_some(("everything else", rest)))
        {
            writeln!(
                f,
                "<tr><td class=name>{name}{}<td>{seconds:.3} s",
                bar(seconds / all)
            )?;
        }
        f.write_str("</table>\n")
    }

    fn run_details(&self, f: &mut Formatter) -> fmt::Result {
        let (equation, outcome) = (&self.settings.equation, self.outcome);
        let jobs = match outcome.engine {
            Engine::Memory => String::new(),
            _ => format!(
                " and {} on {}",
                counted(outcome.jobs.into(), "job"),
                counted(outcome.reducers as u64, "block")
            ),
        };
        let rounds = counted(outcome.rounds().into(), "round");
        writeln!(
            f,
            "<h2>The run</h2>\n<ul>\n<li>The {} engine took {rounds}{jobs}.",
            option_value(outcome.engine)
        )?;
        writeln!(
            f,
            "<li>Damping {}, dangling rule {}, scale {}.",
            equation.damping,
            option_value(equation.dangling),
            option_value(equation.scale)
        )?;
        let sources = &equation.queries[0].sources;
        if !sources.is_empty() {
            let names: Vec<_> = sources
                .iter()
                .take(MOST_SOURCES)
                .map(|source| Escaped(&source.name, NAME_CHARS).to_string())
                .collect();
            writeln!(
                f,
                "<li>{}: {}{}",
                counted(sources.len() as u64, "source"),
                names.join(", "),
                if sources.len() > MOST_SOURCES {
                    ", …"
                } else {
                    ""
                }
            )?;
        }
        for note in self.notes.iter().take(MOST_NOTES) {
            writeln!(f, "<li>Note: {}", Escaped(note, SENTENCE_CHARS))?;
        }
        f.write_str("</ul>\n</html>\n")
    }
}
