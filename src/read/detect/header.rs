//! The header phase: which lines at the top are titles, and which one names the columns.

use super::dialect::{self, has_asked_names, names_columns};
use super::kinds::{Grid, Kind, Row, is_integer};
use super::sample::{HEADER_DEPTH, Place, SAMPLED_ROWS, TextSample};
use super::vocabulary::{Leaning, RELATION, end_pairs, heads_lists, is_node_word, is_one_of};
use super::vocabulary::{is_weight_word, leaning, normalized, shared_stem};
use crate::read::field::Field;
use crate::read::frame::{self, has_borders};
use crate::read::separator::{BLANK, Separator};
use crate::read::spelling::{is_null_word, is_number};
use crate::read::syntax::{Record, Syntax};

/// The lines above the data.
#[derive(Default)]
pub struct Preamble<'a> {
    pub titles: Vec<Record<'a>>,
    pub header: Option<Row<'a>>,
    /// A line that is neither of those: Excel's `sep=;`, or the rule below a header.
    pub other: Option<Record<'a>>,
    /// A line further down that looks like a header, though the lines above it look like links.
    pub possible_header: Option<Record<'a>>,
}

impl<'a> Preamble<'a> {
    pub fn of_header(header: Option<Row<'a>>) -> Self {
        Self {
            header,
            ..Self::default()
        }
    }

    pub fn last_line(&self) -> Option<&Record<'a>> {
        let header = self.header.iter().map(|row| &row.record);
        header
            .chain(&self.titles)
            .chain(&self.other)
            .max_by_key(|line| line.start)
    }

    /// Where the data begins.
    pub fn end(&self, sample: &TextSample) -> Place {
        self.last_line().map_or(sample.start, Place::after)
    }
}

/// Tries three kinds of evidence in turn: a rule below the header, known names, and contrast with the
/// rows below. `preamble` holds what the dialect has already consumed.
pub fn find<'a>(
    sample: &TextSample<'a>,
    separator: Separator,
    mut preamble: Preamble<'a>,
) -> Preamble<'a> {
    let start = preamble.end(sample);
    if sample.options.header == Some(false) {
        return preamble;
    } else if let Some(ruled) = above_rule(sample, separator) {
        return ruled;
    }
    let borders = sample.framed && sample.lines().all(|line| has_borders(line.text));
    let syntax = Syntax {
        borders,
        ..Syntax::with_names(separator, true)
    };
    let top: Vec<_> = sample.rows(syntax, start).take(HEADER_DEPTH).collect();
    for (at, row) in top
        .iter()
        .enumerate()
        .filter(|(_, row)| names_columns(&row.cells, sample.options))
    {
        let below = sample.grid(syntax, Place::after(&row.record), SAMPLED_ROWS);
        let is_asked = has_asked_names(&row.cells, sample.options);
        if !is_asked && !heads_rows(row, &top[..at], &below, separator) {
            continue;
        } else if is_asked || are_titles(&top[..at], row, &below) {
            preamble.titles = top[..at].iter().map(|title| title.record).collect();
            preamble.header = Some(row.clone());
            return preamble;
        }
        preamble.possible_header.get_or_insert(row.record);
    }
    let grid = sample.grid(
        dialect::syntax(sample, separator, start, None),
        start,
        SAMPLED_ROWS,
    );
    let titles = count_titles(&grid);
    preamble.titles = grid.rows[..titles]
        .iter()
        .map(|title| title.record)
        .collect();
    let is_header = |row: &&Row| {
        sample.options.header == Some(true) || stands_out(row, &grid.below(titles + 1))
    };
    preamble.header = grid.rows.get(titles).filter(is_header).cloned();
    preamble
}

/// The header of a printed table, which is the first row if a rule separates it from the others.
pub fn above_rule<'a>(sample: &TextSample<'a>, separator: Separator) -> Option<Preamble<'a>> {
    let first = sample.lines().next().filter(|_| sample.framed)?;
    let lines = Syntax::new(BLANK, false).records(sample.text);
    let below: Vec<_> = lines
        .skip_while(|line| line.start <= first.start)
        .take(3)
        .collect();
    let rule = below[frame::rule_below_header(first.text, below.iter().map(|line| line.text))?];
    let syntax = dialect::syntax(sample, separator, Place::after(&rule), None);
    let header = Row {
        record: first,
        cells: syntax.cells(first.text)?,
    };
    let grid = sample.grid(syntax, Place::after(&rule), SAMPLED_ROWS);
    // An underlined title has more words than the rows have cells.
    let lines_up = grid.len() > 0 && (separator != BLANK || header.width() <= grid.width);
    lines_up.then(|| Preamble {
        other: Some(rule),
        ..Preamble::of_header(Some(header))
    })
}

/// Whether a row with words such as `from` and `to` names the columns `below`. It does not if it is a
/// sentence, or if its words or the rows `above` it are part of the graph.
fn heads_rows(row: &Row, above: &[Row], below: &Grid, separator: Separator) -> bool {
    let ends = end_pairs(&row.cells).into_iter().next();
    let lines_up = match separator {
        BLANK => below.usual_width().0 >= row.width(),
        _ => below.width > 1,
    };
    let names = ends
        .as_ref()
        .map_or([0, 1], |ends| ends.columns)
        .map(|end| row.cell(end));
    let nodes = names
        .iter()
        .filter(|name| below.has_elsewhere(name, row))
        .count();
    let is_link = |line: &Row| {
        let is_node = |cell: &Field| {
            names.contains(&&**cell) || !is_number(cell) && below.has_elsewhere(cell, line)
        };
        line.width() == row.width() && line.cells[..2].iter().any(is_node)
    };
    let is_certain = above.is_empty() && ends.is_some_and(|ends| ends.is_certain);
    (lines_up || below.len() == 0 || heads_lists(&row.cells))
        && !above.iter().any(is_link)
        && (nodes == 0 || is_certain && (separator != BLANK || nodes < 2))
}

/// Whether the rows above a header are titles. Each needs evidence: a blank line between it and the
/// header, another number of cells, or a cell that is unlike those of its column.
fn are_titles(above: &[Row], header: &Row, below: &Grid) -> bool {
    let form = |cell: &[u8]| (Kind::of(cell), cell.contains(&b' '), cell.ends_with(b":"));
    let is_title = |row: &Row| {
        let is_unlike =
            |(at, cell): (usize, &Field)| !below[at].any(|value| form(value) == form(cell));
        row.width() != header.width() || row.cells.iter().enumerate().any(is_unlike)
    };
    let has_gap = above.last().is_some_and(|last| is_set_apart(last, header));
    let nodes = above.iter().filter(|row| below[0].has(row.cell(0)));
    nodes.count() < 3 && (has_gap || above.iter().all(is_title))
}

/// Whether a blank line or a comment stands between two rows.
pub fn is_set_apart(upper: &Row, lower: &Row) -> bool {
    lower.record.line > Place::after(&upper.record).line
}

/// The number of titles in a file without known column names. A title is a phrase of words that are no
/// nodes and that does not fit the rows. It must stand above rows of numbers, or above a blank line.
fn count_titles(grid: &Grid) -> usize {
    let are_titles = |count: usize, below: &Grid| {
        let usual = below.usual_width().0;
        let has_spaces = below[0].has_byte(b' ') || below[1].has_byte(b' ');
        grid.rows[..count].iter().all(|row| {
            let width = row.cells.iter().filter(|cell| !cell.is_empty()).count();
            let is_misfit = usual > 1 && width != usual || width == 1 && !has_spaces;
            is_misfit && row.record.text.trim_ascii().contains(&b' ') && below.is_isolated(row)
        })
    };
    let worded = grid
        .rows
        .iter()
        .take(HEADER_DEPTH)
        .take_while(|row| !is_number(row.cell(0)))
        .count();
    let numbers = grid.below(if worded > 0 { worded } else { grid.len() });
    if numbers[0].all(is_integer) && numbers[1].all(is_number) {
        return (1..=worded)
            .rfind(|&count| are_titles(count, &numbers))
            .unwrap_or(0);
    }
    let gap = grid
        .rows
        .windows(2)
        .take(3)
        .position(|pair| is_set_apart(&pair[0], &pair[1]));
    let stands_apart = |&count: &usize| {
        let (above, below) = (&grid.rows[..count], grid.below(count));
        let has_node = |row: &Row| row.cells.iter().any(|cell| below.has_elsewhere(cell, row));
        let is_regular = below.is_even() || above.iter().all(|row| row.width() == 1);
        is_regular && are_titles(count, &below) && !above.iter().any(has_node)
    };
    gap.map(|last| last + 1).filter(stands_apart).unwrap_or(0)
}

/// Whether `first`, whose words we do not know, differs so much from the rows `below` that it is a header.
pub fn stands_out(first: &Row, below: &Grid) -> bool {
    let width = first.width();
    if width < 2 || below.len() == 0 {
        return false;
    }
    // pandas leaves its index without a name, and numbers the columns that have none.
    if first.cell(0).is_empty() {
        let is_numbered = first.cell(1) == b"0";
        let is_link =
            !is_numbered && below[1].all(is_number) && below.has_elsewhere(first.cell(1), first);
        let has_index = below[0].distinct() == below.len();
        return has_index && !is_link && (width > 2 || is_numbered && below[0].is_row_number());
    } else if (0..width).all(|at| first.cell(at) == at.to_string().as_bytes()) {
        return below.len() > 1 && !below[0].any(is_number) && !below[1].any(is_number);
    }
    let is_word = |cell: &[u8]| Kind::of(cell) == Kind::Text;
    let are_words = first
        .cells
        .iter()
        .all(|cell| is_word(cell) && !cell.starts_with(b"{"));
    let is_link = !below.is_isolated(first) || (0..2).any(|at| is_null_word(first.cell(at)));
    let heads_values = |at| !is_null_word(first.cell(at)) && below[at].all(|cell| !is_word(cell));
    // Names like `node1` and `node2` are a header unless the nodes are numbered in the same way.
    let starts_series = |at: usize| {
        let stem = shared_stem(first.cell(at), first.cell(at + 1));
        stem.is_some_and(|stem| {
            !below
                .cells_from(0)
                .any(|cell| normalized(cell).starts_with(&stem))
        })
    };
    let is_known = |cell: &Field| {
        let is_directed = width > 2 && leaning(cell) != Leaning::Neither;
        is_directed || is_node_word(cell) || is_weight_word(cell) && cell.len() > 2
    };
    let has_ends = end_pairs(&first.cells)
        .first()
        .is_some_and(|it| it.is_certain);
    let has_relation = width > 2 && is_one_of(first.cell(1), RELATION);
    let has_names = has_ends || has_relation || first.cells.iter().all(is_known);
    let lines_up = below.usual_width().0 >= width || below[0].all(is_integer);
    let has_evidence = || has_names || (0..width).any(heads_values) || starts_series(0);
    are_words
        && !is_link
        && (lines_up && has_evidence() || below.width <= width && starts_series(1))
}

/// The column names in the comment right above the data, such as `# FromNodeId ToNodeId`.
pub fn names_in_comment(sample: &TextSample, syntax: Syntax, grid: &Grid) -> Option<Vec<Vec<u8>>> {
    let above = &sample.text[..grid.rows.first()?.record.start];
    let mut lines = above.trim_ascii_end().rsplit(|byte| b"\n\r".contains(byte));
    let comment = syntax
        .records(lines.next()?)
        .next()
        .filter(|line| syntax.is_comment(line.text))?
        .text;
    let text = &comment[comment.iter().position(|byte| !b"#% \t".contains(byte))?..];
    let fitting = |syntax: Syntax| {
        syntax
            .cells(text)
            .filter(|cells| cells.len() == grid.usual_width().0.max(2))
    };
    let cells = fitting(syntax).or_else(|| fitting(Syntax::new(BLANK, false)))?;
    // A sentence such as "links from to" must not move the columns.
    let has_ends = end_pairs(&cells[..2])
        .first()
        .is_some_and(|ends| ends.is_certain);
    let is_header = has_ends
        || shared_stem(&cells[0], &cells[1]).is_some()
        || has_asked_names(&cells, sample.options);
    is_header.then(|| cells.iter().map(|name| name.to_vec()).collect())
}
