//! Totals, headings and footers: lines among or below the links that are not links themselves.
//!
//! They are looked for in the sample, and once more in the last lines of each file, when those have been read.

use anyhow::Result;

use super::columns::locate;
use super::doubt::{Choice, Doubt};
use super::kinds::{Grid, Row, is_integer, is_word};
use super::sample::SAMPLED_ROWS;
use super::table::Table;
use super::vocabulary::{COUNTED, has_word, is_one_of, named_ends};
use crate::error::{bad_input, quoted};
use crate::read::field::Field;
use crate::read::filter::{Condition, MatchCounts, RowVerdict};
use crate::read::layout::{Layout, Shape};
use crate::read::spelling::{is_number, split_side};
use crate::read::syntax::Record;

const TOTAL: &str = "total totals subtotal totale totaal gesamt summe";
const END_MARKS: &str = "end eof done";
/// For each word of a phrase, the words that may stand there.
const CLOSING_PHRASES: [&[&str]; 2] = [
    &[
        "end",
        "of",
        "file data list report table output input graph export",
    ],
    &[
        "generated exported created printed downloaded retrieved",
        "by on at from with",
    ],
];
/// The most lines that a footer has.
const FOOTER_ROWS: usize = 3;
const REMARK: &str =
    "looks like a total, a heading or a footer; remove it, or keep it as a link with --format";

/// The rows of a file, or some of them, and what is known about their columns.
struct Rows<'a> {
    grid: &'a Grid<'a>,
    ends: [usize; 2],
    /// The conditions of `--where`, each with its column.
    tests: &'a [(usize, Condition)],
    /// The index of the first row that may belong to a footer.
    footer_start: usize,
}

impl Rows<'_> {
    /// Whether all nodes are numbers, apart from the few words that a footer would add.
    fn has_ids(&self) -> bool {
        let words_in = |at: usize| self.grid[at].values().filter(|it| !is_number(it)).count();
        let most_words = self.ends.map(words_in).into_iter().max();
        most_words <= Some(FOOTER_ROWS) && self.grid[self.ends[0]].distinct() > 4
    }

    fn is_left_out(&self, row: &Row) -> bool {
        let judge = |(at, condition): &(usize, Condition)| {
            condition.judge(row.cell(*at), &mut MatchCounts::default())
        };
        let mut verdicts = self.tests.iter().map(judge);
        verdicts.any(|verdict| verdict == Ok(RowVerdict::LeaveOut))
    }

    /// The first row from `start` on that is not a link, and the option that would leave it out.
    fn find(&self, start: usize) -> Option<(Record<'_>, Choice)> {
        let (grid, [from, to], has_ids) = (self.grid, self.ends, self.has_ids());
        let has_targets = 10 * grid[to].len() > 7 * grid.len() && grid[from].repeats() > 0;
        let has_numbered_end = grid[from].most(is_number) || grid[to].most(is_number);
        let is_summary = |name: &[u8], other: &[u8]| {
            let is_total = has_word(name, TOTAL) || is_one_of(name, "sum all count");
            let is_end_mark =
                name == b"-1" && other == name || other.is_empty() && is_one_of(name, END_MARKS);
            // `Total Recall,7` is a link if other rows have numbers there too.
            let is_exact = is_one_of(name, "total totals grandtotal subtotal sum all count");
            let has_sum = is_number(other) && (is_exact || !has_numbered_end);
            let is_alone = other.is_empty() || is_total && has_sum || is_exact && other == name;
            let is_announced = is_total || is_one_of(name, COUNTED);
            has_ids && is_end_mark || is_announced && (has_ids || has_targets && is_alone)
        };
        for (index, row) in grid.rows.iter().enumerate().skip(start) {
            let is_odd = |&at: &usize| {
                let may_be_footer = at == from && index >= self.footer_start;
                let (name, other) = (row.cell(at), row.cell(from + to - at));
                // Between spaces, the words of a phrase are cells of their own.
                let is_one_phrase = other.is_empty() || !name.contains(&b' ');
                let is_closing = || is_one_phrase && is_closing_phrase(row.record.text);
                let is_footer =
                    || may_be_footer && (has_ids && is_phrase(name, other) || is_closing());
                !is_integer(name)
                    && (is_summary(name, other) || is_footer())
                    && !grid.has_elsewhere(name, row)
            };
            if let Some(at) = self.ends.into_iter().find(is_odd)
                && !self.is_left_out(row)
            {
                let name = String::from_utf8_lossy(row.cell(at));
                return Some((row.record, Choice::Without(at, name.into())));
            }
        }
        None
    }
}

/// Whether two cells below numbered links read like `The End` or `Seconds: 3`, and not like `root 1` or `x y`.
fn is_phrase(first: &[u8], second: &[u8]) -> bool {
    let is_prose = is_word(first) && !first.iter().any(u8::is_ascii_digit);
    let has_sequel = !second.is_empty() && !is_integer(second) && second != first;
    is_prose && (first.ends_with(b":") || has_sequel && first.len().max(second.len()) > 2)
}

/// Whether a line begins like `End of file` or `Generated by`, which no graph of words is likely to end with.
fn is_closing_phrase(line: &[u8]) -> bool {
    let words = Vec::from_iter(line.trim_ascii().split(|&byte| byte == b' ').take(3));
    let begins_with = |lists: &&[&str]| {
        let mut pairs = words.iter().zip(*lists);
        words.len() >= lists.len() && pairs.all(|(word, list)| is_one_of(word, list))
    };
    let is_credit = words.len() > 1 && words[0].eq_ignore_ascii_case(b"source:");
    is_credit || CLOSING_PHRASES.iter().any(begins_with)
}

/// Looks for such a line among the sampled rows.
pub fn in_sample(table: &Table) -> Option<Doubt> {
    let (sample, grid) = (table.sample, &table.grid);
    if grid.len() < 5 || !table.nesting.is_flat() {
        return None;
    }
    let located = |it: &Condition| Some((locate(table, &it.column, "--where").ok()?, it.clone()));
    let is_complete = sample.whole && grid.len() != SAMPLED_ROWS;
    let rows = Rows {
        grid,
        ends: named_ends(&table.names).unwrap_or([0, 1]),
        tests: &Vec::from_iter(sample.options.conditions.iter().filter_map(located)),
        footer_start: grid.len() - if is_complete { FOOTER_ROWS } else { 0 },
    };
    let (line, without) = rows.find(0)?;
    Some(Doubt::at(table, &line, REMARK).offer([without]))
}

/// Refuses such a line in `tail`, the last lines of a file, by comparing them with the layout's first links.
/// `place` names a line of `tail` for the user.
pub fn check_tail(layout: &Layout, tail: &[u8], place: impl Fn(u64) -> String) -> Result<()> {
    let (ends, has_columns) = match &layout.shape {
        Shape::Edges(columns) => ([columns.from, columns.to], true),
        Shape::Adjacency(_) => ([0, 1], false),
        _ => return Ok(()),
    };
    let has_plain_rows = layout.nesting.is_flat() && layout.partition.is_empty() && !layout.framed;
    let (links, syntax) = (&layout.profile.links, layout.syntax);
    if !layout.options.is_auto() || !has_plain_rows || links.len() < 5 + FOOTER_ROWS {
        return Ok(());
    }
    // A small file's first links include its last lines, which must not vouch for themselves.
    let links = &links[..links.len() - FOOTER_ROWS];
    let mut rows = Vec::from_iter(links.iter().map(|link| row_of_link(link, ends)));
    let is_data =
        |it: &Record| !syntax.is_comment(it.text) && layout.header.as_deref() != Some(it.text);
    let lines = syntax.records(tail).filter(is_data);
    rows.extend(lines.filter_map(|line| Row::split(line, syntax)));
    let footer_start = links.len().max(rows.len() - FOOTER_ROWS);
    let rows = Rows {
        grid: &Grid::new(rows),
        ends,
        tests: &layout.tests,
        footer_start,
    };
    // In lists of words, any word may stand alone on its line.
    let is_telling = |line: &Record| has_columns || rows.has_ids() || is_closing_phrase(line.text);
    let Some((line, without)) = rows.find(footer_start).filter(|(line, _)| is_telling(line)) else {
        return Ok(());
    };
    let (place, text) = (place(line.line), quoted(line.text));
    let typed = without.apply(&mut layout.options.clone());
    let offer = match &layout.options.command {
        _ if !has_columns => String::new(),
        [before, _] if before.is_empty() => format!(". {typed} leaves it out"),
        [before, after] => format!("\n  to leave it out:\n    {before} {typed}{after}"),
    };
    Err(bad_input!("{place}: {text} {REMARK}{offer}"))
}

/// A row that has only the two ends of `link`, in the columns `ends`.
fn row_of_link(link: &[Vec<u8>; 2], ends: [usize; 2]) -> Row<'_> {
    let mut cells = vec![Field::default(); 1 + ends[0].max(ends[1])];
    for (name, column) in link.iter().zip(ends) {
        cells[column] = Field::bare(split_side(name).1);
    }
    let record = Record::default();
    Row { record, cells }
}
