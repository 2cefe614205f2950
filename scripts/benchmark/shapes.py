"""Regular graphs through which rank spreads slowly. All but the torus are linked both ways."""

import numpy as np
from numpy.typing import ArrayLike

from graphs import Links


def one_way(origins: ArrayLike, targets: ArrayLike) -> Links:
    return np.column_stack([np.ravel(origins), np.ravel(targets)]).astype(np.int32)


def both_ways(origins: ArrayLike, targets: ArrayLike) -> Links:
    return np.vstack([one_way(origins, targets), one_way(targets, origins)])


def path(nodes: int) -> Links:
    later = np.arange(1, nodes)
    return both_ways(later - 1, later)


def tree(nodes: int) -> Links:
    children = np.arange(1, nodes)
    return both_ways((children - 1) // 3, children)


def torus(side: int) -> Links:
    cells = np.arange(side * side).reshape(side, side)
    return np.vstack([one_way(cells, np.roll(cells, -1, axis)) for axis in (0, 1)])


def grid(side: int) -> Links:
    cells = np.arange(side * side).reshape(side, side)
    return np.vstack([both_ways(cells[:-1], cells[1:]), both_ways(cells[:, :-1], cells[:, 1:])])


def ring_of_cliques(cliques: int, size: int) -> Links:
    members = np.arange(cliques * size).reshape(cliques, size)
    first, second = np.triu_indices(size, 1)
    bridges = both_ways(members[:, -1], np.roll(members[:, 0], -1))
    return np.vstack([both_ways(members[:, first], members[:, second]), bridges])


def shuffled(links: Links) -> Links:
    """Renames every node but 0, so that the order of the names does not help the solver."""
    others = np.random.default_rng(1).permutation(np.arange(1, links.max() + 1))
    return np.asarray(np.concatenate([[0], others]).astype(np.int32)[links])
