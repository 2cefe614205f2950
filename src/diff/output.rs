//! Writes the rows `[query,] node, change, old, new, old_position, new_position[, label]`.

use std::io::{self, Write};

use anyhow::Result;

use super::compare::{Comparison, NodeChange};
use super::parquet;
use super::table::{ColumnValues, DiffTable};
use crate::graph::labels::Labels;
use crate::graph::names::NameList;
use crate::number::{counted, push_float};
use crate::settings::OutputFormat;
use crate::state::escape::push_shown;
use crate::write::csv_field::{is_formula, push_csv_field};
use crate::write::lines::write_lines;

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
        let label =
            |row: usize| Some(labels[rows[row].node as usize]).filter(|text| !text.is_empty());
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
    match format {
        OutputFormat::Tsv => write_separated(out, &table, b'\t', push_shown)?,
        OutputFormat::Csv => {
            let names: Vec<&str> = table.columns.iter().map(|&(name, _)| name).collect();
            writeln!(out, "{}", names.join(","))?;
            write_separated(out, &table, b',', push_csv_field)?;
            notes.extend(formula_note(&table));
        }
        OutputFormat::Jsonl => write_json_lines(out, &table)?,
        OutputFormat::Parquet => parquet::write(out, &table)?,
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

fn table_of<'a>(comparison: &'a Comparison, rows: &'a [&NodeChange]) -> DiffTable<'a> {
    use ColumnValues::{Count, Float, Text};
    let query = |row: usize| Some(comparison.query_labels.get(rows[row].query as usize));
    let node = |row: usize| Some(comparison.nodes.get(rows[row].node as usize));
    let rank = |side: usize| Float(Box::new(move |row| Some(rows[row].ranks()[side])));
    let position = |side: usize| {
        Count(Box::new(move |row| {
            Some(rows[row].standings[side]?.position)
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
    DiffTable {
        row_count: rows.len(),
        columns,
    }
}

/// Appends a text as the format spells it.
type PushText = fn(&mut Vec<u8>, &[u8]);

/// Appends the value of a column in `row`. Returns `None`, and appends nothing, if the value is missing.
fn push_cell(
    line: &mut Vec<u8>,
    values: &ColumnValues,
    row: usize,
    push_text: PushText,
) -> Option<()> {
    match values {
        ColumnValues::Text(text) => push_text(line, text(row)?),
        ColumnValues::Float(float) => push_float(line, float(row)?),
        ColumnValues::Count(count) => line.extend(itoa::Buffer::new().format(count(row)?).bytes()),
    }
    Some(())
}

/// Writes TSV or CSV, in which a missing value is an empty field.
fn write_separated(
    out: &mut dyn Write,
    table: &DiffTable,
    separator: u8,
    push_text: PushText,
) -> io::Result<()> {
    write_lines(
        out,
        table.row_count,
        |row| row,
        |line, row, _| {
            for (index, (_, values)) in table.columns.iter().enumerate() {
                line.extend((index > 0).then_some(separator));
                push_cell(line, values, row, push_text);
            }
            line.push(b'\n');
        },
    )
}

fn write_json_lines(out: &mut dyn Write, table: &DiffTable) -> io::Result<()> {
    // Writing to memory cannot fail.
    let push_string: PushText =
        |line, text| _ = serde_json::to_writer(line, &String::from_utf8_lossy(text));
    write_lines(
        out,
        table.row_count,
        |row| row,
        |line, row, _| {
            for (index, (name, values)) in table.columns.iter().enumerate() {
                line.push(if index == 0 { b'{' } else { b',' });
                push_string(line, name.as_bytes());
                line.push(b':');
                if push_cell(line, values, row, push_string).is_none() {
                    line.extend_from_slice(b"null");
                }
            }
            line.extend_from_slice(b"}\n");
        },
    )
}

fn formula_note(table: &DiffTable) -> Option<String> {
    let formulas_in = |(_, values): &(_, ColumnValues)| match values {
        ColumnValues::Text(text) => (0..table.row_count)
            .filter_map(text)
            .filter(|text| is_formula(text))
            .count(),
        _ => 0,
    };
    let formulas: usize = table.columns.iter().map(formulas_in).sum();
    (formulas > 0).then(|| {
        let names = counted(formulas as u64, "name");
        format!("{names} got a leading ', so that a spreadsheet does not run a formula")
    })
}
