//! The dialect and header of a side file. Its lines often hold one bare name, which may contain any
//! separator, so a separator needs evidence: a header, a number after it, or a known node before it.

use anyhow::Result;

use super::dialect::{self, SEPARATORS};
use super::header::{self, Preamble};
use super::kinds::{Kind, Row, is_integer};
use super::sample::{Place, SAMPLED_ROWS, TextSample};
use super::side_columns;
use super::state::{self, SecondField};
use super::table::Table;
use super::verdict::Detected;
use super::vocabulary::{LABEL, QUERY, is_one_of, is_weight_word, normalized};
use super::vocabulary::{has_word, heads_lists, is_id_word, is_neutral, is_node_word};
use crate::read::field::without_quotes;
use crate::read::frame::wide_gap;
use crate::read::layout::{Shape, Side};
use crate::read::options::Role;
use crate::read::separator::{BLANK, COMMA, NONE, Separator, TAB};
use crate::read::spelling::is_number;
use crate::read::syntax::{Record, Syntax, contains};

/// Headers of a single column. "Page" or "User" may well be a node, but these hardly are.
const HEADINGS: &str = "id node nodes nodeid vertex name url address seed seeds";
/// Words for the things that people list in a table.
const ENTITIES: &str = "account customer member person gene protein product item company host site";
/// Headers of `--aliases`, which are read as labels.
const RENAMING: &str = "old new from to source target alias canonical redirect";

/// `printed` is the table of a file that consists of printed values.
pub fn detect(sample: &TextSample, printed: Option<Table>) -> Result<Option<Detected>> {
    let (role, known) = (sample.role, sample.options.known.names());
    let lines: Vec<_> = sample.lines().take(SAMPLED_ROWS).collect();
    if role == Role::Ranks && is_our_result(sample) {
        return Ok(Some(name_then_value(sample, TAB).at_first_byte()));
    } else if lines.is_empty() {
        return Ok(None);
    }
    let is_node = |line: &Record| known.contains(line.text.trim_ascii());
    let are_nodes = role.has_only_names() && lines.iter().any(is_node);
    if let Some(table) = printed.filter(|_| !are_nodes) {
        // Sources are read before the graph, and `(0, 1)` is more likely a point than a weighted node.
        let are_integers = table.grid[0].all(is_integer) && table.grid[1].all(is_integer);
        if !(role == Role::Sources && lines[0].text.starts_with(b"(") && are_integers) {
            return side_columns::detect(&table).map(Some);
        }
    }
    let (separator, preamble) = match header(sample, lines[0]) {
        Some(found) => found,
        None if role == Role::Ranks && is_state(sample) => {
            return Ok(Some(Detected::state(sample)));
        }
        None if are_nodes && !TAB.is_in(sample.text) => (NONE, Preamble::default()),
        None if role == Role::Labels => (after_id(sample, &lines)?, Preamble::default()),
        None => (separator(sample, &lines)?, Preamble::default()),
    };
    assign_roles(Table::below(sample, separator, preamble), lines.len()).map(Some)
}

/// Decides whether the `lines` are a table, or whether a name or label may contain the separator.
fn assign_roles(mut table: Table, lines: usize) -> Result<Detected> {
    let (sample, separator) = (table.sample, table.syntax.separator);
    match sample.role {
        // A label is free text, so its brackets are not printed values.
        Role::Labels => table.syntax.brackets = false,
        _ => table.unfold(),
    }
    let (grid, is_stated) = (&table.grid, sample.options.label_columns.is_some());
    let has_free_text = sample.role == Role::Labels && separator == BLANK && !sample.framed;
    let has_columns = table.has_header() && !has_free_text;
    let is_table = is_stated || has_columns || [TAB, NONE].contains(&separator);
    let is_even = grid.is_even() && grid.len() == lines;
    let is_regular = is_even && separator != BLANK;
    let has_values = is_even && grid.width == 2 || is_regular && grid[0].is_row_number();
    Ok(match sample.role {
        Role::Ranks if table.names.len() == 3 && heads_lists(&table.names) => {
            Detected::state(sample).below(sample, &table.preamble)
        }
        _ if is_table => side_columns::detect(&table)?,
        Role::Ranks | Role::Sources if !has_values => name_then_value(sample, separator),
        Role::Labels if !(is_regular && sample.text.contains(&b'"')) => {
            let side = Side {
                splits_first: true,
                ..Side::default()
            };
            table.syntax = Syntax::with_names(separator);
            Detected::of_table(&table, Shape::Side(side), "a list", &[0])
        }
        _ => side_columns::detect(&table)?,
    })
}

/// Lines in which only a number after the last separator is not part of the name.
fn name_then_value(sample: &TextSample, separator: Separator) -> Detected {
    let side = Side {
        value: Some(1),
        splits_last: true,
        ..Side::default()
    };
    let syntax = Syntax::with_names(separator);
    Detected::new(sample, syntax, Shape::Side(side), "a list")
}

/// Whether these are ranks as we write them. A name there may look like anything, even a comment.
fn is_our_result(sample: &TextSample) -> bool {
    let (syntax, known) = (Syntax::with_names(TAB), sample.options.known.names());
    // Other tools put quotes around names, or leave the first column unnamed.
    let is_quoted = |name: &[u8]| !known.contains(name) && known.contains(&*without_quotes(name));
    let is_exact = |name: &[u8]| !name.is_empty() && !TAB.is_in(name) && !is_quoted(name);
    let is_ranked = |(name, rank)| is_exact(name) && is_number(rank);
    let has_rank = |line| TAB.split_last(line).is_some_and(is_ranked);
    let records = syntax.records(sample.text).take(SAMPLED_ROWS);
    let lines: Vec<_> = records.map(|record| record.text).collect();
    let fits = |&line| has_rank(line) || syntax.is_comment(line) || line.trim_ascii().is_empty();
    lines.iter().all(fits) && lines.iter().any(|line| has_rank(line))
}

/// Whether links follow the ranks. The alternative is that names contain spaces.
fn is_state(sample: &TextSample) -> bool {
    let separator = if TAB.is_in(sample.text) { TAB } else { BLANK };
    let grid = sample.grid(Syntax::new(separator), sample.start);
    let ends_in_number = |row: &Row| is_number(row.last());
    let are_pairs = separator == BLANK && grid.rows.iter().all(ends_in_number);
    let has_ranks = matches!(
        state::second_field(sample, &grid, separator),
        SecondField::Rank
    );
    has_ranks || grid.width > 2 && grid[1].all(is_number) && separator == BLANK && !are_pairs
}

/// The separator under which the line `first` is a header, if there is one.
fn header<'a>(sample: &TextSample<'a>, first: Record<'a>) -> Option<(Separator, Preamble<'a>)> {
    let mut candidates = SEPARATORS.into_iter().chain([NONE]);
    let is_present = |it: &Separator| it.is_in(first.text.trim_ascii());
    let present = candidates.clone().find(is_present).unwrap_or(NONE);
    let gap = wide_gap(sample.text).filter(|_| present == BLANK);
    if let Some(ruled) = header::above_rule(sample, gap.unwrap_or(present)) {
        return Some((gap.unwrap_or(present), ruled));
    }
    candidates.find_map(|separator| {
        let row = Row::split(first, Syntax::with_names(separator).with_quotes())?;
        is_header(sample, &row, separator).then(|| (separator, Preamble::of_header(row)))
    })
}

/// Whether the words of `row`, or its contrast with the rows below, make it a header.
fn is_header(sample: &TextSample, row: &Row, separator: Separator) -> bool {
    let (options, start, line) = (sample.options, Place::after(&row.record), row.record.text);
    let below = sample.grid(dialect::syntax(sample, separator, start, Some(row)), start);
    let (known, width) = (options.known.names(), row.width());
    let differs = |at, kind| kind != Kind::Text && kind != Kind::of(row.cell(at));
    let contrasts = (0..width).any(|at| below[at].kind().is_some_and(|kind| differs(at, kind)));
    let has_index = below[0].is_row_number() && below.is_even() && below.width == width + 1;
    let is_entity = |cell: &[u8]| is_one_of(cell, ENTITIES) || cell.ends_with(b"_id");
    let is_heading = |cell: &[u8]| is_node_word(cell) || is_id_word(cell) || is_entity(cell);
    let stated = options.label_column_names().ok().flatten();
    let is_asked = stated.is_some_and(|[id, _]| !is_integer(id.as_bytes()));
    match sample.role {
        _ if below.len() == 0 || width > 1 && below.width == 1 && separator != TAB => false,
        _ if width > 1 && (row.cell(0).is_empty() || is_asked) => true,
        Role::Labels if width == 1 || known.contains(row.cell(0)) => false,
        Role::Labels if below[0].all(is_number) && !is_number(row.cell(0)) => true,
        Role::Labels if separator == BLANK && width > 2 => false,
        // In `old TAB new` lines such words are taken for names, since a lost alias does more harm than a kept header.
        Role::Labels
            if !separator.is_whitespace()
                && row.all(|cell| has_word(cell, RENAMING) && cell.len() < 14) =>
        {
            true
        }
        Role::Labels => row.count(|cell| is_heading(cell) || is_one_of(cell, LABEL)) > 1,
        _ if has_index && !row.any(is_number) => true,
        _ if row.any(|cell| is_number(cell) || known.contains(cell)) => false,
        _ if width == 1 && separator != NONE => false,
        _ if width == 1 && (is_one_of(line, HEADINGS) || line == b"\"x\"") => true,
        _ if width == 1 => contrasts && (is_neutral(line) || normalized(line).ends_with("id")),
        Role::Ranks => contrasts,
        Role::Queries => row.any(|cell| is_one_of(cell, QUERY)) && row.any(is_heading),
        _ if separator == BLANK => row.any(is_node_word) && row.any(is_weight_word),
        _ => row.any(is_heading) || row.any(is_weight_word) || contrasts && width == below.width,
    }
}

/// The separator of lines without a header. It is [`NONE`] if each line is one name.
fn separator(sample: &TextSample, lines: &[Record]) -> Result<Separator> {
    let is_present = |it: &Separator| lines.iter().any(|line| it.is_in(line.text.trim_ascii()));
    let mut present = SEPARATORS.into_iter().filter(is_present);
    let found = present.find(|&it| splits(sample, lines, it));
    let may_have_label = |Record { text, .. }: &Record| {
        let gap = text.iter().position(|byte| b" ,;|".contains(byte));
        let (id, rest) = text.split_at(gap.unwrap_or(text.len()));
        let is_prose = matches!(rest, [b' ', ..] | [_] | [_, b' ', ..]) || id.starts_with(b"\"");
        !rest.is_empty() && (is_integer(id) || !is_prose)
    };
    let is_unclear = sample.role.has_only_names() && lines.len() > 1 && found.is_none();
    let remark = "may be one name, or an id and a label; put a tab after each id, or quotes \
                  around each name";
    match is_unclear && lines.iter().all(may_have_label) {
        true => Err(sample.error(&lines[0], remark)),
        false => Ok(found.unwrap_or(NONE)),
    }
}

/// Whether `separator` stands between the fields of `lines`, and is not part of their names.
fn splits(sample: &TextSample, lines: &[Record], separator: Separator) -> bool {
    let (role, known, first) = (sample.role, sample.options.known.names(), lines[0].text);
    let texts = || lines.iter().map(|line| line.text);
    let is_in_all = texts().all(|text| separator.is_in(text));
    let rows = sample.rows(Syntax::with_names(separator).with_quotes(), sample.start);
    let has_node = |row: &Row| known.contains(row.cell(0)) || known.contains(row.cell(1));
    let nodes = rows.take(lines.len()).filter(has_node).count();
    let is_prose = separator == BLANK || contains(first, ", ");
    // `New York 1,5` is a name and a weight.
    let has_weight = |(name, value): (&[u8], _)| is_number(value) && !name.ends_with(b",");
    let have_weights = texts().all(|text| BLANK.split_last(text).is_none_or(has_weight));
    let unquoted = texts().filter(|text| !without_quotes(text).is_quoted);
    let values = unquoted.filter_map(|text| separator.split_last(text));
    let (numbers, words): (Vec<_>, _) = values.partition(|it| is_number(&without_quotes(it.1)));
    match role {
        _ if separator == TAB || separator.bytes() == b"\x01" || sample.framed => true,
        Role::Queries => is_in_all || separator == BLANK,
        Role::Nodes | Role::EachSources => {
            is_in_all && nodes > usize::from(is_prose) * lines.len() / 2
        }
        _ if separator == COMMA && BLANK.is_in(first) && have_weights => false,
        _ => !numbers.is_empty() && words.len() <= usize::from(role == Role::Ranks),
    }
}

/// The separator between an id and its label. An id contains none, so it is the first in the line.
/// But a tab wins wherever it is, and a space wins against the others only after a number.
fn after_id(sample: &TextSample, lines: &[Record]) -> Result<Separator> {
    let first_in = |line: &Record| {
        let text = line.text.trim_ascii();
        let places = SEPARATORS.map(|it| Some((it.find(text)?.start, it)));
        let order = |&(at, it): &_| (it != TAB, it == BLANK && !is_integer(&text[..at]), at);
        Some(places.into_iter().flatten().min_by_key(order)?.1)
    };
    let remark = "has no label; write id TAB label lines, or give a table with a header";
    let found = lines.iter().find_map(first_in);
    found.ok_or_else(|| sample.error(&lines[0], remark))
}
