//! The entries of a Matrix Market file.

use super::{Parser, RecordResult};
use crate::error::quoted;
use crate::graph::names::short_number;
use crate::read::cell::Cell;
use crate::read::field::Field;

impl Parser<'_> {
    pub(super) fn entry(&mut self, line: &[u8], nodes: u32, width: usize) -> RecordResult {
        let mut words = line
            .split(u8::is_ascii_whitespace)
            .filter(|word| !word.is_empty());
        let fields: [_; 5] = std::array::from_fn(|_| words.next().unwrap_or_default());
        if fields[width - 1].is_empty() || !fields[width].is_empty() {
            return Err(format!(
                "{} is not an entry of {width} fields, as the start of this matrix has them; \
                 fix the line",
                quoted(line)
            ));
        }
        let (from, to) = (self.index(fields[0], nodes)?, self.index(fields[1], nodes)?);
        let weight = self.weight(&Cell::Text(Field::bare(fields[2])))?;
        self.tally.matrix_entries += 1;
        self.link(from, to, weight);
        Ok(())
    }

    fn index(&mut self, field: &[u8], nodes: u32) -> RecordResult<u32> {
        let in_range = |index: &u32| (1..=nodes).contains(index);
        if let Some(id) = short_number(field).filter(in_range) {
            return Ok(id);
        }
        match str::from_utf8(field)
            .ok()
            .and_then(|text| text.parse().ok())
            .filter(in_range)
        {
            Some(index) => Ok(self
                .builder
                .id(itoa::Buffer::new().format(index).as_bytes())),
            None => Err(format!(
                "{} is not an index from 1 to {nodes}; fix the entry or the size line",
                quoted(field)
            )),
        }
    }
}
