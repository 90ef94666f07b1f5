"""Times whole processes."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

DRLEDGER = str(Path(sys.executable).with_name("drledger"))
BASELINE = "the pandas baseline"


class Options(NamedTuple):
    locations: int | None
    rounds: int
    scale: bool
    postgresql: str | None


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(*commands: Sequence[str | Path]) -> Cost:
    """The wall time of some commands in turn, and the peak memory of the hungriest."""
    # A process's peak counts that of whoever started it, so a small one starts each.
    printed = (subprocess.check_output([sys.executable, "-S", __file__, *one]) for one in commands)
    costs = [Cost(*map(float, line.split())) for line in printed]
    return Cost(sum(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def _run(command: Sequence[str]) -> Cost:
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"Failed: {' '.join(command)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, peak / 1e6)


def typical(costs: Sequence[Cost]) -> Cost:
    return Cost(median(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def on(database: str, *arguments: str | Path) -> list[str | Path]:
    return [DRLEDGER, "--db", database, *arguments]


def table(costs: dict[str, Cost], rounds: dict[str, list[Cost]]) -> Iterator[str]:
    """The worst round is set against the baseline of that same round."""
    yield "\n| command | seconds | x the baseline | worst round | peak MB |\n|---|--:|--:|--:|--:|"
    for what, (seconds, megabytes) in costs.items():
        pairs = zip(rounds.get(what, ()), rounds[BASELINE], strict=False)
        worst = max((own.seconds / baseline.seconds for own, baseline in pairs), default=0)
        figures = (seconds, seconds / costs[BASELINE].seconds, worst)
        cells = [f"{figure:.2f}" if figure else "" for figure in figures]
        yield f"| {what} | {' | '.join(cells)} | {f'{megabytes:,.0f}' if megabytes else ''} |"


if __name__ == "__main__":
    print(*_run(sys.argv[1:]))
