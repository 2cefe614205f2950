//! The roles phase for side files: which columns hold the node, its value and its label.

use anyhow::Result;

use super::columns::locate;
use super::kinds::{is_decimal, is_integer};
use super::table::Table;
use super::verdict::Detected;
use super::vocabulary::{
    LABEL, QUERY, RANK, ROW_NUMBER, is_id_word, is_node_word, is_weight_word, normalized,
};
use crate::error::bad_input;
use crate::read::layout::{Shape, Side};
use crate::read::options::Role;
use crate::read::spelling::is_number;
use crate::read::syntax::Marks;

pub fn detect(table: &Table) -> Result<Detected> {
    let (sample, grid, mut side) = (table.sample, &table.grid, Side::default());
    match sample.role {
        Role::Labels => choose_labels(table, &mut side)?,
        _ => choose_values(table, &mut side),
    }
    let mut found = Detected::of_table(table, Shape::Side(side), "a list", &[side.node]);
    if !grid[side.node].all(is_integer) {
        found.layout.syntax.marks = Marks::Names;
    }
    let has_ids_below = !table.has_header() && grid.below(1)[side.node].all(is_integer);
    if has_ids_below && !is_number(grid.rows[0].cell(side.node)) {
        let remark = "was read as a node; if it is a header, remove it";
        found.note(sample.about(&grid.rows[0].record, remark));
    }
    let used = [side.label, Some(side.node), side.value];
    let unused = table.list((0..grid.width).filter(|&at| !used.contains(&Some(at))));
    if !unused.is_empty() {
        let mut note = format!(
            "{}: nodes are read from {}",
            sample.file,
            table.show(side.node)
        );
        if let (Role::Labels, Some(label)) = (sample.role, side.label) {
            note += &format!(", labels from {}", table.show(label));
        }
        found.note(format!("{note}, and these are unused: {unused}"));
    } else if let Some(header) = table.header().filter(|header| header.width() == 1) {
        found.layout.header_is_data = true;
        found.note(sample.about(&header.record, "was taken for a header"));
    }
    Ok(found)
}

/// The columns that have no role yet.
struct FreeColumns(Vec<usize>);

impl FreeColumns {
    /// All columns, except for leading row numbers if `needed` columns remain without them.
    fn of(table: &Table, needed: usize) -> Self {
        let (grid, width) = (&table.grid, table.grid.width.max(table.names.len()));
        let is_named_so = table.is_called(0, ROW_NUMBER) && !is_id_word(table.name(0));
        let is_row_number = match table.sample.role {
            _ if table.has_names() => is_named_so && grid[0].all(is_integer),
            Role::Sources => grid[0].is_row_number() && !grid[1].any(is_number),
            role => grid[0].is_row_number() && role == Role::Ranks,
        };
        Self((usize::from(is_row_number && width > needed)..width).collect())
    }

    /// Takes the first column that passes the earliest of `tests` that any column passes.
    fn take(&mut self, tests: &[&dyn Fn(usize) -> bool]) -> Option<usize> {
        let passing = |test: &&dyn Fn(usize) -> bool| self.0.iter().position(|&at| test(at));
        Some(self.0.remove(tests.iter().find_map(passing)?))
    }
}

/// The columns of `--nodes`, `--initial`, `--ranks`, `--sources` and `--queries`.
fn choose_values(table: &Table, side: &mut Side) {
    let (grid, role) = (&table.grid, table.sample.role);
    let known = table.sample.options.known.names();
    let needed = 1 + usize::from(matches!(role, Role::Ranks | Role::Queries));
    let mut free = FreeColumns::of(table, needed);
    let is_numeric = |at: usize| grid[at].most(is_number);
    let is_rank = |at| is_numeric(at) && table.is_called(at, RANK);
    let is_fraction = |at: usize| at > 0 && grid[at].any(is_decimal);
    // One bad value must not hide a column of weights. The parser reports it.
    let has_amounts = |at: usize| grid[at].len() == 0 || grid[at].any(is_number);
    let is_weight = |at: usize| {
        let is_named = table.is_called(at, "weight weights")
            || is_weight_word(table.name(at)) && has_amounts(at);
        is_named && table.width() > needed
    };
    side.value = match role {
        Role::Nodes | Role::EachSources => None,
        Role::Ranks => free.take(&[&|at| is_rank(at) && is_fraction(at), &is_rank, &is_fraction]),
        _ => free.take(&[&is_weight]),
    };
    if role == Role::Queries {
        side.label = free.take(&[&|at| table.is_called(at, QUERY), &|_| true]);
    }
    let has_nodes = |at| !is_numeric(at) && grid[at].any(|name| known.contains(name));
    let is_id = |at| is_id_word(table.name(at));
    let is_node = |at| is_node_word(table.name(at));
    let node = free.take(&[&has_nodes, &is_id, &is_node, &|_| true]);
    side.node = node.unwrap_or(1);
    let next = side.node + 1;
    let is_index = role != Role::Ranks && table.is_called(next, ROW_NUMBER);
    let is_value = !table.has_names() || next + 1 == grid.width && is_numeric(next) && !is_index;
    if side.value.is_none() && !role.has_only_names() && is_value {
        side.value = free.take(&[&|at| at == next]);
    }
}

/// The columns of `--labels` and `--aliases`.
fn choose_labels(table: &Table, side: &mut Side) -> Result<()> {
    let (grid, options) = (&table.grid, table.sample.options);
    if let Some([node, label]) = options.label_column_names()? {
        side.node = locate(table, node, "--label-columns")?;
        side.label = Some(locate(table, label, "--label-columns")?);
        return Ok(());
    }
    let (mut free, known) = (FreeColumns::of(table, 2), options.known.names());
    let has_nodes = |at: usize| table.has_names() && grid[at].any(|name| known.contains(name));
    let node = free.take(&[&|at| is_id_word(table.name(at)), &has_nodes, &|_| true]);
    let take_named = |word| free.take(&[&|at| normalized(table.name(at)).ends_with(word)]);
    (side.node, side.label) = (node.unwrap_or(0), LABEL.split(' ').find_map(take_named));
    if side.label.is_none() {
        side.label = free.take(&[&|at| !grid[at].most(is_number), &|_| true]);
    }
    let problem = "has no column of labels; write id TAB label lines";
    match side.label {
        Some(_) => Ok(()),
        None => Err(bad_input!("{} {problem}", table.sample.file)),
    }
}
