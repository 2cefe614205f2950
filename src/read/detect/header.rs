//! Tells a header, and any title above it, from the first lines of data.

use anyhow::Result;

use super::first_row::stands_out;
use super::grid::Grid;
use super::sample::HEADER_DEPTH;
use super::separator::{self, SEPARATORS};
use super::table::{PROBED_ROWS, Row, Table, rows};
use super::words::{self, find_ends, is_integer, is_number, plain};
use super::{Detected, Place, Sample};
use crate::read::field::Field;
use crate::read::frame::{Decoration, decoration, has_borders};
use crate::read::separator::{BLANK, NONE, Separator};
use crate::read::syntax::{Record, Syntax};

/// What stands above the data.
#[derive(Default)]
pub struct Preamble<'a> {
    pub titles: Vec<Record<'a>>,
    pub header: Option<Row<'a>>,
    /// The last line that is neither: Excel's `sep=;`, or the rule below a header.
    pub closing: Option<Record<'a>>,
    pub separator: Option<Separator>,
}

impl<'a> Preamble<'a> {
    fn last_line(&self) -> Option<&Record<'a>> {
        let header = self.header.as_ref().map(|row| &row.record);
        header
            .into_iter()
            .chain(&self.titles)
            .chain(&self.closing)
            .max_by_key(|line| line.start)
    }

    pub fn end(&self, sample: &Sample) -> Place {
        self.last_line()
            .map_or(sample.after_comments(), Place::after)
    }

    pub fn apply(&self, sample: &Sample, found: &mut Detected) {
        found.layout.header = self
            .header
            .as_ref()
            .map(|header| header.record.text.to_vec());
        if let Some(line) = self.last_line() {
            found.start_after(line);
        }
        let note = |title| {
            sample
                .error(title, "was taken for a title and left out")
                .to_string()
        };
        found.notes.extend(self.titles.iter().map(note));
    }
}

pub fn find<'a>(sample: &Sample<'a>) -> Result<Preamble<'a>> {
    let mut preamble = Preamble {
        separator: sample.options.separator,
        ..Preamble::default()
    };
    let mut lines: Vec<_> = sample.lines().take(HEADER_DEPTH).collect();
    if let Some(separator) = lines.first().and_then(declared_separator) {
        preamble.separator.get_or_insert(separator);
        preamble.closing = Some(lines.remove(0));
    }
    if sample.options.header == Some(false) {
        return Ok(preamble);
    } else if let Some(framed) = above_rule(sample) {
        return Ok(framed);
    }
    let wanted = sample.options.column_names()?;
    let separators = preamble
        .separator
        .map_or(SEPARATORS.into(), |stated| vec![stated]);
    for (index, line) in lines.iter().enumerate() {
        for &separator in separators
            .iter()
            .filter(|separator| separator.is_in(line.text))
        {
            if let Some(header) =
                by_names(sample, &lines[..index], line, separator, wanted.as_deref())
            {
                return Ok(Preamble {
                    titles: lines[..index].to_vec(),
                    header: Some(header),
                    separator: Some(separator),
                    ..preamble
                });
            }
        }
    }
    by_contrast(sample, preamble)
}

/// The header of a printed table: the first row, if a rule parts it from the rest. A row of types may
/// stand between, as from DuckDB and Polars.
pub fn above_rule<'a>(sample: &Sample<'a>) -> Option<Preamble<'a>> {
    let is_rule = |line: &Record| decoration(line.text) == Some(Decoration::Rule);
    let first = sample
        .lines()
        .take(2)
        .find(|line| sample.framed && !line.text.starts_with(b"shape: ("))?;
    let below: Vec<_> = Syntax::new(BLANK, false)
        .records(sample.text)
        .skip_while(|line| line.start <= first.start)
        .take(3)
        .collect();
    let is_boxed = first.text.starts_with("│".as_bytes());
    let has_types = |(at, rule): &(usize, &Record)| {
        is_boxed && (*at == 1 || rule.text.starts_with("╞".as_bytes()))
    };
    let rule = below
        .iter()
        .enumerate()
        .rfind(|line| is_rule(line.1) && (line.0 == 0 || has_types(line)))?
        .1;
    let start = Place::after(rule);
    // Where the rule has gaps, wide gaps part the columns.
    let gaps = [Separator::of("  ")]
        .into_iter()
        .filter(|gap| gap.is_in(rule.text.trim_ascii()));
    let mut separators = sample
        .options
        .separator
        .into_iter()
        .chain(SEPARATORS[..7].iter().copied())
        .chain(gaps)
        .chain([BLANK, NONE]);
    let separator = separators
        .find(|separator| *separator == NONE || separator.is_in(first.text.trim_ascii()))?;
    let syntax = separator::syntax(sample, separator, start, None);
    let (header, rows) = (
        Row {
            record: first,
            cells: syntax.cells(first.text)?,
        },
        rows(sample, syntax, start, PROBED_ROWS),
    );
    let is_header = !rows.is_empty()
        && header.width()
            <= Table(&rows).widest() + usize::from(separator != BLANK) * header.width();
    is_header.then(|| Preamble {
        titles: Vec::new(),
        header: Some(header),
        closing: Some(*rule),
        separator: Some(separator),
    })
}

fn declared_separator(line: &Record) -> Option<Separator> {
    let text = line.text.strip_prefix(b"\"").unwrap_or(line.text);
    let (word, rest) = text.split_at_checked(4)?;
    let (separator, padding) = rest.split_first()?;
    let padded = padding
        .iter()
        .all(|byte| byte == separator || b"\" ".contains(byte));
    let usable = separator.is_ascii_punctuation() && *separator != b'"' || *separator == b'\t';
    (word.eq_ignore_ascii_case(b"sep=") && padded && usable)
        .then(|| Separator::of(&char::from(*separator).to_string()))
}

/// `line` as a header, if its words say so.
fn by_names<'a>(
    sample: &Sample<'a>,
    above: &[Record],
    line: &Record<'a>,
    separator: Separator,
    wanted: Option<&[&str]>,
) -> Option<Row<'a>> {
    let borders = sample.framed && has_borders(line.text);
    let syntax = Syntax {
        borders,
        ..Syntax::with_names(separator, true)
    };
    if line.text.len() > 1 << 16 {
        return None;
    }
    // A header cell may hold a line break.
    let record = sample
        .records(
            syntax,
            Place {
                offset: line.start,
                line: line.line,
            },
        )
        .next()?;
    let cells = syntax.cells(record.text);
    let is_value =
        |cell: &Field| cell.starts_with(b"{") || !cell.is_quoted && words::is_unbalanced(cell);
    let cells = cells.filter(|cells| cells.len() > 1 && !cells.iter().any(is_value))?;
    let has = |name: &&str| cells.iter().any(|cell| same_name(cell, name));
    let asked = wanted.is_some_and(|names| {
        let mut names = names
            .iter()
            .filter(|name| !is_integer(name.as_bytes()))
            .peekable();
        names.peek().is_some() && names.all(has)
    });
    let header = Row { record, cells };
    if asked {
        return Some(header);
    }
    let ends = find_ends(&header.cells);
    let heads_lists = heads_lists(&header.cells);
    if ends.is_none() && !heads_lists {
        return None;
    }
    let below = rows(sample, syntax, Place::after(&record), PROBED_ROWS);
    let table = Table(&below);
    // A sentence may hold "from" and "to", but the rows below it are not as wide.
    let lines_up = match separator {
        BLANK => table.usual_width().0 >= header.width(),
        _ => table.widest() > 1,
    };
    if !below.is_empty() && !lines_up && !heads_lists {
        return None;
    }
    let [from, to] = ends
        .map_or([0, 1], |ends| [ends.from, ends.to])
        .map(|end| header.cell(end));
    let is_node = |name: &[u8]| table.holds(name, &record);
    let like_data = |line: &Record| {
        let cells = syntax.cells(line.text).unwrap_or_default();
        let is_known = |cell: &[u8]| {
            cell == from || cell == to || (!is_number(cell) && table.holds(cell, line))
        };
        cells.len() == header.width()
            && (cells.iter().all(|cell| is_number(cell))
                || cells[..2].iter().any(|cell| is_known(cell)))
    };
    let believed = match ends {
        _ if above.iter().any(like_data) => false,
        Some(ends) if ends.sure && above.is_empty() => {
            separator != BLANK || !is_node(from) || !is_node(to)
        }
        _ => !is_node(from) && !is_node(to),
    };
    believed.then_some(header)
}

/// Whether this heads adjacency or state lines: `node links`, or `node rank links`.
pub fn heads_lists(cells: &[Field]) -> bool {
    match cells {
        [node, list] => words::is_node_word(node) && words::is_list_word(list),
        [node, rank, list] => {
            words::is_node_word(node) && words::is_rank_word(rank) && words::is_list_word(list)
        }
        _ => false,
    }
}

pub fn same_name(cell: &[u8], name: &str) -> bool {
    let word = plain(cell);
    cell == name.as_bytes() || (!word.is_empty() && word == plain(name.as_bytes()))
}

/// Finds titles and a header by how they differ from the rows below.
fn by_contrast<'a>(sample: &Sample<'a>, mut preamble: Preamble<'a>) -> Result<Preamble<'a>> {
    let start = preamble.end(sample);
    let separator = preamble
        .separator
        .map_or_else(|| separator::choose(sample, start), Ok)?;
    let syntax = separator::syntax(sample, separator, start, None);
    let mut rows = rows(sample, syntax, start, PROBED_ROWS);
    // A title is no row with missing values.
    for row in rows.iter_mut().take(HEADER_DEPTH) {
        while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
    }
    let is_words =
        |row: &&Row| !row.cells.iter().all(|cell| is_number(cell)) && !is_number(row.cell(0));
    let worded = rows.iter().take(HEADER_DEPTH).take_while(is_words).count();
    let numbers = Table(&rows[worded..]);
    let mut titles = 0;
    if numbers.all(0, is_integer) && numbers.all(1, is_number) {
        let is_sentence = |row: &&Row| {
            !row.cells
                .iter()
                .take(2)
                .any(|cell| numbers.holds(cell, &row.record))
        };
        let is_title = |row: &&Row| {
            is_sentence(row)
                && row.width() != numbers.usual_width().0
                && row.record.text.contains(&b' ')
        };
        titles = rows[..worded].iter().take_while(is_title).count();
    }
    if titles == 0 {
        titles = set_apart(&rows);
    }
    preamble.titles = rows.drain(..titles).map(|row| row.record).collect();
    if let [first, below @ ..] = &rows[..]
        && (sample.options.header == Some(true) || stands_out(first, Table(below)))
    {
        preamble.header = Some(rows.swap_remove(0));
    }
    if preamble.header.is_some() || preamble.titles.is_empty() {
        preamble.separator = Some(separator);
    }
    Ok(preamble)
}

/// How many rows are a title. Among names that are words, only a blank line sets one apart.
fn set_apart(rows: &[Row]) -> usize {
    let is_gap = |pair: &[Row]| pair[1].record.line > Place::after(&pair[0].record).line;
    let Some(last) = rows.windows(2).take(3).position(is_gap) else {
        return 0;
    };
    let (above, below) = (&rows[..=last], Table(&rows[last + 1..]));
    let (width, count) = below.usual_width();
    let has_space = |text: &[u8]| text.trim_ascii().contains(&b' ');
    let is_title = |row: &Row| {
        let other_width = count == below.len() && width > 1 && row.width() != width;
        let other_name = row.width() == 1 && !below.any(0, has_space) && !below.any(1, has_space);
        has_space(row.record.text)
            && (other_width || other_name)
            && !row.cells.iter().any(|cell| below.holds(cell, &row.record))
    };
    if above.iter().all(is_title) {
        above.len()
    } else {
        0
    }
}

/// The column names in the last comment above the data, such as `# FromNodeId ToNodeId`.
pub fn in_comment(grid: &Grid) -> Option<Vec<Vec<u8>>> {
    let text = grid.sample.comments.last()?.text;
    let text = &text[text.iter().position(|byte| !b"#% \t".contains(byte))?..];
    let fitting = |syntax: Syntax| {
        syntax
            .cells(text)
            .filter(|cells| cells.len() == grid.table().usual_width().0)
    };
    let cells = fitting(grid.syntax).or_else(|| fitting(Syntax::new(BLANK, false)))?;
    let wanted = grid.sample.options.column_names().ok()?;
    let asked = wanted.is_some_and(|names| {
        names
            .iter()
            .all(|name| cells.iter().any(|cell| same_name(cell, name)))
    });
    // A sentence such as "links from to" must not move the columns.
    let leads = find_ends(&cells).is_some_and(|ends| ends.sure && ends.from + ends.to == 1);
    (asked || leads).then(|| cells.iter().map(|name| name.to_vec()).collect())
}
