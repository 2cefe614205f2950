//! The field separator.

use std::fmt;
use std::ops::Range;

use memchr::{memchr, memchr2, memmem};
use serde::{Deserialize, Serialize};

/// Up to eight bytes, padded with zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Separator([u8; 8]);

/// Any run of spaces and tabs.
pub const BLANK: Separator = Separator::of(" ");
pub const TAB: Separator = Separator::of("\t");
pub const COMMA: Separator = Separator::of(",");
/// No separator: the whole record is one field.
pub const NONE: Separator = Separator::of("");

impl Separator {
    pub const fn of(text: &str) -> Self {
        let mut bytes = [0; 8];
        bytes
            .split_at_mut(text.len())
            .0
            .copy_from_slice(text.as_bytes());
        Self(bytes)
    }

    pub const fn of_byte(byte: u8) -> Self {
        Self([byte, 0, 0, 0, 0, 0, 0, 0])
    }

    /// Reads the value of `--separator`.
    pub fn parse(typed: &str) -> Result<Self, String> {
        // Fields are trimmed anyway, so spaces around a separator mean nothing.
        let trimmed = Some(typed.trim_matches(' ')).filter(|text| !text.is_empty());
        let text = &unescape(trimmed.unwrap_or(typed));
        match (1..=8).contains(&text.len()) && !text.contains(['\0', '\n', '\r', '"']) {
            true => Ok(Self::of(text)),
            false => Err("give 1 to 8 bytes without quotes or line breaks, such as ';', '::', tab or '\\x01'".into()),
        }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0[..memchr(0, &self.0).unwrap_or(8)]
    }

    /// The separator's byte, if it is one byte long.
    #[inline]
    pub fn byte(self) -> Option<u8> {
        (self.0[0] != 0 && self.0[1] == 0).then_some(self.0[0])
    }

    pub fn is_whitespace(self) -> bool {
        matches!(self, BLANK | TAB)
    }

    #[inline]
    pub fn find(&self, text: &[u8]) -> Option<Range<usize>> {
        match (*self, self.byte()) {
            (NONE, _) => None,
            (BLANK, _) => memchr2(b' ', b'\t', text).map(|at| at..at + 1),
            (_, Some(byte)) => memchr(byte, text).map(|at| at..at + 1),
            _ => memmem::find(text, self.bytes()).map(|at| at..at + self.bytes().len()),
        }
    }

    pub fn is_in(self, text: &[u8]) -> bool {
        self.find(text).is_some()
    }

    /// Splits `line` at the last separator. The trailing separators that spreadsheets leave are ignored.
    pub fn split_last(self, mut line: &[u8]) -> Option<(&[u8], &[u8])> {
        let byte = self.byte()?;
        while let [rest @ .., last] = line
            && (*last == byte || last.is_ascii_whitespace())
        {
            line = rest;
        }
        let at = memchr::memrchr2(byte, if self == BLANK { b'\t' } else { byte }, line)?;
        Some((&line[..at], line[at + 1..].trim_ascii()))
    }
}

/// Reads the ways to type a character that is awkward in a shell: `tab`, `space`, `\t`, `\n`, `\x01`,
/// `\u0001` and `\001`. Any other text stands for itself.
pub fn unescape(typed: &str) -> String {
    let coded = |prefix, radix| {
        let code = u8::from_str_radix(typed.strip_prefix(prefix)?, radix).ok();
        code.filter(u8::is_ascii).map(char::from)
    };
    let character = match typed {
        "tab" | "\\t" => Some('\t'),
        "space" => Some(' '),
        "\\n" => Some('\n'),
        _ => coded("\\x", 16).or(coded("\\u", 16)).or(coded("\\0", 8)),
    };
    character.map_or(typed.into(), String::from)
}

/// Writes the separator in the form that `--separator` accepts.
impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.byte() {
            Some(b'\t') => f.write_str("tab"),
            Some(b' ') => f.write_str("space"),
            Some(byte) if byte.is_ascii_control() => write!(f, "\\x{byte:02x}"),
            _ => f.write_str(&String::from_utf8_lossy(self.bytes())),
        }
    }
}
