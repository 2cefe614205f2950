//! `--html`: one page about a run and its result. It has no script and loads nothing.

mod charts;
mod html;
mod options;
mod ranking;

use std::fmt::{self, Display, Formatter};

use super::outcome::{Engine, RunOutcome};
use super::summary::best_node_count;
use crate::number::{counted, grouped, rounded_up};
use crate::settings::{Goal, Settings};
use html::{Escaped, SENTENCE_CHARS, bar};
use ranking::Ranking;

const MOST_NOTES: usize = 20;

pub struct Page<'a> {
    pub settings: &'a Settings,
    pub outcome: &'a RunOutcome,
    pub notes: &'a [String],
    pub converged: bool,
    pub error_bound: Option<f64>,
    pub seconds: f64,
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
        self.answer(f)?;
        self.figures(f)?;
        f.write_str("<div class=charts>\n<section>\n<h2>Distribution of rank</h2>\n")?;
        charts::histogram(f, &self.outcome.summary.histogram)?;
        f.write_str("</section>\n<section>\n")?;
        self.convergence(f)?;
        f.write_str("</section>\n<section>\n")?;
        self.time(f)?;
        f.write_str("</section>\n</div>\n</html>\n")
    }
}

impl Page<'_> {
    /// The best nodes, with all that a reader needs in order to know what they are the best of.
    fn answer(&self, f: &mut Formatter) -> fmt::Result {
        let (outcome, top) = (self.outcome, self.settings.selection.top);
        let best = &outcome.summary.best;
        let ranking = Ranking {
            best: &best[..best.len().min(best_node_count(top))],
            settled: outcome.summary.settled.get(&0).copied().unwrap_or_default(),
            top,
        };
        let kind = match self.settings.equation.queries[0].sources[..] {
            [] => "PageRank",
            _ => "Personalized PageRank",
        };
        writeln!(
            f,
            "<main>\n<h1>{kind} of {}</h1>",
            counted(outcome.counts.nodes, "node")
        )?;
        ranking.write_lead(f, outcome.counts.nodes)?;
        if !self.converged {
            f.write_str("<p class=warn>The run did not converge: it ended before its error was proven to be within the tolerance.</p>\n")?;
        }
        options::write(f, &outcome.files, self.settings)?;
        ranking.write_table(f)?;
        f.write_str("</main>\n")
    }

    fn figures(&self, f: &mut Formatter) -> fmt::Result {
        let (counts, settled) = (self.outcome.counts, self.outcome.summary.settled.get(&0));
        let error = self.error_bound.map_or("none".into(), rounded_up);
        let settled = grouped(settled.map_or(0, |settled| settled.nodes));
        f.write_str("<h2>The graph and the proof</h2>\n<dl>\n")?;
        for (name, value, meaning) in [
            (
                "links",
                grouped(counts.links),
                "after the options above were applied",
            ),
            (
                "dangling",
                grouped(counts.dangling),
                "nodes that link to nothing",
            ),
            (
                "proven error",
                error,
                "the most that the errors of all ranks add up to, if the ranks total 1",
            ),
            (
                "settled",
                settled,
                "places from the top that the error cannot change, except within a tie",
            ),
        ] {
            writeln!(
                f,
                "<div><dt>{name}</dt><dd>{value}</dd><dd class=dim>{meaning}</dd></div>"
            )?;
        }
        let input = self.outcome.files.read_as(&self.outcome.description);
        writeln!(
            f,
            "</dl>\n<ul class=dim>\n<li>Read {}.",
            Escaped(&input, SENTENCE_CHARS)
        )?;
        for note in self.notes.iter().take(MOST_NOTES) {
            writeln!(f, "<li>Note: {}", Escaped(note, SENTENCE_CHARS))?;
        }
        f.write_str("</ul>\n")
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
        let outcome = self.outcome;
        let (jobs, blocks) = (
            counted(outcome.jobs.into(), "job"),
            counted(outcome.reducers as u64, "block"),
        );
        let place = match outcome.engine {
            Engine::Memory => "in memory".into(),
            Engine::Pipe => format!("in local pipelines, with {jobs} on {blocks}"),
            Engine::Hadoop => format!("on Hadoop, with {jobs} on {blocks}"),
        };
        let rounds = counted(outcome.rounds().into(), "round");
        writeln!(
            f,
            "</table>\n<p class=dim>The run took {rounds} {place}.</p>"
        )
    }
}
