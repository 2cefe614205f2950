//! Two dialects that are not plain fields: adjacency lines like `a: b c` or `a -> b, c`, and N-Triples.

use super::kinds::{Grid, Row, is_integer, is_unbalanced};
use super::sample::{Place, SAMPLED_ROWS, TextSample};
use crate::read::field::Field;
use crate::read::layout::Lists;
use crate::read::options::Format;
use crate::read::printed::Group;
use crate::read::separator::{BLANK, Separator};
use crate::read::syntax::{Record, Syntax, contains};

/// What may stand between a node and its targets. A mark comes before those that it contains.
const MARKS: [&str; 8] = ["--->", "-->", "==>", "->", "→", "=>", ": ", ":"];

/// The syntax of such lists, and the lines as rows of a node and its targets.
pub fn find<'a>(sample: &TextSample<'a>, place: Place) -> Option<(Syntax, Lists, Grid<'a>)> {
    let lines: Vec<_> = sample
        .records(Syntax::new(BLANK, false), place)
        .take(SAMPLED_ROWS)
        .collect();
    MARKS.into_iter().find_map(|mark| {
        let is_lone = |line: &&Record| {
            let text = line.text.trim_ascii();
            !contains(text, mark.trim_end()) && !text.iter().any(|byte| b" \t,".contains(byte))
        };
        let rows = lines
            .iter()
            .filter(|line| !is_lone(line))
            .map(|line| split(*line, mark));
        let halves = Grid::new(rows.collect::<Option<_>>()?);
        let (nodes, lists) = (&halves[0], &halves[1]);
        let cuts_values = nodes.all(is_unbalanced) && lists.all(is_unbalanced);
        let is_stated = sample.options.format == Format::Adjacency;
        if 2 * halves.len() < lines.len().max(1) || cuts_values || lists.len() == 0 && !is_stated {
            return None;
        }
        // What separates the targets cannot occur inside the name of a node.
        let mut free = b",; ".iter().copied().filter(|&it| !nodes.has_byte(it));
        let default = if nodes.has_byte(b' ') {
            free.clone().next()
        } else {
            Some(b' ')
        };
        let between = free.find(|&it| lists.has_byte(it)).or(default)?;
        let separator = Separator::of(&char::from(between).to_string());
        let syntax = Syntax::new(separator, false);
        let with_targets = |row: &Row<'a>| {
            let list = syntax
                .fields(row.cell(1))
                .flatten()
                .map(|it| -> Field<'a> { it.into_owned() });
            Row {
                record: row.record,
                cells: row.cells[..1].iter().cloned().chain(list).collect(),
            }
        };
        let grid = Grid::new(halves.rows.iter().map(with_targets).collect());
        let is_node = |target: &[u8]| {
            target
                .split(|byte| b"[]'".contains(byte))
                .any(|name| nodes.has(name.trim_ascii()))
        };
        // Names contain colons too, as in `Category:Trees` and `Alien: Resurrection`.
        let is_believed = match mark {
            ":" if lists.has_byte(b':') => false,
            _ if grid.cells_from(1).any(is_node) => true,
            ":" => is_stated || nodes.all(is_integer) && lists.has_byte(b' '),
            ": " => {
                let are_words = !nodes.has_byte(b' ')
                    && !nodes.has_byte(b',')
                    && !lists.any(|list| contains(list, ": "));
                are_words && (is_stated || separator == BLANK || nodes.repeats() == 0)
            }
            _ => true,
        };
        let is_collection =
            |list: &[u8]| Group::parse(list).is_some_and(|group| group.is_collection());
        let lists = Lists {
            after_node: Some(mark.into()),
            inner: (separator == BLANK && !nodes.has_byte(b',')).then_some(b','),
            brackets: lists.len() == halves.len() && lists.all(is_collection),
            terminated: grid
                .rows
                .iter()
                .all(|row| row.cell(row.width() - 1) == b"-1"),
        };
        is_believed.then_some((syntax, lists, grid))
    })
}

/// The node before `mark` and the text after it. `None` if the line lacks the mark, or if the mark
/// is only the tip of an arrow such as `<->` or `-[likes]->`.
fn split<'a>(record: Record<'a>, mark: &str) -> Option<Row<'a>> {
    let (text, bare) = (record.text, mark.trim_end());
    let is_whole = |&at: &usize| {
        bare == mark
            || text
                .get(at + bare.len())
                .is_none_or(u8::is_ascii_whitespace)
    };
    let at = memchr::memmem::find_iter(text, bare).find(is_whole)?;
    let (node, list) = (&text[..at], &text[at + bare.len()..]);
    let is_tip =
        bare != ":" && (node.ends_with(b"<") || contains(node, "-[") || contains(node, " --"));
    let cells = [node, list]
        .map(|half| Field::bare(half.trim_ascii()))
        .into();
    (!is_tip).then_some(Row { record, cells })
}

/// Whether every line is an RDF statement, as in N-Triples and N-Quads.
pub fn is_n_triples(sample: &TextSample) -> bool {
    let is_resource = |term: &[u8]| matches!(term, [b'<', .., b'>'] | [b'_', b':', ..]);
    let is_statement = |row: Row| {
        let has_object = is_resource(row.cell(2)) || row.cell(2).starts_with(b"\"");
        let is_ended =
            row.record.text.trim_ascii_end().ends_with(b".") || row.cell(row.width() - 1) == b".";
        is_resource(row.cell(0)) && is_resource(row.cell(1)) && has_object && is_ended
    };
    let mut rows = sample
        .rows(Syntax::new(BLANK, false), sample.start)
        .take(SAMPLED_ROWS)
        .peekable();
    sample.options.is_auto() && rows.peek().is_some() && rows.all(is_statement)
}
