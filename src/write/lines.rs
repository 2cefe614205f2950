//! Formats lines of text on all threads.

use std::io::{self, Write};

use rayon::prelude::*;

use crate::number::LastFloat;

const LINES_PER_PIECE: usize = 4096;

/// Writes the lines for `item(0)` to `item(count - 1)`. Each thread formats one piece at a time, and one batch of
/// pieces is written while the next is formatted. All items of a piece are fetched before any is formatted, so that
/// their cache misses overlap. `push_line` also gets a [`LastFloat`], which avoids formatting a number twice.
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
                let start = first + index * LINES_PER_PIECE;
                let items: Vec<T> = (start..count.min(start + LINES_PER_PIECE))
                    .map(&item)
                    .collect();
                let mut last = LastFloat::default();
                items
                    .into_iter()
                    .for_each(|item| push_line(piece, item, &mut last));
            });
    };
    let mut write = |pieces: &[Vec<u8>]| pieces.iter().try_for_each(|piece| out.write_all(piece));
    for first in (0..count).step_by(LINES_PER_PIECE * ready.len()) {
        rayon::in_place_scope(|pool| {
            pool.spawn(|_| format(first, &mut next));
            write(&ready)
        })?;
        std::mem::swap(&mut ready, &mut next);
    }
    write(&ready)
}
