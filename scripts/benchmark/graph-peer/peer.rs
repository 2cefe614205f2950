//! Ranks a text file of links with the `graph` crate. Usage: graph-peer LINKS ITERATIONS [RANKS]
//!
//! Timed runs leave out RANKS, and so write nothing. That file has a little-endian `f32` for each node.

use std::error::Error;
use std::{env, fs, hint};

use graph::prelude::*;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().collect();
    let [_, links, iterations, output @ ..] = &arguments[..] else {
        return Err("usage: graph-peer LINKS ITERATIONS [RANKS]".into());
    };
    let graph: DirectedCsrGraph<u32> = GraphBuilder::new()
        .csr_layout(CsrLayout::Unsorted)
        .file_format(EdgeListInput::default())
        .path(links)
        .build()?;
    let (ranks, ..) = page_rank(&graph, PageRankConfig::new(iterations.parse()?, 0.0, 0.85));
    if let [path] = output {
        let bytes: Vec<u8> = ranks.iter().flat_map(|rank| rank.to_le_bytes()).collect();
        fs::write(path, bytes)?;
    }
    hint::black_box(ranks);
    Ok(())
}
