//! Lines above the data that give the numbers of nodes and links, as in course files or a matrix without its banner.
//!
//! Such a line often has another separator than the rest, and so misleads the choice of a dialect. So the sizes
//! are compared both with the rows of the table, and with the lines cut into words at every common separator.

use foldhash::HashSet;

use super::doubt::{Choice, Doubt};
use super::kinds::{integer, is_integer, is_punctuation};
use super::sample::{Place, SAMPLED_ROWS};
use super::table::Table;
use super::vocabulary::{COUNTED, is_one_of};
use crate::read::separator::BLANK;
use crate::read::spelling::is_number;
use crate::read::syntax::{Record, Syntax};

const REMARK: &str = "may give the numbers of nodes and links; leave it out with --skip, or keep it \
                      with --format edges or --format adjacency";

fn words<'a>(line: &Record<'a>) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let words = line.text.split(|byte| b" \t,;|:=".contains(byte));
    words.filter(|word| !is_punctuation(word))
}

/// The lines below the possible sizes, each taken as a node and its targets.
struct Body<'a> {
    /// All lines if the sample is the whole file, and otherwise the first ones.
    lines: &'a [Record<'a>],
    is_whole: bool,
}

impl Body<'_> {
    fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.lines.iter().flat_map(words)
    }

    /// The lists of an undirected graph hold each of its edges twice.
    fn has_links(&self, count: usize) -> bool {
        let links = self.names().count().saturating_sub(self.lines.len());
        links == count || links > self.lines.len() && Some(links) == count.checked_mul(2)
    }

    fn has_nodes(&self, count: usize) -> bool {
        let names = HashSet::from_iter(self.names());
        let largest = names.iter().filter_map(|name| integer(name)).max();
        let numbered =
            largest.map(|largest| largest.saturating_add(names.contains(&b"0"[..]).into()));
        [Some(self.lines.len()), Some(names.len()), numbered].contains(&Some(count))
    }

    /// Whether the lines are numbered in order from 0 or 1, and `count` is beyond them.
    fn counts_up_to(&self, count: usize) -> bool {
        let sources = self.lines.iter().map(|line| integer(words(line).next()?));
        let sources: Vec<_> = sources.map_while(|source| source).collect();
        let is_rising = sources.len() == self.lines.len() && sources.is_sorted_by(|a, b| a < b);
        is_rising && sources[0] <= 1 && sources[sources.len() - 1] < count
    }

    /// Whether `sizes` are the number of nodes, of links, or of both. A number that is also a node shows nothing.
    fn has_sizes(&self, sizes: &[usize]) -> bool {
        let is_new = |size: usize| self.names().all(|name| integer(name) != Some(size));
        let starts_with_word = |line: &Record| !words(line).next().is_some_and(is_number);
        match *sizes {
            [nodes, .., links] if self.lines.iter().all(starts_with_word) => {
                is_new(nodes) && is_new(links) || self.has_links(links) && self.has_nodes(nodes)
            }
            [size] if self.is_whole => {
                is_new(size) && (self.has_links(size) || self.has_nodes(size))
            }
            [size] => self.counts_up_to(size) && is_new(size),
            [nodes, .., links] if self.is_whole => {
                let is_unlike = links > nodes || is_new(nodes);
                is_unlike && self.has_links(links) && self.has_nodes(nodes)
            }
            [nodes, .., links] => {
                let is_below_nodes = |name| integer(name) <= Some(nodes);
                links > nodes && self.counts_up_to(nodes) && self.names().all(is_below_nodes)
            }
            [] => false,
        }
    }
}

/// Asks about one or two lines at the top whose numbers fit the lines below, or that say what they count.
pub fn above_words(table: &Table) -> Option<Doubt> {
    let (sample, start) = (table.sample, table.preamble.end(table.sample));
    let lines = sample.records(Syntax::new(BLANK), start);
    let most_lines = if sample.whole {
        usize::MAX
    } else {
        SAMPLED_ROWS
    };
    let has_equations = table.first_record()?.text.contains(&b'=');
    let is_counted =
        |word: &&[u8]| is_one_of(word, COUNTED) || has_equations && is_one_of(word, "n m v e");
    let is_size = |line: &Record| words(line).all(|it| is_integer(it) || is_counted(&it));
    table.first_record().filter(is_size)?;
    let lines = Vec::from_iter(lines.take(most_lines));
    let is_lone =
        |line: &Record| is_size(line) && words(line).filter(|it| is_integer(it)).count() == 1;
    let most_top = if lines.iter().take(2).all(is_lone) {
        2
    } else {
        1
    };
    let are_sizes = |&count: &usize| {
        let (top, lines) = lines.split_at(count);
        let is_whole = sample.whole;
        let (top, body) = (
            Vec::from_iter(top.iter().flat_map(words)),
            Body { lines, is_whole },
        );
        let sizes = Vec::from_iter(top.iter().filter_map(|word| integer(word)));
        let is_explained = sizes.len() == 2 && top.iter().copied().filter(is_counted).count() == 2;
        is_explained || sizes.len() <= 3 && body.has_sizes(&sizes)
    };
    let mut counts = (1..=most_top).rev().filter(|count| lines.len() > count + 3);
    let last = &lines[counts.find(are_sizes)? - 1];
    let skip = Choice::Skip(Place::after(last).line);
    Some(Doubt::at(table, &lines[0], REMARK).offer([skip]))
}

/// Asks about sizes that fit the rows of the table, whose further columns need not be nodes.
pub fn above_rows(table: &Table) -> Option<Doubt> {
    let (sample, grid) = (table.sample, &table.grid);
    let are_lone = grid.len() > 4 && grid.rows[..2].iter().all(|row| row.width() == 1);
    let are_two_lines = are_lone && grid.below(2).is_even();
    let (top, rest) = grid.rows.split_at(1 + usize::from(are_two_lines));
    let cells = top.iter().flat_map(|row| &row.cells);
    let counts: Vec<_> = cells.map(|cell| integer(cell)).collect::<Option<_>>()?;
    let (below, width) = (grid.below(top.len()), top[0].width());
    let ids = || below[0].values().chain(below[1].values());
    let (largest, has_ids) = (ids().filter_map(integer).max(), ids().any(is_number));
    let start = Place::after(&top[top.len() - 1].record);
    let lines = || sample.records(table.syntax, start).count();
    let is_size = |nodes: usize, links: usize| {
        // In a small file, or in a chain that counts down, a link may have these numbers by chance.
        let is_long = links > 9 && !below[0].has(links.to_string().as_bytes());
        let is_unlike =
            links > nodes || is_long || !has_ids || width != below.width && below.is_even();
        let is_total = || match sample.whole {
            true => links == lines() || !below.is_even() && links == below.cells_from(1).count(),
            false => links > nodes && links > lines(),
        };
        Some(nodes) >= largest && is_unlike && is_total()
    };
    let are_counts = match counts[..] {
        _ if rest.len() < 3 || !table.nesting.is_flat() => false,
        _ if width == 1 && below.is_edge_list() => true,
        [nodes] if nodes.checked_sub(1) == largest && below[0].has(b"0") => {
            below.is_even() || below.is_isolated(&top[0])
        }
        [nodes] => nodes == lines() && (!has_ids || below[0].has(top[0].cell(0))),
        [nodes, links] => is_size(nodes, links) || nodes > links.max(9) && is_size(links, nodes),
        [rows, columns, links] => is_size(rows.max(columns), links) && rest.len() > 4,
        _ => false,
    };
    let has_repeats = !below.is_even() && 5 * below[0].repeats() > below.len();
    if has_repeats && counts.len() == 1 && (are_counts || counts[0] == below.len()) {
        let remark = "is followed by that many lists that do not begin with their node, as in \
                      METIS; put the node in front of each list, or give an edge list";
        return Some(Doubt::at(table, &top[0].record, remark));
    }
    let as_link = (width == below.width).then_some(Choice::NoHeader);
    are_counts.then(|| Doubt::about_top(table, top.len(), REMARK).offer(as_link))
}
