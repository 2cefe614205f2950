"""PageRank and Personalized PageRank with a proven error.

>>> import pagerank_streaming as pr
>>> ranks = pr.pagerank([("a", "b"), ("b", "c"), ("c", "a"), ("d", "a")])
>>> round(ranks["d"], 4)
0.0375
"""

from ._graph import Graph, pagerank
from ._messages import Note
from ._native import VERSION, ConvergenceError
from ._options import EachOptions, EquationOptions, RankOptions, ReadOptions
from ._results import Explanation, Lists, QueryRanks, Ranks, Result

__version__ = VERSION
__all__ = [
    "ConvergenceError",
    "EachOptions",
    "EquationOptions",
    "Explanation",
    "Graph",
    "Lists",
    "Note",
    "QueryRanks",
    "RankOptions",
    "Ranks",
    "ReadOptions",
    "Result",
    "pagerank",
]
