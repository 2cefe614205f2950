//! The separator, quoting and comment marks of a file whose header does not show them.

use anyhow::Result;

use super::doubt::Choice;
use super::table::{Row, Table, rows};
use super::words::{Kind, is_integer, is_number, is_unbalanced};
use super::{Place, Sample, nested};
use crate::read::field::{Field, Quotes};
use crate::read::frame::has_borders;
use crate::read::options::Format;
use crate::read::separator::{BLANK, COMMA, Separator, TAB};
use crate::read::spelling::is_null_word;
use crate::read::syntax::{Marks, Record, Syntax};

/// The rarer in names, the earlier.
pub const SEPARATORS: [Separator; 8] = [
    Separator::of("\x01"),
    Separator::of("┆"),
    Separator::of("│"),
    TAB,
    Separator::of(";"),
    Separator::of("|"),
    COMMA,
    BLANK,
];
/// Fewer than other tests take, since each separator is tried on them.
const TRIAL_ROWS: usize = 500;

/// Decides from the lines that begin at `place`. The rarest separator that parts them is taken,
/// unless sources and targets meet only under another.
pub fn choose(sample: &Sample, place: Place) -> Result<Separator> {
    let has_unmarked = sample
        .records(Syntax::new(BLANK, false), place)
        .next()
        .is_some();
    let marks = if has_unmarked {
        Marks::Comments
    } else {
        Marks::Names
    };
    let present = SEPARATORS
        .into_iter()
        .filter(|&separator| separator == BLANK || separator.is_in(&sample.text[place.offset..]));
    let probe = |separator| {
        rows(
            sample,
            Syntax {
                marks,
                ..with_quotes(sample, separator, place)
            },
            place,
            TRIAL_ROWS,
        )
    };
    let probes: Vec<_> = present
        .map(|separator| (separator, probe(separator)))
        .collect();
    let mut tables: Vec<_> = probes
        .iter()
        .map(|(separator, rows)| (*separator, Table(rows)))
        .collect();
    let blanks = tables[tables.len() - 1].1;
    tables.retain(|&(separator, table)| {
        separator == BLANK || table.parted() > 0 && !cuts_values(table, blanks, separator)
    });
    let parts_all = |&&(separator, table): &&(Separator, Table)| {
        // A lone word says nothing against a separator, and a title may lack it.
        let lacks = |row: &&Row| {
            row.width() == 1
                && !separator.is_in(row.record.text)
                && SEPARATORS.iter().any(|other| other.is_in(row.cell(0)))
        };
        let lacking = table.0.iter().filter(lacks).count();
        let is_padding = |(other, rows): &(Separator, Table)| {
            *other != BLANK && rows.parted() == rows.len() && 2 * table.parted() < rows.len()
        };
        match separator {
            TAB => !table.all(0, |cell| cell.ends_with(b",")) && !tables.iter().any(is_padding),
            _ => separator != BLANK && table.parted() > lacking && lacking <= 1 + table.len() / 20,
        }
    };
    let likeliest = || {
        tables
            .iter()
            .max_by_key(|(_, table)| (table.recurrences(), table.parted()))
    };
    let &(usual, own) = tables
        .iter()
        .find(parts_all)
        .or_else(likeliest)
        .unwrap_or(&(BLANK, blanks));
    if usual == TAB && sample.options.format != Format::Csv && tabs_are_blanks(own, blanks) {
        return Ok(BLANK);
    }
    let is_alike = |table: Table| {
        table.kind(0).is_some_and(|kind| kind != Kind::Text) && table.kind(0) == table.kind(1)
    };
    let score = |table: Table| {
        (
            table.meeting(0, 1).max(table.meeting(1, 2)),
            is_alike(table),
        )
    };
    let is_even = |(_, table): &&(Separator, Table)| {
        table.is_even() && table.widest() > 1 && table.len() >= own.len()
    };
    let best = tables
        .iter()
        .filter(is_even)
        .max_by_key(|(_, table)| score(*table));
    match best.filter(|(_, table)| score(own).0 == 0 && score(*table) > score(own)) {
        Some(&(rival, table)) if table.widest() <= own.widest() => Ok(rival),
        // Cutting names into more pieces lets some meet by chance.
        Some(&(rival, table))
            if sample.options.is_auto()
                && table.len() > 2
                && table.widest() == own.widest() + 1
                && table.are_rivals(0, 1) =>
        {
            let message = "may be parted in two ways; name the --separator";
            Err(sample.doubt(
                &table.0[0].record,
                message,
                [usual, rival].map(Choice::Separator),
            ))
        }
        _ => Ok(usual),
    }
}

/// Whether `separator` belongs to printed values, or to words parted by blanks: `a b 0,5` or `a b,c`.
fn cuts_values(table: Table, blanks: Table, separator: Separator) -> bool {
    let is_cut = |row: &&Row| {
        row.width() > 1
            && !is_unbalanced(row.record.text)
            && row
                .cells
                .iter()
                .any(|cell| is_unbalanced(cell) && !cell.is_quoted)
    };
    if 2 * table.0.iter().filter(is_cut).count() > table.parted() && blanks.parted() > 0 {
        return true;
    }
    let Some(byte) = separator
        .byte()
        .filter(|byte| byte.is_ascii_punctuation() && blanks.len() >= table.len())
    else {
        return false;
    };
    let sources = blanks.set(0);
    let mut names = blanks
        .later_cells()
        .flat_map(|cell| cell.split(|&other| other == byte));
    let starts_list =
        |row: &Row| row.width() < 3 || row.cell(1).ends_with(&[byte]) || is_number(row.cell(1));
    let in_numbers = blanks
        .later_cells()
        .filter(|cell| cell.contains(&byte))
        .all(is_number);
    !blanks.any(0, |cell| cell.contains(&byte))
        && (in_numbers
            || table.recurrences() == 0
                && blanks.0.iter().all(starts_list)
                && names.any(|name| sources.contains(name)))
}

/// Whether tabs and spaces part fields alike, as in aligned or hand-typed files.
fn tabs_are_blanks(tabs: Table, blanks: Table) -> bool {
    let has_spaces = |row: &Row| row.cells.iter().any(|cell| cell.contains(&b' '));
    let (tabbed, others): (Vec<_>, Vec<_>) =
        tabs.0.iter().partition(|row| TAB.is_in(row.record.text));
    let is_numeric = blanks
        .0
        .iter()
        .flat_map(|row| &row.cells)
        .all(|cell| is_number(cell) && !cell.contains(&b','));
    // An empty cell among other columns is a missing value.
    let is_aligned = tabs
        .0
        .iter()
        .any(|row| row.cells.iter().any(|cell| cell.is_empty()))
        && !tabs.is_even();
    match tabbed.into_iter().any(has_spaces) {
        true => is_numeric,
        false => {
            blanks.is_even() && is_aligned
                || (is_numeric || blanks.is_even()) && others.into_iter().any(has_spaces)
        }
    }
}

/// The syntax of the lines that begin at `place`, given their separator.
pub fn syntax(sample: &Sample, separator: Separator, place: Place, header: Option<&Row>) -> Syntax {
    let mut syntax = with_quotes(sample, separator, place);
    if !sample.framed && header.is_some_and(|header| header.record.text.contains(&b'"')) {
        syntax.quotes.get_or_insert(Quotes::CSV);
    }
    let named = Syntax {
        marks: Marks::Names,
        ..syntax
    };
    let unmarked = rows(sample, syntax, place, TRIAL_ROWS);
    let table = Table(&unmarked);
    let is_table = (header.is_some() || !separator.is_whitespace())
        && !(table.all(0, is_integer) && table.column(1).all(is_integer));
    let is_marked =
        |cell: Field| cell.len() > 1 && syntax.is_comment(&cell) && !named.is_comment(&cell);
    let marked_target = || {
        memchr::memchr2(b'#', b'%', &sample.text[place.offset..]).is_some()
            && sample
                .records(named, place)
                .any(|record| named.fields(record.text).skip(1).flatten().any(is_marked))
    };
    if sample.options.format == Format::Csv || is_table || marked_target() {
        syntax.marks = Marks::Names;
    }
    // A stated format knows only lists of targets and NetworkX's attributes.
    syntax.brackets &= match sample.options.format {
        Format::Auto => {
            (0..table.widest().min(100)).any(|column| nested::groups(table, column).is_some())
        }
        Format::Adjacency => table.all(1, |cell| cell.starts_with(b"[")),
        _ => table.all(2, |cell| cell.starts_with(b"{")),
    };
    syntax
}

/// Decides whether quotes wrap fields or belong to names, and which quotes.
fn with_quotes(sample: &Sample, separator: Separator, place: Place) -> Syntax {
    let format = sample.options.format;
    let lines = || {
        sample
            .records(Syntax::new(separator, false), place)
            .take(TRIAL_ROWS)
    };
    let literal = Syntax {
        brackets: matches!(format, Format::Auto | Format::Adjacency) || separator == BLANK,
        borders: sample.framed && lines().all(|line| has_borders(line.text)),
        ..Syntax::new(separator, false)
    };
    let with = |mark, escape| Syntax {
        quotes: Some(Quotes { mark, escape }),
        ..literal
    };
    let parses = |syntax: &Syntax| {
        sample
            .records(*syntax, place)
            .all(|record| syntax.cells(record.text).is_some())
    };
    let has = |mark: &[u8]| memchr::memmem::find(&sample.text[place.offset..], mark).is_some();
    // SQL's quotes count only around every name, since apostrophes are common.
    let wraps_all = |syntax: &Syntax| {
        lines().all(|line| {
            syntax.fields(line.text).all(|cell| {
                cell.is_ok_and(|cell| {
                    cell.is_quoted || cell.is_empty() || is_number(&cell) || is_null_word(&cell)
                })
            })
        })
    };
    let mut quoted = with(b'"', b'"');
    if sample.options.is_auto() {
        if let Some(single) = [b'\'', b'\\']
            .map(|escape| with(b'\'', escape))
            .into_iter()
            .find(|single| has(b"'") && wraps_all(single))
        {
            return single;
        } else if sample.framed || separator.byte() == Some(1) {
            return literal;
        } else if has(b"\\\"") && !parses(&quoted) && parses(&with(b'"', b'\\')) {
            quoted = with(b'"', b'\\');
        }
    }
    if format == Format::Csv || !separator.is_whitespace() && format != Format::Edges {
        return quoted;
    } else if !has(b"\"") || !parses(&quoted) {
        return literal;
    }
    let needs_quotes =
        |cell: &Field| separator.is_in(cell) || cell.iter().any(|byte| b"\"\n\t,;".contains(byte));
    let cells = |record: Record<'_>| {
        quoted
            .fields(record.text)
            .flatten()
            .filter(|cell| cell.is_quoted)
            .map(|cell| needs_quotes(&cell))
            .max()
    };
    let records: Vec<Option<bool>> = sample.records(quoted, place).map(cells).collect();
    // Quotes that nothing calls for, on a few lines, are part of a title such as "Heroes".
    if records.contains(&Some(true)) || 2 * records.iter().flatten().count() > records.len() {
        quoted
    } else {
        literal
    }
}
