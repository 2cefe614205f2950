//! Adjacency lines: a node and all its targets.

use super::links::Fan;
use super::names::End;
use super::{Parser, RecordResult};
use crate::error::quoted;
use crate::read::cell::Cell;
use crate::read::field::{Field, without_quotes};
use crate::read::layout::{Lists, Targets};
use crate::read::separator::Separator;
use crate::read::syntax::split_at_mark;

impl Parser<'_> {
    pub(super) fn adjacency(&mut self, line: &[u8], lists: &Lists) -> RecordResult {
        let syntax = self.layout.syntax;
        let (node, targets) = match &lists.after_node {
            Some(mark) => {
                let (node, targets) = node_and_targets(line, mark)?;
                (without_quotes(node), targets)
            }
            None => {
                let mut fields = syntax.fields(line);
                (
                    fields.next().transpose()?.unwrap_or_default(),
                    fields.rest(),
                )
            }
        };
        if node.is_empty() && syntax.cells(line).is_some_and(|cells| cells.is_empty()) {
            return Ok(());
        }
        let from = self.node(&Cell::Text(node), End::Source)?;
        self.builder.batch.nodes.extend(from);
        let no_weight = Cell::default();
        let fan = Fan::new(from, &no_weight);
        if lists.brackets {
            let list = Cell::Text(Field::bare(targets.trim_ascii()));
            return self.link_to_each(fan, &list, Targets::Printed(0));
        }
        let targets = match targets.trim_ascii_end().strip_suffix(b"-1") {
            Some(before) if lists.terminated => before,
            _ => targets,
        };
        let form = lists.inner.map_or(Targets::One, |inner| {
            Targets::Parted(Separator::of_byte(inner))
        });
        for field in syntax.fields(targets) {
            self.link_to_each(fan, &Cell::Text(field?), form)?;
        }
        Ok(())
    }
}

/// Splits a line into the node before `mark` and the targets after it. A name alone on its line needs no mark.
fn node_and_targets<'a>(line: &'a [u8], mark: &str) -> RecordResult<(&'a [u8], &'a [u8])> {
    let line = line.trim_ascii();
    match split_at_mark(line, mark) {
        Some((node, targets)) => Ok((node.trim_ascii_end(), targets)),
        None if !line.iter().any(|byte| b" \t,".contains(byte)) => Ok((line, &[])),
        None => Err(format!(
            "{} lacks the '{mark}' that follows the node on other lines; fix the line",
            quoted(line)
        )),
    }
}
