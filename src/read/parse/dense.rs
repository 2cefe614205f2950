//! The rows of a matrix with labels.

use super::links::{Fan, amount};
use super::names::End;
use super::{Parser, RecordResult};
use crate::error::quoted;
use crate::read::cell::Cell;
use crate::read::field::Field;
use crate::read::spelling::is_null_word;

impl Parser<'_> {
    /// An entry that is zero or null is no link.
    pub(super) fn dense_row(&mut self, line: &[u8], labels: &[Vec<u8>]) -> RecordResult {
        let fields = self
            .layout
            .syntax
            .fields(line)
            .collect::<RecordResult<Vec<_>>>()?;
        if fields.iter().all(|field| field.is_empty()) {
            return Ok(());
        } else if fields
            .get(labels.len() + 1..)
            .is_none_or(|beyond| beyond.iter().any(|field| !field.is_empty()))
        {
            let count = labels.len();
            return Err(format!(
                "{} is not a label and {count} entries, as the header calls for; fix the line",
                quoted(line)
            ));
        }
        let from = self.node(&Cell::Text(fields[0].borrowed()), End::Source)?;
        self.builder.batch.nodes.extend(from);
        let is_first = std::mem::replace(&mut self.tally.matrix_entries, 1) == 0;
        for (label, entry) in labels.iter().zip(&fields[1..]) {
            let value = if entry.is_empty() || is_null_word(entry) {
                Some(0.0)
            } else {
                amount(&Cell::Text(entry.borrowed()))
            };
            let value = value.ok_or_else(|| {
                format!(
                    "the entry {} is not a finite number of at least 0; fix it",
                    quoted(entry)
                )
            })?;
            let target = Cell::Text(Field::quoted(&label[..]));
            if value > 0.0 {
                self.tally.has_weights |= value != 1.0;
                self.link_to(Fan::new(from, &Cell::Float(value)), &target)?;
            } else if is_first {
                // A column is a node even if nothing links to it.
                let node = self.node(&target, End::Target)?;
                self.builder.batch.nodes.extend(node);
            }
        }
        Ok(())
    }
}
