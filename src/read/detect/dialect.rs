//! The first phase: the separator, the quotes and the comment marks of a text.

use super::kinds::{Grid, Kind, Row, is_integer, is_unbalanced};
use super::printed_values;
use super::sample::{HEADER_DEPTH, Place, TextSample};
use super::vocabulary::{heads_lists, named_ends};
use crate::read::column;
use crate::read::field::{Field, Quotes};
use crate::read::frame::{self, has_borders};
use crate::read::options::{Format, ReadOptions};
use crate::read::separator::{BLANK, COMMA, Separator, TAB};
use crate::read::spelling::{is_null_word, is_number};
use crate::read::syntax::{Marks, Record, Syntax};

/// The candidates. The rarer a separator is inside names, the earlier it comes.
pub const SEPARATORS: [Separator; 8] = [
    Separator::of("\x01"),
    Separator::of("┆"),
    Separator::of("│"),
    TAB,
    Separator::of(";"),
    Separator::of("|"),
    COMMA,
    BLANK,
];
/// The number of rows on which each candidate is tried.
const TRIAL_ROWS: usize = 500;

/// The separator that Excel's `sep=;` line declares.
pub fn declared_separator(line: &Record) -> Option<Separator> {
    let text = line.text.strip_prefix(b"\"").unwrap_or(line.text);
    let (word, [separator, padding @ ..]) = text.split_at_checked(4)? else {
        return None;
    };
    let is_padded = padding
        .iter()
        .all(|byte| byte == separator || b"\" ".contains(byte));
    let separator = Separator::parse(&char::from(*separator).to_string()).ok()?;
    (word.eq_ignore_ascii_case(b"sep=") && is_padded).then_some(separator)
}

/// Whether `cells` name the ends of a link, or all the columns that `--columns` asks for by name.
pub fn names_columns(cells: &[Field], options: &ReadOptions) -> bool {
    let is_value = |cell: &Field| cell.starts_with(b"{") || !cell.is_quoted && is_unbalanced(cell);
    let is_candidate = (2..10_000).contains(&cells.len()) && !cells.iter().any(is_value);
    is_candidate
        && (has_asked_names(cells, options) || named_ends(cells).is_some() || heads_lists(cells))
}

pub fn has_asked_names(cells: &[Field], options: &ReadOptions) -> bool {
    let names: Vec<_> = cells.iter().map(|cell| cell.to_vec()).collect();
    let mut asked = options.column_names().ok().flatten().unwrap_or_default();
    asked.retain(|name| !is_integer(name.as_bytes()));
    !asked.is_empty()
        && asked
            .iter()
            .all(|name| column::find(&names, names.len(), name).is_some())
}

/// The rows that one candidate separator gives.
struct Trial<'a> {
    separator: Separator,
    grid: Grid<'a>,
}

impl Trial<'_> {
    fn split_rows(&self) -> usize {
        self.grid.rows.iter().filter(|row| row.width() > 1).count()
    }

    /// The number of cells after the first of a row that are also the first cell of some row.
    fn recurrences(&self) -> usize {
        self.grid
            .cells_from(1)
            .filter(|cell| self.grid[0].has(cell))
            .count()
    }

    /// How much the leading columns look like the ends of links.
    fn likeness(&self) -> (usize, bool) {
        let (grid, kind) = (&self.grid, self.grid[0].kind());
        let are_alike = kind.is_some_and(|kind| kind != Kind::Text) && kind == grid[1].kind();
        (grid.overlap(0, 1).max(grid.overlap(1, 2)), are_alike)
    }

    /// Whether the separator splits nearly every line. A title may lack it, and so may a lone name.
    fn splits_all(&self, all: &[Self]) -> bool {
        if self.separator == TAB {
            let is_padding = |other: &Self| {
                let rows = other.grid.len();
                other.separator != BLANK
                    && other.split_rows() == rows
                    && 2 * self.split_rows() < rows
            };
            return !self.grid[0].all(|cell| cell.ends_with(b",")) && !all.iter().any(is_padding);
        }
        let has_other = |row: &&Row| SEPARATORS.iter().any(|other| other.is_in(row.cell(0)));
        let unsplit = self
            .grid
            .rows
            .iter()
            .filter(|row| !self.separator.is_in(row.record.text));
        let misses = unsplit.filter(has_other).count();
        self.separator != BLANK && self.split_rows() > misses && misses <= 1 + self.grid.len() / 20
    }

    /// Whether the separator belongs to printed values, or to words between blanks as in `a b 0,5`.
    fn cuts_values(&self, blanks: &Self) -> bool {
        let is_cut = |row: &&Row| {
            let has_half = row
                .cells
                .iter()
                .any(|cell| !cell.is_quoted && is_unbalanced(cell));
            has_half && !is_unbalanced(row.record.text)
        };
        let cut_rows = self.grid.rows.iter().filter(is_cut).count();
        if 2 * cut_rows > self.split_rows() && blanks.split_rows() > 0 {
            return true;
        }
        let (words, mark) = (&blanks.grid, self.separator.bytes()[0]);
        if !mark.is_ascii_punctuation() || words.len() < self.grid.len() || words[0].has_byte(mark)
        {
            return false;
        }
        let in_numbers = words
            .cells_from(1)
            .filter(|word| word.contains(&mark))
            .all(is_number);
        let starts_list =
            |row: &Row| row.width() < 3 || row.cell(1).ends_with(&[mark]) || is_number(row.cell(1));
        let mut names = words
            .cells_from(1)
            .flat_map(|word| word.split(|&byte| byte == mark));
        let in_lists = words.rows.iter().all(starts_list) && names.any(|name| words[0].has(name));
        in_numbers || in_lists && self.recurrences() == 0
    }

    /// For the trial of tabs: whether spaces separate fields too, as in aligned or hand-typed files.
    fn mixes_with(&self, blanks: &Self) -> bool {
        let has_spaces = |row: &Row| row.cells.iter().any(|cell| cell.contains(&b' '));
        let (tabbed, others): (Vec<_>, Vec<_>) = self
            .grid
            .rows
            .iter()
            .partition(|row| TAB.is_in(row.record.text));
        let is_numeric = blanks
            .grid
            .cells_from(0)
            .all(|cell| is_number(cell) && !cell.contains(&b','));
        if tabbed.into_iter().any(has_spaces) {
            return is_numeric;
        }
        let is_aligned = !self.grid.is_even() && self.grid.cells_from(0).any(<[u8]>::is_empty);
        let is_even = blanks.grid.is_even();
        is_even && is_aligned || (is_numeric || is_even) && others.into_iter().any(has_spaces)
    }
}

/// The separator of the lines from `place` on. A header that names the columns decides. Without one,
/// the rarest separator that splits every line wins, unless only another makes the rows look like links.
pub fn separator(sample: &TextSample, place: Place) -> Separator {
    let has_unmarked_line = sample
        .records(Syntax::new(BLANK, false), place)
        .next()
        .is_some();
    let marks = if has_unmarked_line {
        Marks::Comments
    } else {
        Marks::Names
    };
    let attempt = |separator| {
        let syntax = Syntax {
            marks,
            ..quoting(sample, separator, place)
        };
        Trial {
            separator,
            grid: sample.grid(syntax, place, TRIAL_ROWS),
        }
    };
    let text = &sample.text[place.offset..];
    let list_separator = sample.options.list_separator.as_ref().map(String::as_bytes);
    let wide_gap = frame::wide_gap(text).filter(|_| sample.framed);
    let candidates = SEPARATORS
        .into_iter()
        .filter(|&it| it != BLANK)
        .chain(wide_gap);
    let present = candidates.filter(|it| it.is_in(text) && Some(it.bytes()) != list_separator);
    let mut trials: Vec<_> = present
        .map(attempt)
        .filter(|trial| trial.split_rows() > 0)
        .collect();
    let header_line = |trial: &Trial| {
        let mut top = trial.grid.rows.iter().take(HEADER_DEPTH);
        let header = top.find(|row| names_columns(&row.cells, sample.options))?;
        let splits_more = trial.split_rows() > 1 || trial.grid.len() == 1;
        (splits_more && trial.grid.is_isolated(header)).then_some(header.record.line)
    };
    let headed = trials
        .iter()
        .filter_map(|trial| Some((header_line(trial)?, trial.separator)));
    if let Some((_, separator)) = headed.min_by_key(|&(line, _)| line) {
        return separator;
    }
    let blanks = attempt(BLANK);
    trials.retain(|trial| !trial.cuts_values(&blanks));
    trials.push(blanks);
    let blanks = &trials[trials.len() - 1];
    let most_linked = || {
        trials
            .iter()
            .max_by_key(|trial| (trial.recurrences(), trial.split_rows()))
    };
    let usual = trials
        .iter()
        .find(|trial| trial.splits_all(&trials))
        .or_else(most_linked)
        .unwrap_or(blanks);
    if usual.separator == TAB && sample.options.format != Format::Csv && usual.mixes_with(blanks) {
        return BLANK;
    }
    // A separator that cuts names into more pieces lets some of them overlap by chance.
    let may_replace = |rival: &&Trial| {
        let is_as_narrow = (2..=usual.grid.width).contains(&rival.grid.width);
        let is_better = usual.likeness().0 == 0 && rival.likeness() > usual.likeness();
        is_as_narrow && rival.grid.is_even() && rival.grid.len() >= usual.grid.len() && is_better
    };
    let rival = trials
        .iter()
        .filter(may_replace)
        .max_by_key(|rival| rival.likeness());
    rival.unwrap_or(usual).separator
}

/// The whole syntax of the lines from `place` on, given their separator and any header above them.
pub fn syntax(
    sample: &TextSample,
    separator: Separator,
    place: Place,
    header: Option<&Row>,
) -> Syntax {
    let mut syntax = quoting(sample, separator, place);
    if !sample.framed && header.is_some_and(|header| header.record.text.contains(&b'"')) {
        syntax.quotes.get_or_insert(Quotes::CSV);
    }
    let grid = sample.grid(syntax, place, TRIAL_ROWS);
    // A stated format allows only two printed values: a list of targets, and NetworkX's attributes.
    syntax.brackets &= match sample.options.format {
        Format::Auto => {
            (0..grid.width.min(100)).any(|at| printed_values::groups(&grid[at]).is_some())
        }
        Format::Adjacency => grid[1].all(|cell| cell.starts_with(b"[")),
        _ => grid[2].all(|cell| cell.starts_with(b"{")),
    };
    // `#tag` is a name in a table of words, and wherever a target starts in the same way.
    let as_names = Syntax {
        marks: Marks::Names,
        ..syntax
    };
    let is_numbered = grid[0].all(is_integer) && grid[1].values().all(is_integer);
    let has_words = (header.is_some() || !separator.is_whitespace()) && !is_numbered;
    let is_tag =
        |cell: Field| cell.len() > 1 && syntax.is_comment(&cell) && !as_names.is_comment(&cell);
    let has_tag = |line: Record| as_names.fields(line.text).skip(1).flatten().any(is_tag);
    let has_mark = memchr::memchr2(b'#', b'%', &sample.text[place.offset..]).is_some();
    let has_tagged_target = has_mark && sample.records(as_names, place).any(has_tag);
    match sample.options.format == Format::Csv || has_words || has_tagged_target {
        true => as_names,
        false => syntax,
    }
}

/// Decides whether quotes wrap fields or belong to names, and which quotes they are.
fn quoting(sample: &TextSample, separator: Separator, place: Place) -> Syntax {
    let format = sample.options.format;
    let lines = || {
        sample
            .records(Syntax::new(separator, false), place)
            .take(TRIAL_ROWS)
    };
    let unquoted = Syntax {
        brackets: matches!(format, Format::Auto | Format::Adjacency) || separator == BLANK,
        borders: sample.framed && lines().all(|line| has_borders(line.text)),
        ..Syntax::new(separator, false)
    };
    let with = |mark, escape| Syntax {
        quotes: Some(Quotes { mark, escape }),
        ..unquoted
    };
    let has = |mark: &[u8]| memchr::memmem::find(&sample.text[place.offset..], mark).is_some();
    let parses = |syntax: Syntax| {
        sample
            .records(syntax, place)
            .all(|line| syntax.cells(line.text).is_some())
    };
    let mut double = with(b'"', b'"');
    if format == Format::Auto {
        // Apostrophes are common, so single quotes count only if they surround every name.
        let is_wrapped = |cell: &Field| {
            cell.is_quoted || cell.is_empty() || is_number(cell) || is_null_word(cell)
        };
        let wraps_all = |syntax: &Syntax| {
            lines().all(|line| {
                syntax
                    .cells(line.text)
                    .is_some_and(|cells| cells.iter().all(is_wrapped))
            })
        };
        let singles = [with(b'\'', b'\''), with(b'\'', b'\\')];
        if let Some(single) = singles.into_iter().find(|it| has(b"'") && wraps_all(it)) {
            return single;
        } else if sample.framed || separator.bytes() == b"\x01" {
            return unquoted;
        } else if has(b"\\\"") && !parses(double) && parses(with(b'"', b'\\')) {
            double = with(b'"', b'\\');
        }
    }
    if format == Format::Csv || !separator.is_whitespace() && format != Format::Edges {
        return double;
    } else if !has(b"\"") || !parses(double) {
        return unquoted;
    }
    // Quotes that few lines have and no cell needs are part of a name, such as "Heroes".
    let (mut rows, mut quoted_rows, mut are_needed) = (0, 0, false);
    for row in sample.rows(double, place) {
        let needs_quotes = |cell: &Field| {
            separator.is_in(cell) || cell.iter().any(|byte| b"\"\n\t,;".contains(byte))
        };
        rows += 1;
        quoted_rows += usize::from(row.cells.iter().any(|cell| cell.is_quoted));
        are_needed |= row
            .cells
            .iter()
            .any(|cell| cell.is_quoted && needs_quotes(cell));
    }
    if are_needed || 2 * quoted_rows > rows {
        double
    } else {
        unquoted
    }
}
