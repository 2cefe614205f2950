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
        let prefix = shared_prefix(&self.best.iter().map(title).collect::<Vec<_>>());
        let heading = match prefix {
            "" => "node".into(),
            _ => format!("node, where / stands for {}/", Escaped(prefix, NAME_CHARS)),
        };
        writeln!(
            f,
            "<table id=ranking>\n<tr><th>#<th class=name>{heading}<th>rank<th>in-links<th>out-links"
        )?;
        let places = self.places();
        let is_tied =
            |row: usize| places[row] != row + 1 || places.get(row + 1) == Some(&places[row]);
        for (row, node) in self.best.iter().enumerate() {
            let mut name = Escaped(
                path_below(prefix, title(node)).unwrap_or(title(node)),
                NAME_CHARS,
            )
            .to_string();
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

/// The rest of `url` from the slash that follows `prefix`.
fn path_below<'a>(prefix: &str, url: &'a str) -> Option<&'a str> {
    url.strip_prefix(prefix)
        .filter(|path| path.starts_with('/'))
}

/// The start of the URLs that need not be repeated: the site that most of them are on, with any folders that all of that
/// site's URLs share. Even a crawl of one site has links to others, and those stay whole. It is empty unless all `names`
/// are URLs and a third of them are on one site.
fn shared_prefix<'a>(names: &[&'a str]) -> &'a str {
    let site_of = |url: &'a str| {
        let host_start = url.find("://").filter(|_| !url.starts_with('/'))? + 3;
        Some(
            &url[..host_start
                + url[host_start..]
                    .find('/')
                    .unwrap_or(url.len() - host_start)],
        )
    };
    let Some(sites) = names
        .iter()
        .map(|name| site_of(name))
        .collect::<Option<Vec<_>>>()
    else {
        return "";
    };
    let below = |prefix: &str| {
        names
            .iter()
            .filter(|url| path_below(prefix, url).is_some())
            .count()
    };
    let site = sites
        .into_iter()
        .rev()
        .max_by_key(|site| below(site))
        .unwrap_or_default();
    let count = below(site);
    let example = names.iter().find(|url| path_below(site, url).is_some());
    let Some(example) = example.filter(|_| count > 1 && 3 * count >= names.len()) else {
        return "";
    };
    let folders = example.rmatch_indices('/').map(|(at, _)| &example[..at]);
    let mut folders = folders.filter(|folder| (site.len()..NAME_CHARS).contains(&folder.len()));
    folders
        .find(|folder| below(folder) == count)
        .unwrap_or_default()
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
        assert_eq!(
            shared_prefix(&["https://a.org/", "https://a.org/x"]),
            "https://a.org"
        );
        assert_eq!(
            shared_prefix(&["s://a.org/é/ab", "s://a.org/é/ac"]),
            "s://a.org/é"
        );
        assert_eq!(
            shared_prefix(&["s://b.org/x", "s://a.org/p/x", "s://a.org/p/y", "s://a.org"]),
            "s://a.org/p"
        );
        for names in [
            &[][..],
            &["https://a.org/x"],
            &["https://a.org/x", "https://a.org.uk/x"],
            &["s://a/x", "s://a/y", "/x"],
            &["a/b", "a/c"],
        ] {
            assert_eq!(shared_prefix(names), "");
        }
    }
}
