//! Reads TSV results and state lines. Neither has a header, so the first lines decide what the
//! columns are.

use std::collections::HashSet;
use std::io::Read;
use std::mem;

use anyhow::Result;

use super::ranking::{Ranking, RankingOrigin};
use crate::error::{bad_input, quoted};
use crate::graph::names::name_order;
use crate::mapreduce::wire::lines::read_lines;
use crate::number::parse_dotted;
use crate::state::escape::{push_escaped, unescape};
use crate::state::{LinkField, StateLine, parse_ranks};

/// The number of lines from which the layout is chosen.
const LAYOUT_SAMPLE_LINES: usize = 1000;

#[derive(Clone, Copy)]
enum TabLayout {
    /// `node TAB rank [TAB label]`
    Result,
    /// `query TAB node TAB rank [TAB label]`
    QueryResult,
    State,
}

/// A line that waits for the layout to be chosen.
struct SampledLine {
    file: String,
    number: u64,
    text: Vec<u8>,
}

/// Reads the parts of one ranking. They share a layout, since a small part may show too little of it.
#[derive(Default)]
pub struct TabSeparatedReader {
    layout: Option<TabLayout>,
    sample: Vec<SampledLine>,
    /// The ranks of the current state line.
    ranks: Vec<f64>,
}

impl TabSeparatedReader {
    pub fn read(&mut self, file: &str, bytes: impl Read, ranking: &mut Ranking) -> Result<()> {
        read_lines(bytes, |line, number| {
            if line.trim_ascii().is_empty() {
                return Ok(());
            } else if let Some(layout) = self.layout {
                let added = self.add(layout, line, ranking);
                return added.ok_or_else(|| bad_line(file, number, line));
            }
            self.sample.push(SampledLine {
                file: file.into(),
                number,
                text: line.into(),
            });
            match self.sample.len() {
                LAYOUT_SAMPLE_LINES => self.finish(ranking),
                _ => Ok(()),
            }
        })
        .map(drop)
    }

    /// Chooses the layout and adds the sampled lines, unless that has been done.
    pub fn finish(&mut self, ranking: &mut Ranking) -> Result<()> {
        let sample = mem::take(&mut self.sample);
        if sample.is_empty() {
            return Ok(());
        }
        let layout = choose_layout(&sample);
        self.layout = Some(layout);
        ranking.origin = match layout {
            TabLayout::State => RankingOrigin::State,
            _ => RankingOrigin::TsvResult,
        };
        sample.iter().try_for_each(|line| {
            let added = self.add(layout, &line.text, ranking);
            added.ok_or_else(|| bad_line(&line.file, line.number, &line.text))
        })
    }

    /// Returns `None` if the line does not fit the layout.
    fn add(&mut self, layout: TabLayout, line: &[u8], ranking: &mut Ranking) -> Option<()> {
        let mut fields = line.split(|&byte| byte == b'\t');
        let query = match layout {
            TabLayout::Result => None,
            TabLayout::QueryResult => Some(fields.next()?),
            TabLayout::State => return self.add_state_line(line, ranking),
        };
        let (node, rank) = (fields.next()?, parse_dotted(fields.next()?)?);
        ranking.push_row(query, node, rank);
        Some(())
    }

    fn add_state_line(&mut self, line: &[u8], ranking: &mut Ranking) -> Option<()> {
        let Some(state) = StateLine::split(line) else {
            return Some(());
        };
        let earlier_rank_count = self.ranks.len();
        let is_valid = parse_ranks(state.rank, &mut self.ranks)
            && [0, self.ranks.len()].contains(&earlier_rank_count);
        is_valid.then(|| {
            let node = unescape(state.node);
            for (&rank, query) in self.ranks.iter().zip(0..) {
                ranking.push(query, &node, rank);
            }
        })
    }
}

fn bad_line(file: &str, number: u64, line: &[u8]) -> anyhow::Error {
    bad_input!(
        "{file}, line {number}: {} has no valid rank where one is expected; diff compares results \
         ('[query TAB] node TAB rank') or state lines ('node TAB rank TAB n1,n2')",
        quoted(line)
    )
}

fn choose_layout(sample: &[SampledLine]) -> TabLayout {
    let rows: Vec<Vec<&[u8]>> = sample
        .iter()
        .map(|line| line.text.split(|&byte| byte == b'\t').collect())
        .collect();
    let all_have = |count| rows.iter().all(|row| row.len() == count);
    if has_query_column(&rows) {
        TabLayout::QueryResult
    } else if all_have(2) && column_is(&rows, 1, is_number)
        || all_have(3) && has_label_column(&rows)
    {
        TabLayout::Result
    } else {
        TabLayout::State
    }
}

fn is_number(field: &[u8]) -> bool {
    parse_dotted(field).is_some()
}

/// Our ranks always have a decimal point or an exponent, which tells them from numbered nodes.
fn is_written_like_a_rank(field: &[u8]) -> bool {
    is_number(field) && field.iter().any(|byte| b".e".contains(byte))
}

fn column_is(rows: &[Vec<&[u8]>], column: usize, test: impl Fn(&[u8]) -> bool) -> bool {
    rows.iter()
        .all(|row| row.get(column).is_some_and(|field| test(field)))
}

/// Whether the ranks are in the third column and not in the second.
fn has_query_column(rows: &[Vec<&[u8]>]) -> bool {
    let is_rank_field = |field: &[u8]| parse_ranks(field, &mut Vec::new());
    if !column_is(rows, 2, is_number) {
        return false;
    } else if !column_is(rows, 1, is_rank_field) {
        return true;
    }
    // Both columns hold numbers. If both also look like ranks, only a query can fill several rows.
    let first_column_repeats = rows.windows(2).any(|pair| pair[0][0] == pair[1][0]);
    let second_looks_like_ranks = column_is(rows, 1, |field| {
        (field.split(|&byte| byte == b';')).all(is_written_like_a_rank)
    });
    column_is(rows, 2, is_written_like_a_rank) && (first_column_repeats || !second_looks_like_ranks)
}

/// Whether rows of three columns are a result with labels, and not state lines. That matters only for
/// names with backslashes or a leading `#`, which state lines escape and results do not.
fn has_label_column(rows: &[Vec<&[u8]>]) -> bool {
    let is_best_first = column_is(rows, 1, is_number)
        && rows.is_sorted_by(|a, b| parse_dotted(a[1]) >= parse_dotted(b[1]));
    let is_escaped = |name: &[u8]| {
        let mut escaped = Vec::new();
        push_escaped(&mut escaped, &unescape(name));
        escaped == name
    };
    let is_like_our_state = column_is(rows, 0, is_escaped)
        && rows.is_sorted_by(|a, b| name_order(&unescape(a[0]), &unescape(b[0])).is_lt());
    let nodes: HashSet<&[u8]> = rows.iter().map(|row| row[0]).collect();
    let links_to_another_node = |row: &Vec<&[u8]>| {
        (LinkField::new(row[2]).names()).any(|name| name != row[0] && nodes.contains(name))
    };
    // A few labels may happen to be names of nodes.
    let linking_rows = rows.iter().filter(|row| links_to_another_node(row)).count();
    let filled_rows = rows.iter().filter(|row| !row[2].is_empty()).count();
    is_best_first && !is_like_our_state && 2 * linking_rows <= filled_rows
}
