//! Turns a cell into a node: nulls, floats that stand for whole numbers, sides, and the checks on a name.

use super::{Parser, RecordResult};
use crate::error::quoted;
use crate::graph::batch::FIRST_TEXT_ID;
use crate::graph::names::short_number;
use crate::read::cell::Cell;
use crate::read::field::{Field, NAME_LIMIT, has_name_length, is_text};
use crate::read::frame;
use crate::read::spelling::{is_rounded, split_side, whole_float};

#[derive(Clone, Copy, PartialEq)]
pub enum End {
    Source,
    Target,
}

impl<'a> Parser<'a> {
    /// The id of the node that `cell` names, or `None` for a null.
    #[inline]
    pub(super) fn node(&mut self, cell: &Cell, end: End) -> RecordResult<Option<u32>> {
        if let Cell::Whole(number) = *cell
            && self.keeps_numbers
            && (0..FIRST_TEXT_ID.into()).contains(&number)
        {
            return Ok(Some(number as u32));
        }
        let field = cell.field();
        if self.layout.spelling.is_null(&field) {
            return Ok(None);
        }
        let name = self.name(cell, field, end)?;
        match end {
            End::Source => self.source_id(&name).map(Some),
            End::Target => self.id(&name).map(Some),
        }
    }

    /// The name that `cell` stands for. `field` is its text.
    #[inline(always)]
    pub(super) fn name<'f>(
        &mut self,
        cell: &Cell,
        field: Field<'f>,
        end: End,
    ) -> RecordResult<Field<'f>> {
        let is_as_written = matches!(cell, Cell::Text(_))
            && !self.layout.framed
            && self.prefixes.is_none()
            && !self.layout.spelling.may_be_float(&field);
        match is_as_written {
            true => Ok(field),
            false => self.rewritten(cell, field, end),
        }
    }

    fn rewritten<'f>(
        &mut self,
        cell: &Cell,
        mut name: Field<'f>,
        end: End,
    ) -> RecordResult<Field<'f>> {
        let layout = self.layout;
        let whole = layout
            .spelling
            .whole_numbers
            .then(|| whole_float(&name))
            .flatten();
        if matches!(cell, Cell::List(_)) {
            return Err(format!(
                "{} is a list where one name is needed; only the targets of links may be lists",
                quoted(&name)
            ));
        } else if cell.is_inexact() {
            return Err(format!(
                "the id {} is too large to be exact in its type of float, so nodes may have merged; \
                 export the ids as integers or text",
                quoted(&name)
            ));
        } else if layout.framed && frame::is_shortened(&name)
            || whole.is_some_and(|value| is_rounded(&name, value))
        {
            return Err(format!(
                "{} was shortened or rounded when it was written, so nodes may have merged; export \
                 the names whole, as text",
                quoted(&name)
            ));
        }
        if let Some(whole) = whole {
            self.tally.counts.float_names += 1;
            name = Field::bare(whole.to_string().into_bytes());
        }
        // A side file may spell out the side itself.
        let has_side = || !layout.bipartite && !split_side(&name).0.is_empty();
        Ok(
            match self.prefixes.filter(|_| !name.is_empty() && !has_side()) {
                Some(prefixes) => Field::bare([prefixes[end as usize], &name].concat()),
                None => name,
            },
        )
    }

    /// The id of a name, after checking it.
    #[inline(always)]
    pub(super) fn id(&mut self, name: &[u8]) -> RecordResult<u32> {
        if let Some(number) = short_number(name) {
            return Ok(number);
        }
        let borrowed = self.in_chunk(name);
        if borrowed.is_none() || !self.chunk_is_text() || !has_name_length(name) {
            check_name(name, self.layout.options.encoding.as_deref())?;
        }
        Ok(match borrowed {
            Some(name) => self.plain_id(name),
            None => self.builder.id(name),
        })
    }

    /// The id of a name that needs no check.
    #[inline(always)]
    pub(super) fn plain_id(&mut self, name: &'a [u8]) -> u32 {
        match short_number(name) {
            Some(number) => number,
            None if self.reuses_ids => self.builder.id(name),
            None => self.builder.fresh_id(name),
        }
    }

    #[inline(always)]
    fn source_id(&mut self, name: &[u8]) -> RecordResult<u32> {
        if self.is_last_source(name) {
            return Ok(self.last_source.1);
        }
        let id = self.id(name)?;
        self.last_source = (self.in_chunk(name).unwrap_or_default(), id);
        Ok(id)
    }

    /// Always false for a short name and in an unsorted file, where comparing does not pay.
    #[inline(always)]
    pub(super) fn is_last_source(&self, name: &[u8]) -> bool {
        name.len() > 8 && self.is_sorted && self.last_source.0 == name
    }

    /// `name` with the chunk's lifetime, or `None` if it lies elsewhere, as an unquoted copy does.
    #[inline(always)]
    fn in_chunk(&self, name: &[u8]) -> Option<&'a [u8]> {
        let start = name
            .as_ptr()
            .addr()
            .wrapping_sub(self.chunk.as_ptr().addr());
        self.chunk.get(start..)?.get(..name.len())
    }

    #[inline(always)]
    pub(super) fn chunk_is_text(&mut self) -> bool {
        *self
            .is_valid_text
            .get_or_insert_with(|| is_text(self.chunk))
    }
}

/// Refuses a name that is empty, too long or not text.
pub fn check_name(name: &[u8], encoding: Option<&str>) -> RecordResult {
    if has_name_length(name) && is_text(name) {
        return Ok(());
    }
    let shown = quoted(name);
    Err(if name.is_empty() {
        "a name is empty; fill it in or remove the line".into()
    } else if name.len() > NAME_LIMIT {
        format!(
            "the name {shown} is longer than the limit of {} MB; check the separator and the format",
            NAME_LIMIT >> 20
        )
    } else if name.contains(&0) {
        format!("{shown} holds a NUL byte, so the file is damaged or not text; export it again")
    } else {
        format!(
            "{shown} is not {} text; save the file as UTF-8, or name its encoding, as in \
             --encoding windows-1252",
            encoding.unwrap_or("UTF-8")
        )
    })
}
