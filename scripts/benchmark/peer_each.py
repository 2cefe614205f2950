"""Runs a peer of `pagerank --each`, and prints its lists and its CPU time as JSON.

Usage: peer_each.py TOOL FILE TOP [SOURCES SETTING...]
FILE has pairs of 32-bit ids, and SOURCES is a JSON list. The output has one entry for each SETTING, which is
the tool's threshold. Each function imports its own libraries, so the tools need not share an environment.
"""

import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

DAMPING = 0.85
Links = NDArray[np.int32]
# The CPU seconds, and the best nodes of each source.
Answer = tuple[float, list[list[int]]]


def best(source: int, nodes: NDArray[Any], ranks: NDArray[Any], top: int) -> list[int]:
    ordered = nodes[np.argsort(-ranks)[: top + 1]]
    return [int(node) for node in ordered if node != source][:top]


def with_networkit(links: Links, top: int, sources: list[int], thresholds: list[float]) -> Iterator[Answer]:
    import networkit

    graph = networkit.Graph(int(links.max()) + 1, directed=True)
    graph.addEdges(tuple(links.T.astype(np.uint64, order="C")))
    # Its walk stays in place half of the time. With this chance to teleport, the ranks are ours.
    teleport = (1 - DAMPING) / (1 + DAMPING)
    for threshold in thresholds:
        seconds, lists = 0.0, []
        for source in sources:
            started = time.process_time()
            ranks = networkit.scd.ApproximatePageRank(graph, teleport, threshold).run(source)
            seconds += time.process_time() - started
            nodes, values = np.array(ranks).T
            lists.append(best(source, nodes, values, top))
        yield seconds, lists


def with_pyg(links: Links, top: int, sources: list[int], thresholds: list[float]) -> Iterator[Answer]:
    import numba
    import torch
    from torch_geometric.utils import get_ppr

    # Idle threads would add to its CPU time.
    numba.set_num_threads(1)
    torch.set_num_threads(1)
    edges = torch.from_numpy(links[np.argsort(links[:, 0], kind="stable")].T.astype(np.int64, order="C"))

    def timed(some: list[int], threshold: float) -> tuple[float, Any]:
        started = time.process_time()
        result = get_ppr(edges, 1 - DAMPING, threshold, torch.tensor(some))
        return time.process_time() - started, result

    timed(sources[:1], 1.0)
    # The first call compiled it. Every call also converts the graph, which a run on all nodes does only once.
    converting, _ = timed(sources[:1], 1.0)
    for threshold in thresholds:
        seconds, (pairs, ranks) = timed(sources, threshold)
        rows, nodes = pairs.numpy()
        rows = {source: rows == source for source in sources}
        yield seconds - converting, [best(s, nodes[rows[s]], ranks.numpy()[rows[s]], top) for s in sources]


def with_dense_inverse(ratings: Links, top: int) -> Answer:
    """The best unseen items of each user. Eliminating the users leaves an inverse only over the items."""
    started = time.process_time()
    walk = np.zeros(ratings.max(axis=0) + 1)
    walk[ratings[:, 0], ratings[:, 1]] = 1
    user_roots, item_roots = (np.sqrt(walk.sum(axis=axis)) for axis in (1, 0))
    walk /= user_roots[:, None]
    walk /= item_roots
    # In this symmetric form, NumPy needs only half of the products for two steps of the walk.
    inverse = np.linalg.inv(np.eye(len(item_roots)) - DAMPING**2 * (walk.T @ walk))
    scores = walk @ (inverse * item_roots)
    scores[ratings[:, 0], ratings[:, 1]] = 0
    lists = np.argpartition(-scores, top, axis=1)[:, :top]
    return time.process_time() - started, lists.tolist()


def main(tool: str, file: str, top: str, sources: str = "[]", *thresholds: str) -> None:
    links = np.fromfile(file, dtype=np.int32).reshape(-1, 2)
    if tool == "NumPy":
        answers = [with_dense_inverse(links, int(top))]
    else:
        solve = with_networkit if tool == "NetworKit" else with_pyg
        answers = list(solve(links, int(top), json.loads(sources), [*map(float, thresholds)]))
    json.dump(answers, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
