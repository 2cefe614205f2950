"""Results: tables with the columns of the command line, which any Arrow library can read."""

import html
from collections.abc import Callable, Hashable, ItemsView, Iterator, KeysView
from functools import cached_property
from importlib.util import find_spec
from typing import Any, Self

from ._native import Table
from ._nodes import Nodes, ObjectNodes

SHOWN_ROWS = 10
SHOWN_CHARACTERS = 100


def shown(value: object) -> str:
    text = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    text = "".join(
        character if character.isprintable() else repr(character)[1:-1]
        for character in text[: SHOWN_CHARACTERS + 1]
    )
    return text if len(text) <= SHOWN_CHARACTERS else text[:SHOWN_CHARACTERS] + "…"


def bounded(error_bound: float) -> str:
    # The factor makes up for rounding to two digits, so that the figure shown is still a bound.
    return "no proven error" if error_bound == float("inf") else f"error at most {error_bound * 1.05:.1e}"


class Result:
    """What all results have in common. pandas, Polars, DuckDB and pyarrow can each read a result directly."""

    _node_columns: tuple[str, ...] = ("node",)

    def __init__(self, table: Table, nodes: Nodes, summary: str) -> None:
        self._table, self._nodes, self._summary = table, nodes, summary

    def __len__(self) -> int:
        return len(self._table)

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._table.names

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        if isinstance(self._nodes, ObjectNodes):
            raise TypeError(
                "Arrow needs nodes that are all integers or all strings; use to_dict() or to_pandas()"
            )
        return self._table.export()

    def _values(self, name: str) -> list[Any]:
        values = self._table.values(self.columns.index(name))
        if values is None:
            return list(self.to_arrow()[name].to_pylist())
        if isinstance(self._nodes, ObjectNodes) and name in self._node_columns:
            objects = self._nodes.objects
            return [None if place is None else objects[place] for place in values]
        return values

    def rows(self) -> list[tuple[Any, ...]]:
        """All rows, as tuples of Python objects."""
        return list(zip(*map(self._values, self.columns), strict=True))

    def to_arrow(self) -> Any:
        """The rows as a `pyarrow.Table`."""
        import pyarrow

        return pyarrow.table(self)

    def to_polars(self) -> Any:
        """The rows as a `polars.DataFrame`."""
        import polars

        return polars.DataFrame(self)

    def to_pandas(self) -> Any:
        """The rows as a `pandas.DataFrame`."""
        import pandas

        if isinstance(self._nodes, ObjectNodes) or not find_spec("pyarrow"):
            return pandas.DataFrame({name: self._values(name) for name in self.columns})
        import pyarrow

        table = self.to_arrow()
        # pandas would turn integers into floats where one is missing, and so round large ids.
        with_nulls = [column.type for column in table.columns if column.null_count > 0]
        nullable = {kind: pandas.ArrowDtype(kind) for kind in with_nulls if pyarrow.types.is_integer(kind)}
        return table.to_pandas(types_mapper=nullable.get)

    def _shown_rows(self) -> list[list[str]]:
        head = Result(self._table.head(SHOWN_ROWS), self._nodes, "")
        head._node_columns = self._node_columns
        rows = [[shown(value) for value in row] for row in head.rows()]
        return rows + [["…"] * len(self.columns)] * (len(self) > SHOWN_ROWS)

    def __repr__(self) -> str:
        rows = [self.columns, *self._shown_rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join([self._summary, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)])

    def _repr_html_(self) -> str:
        def line(tag: str, cells: list[str]) -> str:
            opening = f'<{tag} style="text-align: left">'
            return "<tr>" + "".join(f"{opening}{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line("td", row) for row in self._shown_rows())
        # The classes stop a notebook from typesetting a name that has dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(self._summary)}</p>'
            f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table></div>"
        )


class Explanation(Result):
    """Where a node's rank comes from. The columns are `from, rank, kind[, label]`, largest first."""

    _node_columns = ("from",)

    def __init__(self, table: Table, nodes: Nodes, node: Hashable, rank: float, error_bound: float) -> None:
        super().__init__(table, nodes, f"The rank of {shown(node)} is {rank:.6g}, {bounded(error_bound)}")
        self.rank = rank
        """The rank of the node, which the rows add up to."""
        self.error_bound = error_bound
        """A proven bound on the summed error of the rows, on the scale of 1."""


class Ranks(Result):
    """One ranking. The columns are `node, rank[, label]`, best first. `ranks[node]` is a node's rank."""

    def __init__(
        self, table: Table, nodes: Nodes, error_bound: float, explain: Callable[[Hashable], Explanation]
    ) -> None:
        super().__init__(table, nodes, f"{len(table):,} ranks, {bounded(error_bound)}")
        self._explain = explain
        self.error_bound = error_bound
        """A proven bound on the summed error of all ranks, on the scale of 1, or else infinity."""

    def top(self, count: int) -> Self:
        """The best `count` rows."""
        if count < 0:
            raise ValueError(f"count is {count}; give 0 or more")
        return type(self)(self._table.head(count), self._nodes, self.error_bound, self._explain)

    def explain(self, node: Hashable) -> Explanation:
        """Calls `Graph.explain` with the options of this ranking, which solves the graph again."""
        return self._explain(node)

    def to_dict(self) -> dict[Any, float]:
        """The rank of each node, with the best node first."""
        return dict(zip(self._values("node"), self._values("rank"), strict=True))

    def to_numpy(self) -> Any:
        """An array whose entry `i` is the rank of node `i`. The nodes must be 0 to n - 1, as in a matrix."""
        import numpy

        nodes, ranks = (numpy.array(self._values(name)) for name in ("node", "rank"))
        if nodes.dtype.kind != "i" or nodes.ndim != 1 or nodes.min() != 0 or nodes.max() != len(self) - 1:
            raise ValueError(
                "the listed nodes are not the integers from 0 to n - 1; use to_dict() or to_pandas()"
            )
        return ranks[nodes.argsort()]

    @cached_property
    def _by_node(self) -> dict[Any, float]:
        return self.to_dict()

    def __getitem__(self, node: Hashable) -> float:
        return self._by_node[node]

    def __contains__(self, node: Hashable) -> bool:
        return node in self._by_node

    def __iter__(self) -> Iterator[Any]:
        return iter(self._by_node)

    def keys(self) -> KeysView[Any]:
        return self._by_node.keys()

    def items(self) -> ItemsView[Any, float]:
        return self._by_node.items()


class RanksByQuery(Result):
    def to_dict(self) -> dict[Any, dict[Any, float]]:
        """For each query that has rows, the rank of each of its nodes, with the best node first."""
        by_query: dict[Any, dict[Any, float]] = {}
        for query, node, rank in zip(*map(self._values, ("query", "node", "rank")), strict=True):
            by_query.setdefault(query, {})[node] = rank
        return by_query


class QueryRanks(RanksByQuery):
    """Several personalized rankings. The columns are `query, node, rank[, label]`."""

    def __init__(self, table: Table, nodes: Nodes, queries: int, error_bound: float) -> None:
        super().__init__(table, nodes, f"The ranks for {queries:,} queries, {bounded(error_bound)}")
        self.error_bound = error_bound
        """The largest error bound of any query."""


class Lists(RanksByQuery):
    """The related nodes of every source. The columns are `query, node, rank, error[, label]`.

    The true rank is proven to lie within `rank` plus or minus `error`.
    """

    _node_columns = ("query", "node")

    def __init__(self, table: Table, nodes: Nodes, count: int, proven: int) -> None:
        super().__init__(
            table, nodes, f"{count:,} lists, of which {proven:,} are proven to hold the true best nodes"
        )
        self.count = count
        """The number of lists, including those without rows."""
        self.proven = proven
        """The number of lists that are proven to hold the true best nodes."""
