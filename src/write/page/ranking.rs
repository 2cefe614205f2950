//! The table of the best nodes, and the sentence that sums it up.

use std::fmt::{self, Formatter};

use super::html::{Escaped, NAME_CHARS, bar};
use crate::number::{counted, grouped};
use crate::write::settled::{Settled, are_tied};
use crate::write::summary::{BestNode, MOST_BEST_NODES};

pub struct Ranking<'a> {
    pub best: &'a [BestNode],
    pub settled: Settled,
    /// What the user's `--top` asks for.
    pub top: Option<usize>,
}

impl Ranking<'_> {
    /// The place of each row. The nodes of a tie share the place of its first node.
    fn places(&self) -> Vec<usize> {
        let mut first = 0;
        let place = |(row, node): (usize, &BestNode)| {
            if !are_tied(self.best[first].rank, node.rank) {
                first = row;
            }
            first + 1
        };
        self.best.iter().enumerate().map(place).collect()
    }

    /// Says which node is the best. `nodes` is the number of all nodes.
    pub fn write_lead(&self, f: &mut Formatter, nodes: u64) -> fmt::Result {
        let Some(first) = self.best.first() else {
            return f.write_str("<p class=lead>The options leave no node to list.</p>\n");
        };
        let name = Escaped(title(first), NAME_CHARS);
        let tied = self.places().iter().filter(|&&place| place == 1).count() as u64;
        let may_go_on = tied == self.best.len() as u64 && tied < nodes;
        let claim = match (tied - 1, self.settled.nodes) {
            (0, 0) => "comes first, although the error bound is too large to prove that".into(),
            (0, _) => "comes first".into(),
            (others, _) => {
                let at_least = if may_go_on { "at least " } else { "" };
                format!(
                    "shares first place with {at_least}{}",
                    counted(others, "other node")
                )
            }
        };
        writeln!(f, "<p class=lead><b>{name}</b> {claim}.</p>")
    }

    pub fn write_table(&self, f: &mut Formatter) -> fmt::Result {
        let prefix = shared_prefix(self.best.iter().map(title));
        let below = match prefix {
            "" => String::new(),
            _ => format!(", after {}", Escaped(prefix, NAME_CHARS)),
        };
        writeln!(
            f,
            "<table id=ranking>\n<tr><th>#<th class=name>node{below}<th>rank<th>links in<th>out"
        )?;
        let places = self.places();
        let is_tied =
            |row: usize| places[row] != row + 1 || places.get(row + 1) == Some(&places[row]);
        for (row, node) in self.best.iter().enumerate() {
            let mut name = Escaped(&title(node)[prefix.len()..], NAME_CHARS).to_string();
            if !node.label.is_empty() {
                name += &format!(" <small>{}</small>", Escaped(&node.node, NAME_CHARS));
            }
            let class = if row as u64 >= self.settled.nodes {
                " class=unproven"
            } else {
                ""
            };
            let tie_mark = if is_tied(row) { "=" } else { "" };
            let [into, out] = node.links.map(grouped);
            writeln!(
                f,
                "<tr{class}><td class=dim>{tie_mark}{}<td class=name>{name}{}<td>{}<td>{into}<td>{out}",
                places[row],
                bar(node.rank / self.best[0].rank),
                rank(node.rank)
            )?;
        }
        f.write_str("</table>\n<p class=dim>")?;
        if (0..places.len()).any(is_tied) {
            f.write_str("Places marked = are ties, whose ranks agree to five digits. ")?;
        }
        if self.best.len() as u64 > self.settled.nodes {
            f.write_str(
                "A pale bar marks a place that is not settled. A smaller tolerance settles more. ",
            )?;
        }
        if self.best.len() == MOST_BEST_NODES && self.top > Some(MOST_BEST_NODES) {
            write!(
                f,
                "A page lists at most {} nodes.",
                grouped(MOST_BEST_NODES as u64)
            )?;
        }
        f.write_str("</p>\n")
    }
}

/// What a node is called on the page.
fn title(node: &BestNode) -> &str {
    if node.label.is_empty() {
        &node.node
    } else {
        &node.label
    }
}

/// The longest start that all `urls` share and that ends where a part of a URL ends. It is empty unless there are
/// several names, and all are URLs. What is left of each URL is never empty.
fn shared_prefix<'a>(urls: impl ExactSizeIterator<Item = &'a str> + Clone) -> &'a str {
    let first = urls
        .clone()
        .next()
        .filter(|_| urls.len() > 1)
        .unwrap_or_default();
    let Some(host_start) = first.find("://").map(|scheme_end| scheme_end + 3) else {
        return "";
    };
    let is_shared = |start: &str| {
        urls.clone()
            .all(|url| url.starts_with(start) && url.len() > host_start)
    };
    // The slash after the prefix stays with each URL, so that a site's front page is shown as `/`.
    let slashes = first.rmatch_indices('/').map(|(at, _)| at);
    let mut slashes = slashes.filter(|&at| (host_start..NAME_CHARS).contains(&at));
    match slashes.find(|&at| is_shared(&first[..=at])) {
        Some(at) => &first[..at],
        None if is_shared(&first[..host_start]) => &first[..host_start],
        None => "",
    }
}

/// Formats a rank with four significant digits.
fn rank(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        1e-3.. => format!(
            "{value:.*}",
            (3.0 - value.log10().floor()).max(0.0) as usize
        ),
        _ => format!("{value:.3e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_ends_at_a_part_of_the_url() {
        let prefix = |urls: &[&'static str]| shared_prefix(urls.iter().copied());
        assert_eq!(
            prefix(&["https://a.org/", "https://a.org/x"]),
            "https://a.org"
        );
        assert_eq!(
            prefix(&["https://a.org/é/ab", "https://a.org/é/ac"]),
            "https://a.org/é"
        );
        assert_eq!(
            prefix(&["https://a.org/x", "https://a.org.uk/x"]),
            "https://"
        );
        assert_eq!(prefix(&["https://a.org/x", "https://a.org"]), "https://");
        for urls in [
            &["https://a.org/x"][..],
            &["http://a/", "https://a/"],
            &["a/b", "a/c"],
            &["a://", "a://b"],
        ] {
            assert_eq!(prefix(urls), "");
        }
    }
}
