//! Vector instructions. The same static program must run on every machine of a cluster, so newer instructions are
//! chosen at run time.

use multiversion::multiversion;
use wide::u8x16;

/// Runs `work` with AVX2 and the bit manipulation instructions, if the processor has them. That affects only code
/// that is inlined into `work`. Rust never fuses or reorders floating-point operations, so the choice changes no
/// digit.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Starts to load the memory at `address` into the cache, without waiting for it. On R-MAT 22, prefetching cuts the
/// time to lay out the tiles from 791 to 650 ms, and the time to push from 1,343 to 977 ms (means of five alternating
/// runs on two cores).
#[inline(always)]
#[allow(
    unsafe_code,
    unused_unsafe,
    unused_variables,
    clippy::not_unsafe_ptr_arg_deref
)]
pub fn prefetch<T>(address: *const T) {
    // SAFETY: Every x86-64 processor has this instruction, which changes no memory and cannot fault at any address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
}

/// Prefetches the first and the last of `bytes`.
#[inline(always)]
pub fn prefetch_bytes(bytes: &[u8]) {
    prefetch(bytes.as_ptr());
    prefetch(bytes.as_ptr_range().end.wrapping_sub(1));
}

/// Returns one bit for each of up to 64 bytes, starting with the lowest bit. A bit is set where `test` gives all
/// ones. `N` must be a multiple of 16.
#[inline(always)]
pub fn bitmask<const N: usize>(bytes: &[u8; N], test: impl Fn(u8x16) -> u8x16) -> u64 {
    let mut bits = 0;
    for (index, half) in bytes.chunks(32).enumerate() {
        let mut word = 0;
        for (index, &lanes) in half.as_chunks().0.iter().enumerate() {
            word |= test(u8x16::new(lanes)).to_bitmask() << (16 * index);
        }
        bits |= u64::from(word) << (32 * index);
    }
    bits
}

/// All ones in the bytes that are at most `limit`.
#[inline(always)]
pub fn at_most(bytes: u8x16, limit: u8) -> u8x16 {
    bytes.min(u8x16::splat(limit)).simd_eq(bytes)
}

/// All ones in the bytes that are `byte`.
#[inline(always)]
pub fn equal(bytes: u8x16, byte: u8) -> u8x16 {
    bytes.simd_eq(u8x16::splat(byte))
}

/// Calls `each` with the parts of `text` between separators. The `separator` must not be 0. For short parts this is
/// faster than searching for each separator.
#[inline(always)]
pub fn split<'a>(text: &'a [u8], separator: u8, mut each: impl FnMut(&'a [u8])) {
    let (blocks, rest) = text.as_chunks::<64>();
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    let mut start = 0;
    for index in 0..=blocks.len() {
        let mut ends = bitmask(blocks.get(index).unwrap_or(&last), |bytes| {
            equal(bytes, separator)
        });
        while ends != 0 {
            let end = 64 * index + ends.trailing_zeros() as usize;
            each(&text[start..end]);
            (start, ends) = (end + 1, ends & (ends - 1));
        }
    }
    each(&text[start..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_those_of_the_standard_split() {
        for (length, step) in
            (0..200).flat_map(|length| [1, 2, 7, 63, 64, 65].map(|step| (length, step)))
        {
            let text: Vec<u8> = (1..=length)
                .map(|at| if at % step == 0 { b',' } else { b'x' })
                .collect();
            let mut parts = Vec::new();
            split(&text, b',', |part| parts.push(part));
            assert_eq!(parts, text.split(|&byte| byte == b',').collect::<Vec<_>>());
        }
    }
}
