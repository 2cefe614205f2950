//! Turns a doubt into a question that offers a command for each likely reading.
//!
//! Every command is tried on the sample first, and is offered only if it gives a sensible graph.

use std::mem::discriminant;

use anyhow::{Error, Result};

use super::doubt::{Choice, Doubt};
use super::link_checks::is_sensible;
use super::verdict::Detected;
use crate::error::bad_input;
use crate::read::options::ReadOptions;
use crate::read::spelling::{NULL_MARK, is_null_word, is_number};

const MAX_OFFERS: usize = 6;
const MAX_CHOICES_IN_OFFER: usize = 3;

/// Detects the sample again under other options. It gives `None` if the sample then does not parse.
pub type Attempt<'a> = &'a dyn Fn(&ReadOptions) -> Result<Option<Detected>>;

/// The question for an `error` that is a [`Doubt`]. Any other error is returned as it is.
pub fn ask(error: Error, options: &ReadOptions, attempt: Attempt) -> Error {
    let Some(doubt) = error.downcast_ref::<Doubt>() else {
        return error;
    };
    let mut search = Search {
        options,
        attempt,
        offers: Vec::new(),
    };
    search.explore(&[], &doubt.choices);
    // Once some reading has words that are both sources and targets, one without any is not likely.
    let has_graph = search
        .offers
        .iter()
        .any(|(_, it)| shared_words(it) > Some(2));
    search
        .offers
        .retain(|(_, it)| !has_graph || shared_words(it) != Some(0));
    // The library and Hadoop's tasks have no command line, and their errors take one line.
    let [before, after] = &options.command;
    let (mut message, gap) = match before.is_empty() {
        true => (doubt.message.clone(), ". "),
        false => (doubt.message.clone() + &doubt.preview, "\n  "),
    };
    for (typed, reading) in search.offers {
        let summary = reading.layout.profile.after(&reading.description);
        message += &match before.is_empty() {
            true => format!(". With {typed} it reads as {summary}"),
            false => format!("\n  to read it as {summary}:\n    {before} {typed}{after}"),
        };
    }
    let options = "--columns, --format, --header, --separator or --skip";
    bad_input!("{message}{gap}Any other reading can be stated with {options}.")
}

/// The number of words that are both a source and a target. `None` for a bipartite reading.
fn shared_words(Detected { layout, .. }: &Detected) -> Option<usize> {
    let [sources, targets] = [0, 1].map(|end| layout.profile.end(end));
    let shared = sources.intersection(&targets).filter(|it| !is_number(it));
    (!layout.bipartite).then(|| shared.count())
}

struct Search<'a> {
    options: &'a ReadOptions,
    attempt: Attempt<'a>,
    /// Options as they are typed, and the distinct readings that they give.
    offers: Vec<(String, Detected)>,
}

impl Search<'_> {
    /// Tries each of `choices` after those `made`. One that leaves another doubt is followed further.
    fn explore(&mut self, made: &[Choice], choices: &[Choice]) {
        for choice in choices {
            let is_same_option = |it: &Choice| discriminant(it) == discriminant(choice);
            let is_repeated =
                made.iter().any(is_same_option) && !matches!(choice, Choice::Without(..));
            let is_full = made.len() == MAX_CHOICES_IN_OFFER || self.offers.len() == MAX_OFFERS;
            let (made, mut options) = (
                [made, std::slice::from_ref(choice)].concat(),
                self.options.clone(),
            );
            let typed: Vec<_> = made.iter().map(|it| it.apply(&mut options)).collect();
            if is_repeated || is_full || options.validate().is_err() {
                continue;
            }
            match (self.attempt)(&options).map_err(Error::downcast::<Doubt>) {
                Ok(Some(reading)) => match stray_null(&reading) {
                    Some(null) => self.explore(&made, &[Choice::Null(null)]),
                    None => self.add(typed.join(" "), reading),
                },
                Err(Ok(doubt)) => self.explore(&made, &doubt.choices),
                _ => {}
            }
        }
    }

    fn add(&mut self, typed: String, reading: Detected) {
        let is_same = |(_, other): &(_, Detected)| {
            let has_same_weights =
                !self.options.weighted || other.description == reading.description;
            other.layout.profile == reading.layout.profile && has_same_weights
        };
        if is_sensible(&reading.layout) && !self.offers.iter().any(is_same) {
            self.offers.push((typed, reading));
        }
    }
}

/// A name that stands for a null. A stated format knows no nulls unless it is told.
fn stray_null(reading: &Detected) -> Option<String> {
    let names = reading.layout.profile.names();
    let among_numbers = names.iter().all(|it| is_number(it) || is_null_word(it));
    let is_null = |name: &&[u8]| among_numbers && is_null_word(name) || *name == NULL_MARK;
    let null = names.iter().copied().filter(is_null).min()?;
    Some(String::from_utf8_lossy(null).into())
}
