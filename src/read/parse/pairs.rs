//! The fast path for lines of two short whole numbers. It turns several lines at a time directly into ids.
//!
//! It stops before any other kind of line, and shortly before the end of the text. The general path reads those lines.

use bytemuck::cast;
use wide::{i16x8, u8x16, u16x8};

use crate::read::layout::{Layout, Shape};
use crate::read::separator::BLANK;
use crate::simd::{at_most, bitmask, equal, vectorised};

/// 64 bytes of lines, and 8 more so that a word can be loaded from any position in them.
const WINDOW_BYTES: usize = 72;

#[derive(Clone, Copy)]
pub struct NumberPairs {
    separators: [u8; 2],
    /// Ids must lie in `least..=least + span`.
    least: u32,
    span: u32,
}

impl NumberPairs {
    /// `None` unless such a line always means one unweighted link in this layout.
    pub fn of(layout: &Layout) -> Option<Self> {
        let (least, span) = match layout.shape {
            _ if !layout.is_plain() || !layout.keeps_numbers() => return None,
            Shape::Edges(ref columns) if columns.is_pair() => (0, u32::MAX),
            Shape::Matrix { nodes, width: 2 } => (1, nodes.checked_sub(1)?),
            _ => return None,
        };
        let separators = match layout.syntax.separator {
            BLANK => [b' ', b'\t'],
            separator => [separator.byte()?; 2],
        };
        Some(Self {
            separators,
            least,
            span,
        })
    }

    /// Appends the links of the leading lines of `text` and returns their length in bytes.
    #[inline]
    pub fn read(&self, text: &[u8], links: &mut Vec<[u32; 2]>) -> usize {
        // The lanes in `values` are those of a little-endian processor.
        if cfg!(target_endian = "big") || !text.first().is_some_and(u8::is_ascii_digit) {
            return 0;
        }
        vectorised(
            #[inline(always)]
            || {
                // Four lines of seven-digit numbers fit in 64 bytes, and three of nine digits with CRLF.
                let rest = self.read_by::<4, 8>(text, links);
                let rest = self.read_by::<3, 8>(rest, links);
                text.len() - self.read_by::<3, 9>(rest, links).len()
            },
        )
    }

    /// Reads `LINES` lines at a time for as long as it can, and returns the rest of the text. Numbers may have up to
    /// `DIGITS` digits, which is 8 or 9.
    #[inline(always)]
    fn read_by<'a, const LINES: usize, const DIGITS: u32>(
        self,
        mut text: &'a [u8],
        links: &mut Vec<[u32; 2]>,
    ) -> &'a [u8] {
        while let Some(window) = text.first_chunk()
            && let Some((found, length)) = self.lines::<LINES, DIGITS>(window)
        {
            if links.capacity() == 0 {
                links.reserve_exact(super::most_lines(text));
            }
            links.extend_from_slice(&found);
            text = &text[length..];
        }
        text
    }

    /// The links in the first `LINES` lines of the window, and the length of those lines. Each mask below
    /// has one bit for each byte.
    #[inline(always)]
    fn lines<const LINES: usize, const DIGITS: u32>(
        self,
        window: &[u8; WINDOW_BYTES],
    ) -> Option<([[u32; 2]; LINES], usize)> {
        let head: &[u8; 64] = window.first_chunk()?;
        let digits = bitmask(head, |bytes| at_most(bytes - u8x16::splat(b'0'), 9));
        let separators = bitmask(head, |bytes| {
            equal(bytes, self.separators[0]) | equal(bytes, self.separators[1])
        });
        let zeros = bitmask(head, |bytes| equal(bytes, b'0'));
        let newlines = bitmask(head, |bytes| equal(bytes, b'\n'));
        let crlfs = bitmask(head, |bytes| equal(bytes, b'\r')) & newlines >> 1;
        let (all_starts, all_ends) = (digits & !(digits << 1), !digits & !(crlfs << 1));

        // Each number goes to the top of a word, which leaves zeros in front of its digits.
        let (mut starts, mut ends) = (all_starts, all_ends);
        let (mut words, mut last, mut wrong) = ([[0_u64; 2]; LINES], 0, 0);
        let mut ninth_digits = [[0; 2]; LINES];
        for line in 0..LINES {
            for (side, allowed) in [separators, newlines | crlfs].into_iter().enumerate() {
                let (mut start, end) = (starts.trailing_zeros(), ends.trailing_zeros());
                if DIGITS == 9 {
                    let has_nine = u32::from(end.wrapping_sub(start) == 9);
                    ninth_digits[line][side] = has_nine * u32::from(window[start as usize] & 0x0F);
                    start += has_nine;
                }
                let bytes = u64::from_le_bytes(*window[start as usize..].first_chunk()?);
                words[line][side] = bytes.wrapping_shl(start.wrapping_sub(end).wrapping_mul(8));
                last = ends & ends.wrapping_neg();
                wrong |= last & !allowed;
                (starts, ends) = (starts & starts.wrapping_sub(1), ends & ends.wrapping_sub(1));
            }
        }
        let fours = digits & digits >> 1 & digits >> 2 & digits >> 3;
        let too_long = fours & fours >> 4 & digits >> 8 & digits >> DIGITS;
        let (empty, padded) = (all_ends & !(digits << 1), all_starts & zeros & digits >> 1);
        if last == 0 || (wrong | too_long | empty | padded) & (last | (last - 1)) != 0 {
            return None;
        }
        let mut links = [[0; 2]; LINES];
        for line in 0..LINES {
            let lows = values(words[line]);
            links[line] = [0, 1].map(|side| 100_000_000 * ninth_digits[line][side] + lows[side]);
        }
        let outside = |id: &u32| id.wrapping_sub(self.least) > self.span;
        let length = last.trailing_zeros() as usize + 1 + usize::from(last & crlfs != 0);
        (self.span == u32::MAX || !links.as_flattened().iter().any(outside))
            .then_some((links, length))
    }
}

/// The values of two words of eight digits each. Neighbouring digits are combined into groups of two, four and eight.
#[inline(always)]
fn values(words: [u64; 2]) -> [u32; 2] {
    let ones = cast::<_, u16x8>(words) & u16x8::splat(0x0F0F);
    let twos: i16x8 = cast((ones * u16x8::splat(10 << 8 | 1)) >> 8_u32);
    let fours = twos.dot(i16x8::new([100, 1, 100, 1, 100, 1, 100, 1]));
    let eights = i16x8::from_i32x8_saturate(cast([fours; 2]))
        .dot(i16x8::new([10_000, 1, 10_000, 1, 0, 0, 0, 0]));
    let [from, to, ..]: [u32; 4] = cast(eights);
    [from, to]
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::graph::names::short_number;

    /// What the fast path must find, by plain splitting.
    fn expected<const LINES: usize>(
        text: &str,
        digits: usize,
    ) -> Option<([[u32; 2]; LINES], usize)> {
        let (mut links, mut length) = (Vec::new(), 0);
        for line in text.split_inclusive('\n').take(LINES) {
            let (from, to) = line
                .strip_suffix("\r\n")
                .or(line.strip_suffix('\n'))?
                .split_once([' ', '\t'])?;
            links.push([short_number(from.as_bytes())?, short_number(to.as_bytes())?]);
            (from.len().max(to.len()) <= digits).then_some(())?;
            length += line.len();
        }
        (length <= 64).then_some((links.try_into().ok()?, length))
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn lines_are_read_as_by_splitting(
            lines in vec(((0..u32::MAX, 1..36_u32), (0..u32::MAX, 2..36_u32), any::<bool>()), 6),
            (place, debris) in (0..70_usize, select(&["", "", "0", "7", " ", "\t", "\r", "\n", "\r\n", ",", "/", ":", "é"][..])),
        ) {
            let line = |&((a, a_shift), (b, b_shift), dos): &((u32, u32), (u32, u32), bool)| {
                format!("{}\t{}{}", a.unbounded_shr(a_shift), b.unbounded_shr(b_shift), if dos { "\r\n" } else { "\n" })
            };
            let mut text = lines.iter().map(line).collect::<String>() + &"x".repeat(WINDOW_BYTES);
            text.insert_str(place, debris);
            let pairs = NumberPairs { separators: *b" \t", least: 0, span: u32::MAX };
            let window = text.as_bytes().first_chunk().unwrap();
            prop_assert_eq!(pairs.lines::<3, 9>(window), expected(&text, 9));
            prop_assert_eq!(pairs.lines::<3, 8>(window), expected(&text, 8));
            prop_assert_eq!(pairs.lines::<4, 8>(window), expected(&text, 8));
        }
    }
}
