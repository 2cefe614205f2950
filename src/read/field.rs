//! One field of text, and the quotes that may surround it.

use std::borrow::Cow;
use std::ops::Deref;

use memchr::memchr2;
use serde::{Deserialize, Serialize};

use crate::simd::vectorised;

/// The greatest length of a node's name, in bytes.
pub const NAME_LIMIT: usize = 1 << 20;

/// A style of quoting.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Quotes {
    pub mark: u8,
    /// The byte that escapes a quote inside a field: a second quote, or a backslash as Spark and R write it.
    pub escape: u8,
}

impl Quotes {
    pub const CSV: Self = Self {
        mark: b'"',
        escape: b'"',
    };

    /// The position of the closing quote. `text` must start with the opening quote.
    pub fn close(self, text: &[u8]) -> Option<usize> {
        let mut at = 1;
        loop {
            at += memchr2(self.mark, self.escape, text.get(at..)?)?;
            let is_doubled = self.escape == self.mark && text.get(at + 1) == Some(&self.mark);
            if text[at] == self.mark && !is_doubled {
                return Some(at);
            }
            at += 2;
        }
    }

    /// Appends `text` in these quotes.
    pub fn push(self, out: &mut Vec<u8>, text: &[u8]) {
        out.push(self.mark);
        for &byte in text {
            out.extend(
                [self.mark, self.escape]
                    .contains(&byte)
                    .then_some(self.escape),
            );
            out.push(byte);
        }
        out.push(self.mark);
    }

    /// The content of a well-formed quoted field, with LF for its line breaks.
    pub fn unquote(self, field: &[u8]) -> Field<'_> {
        let inner = &field[1..field.len() - 1];
        if memchr2(self.escape, b'\r', inner).is_none() {
            return Field::quoted(inner);
        }
        let (mut text, mut rest) = (Vec::with_capacity(inner.len()), inner);
        loop {
            let (byte, length) = match *rest {
                [] => return Field::quoted(text),
                [escape, next, ..]
                    if escape == self.escape && [self.mark, escape].contains(&next) =>
                {
                    (next, 2)
                }
                [b'\r', b'\n', ..] => (b'\n', 2),
                [b'\r', ..] => (b'\n', 1),
                [byte, ..] => (byte, 1),
            };
            text.push(byte);
            rest = &rest[length..];
        }
    }
}

/// A field's text, trimmed and unquoted.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Field<'a> {
    pub text: Cow<'a, [u8]>,
    pub is_quoted: bool,
}

impl<'a> Field<'a> {
    #[inline]
    pub fn bare(text: impl Into<Cow<'a, [u8]>>) -> Self {
        Self {
            text: text.into(),
            is_quoted: false,
        }
    }

    pub fn quoted(text: impl Into<Cow<'a, [u8]>>) -> Self {
        Self {
            text: text.into(),
            is_quoted: true,
        }
    }

    #[inline]
    pub fn borrowed(&self) -> Field<'_> {
        Field {
            text: Cow::Borrowed(&self.text),
            is_quoted: self.is_quoted,
        }
    }

    pub fn into_owned(self) -> Field<'static> {
        Field {
            text: self.text.into_owned().into(),
            is_quoted: self.is_quoted,
        }
    }
}

impl Deref for Field<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.text
    }
}

impl AsRef<[u8]> for Field<'_> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

/// The content of `text` if it is one field in quotes, or else `text` itself.
pub fn without_quotes(text: &[u8]) -> Field<'_> {
    if text.starts_with(b"\"") && Quotes::CSV.close(text) == Some(text.len() - 1) {
        Quotes::CSV.unquote(text)
    } else {
        Field::bare(text)
    }
}

/// Whether `bytes` are UTF-8 without NUL. One pass settles that for ASCII.
pub fn is_text(bytes: &[u8]) -> bool {
    let least = vectorised(
        #[inline(always)]
        || bytes.iter().fold(1, |least, &byte| (byte as i8).min(least)),
    );
    least > 0 || str::from_utf8(bytes).is_ok() && memchr::memchr(0, bytes).is_none()
}

#[inline(always)]
pub fn has_name_length(name: &[u8]) -> bool {
    (1..=NAME_LIMIT).contains(&name.len())
}
