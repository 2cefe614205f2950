"""The right answers, by power iteration in SciPy, and the checks against them."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from graphs import Graph
from measure import Failure, say

Ranks = NDArray[np.float64]
Step = Callable[[Ranks], Ranks]
DAMPING = 0.85
TOLERANCE = 1e-6
# Two programs that take the same steps may differ by this much.
ROUNDING = 1e-9
REFERENCE_ERROR = 1e-10


def uniform(graph: Graph) -> Ranks:
    return np.full(graph.nodes, 1 / graph.nodes)


def stepper(graph: Graph, teleport: Ranks, leak: bool = False, damping: float = DAMPING) -> Step:
    """Returns a function that takes one power step on each column. With `leak`, dangling rank is lost."""
    origins, targets = graph.pairs().T
    degrees = np.bincount(origins, minlength=graph.nodes)
    shape = (graph.nodes, graph.nodes)
    matrix = sparse.csr_array(((damping / np.maximum(degrees, 1))[origins], (targets, origins)), shape=shape)

    def step(ranks: Ranks) -> Ranks:
        dangling = 0.0 if leak else ranks[degrees == 0].sum(axis=0)
        return np.asarray(matrix @ ranks + (1 - damping + damping * dangling) * teleport)

    return step


def after_rounds(graph: Graph, rounds: int, leak: bool = False) -> Ranks:
    ranks = uniform(graph)
    step = stepper(graph, ranks, leak)
    for _ in range(rounds):
        ranks = step(ranks)
    return ranks


def solved(graph: Graph, teleport: Ranks, path: Path) -> Ranks:
    if not path.exists():
        say(f"computing the reference for {graph.name}")
        step, ranks, bound = stepper(graph, teleport), teleport, 2.0
        while bound > REFERENCE_ERROR:
            before, ranks = ranks, step(ranks)
            moved = float(np.abs(ranks - before).sum(axis=0).max())
            bound = DAMPING * min(bound, moved / (1 - DAMPING))
        draft = path.with_suffix(".draft.npy")
        np.save(draft, ranks)
        draft.replace(path)
    return np.asarray(np.load(path))


def exact(graph: Graph) -> Ranks:
    return solved(graph, uniform(graph), graph.folder / "exact.npy")


def personalized(graph: Graph, sources: Sequence[int]) -> Ranks:
    """A column of ranks for each source."""
    teleport = np.zeros((graph.nodes, len(sources)))
    teleport[sources, range(len(sources))] = 1
    return solved(graph, teleport, graph.folder / f"personalized-{hash(tuple(sources)):x}.npy")


def require_close(what: str, ranks: Ranks, expected: Ranks, limit: float = TOLERANCE) -> float:
    error = float(np.abs(ranks - expected).sum())
    if not error <= limit:
        raise Failure(f"wrong answer from {what}: the L1 error is {error:.3g}, above {limit:g}")
    return error


def read_ranks(path: Path, nodes: int, best_first: bool = True) -> Ranks:
    """The ranks by node, from lines that start `node TAB rank` and name each node once."""
    rows = np.loadtxt(path, dtype="i8,f8", delimiter="\t", usecols=(0, 1), ndmin=1)
    ids, values = rows["f0"], rows["f1"]
    if not np.array_equal(np.sort(ids), np.arange(nodes)):
        raise Failure(f"{path} does not list each of the {nodes} nodes once")
    if best_first and (np.diff(values) > 0).any():
        raise Failure(f"{path} is not sorted best first")
    return np.asarray(values[np.argsort(ids)])


def check(path: Path, expected: Ranks, limit: float = TOLERANCE, best_first: bool = True) -> float:
    """Returns the L1 error of a rank file, and fails if it is above `limit`."""
    return require_close(str(path), read_ranks(path, len(expected), best_first), expected, limit)


def check_residual(path: Path, graph: Graph, teleport: Ranks, damping: float) -> float:
    """Checks a rank file at a damping where a reference by power iteration would take hours.

    The L1 error is at most the residual divided by 1 - d. Returns the residual.
    """
    ranks = read_ranks(path, graph.nodes)
    step = stepper(graph, teleport, damping=damping)
    return require_close(str(path), step(ranks), ranks, TOLERANCE * (1 - damping))
