//! Which columns of a table hold the link: by `--columns`, by name, or by which of them meet.

use anyhow::Result;

use super::doubt::{Choice, Doubt};
use super::grid::Grid;
use super::lists;
use super::table::Table;
use super::words::{self, Kind, find_ends, is_date, is_number, is_timestamp, plain};
use crate::error::{bad_input, quoted};
use crate::read::layout::Columns;

/// The columns that compete for the link.
pub const RIVALS: usize = 12;

/// The columns of a table that is `width` wide.
pub fn choose(grid: &Grid, width: usize) -> Result<Columns> {
    let (table, has_header) = (grid.table(), grid.preamble.header.is_some());
    let places: Vec<usize> = match grid.sample.options.column_names()? {
        Some(wanted) => wanted
            .iter()
            .map(|name| locate(grid, width, name, "--columns"))
            .collect::<Result<_>>()?,
        None => ends(grid, width)?.into(),
    };
    if (1..places.len()).any(|at| places[..at].contains(&places[at])) {
        return Err(bad_input!(
            "--columns names {} twice; name different ones",
            grid.show(places[1])
        ));
    }
    let (from, to) = (places[0], places[1]);
    let others = || (0..width).filter(|column| ![from, to].contains(column));
    let named = others()
        .filter_map(|column| Some((words::weight_rank(grid.name(column))?, column)))
        .min();
    // With no better sign, the weight is the last column, right after the link's.
    let next = Some(from.max(to) + 1).filter(|&next| {
        let name = grid.name(next);
        let is_other = words::is_time_word(name) || has_header && words::is_index_word(name);
        next < width
            && (name.is_empty() || next + 1 == width)
            && !is_other
            && (table.most(next, is_number) || name.is_empty() && grid.sample.options.weighted)
    });
    Ok(Columns {
        from,
        to,
        weight: places
            .get(2)
            .copied()
            .or(named.map(|(_, column)| column))
            .or(next),
        direction: others().find(|&column| plain(grid.name(column)) == "type"),
        ..Columns::leading(width)
    })
}

/// The column that `option` calls `name`.
pub fn locate(grid: &Grid, width: usize, name: &str, option: &str) -> Result<usize> {
    crate::read::column::find(&grid.names, width, name).ok_or_else(|| {
        let known = match grid.names.len() {
            0 => "no header with these names".into(),
            count => format!("the columns {}", grid.list(0..count)),
        };
        bad_input!(
            "{} has no column {}, which {option} asks for. It has {known}; give names from the \
             header, or positions from 1 to {width}",
            grid.sample.file,
            quoted(name.as_bytes())
        )
    })
}

/// Whether a column surely holds no nodes, but row numbers, times or weights.
fn is_idle(grid: &Grid, column: usize) -> bool {
    let (table, name) = (grid.table(), grid.name(column));
    let is_extra =
        |column| words::is_weight_word(grid.name(column)) || words::is_time_word(grid.name(column));
    let is_index = match grid.preamble.header {
        // An `id` that other columns refer to is a node's.
        Some(_) => {
            words::is_index_word(name)
                && !is_extra(2)
                && (name.is_empty() || table.meeting(1, 2) > 0 || table.kind(1) == table.kind(2))
        }
        None => {
            table.counts_rows(0)
                && table.is_even()
                && !table.most(1, is_number)
                && table.are_rivals(1, 2)
        }
    };
    let is_clock = || {
        table.is_clock(column)
            && table.is_even()
            && table.meeting(0, 1) == 0
            && table.are_rivals(1 - column, 2)
    };
    let is_time = table.all(column, is_date)
        && !(table.all(0, is_date) && table.all(1, is_date) && table.widest() < 4);
    is_extra(column)
        || grid.names.len().max(table.widest()) > 2 && column == 0 && is_index
        || grid.sample.options.is_auto() && (is_time || column < 2 && is_clock())
}

/// Whether the rows alone show that the link does not come first.
pub fn skips_leading(grid: &Grid) -> bool {
    is_idle(grid, 0) || is_idle(grid, 1)
}

/// The pairs of columns that meet, apart from the first two.
pub fn rivals(table: Table, columns: &[usize]) -> Vec<[usize; 2]> {
    let pairs = (2..columns.len())
        .flat_map(|second| (0..second).map(move |first| [columns[first], columns[second]]));
    pairs
        .filter(|&[a, b]| table.are_rivals(a, b))
        .take(3)
        .collect()
}

fn ends(grid: &Grid, width: usize) -> Result<[usize; 2]> {
    let (table, options) = (grid.table(), grid.sample.options);
    let is_named = !grid.name(1).is_empty() || grid.preamble.header.is_some();
    if let Some(ends) = find_ends(&grid.names).filter(|_| is_named) {
        return Ok([ends.from, ends.to]);
    } else if !is_named && !options.is_auto() {
        return Ok([0, 1]);
    }
    let mut columns: Vec<_> = (0..width.min(RIVALS))
        .filter(|&column| !is_idle(grid, column))
        .collect();
    let list = lists::printed(grid);
    if let Some(list) = list {
        let targets = grid.fields(list);
        let meeting = |column: &usize| {
            let sources = table.set(*column);
            targets
                .iter()
                .filter(|target| sources.contains(&***target))
                .count()
        };
        let source = (0..list)
            .rev()
            .max_by_key(meeting)
            .filter(|source| meeting(source) > 0);
        columns.retain(|&column| {
            column == list || source.is_none() && table.kind(column) != Some(Kind::Fraction)
        });
        columns.splice(..0, source);
    }
    let ask = |problem: &str, pairs: &[[usize; 2]], more: &[Choice]| {
        let choices = pairs
            .iter()
            .map(|&[from, to]| Choice::Columns(from, to))
            .chain(more.iter().cloned())
            .collect();
        let names = grid.list(0..width);
        let message = format!(
            "{}: {problem} ({names}); name them with --columns FROM,TO",
            grid.sample.file
        );
        Err(Doubt { message, choices }.into())
    };
    let unknown = "nothing says which columns hold the link";
    let &[a, b, ..] = &columns[..] else {
        return ask(unknown, &[[0, 1]], &[]);
    };
    let [first, second] = [a, b].map(|column| grid.name(column));
    let is_pair = words::shared_stem(first, second).is_some();
    let (meet, mut rivals) = (table.meeting(a, b) > 0, rivals(table, &columns));
    // Ids may count up or rise by chance, so these signs only raise a question.
    let may_be_index = table.counts_rows(a)
        && table.len() > 3
        && rivals
            .iter()
            .any(|pair| pair[1] + usize::from(options.weighted) < width && pair[0] == b);
    let may_be_clock =
        !meet && columns.len() > 2 && table.is_clock(a) && !table.any(b, is_timestamp);
    let is_crowded = columns.get(2) == Some(&(b + 1))
        && !grid.name(b + 1).is_empty()
        && !grid.name(b + 1).iter().any(u8::is_ascii_digit);
    if !is_pair
        && (is_named && is_crowded
            || options.is_auto()
                && (may_be_index
                    || may_be_clock
                    || !meet && (!rivals.is_empty() || list > Some(b))))
    {
        rivals.extend(
            [[a, b]]
                .into_iter()
                .chain(columns.get(2).map(|&third| [b, third])),
        );
        let backwards = rivals
            .iter()
            .filter(|&&[a, b]| is_named && table.meeting(a, b) > 0)
            .map(|&[a, b]| [b, a]);
        return ask(
            unknown,
            &[rivals.clone(), backwards.collect()].concat(),
            &[],
        );
    }
    let has_no_roles = is_pair || words::is_neutral(first) && words::is_neutral(second);
    let is_open = meet && !(has_no_roles || options.undirected || options.bipartite);
    match words::side(first).cmp(&words::side(second)) {
        _ if !options.is_auto() => Ok([a, b]),
        std::cmp::Ordering::Greater => Ok([b, a]),
        std::cmp::Ordering::Equal if is_open => ask(
            "the header does not say which way links run",
            &[[a, b], [b, a]],
            &[Choice::Bipartite],
        ),
        _ => Ok([a, b]),
    }
}
