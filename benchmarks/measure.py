"""What the benchmarks share: timing a whole command, generated inputs, and printing a table."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
WORK = ROOT / ".bench/work"
TIELINE = [sys.executable, "-m", "tieline"]


class Run(NamedTuple):
    seconds: float
    mebibytes: float
    output: str


def run(*command: object) -> Run:
    """Wall time and peak resident memory, start-up included."""
    started = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed:\n{output}")
    return Run(time.perf_counter() - started, usage.ru_maxrss / 1024, output)


def best_of(count: int, *command: object) -> Run:
    return min(run(*command) for _ in range(count))


def generated(name: str, tool: str, *arguments: object) -> Path:
    WORK.mkdir(parents=True, exist_ok=True)
    if not (WORK / name).exists():
        run(sys.executable, "-B", SHARED / "tools" / tool, WORK / f"new-{name}", *arguments)
        (WORK / f"new-{name}").rename(WORK / name)
    return WORK / name


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
