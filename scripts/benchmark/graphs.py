"""The graphs under test. Each has ids 0..n-1 without gaps, so that every tool ranks the same nodes."""

import gzip
import hashlib
import json
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import rmat
from measure import Failure, say

Links = NDArray[np.int32]
CHUNK = 1 << 18


@dataclass(frozen=True)
class Graph:
    name: str
    folder: Path
    nodes: int
    links: int

    @property
    def text(self) -> Path:
        return self.folder / "links.tsv"

    def pairs(self) -> Links:
        return np.memmap(self.folder / "links.bin", dtype=np.int32, mode="r").reshape(-1, 2)

    def write_named(self, names: NDArray[np.bytes_], path: Path) -> None:
        """Writes `from TAB to` lines by gathering padded names and dropping the padding."""
        left, right = np.char.add(names, b"\t"), np.char.add(names, b"\n")
        pairs = self.pairs()
        with path.open("wb") as file:
            for start in range(0, self.links, CHUNK):
                chunk = pairs[start : start + CHUNK]
                padded = np.column_stack([left[chunk[:, 0]], right[chunk[:, 1]]])
                file.write(padded.tobytes().replace(b"\0", b""))


def cached(folder: Path, name: str, make: Callable[[], Iterable[Links]]) -> Graph:
    """Returns the graph in `folder`. If it is not there yet, `make` supplies its links in chunks."""
    counts = folder / "counts.json"
    if counts.exists():
        return Graph(name, folder, **json.loads(counts.read_text()))
    say(f"preparing {name}")
    folder.mkdir(parents=True, exist_ok=True)
    nodes = links = 0
    with (folder / "links.bin").open("wb") as file:
        for chunk in make():
            file.write(chunk.tobytes())
            nodes, links = max(nodes, int(chunk.max()) + 1), links + len(chunk)
    graph = Graph(name, folder, nodes, links)
    graph.write_named(np.arange(nodes).astype(f"S{len(str(nodes))}"), graph.text)
    # This file is written last, because it marks the folder as complete.
    counts.write_text(json.dumps({"nodes": nodes, "links": links}))
    return graph


def generated(cache: Path, slots: int) -> Graph:
    """R-MAT with 16 links for each of `slots` possible nodes."""
    scale = slots.bit_length() - 1
    name = f"R-MAT {scale}" if slots == 1 << scale else f"R-MAT of {slots:,} ids"
    return cached(cache / f"rmat-{slots}", name, lambda: rmat.links(slots))


def hub(cache: Path, spokes: int, inward: bool) -> Graph:
    """A star around node 0, with one link the other way so that rank circulates."""

    def make() -> Iterator[Links]:
        pairs = np.zeros((spokes + 1, 2), dtype=np.int32)
        pairs[:spokes, 0] = np.arange(1, spokes + 1)
        pairs[spokes] = (0, spokes)
        yield pairs if inward else pairs[:, ::-1]

    side = "in" if inward else "out"
    return cached(cache / f"hub-{side}-{spokes}", f"hub with {spokes:,} {side}-links", make)


def funnel(cache: Path, sources: int, targets: int) -> Graph:
    """Every node links to two of a few targets, so the block of those targets receives nearly all links."""

    def make() -> Iterator[Links]:
        starts = np.repeat(np.arange(sources + targets, dtype=np.int32), 2)
        ends = np.random.default_rng(1).integers(targets, size=len(starts), dtype=np.int32)
        yield np.column_stack([starts, ends])

    return cached(cache / f"funnel-{sources}-{targets}", f"{sources:,} nodes that link to {targets:,}", make)


def given(cache: Path, path: Path) -> Graph:
    """A user's edge list. Its nodes are renumbered in the order of their names, which keeps its locality."""
    digest = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    return cached(cache / f"given-{digest}", path.name.split(".")[0], lambda: [read_edge_list(path)])


def read_edge_list(path: Path) -> Links:
    ids: dict[bytes, int] = {}
    ends = array("i")
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        for number, raw in enumerate(file, 1):
            line = raw.strip()
            # Not every percent sign starts a comment: a URL-encoded name can start with one too.
            if not line or line == b"%" or line.startswith((b"#", b"% ", b"%%")):
                continue
            fields = line.split(b"\t") if b"\t" in line else line.split()
            if len(fields) < 2:
                raise Failure(f"{path}:{number}: expected `from to`, separated by a tab or spaces")
            ends.append(ids.setdefault(fields[0], len(ids)))
            ends.append(ids.setdefault(fields[1], len(ids)))
    if not ids:
        raise Failure(f"{path} holds no links")
    order = sorted(ids, key=int) if all(map(bytes.isdigit, ids)) else sorted(ids)
    labels = np.argsort([ids[name] for name in order]).astype(np.int32)
    return np.asarray(labels[np.asarray(ends)]).reshape(-1, 2)
