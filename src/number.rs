//! Ranks, weights and counts as text.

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

/// [`parse_amount`] without the decimal comma, and so without allocating.
#[inline]
pub fn parse_dotted(field: &[u8]) -> Option<f64> {
    let value: f64 = fast_float2::parse(field).ok()?;
    // Adding zero turns -0 into 0.
    (value.is_finite() && value >= 0.0).then_some(value + 0.0)
}

/// Appends the shortest text that reads back as exactly `value`.
pub fn push_float(out: &mut Vec<u8>, value: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(value).as_bytes();
    if value.abs() < 1e15 {
        out.extend_from_slice(text);
    } else {
        // An exponent has a sign only if it is negative.
        out.extend(text.iter().filter(|&&byte| byte != b'+'));
    }
}

/// The last float that was appended to a text. Many ranks of a sorted result tie, and copying one is faster.
#[derive(Default)]
pub struct LastFloat(Option<(u64, Range<usize>)>);

impl LastFloat {
    /// As [`push_float`]. `out` must only have grown since the last call.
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

/// `1234567` as `1,234,567`, for messages.
pub fn grouped(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}

/// `1 node`, `2,000 nodes`.
pub fn counted(count: u64, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count))
}

/// An upper bound in three digits, rounded up so that it is still a bound.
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
    fn a_shown_bound_is_never_below_the_bound() {
        let shown = [1.231e-7, 1.239e-7, 9.991e-7, 1e-6, 0.0].map(rounded_up);
        assert_eq!(
            shown,
            ["1.24e-7", "1.24e-7", "1.00e-6", "1.00e-6", "0.00e0"]
        );
    }
}
