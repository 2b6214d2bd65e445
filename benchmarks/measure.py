"""Timing a command, and printing a table of results."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

NETSEARCH = [sys.executable, "-m", "netsearch"]
EXAMPLE = Path(__file__).parent.parent / "examples/genes.nwk"


@dataclass(frozen=True)
class Run:
    """`megabytes` is the peak of the resident memory of the process and its children together."""

    seconds: float
    megabytes: float
    output: str
    finished: bool

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def _family(process: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def _resident(processes: list[psutil.Process]) -> int:
    total = 0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def measure(command: Sequence[object], cores: int = 1, limit: float = float("inf")) -> Run:
    """Run a command on `cores` cores, where the system can pin it, and stop it after `limit` seconds."""

    def pin() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started, peak = time.monotonic(), 0
        before = pin if hasattr(os, "sched_setaffinity") else None
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors, preexec_fn=before)
        parent = psutil.Process(process.pid)
        while process.poll() is None and time.monotonic() - started < limit:
            peak = max(peak, _resident(_family(parent)))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
        seconds, finished = time.monotonic() - started, process.poll() is not None
        for member in [] if finished else _family(parent):
            member.kill()
        output.seek(0)
        errors.seek(0)
        if process.wait() and finished:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        return Run(seconds, peak / 2**20, output.read(), finished)


def warm_up(command: Sequence[str] = NETSEARCH) -> None:
    """Compile, so that no measurement includes it."""
    for criterion in ("ml", "mp"):
        measure([*command, "infer", EXAMPLE, "-r", 1, "--criterion", criterion])


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(figure, cells))} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells), flush=True)


def figure(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
