//! Two dialects that are not plain fields: adjacency lines like `a: b c` or `a -> b, c`, and N-Triples.

use super::kinds::{Grid, Row, is_integer, is_unbalanced};
use super::sample::{Place, SAMPLED_ROWS, TextSample};
use crate::read::field::Field;
use crate::read::layout::Lists;
use crate::read::options::Format;
use crate::read::printed::Group;
use crate::read::separator::{BLANK, Separator};
use crate::read::syntax::{Record, Syntax, contains, split_at_mark};

/// What may stand between a node and its targets. A mark comes before those that it contains.
const MARKS: [&str; 8] = ["--->", "-->", "==>", "->", "→", "=>", ": ", ":"];

/// The syntax of such lists, and the lines as rows of a node and the text of its list.
pub fn find<'a>(sample: &TextSample<'a>, place: Place) -> Option<(Syntax, Lists, Grid<'a>)> {
    let records = sample.records(Syntax::new(BLANK), place);
    let lines: Vec<_> = records.take(SAMPLED_ROWS).collect();
    MARKS.into_iter().find_map(|mark| {
        let is_word = |text: &[u8]| !text.trim_ascii().iter().any(|it| b" \t,".contains(it));
        let is_list = |line: &&Record| contains(line.text, mark.trim_end()) || !is_word(line.text);
        let rows = lines.iter().filter(is_list).map(|line| split(*line, mark));
        let grid = Grid::new(rows.collect::<Option<_>>()?);
        let (syntax, lists) = judge(sample, &grid, mark)?;
        (2 * grid.len() >= lines.len().max(1)).then_some((syntax, lists, grid))
    })
}

/// How the targets are written, if `mark` really ends the name of a node in each row.
fn judge(sample: &TextSample, grid: &Grid, mark: &str) -> Option<(Syntax, Lists)> {
    let (nodes, lists) = (&grid[0], &grid[1]);
    let is_stated = sample.options.format == Format::Adjacency;
    // What separates the targets cannot occur inside the name of a node.
    let free = Vec::from_iter(b",; ".iter().copied().filter(|&it| !nodes.has_byte(it)));
    let present = free.iter().find(|&&it| lists.has_byte(it));
    let default = free.iter().find(|&&it| it == b' ').or(free.first());
    let between = *present.or(default)?;
    let is_gap = |byte: &u8| *byte == between || b"[]'\t".contains(byte);
    let has_nodes = lists.any(|list| list.split(is_gap).any(|it| nodes.has(it.trim_ascii())));
    let has_plain_names = free.len() == 3 && !lists.any(|list| contains(list, ": "));
    // Names contain colons too, as in `Category:Trees` and `Alien: Resurrection`.
    let is_believed = match mark {
        _ if lists.len() == 0 && !is_stated => false,
        _ if nodes.all(is_unbalanced) && lists.all(is_unbalanced) => false,
        ":" if lists.has_byte(b':') => false,
        _ if has_nodes => true,
        ":" => is_stated || nodes.all(is_integer) && lists.has_byte(b' '),
        ": " => has_plain_names && (is_stated || between == b' ' || nodes.repeats() == 0),
        _ => true,
    };
    let last_target = |list: &[u8]| list.rsplit(|it| b" ,\t".contains(it)).next() == Some(b"-1");
    let lists = Lists {
        after_node: Some(mark.into()),
        inner: (between == b' ' && free.contains(&b',')).then_some(b','),
        brackets: grid.all(|row| Group::parse(row.cell(1)).is_some_and(|it| it.is_collection())),
        terminated: grid.all(|row| last_target(row.cell(1))),
    };
    is_believed.then_some((Syntax::new(Separator::of_byte(between)), lists))
}

/// The node before `mark` and the text after it. `None` if the line lacks the mark, or if the mark
/// is only the tip of an arrow such as `<->` or `-[likes]->`.
fn split<'a>(record: Record<'a>, mark: &str) -> Option<Row<'a>> {
    let (node, list) = split_at_mark(record.text, mark)?;
    let is_tip = node.ends_with(b"<") || contains(node, "-[") || contains(node, " --");
    let cells = Vec::from([node, list].map(|half| Field::bare(half.trim_ascii())));
    (mark.starts_with(':') || !is_tip).then_some(Row { record, cells })
}

/// Whether every line is an RDF statement, as in N-Triples and N-Quads.
pub fn is_n_triples(sample: &TextSample) -> bool {
    let is_resource = |term: &[u8]| matches!(term, [b'<', .., b'>'] | [b'_', b':', ..]);
    let is_statement = |row: Row| {
        let has_object = is_resource(row.cell(2)) || row.cell(2).starts_with(b"\"");
        let is_ended = row.record.text.trim_ascii_end().ends_with(b".") || row.last() == b".";
        is_resource(row.cell(0)) && is_resource(row.cell(1)) && has_object && is_ended
    };
    let rows = sample.rows(Syntax::new(BLANK), sample.start);
    let mut rows = rows.take(SAMPLED_ROWS).peekable();
    sample.options.is_auto() && rows.peek().is_some() && rows.all(is_statement)
}
