//! The ways of writing an adjacency list beyond plain fields: `a: b c`, `a TAB b,c`, `a TAB [b, c]`.

use anyhow::Result;
use foldhash::HashSet;

use super::grid::Grid;
use super::table::{PROBED_ROWS, Table};
use super::words::{is_integer, is_unbalanced, is_url};
use super::{Place, Sample, nested};
use crate::error::bad_input;
use crate::read::layout::{Columns, Lists, Targets};
use crate::read::nesting;
use crate::read::options::Format;
use crate::read::printed::Group;
use crate::read::separator::{BLANK, COMMA, Separator};
use crate::read::spelling::whole_float;
use crate::read::syntax::Syntax;

/// Lines in which a colon or an arrow follows the node.
pub fn marked(sample: &Sample, place: Place) -> Option<(Syntax, Lists)> {
    let lines = sample
        .records(Syntax::new(BLANK, false), place)
        .take(PROBED_ROWS);
    let lines: Vec<_> = lines
        .map(|line| String::from_utf8_lossy(line.text.trim_ascii()).replace('\t', " ") + " ")
        .collect();
    let asked = sample.options.format == Format::Adjacency;
    ["->", "→", "=>", ": ", ":"].into_iter().find_map(|mark| {
        let is_lone =
            |line: &&String| !line.contains(mark) && !line.trim_end().contains([' ', ',']);
        let parts = lines
            .iter()
            .filter(|line| !is_lone(line))
            .map(|line| line.split_once(mark));
        let parts: Vec<_> = parts
            .map(|part| part.map(|(node, list)| (node.trim(), list.trim())))
            .collect::<Option<_>>()?;
        if 2 * parts.len() < lines.len().max(1)
            || parts.iter().all(|(node, list)| {
                is_unbalanced(node.as_bytes()) && is_unbalanced(list.as_bytes())
            })
        {
            return None;
        }
        let nodes: HashSet<_> = parts.iter().map(|(node, _)| *node).collect();
        let spaced_names = nodes.iter().any(|node| node.contains(' '));
        let has = |mark| parts.iter().any(|(_, list)| list.contains(mark));
        let separator = [',', ';'].into_iter().find(|&mark| has(mark));
        let separator = separator.unwrap_or(if spaced_names { ',' } else { ' ' });
        let mut targets = parts.iter().flat_map(|(_, list)| list.split(separator));
        let recurs = targets.any(|name| nodes.contains(name.trim_matches([' ', '[', ']', '\''])));
        let separator = Separator::of(&separator.to_string());
        // Names hold colons too: `Category:Trees`, `Alien: Resurrection`, URLs.
        let believed = match mark {
            ":" => {
                !has(':')
                    && (recurs
                        || asked
                        || nodes.iter().all(|node| is_integer(node.as_bytes()))
                            && !spaced_names
                            && has(' '))
            }
            ": " => {
                recurs
                    || (!spaced_names
                        && !nodes.iter().any(|node| node.contains(','))
                        && !parts.iter().any(|(_, list)| list.contains(": "))
                        && (asked || separator == BLANK || nodes.len() == parts.len()))
            }
            _ => true,
        };
        let lists = Lists {
            after_node: Some(mark.into()),
            inner: COMMA.byte().filter(|_| separator == BLANK),
            brackets: parts.iter().all(|(_, list)| {
                Group::parse(list.as_bytes()).is_some_and(|group| group.is_collection())
            }),
            terminated: parts
                .iter()
                .all(|(_, list)| list.rsplit([' ', ',']).next() == Some("-1")),
        };
        let has_links = asked || parts.iter().any(|(_, list)| !list.is_empty());
        (believed && has_links).then(|| (Syntax::new(separator, false), lists))
    })
}

/// The first column that holds printed lists.
pub fn printed(grid: &Grid) -> Option<usize> {
    // In text, a list further right is more likely an attribute.
    (1..grid
        .table()
        .widest()
        .min(if grid.sample.typed { usize::MAX } else { 4 }))
        .find(|&column| nested::holds_lists(grid.table(), column))
}

/// What the targets' column of a table holds.
pub fn targets(grid: &Grid, &Columns { from, to, .. }: &Columns) -> Result<Targets> {
    let table = grid.table();
    let has_header = grid.preamble.header.is_some() || grid.sample.framed;
    let parted = |node, list| match judge(table, [node, list], false) {
        Cells::Lists(inner) if has_header => Some(inner),
        _ => None,
    };
    if grid.sample.options.states_open_range() {
        Ok(Targets::Rest)
    } else if !grid.sample.options.is_auto() {
        Ok(Targets::One)
    } else if nested::holds_lists(table, from) || parted(to, from).is_some() {
        Err(bad_input!(
            "{}: {} holds lists of sources; list each node's targets instead",
            grid.sample.file,
            grid.show(from)
        ))
    } else if nested::holds_lists(table, to) {
        // Grouping in Pig repeats the source in each tuple.
        let repeats_source = table.0.iter().all(|row| {
            nesting::targets(row.cell(to), 0)
                .is_none_or(|list| list.iter().all(|(name, _)| **name == *row.cell(from)))
        });
        let has_second = table.column(to).all(|list| {
            nesting::targets(list, 0)
                .is_some_and(|list| list.iter().all(|(_, second)| second.is_some()))
        });
        Ok(Targets::Printed(usize::from(repeats_source && has_second)))
    } else {
        Ok(parted(from, to).map_or(Targets::One, |byte| {
            Targets::Parted(Separator::of_byte(byte))
        }))
    }
}

/// What the cells of a column are.
pub enum Cells {
    Names,
    Lists(u8),
    Doubtful(u8),
}

/// Judges by whether the pieces of a field, or the field as a whole, are names elsewhere. `is_blank`
/// says that the file has tabs or spaces where a table would have commas.
pub fn judge(table: Table, [node, list]: [usize; 2], is_blank: bool) -> Cells {
    let sources = table.set(node);
    let unique = sources.len() == table.len();
    for inner in *b"\x02,;| " {
        let (lists, single): (Vec<_>, Vec<_>) =
            table.column(list).partition(|cell| cell.contains(&inner));
        let are_floats = !is_blank && table.all(list, |cell| whole_float(cell).is_some());
        if lists.is_empty() || are_floats || table.any(node, |name| name.contains(&inner)) {
            continue;
        }
        let single: HashSet<_> = single.into_iter().collect();
        let pieces = lists
            .iter()
            .flat_map(|list| list.split(|&byte| byte == inner))
            .map(<[u8]>::trim_ascii);
        let pieces: Vec<_> = pieces.filter(|piece| !piece.is_empty()).collect();
        let known = pieces
            .iter()
            .filter(|&piece| sources.contains(piece) || single.contains(piece))
            .count();
        let mostly_known = 2 * known > pieces.len();
        let numbered = table.all(node, is_integer) && pieces.iter().all(|piece| is_integer(piece));
        let within_urls = table.all(node, is_url) && !pieces.iter().all(|piece| is_url(piece));
        let like_prose = lists
            .iter()
            .any(|list| list.windows(2).any(|pair| pair == [inner, b' ']));
        let is_usual = inner == b',' && is_blank;
        if inner == 2 {
            return Cells::Lists(inner);
        } else if within_urls {
            continue;
        } else if numbered || (unique && mostly_known) || (unique && is_usual && !like_prose) {
            return Cells::Lists(inner);
        } else if mostly_known && is_usual && !like_prose && 5 * lists.len() >= table.len() {
            // A node may have several lines.
            return Cells::Lists(inner);
        } else if unique && (is_usual || 2 * known == pieces.len() && table.len() > 2) {
            return Cells::Doubtful(inner);
        }
    }
    Cells::Names
}
