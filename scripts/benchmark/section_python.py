"""Compares the Python package with other Python libraries on a data frame, and with NetworkX on its graph."""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import reference
from bench import ROOT, Bench
from graphs import Graph
from measure import run
from peer_frame import PEERS, Ends, Peer
from rows import Row, Tables, notes
from section_libraries import has_repeats
from section_memory import fewest
from section_urls import url

OURS = "pagerank_streaming"
# A library that takes this many times as long as the fastest other one is run only once.
SLOW_FACTOR = 3


def numbered(frame: Any) -> tuple[Ends, Any]:
    """The links as the peers need them, and the id of each number."""
    import pandas

    if frame["src"].dtype.kind == "i":
        # The ids have no gaps, so the peers can take them as they are.
        ends = frame["src"].to_numpy(), frame["dst"].to_numpy()
        return ends, np.arange(max(ends[0].max(), ends[1].max()) + 1)
    codes, ids = pandas.factorize(pandas.concat([frame["src"], frame["dst"]], ignore_index=True))
    return (codes[: len(frame)], codes[len(frame) :]), ids


def least_effort(peer: Peer, ends: Ends, exact: reference.Ranks) -> tuple[int, float]:
    """The least effort that reaches the tolerance, or comes within 10% of the peer's best, and that goal."""
    loaded = peer.load(ends, len(exact))

    def error(effort: int) -> float:
        return float(np.abs(peer.ranks(loaded, effort) - exact).sum())

    goal = max(reference.TOLERANCE, 1.1 * error(peer.most_effort))
    return fewest(lambda effort: error(effort) <= goal, peer.most_effort), goal


def rank_with_peer(peer: Peer, effort: int, frame: Any) -> Any:
    import pandas

    ends, ids = numbered(frame)
    return pandas.DataFrame({"node": ids, "rank": peer.ranks(peer.load(ends, len(ids)), effort)})


def rank_with_ours(frame: Any) -> Any:
    import pagerank_streaming

    return pagerank_streaming.pagerank(frame, columns=("src", "dst")).to_pandas()


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = call()
    return time.perf_counter() - started, result


def compare_frames(
    bench: Bench, graph: Graph, work: str, ids: Any, efforts: dict[Peer, tuple[int, float]]
) -> list[Row]:
    """`ids` is a pandas Index with the id of each node. `efforts` keeps the efforts for the next frame."""
    import pandas

    frame = pandas.DataFrame({"src": ids[graph.pairs()[:, 0]], "dst": ids[graph.pairs()[:, 1]]})
    ends, numbered_ids = numbered(frame)
    exact = reference.exact(graph)[ids.get_indexer(numbered_ids)]
    for peer in PEERS:
        if peer not in efforts or peer.depends_on_node_order:
            efforts[peer] = least_effort(peer, ends, exact)
    bench.record(f"efforts, {work}", **{peer.name: effort for peer, (effort, _) in efforts.items()})

    calls = {OURS: (partial(rank_with_ours, frame), reference.TOLERANCE)}
    for peer, (effort, goal) in efforts.items():
        # The order in which its threads work changes the error of a peer a little.
        calls[peer.name] = (partial(rank_with_peer, peer, effort, frame), 2 * goal)
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    errors: dict[str, float] = {}
    for turn in range(bench.repeats):
        for name, (call, limit) in calls.items():
            if (
                turn > 0
                and name != OURS
                and seconds[name][0] > SLOW_FACTOR * min(seconds[peer.name][0] for peer in PEERS)
            ):
                continue
            took, result = timed(call)
            ranks = result.set_index("node")["rank"].reindex(ids).to_numpy()
            errors[name] = reference.require_close(name, ranks, reference.exact(graph), limit)
            seconds[name].append(took)
            bench.record(f"{name}, {work}", seconds=took, error=errors[name])

    def row(name: str) -> Row:
        details = {"Error": f"{errors[name]:.1e}"} | (
            notes("One run") if len(seconds[name]) < bench.repeats else {}
        )
        return Row(work, "pagerank" if name == OURS else name, statistics.median(seconds[name]), details)

    return [row(OURS), *sorted((row(peer.name) for peer in PEERS), key=lambda row: row.seconds or 0)]


def loosest_networkx_tolerance(graph: Graph) -> float:
    """NetworkX takes power steps until one is shorter than the number of nodes times its tolerance."""
    ranks = reference.uniform(graph)
    step, moved = reference.stepper(graph, ranks), 1.0
    while np.abs(ranks - reference.exact(graph)).sum() + reference.ROUNDING > reference.TOLERANCE:
        before, ranks = ranks, step(ranks)
        moved = float(np.abs(ranks - before).sum())
    return 1.01 * moved / graph.nodes


def compare_networkx(bench: Bench, graph: Graph) -> list[Row]:
    import networkx

    # Without this, only the first call would pay for the conversion.
    networkx.config.cache_converted_graphs = False
    kind = networkx.MultiDiGraph if has_repeats(graph) else networkx.DiGraph
    loaded = kind()
    loaded.add_nodes_from(range(graph.nodes))
    loaded.add_edges_from(graph.pairs().tolist())
    calls = {
        "pagerank": partial(networkx.pagerank, loaded, backend=OURS),
        "NetworkX": partial(networkx.pagerank, loaded, tol=loosest_networkx_tolerance(graph), max_iter=1000),
    }
    work, seconds, errors = f"`networkx.pagerank`, {graph.name}", {name: list[float]() for name in calls}, {}
    for _ in range(bench.repeats):
        for name, call in calls.items():
            took, by_node = timed(call)
            ranks = np.array([by_node[node] for node in range(graph.nodes)])
            errors[name] = reference.require_close(name, ranks, reference.exact(graph))
            seconds[name].append(took)
            bench.record(f"{name}, {work}", seconds=took, error=errors[name])
    return [
        Row(work, name, statistics.median(seconds[name]), {"Error": f"{errors[name]:.1e}"}) for name in calls
    ]


def tables(bench: Bench) -> Tables:
    """Builds the Python package, and compares it with five Python libraries and with NetworkX."""
    import pandas

    run([sys.executable, "-m", "pip", "install", "--quiet", ROOT / "python"])
    graph = bench.rmat(20)
    efforts: dict[Peer, tuple[int, float]] = {}
    integers, urls = pandas.Index(np.arange(graph.nodes)), pandas.Index(list(map(url, range(graph.nodes))))
    rows = compare_frames(bench, graph, f"A data frame of integers, {graph.name}", integers, efforts)
    rows += compare_frames(bench, graph, f"A data frame of URLs, {graph.name}", urls, efforts)
    return {"python": rows + compare_networkx(bench, bench.subject())}
