//! The links of a row: one target or a list of them, and their weights.

use super::names::End;
use super::row::PickedRow;
use super::{Parser, RecordResult};
use crate::error::quoted;
use crate::graph::names::short_number;
use crate::read::cell::Cell;
use crate::read::field::Field;
use crate::read::layout::{Columns, Shape, Targets};
use crate::read::nesting;
use crate::read::options::LinkDirection;
use crate::read::spelling::{is_null_word, may_group_thousands, read_number};

/// What all the links of one row have in common.
#[derive(Clone, Copy)]
pub struct Fan<'a> {
    /// `None` if the source is null.
    from: Option<u32>,
    weight: &'a Cell<'a>,
    direction: LinkDirection,
}

impl<'a> Fan<'a> {
    pub fn new(from: Option<u32>, weight: &'a Cell<'a>) -> Self {
        Self {
            from,
            weight,
            direction: LinkDirection::Forward,
        }
    }
}

impl Parser<'_> {
    #[inline]
    pub(super) fn link_row(
        &mut self,
        row: &PickedRow,
        columns: &Columns,
        line: &[u8],
    ) -> RecordResult {
        let fan = Fan {
            from: self.node(&row.node, End::Source)?,
            weight: &row.amount,
            direction: row.direction,
        };
        if let Some(from) = fan.from.filter(|_| columns.rank.is_some()) {
            self.start_value(from, &row.start, line)?;
        }
        if self.layout.has_lists(columns) || matches!(row.partner, Cell::List(_)) {
            self.builder.batch.nodes.extend(fan.from);
            return self.link_to_each(fan, &row.partner, columns.targets);
        }
        match &row.partner {
            Cell::Text(target) if columns.may_be_lists && target.contains(&b',') => Err(format!(
                "{} may be one name or a list of them; say which with --format edges or \
                 --format adjacency",
                quoted(target)
            )),
            Cell::Text(target) if columns.has_literals && target.starts_with(b"\"") => {
                self.builder.batch.nodes.extend(fan.from);
                self.tally.literal_rows += 1;
                Ok(())
            }
            target => self.link_to(fan, target),
        }
    }

    /// Adds a link to every name in `targets`. `form` says how a list is written in text.
    pub(super) fn link_to_each(&mut self, fan: Fan, targets: &Cell, form: Targets) -> RecordResult {
        let stated = self.layout.options.list_separator.as_deref();
        match (targets, form, stated) {
            _ if targets.is_empty() => Ok(()),
            (Cell::List(items), ..) => self.link_to_items(fan, items),
            (Cell::Text(list), Targets::Printed(position), _) => {
                self.link_to_printed(fan, list, position)
            }
            (Cell::Text(list), _, Some(separator)) => {
                self.link_to_pieces(fan, list, separator.as_bytes())
            }
            (Cell::Text(list), Targets::Parted(separator), _) => {
                self.link_to_pieces(fan, list, separator.bytes())
            }
            _ => self.link_to(fan, targets),
        }
    }

    /// The weight may be a list too, with one weight for each target.
    fn link_to_items(&mut self, fan: Fan, items: &[Cell]) -> RecordResult {
        for (index, item) in items.iter().enumerate() {
            let weight = match fan.weight {
                Cell::List(weights) if weights.len() == items.len() => &weights[index],
                Cell::List(_) if self.layout.options.weighted => {
                    return Err("the lists of targets and of weights differ in length; give each target one weight".into());
                }
                weight => weight,
            };
            self.link_to_each(Fan { weight, ..fan }, item, Targets::One)?;
        }
        Ok(())
    }

    fn link_to_printed(&mut self, fan: Fan, list: &[u8], position: usize) -> RecordResult {
        if is_null_word(list) {
            return Ok(());
        }
        let targets = nesting::targets(list, position).ok_or_else(|| {
            format!(
                "{} is not a list of names in brackets, as other lines have; fix the line",
                quoted(list)
            )
        })?;
        for (name, own_weight) in targets.into_iter().filter(|(name, _)| !name.is_empty()) {
            self.tally.has_weights |= own_weight.is_some();
            let own_weight = own_weight.map(Cell::Text);
            let weight = own_weight.as_ref().unwrap_or(fan.weight);
            self.link_to(Fan { weight, ..fan }, &Cell::Text(name))?;
        }
        Ok(())
    }

    fn link_to_pieces(&mut self, fan: Fan, mut list: &[u8], separator: &[u8]) -> RecordResult {
        while !list.is_empty() {
            let end = match separator {
                &[byte] => memchr::memchr(byte, list),
                _ => memchr::memmem::find(list, separator),
            };
            let (name, rest) = list.split_at(end.unwrap_or(list.len()));
            if !name.trim_ascii().is_empty() {
                self.link_to(fan, &Cell::Text(Field::bare(name.trim_ascii())))?;
            }
            list = rest.get(separator.len()..).unwrap_or_default();
        }
        Ok(())
    }

    /// Adds one link. If an end is null, the other end becomes a node without this link.
    #[inline]
    pub(super) fn link_to(&mut self, fan: Fan, target: &Cell) -> RecordResult {
        let ends = [fan.from, self.node(target, End::Target)?];
        let [Some(from), Some(to)] = ends else {
            self.tally.counts.null_rows += 1;
            self.builder.batch.nodes.extend(ends.into_iter().flatten());
            return Ok(());
        };
        let weight = self.weight(fan.weight)?;
        self.link(from, to, weight);
        if fan.direction == LinkDirection::BothWays
            && !self.layout.undirected()
            && !self.builder.are_same([from, to])
        {
            self.tally.undirected_rows += 1;
            self.link(to, from, weight);
        }
        Ok(())
    }

    /// `weight` is `Some` exactly under `--weighted`.
    #[inline]
    pub(super) fn link(&mut self, from: u32, to: u32, weight: Option<f64>) {
        self.builder.batch.links.push([from, to]);
        self.builder.batch.weights.extend(weight);
    }

    /// The weight of a link, or `None` without `--weighted`.
    #[inline]
    pub(super) fn weight(&self, cell: &Cell) -> RecordResult<Option<f64>> {
        if !self.layout.options.weighted {
            return Ok(None);
        }
        if let Cell::Text(field) = cell {
            let (is_optional, decimal_comma) = match &self.layout.shape {
                Shape::Edges(columns) => (columns.optional_weight, columns.decimal_comma),
                _ => (false, false),
            };
            if let Some(whole) = short_number(field) {
                return Ok(Some(whole.into()));
            } else if field.is_empty() && is_optional {
                return Ok(Some(1.0));
            } else if may_group_thousands(field, if decimal_comma { b'.' } else { b',' }) {
                return Err(format!(
                    "the weight {} may hold a decimal mark or a thousands separator; write weights \
                     without thousands separators and with one kind of decimal mark",
                    quoted(field)
                ));
            }
        }
        amount(cell).map(Some).ok_or_else(|| {
            format!(
                "the weight {} is not a finite number of at least 0; fix it, choose another \
                 column with --columns, or leave out --weighted",
                quoted(&cell.field())
            )
        })
    }

    /// Records the start value of a node. `line` is the row's text, if it has any.
    pub(super) fn start_value(&mut self, node: u32, value: &Cell, line: &[u8]) -> RecordResult {
        let value = amount(value).ok_or_else(|| {
            let value = value.field();
            format!(
                "{} does not give a node and its rank, a finite number of at least 0; fix or \
                 remove the line",
                quoted(if line.is_empty() { &value } else { line })
            )
        })?;
        self.builder.batch.starts.push((node, value));
        Ok(())
    }
}

/// The value of a cell that holds a finite number of at least 0.
#[inline]
pub fn amount(cell: &Cell) -> Option<f64> {
    let value = match *cell {
        Cell::Text(ref field) => read_number(field)?,
        Cell::Whole(number) => number as f64,
        Cell::Float(float) => float,
        Cell::Float32(float) => float.into(),
        Cell::List(_) => return None,
    };
    (value.is_finite() && value >= 0.0).then_some(value.abs())
}
