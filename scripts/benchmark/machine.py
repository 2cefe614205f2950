"""Describes the machine and the software versions of a measurement."""

import datetime
import os
import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from bench import HERE
from measure import run


def processor() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    model, family = (re.search(rf"{key}\s*: (.+)", text) for key in ("model name", "cpu family"))
    # A virtual machine may hide all of the model's name but the brand.
    return f"{model[1]} (family {family[1]})" if model and family else platform.machine()


def installed_versions(packages: list[str]) -> dict[str, str]:
    """Skips packages that are not installed, since some sections need none of the peers."""
    versions = {}
    for package in packages:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def describe(programs: Path) -> dict[str, object]:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    packages = [line.split("==")[0] for line in (HERE / "requirements.txt").read_text().split()]
    return {
        "date": datetime.date.today().isoformat(),
        "machine": f"{processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}",
        "load": os.getloadavg(),
        # These variables can limit the threads of a peer.
        "environment": {k: v for k, v in os.environ.items() if k.startswith(("OMP_", "OPENBLAS_"))},
        "versions": {
            "pagerank": run([programs / "pagerank", "--version"]).stdout.split()[-1],
            "Python": platform.python_version(),
            **installed_versions(packages),
        },
    }
