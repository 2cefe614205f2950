//! What terminals and databases print around a table: rules, borders and a count of rows.

use super::separator::Separator;

const BARS: [&str; 4] = ["|", "│", "┃", "║"];

/// A line of a printed table that is not a row.
#[derive(PartialEq)]
pub enum Decoration {
    Rule,
    /// The size of the table, or the time that a query took.
    Summary,
    /// A sign that rows were left out.
    Omission,
}

/// Whether the lines at the top and bottom of a text show that it is a printed table.
pub fn is_framed<'a>(lines: impl Iterator<Item = &'a [u8]>) -> bool {
    let mut lines = lines.peekable();
    lines.peek().is_some_and(|first| has_borders(first))
        || lines.any(|line| decoration(line).is_some())
}

pub fn has_borders(line: &[u8]) -> bool {
    without_borders(line).len() < line.len()
}

pub fn without_borders(line: &[u8]) -> &[u8] {
    let inside = |bar: &&str| {
        line.trim_ascii()
            .strip_prefix(bar.as_bytes())?
            .strip_suffix(bar.as_bytes())
    };
    BARS.iter().find_map(inside).unwrap_or(line)
}

/// Which of the lines `below` is the rule that makes `first` a header. DuckDB and Polars print the types
/// of the columns between the two.
pub fn rule_below_header<'a>(first: &[u8], below: impl Iterator<Item = &'a [u8]>) -> Option<usize> {
    let may_have_types = first.starts_with("│".as_bytes());
    let ends_header = |&(at, line): &(usize, &[u8])| {
        let is_in_place =
            at == 0 || may_have_types && (at == 1 || line.starts_with("╞".as_bytes()));
        is_in_place && decoration(line) == Some(Decoration::Rule)
    };
    below
        .enumerate()
        .filter(ends_header)
        .last()
        .map(|(at, _)| at)
}

/// Two spaces, if the second line is a rule with such gaps. They then separate the columns.
pub fn wide_gap(text: &[u8]) -> Option<Separator> {
    let (rule, gap) = (
        text.split(|&byte| byte == b'\n').nth(1)?,
        Separator::of("  "),
    );
    (decoration(rule) == Some(Decoration::Rule) && gap.is_in(rule.trim_ascii())).then_some(gap)
}

pub fn decoration(line: &[u8]) -> Option<Decoration> {
    let text = str::from_utf8(line).ok()?.trim();
    let is_box = |c: char| ('\u{2500}'..='\u{257F}').contains(&c);
    let is_gap = |c: char| " \t|,;".contains(c) || is_box(c);
    let count = |marks: &str| text.chars().filter(|&c| marks.contains(c)).count();
    if text.chars().all(|c| is_gap(c) || "-=+:".contains(c)) {
        let dashes = count("-=─━═╌");
        return (dashes > 2 || dashes > 0 && (text.starts_with("|-") || text.starts_with("+-")))
            .then_some(Decoration::Rule);
    } else if text.chars().all(|c| is_gap(c) || ".·…⋮".contains(c)) {
        return (count(".") > 4 || count("·…⋮") > 0).then_some(Decoration::Omission);
    }
    let words = text.trim_matches(|c| is_gap(c) || "([".contains(c));
    if words.starts_with("only showing top ")
        || words.ends_with(" shown)")
        || words.contains(" shown) ")
    {
        return Some(Decoration::Omission);
    }
    let counted = words.trim_start_matches(|c: char| c.is_ascii_digit());
    let unit = counted
        .strip_prefix(" row")
        .or(counted.strip_prefix(" column"))
        .filter(|_| counted != words);
    let is_count = unit.is_some_and(|rest| {
        let rest = rest.strip_prefix('s').unwrap_or(rest);
        !rest.starts_with(char::is_alphanumeric) && !rest.contains(['|', '│', '\t'])
    });
    (is_count
        || words.starts_with("shape: (")
        || words.starts_with("Time taken: ")
        || words.starts_with("Time: ") && words.ends_with("ms"))
    .then_some(Decoration::Summary)
}

/// Whether a name looks as if it was shortened to fit its column. Spark keeps 17 characters and adds dots.
pub fn is_shortened(name: &[u8]) -> bool {
    name.ends_with("…".as_bytes()) || name.ends_with(b"...") && name.len() >= 20
}
