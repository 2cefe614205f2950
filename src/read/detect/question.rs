//! Turns a doubt into a question that offers a command for each likely reading.
//!
//! Every command is tried on the sample first, and is offered only if it gives a sensible graph.

use anyhow::Result;

use super::doubt::{Choice, Doubt};
use super::link_checks::{is_sensible, stray_null};
use super::verdict::Detected;
use crate::error::bad_input;
use crate::read::options::ReadOptions;
use crate::read::spelling::is_number;

const MAX_OFFERS: usize = 6;
/// The most options that one offer adds to the command.
const MAX_ADDED_OPTIONS: usize = 3;

/// Detects the sample again under other options. It gives `None` if the sample then does not parse.
pub type Attempt<'a> = &'a dyn Fn(&ReadOptions) -> Result<Option<Detected>>;

struct Offer {
    options: String,
    reading: Detected,
}

/// The question for an `error` that is a [`Doubt`]. Any other error is returned as it is.
pub fn ask(error: anyhow::Error, options: &ReadOptions, attempt: Attempt) -> anyhow::Error {
    let Doubt {
        mut message,
        preview,
        choices,
    } = match error.downcast() {
        Ok(doubt) => doubt,
        Err(other) => return other,
    };
    let mut offers = Vec::new();
    collect_offers(&choices, options, &[], attempt, &mut offers);
    // Once a reading has words that are both sources and targets, one without any is not likely.
    let shared = |offer: &Offer| {
        let [sources, targets] = [0, 1].map(|end| offer.reading.layout.profile.end(end));
        sources
            .intersection(&targets)
            .filter(|it| !is_number(it))
            .count()
    };
    let most = offers
        .iter()
        .filter(|it| !it.reading.layout.bipartite)
        .map(shared)
        .max()
        .unwrap_or(0);
    offers.retain(|offer| most < 3 || shared(offer) > 0 || offer.reading.layout.bipartite);
    // The library and Hadoop's tasks have no command line, and their errors take one line.
    let [before, after] = &options.command;
    if !before.is_empty() {
        message += &preview;
    }
    for Offer { options, reading } in offers {
        let summary = reading.layout.profile.after(&reading.description);
        message += &match before.is_empty() {
            true => format!(". With {options} it reads as {summary}"),
            false => format!("\n  to read it as {summary}:\n    {before} {options}{after}"),
        };
    }
    let gap = if before.is_empty() { ". " } else { "\n  " };
    bad_input!(
        "{message}{gap}Any other reading can be stated with --columns, --format, --header, --separator or --skip."
    )
}

/// Adds the distinct graphs that `choices` lead to. A choice that leaves another doubt is followed further.
fn collect_offers(
    choices: &[Choice],
    options: &ReadOptions,
    added: &[String],
    attempt: Attempt,
    offers: &mut Vec<Offer>,
) {
    for choice in choices {
        let mut options = options.clone();
        let typed = choice.apply(&mut options);
        let flag = |option: &str| option.split([' ', '=']).next().map(String::from);
        let is_repeated = added.iter().any(|earlier| flag(earlier) == flag(&typed));
        if is_repeated
            || added.len() == MAX_ADDED_OPTIONS
            || offers.len() == MAX_OFFERS
            || options.validate().is_err()
        {
            continue;
        }
        let added = [added, &[typed]].concat();
        match attempt(&options).map_err(anyhow::Error::downcast::<Doubt>) {
            Ok(Some(reading)) => {
                let layout = &reading.layout;
                let is_same = |offer: &Offer| {
                    let same_weights =
                        !options.weighted || offer.reading.description == reading.description;
                    offer.reading.layout.profile == layout.profile && same_weights
                };
                if let Some(null) = stray_null(&layout.profile) {
                    // A stated format knows no nulls unless it is told.
                    collect_offers(&[Choice::Null(null)], &options, &added, attempt, offers);
                } else if is_sensible(layout) && !offers.iter().any(is_same) {
                    offers.push(Offer {
                        options: added.join(" "),
                        reading,
                    });
                }
            }
            Err(Ok(doubt)) => collect_offers(&doubt.choices, &options, &added, attempt, offers),
            _ => {}
        }
    }
}
