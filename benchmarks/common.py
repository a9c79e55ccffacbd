"""Timing whole commands, and printing tables."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from linetomo.core.machine import thread_count

LINETOMO = [sys.executable, "-m", "linetomo"]
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
# A child's peak memory starts from its parent's, so a small process in between starts the command.
_WATCH = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    printed: str


def measure(command: Sequence[object], threads: int | None = None, repeats: int = 1) -> Measured:
    """The quickest of some runs of a command, on this many threads."""
    environment = os.environ | dict.fromkeys(_THREADS, str(threads or thread_count()))
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        printed = subprocess.check_output(
            [sys.executable, "-S", "-c", _WATCH, *map(str, command)], env=environment, text=True
        )
        text, _, peak = printed.strip().rpartition("\n")
        megabytes = int(peak) / (1e6 if sys.platform == "darwin" else 1e3 / 1.024)
        runs.append(Measured(time.perf_counter() - start, megabytes, text))
    return min(runs, key=lambda run: run.seconds)


def reconstruction(scan: Path, *options: object) -> list[object]:
    """The command that reconstructs a scan in a scratch folder."""
    return [*LINETOMO, "reconstruct", scan, "-o", scan.with_name("result.nc"), *options]


def header(*names: str) -> None:
    """Start a Markdown table."""
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def describe_machine() -> None:
    print(f"{platform.machine()}, {thread_count()} cores, Python {platform.python_version()}")
