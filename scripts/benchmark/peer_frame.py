"""The Python libraries that rank a data frame's links, each in the fastest way that we found.

Each function imports its own library, so that the other sections need none of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reference import DAMPING, Ranks

# The sources and the targets, as numbers from 0 on without gaps.
Ends = tuple[NDArray[Any], NDArray[Any]]


@dataclass(frozen=True)
class Peer:
    name: str
    load: Callable[[Ends, int], Any]
    # Gets the loaded graph and an effort. More effort is never less accurate.
    rank: Callable[[Any, int], Any]
    # The largest effort worth trying. It is 1 if the library has no such setting.
    most_effort: int
    # A method that updates its ranks in place converges at another speed when the nodes are renumbered.
    depends_on_node_order: bool = False

    def ranks(self, loaded: Any, effort: int) -> Ranks:
        """Scaling to a total of 1 corrects the libraries that drop the dangling rank."""
        ranks = np.asarray(self.rank(loaded, effort), dtype=float)
        return np.asarray(ranks / ranks.sum())


def tolerance(effort: int) -> float:
    """Halves with each step of effort."""
    return float(0.5**effort)


def load_graph_mate(ends: Ends, nodes: int) -> Any:
    import graph_mate

    pairs = np.empty((len(ends[0]), 2), dtype=np.uint32)
    pairs[:, 0], pairs[:, 1] = ends
    return graph_mate.DiGraph.from_numpy(pairs)


def rank_graph_mate(graph: Any, effort: int) -> Any:
    return graph.page_rank(max_iterations=effort, tolerance=0.0, damping_factor=DAMPING).scores()


def load_networkit(ends: Ends, nodes: int) -> Any:
    import networkit

    graph = networkit.Graph(nodes, directed=True)
    graph.addEdges(tuple(np.ascontiguousarray(end).view(np.uint64) for end in ends))
    return graph


def rank_networkit(graph: Any, effort: int) -> Any:
    import peer

    return peer.rank_networkit(graph, tolerance(effort))


def load_igraph(ends: Ends, nodes: int) -> Any:
    import igraph

    return igraph.Graph(n=nodes, edges=np.column_stack(ends), directed=True)


def rank_igraph(graph: Any, effort: int) -> Any:
    return graph.pagerank(damping=DAMPING)


def load_rustworkx(ends: Ends, nodes: int) -> Any:
    import rustworkx

    graph = rustworkx.PyDiGraph(node_count_hint=nodes, edge_count_hint=len(ends[0]))
    graph.add_nodes_from(range(nodes))
    graph.extend_from_edge_list(zip(ends[0].tolist(), ends[1].tolist(), strict=True))
    return graph


def rank_rustworkx(graph: Any, effort: int) -> Any:
    import rustworkx

    nodes = graph.num_nodes()
    ranks = rustworkx.pagerank(graph, alpha=DAMPING, tol=tolerance(effort) / nodes, max_iter=1000)
    return np.fromiter(ranks.values(), float, nodes)


def load_matrix(ends: Ends, nodes: int) -> Any:
    from scipy import sparse

    return sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(nodes, nodes))


def scikit_network(solver: str) -> Peer:
    def rank(matrix: Any, effort: int) -> Any:
        from sknetwork.ranking import PageRank

        return PageRank(DAMPING, solver, n_iter=effort, tol=0).fit_predict(matrix)

    return Peer(f"scikit-network, {solver}", load_matrix, rank, most_effort=100)


# Of scikit-network's solvers, only RH reaches the accuracy. Its default treats dangling nodes in its own way.
PEERS = [
    Peer("graph-mate", load_graph_mate, rank_graph_mate, most_effort=80, depends_on_node_order=True),
    scikit_network("RH"),
    Peer("NetworKit", load_networkit, rank_networkit, most_effort=28),
    Peer("igraph", load_igraph, rank_igraph, most_effort=1),
    Peer("rustworkx", load_rustworkx, rank_rustworkx, most_effort=28),
]
