"""Runs a Python peer from a text file of links to a file of ranks.

Usage: peer.py TOOL LOADER TOLERANCE LINKS RANKS [DAMPING]
Each function imports its own libraries, so that no tool's time includes the imports of another.
"""

import sys
from collections.abc import Sequence
from typing import Any


def load_igraph(loader: str, path: str) -> Any:
    import igraph

    if loader == "own":
        return igraph.Graph.Read_Edgelist(path, directed=True)
    import numpy as np

    pairs = np.loadtxt(path, dtype=np.int64, delimiter="\t", ndmin=2)
    return igraph.Graph(n=int(pairs.max()) + 1, edges=pairs, directed=True)


def load_networkit(loader: str, path: str) -> Any:
    import networkit
    import numpy as np

    if loader == "own":
        return networkit.graphio.EdgeListReader("\t", 0, continuous=True, directed=True).read(path)
    ends = np.loadtxt(path, dtype=np.uint64, delimiter="\t", ndmin=2).T.copy()
    graph = networkit.Graph(int(ends.max()) + 1, directed=True)
    graph.addEdges((ends[0], ends[1]))
    return graph


def rank_networkit(graph: Any, tolerance: float) -> Sequence[float]:
    from networkit import centrality

    solver = centrality.PageRank(
        graph, 0.85, tolerance, distributeSinks=centrality.SinkHandling.DistributeSinks
    )
    solver.norm = centrality.Norm.L1_NORM
    solver.run()
    ranks: Sequence[float] = solver.scores()
    return ranks


def write_ranks(ranks: Sequence[float], path: str, in_full: bool = False) -> None:
    order = sorted(range(len(ranks)), key=ranks.__getitem__, reverse=True)
    # Ten digits are faster to write than full precision, and are enough at the usual damping.
    form = ".15g" if in_full else ".10g"
    with open(path, "w") as file:
        file.writelines(f"{node}\t{ranks[node]:{form}}\n" for node in order)


def rank_with_scipy(links: str, tolerance: float, output: str) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv
    from scipy import sparse

    table = csv.read_csv(
        links,
        csv.ReadOptions(column_names=["from", "to"]),
        csv.ParseOptions(delimiter="\t"),
        csv.ConvertOptions(column_types={"from": pa.int32(), "to": pa.int32()}),
    )
    origins, targets = (column.to_numpy() for column in table.columns)
    nodes = int(max(origins.max(), targets.max())) + 1
    degrees = np.bincount(origins, minlength=nodes)
    # COO form needs no sorting. The loop converts to CSR only if enough steps remain to repay the sort.
    matrix = sparse.coo_array(((0.85 / np.maximum(degrees, 1))[origins], (targets, origins)), (nodes, nodes))
    ranks, moved, steps = np.full(nodes, 1 / nodes), 1.0, 0
    while moved * 0.85 / 0.15 > tolerance:
        if (steps := steps + 1) == 4 and moved > 0.01:
            matrix = matrix.tocsr()
        before, ranks = ranks, matrix @ ranks
        ranks += (1 - ranks.sum()) / nodes
        moved = np.abs(ranks - before).sum()
    order = np.argsort(-ranks)
    options = csv.WriteOptions(include_header=False, delimiter="\t")
    csv.write_csv(pa.table([order, ranks[order]], names=["node", "rank"]), output, options)


def main(tool: str, loader: str, tolerance: str, links: str, output: str, damping: str = "0.85") -> None:
    if tool in ("igraph", "igraph-arpack"):
        # PRPACK, its default and fast solver, has no tolerance to loosen.
        solver = "prpack" if tool == "igraph" else "arpack"
        ranks = load_igraph(loader, links).pagerank(damping=float(damping), implementation=solver)
        write_ranks(ranks, output, damping != "0.85")
    elif tool == "SciPy":
        rank_with_scipy(links, float(tolerance), output)
    else:
        write_ranks(rank_networkit(load_networkit(loader, links), float(tolerance)), output)


if __name__ == "__main__":
    main(*sys.argv[1:])
