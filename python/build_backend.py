"""Builds the wheel with maturin, after putting the three programs where maturin includes them.

Maturin builds either a module or programs. The programs cannot be Python scripts, because `pagerank`
ships `mapper` and `reducer` to machines that need not have this package.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import maturin

HERE = Path(__file__).resolve().parent
SCRIPTS = HERE / "programs/scripts"


def build_program(name: str, *rustc_options: str) -> Path:
    command = ["cargo", "rustc", "--release", "--locked", "--example", name]
    command += ["--message-format=json-render-diagnostics", "--", "-Cstrip=symbols", *rustc_options]
    messages = subprocess.run(command, cwd=HERE, stdout=subprocess.PIPE, check=True).stdout
    executables = (json.loads(line).get("executable") for line in messages.splitlines())
    return Path(next(filter(None, executables)))


def build_portable_program(name: str) -> Path:
    """On Linux, links the program statically if it can, so that it runs on nodes with any C library."""
    if sys.platform == "linux":
        try:
            return build_program(name, "-Ctarget-feature=+crt-static")
        except subprocess.CalledProcessError:
            print(f"cannot link {name} statically; trying to link it dynamically", file=sys.stderr)
    return build_program(name)


def build_programs() -> None:
    if not shutil.which("cargo"):
        sys.exit("building this package needs Rust; install it from https://rustup.rs")
    SCRIPTS.mkdir(parents=True, exist_ok=True)
    for name in "pagerank", "mapper", "reducer":
        shutil.copy(build_portable_program(name), SCRIPTS / name)


def build_wheel(*arguments: Any, **options: Any) -> str:
    build_programs()
    return str(maturin.build_wheel(*arguments, **options))


def build_editable(*arguments: Any, **options: Any) -> str:
    build_programs()
    return str(maturin.build_editable(*arguments, **options))


class UnsupportedOperation(Exception):
    """Tells a build tool, as PEP 517 specifies, that it should build a wheel instead."""


def build_sdist(*arguments: Any, **options: Any) -> str:
    raise UnsupportedOperation(
        "the package needs the whole repository; build a wheel there with `pip wheel ./python`"
    )
