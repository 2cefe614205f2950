"""Generates seeded R-MAT links with Graph500's parameters. Memory use grows only with the nodes."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

QUADRANT_PERCENT = (57, 19, 19, 5)
LINKS_PER_NODE = 16
SEED = 1
CHUNK = 1 << 18
LEVELS_PER_DRAW = 3


def outcomes() -> NDArray[np.uint8]:
    """Equally likely outcomes of three levels: row bits in the high nibble, column bits in the low."""
    level = np.repeat(np.array([0x00, 0x01, 0x10, 0x11], dtype=np.uint8), QUADRANT_PERCENT)
    table = level
    for _ in range(LEVELS_PER_DRAW - 1):
        table = np.add.outer(table * 2, level).ravel()
    return table


def raw_links(slots: int) -> Iterator[NDArray[np.int32]]:
    """If `slots` is not a power of two, a link with an id of `slots` or more is drawn again."""
    random, table = np.random.default_rng(SEED), outcomes()
    scale = (slots - 1).bit_length()
    draws = -(-scale // LEVELS_PER_DRAW)
    missing = slots * LINKS_PER_NODE
    while missing:
        ends = np.zeros((2, min(CHUNK, missing)), dtype=np.int32)
        for _ in range(draws):
            bits = table[random.integers(len(table), size=ends.shape[1], dtype=np.int32)]
            ends <<= LEVELS_PER_DRAW
            ends[0] |= bits >> 4
            ends[1] |= bits & 15
        ends >>= draws * LEVELS_PER_DRAW - scale
        inside = ends[:, ends.max(axis=0) < slots].T
        missing -= len(inside)
        if len(inside):
            yield inside


def links(slots: int) -> Iterator[NDArray[np.int32]]:
    """Draws the links twice: first to find the ids that occur, then to give those shuffled labels."""
    occurs = np.zeros(slots, dtype=np.bool_)
    for chunk in raw_links(slots):
        occurs[chunk] = True
    labels = np.zeros(slots, dtype=np.int32)
    labels[occurs] = np.random.default_rng(SEED + 1).permutation(int(occurs.sum()))
    for chunk in raw_links(slots):
        yield labels[chunk]
