"""Runs commands, and measures their wall time and peak memory."""

import functools
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | int | float | Path]


class Failure(Exception):
    """A command failed or an answer is wrong, so the figures must not be used."""


class TimedOut(Failure):
    """The program `timeout` ended a command."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def say(text: str) -> None:
    print(f"benchmark: {text}", file=sys.stderr, flush=True)


def shell_words(command: Command) -> str:
    return shlex.join(map(str, command))


def run(
    command: Command, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    words = list(map(str, command))
    done = subprocess.run(words, cwd=cwd, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode != 0:
        kind = TimedOut if done.returncode == 124 else Failure
        raise kind(f"exit code {done.returncode} from {shell_words(command)}\n{done.stderr[-3000:]}")
    return done


@functools.cache
def gnu_time() -> str:
    """Finds GNU time. A command that Python started directly would inherit Python's peak memory."""
    for path in filter(None, map(shutil.which, ["gtime", "time"])):
        if subprocess.run([path, "-f", "%M", "true"], capture_output=True).returncode == 0:
            return path
    raise Failure("GNU time is missing; install the package `time` (Homebrew: `gnu-time`)")


def measure(command: Command, env: Mapping[str, str] | None = None) -> Cost:
    """The whole command's wall time, and the peak resident memory of its largest process."""
    with tempfile.NamedTemporaryFile("r") as peak:
        timed: Command = [gnu_time(), "-f", "%M", "-o", peak.name, *command]
        # Flush the graphs that were just generated, so that the command does not wait for them to be written.
        os.sync()
        started = time.perf_counter()
        run(timed, env=env)
        return Cost(time.perf_counter() - started, int(peak.read()) / 1024)


def median(costs: Sequence[Cost]) -> Cost:
    return Cost(statistics.median(c.seconds for c in costs), statistics.median(c.megabytes for c in costs))
