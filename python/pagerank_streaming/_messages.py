"""Rewords the library's messages for Python. The library spells a remedy as an option of the command line."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from ._native import ConvergenceError


class Note(UserWarning):
    """Something about the input that you may not expect, such as a column of weights that is not used."""


# Nearly every table gets these notes, so they are kept in `Graph.notes` but are not worth a warning.
ROUTINE_NOTE = re.compile(r"where= left out |(no rows are filtered, and )?these columns are unused")

SWITCHES = "weighted|undirected|bipartite|reverse|dedup|no-self-loops"
WORD = r"(?:'[^']*'|\"[^\"]*\"|[^\s'\"])+?(?=[.,;]?(?:\s|$))"
# The options that take a value, and what a value looks like. Other text after an option is prose.
VALUES = {
    "columns": r"[^\s,]+,[^\s,;.]+(?:,[^\s,;.]+)?",
    "label-columns": r"[^\s,]+,[^\s,;.]+",
    "format": r"(?:auto|edges|adjacency|state|csv|mtx)\b",
    "header": r"(?:yes|no)\b",
    "fold": r"(?:lowercase|host)\b",
    "skip": r"\d+",
    "encoding": r"windows-1252",
    "null": rf"(?=['\"\\#<]|NA|N/A|n/a|[Nn]a[Nn]|NULL|null|None){WORD}",
    "where": rf"(?=\S+[=<>]){WORD}",
    "member": rf"(?='|\S+\.\w){WORD}",
    "separator": rf"(?<==){WORD}",
    "list-separator": rf"(?<==){WORD}",
}
OTHER_OPTIONS = "nodes|labels|aliases|initial"
METHODS = {"source": "sources", "dangling_drop": 'dangling="drop"'}

# A user's own text is in single quotes, and must stay as it is.
TOKEN = re.compile(
    "|".join(
        [
            r"(?<!\w)'[^']*'",
            r"`(?P<method>\w+)`",
            r"positions from 1 to (?P<width>\d+)",
            rf"(?<![\w/-])--(?P<switch>{SWITCHES})\b",
            *(rf"(?<![\w/-])--{option}\b(?:[ =](?:{value}))?" for option, value in VALUES.items()),
            rf"(?<![\w/-])--(?:{OTHER_OPTIONS})\b",
        ]
    )
)


def keyword(option: str, typed: str) -> str:
    """Spells an option with its value, such as `--header no`, as a keyword argument."""
    name = option.replace("-", "_")
    try:
        text = "".join(shlex.split(typed))
    except ValueError:
        text = typed
    value: object = text
    if option.endswith("columns"):
        # Positions count from 0 in Python.
        value = tuple(int(part) - 1 if part.isdecimal() else part for part in text.split(","))
    elif option == "header":
        value = text == "yes"
    elif option == "skip":
        value = int(text)
    return f"{name}={value!r}"


def reworded_token(found: re.Match[str]) -> str:
    if found["method"]:
        return METHODS.get(found["method"], found["method"])
    if found["width"]:
        return f"positions from 0 to {int(found['width']) - 1}"
    if found["switch"]:
        return found["switch"].replace("-", "_") + "=True"
    if not found[0].startswith("--"):
        return found[0]
    option, *typed = re.split("[ =]", found[0][2:], maxsplit=1)
    return keyword(option, typed[0]) if typed else option.replace("-", "_") + "="


def reworded(message: str) -> str:
    return TOKEN.sub(reworded_token, message)


@contextmanager
def python_wording() -> Iterator[None]:
    """Rewords the errors that the library raises within the block."""
    try:
        yield
    except (ValueError, ConvergenceError) as error:
        if type(error) in (ValueError, ConvergenceError):
            error.args = (reworded(str(error)),)
        raise
