//! Records that hold one link: edge lists and tables.

use super::{Checked, Parser};
use crate::error::quoted;
use crate::graph::names::short_number;
use crate::number::{counted, parse_amount};
use crate::read::layout::{Columns, Targets};
use crate::read::syntax::Field;

impl Parser<'_> {
    #[inline]
    pub(super) fn edge<'a>(
        &mut self,
        line: &[u8],
        fields: impl Iterator<Item = Checked<Field<'a>>>,
        columns: &Columns,
    ) -> Checked {
        let [mut from, mut to, mut weight, mut rank] = <[Field; 4]>::default();
        let (mut count, mut filled, mut both_ways) = (0, 0, false);
        let (tests, mut is_kept) = (&self.layout.tests, true);
        for field in fields {
            let field = field?;
            is_kept &= tests
                .iter()
                .all(|(column, test)| *column != count || test.keeps(&field));
            if !field.is_empty() {
                filled = count + 1;
            }
            if count == columns.from {
                from = field;
            } else if count == columns.to {
                to = field;
            } else if Some(count) == columns.weight {
                weight = field;
            } else if Some(count) == columns.rank {
                rank = field;
            } else if Some(count) == columns.direction {
                both_ways = field.eq_ignore_ascii_case(b"undirected");
            }
            count += 1;
        }
        if filled == 0 {
            return Ok(());
        }
        is_kept &= tests
            .iter()
            .all(|(column, test)| *column < count || test.keeps(b""));
        let is_list = columns.targets != Targets::One;
        let misfit = |width| filled > width || (count < width && !columns.short_rows);
        // A row that ends before a column may have been cut off, so that is no null.
        let lacks = |field: &Field, column| {
            field.is_empty() && (count <= column || !self.layout.spelling.is_null(field))
        };
        let lacks_end = lacks(&from, columns.from) || lacks(&to, columns.to) && !is_list;
        if lacks_end && is_kept || columns.width.is_some_and(misfit) {
            return Err(self.misfit(line, filled, columns));
        } else if !is_kept {
            self.tally.left_out += 1;
            return Ok(());
        }
        if columns.may_be_lists && memchr::memchr(b',', &to).is_some() {
            return Err(format!(
                "{} may be one name or a list of them; say which with --format edges or \
                 --format adjacency",
                quoted(&to)
            ));
        }
        let weight = if weight.is_empty() && columns.optional_weight {
            b"1"
        } else {
            &*weight
        };
        let from = self.end(&from, 0)?;
        if is_list {
            if let Some(from) = from.filter(|_| columns.rank.is_some()) {
                self.ranked(line, from, &rank)?;
            }
            return self.list(from, &to, columns.targets, weight);
        }
        let to = self.end(&to, 1)?;
        self.table_link([from, to], both_ways, |parser| {
            parser.weight(weight, columns.decimal_comma)
        })
    }

    /// `both_ways` is set for a row that calls itself undirected.
    #[inline]
    pub(super) fn table_link(
        &mut self,
        [from, to]: [Option<u32>; 2],
        both_ways: bool,
        weight: impl Fn(&Self) -> Checked<Option<f64>>,
    ) -> Checked {
        self.link_ends([from, to], &weight)?;
        if both_ways
            && !self.layout.undirected()
            && from
                .zip(to)
                .is_some_and(|ends| !self.builder.are_same(ends.into()))
        {
            self.tally.undirected_rows += 1;
            self.link_ends([to, from], weight)?;
        }
        Ok(())
    }

    #[cold]
    fn misfit(&self, line: &[u8], filled: usize, columns: &Columns) -> String {
        let (line, found) = (quoted(line), counted(filled as u64, "field"));
        let lacks_end = filled <= columns.from.max(columns.to);
        match columns.width {
            Some(width) if filled > width && self.layout.header.is_some() => format!(
                "{line} has {found}, but the header has {width}; put quotes around a field that \
                 holds the separator"
            ),
            Some(width) if filled != width && !lacks_end && !columns.short_rows => format!(
                "{line} has {found}, but the file reads as an edge list with {width}; mend the \
                 line, or use --format edges to allow further columns, or --format adjacency if \
                 every field is a node"
            ),
            _ => format!(
                "{line} lacks one end of its link, due in columns {} and {}; mend or remove the \
                 line (--nodes and --format adjacency allow nodes without links)",
                columns.from + 1,
                columns.to + 1
            ),
        }
    }

    /// `None` without `--weighted`.
    #[inline]
    pub(super) fn weight(&self, field: &[u8], decimal_comma: bool) -> Checked<Option<f64>> {
        if !self.layout.options.weighted {
            return Ok(None);
        }
        if let Some(whole) = short_number(field) {
            return Ok(Some(whole.into()));
        }
        if may_group_thousands(field, if decimal_comma { b'.' } else { b',' }) {
            return Err(format!(
                "the weight {} may hold a decimal mark or a thousands separator; write weights \
                 without thousands separators and with one kind of decimal mark",
                quoted(field)
            ));
        }
        parse_amount(field).map(Some).ok_or_else(|| {
            format!(
                "the weight {} is not a finite number of at least 0; mend it, choose another \
                 column with --columns, or leave out --weighted",
                quoted(field)
            )
        })
    }
}

/// Whether `field` is like `1,234`.
pub fn may_group_thousands(field: &[u8], mark: u8) -> bool {
    matches!(field, [b'1'..=b'9', lead @ .., found, _, _, _] if *found == mark && lead.len() < 3)
        && field.iter().filter(|byte| !byte.is_ascii_digit()).count() == 1
}
