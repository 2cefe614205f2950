//! Runs the phases in order, for a text or for a typed table.

use anyhow::Result;

use super::column_pairs::RIVAL_COLUMNS;
use super::sample::TextSample;
use super::table::Table;
use super::verdict::Detected;
use super::vocabulary::{
    RANK, end_pairs, has_certain_ends, is_node_word, is_one_of, is_weight_word,
};
use super::{line_checks, link_checks, links, marked_lists, matrix_market, question};
use super::{side_columns, side_dialect, signatures, state, totals};
use crate::error::bad_input;
use crate::read::cell::TableSample;
use crate::read::column;
use crate::read::options::{ReadOptions, Role};
use crate::read::parse::profile_of_table;
use crate::read::separator::BLANK;
use crate::read::syntax::{Record, Syntax};

/// The layout of a text file. `None` if the whole file has nothing but comments and blank lines.
pub fn detect(sample: &TextSample) -> Result<Option<Detected>> {
    let attempt = |options: &ReadOptions| {
        let lines = Syntax::new(BLANK).records(sample.text);
        let skipped = lines.take((options.skip - sample.options.skip) as usize);
        let text = &sample.text[skipped.last().map_or(0, |line| line.end)..];
        let sample = TextSample::new(sample.file, text, sample.whole, sample.role, options);
        Ok(decide(&sample)?.filter(|found| sample.fits(&found.layout, found.body)))
    };
    decide(sample).map_err(|error| question::ask(error, sample.options, &attempt))
}

/// The layout of a table whose format gives its columns names and types.
pub fn detect_table(
    file: &str,
    typed: &TableSample,
    role: Role,
    options: &ReadOptions,
) -> Result<Detected> {
    if typed.names.len() < 2 - usize::from(role.has_only_names() || role == Role::Sources) {
        return Err(bad_input!("{file} has too few columns; it needs two"));
    }
    let decide = |options: &ReadOptions| {
        let sample = TextSample::new(file, b"", true, role, options);
        let table = Table::of_typed(&sample, typed);
        if role != Role::Links {
            return side_columns::detect(&table);
        }
        if let Some(doubt) = totals::in_sample(&table).filter(|_| options.is_open()) {
            return Err(doubt.into());
        }
        let mut found = links::detect(&table)?;
        found.layout.profile = profile_of_table(file, &found.layout, typed);
        Ok(found)
    };
    decide(options).map_err(|error| question::ask(error, options, &|it| decide(it).map(Some)))
}

/// The columns of a typed table whose values detection may need to see.
pub fn may_be_used(names: &[Vec<u8>], options: &ReadOptions) -> Vec<usize> {
    let asked = options.asked_columns().into_iter();
    let mut used = Vec::from_iter(asked.filter_map(|it| column::find(names, names.len(), it)));
    for [from, to] in end_pairs(names).iter().map(|ends| ends.columns) {
        used.extend([from, to, from.max(to) + 1]);
    }
    let is_open = !has_certain_ends(names);
    let is_rival = |at: usize| is_open && (at < RIVAL_COLUMNS || is_node_word(&names[at]));
    let is_value = |at: usize| is_weight_word(&names[at]) || is_one_of(&names[at], RANK);
    let is_used = |&at: &usize| used.contains(&at) || is_value(at) || is_rival(at);
    (0..names.len()).filter(is_used).collect()
}

/// Like [`detect`], but a doubt is not yet turned into a question.
pub fn decide(sample: &TextSample) -> Result<Option<Detected>> {
    let file = sample.file;
    signatures::refuse_binary(sample)?;
    let mut found = match find_layout(sample)? {
        Some(found) => found,
        None if sample.whole => return Ok(None),
        None => {
            return Err(bad_input!(
                "{file} has no data in its first MB, from which the format is decided; remove the \
                 comments or blank lines at its start"
            ));
        }
    };
    let (layout, format) = (&mut found.layout, &found.description);
    if layout.tests.len() < sample.options.conditions.len() {
        return Err(bad_input!(
            "{file} reads as {format}, which has no columns for --where to test; leave the option \
             out, or state the link's --columns"
        ));
    }
    if sample.role == Role::Links && layout.profile.is_empty() {
        layout.profile = sample.profile(layout, found.body);
    }
    let has_line_break = |record: Record| memchr::memchr2(b'\n', b'\r', record.text).is_some();
    let (quotes, mut records) = (layout.syntax.quotes, layout.syntax.records(sample.text));
    let has_quotes = quotes.is_some_and(|quotes| sample.text.contains(&quotes.mark));
    layout.whole_files = has_quotes && records.any(has_line_break);
    Ok(Some(found))
}

/// Formats that announce themselves come first, because their names may look like anything.
fn find_layout(sample: &TextSample) -> Result<Option<Detected>> {
    let has_links = sample.role == Role::Links;
    if state::is_prepared(sample) {
        return Ok(Some(Detected::state(sample).at_first_byte()));
    } else if has_links && let Some(found) = matrix_market::detect(sample)? {
        return Ok(Some(found));
    } else if has_links && marked_lists::is_n_triples(sample) {
        return links::detect(&Table::of_n_triples(sample)).map(Some);
    }
    let printed = Table::of_printed(sample);
    if printed.is_none() {
        signatures::refuse_text(sample)?;
    }
    if !has_links {
        return side_dialect::detect(sample, printed);
    }
    let table = printed.unwrap_or_else(|| Table::of_lines(sample));
    if table.first_record().is_none() && !table.has_header() {
        return Ok(None);
    }
    line_checks::check(&table)?;
    let mut found = links::detect(&table)?;
    found.layout.profile = sample.profile(&found.layout, found.body);
    link_checks::check(&table, &found.layout)?;
    Ok(Some(found))
}
