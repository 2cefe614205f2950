//! Shows progress on standard error: as bars on a terminal, as lines of text elsewhere, and not at all with `--quiet`.

use std::cell::{Cell, RefCell};
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use crate::number::{grouped, rounded_up};
use crate::progress::{Progress, rounds_left};
use crate::settings::{Change, Goal};

const REDRAW_EVERY: Duration = Duration::from_millis(200);
/// Without a bar, the count of queries gets a line this often.
const LOG_QUERIES_EVERY: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq)]
enum Verbosity {
    Quiet,
    Lines,
    Bars,
}

pub struct Console {
    verbosity: Verbosity,
    /// The bar for rounds and jobs, while it is shown.
    bar: RefCell<Option<ProgressBar>>,
    notes: RefCell<Vec<String>>,
    queries: Cell<Option<QueryCount>>,
}

/// When the count of queries was first and last shown.
#[derive(Clone, Copy)]
struct QueryCount {
    started: Instant,
    done_at_start: u64,
    shown: Instant,
}

/// Writes a line to standard error, even with `--quiet`. If standard error is closed, the line is dropped.
pub fn shout(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

impl Console {
    /// Draws progress bars if standard error is a capable terminal, and otherwise prints lines.
    pub fn new() -> Self {
        let is_capable = std::env::var("TERM").is_ok_and(|term| term != "dumb");
        Self::with(if is_capable && io::stderr().is_terminal() {
            Verbosity::Bars
        } else {
            Verbosity::Lines
        })
    }

    /// Prints only warnings.
    pub fn quiet() -> Self {
        Self::with(Verbosity::Quiet)
    }

    fn with(verbosity: Verbosity) -> Self {
        Self {
            verbosity,
            bar: RefCell::new(None),
            notes: RefCell::default(),
            queries: Cell::new(None),
        }
    }

    fn with_bar(&self, update: impl FnOnce(&ProgressBar)) {
        let new = || styled(50, "{prefix:9} [{bar:10}] {elapsed:>3} {wide_msg}");
        update(self.bar.borrow_mut().get_or_insert_with(new));
    }
}

impl Progress for Console {
    fn say(&self, line: &str) {
        match &*self.bar.borrow() {
            Some(bar) => bar.suspend(|| shout(line)),
            None if self.verbosity == Verbosity::Quiet => {}
            None => shout(line),
        }
    }

    fn warn(&self, line: &str) {
        shout(line);
    }

    fn note(&self, note: &str) {
        self.notes.borrow_mut().push(note.into());
        self.say(&format!("note: {note}"));
    }

    fn notes(&self) -> Vec<String> {
        self.notes.borrow().clone()
    }

    /// Shows a bar for the total size of `files`, or only a byte count if one of them is a stream of unknown size.
    fn reading(&self, files: &[PathBuf]) -> Box<dyn Fn(u64) + Sync> {
        let size = |file: &PathBuf| Some(file.metadata().ok().filter(|meta| meta.is_file())?.len());
        let bar = match files.iter().map(size).sum() {
            _ if self.verbosity != Verbosity::Bars => ProgressBar::hidden(),
            Some(total) => styled(
                total,
                "reading [{bar:24}] {bytes} of {total_bytes}, {eta} left",
            ),
            None => styled(0, "reading {spinner} {bytes}"),
        };
        Box::new(move |bytes| bar.inc(bytes))
    }

    fn working(&self, step: &'static str, total: u64) -> Box<dyn Fn(u64) + Sync> {
        if self.verbosity != Verbosity::Bars {
            return Box::new(|_| ());
        }
        let bar = styled(total, "{prefix} [{bar:24}] {percent}%, {eta} left").with_prefix(step);
        Box::new(move |done| bar.inc(done))
    }

    fn job(&self, name: &str) {
        if self.verbosity == Verbosity::Bars {
            self.with_bar(|bar| bar.set_prefix(name.to_owned()));
        }
    }

    fn task_status(&self, status: &str) {
        if self.verbosity == Verbosity::Bars && self.queries.get().is_none() {
            self.with_bar(|bar| bar.set_message(status.to_owned()));
        }
    }

    fn queries(&self, done: u64, total: u64) {
        let (now, earlier) = (Instant::now(), self.queries.get());
        let is_logged = self.verbosity != Verbosity::Bars;
        let pause = if is_logged {
            LOG_QUERIES_EVERY
        } else {
            REDRAW_EVERY
        };
        if earlier.is_some_and(|earlier| now - earlier.shown < pause) {
            return;
        }
        let count = QueryCount {
            started: earlier.map_or(now, |earlier| earlier.started),
            done_at_start: earlier.map_or(done, |earlier| earlier.done_at_start),
            shown: now,
        };
        self.queries.set(Some(count));
        let mut line = format!("{} of {} queries", grouped(done), grouped(total));
        if done > count.done_at_start {
            let rest = total.saturating_sub(done) as f64 / (done - count.done_at_start) as f64;
            line += &format!(
                ", about {} left",
                HumanDuration((now - count.started).mul_f64(rest))
            );
        }
        if is_logged {
            return self.say(&line);
        }
        self.with_bar(|bar| {
            bar.set_style(style("[{bar:24}] {wide_msg}"));
            bar.set_length(total);
            bar.set_position(done);
            bar.set_message(line);
        });
    }

    fn logs_rounds(&self) -> bool {
        self.verbosity == Verbosity::Lines
    }

    fn round(&self, round: u32, rounds: &[Change], goal: Goal) {
        let Some(change) = rounds.last().filter(|_| self.verbosity != Verbosity::Quiet) else {
            return;
        };
        if self.verbosity != Verbosity::Bars {
            return self.say(&format!("round {round}: {}", describe(change)));
        }
        let left = rounds_left(round, rounds, goal);
        self.with_bar(|bar| {
            bar.set_length(u64::from(round) + left.unwrap_or(50));
            bar.set_position(round.into());
            bar.set_prefix(format!("round {round}"));
            let left = left.map_or(String::new(), |left| {
                // The bar appears at the end of the first round, which it has therefore not timed.
                let time_left = match round {
                    ..=1 => Duration::ZERO,
                    _ => bar
                        .elapsed()
                        .mul_f64(left.min(1 << 20) as f64 / f64::from(round - 1)),
                };
                format!(", ~{left} left ({:#})", HumanDuration(time_left))
            });
            bar.set_message(describe(change) + &left);
        });
    }

    fn clear(&self) {
        self.bar.take();
    }
}

fn style(template: &str) -> ProgressStyle {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    style.progress_chars("=> ")
}

fn styled(length: u64, template: &str) -> ProgressBar {
    let bar = ProgressBar::new(length).with_style(style(template));
    bar.enable_steady_tick(REDRAW_EVERY);
    bar.with_finish(ProgressFinish::AndClear)
}

fn describe(change: &Change) -> String {
    let bound = change.error_bound.map_or("none".into(), rounded_up);
    format!("max delta {:.2e}, error bound {bound}", change.max_delta)
}
