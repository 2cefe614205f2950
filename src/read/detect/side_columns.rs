//! The roles phase for side files: which columns hold the node, its value and its label.

use anyhow::Result;

use super::columns::locate;
use super::kinds::{is_decimal, is_integer};
use super::table::Table;
use super::verdict::Detected;
use super::vocabulary::{
    RANK, ROW_NUMBER, is_id_word, is_node_word, is_one_of, is_weight_word, normalized,
};
use crate::error::bad_input;
use crate::read::layout::{Shape, Side};
use crate::read::options::Role;
use crate::read::spelling::is_number;
use crate::read::syntax::Marks;

/// Names for a column of labels, the most certain first.
pub const LABEL: &str = "label name title url host domain address text description";
/// Names for the column that says which query a row belongs to.
pub const QUERY: &str = "label query topic";

pub fn detect(table: &Table) -> Result<Detected> {
    let (sample, grid) = (table.sample, &table.grid);
    let side = if sample.role == Role::Labels {
        labels(table)?
    } else {
        values(table)
    };
    let mut found = Detected::of_table(table, Shape::Side(side), "a list", &[side.node]);
    if !grid[side.node].all(is_integer) {
        found.layout.syntax.marks = Marks::Names;
    }
    if !table.has_header()
        && grid.below(1)[side.node].all(is_integer)
        && !is_number(grid.rows[0].cell(side.node))
    {
        found.notes.push(sample.about(
            &grid.rows[0].record,
            "was read as a node; if it is a header, remove it",
        ));
    }
    let used = [side.label, Some(side.node), side.value];
    let unused = table.list((0..grid.width).filter(|&at| !used.contains(&Some(at))));
    if !unused.is_empty() {
        let labels = side.label.filter(|_| sample.role == Role::Labels);
        let labels = labels
            .map(|at| format!(", labels from {}", table.show(at)))
            .unwrap_or_default();
        let (file, nodes) = (sample.file, table.show(side.node));
        found.notes.push(format!(
            "{file}: nodes are read from {nodes}{labels}, and these are unused: {unused}"
        ));
    } else if let Some(header) = table
        .preamble
        .header
        .as_ref()
        .filter(|header| header.width() == 1)
    {
        found.layout.header_is_data = true;
        found
            .notes
            .push(sample.about(&header.record, "was taken for a header"));
    }
    Ok(found)
}

/// The columns that have no role yet.
struct FreeColumns(Vec<usize>);

impl FreeColumns {
    /// All columns, except for leading row numbers if `needed` columns remain without them.
    fn of(table: &Table, needed: usize) -> Self {
        let (grid, role, name) = (&table.grid, table.sample.role, table.name(0));
        let is_row_number = match table.names.iter().any(|name| !name.is_empty()) {
            true => is_one_of(name, ROW_NUMBER) && !is_id_word(name) && grid[0].all(is_integer),
            false => {
                grid[0].is_row_number()
                    && (role == Role::Ranks || role == Role::Sources && !grid[1].any(is_number))
            }
        };
        let width = grid.width.max(table.names.len());
        Self((usize::from(is_row_number && width > needed)..width).collect())
    }

    /// Takes the first column that passes the first of `tests` that any column passes.
    fn take(&mut self, tests: &[&dyn Fn(usize) -> bool]) -> Option<usize> {
        let position = tests
            .iter()
            .find_map(|test| self.0.iter().position(|&at| test(at)))?;
        Some(self.0.remove(position))
    }
}

/// The columns of `--nodes`, `--initial`, `--ranks`, `--sources` and `--queries`.
fn values(table: &Table) -> Side {
    let (grid, role, known) = (
        &table.grid,
        table.sample.role,
        table.sample.options.known.names(),
    );
    let mut free = FreeColumns::of(
        table,
        1 + usize::from(matches!(role, Role::Ranks | Role::Queries)),
    );
    let is_numeric = |at: usize| grid[at].most(is_number);
    let is_rank = |at| is_numeric(at) && is_one_of(table.name(at), RANK);
    let has_fractions = |at: usize| grid[at].any(is_decimal);
    let value = match role {
        Role::Nodes => None,
        Role::Ranks => free.take(&[&|at| is_rank(at) && has_fractions(at), &is_rank, &|at| {
            at > 0 && has_fractions(at)
        }]),
        _ => free.take(&[&|at| grid[at].values().all(is_number) && is_weight_word(table.name(at))]),
    };
    let label = match role {
        Role::Queries => free.take(&[&|at| is_one_of(table.name(at), QUERY), &|_| true]),
        _ => None,
    };
    let has_nodes = |at| !is_numeric(at) && grid[at].any(|name| known.contains(name));
    let node = free
        .take(&[
            &has_nodes,
            &|at| is_id_word(table.name(at)),
            &|at| is_node_word(table.name(at)),
            &|_| true,
        ])
        .unwrap_or(1);
    let is_unnamed = table.names.iter().all(Vec::is_empty);
    let is_last_number = |at: usize| {
        at + 1 == grid.width
            && is_numeric(at)
            && (role == Role::Ranks || !is_one_of(table.name(at), ROW_NUMBER))
    };
    let value = value.or_else(|| {
        free.take(&[&|at| {
            role != Role::Nodes && at == node + 1 && (is_unnamed || is_last_number(at))
        }])
    });
    Side {
        label,
        node,
        value,
        ..Side::default()
    }
}

/// The columns of `--labels`.
fn labels(table: &Table) -> Result<Side> {
    let (grid, options) = (&table.grid, table.sample.options);
    if let Some(names) = options.label_column_names()? {
        let [node, label] = names.map(|name| locate(table, name, "--label-columns"));
        return Ok(Side {
            node: node?,
            label: Some(label?),
            ..Side::default()
        });
    }
    let (mut free, known) = (FreeColumns::of(table, 2), options.known.names());
    let has_nodes =
        |at: usize| !table.names.is_empty() && grid[at].any(|name| known.contains(name));
    let node = free
        .take(&[&|at| is_id_word(table.name(at)), &has_nodes, &|_| true])
        .unwrap_or(0);
    let named = LABEL
        .split(' ')
        .find_map(|word| free.take(&[&|at| normalized(table.name(at)).ends_with(word)]));
    let fallbacks: [&dyn Fn(usize) -> bool; 2] = [&|at| !grid[at].most(is_number), &|_| true];
    match named.or_else(|| free.take(&fallbacks)) {
        None => Err(bad_input!(
            "{} has no column of labels; write id TAB label lines",
            table.sample.file
        )),
        label => Ok(Side {
            node,
            label,
            ..Side::default()
        }),
    }
}
