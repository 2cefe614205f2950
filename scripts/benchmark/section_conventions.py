"""Confirms which options reproduce other tools, by comparing ranks and with `pagerank verify`."""

import subprocess

import conventions
from bench import Bench
from conventions import Case
from measure import Command, Failure, run
from results import markdown_table
from rows import Tables

# This is far above rounding error, so a row that should differ cannot pass because of rounding alone.
CLEARLY_APART = 1e-4
# The exit code with which `pagerank verify` rejects ranks.
NOT_PROVEN = 3


def distance(bench: Bench, case: Case) -> float:
    """The L1 distance between the tool's ranks and ours, on the scale of 1."""
    accuracy = [] if "--iterations" in case.options else ["--tolerance", "1e-10"]
    command: Command = [bench.bin / "pagerank", "-q", case.links, *case.options.split(), *accuracy]
    lines = map(str.split, run(command, cwd=bench.scratch).stdout.splitlines())
    ours = {int(node): float(rank) for node, rank in lines}
    if ours.keys() != case.ranks.keys():
        raise Failure(f"{case.tool}, {case.call}: the nodes differ")
    total = sum(case.ranks.values())
    factor = total / sum(ours.values()) if case.rescaled else 1
    return sum(abs(ours[node] * factor - rank) for node, rank in case.ranks.items()) / total


def verified(bench: Bench, case: Case) -> bool | None:
    """Whether `verify` accepts the ranks. None for a fixed number of rounds, as it expects convergence."""
    if "--iterations" in case.options:
        return None
    ranks = bench.scratch / "theirs.tsv"
    ranks.write_text("".join(f"{node}\t{rank!r}\n" for node, rank in case.ranks.items()))
    command = [str(bench.bin / "pagerank"), "verify", "--ranks", str(ranks), str(case.links)]
    done = subprocess.run(command + case.options.split(), cwd=bench.scratch, capture_output=True, text=True)
    if done.returncode not in (0, NOT_PROVEN):
        raise Failure(f"pagerank verify failed on {case.tool}, {case.call}: {done.stderr}")
    return done.returncode == 0


def tables(bench: Bench) -> Tables:
    """Checks the options that reproduce other tools, and writes conventions.md. Needs Java 17."""
    links = conventions.awkward_links()
    path = conventions.write_links(links, bench.scratch / "links.tsv")
    (bench.scratch / "sources.tsv").write_text("".join(f"{n}\t{w}\n" for n, w in conventions.SOURCES.items()))
    cases = [
        *conventions.networkx_cases(links, path),
        *conventions.igraph_cases(links, path),
        *conventions.graphx_cases(path),
        *(conventions.ldbc_cases(bench.ldbc) if bench.ldbc else []),
    ]
    lines, wrong = [], []
    for case in cases:
        apart, passed = distance(bench, case), verified(bench, case)
        name = f"{case.tool}, {case.call}"
        bench.record(name, options=case.options, distance=apart, verified=passed)
        as_claimed = apart <= case.limit if case.matches else apart > CLEARLY_APART
        if not as_claimed or passed not in (None, case.matches):
            wrong.append(name)
        options = f"`{case.options}`" if case.options else "none"
        options += (", then rescale" if case.rescaled else "") + ("" if case.matches else " (**differs**)")
        verdict = {None: "", True: "passes", False: "fails"}[passed]
        lines.append([case.tool, case.call, options, f"{apart:.0e}", verdict])
    (bench.out / "conventions.md").write_text(
        markdown_table(["Tool", "Call", "Options", "Distance", "`verify`"], lines)
    )
    if wrong:
        raise Failure("these rows are not confirmed: " + "; ".join(wrong))
    return {}
