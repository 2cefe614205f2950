//! The roles of all columns in a table of links: the ends, a list of targets, a weight and a rank.

use anyhow::Result;

use super::doubt::{Choice, Doubt};
use super::ends;
use super::kinds::{Kind, Row, is_integer, is_timestamp};
use super::list_cells::{self, Content, are_printed};
use super::printed_values::are_alike;
use super::table::{RowSource, Table};
use super::vocabulary::{RANK, ROW_NUMBER, TIME, has_word, is_one_of, last_field, weight_rank};
use crate::error::{bad_input, quoted};
use crate::read::layout::{Columns, Targets};
use crate::read::separator::{COMMA, Separator};
use crate::read::spelling::{is_number, may_group_thousands};
use crate::read::syntax::contains;
use crate::read::{column, nesting};

/// The column that `option` calls `name`. The field of a record may be named without its parent.
pub fn locate(table: &Table, name: &str, option: &str) -> Result<usize> {
    let (width, names) = (table.width().max(2), &table.names);
    let fields: Vec<_> = names.iter().map(|it| last_field(it).to_vec()).collect();
    let known = match names.len() {
        0 => "no header with these names".into(),
        count => format!("the columns {}", table.list(0..count)),
    };
    let found = column::find(names, width, name).or(column::find(&fields, width, name));
    let (file, name) = (table.sample.file, quoted(name.as_bytes()));
    found.ok_or_else(|| {
        bad_input!(
            "{file} has no column {name}, which {option} asks for. It has {known}; give names \
             from the header, or positions from 1 to {width}"
        )
    })
}

/// `width` is the number of fields that every row must have, if that is fixed.
pub fn assign(table: &Table, width: Option<usize>) -> Result<Columns> {
    let (options, grid, mut stated) = (table.sample.options, &table.grid, Vec::new());
    for name in options.column_names()?.unwrap_or_default() {
        let at = locate(table, name, "--columns")?;
        if stated.contains(&at) {
            return Err(bad_input!("--columns names {} twice", table.show(at)));
        }
        stated.push(at);
    }
    let [from, to] = match stated[..] {
        [from, to, ..] => [from, to],
        _ => ends::choose(table)?,
    };
    let others = || (0..table.width()).filter(|at| ![from, to].contains(at));
    let targets = targets(table, [from, to])?;
    let is_fraction = |at| table.name(at).is_empty() && grid[at].kind() == Some(Kind::Fraction);
    let is_rank = |at| (table.is_called(at, RANK) || is_fraction(at)) && grid[at].all(is_number);
    let has_row_per_node = targets != Targets::One && grid[0].repeats() == 0;
    let is_type = |&at: &usize| is_one_of(last_field(table.name(at)), "type");
    let is_sif = to == 2 && ends::has_relation(grid);
    let mut columns = Columns {
        from,
        to,
        targets,
        rank: others().find(|&at| has_row_per_node && is_rank(at) && !stated.contains(&at)),
        width: width.filter(|_| targets != Targets::Rest),
        direction: others()
            .filter(is_type)
            .min_by_key(|&at| table.name(at).len()),
        short_rows: table.has_header() && !table.syntax.separator.bytes().starts_with(b" "),
        lone_nodes: !table.has_header()
            && from == 0
            && (is_sif || options.list_separator.is_some()),
        has_literals: table.source == RowSource::NTriples,
        ..Columns::default()
    };
    columns.weight = stated.get(2).copied().or_else(|| weight(table, &columns));
    if options.weighted {
        settle_weights(table, &mut columns)?;
    }
    Ok(columns)
}

/// What the column of targets holds.
fn targets(table: &Table, [from, to]: [usize; 2]) -> Result<Targets> {
    let (grid, options) = (&table.grid, table.sample.options);
    let is_printed = |at: usize| are_printed(&grid[at]) && !are_alike(grid, from, to);
    let content = |pair| list_cells::content(grid, pair, COMMA);
    let is_stated = !options.is_auto() || options.list_separator.is_some();
    if options.states_open_range() {
        return Ok(Targets::Rest);
    } else if is_stated || table.source == RowSource::NTriples {
        return Ok(Targets::One);
    } else if is_printed(from)
        || table.has_header() && matches!(content([to, from]), Content::Lists(_))
    {
        let remedy = "name it second in --columns, and add --reverse";
        let problem = format!("{} holds lists of sources; {remedy}", table.show(from));
        return Err(Doubt::new(table, &problem).into());
    }
    // Grouping in Pig repeats the source in each tuple, before the target.
    let repeats_source = |row: &Row| {
        let mut tuples = nesting::targets(row.cell(to), 0).into_iter().flatten();
        tuples.all(|(first, second)| *first == *row.cell(from) && second.is_some())
    };
    match content([from, to]) {
        _ if is_printed(to) => Ok(Targets::Printed(usize::from(grid.all(repeats_source)))),
        Content::Names => Ok(Targets::One),
        Content::Lists(separator) => Ok(Targets::Parted(Separator::of(separator))),
        Content::Unclear(separator) => Err(list_doubt(table, to, separator).into()),
    }
}

/// Asks whether `separator` joins several targets in `column`.
pub fn list_doubt(table: &Table, column: usize, separator: &'static str) -> Doubt {
    let row = table.grid.find(|row| contains(row.cell(column), separator));
    let remark = "may have several targets in one field; split them with --list-separator, or \
                  keep each field as one name with --format edges or --format csv";
    Doubt::at(table, &row.record, remark).offer([Choice::ListSeparator(separator)])
}

/// The column that is named like a weight, or else the one after the link if it may hold weights.
fn weight(table: &Table, columns: &Columns) -> Option<usize> {
    let (grid, taken) = (
        &table.grid,
        [Some(columns.from), Some(columns.to), columns.rank],
    );
    let free = (0..table.width()).filter(|&at| !taken.contains(&Some(at)));
    let named = |at| Some((weight_rank(table.name(at))?, at));
    let next = columns.from.max(columns.to) + 1;
    let (is_last, values) = (next + 1 == table.width(), &grid[next]);
    let is_key = table.is_called(next, TIME) || table.is_called(next, ROW_NUMBER);
    let is_weight = match table.name(next) {
        [] if is_last => table.sample.options.weighted || values.most(is_number),
        [] => {
            values.most(is_number)
                && !(is_id(table, columns, next) && grid[next + 1].most(is_number))
        }
        name => {
            values.most(is_number)
                && !is_key
                && !has_word(name, "id")
                && (is_last || !table.has_header())
        }
    };
    let next = free.clone().find(|&at| at == next && is_weight);
    let named = free.filter_map(named).min().map(|(_, at)| at);
    named.or(next.filter(|_| columns.targets != Targets::Rest))
}

/// Whether a column of numbers holds times, or a second id for the source or the target.
fn is_id(table: &Table, columns: &Columns, at: usize) -> bool {
    let (grid, values) = (&table.grid, &table.grid[at]);
    let matches = |end: usize| {
        let pairs = grid.rows.iter().map(|row| [row.cell(end), row.cell(at)]);
        let pairs = foldhash::HashSet::from_iter(pairs).len();
        grid[end].repeats() > 2 && pairs == grid[end].distinct() && pairs == values.distinct()
    };
    let may_be_id = values.all(is_integer) && values.distinct() > 2;
    let is_known = has_word(table.name(at), "id") || values.all(is_timestamp);
    is_known || may_be_id && (matches(columns.from) || matches(columns.to))
}

/// Decides how the weights are written, or asks where they are.
fn settle_weights(table: &Table, columns: &mut Columns) -> Result<()> {
    if let Some(weight) = columns.weight {
        let (values, mut steps) = (&table.grid[weight], table.nesting.steps.iter());
        let shows = |it: &[u8], mark| it.contains(&mark) && !may_group_thousands(it, mark);
        let is_decimal_mark = |mark| values.any(|it| is_number(it) && shows(it, mark));
        let is_european = table.syntax.separator.bytes() == b";" && values.has_byte(b',');
        columns.decimal_comma = is_decimal_mark(b',') || is_european && !is_decimal_mark(b'.');
        columns.optional_weight = steps.any(|it| it.by_key && (2..=weight).contains(&it.column));
    } else if !matches!(columns.targets, Targets::Printed(_)) {
        let (from, to) = (columns.from, columns.to);
        let others = (0..table.width())
            .rev()
            .filter(|&at| at != from && at != to);
        let is_amount = |&at: &usize| table.grid[at].all(is_number) && !is_id(table, columns, at);
        let amounts = others.filter(is_amount);
        let choices = amounts.map(|at| Choice::Columns(vec![from, to, at]));
        let problem = "it has no weight column that --weighted can be sure of; name one with \
                       --columns FROM,TO,WEIGHT, or leave the option out";
        return Err(Doubt::new(table, problem).offer(choices).into());
    }
    Ok(())
}
