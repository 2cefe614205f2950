//! The header phase: which lines at the top are titles, and which one names the columns.

use super::dialect::{self, has_asked_names, names_columns};
use super::kinds::{Grid, Kind, Row, is_integer, is_word};
use super::sample::{HEADER_DEPTH, Place, TextSample};
use super::vocabulary::{Leaning, RELATION, has_certain_ends, heads_lists, is_node_word};
use super::vocabulary::{is_one_of, is_weight_word, leaning, named_ends, normalized, shared_stem};
use crate::read::field::Field;
use crate::read::frame::{has_borders, rule_below_header};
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
    pub fn of_header(row: Row<'a>) -> Self {
        Self {
            header: Some(row),
            ..Self::default()
        }
    }

    pub fn last_line(&self) -> Option<&Record<'a>> {
        let header = self.header.iter().map(|row| &row.record);
        let lines = header.chain(&self.titles).chain(&self.other);
        lines.max_by_key(|line| line.start)
    }

    /// Where the data begins.
    pub fn end(&self, sample: &TextSample) -> Place {
        self.last_line().map_or(sample.start, Place::after)
    }

    /// Finds the titles and the header. Three kinds of evidence are tried in turn: a rule below the
    /// header, known names, and contrast with the rows below.
    pub fn complete(mut self, sample: &TextSample<'a>, separator: Separator) -> Self {
        let (start, options) = (self.end(sample), sample.options);
        if options.header == Some(false) {
            return self;
        } else if let Some(ruled) = above_rule(sample, separator) {
            return ruled;
        }
        let mut syntax = Syntax::with_names(separator).with_quotes();
        syntax.borders = sample.framed && sample.lines().all(|line| has_borders(line.text));
        let top: Vec<_> = sample.rows(syntax, start).take(HEADER_DEPTH).collect();
        for at in (0..top.len()).filter(|&at| names_columns(&top[at], options)) {
            let (above, row) = (&top[..at], &top[at]);
            let below = sample.grid(syntax, Place::after(&row.record));
            let is_named = heads_rows(row, above, &below, separator);
            if has_asked_names(row, options) || is_named && are_titles(above, row, &below) {
                return self.with_rows(above, Some(row));
            }
            self.possible_header = self.possible_header.or(is_named.then_some(row.record));
        }
        let grid = sample.grid(dialect::syntax(sample, separator, start, None), start);
        let (titles, rest) = grid.rows.split_at(count_titles(&grid));
        let below = grid.below(titles.len() + 1);
        let is_header = |row: &&Row| options.header == Some(true) || stands_out(row, &below);
        self.with_rows(titles, rest.first().filter(is_header))
    }

    fn with_rows(mut self, titles: &[Row<'a>], header: Option<&Row<'a>>) -> Self {
        self.titles = titles.iter().map(|title| title.record).collect();
        self.header = header.cloned();
        self
    }
}

/// The header of a printed table, which is the first row if a rule separates it from the others.
pub fn above_rule<'a>(sample: &TextSample<'a>, separator: Separator) -> Option<Preamble<'a>> {
    let first = sample.lines().next().filter(|_| sample.framed)?;
    let lines = Syntax::new(BLANK).records(sample.text);
    let below = Vec::from_iter(lines.filter(|line| line.start > first.start).take(3));
    let rule = below[rule_below_header(first.text, below.iter().map(|line| line.text))?];
    let syntax = dialect::syntax(sample, separator, Place::after(&rule), None);
    let (header, grid) = (
        Row::split(first, syntax)?,
        sample.grid(syntax, Place::after(&rule)),
    );
    // An underlined title has more words than the rows have cells.
    let lines_up = grid.len() > 0 && (separator != BLANK || header.width() <= grid.width);
    let mut preamble = Preamble::of_header(header);
    preamble.other = Some(rule);
    lines_up.then_some(preamble)
}

/// Whether a row with words such as `from` and `to` names the columns `below`. It does not if it is
/// a sentence, or if its words or the rows `above` it are part of the graph.
fn heads_rows(row: &Row, above: &[Row], below: &Grid, separator: Separator) -> bool {
    let lines_up = match separator {
        BLANK => below.usual_width().0 >= row.width(),
        _ => below.width > 1,
    };
    let ends = named_ends(&row.cells).unwrap_or([0, 1]);
    let names = ends.map(|end| row.cell(end));
    let are_nodes = names.map(|name| below.has_elsewhere(name, row));
    let is_link = |line: &Row| {
        let is_node =
            |cell| names.contains(&cell) || !is_number(cell) && below.has_elsewhere(cell, line);
        line.width() == row.width() && (is_node(line.cell(0)) || is_node(line.cell(1)))
    };
    let is_certain = above.is_empty() && has_certain_ends(&row.cells);
    (lines_up || below.len() == 0 || heads_lists(&row.cells))
        && !above.iter().any(is_link)
        && (are_nodes == [false; 2] || is_certain && (separator != BLANK || are_nodes != [true; 2]))
}

/// Whether the rows above a header are titles. Each needs evidence: a blank line between it and the
/// header, another number of cells, or a cell that is unlike those of its column.
fn are_titles(above: &[Row], header: &Row, below: &Grid) -> bool {
    let form = |cell: &[u8]| (Kind::of(cell), cell.contains(&b' '), cell.ends_with(b":"));
    let is_unlike = |row: &Row, at: usize| !below[at].any(|it| form(it) == form(row.cell(at)));
    let has_odd_cell = |row: &Row| below.len() > 0 && (0..row.width()).any(|at| is_unlike(row, at));
    let is_title = |row: &Row| row.width() != header.width() || has_odd_cell(row);
    let has_gap = above.last().is_some_and(|last| is_set_apart(last, header));
    let nodes = above.iter().filter(|row| below[0].has(row.cell(0)));
    nodes.count() < 3 && (has_gap || above.iter().all(is_title))
}

/// Whether a blank line or a comment stands between two rows.
pub fn is_set_apart(upper: &Row, lower: &Row) -> bool {
    lower.record.line > Place::after(&upper.record).line
}

/// The number of titles in a file without known column names. A title is a phrase that does not fit
/// the rows and has no node in it. It must stand above rows of numbers, or above a blank line.
fn count_titles(grid: &Grid) -> usize {
    let is_title = |row: &Row, below: &Grid| {
        let (width, usual) = (row.count(|cell| !cell.is_empty()), below.usual_width().0);
        let has_spaces = below[0].has_byte(b' ') || below[1].has_byte(b' ');
        let is_misfit = usual > 1 && width != usual || width == 1 && !has_spaces;
        is_misfit && row.record.text.trim_ascii().contains(&b' ') && below.is_isolated(row)
    };
    let top = &grid.rows[..grid.len().min(HEADER_DEPTH)];
    if let Some(words @ 1..) = top.iter().position(|row| is_number(row.cell(0))) {
        let below = grid.below(words);
        if below[0].all(is_integer) && below[1].all(is_number) {
            return top[..words]
                .iter()
                .take_while(|it| is_title(it, &below))
                .count();
        }
    }
    let Some(count) = (1..top.len().min(4)).find(|&at| is_set_apart(&top[at - 1], &top[at])) else {
        return 0;
    };
    let below = grid.below(count);
    let has_node = |row: &Row| row.any(|cell| below.has_elsewhere(cell, row));
    let is_apart = |row: &Row| (below.is_even() || row.width() == 1) && !has_node(row);
    let are_titles = top[..count]
        .iter()
        .all(|it| is_apart(it) && is_title(it, &below));
    if are_titles { count } else { 0 }
}

/// Whether `first` differs so much from the rows `below` that it is a header.
pub fn stands_out(first: &Row, below: &Grid) -> bool {
    let (width, second) = (first.width(), first.cell(1));
    if width < 2 || below.len() == 0 {
        return false;
    } else if first.cell(0).is_empty() {
        // pandas leaves its index without a name, and numbers the columns that have none.
        let is_link =
            second != b"0" && below[1].all(is_number) && below.has_elsewhere(second, first);
        let has_index = below[0].distinct() == below.len() && !is_link;
        return has_index && (width > 2 || second == b"0" && below[0].is_row_number());
    } else if (0..width).all(|at| first.cell(at) == at.to_string().as_bytes()) {
        return below.len() > 1 && !below[0].any(is_number) && !below[1].any(is_number);
    }
    let are_words = first.all(|cell| Kind::of(cell) == Kind::Text && !cell.starts_with(b"{"));
    if !are_words
        || is_null_word(first.cell(0))
        || is_null_word(second)
        || !below.is_isolated(first)
    {
        return false;
    }
    let heads_values = |at| is_word(first.cell(at)) && below[at].all(|cell| !is_word(cell));
    // Names like `node1` and `node2` are a header unless the nodes are numbered in the same way.
    let is_new = |stem: String| {
        !below
            .cells_from(0)
            .any(|it| normalized(it).starts_with(&stem))
    };
    let starts_series = |at| shared_stem(first.cell(at), first.cell(at + 1)).is_some_and(is_new);
    let is_directed = |cell: &[u8]| width > 2 && leaning(cell) != Leaning::Neither;
    let is_weight = |cell: &[u8]| is_weight_word(cell) && cell.len() > 2;
    let are_known = first.all(|cell| is_directed(cell) || is_node_word(cell) || is_weight(cell));
    let has_roles = has_certain_ends(&first.cells) || width > 2 && is_one_of(second, RELATION);
    let lines_up = below.usual_width().0 >= width || below[0].all(is_integer);
    lines_up && (are_known || has_roles || (0..width).any(heads_values) || starts_series(0))
        || below.width <= width && starts_series(1)
}

/// The column names in the comment right above the data, such as `# FromNodeId ToNodeId`.
pub fn names_in_comment(sample: &TextSample, syntax: Syntax, grid: &Grid) -> Option<Vec<Vec<u8>>> {
    let above = &sample.text[..grid.rows.first()?.record.start];
    let mut comment = syntax.records(above.trim_ascii_end()).last()?;
    let text = Some(comment.text).filter(|text| syntax.is_comment(text))?;
    comment.text = &text[text.iter().position(|byte| !b"#% \t".contains(byte))?..];
    let width = grid.usual_width().0.max(2);
    let fitting = |syntax| Row::split(comment, syntax).filter(|row| row.width() == width);
    let row = fitting(syntax).or_else(|| fitting(Syntax::new(BLANK)))?;
    // Between spaces only the first two words count, since they may be part of a sentence.
    let is_split = syntax.separator.is_in(text) && syntax.separator != BLANK;
    let names = &row.cells[..if is_split { width } else { 2 }];
    let is_series = |pair: &[Field]| shared_stem(&pair[0], &pair[1]).is_some();
    let is_pair = has_certain_ends(names) || names.windows(2).any(is_series);
    (is_pair || has_asked_names(&row, sample.options)).then(|| row.names())
}
