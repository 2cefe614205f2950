"""A row of a results table, and the way its figures are written."""

from dataclasses import dataclass, field
from os import cpu_count

from measure import Cost

CORES = cpu_count() or 1
ONE_THREAD = "pagerank, one thread"


@dataclass(frozen=True)
class Row:
    """One measured run. Consecutive rows with the same `work` are compared with the first of them."""

    work: str
    run: str
    seconds: float | None
    # The cells of any further columns, by heading.
    details: dict[str, str] = field(default_factory=dict)


# A section's tables, by the name that marks each one's place in docs/performance.md.
Tables = dict[str, list[Row]]


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def ratio(value: float) -> str:
    """Times vary too much between runs to justify a third digit in a small ratio."""
    return f"{value:,.0f}x" if value >= 10 else f"{value:#.2g}x"


def notes(text: str) -> dict[str, str]:
    return {"Notes": text}


def peak_memory(cost: Cost) -> dict[str, str]:
    return {"Peak memory": f"{figure(cost.megabytes)} MB"}


def serial_share(all_threads: Cost, one_thread: Cost) -> dict[str, str]:
    """Solves Amdahl's law for the share of the work that is not parallel (the Karp-Flatt metric)."""
    share = (CORES * all_threads.seconds / one_thread.seconds - 1) / max(CORES - 1, 1)
    return notes(f"Serial share: {share:.0%}")
