//! `--integer-ids`: nodes and queries as 64-bit integers.

use anyhow::Result;

use crate::error::{bad_input, quoted};

/// The integer that `name` spells. Only the usual spelling counts, because `007` and `7` are different nodes.
pub fn integer_id(name: &[u8]) -> Result<i64> {
    let number = str::from_utf8(name).ok().and_then(|text| text.parse().ok());
    let is_usual = |&number: &i64| itoa::Buffer::new().format(number).as_bytes() == name;
    number.filter(is_usual).ok_or_else(|| {
        bad_input!(
            "--integer-ids cannot write the name {}, which is not a 64-bit integer without leading zeros; \
             leave the option out to write names as text",
            quoted(name)
        )
    })
}
