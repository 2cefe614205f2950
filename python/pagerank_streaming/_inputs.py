"""Turns each kind of input into files or an Arrow table, with the options for reading those.

An object of a library's type can exist only if the caller has imported that library, so none is required.
"""

import operator
import os
import stat
import sys
from array import array
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat
from typing import Any

from ._native import Stream
from ._nodes import Nodes, ObjectNodes, name_of, nodes_for

Options = dict[str, Any]


@dataclass
class Input:
    links: Stream | list[str]
    # These replace the caller's options of the same names.
    options: Options = field(default_factory=dict)
    nodes: Nodes = field(default_factory=Nodes)


def is_instance(data: object, module: str, *kinds: str) -> bool:
    return sys.modules.get(module) is not None and isinstance(
        data, tuple(getattr(sys.modules[module], kind) for kind in kinds)
    )


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def input_of(data: Any, options: Options) -> Input:
    if is_instance(data, "networkx", "Graph"):
        return of_networkx(data, options)
    if "weight" in options:
        raise TypeError(
            "weight names an attribute of a NetworkX graph; for a table, give a third of the columns"
        )
    if is_path(data):
        return of_files([data], options)
    if isinstance(data, list | tuple) and data and all(map(is_path, data)):
        return of_files(data, options)
    if is_instance(data, "pandas", "DataFrame"):
        return of_pandas(data, options)
    if is_instance(data, "polars", "LazyFrame"):
        return of_stream(data.collect(), options)
    if hasattr(data, "__arrow_c_stream__"):
        return of_stream(data, options)
    if "columns" in options or "where" in options:
        raise TypeError(f"columns and where need a file or a table, and not a {type(data).__name__}")
    if is_instance(data, "scipy.sparse", "sparray", "spmatrix"):
        return of_sparse_matrix(data, options)
    if is_instance(data, "numpy", "ndarray"):
        return of_array(data, options)
    if isinstance(data, Iterable) and not isinstance(data, dict | bytes):
        return of_rows(data, options)
    raise TypeError(
        f"cannot read a graph from a {type(data).__name__}; give a path, a data frame, an array or a list of "
        "pairs, a sparse matrix or a NetworkX graph"
    )


def stated_columns(
    columns: Any, argument: str = "columns", counts: Sequence[int] = (2, 3)
) -> list[str | int]:
    if isinstance(columns, str) or not isinstance(columns, Iterable):
        raise TypeError(f"{argument} is {columns!r}; give a tuple of names, or of positions from 0")
    stated = [column if isinstance(column, str) else operator.index(column) for column in columns]
    is_negative = any(isinstance(column, int) and column < 0 for column in stated)
    if len(stated) not in counts or len(set(stated)) < len(stated) or is_negative:
        wanted = " or ".join(map(str, counts))
        raise ValueError(f"{argument} is {columns!r}; give {wanted} different names, or positions from 0")
    return stated


def spelled(columns: Iterable[str | int]) -> list[str]:
    """The columns as the library takes them, with positions from 1."""
    return [column if isinstance(column, str) else str(column + 1) for column in columns]


def column_options(columns: Sequence[str | int], options: Options) -> Options:
    return {"columns": spelled(columns), "weighted": options.get("weighted", len(columns) == 3)}


def existing(path: str | os.PathLike[str]) -> str:
    """Raises Python's own error for a file that is missing or may not be read."""
    text = os.path.expanduser(os.fspath(path))
    if "://" in text:
        raise ValueError(f"{text} is a URI; give a local path, or use the pagerank program on Hadoop")
    if stat.S_ISREG(os.stat(text).st_mode):
        open(text, "rb").close()
    # The library takes `-` for standard input.
    return os.path.abspath(text) if text == "-" else text


def of_files(paths: Iterable[str | os.PathLike[str]], options: Options) -> Input:
    stated = column_options(stated_columns(options["columns"]), options) if "columns" in options else {}
    return Input([existing(path) for path in paths], stated)


def positions(columns: Any, names: Sequence[Hashable]) -> list[int]:
    """Finds each column by its name, or else takes it as a position."""
    found = []
    for column in stated_columns(columns):
        if column in names:
            found.append(names.index(column))
        elif isinstance(column, int) and column < len(names):
            found.append(column)
        else:
            raise ValueError(f"columns asks for {column!r}, but the table has only the columns {list(names)}")
    return found


def of_stream(table: object, options: Options) -> Input:
    stream = Stream(table)
    if "columns" not in options:
        return Input(stream)
    return Input(stream, column_options(positions(options["columns"], stream.names), options))


def of_pandas(frame: Any, options: Options) -> Input:
    """pandas converts all that it exports, so the index and any unused columns are dropped first."""
    if "columns" in options:
        stated = positions(options["columns"], list(frame.columns))
        if "where" not in options:
            frame, stated = frame.iloc[:, stated], list(range(len(stated)))
        options = {**options, "columns": stated}
    elif list(frame.columns) in ([0, 1], [0, 1, 2]):
        options = {**options, "columns": list(frame.columns)}
    return of_stream(frame.reset_index(drop=True), options)


def of_columns(columns: Sequence[object], nodes: Nodes, /, **options: object) -> Input:
    stated = column_options(range(len(columns)), {})
    return Input(Stream.of_columns(columns), stated | options, nodes)


def of_array(pairs: Any, options: Options) -> Input:
    import numpy

    if pairs.ndim != 2 or pairs.shape[1] not in (2, 3):
        raise ValueError(
            f"the array has the shape {pairs.shape}; give a row of source, target and perhaps weight for "
            "each link. For an adjacency matrix, pass scipy.sparse.csr_array(matrix)"
        )
    if not numpy.can_cast(pairs.dtype, "i8") and pairs.dtype != "f8":
        return of_rows(pairs.tolist(), options)
    width = 2 if options.get("weighted") is False else pairs.shape[1]
    if options.get("weighted") and width == 2:
        raise ValueError("weighted is true, but the array has no third column")
    is_float = pairs.dtype.kind == "f"
    columns = [
        numpy.ascontiguousarray(numpy.asarray(pairs)[:, at], "f8" if is_float else "i8")
        for at in range(width)
    ]
    # An array that has weights holds its ids as floats, whatever they were before.
    id_type = pairs.dtype.name.title().replace("Ui", "UI") if pairs.dtype.kind in "iu" else "Int64"
    return of_columns(columns, Nodes(), id_type=id_type)


def of_sparse_matrix(matrix: Any, options: Options) -> Input:
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and not options.get("bipartite")):
        raise ValueError(
            f"the matrix has the shape {matrix.shape}; give a square one, or bipartite=True if its rows and "
            "columns are different kinds of node"
        )
    entries = matrix.tocoo()
    is_link = slice(None) if entries.data.all() else entries.data != 0
    columns = [entries.row[is_link].astype("i8"), entries.col[is_link].astype("i8")]
    if options.get("weighted", True) and (entries.data[is_link] != 1).any():
        columns.append(entries.data[is_link].astype("f8", casting="same_kind"))
    names: Iterable[str] = map(str, range(matrix.shape[0]))
    if options.get("bipartite"):
        sides = zip(("left", "right"), matrix.shape, strict=True)
        names = (f"{side}:{node}" for side, count in sides for node in range(count))
    return of_columns(columns, Nodes(), nodes=[*names, *map(name_of, options.get("nodes", ()))])


def weights_of(weights: Iterable[Any]) -> object:
    try:
        return array("d", weights)
    except TypeError as error:
        raise TypeError(f"a weight is not a number: {error}") from None


def of_objects(distinct: Iterable[Hashable], options: Options) -> tuple[Nodes, list[Hashable]]:
    """Returns the way to name all nodes, and the further nodes that the option `nodes` adds to `distinct`."""
    further = list(options.get("nodes", ()))
    nodes = nodes_for(dict.fromkeys(chain(distinct, further)))
    renaming = options.keys() & {"bipartite", "fold", "aliases", "labels", "null", "list_separator"}
    if isinstance(nodes, ObjectNodes) and any(options[name] for name in renaming):
        raise ValueError(f"{min(renaming)} needs nodes that are all integers or all strings")
    return nodes, further


def of_rows(links: Iterable[Any], options: Options) -> Input:
    rows = list(links)
    widths = {0 if isinstance(row, str) or not hasattr(row, "__len__") else len(row) for row in rows}
    if widths not in (set(), {2}, {3}):
        raise ValueError("every link must be a pair (source, target), or every link (source, target, weight)")
    if options.get("weighted") and widths == {2}:
        raise ValueError("weighted is true, but the links are pairs without a weight")
    ends = [[row[end] for row in rows] for end in (0, 1)]
    for end in ends:
        if gaps := [number for number, node in enumerate(end) if node is None or node != node]:
            raise ValueError(f"link {gaps[0]} has a missing value for a node; leave the link out")
    nodes, further = of_objects(chain(*ends), options)
    columns = [nodes.column(end) for end in ends]
    if widths == {3} and options.get("weighted", True):
        columns.append(weights_of(row[2] for row in rows))
    return of_columns(columns, nodes, nodes=nodes.known(further))


def of_networkx(graph: Any, options: Options) -> Input:
    """The loops over the edges all run in C.

    An undirected graph lists each edge at both of its ends, and a self-loop once, as the links must be.
    """
    if "columns" in options or "where" in options:
        raise TypeError(
            "columns and where need a file or a table; for a NetworkX graph, weight names an attribute"
        )
    nodes, further = of_objects(graph, options)
    adjacency = dict(graph.adjacency())
    values_of = operator.methodcaller("values")

    def edges() -> Iterable[Any]:
        """The attributes of each edge, or in a multigraph a dict of those for each pair of nodes."""
        return chain.from_iterable(map(values_of, adjacency.values()))

    def attributes() -> Iterable[Any]:
        return chain.from_iterable(map(values_of, edges())) if graph.is_multigraph() else edges()

    ends: list[Iterable[Any]] = [
        chain.from_iterable(map(repeat, adjacency, map(len, adjacency.values()))),
        chain.from_iterable(adjacency.values()),
    ]
    if graph.is_multigraph():
        ends = [chain.from_iterable(map(repeat, end, map(len, edges()))) for end in ends]
    columns = [nodes.column(end) for end in ends]
    if options.get("weighted", True) and any(attributes()):
        weight_of = operator.methodcaller("get", options.get("weight", "weight"), 1)
        columns.append(weights_of(map(weight_of, attributes())))
    unlinked = [node for node, neighbours in adjacency.items() if not neighbours]
    undirected = options.get("undirected", False) and graph.is_directed()
    return of_columns(columns, nodes, nodes=nodes.known(unlinked + further), undirected=undirected)
