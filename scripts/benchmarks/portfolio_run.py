"""Times whole commands on one seller's portfolio."""

import json
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path

from scripts.benchmarks import pages, service
from scripts.benchmarks.databases import scratch
from scripts.benchmarks.portfolio import DISPATCHED_ZONES, write_portfolio
from scripts.benchmarks.timing import BASELINE, Cost, Options, cost_of, on, table, typical

IMPORT, CORRECTION = "`import` of the book and four months", "one corrected reading"
READING = {"start": "2028-07-18 16:00", "minutes": "15"}


def run(folder: Path, stack: ExitStack, options: Options) -> Iterator[str]:
    size = options.locations or 2_000
    yield f"One seller's portfolio of {size:,} locations"
    probe = _written(folder / "usual", size)
    rounds: dict[str, list[Cost]] = defaultdict(list)
    for _ in range(options.rounds):
        database = stack.enter_context(scratch(folder, options.postgresql))
        for what, cost in _round(folder / "usual", database, probe).items():
            rounds[what].append(cost)
    costs = {what: typical(measured) for what, measured in rounds.items()}
    with service.serving(database) as client:
        seconds = service.correction_seconds(client, probe, **READING)
        costs[f"{CORRECTION} through the service"] = Cost(seconds, 0)
    of_pages = [*pages.report(database, probe, _largest(database), costs[BASELINE].seconds)]
    if options.scale:
        shutil.rmtree(folder / "usual")
        probe = _written(folder / "large", size * 10)
        database = stack.enter_context(scratch(folder, options.postgresql))
        costs[f"{IMPORT}, ten times the locations"] = _import(folder / "large", database)
        corrections = [_correction(database, probe, kw) for kw in (1, 2, 3)]
        costs[f"{CORRECTION}, ten times the locations"] = typical(corrections)
    yield from table(costs, rounds)
    yield from of_pages


def _written(folder: Path, size: int) -> str:
    """Write the files, and name a dispatched location with a baseline: the dearest to correct."""
    locations = write_portfolio(folder, size)
    return next(one.name for one in locations if one.has_baseline and one.zone in DISPATCHED_ZONES)


def _round(folder: Path, database: str, probe: str) -> dict[str, Cost]:
    baseline = Path(__file__).with_name("portfolio_baseline.py")
    return {
        BASELINE: cost_of([sys.executable, baseline, folder]),
        IMPORT: _import(folder, database),
        CORRECTION: _correction(database, probe, 1),
        "`explain` of the largest charge": cost_of(on(database, "explain", _largest(database))),
        "`status`": cost_of(on(database, "status", "--on", "2028-10-01")),
        "`report attribution`": cost_of(on(database, "report", "attribution", "--format", "csv")),
        "`report exposure`": cost_of(on(database, "report", "exposure")),
        "`replay`": cost_of(on(database, "replay")),
        "`close` of one month": cost_of(on(database, "close", "2028-06", "--yes")),
    }


def _import(folder: Path, database: str) -> Cost:
    books = [folder / "book", *sorted(folder.glob("20*"))]
    return cost_of(*(on(database, "import", book) for book in books))


def _correction(database: str, location: str, kw: int) -> Cost:
    options = [f"--{name}={value}" for name, value in READING.items()]
    return cost_of(on(database, "record", "reading", location, f"--kw={kw}", *options))


def _largest(database: str) -> str:
    printed = subprocess.check_output(on(database, "report", "charges", "--format", "json"))
    return str(max(json.loads(printed), key=lambda row: Decimal(row["amount"]))["id"])
