//! The first phase: the separator, the quotes and the comment marks of a text.

use super::kinds::{Grid, Kind, Row, is_integer, is_unbalanced};
use super::printed_values::groups;
use super::sample::{HEADER_DEPTH, Place, TextSample};
use super::vocabulary::{heads_lists, named_ends};
use crate::read::column;
use crate::read::field::{Field, Quotes};
use crate::read::frame::{has_borders, wide_gap};
use crate::read::options::{Format, ReadOptions};
use crate::read::separator::{BLANK, COMMA, Separator, TAB};
use crate::read::spelling::{is_null_word, is_number};
use crate::read::syntax::{Marks, Record, Syntax, contains};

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
/// The width of a sheet in Excel. A longer line is a list of targets.
const MOST_HEADER_COLUMNS: usize = 1 << 14;

/// The separator that Excel's `sep=;` line declares.
pub fn declared_separator(line: Record) -> Option<Separator> {
    let text = String::from_utf8_lossy(line.text).to_lowercase();
    let rest = text.trim_start_matches('"').strip_prefix("sep=")?;
    let (separator, padding) = rest.split_at_checked(1)?;
    let is_padding = |c| separator.contains(c) || "\" ".contains(c);
    Separator::parse(separator)
        .ok()
        .filter(|_| padding.chars().all(is_padding))
}

/// Whether `row` names the ends of a link, or the columns that `--columns` asks for.
pub fn names_columns(row: &Row, options: &ReadOptions) -> bool {
    let is_value = |cell: &Field| cell.starts_with(b"{") || !cell.is_quoted && is_unbalanced(cell);
    let has_words =
        (2..=MOST_HEADER_COLUMNS).contains(&row.width()) && !row.cells.iter().any(is_value);
    let has_ends = || named_ends(&row.cells).is_some() || heads_lists(&row.cells);
    has_words && (has_asked_names(row, options) || has_ends())
}

pub fn has_asked_names(row: &Row, options: &ReadOptions) -> bool {
    let mut asked = options.column_names().ok().flatten().unwrap_or_default();
    asked.retain(|name| !is_integer(name.as_bytes()));
    let has = |name: &&str| column::find(&row.names(), row.width(), name).is_some();
    !asked.is_empty() && asked.iter().all(has)
}

/// The rows that one candidate separator gives.
struct Trial<'a> {
    separator: Separator,
    grid: Grid<'a>,
    /// The number of rows with more than one cell.
    split_rows: usize,
}

impl<'a> Trial<'a> {
    fn new(sample: &TextSample<'a>, separator: Separator, place: Place) -> Self {
        let mut syntax = quoting(sample, separator, place);
        if sample.records(syntax, place).next().is_none() {
            syntax.marks = Marks::Names;
        }
        let grid = sample.limited_grid(syntax, place, TRIAL_ROWS);
        let split_rows = grid.count(|row| row.width() > 1);
        Self {
            separator,
            grid,
            split_rows,
        }
    }

    /// The line of a header that names the columns under this separator.
    fn header_line(&self, options: &ReadOptions) -> Option<u64> {
        let mut top = self.grid.rows.iter().take(HEADER_DEPTH);
        let header = top.find(|row| names_columns(row, options))?;
        let splits_more = self.split_rows > 1 || self.grid.len() == 1;
        (splits_more && self.grid.is_isolated(header)).then_some(header.record.line)
    }

    /// The number of cells after the first of a row that are also the first cell of some row.
    fn recurrences(&self) -> usize {
        let later = self.grid.cells_from(1);
        later.filter(|cell| self.grid[0].has(cell)).count()
    }

    /// How much the leading columns look like the ends of links.
    fn likeness(&self) -> (usize, bool) {
        let (grid, kind) = (&self.grid, self.grid[0].kind());
        let are_alike = kind.is_some_and(|kind| kind != Kind::Text) && kind == grid[1].kind();
        (grid.overlap(0, 1).max(grid.overlap(1, 2)), are_alike)
    }

    /// Whether the separator splits nearly every line. A title may lack it, and so may a lone name.
    fn splits_all(&self, trials: &[Self]) -> bool {
        let has_other = |row: &Row| SEPARATORS.iter().any(|other| other.is_in(row.cell(0)));
        let is_missed = |row: &Row| !self.separator.is_in(row.record.text) && has_other(row);
        let misses = self.grid.count(is_missed);
        // A tab may only be padding beside the real separator.
        let is_real = |it: &Self| it.separator != BLANK && it.split_rows == it.grid.len();
        let is_padding = 2 * self.split_rows < self.grid.len() && trials.iter().any(is_real);
        // It may only join the values within one column, whose header then lacks it.
        let lacks_in_first = self.grid.rows.first().is_some_and(is_missed);
        let has_columns = |it: &Self| is_real(it) && it.grid.is_even() && it.grid.width > 2;
        match self.separator {
            TAB => !is_padding && !self.grid[0].all(|cell| cell.ends_with(b",")),
            BLANK => false,
            _ if lacks_in_first && trials.iter().any(has_columns) => false,
            _ => self.split_rows > misses && misses <= 1 + self.grid.len() / 20,
        }
    }

    /// Whether the separator belongs to printed values, or to words between blanks as in `a b 0,5`.
    fn cuts_values(&self, blanks: &Self) -> bool {
        let is_half = |cell: &Field| !cell.is_quoted && is_unbalanced(cell);
        let is_cut = |row: &Row| row.cells.iter().any(is_half) && !is_unbalanced(row.record.text);
        let cuts_groups = 2 * self.grid.count(is_cut) > self.split_rows && blanks.split_rows > 0;
        let (words, mark) = (&blanks.grid, self.separator.bytes()[0]);
        let is_later = mark.is_ascii_punctuation() && !words[0].has_byte(mark);
        let mut marked = words.cells_from(1).filter(|word| word.contains(&mark));
        let starts_list = |word: &[u8]| word.ends_with(&[mark]) || is_number(word);
        let are_lists = words.all(|row| row.width() < 3 || starts_list(row.cell(1)));
        let has_node = |word: &[u8]| word.split(|&it| it == mark).any(|name| words[0].has(name));
        let in_lists = are_lists && self.recurrences() == 0 && words.cells_from(1).any(has_node);
        let in_words = is_later && (in_lists || marked.all(is_number));
        cuts_groups || in_words && words.len() >= self.grid.len()
    }

    /// For the trial of tabs: whether spaces separate fields too, as in aligned or hand-typed files.
    fn mixes_with(&self, Self { grid: words, .. }: &Self) -> bool {
        let has_spaces = |row: &Row| row.any(|cell| cell.contains(&b' '));
        let has_both = |row: &Row| has_spaces(row) && TAB.is_in(row.record.text);
        let is_plain_number = |word: &[u8]| is_number(word) && !word.contains(&b',');
        let is_numeric = words.all(|row| row.all(is_plain_number));
        let is_aligned = !self.grid.is_even() && self.grid.cells_from(0).any(<[u8]>::is_empty);
        let is_spaced = self.grid.count(has_spaces) > 0;
        let is_regular = words.is_even() && self.grid.count(has_both) == 0;
        is_numeric && is_spaced || is_regular && (is_aligned || is_spaced)
    }
}

/// The separator of the lines from `place` on. A header that names the columns decides. Otherwise the
/// rarest separator that splits every line wins, unless only another makes the rows look like links.
pub fn separator(sample: &TextSample, place: Place) -> Separator {
    let (text, options) = (&sample.text[place.offset..], sample.options);
    // Only with quotes can the separator of lists be that of fields too.
    let within_lists = options.list_separator.as_ref().map(String::as_bytes);
    let within_lists = within_lists.filter(|_| !text.contains(&b'"'));
    let mut candidates = Vec::from_iter(SEPARATORS.into_iter().chain(wide_gap(text)));
    candidates.retain(|&it| it != BLANK && it.is_in(text) && Some(it.bytes()) != within_lists);
    let mut trials = Vec::from_iter(candidates.iter().map(|&it| Trial::new(sample, it, place)));
    let headed = |trial: &Trial| Some((trial.header_line(options)?, trial.separator));
    if let Some((_, separator)) = trials.iter().filter_map(headed).min_by_key(|it| it.0) {
        return separator;
    }
    let blanks = Trial::new(sample, BLANK, place);
    trials.retain(|trial| trial.split_rows > 0 && !trial.cuts_values(&blanks));
    trials.push(blanks);
    let blanks = &trials[trials.len() - 1];
    let links = |trial: &&Trial| (trial.recurrences(), trial.split_rows);
    let usual = trials.iter().find(|trial| trial.splits_all(&trials));
    let usual = usual.or(trials.iter().max_by_key(links)).unwrap_or(blanks);
    if usual.separator == TAB && options.format != Format::Csv && usual.mixes_with(blanks) {
        return BLANK;
    }
    // A rival may not be wider, because cutting names into more pieces lets some overlap by chance.
    let fits =
        |it: &Grid| (2..=usual.grid.width).contains(&it.width) && it.len() >= usual.grid.len();
    let rivals = trials
        .iter()
        .filter(|it| it.grid.is_even() && fits(&it.grid));
    match rivals.max_by_key(|rival| rival.likeness()) {
        Some(it) if usual.likeness().0 == 0 && it.likeness() > usual.likeness() => it.separator,
        _ => usual.separator,
    }
}

/// The whole syntax of the lines from `place` on, given their separator and any header above them.
pub fn syntax(sample: &TextSample, between: Separator, place: Place, head: Option<&Row>) -> Syntax {
    let (mut syntax, format) = (quoting(sample, between, place), sample.options.format);
    if !sample.framed && head.is_some_and(|header| header.record.text.contains(&b'"')) {
        syntax.quotes.get_or_insert(Quotes::CSV);
    }
    let grid = sample.limited_grid(syntax, place, TRIAL_ROWS);
    // A stated format allows only two printed values: a list of targets, and NetworkX's attributes.
    syntax.brackets &= match format {
        Format::Auto => (0..grid.width.min(100)).any(|at| groups(&grid[at]).is_some()),
        Format::Adjacency => grid[1].all(|cell| cell.starts_with(b"[")),
        _ => grid[2].all(|cell| cell.starts_with(b"{")),
    };
    // `#tag` is a name in a table of words, and wherever a target starts in the same way.
    let marks = Marks::Names;
    let tagged = Syntax { marks, ..syntax };
    let is_numbered = grid[0].all(is_integer) && grid[1].values().all(is_integer);
    let has_words = (head.is_some() || !between.is_whitespace()) && !is_numbered;
    let is_tag = |it: &Field| it.len() > 1 && syntax.is_comment(it) && !tagged.is_comment(it);
    let has_tag = |row: Row| row.cells[1..].iter().any(is_tag);
    let has_mark = memchr::memchr2(b'#', b'%', &sample.text[place.offset..]).is_some();
    match format == Format::Csv || has_words || has_mark && sample.rows(tagged, place).any(has_tag)
    {
        true => tagged,
        false => syntax,
    }
}

/// Decides whether quotes wrap fields or belong to names, and which quotes they are.
fn quoting(sample: &TextSample, separator: Separator, place: Place) -> Syntax {
    let (format, text) = (sample.options.format, &sample.text[place.offset..]);
    let mut bare = Syntax::new(separator);
    let lines: Vec<_> = sample.records(bare, place).take(TRIAL_ROWS).collect();
    bare.brackets = matches!(format, Format::Auto | Format::Adjacency) || separator == BLANK;
    bare.borders = sample.framed && lines.iter().all(|line| has_borders(line.text));
    let with = |mark, escape| {
        let quotes = Some(Quotes { mark, escape });
        Syntax { quotes, ..bare }
    };
    let parses = |it: Syntax| sample.rows(it, place).count() == sample.records(it, place).count();
    let mut double = with(b'"', b'"');
    if format == Format::Auto {
        // Apostrophes are common, so single quotes count only if they surround every name.
        let is_name = |it: &Field| !it.is_empty() && !is_number(it) && !is_null_word(it);
        let is_wrapped = |row: Row| row.cells.iter().all(|it| it.is_quoted || !is_name(it));
        let wraps = |it: Syntax| {
            lines
                .iter()
                .all(|&line| Row::split(line, it).is_some_and(is_wrapped))
        };
        let is_quoted_throughout = || contains(text, "\"") && wraps(with(b'"', b'"'));
        let mut singles = [with(b'\'', b'\''), with(b'\'', b'\\')].into_iter();
        if let Some(single) = singles.find(|&it| contains(text, "'") && wraps(it)) {
            return single;
        } else if sample.framed && !is_quoted_throughout() || separator.bytes() == b"\x01" {
            return bare;
        } else if contains(text, "\\\"") && !parses(double) && parses(with(b'"', b'\\')) {
            double = with(b'"', b'\\');
        }
    }
    if format == Format::Csv || !separator.is_whitespace() && format != Format::Edges {
        return double;
    } else if !contains(text, "\"") || !parses(double) {
        return bare;
    }
    // Quotes that few lines have and no cell needs are part of a name, such as "Heroes".
    let is_special = |it: &[u8]| separator.is_in(it) || it.iter().any(|c| b"\"\n\t,;".contains(c));
    let (mut rows, mut quoted_rows, mut are_needed) = (0, 0, false);
    for Row { cells, .. } in sample.rows(double, place) {
        rows += 1;
        quoted_rows += usize::from(cells.iter().any(|cell| cell.is_quoted));
        are_needed |= cells.iter().any(|cell| cell.is_quoted && is_special(cell));
    }
    match are_needed || 2 * quoted_rows > rows {
        true => double,
        false => bare,
    }
}
