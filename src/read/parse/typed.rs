//! Rows of a typed table, which arrive as decoded columns.
//!
//! Two clean columns have a fast path, which finds the ids of a whole column at once.

use memchr::memchr;

use super::{Fault, Parsed, Parser};
use crate::graph::batch::{BatchBuilder, FIRST_TEXT_ID};
use crate::graph::names::short_number;
use crate::graph::shared_names::SharedNames;
use crate::read::decoded::{DecodedColumn, Texts, Values};
use crate::read::field::has_name_length;
use crate::read::layout::{Layout, Shape};

/// `table` has `rows` rows of each column that the layout uses, with the index of that column.
pub fn parse_typed(
    layout: &Layout,
    table: &[(usize, DecodedColumn)],
    rows: usize,
    shared: Option<&SharedNames>,
) -> Result<Parsed, Fault> {
    let mut parser = Parser::new(layout, b"", shared);
    match plain_links(layout, table, layout.options.usable_table(shared)) {
        Some(links) => parser.builder.batch.links = links,
        None => parser.typed_rows(table, rows)?,
    }
    Ok(parser.finish(rows as u64))
}

impl Parser<'_> {
    pub(super) fn typed_rows(
        &mut self,
        table: &[(usize, DecodedColumn)],
        rows: usize,
    ) -> Result<(), Fault> {
        for row in 0..rows {
            self.line = row as u64;
            let cells = table
                .iter()
                .map(|(index, column)| (*index, column.cell(row)));
            self.typed_row(cells).map_err(|message| Fault {
                line: row as u64,
                ..Fault::new(message)
            })?;
        }
        Ok(())
    }
}

/// The links, if every row is one unweighted link between two names as they stand.
pub(super) fn plain_links(
    layout: &Layout,
    table: &[(usize, DecodedColumn)],
    shared: Option<&SharedNames>,
) -> Option<Vec<[u32; 2]>> {
    let Shape::Edges(columns) = &layout.shape else {
        return None;
    };
    if !layout.is_plain() || table.len() != 2 {
        return None;
    }
    let ids = |end: usize| {
        let (_, column) = table.iter().find(|(index, _)| *index == end)?;
        match column.flat_values()? {
            Values::Whole(numbers) if layout.keeps_numbers() => number_ids(numbers),
            Values::Text(texts) => text_ids(layout, texts, shared?),
            Values::Strings(strings) => {
                let names = strings.iter().map(|name| name.as_bytes());
                look_up(layout, names, |name| memchr(0, name).is_none(), shared?)
            }
            _ => None,
        }
    };
    let (sources, targets) = (ids(columns.from)?, ids(columns.to)?);
    Some(sources.into_iter().zip(targets).map(Into::into).collect())
}

fn number_ids(numbers: &[i64]) -> Option<Vec<u32>> {
    let is_short = |number: i64| (number as u64) < FIRST_TEXT_ID.into();
    // Unlike `all`, a fold has no early exit and is vectorised.
    let are_short = numbers
        .iter()
        .fold(true, |all, &number| all & is_short(number));
    are_short.then(|| numbers.iter().map(|&number| number as u32).collect())
}

fn text_ids(layout: &Layout, texts: &Texts, shared: &SharedNames) -> Option<Vec<u32>> {
    let mut ids = Vec::with_capacity(texts.places.len());
    for places in texts.places.chunk_by(|a, b| a.0 == b.0) {
        let page = &texts.pages[places[0].0 as usize];
        let indices = places.iter().map(|&(_, index)| index);
        let is_text = |_: &[u8]| page.is_text;
        let name = |index| page.get(index);
        match &page.dictionary_ids {
            Some(known) => {
                let all = || look_up(layout, (0..page.len() as u32).map(name), is_text, shared);
                let known = known.get_or_init(all).as_ref()?;
                ids.extend(indices.map(|index| known[index as usize]));
            }
            None => ids.extend(look_up(layout, indices.map(name), is_text, shared)?),
        }
    }
    Some(ids)
}

/// The ids of some strings in the shared table, if all of them are names as they stand.
fn look_up<'a>(
    layout: &Layout,
    names: impl Iterator<Item = &'a [u8]>,
    is_text: impl Fn(&[u8]) -> bool,
    shared: &'a SharedNames,
) -> Option<Vec<u32>> {
    let longest_special_field = layout.spelling.longest_special_field();
    let mut builder = BatchBuilder::new(Some(shared));
    let mut last: (&[u8], u32) = (&[], 0);
    for name in names {
        let may_be_special = name.len() <= longest_special_field;
        if !has_name_length(name) || may_be_special && !layout.spelling.keeps(name) {
            return None;
        }
        // In a sorted column most names equal the one before. Comparing their ends first is cheap in any column.
        if name.last_chunk::<8>() != last.0.last_chunk() || name != last.0 {
            is_text(name).then_some(())?;
            let id = short_number(name).unwrap_or_else(|| builder.fresh_id(name));
            last = (name, id);
        }
        builder.batch.nodes.push(last.1);
    }
    Some(builder.finish().nodes)
}
