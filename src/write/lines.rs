//! Formats lines of text on all threads.

use std::io::{self, Write};

use rayon::prelude::*;

use crate::number::LastFloat;

const PIECE: usize = 4096;

/// Formats lines `0..count` on all threads, and writes one round of pieces while it formats the next.
/// A piece's items are fetched before any is formatted, so that their cache misses overlap. `push_line`
/// also gets the piece's last float.
pub fn write_lines<T>(
    out: &mut dyn Write,
    count: usize,
    item: impl Fn(usize) -> T + Sync,
    push_line: impl Fn(&mut Vec<u8>, T, &mut LastFloat) + Sync,
) -> io::Result<()> {
    let [mut ready, mut next] =
        [(); 2].map(|()| vec![Vec::new(); 4 * rayon::current_num_threads()]);
    let format = |first: usize, pieces: &mut [Vec<u8>]| {
        pieces
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, piece)| {
                piece.clear();
                let start = first + index * PIECE;
                let items: Vec<T> = (start..count.min(start + PIECE)).map(&item).collect();
                let mut last = LastFloat::default();
                items
                    .into_iter()
                    .for_each(|item| push_line(piece, item, &mut last));
            });
    };
    let mut write = |pieces: &[Vec<u8>]| pieces.iter().try_for_each(|piece| out.write_all(piece));
    for first in (0..count).step_by(PIECE * ready.len()) {
        rayon::in_place_scope(|pool| {
            pool.spawn(|_| format(first, &mut next));
            write(&ready)
        })?;
        std::mem::swap(&mut ready, &mut next);
    }
    write(&ready)
}
