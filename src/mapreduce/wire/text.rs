//! The text records that pass from the mapper to the reducer in a textbook round.
//!
//! ```text
//! target        TAB share
//! node          TAB ADJ|n1,n2
//! node          TAB RANK|old rank
//! __dangling__  TAB rank of the dangling nodes
//! __totals__... TAB TOTALS|number of nodes with a line TAB total rank TAB dangling rank
//! __totals__... TAB NAMES|hash,hash  or  NAMES|many
//! ```
//!
//! Every reducer gets its own copy of the last two. `NAMES|` is sent only in a round by hand with
//! several reducers.

use std::io;

use super::lines::LineWriter;
use crate::number::push_floats;
use crate::state::RANK_SEPARATOR;
use crate::state::escape::push_escaped;

pub const DANGLING_KEY: &[u8] = b"__dangling__";
pub const TOTALS_KEY: &str = "__totals__";
pub const LINKS_TAG: &[u8] = b"ADJ|";
/// An alternative to [`LINKS_TAG`] that users' own mappers write.
pub const OTHER_LINKS_TAG: &[u8] = b"GRAPH_STR:";
pub const RANK_TAG: &[u8] = b"RANK|";
pub const TOTALS_TAG: &[u8] = b"TOTALS|";
pub const NAMES_TAG: &[u8] = b"NAMES|";
pub const MANY_NAMES: &[u8] = b"many";

/// The explanation for a user who passes `-combiner reducer` to Hadoop.
pub const NO_COMBINER_NEEDED: &str = "no combiner is needed, because mapper already adds up the \
    shares for each target. As a combiner, reducer would apply the damping to partial sums";

/// Writes the record `target TAB share`, with one share for each query.
#[inline]
pub fn write_share(
    out: &mut LineWriter,
    target: &[u8],
    shares: impl Iterator<Item = f64>,
) -> io::Result<()> {
    push_key(&mut out.buffer, target);
    push_floats(&mut out.buffer, shares, RANK_SEPARATOR);
    out.end_line()
}

/// Appends a node's key and a tab. A node that is called `__dangling__` gets a leading backslash. That
/// key cannot belong to any other node, because a backslash in a name is doubled.
pub fn push_key(out: &mut Vec<u8>, name: &[u8]) {
    if name == DANGLING_KEY {
        out.push(b'\\');
    }
    push_escaped(out, name);
    out.push(b'\t');
}

/// Returns the node name in a key from [`push_key`]. The name is still escaped.
pub fn name_in_key(key: &[u8]) -> &[u8] {
    key.strip_prefix(b"\\")
        .filter(|&name| name == DANGLING_KEY)
        .unwrap_or(key)
}
