//! The dialect and header of a side file. Its lines often hold one bare name, which may contain any
//! separator, so a separator counts only with evidence: a header, a number after it, or a known node.

use anyhow::Result;

use super::dialect::{self, SEPARATORS};
use super::header::{self, Preamble};
use super::kinds::{Grid, Kind, Row, is_decimal, is_integer};
use super::sample::{Place, SAMPLED_ROWS, TextSample};
use super::side_columns::{self, LABEL, QUERY};
use super::table::Table;
use super::verdict::Detected;
use super::vocabulary::{
    heads_lists, is_id_word, is_neutral, is_node_word, is_one_of, is_weight_word, normalized,
};
use crate::read::field::without_quotes;
use crate::read::frame;
use crate::read::layout::{Shape, Side};
use crate::read::options::Role;
use crate::read::separator::{BLANK, COMMA, NONE, Separator, TAB};
use crate::read::spelling::is_number;
use crate::read::syntax::{Record, Syntax};

/// Headers of a single column. "Page" or "User" may well be a node, but these hardly are.
const HEADINGS: &str = "id node nodes nodeid vertex name url address seed seeds";
/// Words for the things that people list in a table.
const ENTITIES: &str =
    "account customer member person gene protein product item company host site key code";

const RENAMING: &str = "old new from to source target alias canonical redirect oldurl newurl";

/// `printed` is the table of a file that consists of printed values.
pub fn detect<'a>(
    sample: &'a TextSample<'a>,
    printed: Option<Table<'a>>,
) -> Result<Option<Detected>> {
    let (role, known) = (sample.role, sample.options.known.names());
    if role == Role::Ranks && is_our_result(sample) {
        return Ok(Some(Detected {
            body: Place::default(),
            settled: true,
            ..name_then_value(sample, TAB)
        }));
    }
    let lines: Vec<_> = sample.lines().take(SAMPLED_ROWS).collect();
    let Some(first) = lines.first() else {
        return Ok(None);
    };
    let are_nodes = role == Role::Nodes
        && lines
            .iter()
            .any(|line| known.contains(line.text.trim_ascii()));
    // Sources are read before the graph, and `(0, 1)` is more likely a node of a grid than a weighted node.
    let are_points = |grid: &Grid| {
        role == Role::Sources
            && first.text.starts_with(b"(")
            && grid[0].all(is_integer)
            && grid[1].all(is_integer)
    };
    if let Some(table) = printed.filter(|table| !are_nodes && !are_points(&table.grid)) {
        return side_columns::detect(&table).map(Some);
    }
    let mut candidates = SEPARATORS.into_iter().chain([NONE]);
    let in_first = candidates
        .clone()
        .find(|it| it.is_in(first.text.trim_ascii()))
        .unwrap_or(NONE);
    let in_first = frame::wide_gap(sample.text)
        .filter(|_| in_first == BLANK)
        .unwrap_or(in_first);
    let ruled = header::above_rule(sample, in_first).map(|preamble| (in_first, preamble));
    let headed =
        ruled.or_else(|| candidates.find_map(|it| Some((it, header(sample, *first, it)?))));
    let (separator, preamble) = match headed {
        Some(found) => found,
        None if role == Role::Ranks && is_state(sample) => {
            return Ok(Some(state(sample, &Preamble::default())));
        }
        None if are_nodes && !TAB.is_in(sample.text) => (NONE, Preamble::default()),
        None => (separator(sample, &lines)?, Preamble::default()),
    };
    let mut table = Table::below(sample, separator, preamble);
    if role == Role::Labels {
        // A label is free text, so its brackets are not printed values.
        table.syntax.brackets = false;
    } else {
        table.unfold();
    }
    let grid = &table.grid;
    let is_even = grid.is_even() && grid.len() == lines.len();
    let has_columns = table.has_header() || [TAB, NONE].contains(&separator);
    Ok(Some(match role {
        Role::Ranks if table.names.len() == 3 && heads_lists(&table.names) => {
            state(sample, &table.preamble)
        }
        Role::Ranks | Role::Sources
            if !has_columns
                && !(is_even
                    && (grid.width == 2 || separator != BLANK && grid[0].is_row_number())) =>
        {
            name_then_value(sample, separator)
        }
        Role::Labels
            if !has_columns
                && sample.options.label_columns.is_none()
                && !(is_even && separator != BLANK && sample.text.contains(&b'"')) =>
        {
            let side = Side {
                splits_first: true,
                ..Side::default()
            };
            let mut found = Detected::of_table(&table, Shape::Side(side), "a list", &[0]);
            found.layout.syntax = Syntax::with_names(separator, false);
            found
        }
        _ => side_columns::detect(&table)?,
    }))
}

fn state(sample: &TextSample, preamble: &Preamble) -> Detected {
    let mut found = Detected::new(sample, Syntax::new(BLANK, false), Shape::State, "state");
    found.take_preamble(sample, preamble);
    found
}

/// Lines in which only a number after the last separator is not part of the name.
fn name_then_value(sample: &TextSample, separator: Separator) -> Detected {
    let side = Side {
        value: Some(1),
        splits_last: true,
        ..Side::default()
    };
    Detected::new(
        sample,
        Syntax::with_names(separator, false),
        Shape::Side(side),
        "a list",
    )
}

/// Whether these are ranks as we write them. A name there may look like anything, even like a comment.
fn is_our_result(sample: &TextSample) -> bool {
    let (syntax, known) = (Syntax::with_names(TAB, false), sample.options.known.names());
    let mut has_rank = false;
    let all_fit = syntax.records(sample.text).take(SAMPLED_ROWS).all(|line| {
        let Some((name, _)) = TAB
            .split_last(line.text)
            .filter(|(name, rank)| !TAB.is_in(name) && is_number(rank))
        else {
            return line.text.trim_ascii().is_empty() || syntax.is_comment(line.text);
        };
        has_rank = true;
        // Other tools put quotes around names, or leave the first column unnamed.
        !name.is_empty() && (known.contains(name) || !known.contains(&*without_quotes(name)))
    });
    all_fit && has_rank
}

/// Whether links follow the ranks. The alternative is that names contain spaces.
fn is_state(sample: &TextSample) -> bool {
    let separator = if TAB.is_in(sample.text) { TAB } else { BLANK };
    let grid = sample.grid(Syntax::new(separator, false), sample.start, SAMPLED_ROWS);
    let is_numbered = grid[0].is_row_number() && grid[1].all(is_integer) && grid[2].all(is_decimal);
    let ends_in_numbers = grid
        .rows
        .iter()
        .all(|row| is_number(row.cell(row.width() - 1)));
    grid.width > 2
        && grid[1].most(is_number)
        && !is_numbered
        && (separator == TAB || grid[1].all(is_decimal) || !ends_in_numbers)
}

/// The first line as a header, if its words or its contrast with the rows below make it one.
fn header<'a>(
    sample: &TextSample<'a>,
    record: Record<'a>,
    separator: Separator,
) -> Option<Preamble<'a>> {
    let (options, start) = (sample.options, Place::after(&record));
    let row = Row {
        record,
        cells: Syntax::with_names(separator, true).cells(record.text)?,
    };
    let below = sample.grid(
        dialect::syntax(sample, separator, start, Some(&row)),
        start,
        SAMPLED_ROWS,
    );
    let (known, width) = (options.known.names(), row.width());
    let count = |test: &dyn Fn(&[u8]) -> bool| row.cells.iter().filter(|cell| test(cell)).count();
    let has = |test: &dyn Fn(&[u8]) -> bool| count(test) > 0;
    let contrasts = |at: usize| {
        below[at]
            .kind()
            .is_some_and(|kind| kind != Kind::Text && kind != Kind::of(row.cell(at)))
    };
    let has_row_numbers = !has(&is_number)
        && below[0].is_row_number()
        && below.is_even()
        && below.width == width + 1
        && sample.role != Role::Labels;
    let is_heading = |cell: &[u8]| {
        is_node_word(cell)
            || is_id_word(cell)
            || is_one_of(cell, ENTITIES)
            || cell.ends_with(b"_id")
    };
    let asked = options.label_column_names().ok().flatten();
    let is_header = match sample.role {
        _ if below.len() == 0 || width > 1 && below.width == 1 && separator != TAB => false,
        _ if width > 1 && row.cell(0).is_empty() || has_row_numbers => true,
        _ if asked.is_some_and(|names| names.iter().any(|name| !is_integer(name.as_bytes()))) => {
            width > 1
        }
        Role::Labels => {
            let has_headings = count(&|cell| is_heading(cell) || is_one_of(cell, LABEL)) > 1;
            // Aliases are read as labels.
            let has_headings = has_headings || count(&|cell| is_one_of(cell, RENAMING)) == width;
            let is_numbered = below[0].all(is_number) && !is_number(row.cell(0));
            width > 1
                && !known.contains(row.cell(0))
                && (has_headings && (separator != BLANK || width == 2) || is_numbered)
        }
        _ if has(&is_number) || has(&|cell| known.contains(cell)) => false,
        _ if width == 1 => {
            let names_ids = contrasts(0)
                && (is_neutral(record.text) || normalized(record.text).ends_with("id"));
            separator == NONE
                && (names_ids || is_one_of(record.text, HEADINGS) || record.text == b"\"x\"")
        }
        Role::Ranks => (0..width).any(contrasts),
        Role::Queries => has(&|cell| is_one_of(cell, QUERY)) && has(&is_heading),
        _ if separator == BLANK => has(&is_node_word) && has(&is_weight_word),
        _ => {
            has(&is_heading)
                || has(&is_weight_word)
                || (0..width).any(contrasts) && width == below.width
        }
    };
    is_header.then(|| Preamble::of_header(Some(row)))
}

/// The separator of lines without a header. It is [`NONE`] if each line is one name.
fn separator(sample: &TextSample, lines: &[Record]) -> Result<Separator> {
    let (role, first) = (sample.role, lines[0].text);
    if role == Role::Labels {
        let remark = "has no label; write id TAB label lines, or give a table with a header";
        return lines
            .iter()
            .find_map(after_id)
            .ok_or_else(|| sample.error(&lines[0], remark));
    }
    let known = sample.options.known.names();
    let splits_lines = |&separator: &Separator| {
        let is_in_all = lines.iter().all(|line| separator.is_in(line.text));
        let has_node = |line: &&Record| {
            Syntax::new(separator, true)
                .fields(line.text)
                .take(2)
                .flatten()
                .any(|cell| known.contains(&*cell))
        };
        let is_prose = separator == BLANK || Separator::of(", ").is_in(first);
        // `New York 1,5` is a name and a weight.
        let ends_in_weight = |line: &Record| {
            BLANK
                .split_last(line.text)
                .is_none_or(|(name, value)| is_number(value) && !name.ends_with(b","))
        };
        let unquoted = lines
            .iter()
            .filter(|line| !without_quotes(line.text).is_quoted);
        let values: Vec<_> = unquoted
            .filter_map(|line| separator.split_last(line.text))
            .collect();
        let words = values
            .iter()
            .filter(|(_, value)| !is_number(&without_quotes(value)))
            .count();
        match role {
            _ if separator == TAB || separator.bytes() == b"\x01" || sample.framed => true,
            Role::Queries => is_in_all || separator == BLANK,
            Role::Nodes => {
                is_in_all
                    && lines.iter().filter(has_node).count()
                        > usize::from(is_prose) * lines.len() / 2
            }
            _ if separator == COMMA && BLANK.is_in(first) && lines.iter().all(ends_in_weight) => {
                false
            }
            _ => !values.is_empty() && words <= usize::from(role == Role::Ranks && lines.len() > 1),
        }
    };
    let mut present = SEPARATORS
        .into_iter()
        .filter(|it| lines.iter().any(|line| it.is_in(line.text.trim_ascii())));
    let may_have_label = |line: &Record| {
        let gap = line
            .text
            .iter()
            .position(|byte| b" ,;|".contains(byte))
            .map(|at| line.text.split_at(at));
        gap.is_some_and(|(id, rest)| {
            is_integer(id)
                || !id.starts_with(b"\"") && !matches!(rest, [b' ', ..] | [_] | [_, b' ', ..])
        })
    };
    match present.find(splits_lines) {
        None if role == Role::Nodes && lines.len() > 1 && lines.iter().all(may_have_label) => {
            Err(sample.error(&lines[0], "may be one name, or an id and a label; put a tab after each id, or quotes around each name"))
        }
        found => Ok(found.unwrap_or(NONE)),
    }
}

/// The separator between an id and its label. An id contains none, so it is the first in the line, but a
/// tab wins anywhere, and a space needs a number before it to win against the others.
fn after_id(line: &Record) -> Option<Separator> {
    let text = line.text.trim_ascii();
    let present = SEPARATORS
        .into_iter()
        .filter_map(|it| Some((it.find(text)?.start, it)));
    let best =
        present.min_by_key(|&(at, it)| (it != TAB, it == BLANK && !is_integer(&text[..at]), at));
    best.map(|(_, separator)| separator)
}
