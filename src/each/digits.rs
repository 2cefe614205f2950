//! Drops the digits of a rank that its error makes meaningless, which halves the size of a result.

/// The powers of ten that a float holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

/// Rounds to a number of decimal places. Where a float cannot do that exactly, it changes nothing.
#[derive(Clone, Copy)]
pub struct Decimals(Option<f64>);

impl Decimals {
    /// The places that keep the first `digits` digits of `value`.
    #[inline(always)]
    pub fn keeping(digits: i32, value: f64) -> Self {
        // 1233 / 4096 is just below the logarithm of 2, so this is the right number of places or one more.
        let binary_exponent = (value.to_bits() >> 52) as i32 - 1023;
        let places = digits - 1 - ((binary_exponent * 1233) >> 12);
        let power = |places: i32| POWERS.get(places as usize).copied();
        let is_one_more =
            power(places).is_some_and(|power| value * power >= POWERS[digits as usize]);
        Self(power(places - i32::from(is_one_more)))
    }

    #[inline(always)]
    pub fn nearest(self, value: f64) -> f64 {
        (self.0).map_or(value, |power| (value * power).round_ties_even() / power)
    }

    /// The result is never below `value`.
    #[inline(always)]
    pub fn up(self, value: f64) -> f64 {
        let rounded = (self.0).map_or(value, |power| (value * power).ceil() / power);
        if rounded > value { rounded } else { value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_keeps_the_leading_digits() {
        let up = |value| Decimals::keeping(2, value).up(value);
        let values = [1.01e-7, 9.91e-4, 0.123, 0.5, 12.3, 1234.5, 1.234e-30];
        assert_eq!(
            values.map(up),
            [1.1e-7, 1e-3, 0.13, 0.5, 13.0, 1234.5, 1.234e-30]
        );
        assert_eq!(Decimals::keeping(3, 0.0042).nearest(0.123456), 0.12346);
    }
}
