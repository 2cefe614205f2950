//! Writes a large seeded graph to standard output, fast enough to pipe a billion links into HDFS.
//!
//! ```text
//! generate rmat SCALE        R-MAT with Graph500's parameters: 16 links for each of 2^SCALE ids
//! generate frontier SCALE    as many links, half of them to pages that were found but not crawled
//! generate hosts NODES       a graph of hosts like Common Crawl's, with about 26 links for each node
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

/// Writes links as lines of text.
#[derive(Default)]
struct Lines {
    text: Vec<u8>,
    digits: itoa::Buffer,
}

impl Lines {
    fn push(&mut self, link: [u64; 2]) -> io::Result<()> {
        for (id, end) in link.into_iter().zip(*b"\t\n") {
            self.text
                .extend_from_slice(self.digits.format(id).as_bytes());
            self.text.push(end);
        }
        if self.text.len() > 1 << 18 {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().write_all(&self.text)?;
        self.text.clear();
        Ok(())
    }
}

#[derive(PartialEq)]
enum Frontier {
    None,
    HalfOfTheLinks,
}

fn rmat(scale: u32, frontier: Frontier, out: &mut Lines) -> io::Result<()> {
    let mut random = Random(1);
    let bits = if frontier == Frontier::None {
        scale
    } else {
        scale + 3
    };
    for index in 0..16_u64 << scale {
        let [from, mut to] = random.rmat(scale);
        if frontier == Frontier::HalfOfTheLinks && index % 2 == 1 {
            // About half of R-MAT's ids have out-links, so nine nodes out of ten end up dangling.
            to = (1 << scale) + random.next() % (9 << scale >> 1);
        }
        out.push([from, to].map(|id| shuffled(id, bits)))?;
    }
    Ok(())
}

/// The links are sorted by source, as Common Crawl publishes them. A quarter of the nodes have out-links, about 100 on
/// average and with a heavy tail. Three links in ten stay among neighbouring ids, and the others follow Zipf's law.
/// Most links lead to nodes that have out-links too.
fn hosts(nodes: u64, out: &mut Lines) -> io::Result<()> {
    const LEAST_DEGREE: f64 = 33.6;
    const MOST_DEGREE: f64 = 1e6;
    const NEIGHBOURS: u64 = 4096;
    let (mut random, bits) = (Random(1), nodes.next_power_of_two().ilog2());
    // Each cycle of the permutation is followed until it comes back to a node.
    let spread = |place: u64| {
        let mut ids =
            std::iter::successors(Some(shuffled(place, bits)), |&id| Some(shuffled(id, bits)));
        ids.find(|&id| id < nodes).unwrap_or(place)
    };
    let fraction = |bits: u64| ((bits >> 11) + 1) as f64 / (1_u64 << 53) as f64;
    // One of each four consecutive ids has out-links.
    let linking_near =
        |id: u64| (id & !3 | (id / 4).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 62).min(nodes - 1);
    let mut linked_so_far = 0;
    for first in (0..nodes).step_by(4) {
        let from = linking_near(first);
        // These links give every node an in-link, so that all ids occur.
        while linked_so_far < nodes.min(first + 4) {
            out.push([from, spread(linked_so_far)])?;
            linked_so_far += 1;
        }
        let degree = LEAST_DEGREE * fraction(random.next()).powf(-2.0 / 3.0);
        for _ in 0..degree.min(MOST_DEGREE) as u64 {
            let (kind, draw) = (random.next(), random.next());
            let to = if kind % 10 < 3 {
                (from + draw % NEIGHBOURS)
                    .saturating_sub(NEIGHBOURS / 2)
                    .min(nodes - 1)
            } else {
                // Beyond the first few nodes, each doubling of the place in the order of popularity gets the same
                // share of the links.
                let fewer_bits = ((kind >> 32) * u64::from(bits - bits / 6)) >> 32;
                let place = draw & (((1 << bits) - 1) >> fewer_bits);
                spread(if place < nodes { place } else { place - nodes })
            };
            out.push([
                from,
                if kind >> 8 & 3 == 0 {
                    to
                } else {
                    linking_near(to)
                },
            ])?;
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let (shape, size) = (
        arguments.next(),
        arguments.next().and_then(|size| size.parse::<u64>().ok()),
    );
    let mut out = Lines::default();
    let outcome = match (shape.as_deref(), size) {
        (Some("rmat"), Some(scale @ 1..=36)) => rmat(scale as u32, Frontier::None, &mut out),
        (Some("frontier"), Some(scale @ 1..=36)) => {
            rmat(scale as u32, Frontier::HalfOfTheLinks, &mut out)
        }
        (Some("hosts"), Some(nodes @ 2..=4_000_000_000)) => hosts(nodes, &mut out),
        _ => {
            eprintln!("usage: generate rmat|frontier SCALE, or generate hosts NODES");
            return ExitCode::from(2);
        }
    };
    match outcome.and_then(|()| out.flush()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("generate: {error}");
            ExitCode::FAILURE
        }
    }
}
