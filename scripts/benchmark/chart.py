"""Draws the SVG chart: a group of bars for each piece of work that a main peer also did.

The figures are read from Markdown tables. The chart of docs/performance.md therefore agrees with that
page even if only some of its tables were measured again.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

from rows import ONE_THREAD

# An image cannot follow the page's theme, so these are mid-tones that show on both white and black.
TEXT_COLOUR, OUR_COLOUR, PEER_COLOUR = "#737d89", "#2f81f7", "#9aa4af"
WIDTH, BARS_LEFT, BARS_WIDTH, TOP, BAR_SPACING, GROUP_SPACING = 820, 170, 520, 44, 19, 34
PEERS = {
    "`graph` crate",
    "pyarrow and SciPy",
    "Streaming `wc -l`",
    "textbook Python",
    "igraph",
    "NetworKit",
    "PyTorch Geometric",
    "GraphX",
    "graph-mate",
    "scikit-network, RH",
    "NetworkX",
}


@dataclass(frozen=True)
class Bar:
    name: str
    seconds: float
    label: str


def table_rows(markdown: str) -> Iterator[dict[str, str]]:
    """The rows of all tables in the text, as cells by heading."""
    for table in re.findall(r"(?:^\|.*\n)+", markdown, re.MULTILINE):
        header, _rule, *lines = (
            [cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
            for line in table.splitlines()
        )
        yield from (dict(zip(header, line, strict=True)) for line in lines)


def groups(markdown: str) -> list[tuple[str, list[Bar]]]:
    found: list[tuple[str, list[Bar]]] = []
    for row in table_rows(markdown):
        if not {"Work", "Run", "Time", "Relative time"} <= row.keys():
            continue
        if row["Work"]:
            found.append((row["Work"], []))
        name, time, relative = row["Run"], row["Time"], row["Relative time"]
        if name in PEERS or (name.startswith("pagerank") and name != ONE_THREAD):
            number, unit = time.replace(",", "").split()
            seconds = float(number) / (1000 if unit == "ms" else 1)
            found[-1][1].append(Bar(name, seconds, f"{time} ({relative})" if relative else time))
    return [(work, bars) for work, bars in found if any(bar.name in PEERS for bar in bars)]


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words.replace("`", ""))}</text>'


def draw_bar(y: int, bar: Bar, longest: float) -> list[str]:
    width = max(1.5, BARS_WIDTH * bar.seconds / longest)
    colour = PEER_COLOUR if bar.name in PEERS else OUR_COLOUR
    return [
        text(BARS_LEFT - 10, y + 12, bar.name, 'text-anchor="end"'),
        f'<rect x="{BARS_LEFT}" y="{y}" width="{width:.1f}" height="15" rx="2" fill="{colour}"/>',
        text(BARS_LEFT + width + 7, y + 12, bar.label),
    ]


def draw(markdown: str) -> str:
    title = "Wall time; shorter is better. Each group has its own scale, and ratios refer to its first bar."
    parts, y = [f"<title>{title}</title>", text(10, 20, title)], TOP
    for work, bars in groups(markdown):
        parts.append(text(10, y + 10, work, 'font-size="14" font-weight="bold"'))
        longest = max(bar.seconds for bar in bars)
        for bar in bars:
            y += BAR_SPACING
            parts += draw_bar(y, bar, longest)
        y += GROUP_SPACING
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y}" viewBox="0 0 {WIDTH} {y}" '
        f'role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{TEXT_COLOUR}">'
    )
    return "\n".join([opening, *parts, "</svg>\n"])
