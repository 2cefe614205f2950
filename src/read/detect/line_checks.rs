//! Looks for lines that are not links. No reading is sure while a line is unaccounted for.

use anyhow::Result;

use super::doubt::{Choice, Doubt};
use super::header::is_set_apart;
use super::kinds::{Grid, Kind, Row, integer, is_integer, is_word};
use super::printed_values::{groups, keys};
use super::sample::Place;
use super::table::{RowSource, Table};
use super::vocabulary::{Leaning, has_word, is_node_word, is_one_of, leaning, named_ends};
use crate::read::printed::Group;
use crate::read::separator::{BLANK, TAB};
use crate::read::spelling::is_number;

/// Words that introduce a count or a section.
const COUNTED: &str = "nodes vertices edges links arcs rows";

type Check = fn(&Table) -> Option<Doubt>;

/// Checks on the first lines of a file without a header. Stating `--header` turns them off.
const AT_THE_TOP: [Check; 6] = [
    counts,
    counted_pairs,
    weighted_lists,
    late_header,
    odd_top,
    unknown_header,
];
const ANYWHERE: [Check; 5] = [
    node_list,
    node_records,
    summary_line,
    two_long_rows,
    table_in_one_dict,
];

pub fn check(table: &Table) -> Result<()> {
    let (options, has_fields) = (table.sample.options, table.source == RowSource::Fields);
    if !options.is_auto() || table.grid.len() == 0 {
        return Ok(());
    }
    let is_open = has_fields && options.header.is_none() && table.names.is_empty();
    let mut checks = AT_THE_TOP.iter().filter(|_| is_open).chain(&ANYWHERE);
    let doubt = checks.find_map(|check| check(table));
    doubt.map_or(Ok(()), |doubt| Err(doubt.into()))
}

/// A doubt about the first `count` rows, which offers to skip them.
fn skip_rows(table: &Table, count: usize, remark: &str) -> Doubt {
    let rows = &table.grid.rows;
    let lines = Place::after(&rows[count - 1].record).line;
    Doubt::at(table, &rows[0].record, remark).offer([Choice::Skip(lines)])
}

/// The numbers of nodes and links above the data, as in course files or a matrix without its banner.
fn counts(table: &Table) -> Option<Doubt> {
    let (sample, grid) = (table.sample, &table.grid);
    let are_lone = grid.len() > 4 && grid.rows[..2].iter().all(|row| row.width() == 1);
    let are_two_lines = are_lone && grid.below(2).is_even();
    let (top, rest) = grid.rows.split_at(1 + usize::from(are_two_lines));
    let cells = top.iter().flat_map(|row| &row.cells);
    let counts: Vec<_> = cells.map(|cell| integer(cell)).collect::<Option<_>>()?;
    let (below, width) = (grid.below(top.len()), top[0].width());
    let ids = || below[0].values().chain(below[1].values());
    let (largest, has_ids) = (ids().filter_map(integer).max(), ids().any(is_number));
    let start = Place::after(&top[top.len() - 1].record);
    let lines = || sample.records(table.syntax, start).count();
    let is_size = |nodes: usize, links: usize| {
        // In a small file, or in a chain that counts down, a link may have these numbers by chance.
        let is_long = links > 9 && !below[0].has(links.to_string().as_bytes());
        let is_unlike =
            links > nodes || is_long || !has_ids || width != below.width && below.is_even();
        let is_total = || match sample.whole {
            true => links == lines() || !below.is_even() && links == below.cells_from(1).count(),
            false => links > nodes && links > lines(),
        };
        Some(nodes) >= largest && is_unlike && is_total()
    };
    let are_counts = match counts[..] {
        _ if rest.len() < 3 || !table.nesting.is_flat() => false,
        _ if width == 1 && below.is_edge_list() => true,
        [nodes] if nodes.checked_sub(1) == largest && below[0].has(b"0") => {
            below.is_even() || below.is_isolated(&top[0])
        }
        [nodes] => nodes == lines() && (!has_ids || below[0].has(top[0].cell(0))),
        [nodes, links] => is_size(nodes, links) || nodes > links.max(9) && is_size(links, nodes),
        [rows, columns, links] => is_size(rows.max(columns), links) && rest.len() > 4,
        _ => false,
    };
    let has_repeats = !below.is_even() && 5 * below[0].repeats() > below.len();
    if has_repeats && counts.len() == 1 && (are_counts || counts[0] == below.len()) {
        let remark = "is followed by that many lists that do not begin with their node, as in \
                      METIS; put the node in front of each list, or give an edge list";
        return Some(Doubt::at(table, &top[0].record, remark));
    }
    let remark = "may give the numbers of nodes and links; leave it out with --skip, or keep it \
                  with --format edges or --format adjacency";
    let as_link = (width == below.width).then_some(Choice::NoHeader);
    are_counts.then(|| skip_rows(table, top.len(), remark).offer(as_link))
}

/// The output of `uniq -c`, which puts a count and a space before the first of the fields.
fn counted_pairs(table: &Table) -> Option<Doubt> {
    let (rows, is_split) = (&table.grid.rows, table.syntax.separator == BLANK);
    let has_count = |row: &Row| {
        let is_aligned = matches!(
            row.record.text,
            [b' ', _, _, _, _, _, b'0'..=b'9', b' ', b'!'..=0xFF, ..]
        );
        is_aligned && row.width() == 3 && TAB.is_in(row.record.text)
    };
    let remark = "seems to start with a count; name the link's --columns";
    let choices = [Choice::Columns(vec![1, 2, 0])];
    let applies = is_split && table.sample.options.is_open() && rows.iter().all(has_count);
    applies.then(|| Doubt::at(table, &rows[0].record, remark).offer(choices))
}

/// Lists such as `1 TAB 2,70 TAB 3,15`, in which a comma joins each target to its weight.
fn weighted_lists(table: &Table) -> Option<Doubt> {
    let (grid, remark) = (
        &table.grid,
        "seems to give a weight after each target; write one link on each line",
    );
    let is_pair = |cell: &[u8]| cell.contains(&b',') && is_number(cell);
    let applies =
        grid.width > 3 && grid.len() > 2 && !grid.is_even() && grid.cells_from(1).all(is_pair);
    applies.then(|| Doubt::at(table, &grid.rows[0].record, remark))
}

fn late_header(table: &Table) -> Option<Doubt> {
    let line = table.preamble.possible_header?;
    let as_link = table.grid.is_even().then_some(Choice::NoHeader);
    let choices = as_link.into_iter().chain([Choice::Skip(line.line)]);
    let remark = "looks like a header, but the lines above it look like links; say which with \
                  --header no or --skip";
    Some(Doubt::at(table, &line, remark).offer(choices))
}

/// Lines at the top that have another width than the table below them, or other kinds of cell.
fn odd_top(table: &Table) -> Option<Doubt> {
    let (grid, width) = (&table.grid, table.grid.usual_width().0);
    let (lower, second) = (grid.below(grid.len() / 2), grid.rows.get(1)?);
    let is_odd = |row: &&Row| {
        let is_unlike = |at: usize| lower[at].all(|it| is_number(it) != is_number(row.cell(at)));
        let has_other_kind = |at: usize| {
            lower[at]
                .kind()
                .is_some_and(|it| it != Kind::of(row.cell(at)))
        };
        let is_title = is_set_apart(row, second) && (0..width).any(has_other_kind);
        let is_count = is_one_of(row.cell(0), COUNTED) && is_number(row.cell(1));
        let are_unlike =
            is_count && (0..2).any(is_unlike) || (0..2).all(is_unlike) && grid.is_isolated(row);
        let is_node = lower[0].has(row.cell(0)) || lower[1].has(row.cell(0));
        !is_node && (row.width() != width || are_unlike || is_title && grid.is_isolated(row))
    };
    let count = grid.rows.iter().take(100).take_while(is_odd).count();
    let below = grid.below(if count > 0 { count } else { grid.len() });
    let has_columns = below.is_even() && width > 2 && below.overlap(0, 1) == 0;
    let is_table = below[0].distinct() > 3 && (below.is_edge_list() || has_columns);
    let remark = "is unlike the rows below it; leave it out with --skip, or keep it as a link with \
                  --header no";
    is_table.then(|| skip_rows(table, count, remark))
}

/// A first row that is the only one whose words occur nowhere else, and that looks unlike the others.
fn unknown_header(table: &Table) -> Option<Doubt> {
    let (grid, first) = (&table.grid, &table.grid.rows[0]);
    let has_digits = first.record.text.iter().any(u8::is_ascii_digit);
    let mut others = grid.rows[1..].iter().take(100);
    if has_digits || !starts_with_lone_words(grid) || others.any(|row| grid.is_isolated(row)) {
        return None;
    }
    let below = grid.below(1);
    let class = |byte: &u8| [b'0', b':', b'A', b'[', b'a', b'{'].partition_point(|it| it <= byte);
    let form = |cell: &[u8]| cell.iter().fold(0, |seen, byte| seen | 1 << class(byte));
    let is_unlike = |word: &[u8]| {
        let names = below[0].values().chain(below[1].values());
        let similar = names.filter(|name| form(name) == form(word));
        let lengths: Vec<_> = similar.map(|name| name.len().cmp(&word.len())).collect();
        let is_outlier = lengths.iter().all(|it| it.is_ne() && *it == lengths[0]);
        let is_telling = word.len() > 2 || below[0].all(|name| name.len() > 2);
        is_telling && (is_outlier || leaning(word) != Leaning::Neither || is_node_word(word))
    };
    let is_suspect = below.len() >= 100 || is_unlike(first.cell(0)) || is_unlike(first.cell(1));
    let remark = "may be a header or a link, since its names occur on no line near it; say which \
                  with --header";
    let choices = [Choice::Header, Choice::NoHeader];
    (is_suspect && grid.is_even()).then(|| Doubt::at(table, &first.record, remark).offer(choices))
}

/// Whether the first row consists of words, and its first two occur in no other row.
pub fn starts_with_lone_words(grid: &Grid) -> bool {
    let has_words = |row: &Row| row.width() > 1 && row.all(is_word);
    grid.len() > 2 && has_words(&grid.rows[0]) && grid.is_isolated(&grid.rows[0])
}

/// A section of nodes with labels, and after a gap the links between those nodes, as in TGF.
fn node_list(table: &Table) -> Option<Doubt> {
    let (grid, mut pairs) = (&table.grid, table.grid.rows.windows(2));
    let count = 1 + pairs.position(|pair| is_set_apart(&pair[0], &pair[1]))?;
    let (nodes, links) = (Grid::new(grid.rows[..count].to_vec()), grid.below(count));
    let has_labels = nodes[1].len() > 2 && nodes[0].repeats() == 0 && nodes.overlap(0, 1) == 0;
    let has_labels = has_labels && (nodes.width > 2 || 2 * nodes[1].distinct() > count);
    let joins_nodes = (0..2).all(|end| links[end].most(|name| nodes[0].has(name)));
    let remark = "starts a list of nodes above the links; leave those lines out with --skip";
    (has_labels && joins_nodes && links.len() > 2).then(|| skip_rows(table, count, remark))
}

/// Records of nodes among those of links, as Neo4j exports them, if a node without links would be lost.
fn node_records(table: &Table) -> Option<Doubt> {
    let (grid, ends) = (&table.grid, named_ends(&table.names)?);
    let id = (0..table.width()).find(|&at| table.is_called(at, "id"))?;
    let is_absent =
        |row: &Row, end: usize| row.cell(end).is_empty() && !grid[end].has(row.cell(id));
    let is_lost =
        |row: &&Row| !row.cell(id).is_empty() && ends.iter().all(|&at| is_absent(row, at));
    let lost = grid.rows.iter().find(is_lost)?;
    let remark = "describes a node without links, which would be left out; name the link's --columns, \
                  and list such nodes with --nodes";
    let applies = table.sample.options.is_open() && table.name(ends[0]).contains(&b'.');
    applies.then(|| Doubt::at(table, &lost.record, remark).offer([Choice::ends(ends)]))
}

/// A total, a heading or an end mark: a word that says so, in a row that is not like a link.
fn summary_line(table: &Table) -> Option<Doubt> {
    let (sample, grid) = (table.sample, &table.grid);
    let [from, to] = named_ends(&table.names).unwrap_or([0, 1]);
    let words_in = |at: usize| grid[at].values().filter(|cell| !is_number(cell)).count();
    let has_ids = words_in(from).max(words_in(to)) <= 3 && grid[from].distinct() > 4;
    let has_targets = 10 * grid[to].len() > 7 * grid.len() && grid[from].repeats() > 0;
    let is_summary = |name: &[u8], other: &[u8]| {
        let is_total = has_word(name, "total totals subtotal") || is_one_of(name, "sum all count");
        let is_heading = is_one_of(name, COUNTED);
        let is_end_mark =
            name == b"-1" && other == name || other.is_empty() && is_one_of(name, "end eof");
        let is_alone = other.is_empty() || is_total && (other == name || is_number(other));
        has_ids && is_end_mark || (is_total || is_heading) && (has_ids || has_targets && is_alone)
    };
    let conditions = || sample.options.conditions.iter();
    let is_filtered = |at: usize| conditions().any(|it| it.column == (at + 1).to_string());
    let is_odd = |row: &Row, at: usize| {
        let name = row.cell(at);
        is_summary(name, row.cell(from + to - at)) && !grid.has_elsewhere(name, row)
    };
    if grid.len() < 5 || !table.nesting.is_flat() || is_filtered(from) || is_filtered(to) {
        return None;
    }
    let last = sample.last_row(table.syntax);
    let rows = grid.rows.iter().chain(&last);
    let mut cells = rows.flat_map(|row| [(row, from), (row, to)]);
    let (row, at) = cells.find(|&(row, at)| !is_integer(row.cell(at)) && is_odd(row, at))?;
    let remark = "looks like a total or a heading; remove it, or keep it as a link with --format";
    let without = Choice::Without(at, String::from_utf8_lossy(row.cell(at)).into());
    Some(Doubt::at(table, &row.record, remark).offer([without]))
}

/// All sources in one row and all targets in another, like the `edge_index` of PyTorch Geometric.
fn two_long_rows(table: &Table) -> Option<Doubt> {
    let grid = &table.grid;
    let is_row = |text: &[u8]| Group::parse(text).is_some_and(|row| row.items.len() > 4);
    let is_pair = |rows: Group| rows.items.len() == 2 && is_row(rows.items[0].value);
    let is_nested = grid.len() < 5 && grid.cells_from(1).filter_map(Group::parse).any(is_pair);
    let has_repeats =
        |row: &Row| (1..row.width().min(1000)).any(|at| row.cells[..at].contains(&row.cells[at]));
    let is_long = grid.width > 8 || grid.width > 4 && grid.cells_from(1).all(is_integer);
    let is_flat = grid.len() == 2 && is_long && grid.is_even() && !table.has_header();
    let problem = "it has two long rows, which may be all the sources and all the targets; \
                   transpose it, so that each row is one link";
    let is_transposed = is_nested || is_flat && grid.rows.iter().any(has_repeats);
    (is_transposed && named_ends(&table.names).is_none()).then(|| Doubt::new(table, problem))
}

/// One dict that holds a whole table, by its columns or by the numbers of its rows. It would pass for
/// one link between two dicts, or for a node that links to the names of the columns.
fn table_in_one_dict(table: &Table) -> Option<Doubt> {
    let grid = &table.grid;
    let holds_all = |[from, _]: [usize; 2]| groups(&grid[from]).is_some() && grid.len() == 1;
    let is_by_columns = named_ends(&table.names).is_some_and(holds_all);
    let records = groups(&grid[1]).filter(|_| table.nesting.opening.is_some());
    let fields = keys(&records.unwrap_or_default());
    let is_by_rows = named_ends(&fields).is_some() && !fields.iter().any(|it| grid[0].has(it));
    let problem = "it is a table in one dict, as pandas writes by default; save it with \
                   orient='records', or as CSV";
    (!table.nesting.is_flat() && (is_by_columns || is_by_rows)).then(|| Doubt::new(table, problem))
}
