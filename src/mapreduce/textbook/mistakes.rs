//! Notices input that parses as state lines but was probably meant as something else.
//!
//! The edge `1 2` is also a valid state line: node 1 has the rank 2 and no links. The adjacency list
//! `1 TAB 2,3` is the rank 2.3 with a decimal comma. Valid state must stay readable, so such input gets
//! a warning and not an error. Each sign must hold for every line, so that ordinary state is cleared
//! by its first lines and costs nothing more.

use crate::error::quoted;
use crate::state::StateLine;

pub struct MistakeDetector {
    /// Whether every line so far has no links, and a rank of only digits and commas.
    all_unlinked_numbers: bool,
    /// Whether the node and the rank of every line so far are whole numbers.
    all_whole_numbers: bool,
    /// Whether every list of links so far stands in brackets.
    all_bracketed: bool,
    /// The node and the rank of the first line.
    first_line: Option<(Vec<u8>, Vec<u8>)>,
    /// Whether the ranks differ from each other, other than by being 0 and 1. Whole-number ranks
    /// that people write by hand are all equal, or are 1 for the sources and 0 elsewhere.
    ranks_vary: bool,
    /// The first name in any list of links, for the warning about brackets.
    first_target: Option<Vec<u8>>,
}

impl Default for MistakeDetector {
    fn default() -> Self {
        Self {
            all_unlinked_numbers: true,
            all_whole_numbers: true,
            all_bracketed: true,
            first_line: None,
            ranks_vary: false,
            first_target: None,
        }
    }
}

impl MistakeDetector {
    #[inline]
    pub fn look_at(&mut self, line: &StateLine) {
        if self.all_unlinked_numbers || self.all_whole_numbers {
            self.look_at_rank(line);
        }
        if self.all_bracketed {
            self.look_at_links(line);
        }
    }

    fn look_at_rank(&mut self, line: &StateLine) {
        let is_whole = |field: &[u8]| field.iter().all(u8::is_ascii_digit);
        let has_links = line.links.names().next().is_some();
        self.all_unlinked_numbers &= !has_links && line.rank.split(|&b| b == b',').all(is_whole);
        self.all_whole_numbers &= is_whole(line.node) && is_whole(line.rank);
        let (_, first_rank) = self
            .first_line
            .get_or_insert_with(|| (line.node.to_vec(), line.rank.to_vec()));
        let is_zero_or_one = |rank: &[u8]| matches!(rank, b"0" | b"1");
        self.ranks_vary |=
            line.rank != first_rank && !(is_zero_or_one(line.rank) && is_zero_or_one(first_rank));
    }

    fn look_at_links(&mut self, line: &StateLine) {
        let (Some(first), Some(last)) = (line.links.names().next(), line.links.names().last())
        else {
            return;
        };
        self.all_bracketed = matches!(
            (first, last),
            ([b'[', ..], [.., b']']) | ([b'(', ..], [.., b')']) | ([b'{', ..], [.., b'}'])
        );
        self.first_target.get_or_insert_with(|| first.to_vec());
    }

    /// The warning about all the lines that were seen, if they deserve one.
    pub fn warning(&self) -> Option<String> {
        let (node, rank) = self.first_line.as_ref()?;
        let problem = if self.all_unlinked_numbers || self.all_whole_numbers && self.ranks_vary {
            format!(
                "the input looks like an edge list or an adjacency list, but it was read as state \
                 lines, so {} was taken as the rank of node {} and not as a link",
                quoted(rank),
                quoted(node)
            )
        } else {
            let name = self.first_target.as_ref().filter(|_| self.all_bracketed)?;
            format!(
                "the links look like Python lists, but brackets and quotes in a state line are part \
                 of the names, so {} was taken as a node",
                quoted(name)
            )
        };
        Some(format!(
            "{problem}; a state line is 'node TAB rank TAB n1,n2', and `pagerank prepare` turns a \
             graph into such lines"
        ))
    }
}
