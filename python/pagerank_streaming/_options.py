"""The keyword arguments. Each does what the command line's option of the same name does."""

import difflib
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any, Literal, Protocol, TypedDict


class Amounts(Protocol):
    """A number for each of some nodes: a dict, a pandas Series, or earlier `Ranks`."""

    def items(self) -> Iterable[tuple[Any, float]]: ...


Sources = Hashable | Iterable[Hashable] | Amounts
Dangling = Literal["teleport", "uniform", "drop"]
Side = Literal["left", "right"]


class ReadOptions(TypedDict, total=False):
    """How a `Graph` is read."""

    columns: Sequence[str | int] | None
    weighted: bool | None
    weight: Hashable
    undirected: bool
    bipartite: bool
    reverse: bool
    dedup: bool
    no_self_loops: bool
    where: str | Iterable[str] | None
    null: str | Iterable[str] | None
    list_separator: str | None
    fold: Literal["lowercase", "host"] | None
    aliases: str | os.PathLike[str] | None
    labels: str | os.PathLike[str] | None
    label_columns: Sequence[str | int] | None
    nodes: Iterable[Hashable] | None
    text_ids: bool
    format: Literal["auto", "edges", "adjacency", "state", "csv", "mtx"]
    separator: str | None
    header: bool | None
    skip: int
    encoding: str | None
    member: str | None
    threads: int | None


class EquationOptions(TypedDict, total=False):
    """What is solved, and when the solver stops."""

    damping: float
    sources: Sources
    dangling: Dangling
    scale: Literal["one", "n"]
    lazy: bool
    initial: Amounts | None
    tolerance: float | None
    max_delta: float | None
    iterations: int | None
    max_iterations: int | None


class RankOptions(EquationOptions, total=False):
    """The equation, and which of its ranks are listed."""

    top: int | None
    exclude_sources: bool


class EachOptions(TypedDict, total=False):
    """The options of `Graph.each`, beside `top`."""

    sources: Hashable | Iterable[Hashable]
    damping: float
    dangling: Dangling
    tolerance: float | None
    exclude_linked: bool
    per_degree: bool
    from_side: Side | None
    to_side: Side | None


class AllOptions(ReadOptions, RankOptions):
    """The options of the function `pagerank`, which reads a graph and ranks it."""


# What other libraries call our options.
SYNONYMS = {
    "alpha": "damping",
    "damping_factor": "damping",
    "personalization": "sources",
    "tol": "tolerance",
    "max_iter": "max_iterations",
    "nstart": "initial",
    "directed": "undirected",
}


def checked(function: str, options: Mapping[str, object], known: Set[str]) -> dict[str, Any]:
    """Returns the options that are not `None`. Refuses an unknown one, as Python itself would."""
    for name in options.keys() - known:
        guesses = difflib.get_close_matches(SYNONYMS.get(name, name), known, n=1)
        hint = f"; did you mean {guesses[0]!r}?" if guesses else ""
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
    return {name: value for name, value in options.items() if value is not None}
