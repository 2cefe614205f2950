//! The layouts of side files: nodes, ranks, sources, queries and labels.

mod columns;
mod labels;

use anyhow::Result;

use super::grid::Grid;
use super::header::{self, Preamble};
use super::separator::SEPARATORS;
use super::table::{PROBED_ROWS, Row, Table, rows};
use super::words::{is_decimal, is_integer, is_number};
use super::{Detected, Place, Sample, state};
use crate::read::field::without_quotes;
use crate::read::layout::{Shape, Side};
use crate::read::options::Role;
use crate::read::separator::{BLANK, COMMA, NONE, Separator, TAB};
use crate::read::syntax::{Marks, Record, Syntax};

pub fn detect(sample: &Sample) -> Result<Option<Detected>> {
    let (role, known) = (sample.role, sample.options.known.names());
    if role == Role::Ranks && is_result(sample) {
        return Ok(Some(Detected {
            body: Place::default(),
            settled: true,
            ..pairs(sample, TAB)
        }));
    }
    let lines: Vec<_> = sample.lines().take(PROBED_ROWS).collect();
    if lines.is_empty() {
        return Ok(None);
    } else if role == Role::Labels {
        return labels::detect(sample, &lines).map(Some);
    }
    let are_nodes = role == Role::Nodes
        && lines
            .iter()
            .any(|line| known.contains(line.text.trim_ascii()));
    // Without the graph at hand, `(0, 1)` is more likely a node of a grid than a weight.
    let is_node = |grid: &Grid| {
        are_nodes
            || role == Role::Sources
                && lines[0].text.starts_with(b"(")
                && grid.table().all(0, is_integer)
                && grid.table().all(1, is_integer)
    };
    let grid = match (
        Grid::printed(sample).filter(|grid| !is_node(grid)),
        header::above_rule(sample).or_else(|| columns::header(sample, lines[0])),
    ) {
        (Some(grid), _) => grid,
        (None, Some(preamble)) => Grid::below(sample, preamble)?,
        _ if role == Role::Ranks && is_state(sample) => return Ok(Some(state::found(sample))),
        _ => {
            let separator = if are_nodes && !TAB.is_in(sample.text) {
                NONE
            } else {
                separator_of(sample, &lines)?
            };
            let grid = Grid::below(
                sample,
                Preamble {
                    separator: Some(separator),
                    ..Preamble::default()
                },
            )?;
            // Names may hold any other separator, and then only a number at the end is no part of them.
            let is_table = separator == NONE
                || grid.table().is_even()
                    && grid.rows.len() == lines.len()
                    && (grid.table().widest() == 2
                        || separator != BLANK && grid.table().counts_rows(0));
            if matches!(role, Role::Ranks | Role::Sources) && !is_table && separator != TAB {
                return Ok(Some(pairs(sample, separator)));
            }
            grid
        }
    };
    if let Some(header) = grid.preamble.header.as_ref().filter(|header| {
        role == Role::Ranks && header.width() == 3 && header::heads_lists(&header.cells)
    }) {
        let mut found = state::found(sample);
        found.take_header(&header.record);
        return Ok(Some(found));
    }
    of_grid(&grid).map(Some)
}

/// The layout of a side file that is a table.
pub fn of_grid(grid: &Grid) -> Result<Detected> {
    let sample = grid.sample;
    let side = match sample.role {
        Role::Labels => labels::choose(grid)?,
        _ => columns::choose(grid),
    };
    let mut found = grid.found(Shape::Side(side), "a list", &[side.node]);
    if !grid.table().all(side.node, is_integer) {
        found.layout.syntax.marks = Marks::Names;
    }
    let (first, rest) = grid.rows.split_at(grid.rows.len().min(1));
    let is_numbered = Table(rest).all(side.node, is_integer) && grid.preamble.header.is_none();
    if let Some(first) = first
        .first()
        .filter(|row| is_numbered && !is_number(row.cell(side.node)))
    {
        found.notes.push(
            sample
                .error(
                    &first.record,
                    "was read as a node; if it is a header, remove it",
                )
                .to_string(),
        );
    }
    let used = [side.label, Some(side.node), side.value];
    let unused =
        grid.list((0..grid.table().widest()).filter(|&column| !used.contains(&Some(column))));
    if !unused.is_empty() {
        let labels = side.label.filter(|_| sample.role == Role::Labels);
        let labels = labels.map_or(String::new(), |label| {
            format!(", labels from {}", grid.show(label))
        });
        found.notes.push(format!(
            "{}: nodes are read from {}{labels}, and these are unused: {unused}",
            sample.file,
            grid.show(side.node)
        ));
    } else if let Some(header) = grid
        .preamble
        .header
        .as_ref()
        .filter(|header| header.width() == 1)
    {
        found.layout.header_is_data = true;
        found.notes.push(
            sample
                .error(&header.record, "was taken for a header")
                .to_string(),
        );
    }
    Ok(found)
}

fn pairs(sample: &Sample, separator: Separator) -> Detected {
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

/// Whether these are ranks as we write them. A name there may look like anything, even a comment.
fn is_result(sample: &Sample) -> bool {
    let tabbed = Syntax::with_names(TAB, false);
    let has_rank = |line: &[u8]| {
        TAB.split_last(line)
            .is_some_and(|(name, rank)| !TAB.is_in(name) && is_number(rank))
    };
    let lines = tabbed
        .records(sample.text)
        .take(PROBED_ROWS)
        .map(|record| record.text);
    let (ranks, others): (Vec<_>, Vec<_>) = lines.partition(|line| has_rank(line));
    let known = sample.options.known.names();
    // Other tools put quotes around names, or leave the first column unnamed.
    let is_exact = |line: &&[u8]| {
        TAB.split_last(line).is_some_and(|(name, _)| {
            !name.is_empty() && (known.contains(name) || !known.contains(&*without_quotes(name)))
        })
    };
    !ranks.is_empty()
        && ranks.iter().all(is_exact)
        && others
            .iter()
            .all(|line| line.trim_ascii().is_empty() || tabbed.is_comment(line))
}

/// Whether links follow the ranks, as against names that hold spaces.
fn is_state(sample: &Sample) -> bool {
    let has_tab = TAB.is_in(sample.text);
    let rows = rows(
        sample,
        Syntax::new(if has_tab { TAB } else { BLANK }, false),
        sample.after_comments(),
        PROBED_ROWS,
    );
    let (table, ends_in_number) = (Table(&rows), |row: &Row| {
        is_number(row.cell(row.width() - 1))
    });
    let is_numbered = table.counts_rows(0) && table.all(1, is_integer) && table.all(2, is_decimal);
    table.widest() > 2
        && table.most(1, is_number)
        && !is_numbered
        && (has_tab || table.all(1, is_decimal) || !rows.iter().all(ends_in_number))
}

/// The separator of lines that have no header. [`NONE`] if each is one name.
fn separator_of(sample: &Sample, lines: &[Record]) -> Result<Separator> {
    let known = sample.options.known.names();
    let mut present = SEPARATORS.into_iter().filter(|separator| {
        lines
            .iter()
            .any(|line| separator.is_in(line.text.trim_ascii()))
    });
    let found = present.find(|&separator| {
        let mut parted = lines
            .iter()
            .filter(|line| without_quotes(line.text).len() == line.text.len())
            .filter_map(|line| separator.split_last(line.text))
            .peekable();
        let in_all = lines.iter().all(|line| separator.is_in(line.text));
        let cells = |line: &Record<'_>| {
            Syntax::new(separator, true)
                .fields(line.text)
                .take(2)
                .flatten()
                .any(|cell| known.contains(&*cell))
        };
        match sample.role {
            _ if separator == TAB || separator.byte() == Some(1) || sample.framed => true,
            Role::Queries => in_all || separator == BLANK,
            Role::Nodes => {
                let is_prose =
                    separator == BLANK || lines[0].text.windows(2).any(|pair| pair == b", ");
                in_all
                    && lines.iter().filter(|line| cells(line)).count()
                        > if is_prose { lines.len() / 2 } else { 0 }
            }
            // `New York 1,5` is a name and a weight.
            _ if separator == COMMA
                && lines.iter().all(|line| {
                    BLANK
                        .split_last(line.text)
                        .is_none_or(|(name, value)| is_number(value) && !name.ends_with(b","))
                })
                && BLANK.is_in(lines[0].text) =>
            {
                false
            }
            _ => {
                parted.peek().is_some()
                    && parted
                        .filter(|(_, value)| !is_number(&without_quotes(value)))
                        .count()
                        <= usize::from(sample.role == Role::Ranks && lines.len() > 1)
            }
        }
    });
    let is_split = |line: &Record| {
        let at = line.text.iter().position(|byte| b" ,;|".contains(byte));
        at.is_some_and(|at| {
            is_integer(&line.text[..at])
                || line.text[at] != b' '
                    && !matches!(line.text[at + 1..], [] | [b' ', ..])
                    && !line.text.starts_with(b"\"")
        })
    };
    if found.is_none()
        && sample.role == Role::Nodes
        && lines.len() > 1
        && lines.iter().all(is_split)
    {
        let message = "may be one name, or an id and a label; put a tab after each id, or quotes around each name";
        return Err(sample.error(&lines[0], message));
    }
    Ok(found.unwrap_or(NONE))
}
