//! `--where`: conditions that a row must meet. Every format hands its cells to them as text.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeSet;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::spelling::{may_group_thousands, read_number};
use crate::error::{bad_input, quoted};

const SHOWN_VALUES: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum TermKind {
    Equal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    StartsWith,
    Contains,
}

/// The operators as they are typed. One that starts with `!` keeps the rows that do not match.
const OPERATORS: [(&str, TermKind); 11] = [
    ("!^=", TermKind::StartsWith),
    ("!*=", TermKind::Contains),
    ("!=", TermKind::Equal),
    ("^=", TermKind::StartsWith),
    ("*=", TermKind::Contains),
    ("<=", TermKind::AtMost),
    (">=", TermKind::AtLeast),
    ("==", TermKind::Equal),
    ("=", TermKind::Equal),
    ("<", TermKind::Less),
    (">", TermKind::Greater),
];

/// One `--where` option, without its column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Term {
    /// Its position among the `--where` options, which is its index in [`MatchCounts`].
    position: usize,
    operator: String,
    kind: TermKind,
    /// The value as it was typed, and in the form in which it is compared.
    typed: String,
    text: Vec<u8>,
    number: Option<Number>,
}

/// Everything that `--where` asks of one column. Of its `=` terms any one must hold, and all others must hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    pub column: String,
    terms: Vec<Term>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum RowVerdict {
    #[default]
    Keep,
    LeaveOut,
}

#[derive(Clone, Debug, Default)]
pub struct MatchCounts {
    /// For each `--where` option, the number of rows that matched its value, whether or not they were kept.
    pub by_option: Vec<u64>,
    /// The number of times that a word was to be compared with a number or a date.
    pub incomparable: u64,
}

impl MatchCounts {
    fn count(&mut self, position: usize, rows: u64) {
        self.by_option
            .resize(self.by_option.len().max(position + 1), 0);
        self.by_option[position] += rows;
    }

    pub fn add(&mut self, more: &Self) {
        self.incomparable += more.incomparable;
        for (position, &rows) in more.by_option.iter().enumerate() {
            self.count(position, rows);
        }
    }
}

impl Condition {
    /// Parses the `--where` options into one condition for each column that they name.
    pub fn parse_all(options: &[String]) -> Result<Vec<Self>> {
        let mut conditions: Vec<Self> = Vec::new();
        for (position, option) in options.iter().enumerate() {
            let (column, term) = Term::parse(option, position).ok_or_else(|| {
                bad_input!(
                    "--where {} is malformed; write COLUMN=VALUE, or in place of = use one of \
                     != < <= > >= ^= *= !^= !*=",
                    quoted(option.as_bytes())
                )
            })?;
            match conditions.iter_mut().find(|known| known.is_about(column)) {
                Some(condition) => condition.terms.push(term),
                None => conditions.push(Self {
                    column: column.into(),
                    terms: vec![term],
                }),
            }
        }
        Ok(conditions)
    }

    /// Each of its options, as a user would type it.
    pub fn typed(&self) -> impl Iterator<Item = String> {
        let typed = |term: &Term| format!("{}{}{}", self.column, term.operator, term.typed);
        self.terms.iter().map(typed)
    }

    pub fn is_about(&self, column: &str) -> bool {
        self.column.to_lowercase() == column.to_lowercase()
    }

    /// Decides on a row that has `cell` in this column.
    pub fn judge(&self, cell: &[u8], counts: &mut MatchCounts) -> Result<RowVerdict, String> {
        let cell = comparable(cell);
        let (mut equals_any, mut meets_others, mut is_incomparable) = (None, true, false);
        for term in &self.terms {
            if term.is_ambiguous_for(&cell) {
                return Err(format!(
                    "the comma in {} may be a decimal mark or a thousands separator, so --where \
                     cannot compare it; write the numbers without commas",
                    quoted(&cell)
                ));
            }
            let matches = term.matches(&cell);
            counts.count(term.position, matches.into());
            is_incomparable |=
                !matches && term.is_ordering() && !is_null(&cell) && term.order(&cell).is_none();
            match (term.is_negated(), term.kind) {
                (false, TermKind::Equal) => *equals_any.get_or_insert(false) |= matches,
                (is_negated, _) => meets_others &= matches != is_negated,
            }
        }
        counts.incomparable += u64::from(is_incomparable);
        Ok(match meets_others && equals_any != Some(false) {
            true => RowVerdict::Keep,
            false => RowVerdict::LeaveOut,
        })
    }

    /// A note for each term whose value matched nothing, which is often a typing mistake.
    pub fn unmatched_notes(&self, counts: &MatchCounts) -> Vec<String> {
        let is_unmatched = |term: &&Term| counts.by_option.get(term.position) == Some(&0);
        let note = |term: &Term| {
            let (column, value) = (&self.column, quoted(term.typed.as_bytes()));
            let option = quoted(format!("{column}{}{}", term.operator, term.typed).as_bytes());
            match term.kind {
                TermKind::Equal => format!("--where {option}: {column} is never {value}"),
                TermKind::StartsWith => {
                    format!("--where {option}: {column} never starts with {value}")
                }
                TermKind::Contains => {
                    format!("--where {option}: {column} never contains {value}")
                }
                _ => format!("--where {option} matches no row"),
            }
        };
        self.terms.iter().filter(is_unmatched).map(note).collect()
    }

    /// The form in which work folders store the condition. It must never change.
    pub fn identity(&self) -> Value {
        let mut identity = json!({ "column": self.column, "any_of": [], "none_of": [] });
        for term in &self.terms {
            let key = match &*term.operator {
                "=" | "==" => "any_of",
                "!=" => "none_of",
                operator => operator,
            };
            let mut values = identity[key].as_array().cloned().unwrap_or_default();
            values.push(term.typed.to_lowercase().into());
            identity[key] = values.into();
        }
        identity
    }
}

impl Term {
    /// Splits an option at its first operator with `=`, so that a column may be called `a->b`, or else
    /// at its first `<` or `>`. Returns the column too.
    fn parse(option: &str, position: usize) -> Option<(&str, Self)> {
        let mut found = option.char_indices().filter_map(|(at, _)| {
            let starts_here = |(operator, _): &&(&str, _)| option[at..].starts_with(operator);
            let &(operator, kind) = OPERATORS.iter().find(starts_here)?;
            Some((at, operator, kind))
        });
        let with_equals = found
            .clone()
            .find(|(_, operator, _)| operator.ends_with('='));
        let (at, operator, kind) = with_equals.or_else(|| found.next())?;
        let (column, typed) = (option[..at].trim(), option[at + operator.len()..].trim());
        let text = comparable(typed.as_bytes()).into_owned();
        let term = Self {
            position,
            operator: operator.into(),
            kind,
            typed: typed.into(),
            number: Number::parse(&text),
            text,
        };
        // SQL's `a<>b` must not be read as "less than `>b`".
        let lacks_bound =
            term.is_ordering() && (typed.is_empty() || typed.starts_with(['<', '>', '=']));
        let has_unclear_number = term.is_ordering() && may_group_thousands(&term.text, b',');
        (!column.is_empty() && !lacks_bound && !has_unclear_number).then_some((column, term))
    }

    fn is_negated(&self) -> bool {
        self.operator.starts_with('!')
    }

    fn is_ordering(&self) -> bool {
        use TermKind::{AtLeast, AtMost, Greater, Less};
        matches!(self.kind, Less | AtMost | Greater | AtLeast)
    }

    fn is_ambiguous_for(&self, cell: &[u8]) -> bool {
        self.is_ordering() && self.number.is_some() && may_group_thousands(cell, b',')
    }

    fn matches(&self, cell: &[u8]) -> bool {
        let is_ordered = |test: fn(Ordering) -> bool| self.order(cell).is_some_and(test);
        match self.kind {
            TermKind::Equal if self.text.is_empty() => is_null(cell),
            TermKind::Equal => cell == self.text || self.is_same_number(cell),
            TermKind::Less => is_ordered(Ordering::is_lt),
            TermKind::AtMost => is_ordered(Ordering::is_le),
            TermKind::Greater => is_ordered(Ordering::is_gt),
            TermKind::AtLeast => is_ordered(Ordering::is_ge),
            TermKind::StartsWith => cell.starts_with(&self.text),
            TermKind::Contains => memchr::memmem::find(cell, &self.text).is_some(),
        }
    }

    fn number_order(&self, cell: &[u8]) -> Option<Ordering> {
        let own = self.number?;
        Number::parse(cell)?.compare(own)
    }

    /// `4` equals `4.0`, but `007` is a name that differs from `7`.
    fn is_same_number(&self, cell: &[u8]) -> bool {
        let is_padded = |text: &[u8]| matches!(text, [b'0', b'0'..=b'9', ..]);
        self.number_order(cell) == Some(Ordering::Equal)
            && !is_padded(cell)
            && !is_padded(&self.text)
    }

    /// How `cell` compares with the value. `None` for a null, and for a word such as `NA` when the
    /// value is a number or a date.
    fn order(&self, cell: &[u8]) -> Option<Ordering> {
        let starts_with_digit = |text: &[u8]| text.first().is_some_and(u8::is_ascii_digit);
        let wants_digits = self.number.is_some() || starts_with_digit(&self.text);
        let is_comparable = !is_null(cell) && (starts_with_digit(cell) || !wants_digits);
        self.number_order(cell)
            .or_else(|| is_comparable.then(|| cell.cmp(&self.text)))
    }
}

/// Whether a comparable cell is a null, as CSV, Hive, JSON and SQL write it.
fn is_null(cell: &[u8]) -> bool {
    matches!(cell, b"" | b"\\n" | b"null")
}

/// `text` without padding and in lower case. The `T` of an ISO time becomes a space, as SQL writes it.
fn comparable(text: &[u8]) -> Cow<'_, [u8]> {
    let mut text = Cow::Borrowed(text.trim_ascii());
    if text
        .iter()
        .any(|byte| !byte.is_ascii() || byte.is_ascii_uppercase())
    {
        text = String::from_utf8_lossy(&text)
            .to_lowercase()
            .into_bytes()
            .into();
    }
    if let [
        b'0'..=b'9',
        _,
        _,
        _,
        b'-',
        _,
        _,
        b'-',
        _,
        _,
        b't',
        b'0'..=b'9',
        ..,
    ] = *text
    {
        text.to_mut()[10] = b' ';
    }
    text
}

/// Whole numbers are kept exact, because long ids differ in digits that a float would lose.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Number {
    Whole(i128),
    Float(f64),
}

impl Number {
    fn parse(text: &[u8]) -> Option<Self> {
        if let Ok(whole) = str::from_utf8(text).ok()?.parse() {
            return Some(Self::Whole(whole));
        }
        let float = read_number(text).filter(|_| !may_group_thousands(text, b','));
        float.map(Self::Float)
    }

    fn compare(self, other: Self) -> Option<Ordering> {
        let float = |number| match number {
            Self::Whole(whole) => whole as f64,
            Self::Float(float) => float,
        };
        match (self, other) {
            (Self::Whole(a), Self::Whole(b)) => Some(a.cmp(&b)),
            _ => float(self).partial_cmp(&float(other)),
        }
    }
}

/// A few values of each tested column, to show to a user whose conditions leave no row.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SeenValues(Vec<(String, BTreeSet<String>)>);

impl SeenValues {
    pub fn add(&mut self, column: &str, value: &[u8]) {
        if !self.has(column) {
            self.0.push((column.into(), BTreeSet::new()));
        }
        for (known, values) in &mut self.0 {
            if known == column && values.len() < SHOWN_VALUES {
                values.insert(quoted(value));
            }
        }
    }

    pub fn has(&self, column: &str) -> bool {
        self.0.iter().any(|(known, _)| known == column)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn nothing_left(&self) -> anyhow::Error {
        let describe = |(column, values): &(String, BTreeSet<String>)| {
            let values = Vec::from_iter(values.iter().cloned()).join(", ");
            format!("{column} has values such as {values}")
        };
        let columns: Vec<_> = self.0.iter().map(describe).collect();
        bad_input!(
            "--where leaves no link; {}. Change the conditions",
            columns.join("; ")
        )
    }
}
