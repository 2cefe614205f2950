//! Runs the phases in order, for a text or for a typed table.

use anyhow::Result;

use super::column_pairs::RIVAL_COLUMNS;
use super::dialect::SEPARATORS;
use super::doubt::{Choice, Doubt};
use super::sample::{Place, TextSample};
use super::table::{RowSource, Table};
use super::verdict::Detected;
use super::vocabulary::{self, RANK, is_node_word, is_one_of, is_weight_word};
use super::{
    line_checks, link_checks, links, marked_lists, matrix_market, question, side_columns,
    side_dialect, signatures, state,
};
use crate::error::bad_input;
use crate::read::cell::TableSample;
use crate::read::column;
use crate::read::layout::Shape;
use crate::read::options::{ReadOptions, Role};
use crate::read::parse::profile_of_table;
use crate::read::separator::{BLANK, NONE};
use crate::read::syntax::{Record, Syntax};

/// The layout of a text file. `None` if the whole file has nothing but comments and blank lines.
pub fn detect(sample: &TextSample) -> Result<Option<Detected>> {
    let attempt = |options: &ReadOptions| {
        let skipped = (options.skip - sample.options.skip) as usize;
        let last = Syntax::new(BLANK, false)
            .records(sample.text)
            .take(skipped)
            .last();
        let text = &sample.text[last.map_or(0, |line| line.end)..];
        let sample = TextSample::new(sample.file, text, sample.whole, sample.role, options);
        Ok(decide(&sample)?.filter(|found| sample.fits(&found.layout, found.body)))
    };
    decide(sample).map_err(|error| question::ask(error, sample.options, &attempt))
}

/// The layout of a table whose format has names and types for its columns.
pub fn detect_table(
    file: &str,
    typed: &TableSample,
    role: Role,
    options: &ReadOptions,
) -> Result<Detected> {
    if typed.names.len() < 2 && !matches!(role, Role::Nodes | Role::Sources)
        || typed.names.is_empty()
    {
        return Err(bad_input!("{file} has too few columns; it needs two"));
    }
    let decide = |options: &ReadOptions| {
        let sample = TextSample::new(file, b"", true, role, options);
        let table = Table::of_typed(&sample, typed);
        let mut found = if role == Role::Links {
            links::detect(&table)
        } else {
            side_columns::detect(&table)
        }?;
        if role == Role::Links {
            found.layout.profile = profile_of_table(file, &found.layout, typed);
        }
        Ok(found)
    };
    decide(options)
        .map_err(|error| question::ask(error, options, &|options| decide(options).map(Some)))
}

/// The columns of a typed table whose values detection may need to see.
pub fn may_be_used(names: &[Vec<u8>], options: &ReadOptions) -> Vec<usize> {
    let asked = options.asked_columns();
    let mut used: Vec<_> = asked
        .iter()
        .filter_map(|name| column::find(names, names.len(), name))
        .collect();
    let pairs = vocabulary::end_pairs(names);
    used.extend(pairs.iter().flat_map(|ends| {
        [
            ends.columns[0],
            ends.columns[1],
            ends.columns[0].max(ends.columns[1]) + 1,
        ]
    }));
    let is_open = !pairs.first().is_some_and(|ends| ends.is_certain);
    let is_used = |&at: &usize| {
        let name = &names[at];
        used.contains(&at)
            || is_weight_word(name)
            || is_one_of(name, RANK)
            || is_open && (at < RIVAL_COLUMNS || is_node_word(name))
    };
    (0..names.len()).filter(is_used).collect()
}

/// Like [`detect`], but a doubt is not yet turned into a question.
pub fn decide(sample: &TextSample) -> Result<Option<Detected>> {
    signatures::refuse_binary(sample)?;
    let Some(mut found) = layout(sample)? else {
        let remedy = "remove the comments or blank lines at its start";
        return match sample.whole {
            true => Ok(None),
            false => Err(bad_input!(
                "{} has no data in its first MB, from which the format is decided; {remedy}",
                sample.file
            )),
        };
    };
    if found.layout.tests.len() < sample.options.conditions.len() {
        return Err(bad_input!(
            "{} reads as {}, which has no columns for --where to test; leave the option out, or state the link's --columns",
            sample.file,
            found.description
        ));
    }
    if sample.role == Role::Links && found.layout.profile.is_empty() {
        found.layout.profile = sample.profile(&found.layout, found.body);
    }
    let syntax = found.layout.syntax;
    let has_line_break = |record: Record| memchr::memchr2(b'\n', b'\r', record.text).is_some();
    let has_quotes = syntax
        .quotes
        .is_some_and(|quotes| sample.text.contains(&quotes.mark));
    found.layout.whole_files = has_quotes && syntax.records(sample.text).any(has_line_break);
    Ok(Some(found))
}

/// Formats that announce themselves come first, because their names may look like anything.
fn layout(sample: &TextSample) -> Result<Option<Detected>> {
    if state::is_prepared(sample) {
        let found = Detected::new(sample, Syntax::new(BLANK, false), Shape::State, "state");
        return Ok(Some(Detected {
            body: Place::default(),
            settled: true,
            ..found
        }));
    } else if sample.role == Role::Links
        && let Some(found) = matrix_market::detect(sample)?
    {
        return Ok(Some(found));
    } else if sample.role == Role::Links && marked_lists::is_n_triples(sample) {
        return checked_links(&Table::of_n_triples(sample));
    }
    let printed = Table::of_printed(sample);
    if printed.is_none() {
        signatures::refuse_text(sample)?;
    }
    match sample.role {
        Role::Links => checked_links(&printed.unwrap_or_else(|| Table::of_lines(sample))),
        _ => side_dialect::detect(sample, printed),
    }
}

/// Assigns the roles, between a check of the lines and a check of the links that result.
fn checked_links(table: &Table) -> Result<Option<Detected>> {
    let sample = table.sample;
    let first = sample
        .records(table.syntax, table.preamble.end(sample))
        .next();
    if first.is_none() && !table.has_header() {
        return Ok(None);
    }
    line_checks::check(table)?;
    let mut found = links::detect(table)?;
    let layout = &mut found.layout;
    layout.profile = sample.profile(layout, found.body);
    let Some(first) = first.filter(|_| {
        sample.options.is_open() && !layout.bipartite && table.source != RowSource::NTriples
    }) else {
        return Ok(Some(found));
    };
    // Quotes around every name leave no doubt about where the names end.
    let has_quotes = (table.has_header() || table.syntax.separator == NONE)
        && table
            .grid
            .rows
            .iter()
            .flat_map(|row| &row.cells)
            .any(|cell| cell.is_quoted);
    let has_no_link = || {
        layout.profile.is_empty()
            && matches!(layout.shape, Shape::Edges(_))
            && sample.whole
            && sample.fits(layout, found.body)
    };
    let flaw = link_checks::flaw(layout)
        .filter(|_| !has_quotes || link_checks::has_relative_targets(layout));
    if let Some(flaw) =
        flaw.or_else(|| has_no_link().then_some("gives no link, like the lines after it"))
    {
        let separators = SEPARATORS
            .into_iter()
            .filter(|it| it.is_in(first.text))
            .map(Choice::Separator);
        let remark = format!(
            "{flaw}; write one link on each line, or take the names as they stand with --columns or --format"
        );
        return Err(Doubt::at(table, &first, &remark).offer(separators).into());
    }
    Ok(Some(found))
}
