"""Other tools' answers on one awkward graph, each with the options that should reproduce it."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import graphx

NODES = 40
SOURCES = {0: 3.0, 5: 1.0}
Link = tuple[int, int, int]


@dataclass(frozen=True)
class Case:
    tool: str
    call: str
    options: str
    links: Path
    ranks: dict[int, float]
    # False if no options reproduce the tool. The case then checks that the closest options really differ.
    matches: bool = True
    # Whether our ranks are first scaled to the tool's total.
    rescaled: bool = False
    limit: float = 1e-8


def awkward_links() -> list[Link]:
    """Weighted links with dangling nodes (the last 8), repeats, links both ways and self-links."""
    draw = random.Random(1).randrange
    pairs = [(draw(NODES - 8), target) for target in range(NODES) for _ in range(3)]
    pairs += [*pairs[::7], (0, 5), (5, 0), (1, 1), (2, 2), (2, 2)]
    return [(origin, target, 1 + draw(9)) for origin, target in pairs]


def write_links(links: list[Link], path: Path) -> Path:
    path.write_text("".join(f"{origin}\t{target}\t{weight}\n" for origin, target, weight in links))
    return path


def networkx_cases(links: list[Link], path: Path) -> Iterator[Case]:
    import networkx

    def case(kind: str, call: str, options: str, matches: bool = True, **arguments: object) -> Case:
        graph = getattr(networkx, kind)()
        graph.add_weighted_edges_from(links)
        ranks = networkx.pagerank(graph, tol=1e-14, max_iter=1000, **{"weight": None, **arguments})
        return Case(f"NetworkX {version('networkx')}", f"`{kind}`{call}", options, path, ranks, matches)

    yield case("MultiDiGraph", "", "")
    yield case("DiGraph", "", "--dedup")
    yield case("MultiGraph", "", "--undirected")
    yield case("Graph", "", "--undirected --dedup")
    yield case("MultiDiGraph", ", weights", "--weighted", weight="weight")
    yield case("DiGraph", ", weights", "--weighted --dedup", False, weight="weight")
    yield case("MultiDiGraph", ", `personalization`", "--sources sources.tsv", personalization=SOURCES)
    yield case(
        "MultiDiGraph",
        ", `personalization`, even `dangling`",
        "--sources sources.tsv --dangling uniform",
        personalization=SOURCES,
        dangling=dict.fromkeys(range(NODES), 1),
    )


def igraph_cases(links: list[Link], path: Path) -> Iterator[Case]:
    import igraph

    def case(call: str, options: str, ranks: list[float], file: Path = path, matches: bool = True) -> Case:
        return Case(f"igraph {version('igraph')}", call, options, file, dict(enumerate(ranks)), matches)

    graph = igraph.Graph(NODES, [link[:2] for link in links], directed=True)
    personalized, undirected = graph.personalized_pagerank, graph.pagerank(directed=False)
    reset = [SOURCES.get(node, 0) for node in range(NODES)]
    doubled = write_links(
        links + [link for link in links if link[0] == link[1]], path.with_name("doubled.tsv")
    )
    yield case("`pagerank()`", "", graph.pagerank())
    yield case("`pagerank(weights=...)`", "--weighted", graph.pagerank(weights=[link[2] for link in links]))
    yield case("`simplify().pagerank()`", "--dedup --no-self-loops", graph.copy().simplify().pagerank())
    yield case("`personalized_pagerank(reset_vertices=0)`", "--source 0", personalized(reset_vertices=0))
    yield case("`personalized_pagerank(reset=...)`", "--sources sources.tsv", personalized(reset=reset))
    loopless = graph.copy().simplify(multiple=False).pagerank(directed=False)
    yield case("undirected, without self-loops", "--undirected --no-self-loops", loopless)
    yield case("undirected, with self-loops", "--undirected", undirected, matches=False)
    yield case("undirected; our input lists each self-loop twice", "--undirected", undirected, doubled)


def graphx_cases(path: Path) -> Iterator[Case]:
    with graphx.spark(1) as context:

        def case(options: str, rounds: int, reset: float, source: int | None = None) -> Case:
            ranks = dict(enumerate(graphx.static_pagerank(context, path, rounds, reset, source)))
            name = "staticPageRank(" if source is None else f"staticPersonalizedPageRank({source}, "
            call = f"`{name}{rounds}, {reset})`"
            return Case(
                f"GraphX {version('pyspark')}", call, options, path, ranks, rescaled="drop" in options
            )

        yield case("--iterations 5 --dangling drop --scale n", 5, 0.15)
        yield case("--iterations 5 --dangling drop --source 0", 5, 0.15, 0)
        # A low damping factor converges in few of Spark's slow rounds.
        yield case("--damping 0.5 --scale n", 30, 0.5)
        yield case("--damping 0.5 --source 0", 30, 0.5, 0)


def ldbc_cases(folder: Path) -> Iterator[Case]:
    def case(links: str, published: str, options: str, limit: float = Case.limit) -> Case:
        lines = map(str.split, (folder / published).read_text().strip().splitlines())
        ranks = {int(node): float(rank) for node, rank in lines}
        return Case("LDBC Graphalytics", f"`{published}`", options, folder / links, ranks, limit=limit)

    yield case("example-directed.e", "example-directed-PR", "--iterations 2")
    yield case("example-undirected.e", "example-undirected-PR", "--iterations 2 --undirected")
    # These two differ from our ranks by more than rounding error, but by less than the default tolerance.
    yield case("dir-input", "dir-output", "--iterations 14 --format adjacency", 1e-6)
    yield case("undir-input", "undir-output", "--iterations 26 --format adjacency", 1e-6)
