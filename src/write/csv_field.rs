//! Text in a CSV file that is safe to open in a spreadsheet.

/// Whether a spreadsheet would run `text` as a formula. A signed number is only a number, and some
/// spreadsheets skip the spaces before a formula.
pub fn is_formula(text: &[u8]) -> bool {
    match text.trim_ascii_start() {
        [b'+' | b'-', ..] => !fast_float2::parse(text).is_ok_and(f64::is_finite),
        [b'=' | b'@', ..] => true,
        _ => matches!(text, [b'\t' | b'\r', ..]),
    }
}

/// Appends `text` as one field, quoted as in RFC 4180 if need be. A formula gets a leading `'`.
pub fn push_csv_field(line: &mut Vec<u8>, text: &[u8]) {
    let is_formula = is_formula(text);
    // In some locales a spreadsheet separates fields at semicolons.
    let has_separator = text.iter().any(|byte| b",;\"\t\n\r".contains(byte));
    if !is_formula && !has_separator && text.trim_ascii() == text {
        return line.extend_from_slice(text);
    }
    line.extend_from_slice(if is_formula { b"\"'" } else { b"\"" });
    for &byte in text {
        line.extend((byte == b'"').then_some(b'"'));
        line.push(byte);
    }
    line.push(b'"');
}
