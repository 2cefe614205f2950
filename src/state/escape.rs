//! Backslash escapes, so that any name can be written in a line of tab- and comma-separated fields.

use std::borrow::Cow;

/// Appends `name`, escaped for a state line or a text record.
#[inline]
pub fn push_escaped(out: &mut Vec<u8>, name: &[u8]) {
    let is_plain = |byte: u8| (byte > b',') & (byte != b'\\') & (byte != b'|');
    if name
        .iter()
        .fold(true, |plain, &byte| plain & is_plain(byte))
    {
        return out.extend_from_slice(name);
    }
    for (index, &byte) in name.iter().enumerate() {
        match byte {
            b'\\' | b',' => out.extend([b'\\', byte]),
            b'\t' => out.extend(b"\\t"),
            b'\n' => out.extend(b"\\n"),
            b'\r' => out.extend(b"\\r"),
            // The first name of a list could be mistaken for the field of weights.
            b'|' if &name[..index] == b"WEIGHTS" => out.extend(b"\\|"),
            // Readers skip comment lines, and trim the spaces around a field.
            b'#' if index == 0 => out.extend(b"\\#"),
            b' ' if index == 0 || index + 1 == name.len() => out.extend(b"\\s"),
            _ => out.push(byte),
        }
    }
}

/// Undoes [`push_escaped`]. A backslash that starts no escape stands for itself.
#[inline]
pub fn unescape(field: &[u8]) -> Cow<'_, [u8]> {
    if !field.contains(&b'\\') {
        return Cow::Borrowed(field);
    }
    let mut name = Vec::with_capacity(field.len());
    let mut rest = field;
    loop {
        let (byte, length) = match rest {
            [] => return Cow::Owned(name),
            [b'\\', byte @ (b'\\' | b',' | b'#'), ..] => (*byte, 2),
            [b'\\', b'|', ..] if name == b"WEIGHTS" => (b'|', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b's', ..] => (b' ', 2),
            [byte, ..] => (*byte, 1),
        };
        name.push(byte);
        rest = &rest[length..];
    }
}

/// Appends `name` as a TSV result shows it. Only tabs and line breaks are escaped, because they would
/// break the line `node TAB rank`.
#[inline]
pub fn push_shown(out: &mut Vec<u8>, name: &[u8]) {
    if name
        .iter()
        .fold(true, |plain, &byte| plain & (byte > b'\r'))
    {
        return out.extend_from_slice(name);
    }
    for &byte in name {
        match byte {
            b'\t' | b'\n' | b'\r' => push_escaped(out, &[byte]),
            _ => out.push(byte),
        }
    }
}
