//! The roles of all columns in a table of links: the ends, a list of targets, the weight and the rank.

use anyhow::Result;

use super::doubt::{Choice, Doubt};
use super::ends;
use super::kinds::{Kind, is_integer, is_timestamp};
use super::list_cells::{self, Content, are_printed};
use super::printed_values::are_alike;
use super::table::{RowSource, Table};
use super::vocabulary::{RANK, ROW_NUMBER, TIME, has_word, is_one_of, normalized, weight_rank};
use crate::error::{bad_input, quoted};
use crate::read::layout::{Columns, Targets};
use crate::read::options::Format;
use crate::read::separator::{COMMA, Separator};
use crate::read::spelling::{is_number, may_group_thousands};
use crate::read::{column, nesting};

/// The column that `option` calls `name`. The field of a nested record may be named without its parent.
pub fn locate(table: &Table, name: &str, option: &str) -> Result<usize> {
    let width = table.width().max(2);
    let field = |name: &Vec<u8>| {
        name.rsplit(|&byte| byte == b'.')
            .next()
            .unwrap_or_default()
            .to_vec()
    };
    let fields: Vec<_> = table.names.iter().map(field).collect();
    column::find(&table.names, width, name)
        .or_else(|| column::find(&fields, width, name))
        .ok_or_else(|| {
            let known = match table.names.len() {
                0 => "no header with these names".into(),
                count => format!("the columns {}", table.list(0..count)),
            };
            bad_input!(
                "{} has no column {}, which {option} asks for. It has {known}; give names from the \
             header, or positions from 1 to {width}",
                table.sample.file,
                quoted(name.as_bytes())
            )
        })
}

/// `width` is the number of fields that every row must have, if that is fixed.
pub fn assign(table: &Table, width: Option<usize>) -> Result<Columns> {
    let options = table.sample.options;
    let stated = options.column_names()?.unwrap_or_default();
    let stated: Vec<_> = stated
        .iter()
        .map(|name| locate(table, name, "--columns"))
        .collect::<Result<_>>()?;
    if let Some(twice) = (1..stated.len()).find(|&at| stated[..at].contains(&stated[at])) {
        return Err(bad_input!(
            "--columns names {} twice; name different columns",
            table.show(stated[twice])
        ));
    }
    let [from, to] = stated
        .first_chunk()
        .map_or_else(|| ends::choose(table), |&pair| Ok(pair))?;
    let others = || (0..table.width()).filter(|column| ![from, to].contains(column));
    let targets = targets(table, [from, to])?;
    let is_rank = |&at: &usize| {
        let (name, values) = (table.name(at), &table.grid[at]);
        let looks_like_rank =
            is_one_of(name, RANK) || name.is_empty() && values.kind() == Some(Kind::Fraction);
        looks_like_rank && values.all(is_number) && table.grid[0].repeats() == 0
    };
    let rank = others()
        .filter(|at| targets != Targets::One && !stated.contains(at))
        .find(is_rank);
    let mut columns = Columns {
        from,
        to,
        targets,
        rank,
        width: width.filter(|_| targets != Targets::Rest),
        direction: others().find(|&at| normalized(table.name(at)) == "type"),
        short_rows: table.has_header() && !table.syntax.separator.bytes().starts_with(b" "),
        lone_nodes: !table.has_header() && [from, to] == [0, 2] && ends::has_relation(&table.grid),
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
    let is_list = |at: usize| are_printed(&grid[at]) && !are_alike(grid, from, to);
    let content = |pair| list_cells::content(grid, pair, COMMA);
    if options.states_open_range() {
        return Ok(Targets::Rest);
    } else if options.format != Format::Auto
        || options.list_separator.is_some()
        || table.source == RowSource::NTriples
    {
        return Ok(Targets::One);
    } else if is_list(from)
        || table.has_header() && matches!(content([to, from]), Content::Lists(_))
    {
        let problem = format!(
            "{} holds lists of sources; name it second in --columns, and add --reverse",
            table.show(from)
        );
        return Err(Doubt::new(table, &problem).into());
    } else if is_list(to) {
        // Grouping in Pig repeats the source in each tuple, before the target.
        let repeats_source = grid.rows.iter().all(|row| {
            let tuples = nesting::targets(row.cell(to), 0).unwrap_or_default();
            tuples
                .iter()
                .all(|(first, second)| **first == *row.cell(from) && second.is_some())
        });
        return Ok(Targets::Printed(usize::from(repeats_source)));
    }
    match content([from, to]) {
        Content::Names => Ok(Targets::One),
        Content::Lists(separator) => Ok(Targets::Parted(Separator::of(separator))),
        Content::Unclear(separator) => {
            let row = grid
                .rows
                .iter()
                .find(|row| Separator::of(separator).is_in(row.cell(to)));
            let remark = "may have several targets in one field; split them with --list-separator, or keep each field as one name with --format csv";
            Err(
                Doubt::at(table, &row.unwrap_or(&grid.rows[0]).record, remark)
                    .offer([Choice::ListSeparator(separator)])
                    .into(),
            )
        }
    }
}

/// The column that is named like a weight, or else the one right after the link if it may hold weights.
fn weight(table: &Table, columns: &Columns) -> Option<usize> {
    let (grid, weighted) = (&table.grid, table.sample.options.weighted);
    let is_free =
        |at: &usize| ![Some(columns.from), Some(columns.to), columns.rank].contains(&Some(*at));
    let named = (0..table.width())
        .filter(is_free)
        .filter_map(|at| Some((weight_rank(table.name(at))?, at)))
        .min();
    let next = columns.from.max(columns.to) + 1;
    let (name, values) = (table.name(next), &grid[next]);
    let is_last = next + 1 == table.width();
    let is_other = match name {
        [] => {
            !is_last
                && grid[next + 1].most(is_number)
                && (values.all(is_timestamp) || repeats_an_end(table, columns, next))
        }
        _ => {
            is_one_of(name, TIME)
                || is_one_of(name, ROW_NUMBER)
                || has_word(name, "id")
                || table.has_header() && !is_last
        }
    };
    let may_be_weight =
        next < table.width() && columns.targets != Targets::Rest && is_free(&next) && !is_other;
    let is_numeric =
        values.most(is_number) || name.is_empty() && weighted && (is_last || values.any(is_number));
    named
        .map(|(_, at)| at)
        .or((may_be_weight && is_numeric).then_some(next))
}

/// Whether `column` is a second id for the source or the target: a large number, the same for each node.
fn repeats_an_end(table: &Table, columns: &Columns, column: usize) -> bool {
    let grid = &table.grid;
    let matches = |end: usize| {
        let pairs: foldhash::HashSet<_> = grid
            .rows
            .iter()
            .map(|row| [row.cell(end), row.cell(column)])
            .collect();
        grid[end].repeats() > 2
            && pairs.len() == grid[end].distinct()
            && pairs.len() == grid[column].distinct()
    };
    grid[column].all(is_integer)
        && grid[column].distinct() > 2
        && (matches(columns.from) || matches(columns.to))
}

/// Decides how the weights are written, or asks where they are.
fn settle_weights(table: &Table, columns: &mut Columns) -> Result<()> {
    let Columns { from, to, .. } = *columns;
    if let Some(weight) = columns.weight {
        let values = &table.grid[weight];
        let is_decimal_mark = |mark| {
            values.any(|cell| {
                cell.contains(&mark) && is_number(cell) && !may_group_thousands(cell, mark)
            })
        };
        let is_european = table.syntax.separator.bytes() == b";" && values.has_byte(b',');
        columns.decimal_comma = is_decimal_mark(b',') || is_european && !is_decimal_mark(b'.');
        columns.optional_weight = table
            .nesting
            .steps
            .iter()
            .any(|step| step.by_key && (2..=weight).contains(&step.column));
    } else if !matches!(columns.targets, Targets::Printed(_)) {
        let is_amount = |&at: &usize| {
            let is_id = has_word(table.name(at), "id")
                || repeats_an_end(table, columns, at)
                || table.grid[at].all(is_timestamp);
            ![from, to].contains(&at) && table.grid[at].all(is_number) && !is_id
        };
        let choices = (0..table.width())
            .rev()
            .filter(is_amount)
            .map(|at| Choice::Columns(vec![from, to, at]));
        let problem = "it has no weight column that --weighted can be sure of; name one with --columns FROM,TO,WEIGHT, or leave the option out";
        return Err(Doubt::new(table, problem).offer(choices).into());
    }
    Ok(())
}
