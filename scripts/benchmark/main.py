"""Measures pagerank beside other tools at the same accuracy, and checks every answer."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import results
import section_cluster
import section_conventions
import section_convergence
import section_disk
import section_each
import section_graphx
import section_huge
import section_libraries
import section_memory
import section_python
import section_queries
import section_round
import section_scaling
import section_tasks
import section_urls
from bench import ROOT, Bench
from measure import Failure, say
from rows import Tables

SECTIONS: dict[str, Callable[[Bench], Tables]] = {
    "memory": section_memory.tables,
    "disk": section_disk.tables,
    "hosts": section_disk.hosts_tables,
    "libraries": section_libraries.tables,
    "python": section_python.tables,
    "hard": section_libraries.hard_tables,
    "convergence": section_convergence.tables,
    "urls": section_urls.tables,
    "scaling": section_scaling.tables,
    "round": section_round.tables,
    "queries": section_queries.tables,
    "each": section_each.tables,
    "tasks": section_tasks.tables,
    "cluster": section_cluster.tables,
    "cluster-large": section_cluster.large_tables,
    "cluster-files": section_cluster.small_file_tables,
    "cluster-24": section_huge.rmat_24_tables,
    "cluster-26": section_huge.rmat_26_tables,
    "cluster-frontier": section_huge.frontier_tables,
    "graphx": section_graphx.tables,
    "conventions": section_conventions.tables,
}


def parse_arguments() -> argparse.Namespace:
    listing = "".join(f"  {name:18}{section.__doc__}\n" for name, section in SECTIONS.items())
    parser = argparse.ArgumentParser(
        prog="benchmark.sh",
        description=__doc__,
        epilog=f"sections:\n{listing}  {'table':18}Measures nothing, and writes the stored results again.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )

    def path(option: str, kind: str, meaning: str, default: Path | None = None) -> None:
        parser.add_argument(
            option, metavar=kind, help=meaning, default=default, type=lambda p: Path(p).resolve()
        )

    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all but hosts and cluster*")
    path("--graph", "FILE", "an edge list to measure, plain or .gz (default: only generated graphs)")
    path("--bin", "DIR", "use these programs instead of building them", ROOT / "target/static")
    path(
        "--work",
        "DIR",
        "the folder for graphs and scratch files (default: target/benchmark)",
        ROOT / "target/benchmark",
    )
    path("--out", "DIR", "the folder for the tables, chart and JSON (default: results in the work folder)")
    path("--ldbc", "DIR", "LDBC Graphalytics' validation graphs, for `conventions`")
    path("--ratings", "FILE", "lines of a user's and an item's number, for `each`")
    parser.add_argument(
        "--more-graphs",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="small edge lists, for `each` and `convergence`",
    )
    path("--update", "PAGE", "also replace the measured tables in this page, such as docs/performance.md")
    parser.add_argument(
        "--repeats", type=int, default=3, metavar="N", help="take the median of N runs (default: 3)"
    )
    parser.add_argument(
        "--shrink",
        type=int,
        default=0,
        choices=range(13),
        metavar="N",
        help="halve the generated graphs N times",
    )
    arguments = parser.parse_intermixed_args()
    for name in arguments.sections:
        if name not in [*SECTIONS, "table"]:
            parser.error(f"there is no section {name!r}; --help lists them")
    if arguments.update and not arguments.update.is_file():
        parser.error(f"--update: {arguments.update} is not a file")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    work: Path = arguments.work
    out: Path = arguments.out or work / "results"
    for folder in work, out:
        folder.mkdir(parents=True, exist_ok=True)
    names = arguments.sections or [name for name in SECTIONS if not name.startswith(("cluster", "hosts"))]
    try:
        for name in filter(SECTIONS.__contains__, names):
            say(f"section {name}")
            # If this run fails, the section's earlier figures must not pass for its results.
            (out / f"{name}.json").unlink(missing_ok=True)
            scratch = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=work))
            # The cluster's client can see this copy, and a rebuild cannot change it during the run.
            programs = scratch / "bin"
            programs.mkdir()
            for program in "pagerank", "mapper", "reducer":
                shutil.copy(arguments.bin / program, programs)
            bench = Bench(
                bin=programs,
                cache=work / "graphs",
                scratch=scratch,
                graph_file=arguments.graph,
                ldbc=arguments.ldbc,
                ratings=arguments.ratings,
                more_graphs=arguments.more_graphs,
                out=out,
                repeats=arguments.repeats,
                shrink=arguments.shrink,
            )
            results.store(out, name, SECTIONS[name](bench), bench)
            shutil.rmtree(scratch)
        if arguments.update:
            sections = SECTIONS if "table" in names else names
            results.update_page(arguments.update, results.stored_tables(out, sections))
    except (Failure, OSError) as failure:
        sys.exit(f"benchmark: error: {failure}")
    finally:
        print(results.publish(out, SECTIONS), end="")
    say(f"the results are in {out}")


if __name__ == "__main__":
    main()
