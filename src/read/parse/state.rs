//! State lines: a node, its rank and its links.

use super::{Parser, RecordResult};
use crate::error::quoted;
use crate::number::parse_amount;
use crate::read::cell::Cell;
use crate::read::field::Field;
use crate::read::options::Role;
use crate::state::escape::unescape;
use crate::state::{LinkField, StateLine};

impl Parser<'_> {
    /// Records the node and its rank. Returns its id, or `None` if the line's links are not needed.
    fn ranked_node(&mut self, line: &[u8], node: &[u8], rank: &[u8]) -> RecordResult<Option<u32>> {
        let Some(value) = parse_amount(rank) else {
            if self.layout.syntax.is_comment(line) || (node.is_empty() && rank.is_empty()) {
                return Ok(None);
            }
            return Err(format!(
                "the rank {} in {} is not a finite number of at least 0; a state line is node, \
                 rank, links. Fix the line, or name another --format",
                quoted(rank),
                quoted(line)
            ));
        };
        let id = self.id(node)?;
        self.builder.batch.starts.push((id, value));
        if self.layout.role == Role::Ranks {
            return Ok(None);
        }
        self.builder.batch.nodes.push(id);
        Ok(Some(id))
    }

    /// Reads a state line that a spreadsheet has saved, with its own separator and quotes.
    pub(super) fn state_in_cells(&mut self, line: &[u8]) -> RecordResult {
        let mut fields = self.layout.syntax.fields(line);
        let node = fields.next().transpose()?.unwrap_or_default();
        let rank = fields.next().transpose()?.unwrap_or_default();
        let Some(from) = self.ranked_node(line, &unescape(&node), &rank)? else {
            return Ok(());
        };
        for field in fields {
            let field = field?;
            if field.starts_with(b"WEIGHTS|") {
                return Err(format!(
                    "{} has weights, which can be read only with tabs and without quotes; save the file that way",
                    quoted(line)
                ));
            }
            for name in LinkField::new(&field).names() {
                let to = self.id(&unescape(name))?;
                self.link(from, to, self.layout.options.weighted.then_some(1.0));
            }
        }
        Ok(())
    }

    pub(super) fn state(&mut self, line: &[u8]) -> RecordResult {
        let Some(state) = StateLine::split(line) else {
            return Ok(());
        };
        let Some(from) = self.ranked_node(line, &unescape(state.node), state.rank)? else {
            return Ok(());
        };
        let mut weights = state.links.weights();
        self.tally.has_weights |= weights.is_some();
        let uneven = || {
            format!(
                "{} does not have one weight for each link; fix it",
                quoted(line)
            )
        };
        for name in state.links.names() {
            let weight = match &mut weights {
                Some(weights) => weights.next().ok_or_else(uneven)?,
                None => b"1",
            };
            let to = self.id(&unescape(name))?;
            let weight = self.weight(&Cell::Text(Field::bare(weight)))?;
            self.link(from, to, weight);
        }
        match weights.and_then(|mut weights| weights.find(|weight| !weight.is_empty())) {
            Some(_) => Err(uneven()),
            None => Ok(()),
        }
    }
}
