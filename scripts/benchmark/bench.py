"""What every section works with: the programs, the graphs, and a record of each run."""

import json
import statistics
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import graphs
import reference
from graphs import Graph
from measure import Command, Cost, measure, median, run, say

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
Report = dict[str, Any]


def python(script: str) -> Command:
    return [sys.executable, HERE / script]


def generator() -> Path:
    """Builds the program that writes large graphs."""
    run(["cargo", "build", "--release", "--locked", "--no-default-features", "--example", "generate"], ROOT)
    return ROOT / "target/release/examples/generate"


def round_seconds(report: Report) -> float:
    return statistics.median(float(row["seconds"]) for row in report["history"])


@dataclass
class Bench:
    bin: Path
    cache: Path
    scratch: Path
    graph_file: Path | None
    ldbc: Path | None
    ratings: Path | None
    more_graphs: list[Path]
    out: Path
    repeats: int
    shrink: int
    runs: list[dict[str, Any]] = field(default_factory=list)

    def rmat(self, scale: int) -> Graph:
        return graphs.generated(self.cache, 1 << (scale - self.shrink))

    def given(self) -> list[Graph]:
        return [graphs.given(self.cache, self.graph_file)] if self.graph_file else []

    def subject(self) -> Graph:
        """The graph for the sections that measure only one: that of --graph, or else R-MAT 18."""
        return self.given()[0] if self.graph_file else self.rmat(18)

    def record(self, what: str, **figures: object) -> None:
        say(", ".join([what, *(f"{k} {v:.3g}" for k, v in figures.items() if isinstance(v, float))]))
        self.runs.append({"what": what, **figures})

    def once(self, what: str, command: Command, output: Path, check: Callable[[Path], float]) -> Cost:
        """Measures a command that writes `output`. `check` returns the error of that file, or fails."""
        output.unlink(missing_ok=True)
        cost = measure(command)
        self.record(what, **asdict(cost), error=check(output))
        return cost

    def repeated(self, what: str, command: Command, output: Path, check: Callable[[Path], float]) -> Cost:
        return median([self.once(what, command, output, check) for _ in range(self.repeats)])

    def with_one_thread(
        self,
        what: str,
        command: Command,
        output: Path,
        check: Callable[[Path], float],
        *others: Callable[[], Cost],
    ) -> list[Cost]:
        """The median costs of `command`, of `command` on one thread, and of `others`, run in turns."""
        own = [(what, command), (f"{what}, one thread", [*command, "--threads", 1])]
        turns = [
            [*(self.once(*side, output, check) for side in own), *(other() for other in others)]
            for _ in range(self.repeats)
        ]
        return [median(side) for side in zip(*turns, strict=True)]

    def ours(
        self,
        graph: Graph,
        options: Command = (),
        expected: reference.Ranks | None = None,
        script_env: Mapping[str, str] | None = None,
    ) -> tuple[Cost, Report]:
        """One checked run of `pagerank`, or of `iterate.sh` if it is given an environment."""
        ranks, report_file = self.scratch / "ours.tsv", self.scratch / "report.json"
        ranks.unlink(missing_ok=True)
        program = ROOT / "scripts/iterate.sh" if script_env else self.bin / "pagerank"
        cost = measure(
            [program, graph.text, "-q", "-o", ranks, "--report", report_file, *options], script_env
        )
        if expected is None:
            error = reference.check(ranks, reference.exact(graph))
        else:
            error = reference.check(ranks, expected, reference.ROUNDING)
        report: Report = json.loads(report_file.read_text())
        shown = [str(option) for option in options if not isinstance(option, Path)]
        self.record(" ".join(["pagerank", graph.name, *shown]), **asdict(cost), error=error, report=report)
        return cost, report

    def file_to_file(self, graph: Graph, options: Command = ()) -> Cost:
        """One checked run in memory. It writes the ranks but no report, since no peer writes one."""
        ranks, exact = self.scratch / "ours.tsv", reference.exact(graph)
        command: Command = [self.bin / "pagerank", graph.text, "-q", "-o", ranks, *options]
        what = " ".join(map(str, ["pagerank", graph.name, *options]))
        return self.once(what, command, ranks, lambda path: reference.check(path, exact))

    def in_memory(self, graph: Graph) -> Cost:
        return median([self.file_to_file(graph) for _ in range(self.repeats)])

    def plain_rounds(self, graph: Graph) -> int:
        """The number of textbook rounds that it takes to reach the tolerance."""
        return int(self.ours(graph, ["--plain"])[1]["rounds"])
