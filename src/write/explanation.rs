//! Writes the rows of `--explain`: `from, rank, kind[, label]`.

use std::io::Write;

use anyhow::Result;

use super::integer_ids::integer_id;
use super::summary::Summary;
use super::table::{ColumnValues, Table};
use crate::explain::Term;
use crate::graph::labels::Labels;
use crate::graph::node_names::{Name, Named, Names};
use crate::settings::Settings;

pub fn write_terms(
    out: &mut dyn Write,
    terms: &[Term],
    (names, labels): (&Names, &Labels),
    settings: &Settings,
) -> Result<Summary> {
    use ColumnValues::{Float, Integer, Text};
    let (presentation, labels) = (settings.presentation, labels.assign(names)?);
    let terms = &terms[..terms
        .len()
        .min(settings.selection.top.unwrap_or(usize::MAX))];
    let from = |row: usize| Some(terms[row].from? as usize);
    let nodes = || (0..terms.len()).filter_map(from);
    let from_column = if presentation.integer_ids {
        nodes().try_for_each(|node| integer_id(&names.get(node)).map(drop))?;
        Integer(Box::new(|row| names.integer(from(row)?)))
    } else {
        Text(Box::new(|row| Some(names.get(from(row)?))))
    };
    let kind = |row: usize| Some(terms[row].kind.word().as_bytes().into());
    let mut table = Table {
        row_count: terms.len(),
        columns: vec![
            ("from", from_column),
            ("rank", Float(Box::new(|row| Some(terms[row].rank)))),
            ("kind", Text(Box::new(kind))),
        ],
    };
    let mut summary = Summary::default();
    if presentation.labelled {
        let label = |row| Name::unless_empty(labels.get(from(row)?));
        table.columns.push(("label", Text(Box::new(label))));
        summary.unlabelled = nodes().filter(|&node| labels.get(node).is_empty()).count() as u64;
    }
    summary.formulas = table.write(out, presentation.format)?;
    Ok(summary)
}
