"""The class `Graph`, and the function `pagerank` that makes one and ranks it."""

import os
import sys
import warnings
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, Unpack

from . import _native
from ._inputs import existing, input_of, is_path, spelled, stated_columns
from ._messages import ROUTINE_NOTE, Note, python_wording, reworded
from ._nodes import ObjectNodes, name_of, nodes_for
from ._options import AllOptions, EachOptions, EquationOptions, RankOptions, ReadOptions, Sources, checked
from ._results import Explanation, Lists, QueryRanks, Ranks


def warn(note: str) -> None:
    """Attributes the warning to the first caller outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        level, frame = level + 1, frame.f_back
    warnings.warn(note, Note, stacklevel=level)


def native_read_options(options: dict[str, Any]) -> dict[str, Any]:
    """Gives the options that may be written in several ways the one form that the library takes."""
    native = dict(options)
    for name in options.keys() & {"where", "null"}:
        native[name] = [options[name]] if isinstance(options[name], str) else list(options[name])
    for name in options.keys() & {"labels", "aliases"}:
        if not is_path(options[name]):
            raise TypeError(f"{name} must be the path of a file, and not a {type(options[name]).__name__}")
        native[name] = existing(options[name])
    if "label_columns" in options:
        native["label_columns"] = spelled(stated_columns(options["label_columns"], "label_columns", [2]))
    if "nodes" in options:
        if is_path(options["nodes"]):
            raise TypeError("nodes must be a collection of nodes, and not a single name or a path")
        native["nodes"] = list(options["nodes"])
    return native


class Graph:
    """A directed graph that is read once, and can then be ranked many times and from several threads.

    `data` is one of these:

    - a path, or a list of paths, in any format that the `pagerank` program reads;
    - a table that exports an Arrow stream, as those of pandas, Polars, DuckDB and pyarrow do;
    - a NumPy array or a list with a row `(source, target)` or `(source, target, weight)` for each link;
    - a SciPy sparse matrix, whose entry `(i, j)` links `i` to `j`;
    - a NetworkX graph.

    The most useful options are below, and `ReadOptions` lists them all.

    columns:        The source, the target and perhaps the weight, by name or by position from 0.
    weighted:       Whether to use weights. By default, a table or a file has them only if `columns`
                    names a third column, and any other input has them if it holds them.
    weight:         The attribute that holds a NetworkX graph's weights. The default is "weight".
    where:          Conditions that a row must meet, such as "rating>=4".
    nodes:          Further nodes, such as those without links.
    undirected, bipartite, reverse, dedup, no_self_loops:
                    These change the links, as the program's options of the same names do.
    text_ids:       Gives ids back as strings, even if they are all integers.
    threads:        The number of threads for reading and ranking. The default is one for each core.

    Raises `ValueError` for bad input, and `OSError` for a file that cannot be read.
    """

    def __init__(self, data: object, /, **options: Unpack[ReadOptions]) -> None:
        given = native_read_options(checked("Graph", options, ReadOptions.__optional_keys__))
        source = input_of(data, given)
        self._nodes = source.nodes
        if "nodes" not in source.options:
            given["nodes"] = [name_of(node) for node in given.get("nodes", ())]
        given |= source.options
        if given.get("text_ids") and not isinstance(self._nodes, ObjectNodes):
            given["id_type"] = "LargeUtf8"
        with python_wording():
            if isinstance(source.links, list):
                self._native = _native.Graph.of_files(source.links, given)
            else:
                self._native = _native.Graph.of_table(source.links, given)
        for note in self.notes:
            if not ROUTINE_NOTE.match(note):
                warn(note)

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return self._native.node_count

    @property
    def link_count(self) -> int:
        """The number of links, including repeats."""
        return self._native.link_count

    @property
    def notes(self) -> list[str]:
        """What you may not expect about the input. All but routine notes were also `Note` warnings."""
        return [reworded(note) for note in self._native.notes]

    def __repr__(self) -> str:
        return f"<Graph of {self.node_count:,} nodes and {self.link_count:,} links>"

    def _with_names(self, options: dict[str, Any]) -> dict[str, Any]:
        """The options of the equation, with a name in the place of each node."""
        named = dict(options)
        if "sources" in options:
            named["sources"] = self._nodes.sources(options["sources"])
        if "initial" in options:
            named["initial"] = self._nodes.start_values(options["initial"])
        return named

    def pagerank(self, **options: Unpack[RankOptions]) -> Ranks:
        """Ranks the graph.

        damping:        The probability of following a link. The default is 0.85.
        sources:        Personalizes the ranking: one node, several nodes, or a dict of nodes and weights.
        dangling:       Where the rank of a node without out-links goes: "teleport" (the default),
                        "uniform" or "drop".
        scale:          "one" (the default) or "n", for ranks that total 1 or the number of nodes.
        initial:        Start values, such as an earlier result.
        tolerance:      The summed absolute error to prove. The default is 1e-6.
        iterations, max_delta:
                        Run textbook rounds instead: exactly so many, or until no rank moves by so much.
        lazy:           Each node keeps the rank that would teleport. It needs `iterations` or `max_delta`.
        max_iterations: Raise `ConvergenceError` if so many rounds are not enough.
        top:            List only so many of the best nodes.
        exclude_sources: Do not list the sources.
        """
        named = self._with_names(checked("pagerank", options, RankOptions.__optional_keys__))
        if named.get("exclude_sources") and "sources" not in named:
            raise ValueError("exclude_sources has nothing to leave out; give sources too")
        with python_wording():
            table, error_bound = self._native.pagerank(named, None)
        return Ranks(table, self._nodes, error_bound, partial(self._explain, named))

    def queries(self, queries: Mapping[Any, Sources], /, **options: Unpack[RankOptions]) -> QueryRanks:
        """Computes one personalized ranking for each query, in shared passes over the links.

        `queries` maps a label, which is a string or an integer, to its sources. The options are those of
        `pagerank`, and `top` applies to each query.
        """
        named = self._with_names(checked("queries", options, RankOptions.__optional_keys__ - {"sources"}))
        if not isinstance(queries, Mapping) or isinstance(labels := nodes_for(queries.keys()), ObjectNodes):
            raise TypeError("queries must be a dict whose keys are all strings or all integers")
        if not queries:
            raise ValueError("queries is empty; give at least one")
        named["queries"] = [self._nodes.sources(sources) for sources in queries.values()]
        with python_wording():
            table, error_bound = self._native.pagerank(named, labels.column(queries))
        return QueryRanks(table, self._nodes, len(queries), error_bound)

    def explain(self, node: Hashable, /, **options: Unpack[EquationOptions]) -> Explanation:
        """Lists what each link, the teleport and the dangling nodes give to the rank of `node`.

        The options are those of `pagerank`, without `top` and `exclude_sources`.
        """
        return self._explain(
            self._with_names(checked("explain", options, EquationOptions.__optional_keys__)), node
        )

    def _explain(self, named: dict[str, Any], node: Hashable) -> Explanation:
        name = self._nodes.name("explain", node)
        with python_wording():
            table, rank, error_bound = self._native.explain(name, named)
        return Explanation(table, self._nodes, node, rank, error_bound)

    def each(self, top: int, **options: Unpack[EachOptions]) -> Lists:
        """Lists, for every node, the `top` best other nodes in its personalized ranking.

        sources:        Make lists only for these nodes. Unknown ones are skipped with a `Note`.
        tolerance:      The largest error that a row may have. Without it, each list gets the work that
                        makes it reliable.
        exclude_linked: Leave out the nodes that the source already links to.
        per_degree:     Divide each rank by the node's in-degree, so that hubs do not fill every list.
        from_side, to_side:
                        In a bipartite graph, the side of the sources and the side to list: "left" or "right".
        damping, dangling:
                        As for `pagerank`.
        """
        named = checked("each", options, EachOptions.__optional_keys__)
        named["top"] = top
        wanted = set(self._nodes.listed(named.get("sources", [])))
        if "sources" in named:
            named["sources"] = self._nodes.known(wanted)
        with python_wording():
            table, count, proven = self._native.each(named)
        if len(wanted) > count:
            warn(f"skipped {len(wanted) - count:,} of the sources, which the graph does not have as a source")
        return Lists(table, self._nodes, count, proven)


def pagerank(data: object, /, **options: Unpack[AllOptions]) -> Ranks:
    """Reads a graph and ranks it. `data` may also be a `Graph`.

    The options are those of `Graph` and of `Graph.pagerank`:

        pagerank(frame, columns=("src", "dst"), damping=0.9, sources={"a": 1})
    """
    given = checked("pagerank", options, AllOptions.__optional_keys__)
    reading = {name: given.pop(name) for name in given.keys() & ReadOptions.__optional_keys__}
    if not isinstance(data, Graph):
        return Graph(data, **reading).pagerank(**given)
    if reading:
        raise TypeError(f"{min(reading)} cannot change a Graph that has been read; give it to Graph()")
    return data.pagerank(**given)
