//! The grammar of values as Python, NumPy, Scala and Pig print them.
//!
//! ```text
//! value = group | string | bare text
//! group = [Name] "(" items ")" | "[" items "]" | "{" items "}"
//! item  = [key (":" | "=" | "->")] value      separated by commas, or by spaces as in NumPy
//! ```
//!
//! No tree is built. A caller that needs the items of a group splits it one level at a time.

use super::field::{Field, Quotes};

const MAX_DEPTH: usize = 32;

/// The names of groups that hold any number of items. Other groups are records, like `Edge(1,2,1)`.
const COLLECTIONS: [&str; 10] = [
    "List", "Vector", "Buffer", "Array", "Seq", "Set", "Map", "set", "dict", "deque",
];
/// The names of groups that only say what type a single value has.
const WRAPPERS: [&str; 4] = ["Some", "Decimal", "np.", "numpy."];

pub struct Group<'a> {
    /// The name, if any, and the bracket.
    pub opening: &'a [u8],
    pub items: Vec<Item<'a>>,
}

#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub key: Option<&'a [u8]>,
    pub value: &'a [u8],
}

impl<'a> Group<'a> {
    /// `None` unless all of `text` is one group.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let (opening, inner) = text.split_at(opening_length(text)?);
        let (items, rest) = items(opening, inner);
        let group = (rest == [closer(*opening.last()?)?]).then_some(Self { opening, items })?;
        // `array([1, 2], dtype=int64)` and `frozenset({1})` stand for what they hold.
        match group.items.first() {
            Some(first)
                if opening[0].is_ascii_lowercase() && matches!(first.value, [b'[' | b'{', ..]) =>
            {
                Self::parse(first.value)
            }
            _ => Some(group),
        }
    }

    pub fn is_collection(&self) -> bool {
        let name = self.opening.strip_suffix(b"(");
        name.is_none_or(|name| {
            COLLECTIONS
                .iter()
                .any(|known| name.ends_with(known.as_bytes()))
        })
    }

    pub fn has_keys(&self) -> bool {
        self.items.first().is_some_and(|item| item.key.is_some())
    }

    pub fn get(&self, key: &[u8]) -> Option<&'a [u8]> {
        let has_key = |item: &&Item| item.key.is_some_and(|own| *scalar(own) == *key);
        self.items.iter().find(has_key).map(|item| item.value)
    }
}

fn closer(opener: u8) -> Option<u8> {
    b"([{"
        .iter()
        .position(|&known| known == opener)
        .map(|at| b")]}"[at])
}

/// The length of the `Name(` or the bracket that opens `text`.
pub fn opening_length(text: &[u8]) -> Option<usize> {
    let is_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
    let (name, rest) = text.split_at(
        text.iter()
            .take(64)
            .take_while(|byte| is_name(byte))
            .count(),
    );
    match (name, rest.first()?) {
        // Wikipedia writes `Up_(film)`.
        ([], b'(' | b'[' | b'{') | (b"np.str_", b'(') => Some(name.len() + 1),
        ([first, .., last], b'(') if first.is_ascii_alphabetic() && *last != b'_' => {
            Some(name.len() + 1)
        }
        _ => None,
    }
}

/// The length of the group that opens `text`.
pub fn group_length(text: &[u8]) -> Option<usize> {
    let opening = opening_length(text)?;
    let end = opening + scan(&text[opening..], |_| false)?;
    (text.get(end).copied() == closer(text[opening - 1])).then_some(end + 1)
}

/// The length of the string that opens `text`. A quote that nothing closes is an apostrophe.
fn string_length(text: &[u8]) -> Option<usize> {
    let prefix = usize::from(matches!(text, [b'u' | b'b', ..]));
    let mark = *text.get(prefix).filter(|mark| b"'\"".contains(mark))?;
    let end = prefix
        + Quotes {
            mark,
            escape: b'\\',
        }
        .close(&text[prefix..])?
        + 1;
    text.get(end)
        .is_none_or(|next| b",:)]} ".contains(next))
        .then_some(end)
}

/// The length of the value at the start of `text`. It ends at the first byte outside its strings and
/// groups that passes `stops` or closes an outer group. `None` if its brackets do not match, or nest
/// too deeply.
fn scan(text: &[u8], stops: impl Fn(u8) -> bool) -> Option<usize> {
    let (mut closers, mut depth, mut at) = ([0; MAX_DEPTH], 0, 0);
    while let Some(&byte) = text.get(at) {
        let begins_value = at == 0 || b"([{,:= ".contains(&text[at - 1]);
        if let Some(length) = begins_value.then(|| string_length(&text[at..])).flatten() {
            at += length;
            continue;
        }
        if let Some(closer) = closer(byte) {
            *closers.get_mut(depth)? = closer;
            depth += 1;
        } else if depth == 0 && (stops(byte) || b")]}".contains(&byte)) {
            return Some(at);
        } else if b")]}".contains(&byte) {
            depth -= 1;
            (closers[depth] == byte).then_some(())?;
        }
        at += 1;
    }
    (depth == 0).then_some(at)
}

/// The items at the start of `text`, which follows `opening`, and the text after them. That rest
/// begins at the closing bracket, or at the first item that does not parse.
pub fn items<'a>(opening: &[u8], text: &'a [u8]) -> (Vec<Item<'a>>, &'a [u8]) {
    let split = |separator: u8| {
        let (mut values, mut rest) = (Vec::new(), text.trim_ascii_start());
        while let Some(end) = scan(rest, |byte| byte == separator) {
            let (value, goes_on) = (rest[..end].trim_ascii(), rest.get(end) == Some(&separator));
            // Pig prints a null as nothing; Python ends a tuple of one with a comma.
            if !value.is_empty()
                || goes_on
                || opening == b"(" && !values.is_empty() && !text.starts_with(b"'")
            {
                values.push(value);
            }
            rest = rest[end + usize::from(goes_on)..].trim_ascii_start();
            if !goes_on {
                break;
            }
        }
        (values, rest)
    };
    let (mut values, rest) = split(b',');
    if let ([.., b'['], [_]) = (opening, &values[..]) {
        let is_literal = |value: &&[u8]| {
            fast_float2::parse::<f64, _>(value).is_ok()
                || [string_length(value), group_length(value)].contains(&Some(value.len()))
        };
        values = Some(split(b' ').0)
            .filter(|words| words.iter().all(is_literal))
            .unwrap_or(values);
    }
    let may_have_keys = !matches!(opening, b"(" | b"[");
    let keyed: Option<Vec<Item>> = values
        .iter()
        .map(|value| keyed(value).filter(|_| may_have_keys))
        .collect();
    (
        keyed.unwrap_or_else(|| {
            values
                .iter()
                .map(|value| Item { key: None, value })
                .collect()
        }),
        rest,
    )
}

/// Splits an item into key and value. Names without quotes may contain `:` and `=` too, so such a key
/// must be a single word or be followed by a space.
fn keyed(text: &[u8]) -> Option<Item<'_>> {
    let arrow = || {
        memchr::memmem::find(&text[..scan(text, |byte| byte == b'>')?], b" -")
            .filter(|&at| text[at..].starts_with(b" ->"))
    };
    let (end, mark) = arrow()
        .map(|at| (at, 3))
        .or_else(|| Some((scan(text, |byte| b":=".contains(&byte))?, 1)))?;
    let (key, value) = (text[..end].trim_ascii(), text.get(end + mark..)?);
    let is_word = key
        .iter()
        .all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
    let is_literal = string_length(key).is_some() || key.iter().all(u8::is_ascii_digit);
    (mark == 3 || is_literal || value.starts_with(b" ") || is_word && text[end] == b'=').then_some(
        Item {
            key: Some(key),
            value: value.trim_ascii(),
        },
    )
}

/// The text of a single value, without its quotes or a wrapper such as `Some(...)`.
pub fn scalar(value: &[u8]) -> Field<'_> {
    if string_length(value) == Some(value.len()) {
        let prefix = usize::from(value[0].is_ascii_alphabetic());
        let inner = &value[prefix + 1..value.len() - 1];
        return match inner.contains(&b'\\') {
            true => Field::quoted(unescape(inner, value[0] == b'b')),
            false => Field::quoted(inner),
        };
    }
    let is_wrapped = WRAPPERS
        .iter()
        .any(|name| value.starts_with(name.as_bytes()));
    match is_wrapped.then(|| Group::parse(value)).flatten() {
        Some(Group { items, .. }) if items.len() == 1 => scalar(items[0].value),
        _ => Field::bare(value),
    }
}

/// Undoes the escapes of Python and JSON.
fn unescape(mut rest: &[u8], is_bytes: bool) -> Vec<u8> {
    let hex = |text: &[u8], digits| {
        u32::from_str_radix(str::from_utf8(text.get(2..2 + digits)?).ok()?, 16).ok()
    };
    let coded = |text: &[u8]| {
        let digits = [2, 4, 8][b"xuU"
            .iter()
            .position(|kind| text.starts_with(&[b'\\', *kind]))?];
        match (hex(text, digits)?, &text[2 + digits..]) {
            (high @ 0xD800..0xDC00, low @ [b'\\', b'u', ..]) => Some((
                char::decode_utf16([high as u16, hex(low, 4)? as u16])
                    .next()?
                    .ok()?,
                8 + digits,
            )),
            (code, _) => Some((char::from_u32(code)?, 2 + digits)),
        }
    };
    let mut text = Vec::new();
    while let Some(&first) = rest.first() {
        let length = match (coded(rest), rest) {
            (Some((c, length)), _) => {
                match is_bytes {
                    true => text.push(c as u8),
                    false => text.extend(c.encode_utf8(&mut [0; 4]).bytes()),
                }
                length
            }
            (None, [b'\\', next, ..]) if b"ntrbf\\'\"/".contains(next) => {
                text.push(
                    b"ntrbf"
                        .iter()
                        .position(|known| known == next)
                        .map_or(*next, |at| b"\n\t\r\x08\x0C"[at]),
                );
                2
            }
            _ => {
                text.push(first);
                1
            }
        };
        rest = &rest[length..];
    }
    text
}
