//! Writes a large seeded graph to standard output, fast enough to pipe a billion links into HDFS.
//!
//! ```text
//! generate rmat SCALE        R-MAT with Graph500's parameters: 16 links for each of 2^SCALE ids
//! generate frontier SCALE    as many links, half of them to pages that were found but not crawled
//! ```

use std::io::{self, Write};
use std::process::ExitCode;

/// SplitMix64.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ z >> 31
    }

    /// Each level picks a quadrant with probabilities 0.57, 0.19, 0.19 and 0.05.
    fn rmat(&mut self, scale: u32) -> [u64; 2] {
        let (mut link, mut bits) = ([0, 0], 0);
        for level in 0..scale {
            bits = if level % 4 == 0 {
                self.next()
            } else {
                bits >> 16
            };
            let percent = ((bits & 0xFFFF) * 100) >> 16;
            let quadrant =
                u64::from(percent >= 57) + u64::from(percent >= 76) + u64::from(percent >= 95);
            link = [link[0] << 1 | quadrant >> 1, link[1] << 1 | quadrant & 1];
        }
        link
    }
}

/// A permutation of the ids below `2^bits`, so that a node's name says nothing about its degree.
fn shuffled(id: u64, bits: u32) -> u64 {
    let mix = |id: u64| {
        (id ^ id >> (bits / 2 + 1)).wrapping_mul(0x9E37_79B9_7F4A_7C15) & ((1 << bits) - 1)
    };
    mix(mix(id))
}

fn generate(scale: u32, has_frontier: bool) -> io::Result<()> {
    let (mut random, mut digits, mut text) = (Random(1), itoa::Buffer::new(), Vec::new());
    let bits = if has_frontier { scale + 3 } else { scale };
    for index in 0..16_u64 << scale {
        let [from, mut to] = random.rmat(scale);
        if has_frontier && index % 2 == 1 {
            // About half of R-MAT's ids have out-links, so nine nodes out of ten end up dangling.
            to = (1 << scale) + random.next() % (9 << scale >> 1);
        }
        for (id, end) in [(from, b'\t'), (to, b'\n')] {
            text.extend(digits.format(shuffled(id, bits)).bytes());
            text.push(end);
        }
        if text.len() > 1 << 20 {
            io::stdout().write_all(&text)?;
            text.clear();
        }
    }
    io::stdout().write_all(&text)
}

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let (shape, scale) = (
        arguments.next(),
        arguments.next().and_then(|scale| scale.parse().ok()),
    );
    let (Some(shape @ ("rmat" | "frontier")), Some(scale @ 1..=36)) = (shape.as_deref(), scale)
    else {
        eprintln!("usage: generate rmat|frontier SCALE");
        return ExitCode::from(2);
    };
    match generate(scale, shape == "frontier") {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("generate: {error}");
            ExitCode::FAILURE
        }
    }
}
