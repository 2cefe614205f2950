"""The backend behind `networkx.pagerank(graph, backend="pagerank_streaming")`.

NetworkX finds this module through the package's entry points, and calls the functions in `__all__`.
"""

import math
import sys
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import networkx

from ._graph import Graph
from ._native import ConvergenceError

__all__ = ["convert_from_nx", "convert_to_nx", "pagerank"]

Vector = Mapping[Any, float]
# The rounding of 64-bit floats lets the solver prove no less than this, divided by `1 - alpha`.
LEAST_TOLERANCE = 257 * sys.float_info.epsilon


class BackendGraph:
    """A NetworkX graph, and its conversion for each attribute that has served as the weight."""

    __networkx_backend__ = "pagerank_streaming"

    def __init__(self, original: Any) -> None:
        self.original = original
        self._by_weight: dict[Hashable, Graph] = {}

    def is_directed(self) -> bool:
        return bool(self.original.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())

    def weighted_by(self, weight: Hashable) -> Graph:
        if weight not in self._by_weight:
            self._by_weight[weight] = Graph(self.original, weighted=weight is not None, weight=weight)
        return self._by_weight[weight]


def convert_from_nx(graph: Any, *arguments: Any, **options: Any) -> BackendGraph:
    return BackendGraph(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.original if isinstance(result, BackendGraph) else result


def within(graph: Any, vector: Vector | None) -> Vector | None:
    """NetworkX ignores the entries that are not nodes."""
    return (
        None if vector is None else {node: value for node, value in vector.items() if value and node in graph}
    )


def solve(
    graph: Graph, sources: Vector | None, dangling: Vector | None, tolerance: float, **options: Any
) -> Vector:
    least_tolerance = LEAST_TOLERANCE / (1 - options["damping"])
    if dangling is None:
        return graph.pagerank(sources=sources, tolerance=max(tolerance, least_tolerance), **options).to_dict()
    # A walk that has once left a dangling node goes on as a walk that teleports to `dangling`. So the ranks
    # are those of a walk that loses the dangling rank, plus what is lost times that other ranking. The error
    # of the first part counts twice, because it is also in the amount lost.
    options["tolerance"] = max(tolerance / 3, least_tolerance)
    kept = graph.pagerank(sources=sources, dangling="drop", **options)
    after_loss = graph.pagerank(sources=dangling, **options)
    lost = max(1 - math.fsum(kept.to_dict().values()), 0)
    return {node: rank + lost * after_loss[node] for node, rank in kept.items()}


def pagerank(
    G: Any,
    alpha: float = 0.85,
    personalization: Vector | None = None,
    max_iter: int = 100,
    tol: float = 1.0e-6,
    nstart: Vector | None = None,
    weight: Hashable = "weight",
    dangling: Vector | None = None,
) -> dict[Any, float]:
    """Has the arguments and the result of `networkx.pagerank`."""
    backend_graph = G if isinstance(G, BackendGraph) else BackendGraph(G)
    original = backend_graph.original
    if len(original) == 0:
        return {}
    sources, dangling = within(original, personalization), within(original, dangling)
    if sources is not None and sum(sources.values()) == 0:
        raise ZeroDivisionError("the values of personalization total zero")
    if not 0 <= alpha < 1:
        raise NotImplementedError(f"alpha is {alpha}, and an error can be proven only from 0 to below 1")
    if max_iter < 1:
        raise networkx.PowerIterationFailedConvergence(max_iter)
    try:
        graph = backend_graph.weighted_by(weight)
        attempt = partial(solve, graph, sources, dangling, damping=alpha, initial=within(original, nstart))
        limited = partial(attempt, max_iterations=min(max_iter, 2**32 - 1))
        try:
            ranks = limited(tol)
        except ConvergenceError:
            # NetworkX stops at a step of `N * tol`, which may leave a far larger error than `tol`. So the
            # call fails only if `max_iter` rounds cannot reach even that error.
            limited(len(original) * tol * alpha / (1 - alpha))
            ranks = attempt(tol)
    except ConvergenceError as error:
        raise networkx.PowerIterationFailedConvergence(max_iter) from error
    except (ValueError, TypeError) as error:
        # NetworkX computes something even for negative weights. This error lets it take over, if it may.
        raise NotImplementedError(str(error)) from error
    return {node: ranks[node] for node in original}
