//! Parses and formats ranks, weights and counts.

use std::ops::Range;

/// Reads a finite number that is not negative. A decimal comma is accepted.
#[inline]
pub fn parse_amount(field: &[u8]) -> Option<f64> {
    parse_dotted(field).or_else(|| {
        let mut dotted = field.to_vec();
        dotted[memchr::memchr(b',', field)?] = b'.';
        parse_dotted(&dotted)
    })
}

/// Like [`parse_amount`], but accepts only a decimal point, and never allocates.
#[inline]
pub fn parse_dotted(field: &[u8]) -> Option<f64> {
    let value: f64 = fast_float2::parse(field).ok()?;
    // Adding zero turns -0 into 0.
    (value.is_finite() && value >= 0.0).then_some(value + 0.0)
}

/// The integer that `name` spells. Only the usual spelling counts, because `007` and `7` are different nodes.
pub fn parse_integer(name: &[u8]) -> Option<i64> {
    let number = str::from_utf8(name).ok()?.parse().ok()?;
    (itoa::Buffer::new().format(number).as_bytes() == name).then_some(number)
}

/// Appends the shortest text that reads back as exactly `value`.
pub fn push_float(out: &mut Vec<u8>, value: f64) {
    out.extend_from_slice(ryu::Buffer::new().format(value).as_bytes());
}

/// Remembers the last float that was appended to a buffer, and where its text is. A sorted result has
/// long runs of equal ranks, and copying the text is faster than formatting the float again.
#[derive(Default)]
pub struct LastFloat(Option<(u64, Range<usize>)>);

impl LastFloat {
    /// Like [`push_float`]. Since the last call, `out` may only have been appended to.
    #[inline]
    pub fn push(&mut self, out: &mut Vec<u8>, value: f64) {
        match &self.0 {
            Some((bits, text)) if *bits == value.to_bits() => out.extend_from_within(text.clone()),
            _ => {
                let start = out.len();
                push_float(out, value);
                self.0 = Some((value.to_bits(), start..out.len()));
            }
        }
    }
}

/// Appends `values` with `separator` between them.
pub fn push_floats(out: &mut Vec<u8>, values: impl IntoIterator<Item = f64>, separator: u8) {
    for (index, value) in values.into_iter().enumerate() {
        if index > 0 {
            out.push(separator);
        }
        push_float(out, value);
    }
}

/// Formats a count for a message, with thousands separators: `1,234,567`.
pub fn grouped(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}

/// Formats a count with its noun: `1 node`, `2,000 nodes`.
pub fn counted(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count))
}

/// Formats an upper bound with three digits, rounding up so that the text is still an upper bound.
pub fn rounded_up(bound: f64) -> String {
    let text = format!("{bound:.2e}");
    match text.parse::<f64>() {
        Ok(shown) if shown < bound => {
            format!("{:.2e}", shown + 10_f64.powf(shown.log10().floor() - 2.0))
        }
        _ => text,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_are_written_as_in_the_first_release() {
        let mut text = Vec::new();
        push_floats(
            &mut text,
            [0.0, 1.0, 0.15, 1e-5, 9.5e-6, 5e-324, 1e15, 1e16, 1.25e300],
            b' ',
        );
        assert_eq!(
            text,
            b"0.0 1.0 0.15 0.00001 9.5e-6 5e-324 1000000000000000.0 1e16 1.25e300"
        );
    }

    #[test]
    fn exponents_have_no_plus_sign_and_no_leading_zero() {
        for (value, expected) in [
            (9.999999999999999e-6, "9.999999999999999e-6"),
            (1.2345e-5, "0.000012345"),
            (-2.5e-7, "-2.5e-7"),
            (1e-10, "1e-10"),
            (f64::MIN_POSITIVE, "2.2250738585072014e-308"),
            (9999999999999998.0, "9999999999999998.0"),
            (1.2345678901234568e16, "1.2345678901234568e16"),
            (1e23, "1e23"),
            (f64::MAX, "1.7976931348623157e308"),
        ] {
            let mut text = Vec::new();
            push_float(&mut text, value);
            assert_eq!(str::from_utf8(&text), Ok(expected));
        }
    }

    #[test]
    fn a_shown_bound_is_never_below_the_bound() {
        let shown = [1.231e-7, 1.239e-7, 9.991e-7, 1e-6, 0.0].map(rounded_up);
        assert_eq!(
            shown,
            ["1.24e-7", "1.24e-7", "1.00e-6", "1.00e-6", "0.00e0"]
        );
    }
}
