"""Stores each section's results, and writes them as Markdown tables and as a chart."""

import json
import re
from collections.abc import Iterable
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

import chart
import machine
from bench import Bench
from measure import Failure, say
from rows import Row, Tables, figure, ratio

FORMAT = 2
# A table whose times are all below this many seconds is written in milliseconds.
SHORT_SECONDS = 0.15


def store(folder: Path, section: str, tables: Tables, bench: Bench) -> None:
    content = {
        "format": FORMAT,
        **machine.describe(bench.bin),
        "repeats": bench.repeats,
        "tables": {name: [asdict(row) for row in rows] for name, rows in tables.items()},
        "runs": bench.runs,
    }
    (folder / f"{section}.json").write_text(json.dumps(content, indent=1) + "\n")


def markdown_table(header: list[str], lines: Iterable[list[str]]) -> str:
    escaped = (
        [cell.replace("|", "\\|") for cell in line] for line in [header, ["---"] * len(header), *lines]
    )
    return "".join(f"| {' | '.join(line)} |\n" for line in escaped)


def comparison_table(rows: list[Row]) -> str:
    """Names each piece of work once, and leaves out the columns that no row fills."""
    is_short = all((row.seconds or 0) < SHORT_SECONDS for row in rows)
    unit, per_second = ("ms", 1000) if is_short else ("s", 1)
    lines = []
    for work, group in groupby(rows, lambda row: row.work):
        compared = list(group)
        first = compared[0]
        for row in compared:
            cells = {"Work": work if row is first else "", "Run": row.run, **row.details}
            if row.seconds is not None:
                cells["Time"] = f"{figure(row.seconds * per_second)} {unit}"
                if first.seconds and row is not first:
                    cells["Relative time"] = ratio(row.seconds / first.seconds)
            lines.append(cells)
    details = [heading for row in rows for heading in row.details if heading != "Notes"]
    headings = dict.fromkeys(["Work", "Run", "Time", "Relative time", *details, "Notes"])
    header = [heading for heading in headings if any(line.get(heading) for line in lines)]
    return markdown_table(header, ([line.get(heading, "") for heading in header] for line in lines))


def stored_tables(folder: Path, sections: Iterable[str]) -> dict[str, str]:
    """The Markdown of each stored table. Sections may have run on different days, so each has a caption."""
    tables = {}
    for section in sections:
        path = folder / f"{section}.json"
        if not path.exists():
            continue
        stored = json.loads(path.read_text())
        if stored["format"] != FORMAT:
            say(f"skipping {path}, which has an earlier format; run the section {section} again")
            continue
        command = f"--repeats {stored['repeats']} {section}"
        caption = f"*Measured on {stored['date']} with `{command}`, on {stored['machine']}.*\n"
        for name, rows in stored["tables"].items():
            tables[name] = comparison_table([Row(**row) for row in rows]) + "\n" + caption
    return tables


def publish(folder: Path, sections: Iterable[str]) -> str:
    """Writes `results.md` and `chart.svg` from the stored sections, and returns the text of `results.md`."""
    text = "\n".join(f"## {name}\n\n{table}" for name, table in stored_tables(folder, sections).items())
    (folder / "results.md").write_text(text)
    (folder / "chart.svg").write_text(chart.draw(text))
    return text


def update_page(page: Path, tables: dict[str, str]) -> None:
    """Replaces the given tables in the page, and redraws `benchmark.svg` beside it from all of its tables."""
    text = page.read_text()
    for name, table in tables.items():
        start, end = f"<!-- table: {name} -->\n", "<!-- end of table -->\n"
        place = re.search(f"{re.escape(start)}(.*?){re.escape(end)}", text, re.DOTALL)
        if not place:
            raise Failure(f"{page} has no place for the table {name}; add these lines:\n{start}{end}")
        text = f"{text[: place.start(1)]}\n{table}\n{text[place.end(1) :]}"
    page.write_text(text)
    page.with_name("benchmark.svg").write_text(chart.draw(text))
    say(f"updated {page}; check that its prose and the README still agree with the tables")
