//! How nulls and numbers are spelled in text.

use serde::{Deserialize, Serialize};

use super::field::Field;

/// Hive's and MySQL's null.
pub const NULL_MARK: &[u8] = b"\\N";
/// Words that often mean null, but may also be names.
pub const NULL_WORDS: [&str; 10] = [
    "NULL", "null", "None", "NA", "nan", "NaN", "<NA>", "N/A", "n/a", "#N/A",
];
/// What `--bipartite` puts before the names in the source column and in the target column.
pub const SIDE_PREFIXES: [&[u8]; 2] = [b"left:", b"right:"];

/// Separates the `left:` or `right:` of a bipartite graph from the rest of a name.
pub fn split_side(name: &[u8]) -> (&[u8], &[u8]) {
    let prefix = SIDE_PREFIXES.iter().find(|prefix| name.starts_with(prefix));
    name.split_at(prefix.map_or(0, |prefix| prefix.len()))
}

/// The fields of a file that are not names as they stand.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spelling {
    pub nulls: Vec<Vec<u8>>,
    /// These are nulls without quotes, and names in quotes.
    pub bare_nulls: Vec<Vec<u8>>,
    /// Whether `12.0` and `1.2e+01` mean `12`.
    pub whole_numbers: bool,
}

impl Spelling {
    #[inline]
    pub fn is_null(&self, field: &Field) -> bool {
        let is_in = |list: &[Vec<u8>]| list.iter().any(|null| **null == **field);
        is_in(&self.nulls) || !field.is_quoted && is_in(&self.bare_nulls)
    }

    /// Every name that is longer than this passes [`Self::keeps`], so the fast paths need not ask.
    pub fn longest_special_field(&self) -> usize {
        let nulls = self.nulls.iter().chain(&self.bare_nulls).map(Vec::len);
        nulls.fold(if self.whole_numbers { usize::MAX } else { 0 }, usize::max)
    }

    /// Whether an unquoted field is certain to be a name as it stands.
    #[inline(always)]
    pub fn keeps(&self, name: &[u8]) -> bool {
        !self.may_be_float(name) && !self.is_null(&Field::bare(name))
    }

    #[inline(always)]
    pub fn may_be_float(&self, name: &[u8]) -> bool {
        self.whole_numbers && memchr::memchr3(b'.', b',', b'+', name).is_some()
    }
}

pub fn is_null_word(cell: &[u8]) -> bool {
    // Detection asks this of every cell, and the first byte rules out most.
    matches!(cell, [b'\\' | b'N' | b'n' | b'<' | b'#', ..])
        && (cell == NULL_MARK || NULL_WORDS.iter().any(|word| word.as_bytes() == cell))
}

/// Whether `cell` is a number, which may have a sign, a decimal point or a decimal comma.
pub fn is_number(cell: &[u8]) -> bool {
    let parses = |text: &str| text.replacen(',', ".", 1).parse::<f64>().is_ok();
    !cell.is_empty() && cell.iter().all(u8::is_ascii_digit)
        || (matches!(cell, [b'+'..=b'.' | b'0'..=b'9', ..])
            && cell.len() < 400
            && cell.iter().any(u8::is_ascii_digit)
            && str::from_utf8(cell).is_ok_and(parses))
}

/// Reads a finite number as programs and spreadsheets write them: `-2.5e3`, `2,5`, `1,250.50`,
/// `1.250,50`, or Fortran's `1.0D+00`. A single comma is taken for a decimal mark.
#[inline]
pub fn read_number(text: &[u8]) -> Option<f64> {
    let plain = |text: &[u8]| fast_float2::parse::<f64, _>(text).ok();
    let value = plain(text).or_else(|| plain(in_plain_notation(text)?.as_bytes()))?;
    // Adding zero turns -0 into 0.
    value.is_finite().then_some(value + 0.0)
}

fn in_plain_notation(text: &[u8]) -> Option<String> {
    let text = str::from_utf8(text).ok()?;
    let without_groups = |thousands: char, decimal: char| {
        let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
        let (first, rest) = whole.split_once(thousands)?;
        let is_grouped = (1..=3).contains(&first.trim_start_matches('-').len())
            && rest.split(thousands).all(|group| group.len() == 3);
        is_grouped.then(|| format!("{}.{fraction}", whole.replace(thousands, "")))
    };
    match text.matches([',', '.']).count() {
        0 => None,
        1 => Some(text.replace(',', ".").replace(['D', 'd'], "e")),
        _ => without_groups(',', '.').or_else(|| without_groups('.', ',')),
    }
}

/// Whether `field` is like `1,234`, where `mark` may be a decimal mark or a thousands separator.
pub fn may_group_thousands(field: &[u8], mark: u8) -> bool {
    matches!(field, [b'1'..=b'9', lead @ .., found, _, _, _] if *found == mark && lead.len() < 3)
        && field.iter().filter(|byte| !byte.is_ascii_digit()).count() == 1
}

/// The value of a whole number that is spelled as a float. `1e5` does not count: no export writes a
/// float that way, but a hexadecimal id can look like it.
pub fn whole_float(field: &[u8]) -> Option<f64> {
    if let Some(whole) = field
        .strip_suffix(b",0")
        .filter(|whole| whole.iter().all(u8::is_ascii_digit))
    {
        return fast_float2::parse(whole).ok();
    }
    let digits = field.strip_prefix(b"-").unwrap_or(field);
    let is_spelled = digits.iter().any(|byte| b".+".contains(byte))
        && matches!(digits, [b'1'..=b'9', ..] | [b'0', b'.', ..]);
    is_spelled
        .then(|| fast_float2::parse::<f64, _>(field).ok())?
        .filter(|value| value.fract() == 0.0)
}

/// Whether `value` lost digits before it was written as `field`, in a float or in a spreadsheet's cell.
pub fn is_rounded(field: &[u8], value: f64) -> bool {
    value.abs() > 2_f64.powi(53)
        || field.windows(2).any(|pair| pair == b"E+") && value >= 1e11 && field.len() < 13
}
