//! Which two columns of a table hold the ends of the link.

use anyhow::Result;
use foldhash::HashSet;

use super::column_pairs::{self, Pair, are_linked, linked_pairs, node_columns};
use super::doubt::{Choice, Doubt};
use super::kinds::{
    Column, Grid, Kind, integer, is_date, is_decimal, is_punctuation, is_timestamp, is_word,
};
use super::list_cells::spread;
use super::table::Table;
use super::vocabulary::{self, LABEL, Leaning, MEASURE, NamedEnds, RANK, RELATION};
use super::vocabulary::{has_word, is_neutral, is_one_of, is_weight_word, leaning, shared_stem};
use crate::number::parse_amount;
use crate::read::separator::COMMA;
use crate::read::spelling::{is_number, whole_float};

const UNKNOWN: &str = "nothing says which columns hold the link";

/// A rule gives the ends if it is sure, nothing if it does not apply, or a doubt.
type Rule = fn(&Table) -> Result<Option<Pair>>;
const RULES: [Rule; 3] = [by_names, around_relation, node_and_list];

pub fn choose(table: &Table) -> Result<Pair> {
    let found = RULES.iter().find_map(|rule| rule(table).transpose());
    found.unwrap_or_else(|| leading_pair(table))
}

fn ask<T>(table: &Table, problem: &str, choices: impl IntoIterator<Item = Choice>) -> Result<T> {
    let names = table.list(0..table.width());
    let problem = format!("{problem} ({names}); name them with --columns FROM,TO");
    Err(Doubt::new(table, &problem).offer(choices).into())
}

/// The ends that the header names, if their values look like names and no other columns fit better.
fn by_names(table: &Table) -> Result<Option<Pair>> {
    let (grid, options) = (&table.grid, table.sample.options);
    let mut pairs = vocabulary::end_pairs(&table.names);
    let has_choice = table.width() > 2 + usize::from(is_weight_word(table.name(2)));
    pairs.retain(|ends| !has_choice || !is_measurement(table, ends));
    let Some(best) = pairs.first().filter(|_| options.is_auto()) else {
        return Ok(pairs.first().map(|ends| ends.columns));
    };
    let [from, to] = best.columns;
    let are_apart = grid.overlap(from, to) == 0;
    let has_words = |[a, b]: Pair| !grid[a].most(is_number) && grid.overlap(a, b) > 0;
    let is_better = |&it: &Pair| is_finer(grid, it, best.columns) || are_apart && has_words(it);
    let mut rivals = pairs[1..].iter().map(|ends| ends.columns);
    if let Some(rival) = rivals.find(is_better).filter(|_| best.is_qualified) {
        let choices = [rival, best.columns].map(Choice::ends);
        return ask(table, "several pairs of columns may hold the link", choices);
    }
    // A column called `source` may only say where the data came from.
    let replaces = |pair: &Pair, end, other| pair.contains(&other) && is_category(&grid[end]);
    let replaces_one = |it: &Pair| replaces(it, from, to) || replaces(it, to, from);
    let is_rival = |it: &Pair| *it != best.columns && has_words(*it) && replaces_one(it);
    if are_apart && linked_pairs(table).first().is_some_and(is_rival) {
        return ask(table, UNKNOWN, column_pairs::offers(table));
    }
    // Neo4j numbers each kind of node on its own, as in `:START_ID(Cook)` and `:END_ID(Dish)`.
    let kind = |at| table.name(at).split(|&byte| byte == b'(').nth(1);
    let has_two_kinds = table.name(from).starts_with(b":") && kind(from) != kind(to);
    if has_two_kinds && !are_apart && !options.bipartite {
        let problem = "the header says that sources and targets are different kinds of node, but \
                       they have the same ids; keep them apart with --bipartite";
        return Err(Doubt::new(table, problem).offer([Choice::Bipartite]).into());
    }
    Ok(Some(best.columns))
}

/// Whether a few values fill a column, as with a type or a relation.
fn is_category(column: &Column) -> bool {
    column.distinct() < 10 && column.repeats() >= column.distinct()
}

/// Whether columns such as `started_at` and `ended_at` hold times or coordinates instead of nodes.
fn is_measurement(table: &Table, ends: &NamedEnds) -> bool {
    let (grid, [from, to]) = (&table.grid, ends.columns);
    let both = |test: fn(&[u8]) -> bool| grid[from].all(test) && grid[to].all(test);
    let is_year = |cell: &[u8]| matches!(integer(cell), Some(1800..2100));
    let is_moment = both(is_year) || both(|cell| is_timestamp(cell) && cell.len() > 9);
    let is_start = table.is_called(from, "start") && table.width() > 3 && both(is_number);
    let may_be_period = is_start || is_moment && has_word(table.name(from), "start from");
    let mut periods = grid
        .rows
        .iter()
        .map(|row| [from, to].map(|at| parse_amount(row.cell(at))));
    let is_period = may_be_period && periods.all(|[start, end]| start <= end || end.is_none());
    let has_fractions = grid[from].most(|cell| is_decimal(cell) && whole_float(cell).is_none());
    let is_amount = ends.is_qualified && (has_fractions || has_word(table.name(from), MEASURE));
    both(is_date) || is_period || is_amount
}

/// Whether the pair `fine` tells apart nodes that `coarse` merges, as with ports and their countries.
fn is_finer(grid: &Grid, fine: Pair, coarse: Pair) -> bool {
    let count = |first: Pair, second: Pair| {
        let ends = grid.rows.iter().flat_map(|row| [(row, 0), (row, 1)]);
        HashSet::from_iter(ends.map(|(row, at)| [row.cell(first[at]), row.cell(second[at])])).len()
    };
    let (fines, coarses, both) = (
        count(fine, fine),
        count(coarse, coarse),
        count(fine, coarse),
    );
    grid.overlap(fine[0], fine[1]) > 0 && 4 * fines > 5 * coarses && 10 * both < 11 * fines
}

/// The first and third column, if the second holds a relation, as in SIF and in knowledge graphs.
fn around_relation(table: &Table) -> Result<Option<Pair>> {
    let runs_forward = table.width() > 2 && leaning(table.name(0)) <= leaning(table.name(2));
    let applies = match table.name(1) {
        [] => table.sample.options.is_auto() && has_relation(&table.grid),
        name => is_one_of(name, RELATION) && runs_forward && table.grid.overlap(0, 2) > 0,
    };
    Ok(applies.then_some([0, 2]))
}

/// Whether the second column has a few words that are not nodes, between two columns of nodes.
pub fn has_relation(grid: &Grid) -> bool {
    let (relations, targets) = (&grid[1], &grid[2]);
    let is_word = |cell: &[u8]| matches!(Kind::of(cell), Kind::Text | Kind::Url);
    let are_words = relations.all(is_word) && !relations.any(is_punctuation);
    let are_nodes = || grid.overlap(0, 1) > 0 || grid.cells_from(2).any(|it| relations.has(it));
    if !are_words || relations.len() != targets.len() || are_nodes() {
        return false;
    }
    // A rating shares values with small ids, so numbers need more evidence than words.
    let most_relations = match targets.most(is_number) {
        true => targets.distinct() / 4,
        false => (2 * grid.len() / 3).max(1),
    };
    let is_sif = relations.all(|cell| is_one_of(cell, "pp pd pr rc cr gl pm mp"));
    let joins_nodes = targets.distinct() > 1 && grid.overlap(0, 2) > 0;
    is_sif && !targets.any(is_decimal) || joins_nodes && relations.distinct() <= most_relations
}

/// A column of printed lists, and the column before it whose names those lists hold most often.
fn node_and_list(table: &Table) -> Result<Option<Pair>> {
    let (grid, mut best, mut most) = (&table.grid, None, 0);
    for list in column_pairs::list_columns(table) {
        let targets = spread(&grid[list]);
        for node in 0..list {
            let known = targets.values().filter(|name| grid[node].has(name)).count();
            if known > most {
                (best, most) = (Some([node, list]), known);
            }
        }
    }
    Ok(best)
}

/// The first two columns that may hold nodes, unless other columns are as likely.
fn leading_pair(table: &Table) -> Result<Pair> {
    let (grid, options) = (&table.grid, table.sample.options);
    if table.names.is_empty() && !options.is_auto() {
        return Ok([0, 1]);
    }
    let [a, b, ref others @ ..] = node_columns(table)[..] else {
        return ask(table, UNKNOWN, [Choice::ends([0, 1])]);
    };
    let [first, second, third] = [a, b, b + 1].map(|at| table.name(at));
    let overlaps = grid.overlap(a, b) > 0;
    let is_series = shared_stem(second, third).is_some();
    if shared_stem(first, second).is_some() {
        return Ok([a, b]);
    } else if is_series && a == 0 && (overlaps || leaning(second) == Leaning::Target) {
        let problem = "each row may be a node and several targets, or one link";
        return ask(
            table,
            problem,
            [Choice::TargetsFrom(b), Choice::ends([b, b + 1])],
        );
    }
    if options.is_auto() && lists_nodes(table, [a, b]) {
        let problem = "each row has a new id and its label or rank, so this seems to be a table of nodes; \
                       give it to --labels, --nodes or --initial beside a file of links. If the rows are links, \
                       name their --columns";
        return Err(Doubt::new(table, problem).into());
    }
    let is_named = !second.is_empty() && !third.is_empty() && !third.iter().any(u8::is_ascii_digit);
    let has_rival = |&next: &usize| options.is_auto() && is_contested(table, [a, b], next);
    if is_named && others.first() == Some(&(b + 1)) || others.first().is_some_and(has_rival) {
        let mut choices = column_pairs::offers(table);
        if is_category(&grid[b]) && grid[b].all(is_word) && linked_pairs(table).is_empty() {
            choices = vec![Choice::ends([a, others[0]]), Choice::ends([a, b])];
        }
        return ask(table, UNKNOWN, choices);
    }
    let is_symmetric = options.undirected || options.bipartite;
    let has_roles = overlaps && !is_symmetric && !(is_neutral(first) && is_neutral(second));
    match options.is_auto() {
        true if leaning(first) > leaning(second) => Ok([b, a]),
        true if leaning(first) == leaning(second) && has_roles => {
            let sides = grid[a].all(is_number).then_some(Choice::Bipartite);
            let choices = column_pairs::both_ways(table, [a, b])
                .into_iter()
                .chain(sides);
            ask(
                table,
                "the header does not say which way links run",
                choices,
            )
        }
        _ => Ok([a, b]),
    }
}

/// Whether the table describes nodes, and neither its leading columns `a` and `b` nor any others join them.
fn lists_nodes(table: &Table, [a, b]: Pair) -> bool {
    let grid = &table.grid;
    let is_copy = grid.all(|row| row.cell(a) == row.cell(b));
    let has_links = || grid.overlap(a, b) > 0 && !is_copy || !linked_pairs(table).is_empty();
    // An `id` before two other columns passes for a row number, as it may be.
    let follows_id = a == 1 && table.has_names() && leaning(table.name(b)) == Leaning::Neither;
    let pair = if follows_id { [0, 1] } else { [a, b] };
    describes_nodes(table, pair) && !has_links()
}

/// Whether each row has a node of its own in `id`, and only says something about it in `value`.
fn describes_nodes(table: &Table, [id, value]: Pair) -> bool {
    let (grid, name) = (&table.grid, table.name(value));
    let is_one_to_one = grid[id].repeats() == 0 && 10 * grid[value].repeats() < grid.len();
    let is_described = match name {
        // Generated names such as `item7` are more likely nodes than titles.
        [] => {
            let is_title = |cell: &[u8]| !cell.last().is_some_and(u8::is_ascii_digit);
            let has_titles = grid[value].most(is_title)
                && !grid[value].any(|cell| COMMA.is_in(cell) && !cell.contains(&b' '));
            grid.len() > 6 && grid.width == 2 && grid[id].is_row_number() && has_titles
        }
        _ if is_one_of(name, RANK) => grid[value].all(is_decimal),
        _ => {
            let has_id =
                has_word(table.name(id), "id node") && leaning(table.name(id)) == Leaning::Neither;
            has_id && grid.len() > 1 && is_one_of(name, LABEL)
        }
    };
    is_one_to_one && is_described && !table.sample.options.bipartite
}

/// Whether the column `next`, or a later one, may be an end instead of `a` or `b`. Ids may count up or
/// rise by chance, so these signs only raise a question.
fn is_contested(table: &Table, [a, b]: Pair, next: usize) -> bool {
    let (grid, may_be_weight) = (&table.grid, next + 1 == table.width());
    let is_weight = may_be_weight && table.sample.options.weighted;
    let counts_rows = grid[a].is_row_number() && grid.len() > 3;
    if counts_rows && !is_weight && are_linked(grid, [b, next], &grid[next]) {
        return true;
    }
    // A mark such as `--` between the ends, or `e` before them, is the same in every row.
    let is_mark = |mark: usize, end: usize| {
        let is_alike = grid[end].kind() == grid[next].kind() && grid[next].distinct() > 2;
        grid[mark].distinct() == 1 && is_alike && (mark == b || grid.overlap(end, next) > 0)
    };
    let is_clock = grid[a].is_clock() && !grid[b].any(is_timestamp);
    let has_mark = is_mark(b, a) || grid[a].kind() != grid[b].kind() && is_mark(a, b);
    let are_words = [a, b, next].iter().all(|&at| grid[at].all(is_word));
    let has_relation =
        are_words && is_category(&grid[b]) && grid[next].distinct() > grid[b].distinct();
    let has_mark = has_mark || has_relation;
    let has_list = column_pairs::list_columns(table).any(|list| list > b);
    let has_pair = || linked_pairs(table).iter().any(|&pair| pair != [a, b]);
    grid.overlap(a, b) == 0 && (is_clock || has_mark || has_list || has_pair())
}
