//! The candidates for the ends of a link: pairs of columns, ranked by the names that they share.

use std::cmp::Reverse;

use super::doubt::Choice;
use super::kinds::{Column, Grid, is_date, is_decimal, is_punctuation, is_timestamp};
use super::list_cells::{are_printed, spread};
use super::printed_values::are_alike;
use super::table::Table;
use super::vocabulary::{MEASURE, ROW_NUMBER, TIME, has_word, is_weight_word, leaning};
use crate::read::spelling::is_number;

/// The number of leading columns that compete for the link when their names do not settle it.
pub const RIVAL_COLUMNS: usize = 40;
const OFFERED_PAIRS: usize = 3;

pub type Pair = [usize; 2];

/// The columns that may hold nodes.
pub fn node_columns(table: &Table) -> Vec<usize> {
    let columns = 0..table.width().clamp(2, RIVAL_COLUMNS);
    columns.filter(|&at| !holds_no_nodes(table, at)).collect()
}

/// Whether a column certainly holds row numbers, times or weights.
pub fn holds_no_nodes(table: &Table, column: usize) -> bool {
    let grid = &table.grid;
    let is_attribute = |at| is_weight_word(table.name(at)) || table.is_called(at, TIME);
    let precedes_link = |at| grid.is_even() && are_linked(grid, [at, 2], &grid[2]);
    // An `id` that other columns refer to is the id of a node.
    let is_unused = || grid[1].kind() == grid[2].kind() && grid.overlap(0, 2) == 0;
    let is_row_number = || match table.has_header() {
        false => grid[0].is_row_number() && !grid[1].most(is_number) && precedes_link(1),
        true if is_attribute(2) || !table.is_called(0, ROW_NUMBER) => false,
        true => table.name(0).is_empty() || grid.overlap(1, 2) > 0 || is_unused(),
    };
    let is_clock = column < 2 && grid[column].is_clock() && grid.overlap(0, 1) == 0;
    let are_nodes_dates = grid[0].all(is_date) && grid[1].all(is_date) && grid.width < 4;
    let is_date = grid[column].all(is_date) && !are_nodes_dates;
    let is_time = is_date || is_clock && precedes_link(1 - column);
    let is_index = column == 0 && table.width() > 2 && is_row_number();
    is_attribute(column) || is_index || is_time && table.sample.options.is_auto()
}

/// The columns that hold printed lists.
pub fn list_columns<'a>(table: &'a Table) -> impl Iterator<Item = usize> + 'a {
    let (grid, is_auto) = (&table.grid, table.sample.options.is_auto());
    // Without names, a list further to the right is more likely an attribute of the link.
    let limit = table.names.len().max(4);
    (1..limit).filter(move |&at| is_auto && are_printed(&grid[at]) && !are_alike(grid, 0, at))
}

/// Whether two columns share enough values to be the ends of a link. `targets` holds the names in the
/// second column. Ratings, flags and weights share a few values with small ids by chance.
pub fn are_linked(grid: &Grid, [a, b]: Pair, targets: &Column) -> bool {
    let shared = grid[a].shared_with(targets);
    let sizes = [grid[a].distinct(), targets.distinct()];
    let shares_many = 5 * shared >= sizes[0] + sizes[1];
    if !grid[b].all(is_number) {
        return shared > 0 && (shares_many || sizes[0].min(sizes[1]) > 20);
    }
    let is_small = |at: usize| grid[at].all(|cell| matches!(cell, [_] | [_, b'.', _] | b"10"));
    let has_few_values = is_small(0) || 2 * sizes[1] < grid[1].distinct();
    let is_label = |at: usize| !grid[at].any(is_number) && grid[at].distinct() == sizes[0];
    let has_labels = is_label(a + 1) && is_label(b + 1);
    let has_mark = grid.len() > 3 && grid[1].distinct() == 1 && !grid[1].any(is_number);
    let rates_items = !grid[0].all(is_timestamp) && !has_labels && !has_mark;
    let is_rating = is_small(b) && has_few_values && rates_items;
    let is_weight = a == 0 && b > 1 && grid[1].all(is_number);
    shared > 0 && (shares_many || grid[0].is_row_number()) && !is_rating && !is_weight
}

/// The pairs of columns that may be the ends of a link. The pair that shares most names comes first.
pub fn linked_pairs(table: &Table) -> Vec<Pair> {
    let (grid, columns) = (&table.grid, node_columns(table));
    let mut scored = Vec::new();
    let is_limit = |at| table.is_called(at, "start end") && grid[at].all(is_number);
    let is_measure = |at| is_limit(at) || has_word(table.name(at), MEASURE);
    for (position, &b) in columns.iter().enumerate().skip(1) {
        let targets = spread(&grid[b]);
        for &a in columns[..position].iter().filter(|&&a| !is_measure(a)) {
            let is_copy = 2 * grid.count(|row| row.cell(a) == row.cell(b)) > grid.len();
            if !is_copy && are_linked(grid, [a, b], &targets) {
                // Numbers overlap by chance more often than words do.
                let factor = if grid[a].most(is_number) { 100 } else { 200 };
                let shared = grid[a].shared_with(&targets);
                let score = factor * shared * shared / (grid[a].distinct() + targets.distinct());
                scored.push((score, [a, b]));
            }
        }
    }
    scored.sort_by_key(|&(score, _)| Reverse(score));
    let best = scored.first().map_or(0, |&(score, _)| score);
    scored.retain(|&(score, _)| 3 * score >= best);
    scored.into_iter().map(|(_, pair)| pair).collect()
}

/// The `--columns` to offer: pairs that share names, or else neighbours that may hold names.
pub fn offers(table: &Table) -> Vec<Choice> {
    let (grid, mut columns) = (&table.grid, node_columns(table));
    let is_constant = |at: usize| grid[at].distinct() < 2 && grid.len() > 2;
    columns.retain(|&at| !grid[at].all(is_punctuation) && !is_constant(at));
    let neighbours = columns.windows(2).map(|pair| [pair[0], pair[1]]);
    let mut pairs = linked_pairs(table);
    let overlaps = |&[a, b]: &Pair| grid.overlap(a, b) > 0;
    pairs.extend(neighbours.clone().take(2).filter(overlaps));
    // Small numbers overlap by chance, so the first columns may still be a bipartite graph.
    let is_chance = |&[a, b]: &Pair| grid[b].all(|it| it.len() < 3) && grid[a].most(is_number);
    if pairs.iter().all(is_chance) {
        pairs.truncate(OFFERED_PAIRS - 1);
        // Numbers that follow two columns of words are a measure, such as an age.
        let is_measure = |b: usize| {
            let follows_words = b > 1 && (b - 2..b).all(|at| !grid[at].most(is_number));
            follows_words && grid[b].all(is_number) && !has_word(table.name(b), "id")
        };
        let named = neighbours.filter(|&[_, b]| !grid[b].any(is_decimal) && !is_measure(b));
        pairs.extend(named.take(1 + usize::from(pairs.is_empty())));
    }
    pairs.truncate(OFFERED_PAIRS);
    let directions = |&[a, b]: &Pair| {
        let has_lists = spread(&grid[b]).len() != grid[b].len() || are_printed(&grid[b]);
        let is_customary = table.names.is_empty() && b == a + 1;
        match has_lists || is_customary || grid.overlap(a, b) == 0 {
            true => vec![Choice::ends([a, b])],
            false => both_ways(table, [a, b]).into(),
        }
    };
    pairs.iter().flat_map(directions).collect()
}

/// Both directions of a pair, the more likely one first. Rank flows from the loser to the winner.
pub fn both_ways(table: &Table, [a, b]: Pair) -> [Choice; 2] {
    let is_backwards = leaning(table.name(a)) > leaning(table.name(b));
    let has_back_arrow = table.grid[a + 1].all(|it| it.starts_with(b"<-") && !it.ends_with(b">"));
    match is_backwards || has_back_arrow || has_word(table.name(a), "winner") {
        true => [[b, a], [a, b]].map(Choice::ends),
        false => [[a, b], [b, a]].map(Choice::ends),
    }
}
