"""An independent solver, and the graph that most tests use."""

import numpy

LINKS = [(0, 1), (0, 2), (1, 2), (2, 0), (2, 3), (3, 4), (5, 0), (5, 4), (1, 3), (1, 3), (3, 3)]
WEIGHTS = [1.0, 2.5, 3.0, 0.5, 0.0, 1.0, 4.0, 1.0, 2.0, 1.0, 0.25]
SOURCES, TARGETS = map(list, zip(*LINKS, strict=True))


def exact(links, weights=None, damping=0.85, sources=None, nodes=(), dangling=None):
    """Solves the equation as a dense linear system."""
    nodes = list(dict.fromkeys([*(node for link in links for node in link), *nodes]))
    place = {node: at for at, node in enumerate(nodes)}

    def distribution(amounts):
        vector = numpy.array([amounts.get(node, 0) if amounts else 1 for node in nodes], dtype=float)
        return vector / vector.sum()

    walk = numpy.zeros((len(nodes), len(nodes)))
    for (source, target), weight in zip(links, weights or [1] * len(links), strict=True):
        walk[place[target], place[source]] += weight
    walk[:, walk.sum(axis=0) == 0] = distribution(dangling or sources)[:, None]
    walk /= walk.sum(axis=0)
    ranks = numpy.linalg.solve(numpy.eye(len(nodes)) - damping * walk, (1 - damping) * distribution(sources))
    return dict(zip(nodes, ranks, strict=True))


def assert_close(ranks, expected):
    """The ranks must be within their own bound, which must be the default tolerance or less."""
    actual, bound = dict(ranks), getattr(ranks, "error_bound", 1e-6)
    assert actual.keys() == expected.keys()
    assert sum(abs(actual[node] - expected[node]) for node in expected) <= bound + 1e-14 <= 1.0001e-6
