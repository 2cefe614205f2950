//! Fields that are not the name they seem to be: nulls, and whole numbers spelled as floats.

use serde::{Deserialize, Serialize};

use super::syntax::Field;
use crate::number::counted;

/// Hive's and MySQL's null.
pub const NULL_MARK: &[u8] = b"\\N";
/// Nulls that may also be names.
pub const NULL_WORDS: [&str; 10] = [
    "NULL", "null", "None", "NA", "nan", "NaN", "<NA>", "N/A", "n/a", "#N/A",
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spelling {
    pub nulls: Vec<Vec<u8>>,
    /// Names when they stand in quotes.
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

    /// A length above which [`Self::keeps`] holds for every name.
    pub fn longest_respelled(&self) -> usize {
        let nulls = self.nulls.iter().chain(&self.bare_nulls).map(Vec::len);
        nulls.fold(if self.whole_numbers { usize::MAX } else { 0 }, usize::max)
    }

    /// Whether an unquoted field surely is a name as it stands.
    #[inline(always)]
    pub fn keeps(&self, name: &[u8]) -> bool {
        let may_be_float = self.whole_numbers && memchr::memchr3(b'.', b',', b'+', name).is_some();
        !may_be_float && !self.is_null(&Field::bare(name))
    }
}

pub fn is_null_word(cell: &[u8]) -> bool {
    // Detection asks this of every cell, and the first byte rules out most.
    matches!(cell, [b'\\' | b'N' | b'n' | b'<' | b'#', ..])
        && (cell == NULL_MARK || NULL_WORDS.iter().any(|word| word.as_bytes() == cell))
}

/// The value of a whole number that is spelled as a float. `1e5` is none: no export writes that, and
/// hexadecimal ids do.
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

/// Whether digits of `value` were lost on the way to `field`: in a float, or in a spreadsheet's cell.
pub fn is_rounded(field: &[u8], value: f64) -> bool {
    value.abs() > 2_f64.powi(53)
        || field.windows(2).any(|pair| pair == b"E+") && value >= 1e11 && field.len() < 13
}

/// How often a [`Spelling`] applied.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Respelled {
    pub null_rows: u64,
    pub floats: u64,
}

impl Respelled {
    pub fn add(&mut self, more: Self) {
        self.null_rows += more.null_rows;
        self.floats += more.floats;
    }

    pub fn notes(self) -> impl Iterator<Item = String> {
        let nulls = format!(
            "{} with a null gave no link; a name beside a null is still a node",
            counted(self.null_rows, "row")
        );
        let floats = format!(
            "read {} such as 12.0 or 1e+05 as whole numbers",
            counted(self.floats, "name")
        );
        [(self.null_rows, nulls), (self.floats, floats)]
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(_, note)| note)
    }
}
