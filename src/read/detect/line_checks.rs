//! Looks for lines that are not links. No reading is sure while a line is unaccounted for.

use anyhow::Result;
use foldhash::HashSet;

use super::dialect::SEPARATORS;
use super::doubt::{Choice, Doubt};
use super::header::is_set_apart;
use super::kinds::{Grid, Kind, Row, is_date, is_integer, is_word};
use super::printed_values::{groups, keys};
use super::table::{RowSource, Table};
use super::vocabulary::{
    COUNTED, Leaning, TIME, are_variables, is_node_word, is_one_of, is_weight_word, leaning,
    named_ends,
};
use super::{sizes, totals};
use crate::read::layout::Lists;
use crate::read::printed::Group;
use crate::read::separator::{BLANK, TAB};
use crate::read::spelling::is_number;

type Check = fn(&Table) -> Option<Doubt>;

/// Checks on the first lines of a file without a header. Stating `--header` turns them off.
const AT_THE_TOP: [Check; 7] = [
    sizes::above_rows,
    sizes::above_words,
    counted_pairs,
    weighted_lists,
    late_header,
    odd_top,
    unknown_header,
];
/// Such checks for lines in which a colon or an arrow follows the node.
const ABOVE_MARKED_LISTS: [Check; 1] = [sizes::above_words];
const ANYWHERE: [Check; 7] = [
    node_list,
    node_records,
    totals::in_sample,
    colon_in_names,
    unsplit_lines,
    two_long_rows,
    table_in_one_dict,
];

pub fn check(table: &Table) -> Result<()> {
    let options = table.sample.options;
    if !options.is_auto() || table.grid.len() == 0 {
        return Ok(());
    }
    let at_the_top: &[Check] = match table.source {
        _ if options.header.is_some() || !table.names.is_empty() => &[],
        RowSource::Fields => &AT_THE_TOP,
        _ => &ABOVE_MARKED_LISTS,
    };
    let doubt = at_the_top
        .iter()
        .chain(&ANYWHERE)
        .find_map(|check| check(table));
    doubt.map_or(Ok(()), |doubt| Err(doubt.into()))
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
    is_table.then(|| Doubt::about_top(table, count, remark))
}

/// A first row that is the only one whose words occur nowhere else, and that looks unlike the others.
fn unknown_header(table: &Table) -> Option<Doubt> {
    let (grid, first) = (&table.grid, &table.grid.rows[0]);
    let has_digits = first.record.text.iter().any(u8::is_ascii_digit);
    let mut others = grid.rows[1..].iter().take(100);
    let names_variables = are_variables(first.cell(0), first.cell(1));
    let below = grid.below(1);
    let remark = "may be a header or a link, since it is unlike the lines below it; say which with \
                  --header";
    let ask = || Doubt::at(table, &first.record, remark).offer([Choice::Header, Choice::NoHeader]);
    // Two names such as `u` and `v` may also be nodes, but `weight` above numbers is hardly a value.
    let names_attribute = is_weight_word(first.cell(2)) || is_one_of(first.cell(2), TIME);
    let has_values = below[2].len() > 2 && below[2].all(|it| is_number(it) || is_date(it));
    if !grid.is_even() {
        return None;
    } else if !starts_with_lone_words(grid) {
        return (names_attribute && has_values && first.all(is_word)).then(ask);
    }
    let is_only_one = !has_digits && others.all(|row| !grid.is_isolated(row));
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
    let stands_out = below.len() >= 100 || is_unlike(first.cell(0)) || is_unlike(first.cell(1));
    // In a graph of `w`, `x` and `y`, or of `n3` and `n4`, such names are nodes like the others.
    let is_sibling = |name: &[u8]| match (first.cell(0), name) {
        ([own], [letter]) if own.is_ascii_lowercase() != letter.is_ascii_lowercase() => false,
        ([own], [letter]) => !first.cell(0).eq_ignore_ascii_case(b"u") || letter.abs_diff(*own) < 4,
        ([own, _], [letter, digits @ ..]) => own == letter && is_integer(digits),
        _ => false,
    };
    let has_siblings = below[0].any(is_sibling) || below[1].any(is_sibling);
    let is_suspect = is_only_one && stands_out || names_variables && !has_siblings;
    is_suspect.then(ask)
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
    (has_labels && joins_nodes && links.len() > 2).then(|| Doubt::about_top(table, count, remark))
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

/// Lines such as `a: b: c, d`, in which either colon may end the name of the node.
fn colon_in_names(table: &Table) -> Option<Doubt> {
    let (grid, separator) = (&table.grid, table.syntax.separator);
    let RowSource::MarkedLists(Lists {
        after_node: Some(mark),
        ..
    }) = &table.source
    else {
        return None;
    };
    let targets = |row: &Row| {
        let names = table.syntax.fields(row.cell(1)).flatten();
        Vec::from_iter(names.map(|name| String::from_utf8_lossy(&name).into_owned()))
    };
    let known: HashSet<String> = grid.rows.iter().flat_map(targets).collect();
    let is_unclear = |row: &&Row| {
        let node = String::from_utf8_lossy(row.cell(0));
        let list = String::from_utf8_lossy(row.cell(1));
        let Some((more, _)) = list.split_once(mark.as_str()) else {
            return false;
        };
        let is_first = separator == BLANK || !separator.is_in(more.as_bytes());
        is_first && (known.contains(&format!("{node}{mark}{more}")) || !known.contains(&*node))
    };
    let row = grid.rows.iter().filter(|_| mark == ": ").find(is_unclear)?;
    let remark = "has two colons that may end the name of its node; put a tab or an arrow (->) after \
                  each node, or use --format adjacency if it is always the first colon";
    Some(Doubt::at(table, &row.record, remark))
}

/// A separator that only a line or two have, while the other lines would each be one name with spaces or commas.
fn unsplit_lines(table: &Table) -> Option<Doubt> {
    let (grid, options) = (&table.grid, table.sample.options);
    let is_unsplit =
        |row: &Row| row.width() == 1 && SEPARATORS.iter().any(|it| it.is_in(row.cell(0)));
    let is_target = |row: &Row| grid.has_elsewhere(row.cell(0), row);
    let is_guess = options.separator.is_none() && table.source == RowSource::Fields;
    let split_rows = grid.count(|row| row.width() > 1);
    let is_rare = (1..=2).contains(&split_rows) && grid.count(is_unsplit) > 2 * split_rows + 1;
    let row = (is_guess && is_rare).then(|| grid.find(is_unsplit))?;
    let present = SEPARATORS.into_iter().filter(|it| it.is_in(row.cell(0)));
    let remark = "would be one name without links, like most lines; name the --separator, or use \
                  --format adjacency";
    let doubt = Doubt::at(table, &row.record, remark).offer(present.map(Choice::Separator));
    let mut first_rows = grid.rows.iter().take(100);
    let are_names = first_rows.any(|row| is_unsplit(row) && is_target(row));
    (!are_names).then_some(doubt)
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
