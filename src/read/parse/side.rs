//! The rows of side files: a node, perhaps with a label and a number.

use super::links::amount;
use super::names::End;
use super::{Parser, RecordResult, check_name};
use crate::error::quoted;
use crate::read::cell::Cell;
use crate::read::field::{Field, without_quotes};
use crate::read::layout::Side;
use crate::read::options::Role;
use crate::read::separator::TAB;
use crate::read::source_list::SourceRow;
use crate::read::spelling::is_number;

impl Parser<'_> {
    /// Unlike a table's fields, the name or the label in a side file may hold the separator.
    pub(super) fn side_line(&mut self, line: &[u8], side: &Side) -> RecordResult {
        let (layout, none) = (self.layout, Field::default);
        let separator = layout.syntax.separator;
        let last_split = side
            .splits_last
            .then(|| separator.split_last(line))
            .flatten();
        let ends_in_value = |(_, value): &(&[u8], &[u8])| {
            layout.role == Role::Ranks || is_number(&without_quotes(value))
        };
        let [node, label, value] = match last_split.filter(ends_in_value) {
            // In a result every line with a rank is data, and its name is taken exactly.
            Some((node, value)) if separator == TAB && is_number(value) => {
                [Field::quoted(node), none(), Field::bare(value)]
            }
            _ if layout.syntax.is_comment(line)
                || line.iter().all(|byte| b" \t,;".contains(byte)) =>
            {
                return Ok(());
            }
            _ if side.splits_first => {
                let line = line.trim_ascii();
                let gap = separator.find(line).unwrap_or(line.len()..line.len());
                let (node, label) = (line[..gap.start].trim_ascii(), line[gap.end..].trim_ascii());
                [without_quotes(node), without_quotes(label), none()]
            }
            Some((node, value)) => [
                without_quotes(node.trim_ascii()),
                none(),
                without_quotes(value),
            ],
            None if side.splits_last => [without_quotes(line.trim_ascii()), none(), none()],
            None => return self.table_line(line),
        }
        .map(Cell::Text);
        self.side_row(&node, &label, &value, line)
    }

    /// `line` is the row's text for messages, or empty in a typed table.
    pub(super) fn side_row(
        &mut self,
        node: &Cell,
        label: &Cell,
        value: &Cell,
        line: &[u8],
    ) -> RecordResult {
        let role = self.layout.role;
        match role {
            Role::Labels => return self.label(node, &label.field()),
            Role::Queries if label.is_empty() || node.is_empty() => {
                let row = if line.is_empty() {
                    "the row".into()
                } else {
                    quoted(line)
                };
                return Err(format!(
                    "{row} is not a query; write label TAB node, or label TAB node TAB weight"
                ));
            }
            Role::Sources | Role::Queries => return self.source(node, &label.field(), value),
            Role::Links | Role::Nodes | Role::Ranks | Role::EachSources => {}
        }
        match self.node(node, End::Target)? {
            Some(node) if role == Role::Ranks => self.start_value(node, value, line)?,
            Some(node) if role == Role::EachSources => self.builder.batch.starts.push((node, 1.0)),
            Some(node) => self.builder.batch.nodes.push(node),
            None => self.tally.counts.null_rows += 1,
        }
        Ok(())
    }

    fn checked_name<'c>(&mut self, cell: &'c Cell) -> RecordResult<Field<'c>> {
        let name = self.name(cell, cell.field(), End::Target)?;
        check_name(&name, self.layout.options.encoding.as_deref())?;
        Ok(name)
    }

    fn label(&mut self, node: &Cell, label: &[u8]) -> RecordResult {
        let spelling = &self.layout.spelling;
        // Only stated nulls count, because a label may well be `NA` or `null`.
        let is_missing = label.is_empty() || spelling.nulls.iter().any(|null| null == label);
        if is_missing || spelling.is_null(&node.field()) {
            self.tally.counts.incomplete_labels += 1;
            return Ok(());
        }
        let name = self.checked_name(node)?;
        check_name(label, self.layout.options.encoding.as_deref())?;
        self.builder.batch.labels.push(&name, label);
        Ok(())
    }

    /// A source is never taken for a null, so that one which is no node gets an error later.
    fn source(&mut self, node: &Cell, query: &[u8], weight: &Cell) -> RecordResult {
        if !query.is_empty() {
            check_name(query, self.layout.options.encoding.as_deref())?;
        }
        let node = self.checked_name(node)?;
        let amount = if weight.is_empty() {
            Some(1.0)
        } else {
            amount(weight)
        };
        let weight = amount.ok_or_else(|| {
            let weight = quoted(&weight.field());
            format!("the weight {weight} is not a finite number of at least 0; fix it")
        })?;
        self.tally.sources.push(SourceRow {
            query,
            node: &self.layout.options.renaming.rename(&node),
            weight,
            line: self.line + 1,
        });
        Ok(())
    }
}
