"""Converts between Python's nodes and the library's, which are known by their names."""

from array import array
from collections.abc import Collection, Hashable, Iterable
from numbers import Integral, Real
from typing import Any, cast

from ._options import Amounts, Sources


def name_of(node: object) -> str:
    """The name under which the library has read this id from a table."""
    if isinstance(node, str):
        return node
    if isinstance(node, bool):
        return str(node).lower()
    if isinstance(node, Integral) or (isinstance(node, Real) and float(node).is_integer()):
        return str(int(cast(float, node)))
    return str(node.isoformat() if hasattr(node, "isoformat") else node)


def are_integers(nodes: Collection[Any]) -> bool:
    """Whether the library can give the nodes back as they are. That is not so for a `bool` or an enum."""
    kinds = set(map(type, nodes))
    is_plain = all(
        kind is int or (kind.__module__ == "numpy" and issubclass(kind, Integral)) for kind in kinds
    )
    return is_plain and min(nodes, default=0) >= -(2**63) and max(nodes, default=0) < 2**63


def are_names(nodes: Collection[Any]) -> bool:
    """Whether the nodes are strings that the library takes as names."""
    if not all(kind is str or kind.__name__ == "str_" for kind in set(map(type, nodes))):
        return False
    try:
        return all(nodes) and b"\0" not in "".join(nodes).encode()
    except UnicodeEncodeError:
        return False


class Nodes:
    """Nodes that are their own names: the ids of a file or a table, and any integers or strings."""

    def find(self, node: Hashable) -> str | None:
        """The node's name. It is `None` only if the graph is known to have no such node."""
        return name_of(node)

    def is_one(self, nodes: object) -> bool:
        """Whether an argument is a single node, and not a collection of nodes."""
        return isinstance(nodes, str) or not isinstance(nodes, Iterable)

    def listed(self, nodes: Any) -> list[Hashable]:
        """The nodes of an argument that may be one node or several."""
        return [nodes] if self.is_one(nodes) else list(nodes)

    def column(self, nodes: Iterable[Any]) -> object:
        """The nodes as a column of a table."""
        return list(nodes)

    def name(self, argument: str, node: Hashable) -> str:
        name = self.find(node)
        if name is None:
            raise ValueError(f"{argument}: {node!r} is not a node of the graph")
        return name

    def known(self, nodes: Iterable[Hashable]) -> list[str]:
        """The names of the nodes, without those that are known not to be in the graph."""
        return [name for name in map(self.find, nodes) if name is not None]

    def sources(self, sources: Sources) -> list[tuple[str, float]]:
        pairs: Iterable[tuple[Any, float]]
        if hasattr(sources, "items"):
            pairs = sources.items()
        else:
            pairs = ((node, 1.0) for node in self.listed(sources))
        named = [(self.name("sources", node), weight) for node, weight in pairs]
        if not named:
            raise ValueError(
                "sources is empty; name a node, or leave the argument out to teleport to all nodes"
            )
        return named

    def start_values(self, initial: Amounts) -> list[tuple[str, float]]:
        if not hasattr(initial, "items"):
            raise TypeError("initial must map nodes to ranks, as a dict or an earlier result does")
        named = ((self.find(node), value) for node, value in initial.items())
        return [(name, value) for name, value in named if name is not None]


class IntegerNodes(Nodes):
    def column(self, nodes: Iterable[Any]) -> object:
        return array("q", nodes)


class ObjectNodes(Nodes):
    """Nodes of any other type, such as tuples. The library knows each by its place in `objects`."""

    def __init__(self, nodes: Iterable[Hashable]) -> None:
        self.objects = list(nodes)
        self.places = {node: place for place, node in enumerate(self.objects)}

    def find(self, node: Hashable) -> str | None:
        return str(self.places[node]) if node in self.places else None

    def is_one(self, nodes: object) -> bool:
        return super().is_one(nodes) or (isinstance(nodes, Hashable) and nodes in self.places)

    def column(self, nodes: Iterable[Any]) -> object:
        return array("q", map(self.places.__getitem__, nodes))


def nodes_for(distinct: Collection[Hashable]) -> Nodes:
    """The way to name all nodes of a graph that is made of Python objects."""
    if are_integers(distinct):
        return IntegerNodes()
    return Nodes() if are_names(distinct) else ObjectNodes(distinct)
