//! Writes the rows `[query,] node, change, old, new, old_position, new_position[, label]`.

use std::io::Write;

use anyhow::Result;

use super::compare::{Comparison, NodeChange};
use crate::graph::labels::Labels;
use crate::graph::names::NameList;
use crate::graph::node_names::Name;
use crate::number::counted;
use crate::settings::OutputFormat;
use crate::write::table::{ColumnValues, Table};

/// Writes `rows` of the comparison to `out`. Returns any notes for the user.
pub fn write_rows(
    out: &mut dyn Write,
    format: OutputFormat,
    comparison: &Comparison,
    rows: &[&NodeChange],
    labels: Option<&Labels>,
) -> Result<Vec<String>> {
    let mut notes = Vec::new();
    let node_labels = labels.map(|labels| label_each(&comparison.nodes, labels));
    let node_labels = node_labels.transpose()?;
    let mut table = table_of(comparison, rows);
    if let Some(labels) = &node_labels {
        let label = |row: usize| Name::unless_empty(labels[rows[row].node as usize]);
        let unlabelled = (0..rows.len()).filter(|&row| label(row).is_none()).count();
        if unlabelled > 0 {
            notes.push(format!(
                "no label was found for {}",
                counted(unlabelled as u64, "row")
            ));
        }
        table
            .columns
            .push(("label", ColumnValues::Text(Box::new(label))));
    }
    if let formulas @ 1.. = table.write(out, format)? {
        let names = counted(formulas, "name");
        notes.push(format!(
            "{names} got a leading ', so that a spreadsheet does not run a formula"
        ));
    }
    Ok(notes)
}

/// The label of each of `nodes`. It is empty if the node has none.
fn label_each<'a>(nodes: &NameList, labels: &'a Labels) -> Result<Vec<&'a [u8]>> {
    let order = nodes.sorted(0..nodes.len() as u32);
    let mut sorted_nodes = NameList::default();
    (order.iter()).for_each(|&node| sorted_nodes.push(nodes.get(node as usize)));
    let assigned = labels.assign(&sorted_nodes)?;
    let mut by_node: Vec<&[u8]> = vec![&[]; nodes.len()];
    for (sorted_index, &node) in order.iter().enumerate() {
        by_node[node as usize] = assigned.get(sorted_index);
    }
    Ok(by_node)
}

fn table_of<'a>(comparison: &'a Comparison, rows: &'a [&NodeChange]) -> Table<'a> {
    use ColumnValues::{Float, Integer, Text};
    let query = |row: usize| Some(comparison.query_labels.get(rows[row].query as usize).into());
    let node = |row: usize| Some(comparison.nodes.get(rows[row].node as usize).into());
    let rank = |side: usize| Float(Box::new(move |row| Some(rows[row].ranks()[side])));
    let position = |side: usize| {
        Integer(Box::new(move |row| {
            Some(rows[row].standings[side]?.position as i64)
        }))
    };
    let mut columns = Vec::new();
    if !comparison.query_labels.is_empty() {
        columns.push(("query", Text(Box::new(query))));
    }
    columns.extend([
        ("node", Text(Box::new(node))),
        ("change", Float(Box::new(|row| Some(rows[row].change())))),
        ("old", rank(0)),
        ("new", rank(1)),
        ("old_position", position(0)),
        ("new_position", position(1)),
    ]);
    Table {
        row_count: rows.len(),
        columns,
    }
}
