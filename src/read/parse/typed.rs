//! Rows of a typed table, which come in columns and need no splitting.

use super::{Checked, Fault, Parsed, Parser, SideRow, has_name_length, is_text};
use crate::graph::batch::FIRST_TEXT_ID;
use crate::graph::names::NameList;
use crate::graph::shared_names::SharedNames;
use crate::read::cells::{Cells, EXACT_FLOATS, Values};
use crate::read::layout::{Columns, Layout, Shape, Targets};
use crate::read::syntax::Field;

/// `table` has the cells of each column that the layout uses, for `rows` rows.
pub fn parse_typed(
    layout: &Layout,
    table: &[Option<Cells>],
    rows: usize,
    shared: Option<&SharedNames>,
) -> Result<Parsed, Fault> {
    let (mut parser, table) = (Parser::new(layout, b"", shared), Table(table));
    parser.clean = Some(
        table
            .0
            .iter()
            .flatten()
            .filter_map(Cells::texts)
            .all(are_text),
    );
    if let Some(links) = table.number_pairs(layout) {
        parser.builder.batch.links = links;
        return Ok(parser.finish(rows as u64));
    }
    let keeps_numbers = layout.keeps_numbers();
    let names = table.name_pairs(layout).filter(|_| parser.is_clean());
    for row in 0..rows {
        let ends = names.map(|[from, to]| [from.get(row), to.get(row)]);
        if ends.is_some_and(|ends| {
            ends.into_iter().all(has_name_length) && parser.plain_link(ends).is_some()
        }) {
            continue;
        }
        let parsed = match &layout.shape {
            Shape::Edges(columns) => parser.typed_edges(&table, row, columns, keeps_numbers),
            Shape::Side(side) => {
                let [label, node, value] = [side.label, Some(side.node), side.value]
                    .map(|column| table.field(column, row));
                parser.side_row(&value.clone(), &SideRow { label, node, value })
            }
            _ => Ok(()),
        };
        parsed.map_err(|message| Fault {
            line: row as u64,
            ..Fault::new(message)
        })?;
    }
    Ok(parser.finish(rows as u64))
}

/// Whether each is UTF-8 without a NUL. It is if all of them together are, and none begins within a character.
fn are_text(texts: &NameList) -> bool {
    let begins_well = |text: &[u8]| !matches!(text, [0x80..0xC0, ..]);
    is_text(texts.bytes()) && texts.iter().all(begins_well)
}

struct Table<'a>(&'a [Option<Cells>]);

impl<'a> Table<'a> {
    #[inline]
    fn column(&self, column: Option<usize>) -> Option<&'a Cells> {
        self.0.get(column?)?.as_ref()
    }

    /// A row's first entry.
    #[inline]
    fn field(&self, column: Option<usize>, row: usize) -> Field<'a> {
        let field = |cells: &'a Cells| Some(cells.field(cells.entries(row).next()?));
        self.column(column).and_then(field).unwrap_or_default()
    }

    /// The two ends' cells, if every row is one unweighted link and no more.
    fn pairs(&self, layout: &Layout) -> Option<[&'a Cells; 2]> {
        let Shape::Edges(
            columns @ Columns {
                direction: None,
                rank: None,
                targets: Targets::One,
                ..
            },
        ) = &layout.shape
        else {
            return None;
        };
        let end = |column| {
            self.column(Some(column))
                .filter(|cells| layout.is_plain() && cells.is_flat())
        };
        Some([end(columns.from)?, end(columns.to)?])
    }

    fn name_pairs(&self, layout: &Layout) -> Option<[&'a NameList; 2]> {
        let [from, to] = self.pairs(layout)?;
        Some([from.texts()?, to.texts()?])
    }

    /// The links, if all their ends are short whole numbers.
    fn number_pairs(&self, layout: &Layout) -> Option<Vec<[u32; 2]>> {
        let [from, to] = self.pairs(layout).filter(|_| layout.keeps_numbers())?;
        let are_short = |numbers: &&[i64]| {
            numbers.iter().fold(true, |all, &number| {
                all & ((number as u64) < FIRST_TEXT_ID.into())
            })
        };
        let pairs = from
            .numbers()
            .filter(are_short)?
            .iter()
            .zip(to.numbers().filter(are_short)?);
        Some(pairs.map(|(&from, &to)| [from as u32, to as u32]).collect())
    }
}

impl Parser<'_> {
    #[inline]
    fn typed_edges(
        &mut self,
        table: &Table,
        row: usize,
        columns: &Columns,
        keeps_numbers: bool,
    ) -> Checked {
        if !self
            .layout
            .tests
            .iter()
            .all(|(column, test)| test.keeps(&table.field(Some(*column), row)))
        {
            self.tally.left_out += 1;
            return Ok(());
        }
        let (Some(sources @ Cells { ends: None, .. }), Some(targets)) = (
            table.column(Some(columns.from)),
            table.column(Some(columns.to)),
        ) else {
            return Err("the sources are lists; list each node's targets instead".into());
        };
        let from = self.typed_end(sources, row, 0, keeps_numbers)?;
        if let Some(from) = from.filter(|_| columns.rank.is_some()) {
            let rank = table.field(columns.rank, row);
            self.ranked(&rank, from, &rank)?;
        }
        if targets.ends.is_some() {
            self.builder.batch.nodes.extend(from);
        } else if columns.targets != Targets::One {
            return self.list(
                from,
                &targets.field(row),
                columns.targets,
                &table.field(columns.weight, row),
            );
        }
        let both_ways = table
            .field(columns.direction, row)
            .eq_ignore_ascii_case(b"undirected");
        let (entries, weights) = (targets.entries(row), table.column(columns.weight));
        for (position, entry) in entries.clone().enumerate() {
            let to = self.typed_end(targets, entry, 1, keeps_numbers)?;
            self.table_link([from, to], both_ways, |parser| match weights {
                None => parser.weight(b"", false),
                Some(weights) if weights.ends.is_none() => parser.typed_weight(weights, row, columns),
                Some(weights) if weights.entries(row).len() == entries.len() => parser.typed_weight(weights, weights.entries(row).start + position, columns),
                Some(_) => Err("the lists of targets and of weights differ in length; give each target one weight".into()),
            })?;
        }
        Ok(())
    }

    #[inline]
    fn typed_end(
        &mut self,
        cells: &Cells,
        entry: usize,
        end: usize,
        keeps_numbers: bool,
    ) -> Checked<Option<u32>> {
        match (cells.place(entry), &cells.values) {
            (Some(at), Values::Whole(numbers))
                if keeps_numbers && (0..FIRST_TEXT_ID.into()).contains(&numbers[at]) =>
            {
                Ok(Some(numbers[at] as u32))
            }
            (Some(at), Values::Whole(numbers)) => self.end(
                &Field::bare(itoa::Buffer::new().format(numbers[at]).as_bytes()),
                end,
            ),
            (Some(at), Values::Float(floats)) if floats[at].abs() >= EXACT_FLOATS => Err(format!(
                "the id {} is a float too large to be exact, so nodes may have merged; export the ids as integers or text",
                floats[at]
            )),
            _ => self.end(&cells.field(entry), end),
        }
    }

    #[inline]
    fn typed_weight(&self, cells: &Cells, entry: usize, columns: &Columns) -> Checked<Option<f64>> {
        let number = match (cells.place(entry), &cells.values) {
            (Some(at), Values::Whole(numbers)) => numbers[at] as f64,
            (Some(at), Values::Float(floats)) => floats[at],
            _ => f64::NAN,
        };
        match number.is_finite() && number >= 0.0 {
            true => Ok(Some(number.abs())),
            false => self.weight(&cells.field(entry), columns.decimal_comma),
        }
    }
}
