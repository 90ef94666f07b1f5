"""Times whole commands on a market of many sellers."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from scripts.benchmarks import service
from scripts.benchmarks.databases import scratch
from scripts.benchmarks.market import DISPATCHED_ZONES, Location, write_market
from scripts.benchmarks.timing import BASELINE, Cost, Options, cost_of, on, table, typical

IMPORT = "`import`, then `report charges`"
Probes = dict[str, tuple[str, Location]]


def run(folder: Path, stack: ExitStack, options: Options) -> Iterator[str]:
    size = options.locations or 20_000
    yield f"A market of {size:,} locations"
    probes = _probes(write_market(folder / "book", size))
    rounds: dict[str, list[Cost]] = defaultdict(list)
    for _ in range(options.rounds):
        database = stack.enter_context(scratch(folder, options.postgresql))
        for what, cost in _round(folder, database, probes).items():
            rounds[what].append(cost)
    costs = {what: typical(measured) for what, measured in rounds.items()}
    with service.serving(database) as client:
        for which, (location, _) in probes.items():
            seconds = service.correction_seconds(client, location)
            costs[f"the same through the service, {which} seller"] = Cost(seconds, 0)
        latency = service.reads_beside_a_writer(client)
    if options.scale:
        empty = stack.enter_context(scratch(folder, options.postgresql))
        costs |= _at_scale(folder, database, empty, size, probes)
    yield from (*table(costs, rounds), "", latency)


def _probes(locations: list[Location]) -> Probes:
    """A dispatched location of the median seller, and one of the largest."""
    ranked = [seller for seller, _ in Counter(probe.seller for probe in locations).most_common()]
    dispatched = {
        s.seller: (f"L{n}", s) for n, s in enumerate(locations) if s.zone in DISPATCHED_ZONES
    }
    return {"median": dispatched[ranked[len(ranked) // 2]], "largest": dispatched[ranked[0]]}


def _import(database: str, book: Path) -> Cost:
    report = on(database, "report", "charges", "--year", "2028/29", "--format", "json")
    return cost_of(on(database, "import", book), report)


def _correction(folder: Path, database: str, location: str, kw: int) -> Cost:
    (folder / "meter.csv").write_text(f"location,start,kw\n{location},2028-07-18 14:00,{kw}\n")
    return _import(database, folder / "meter.csv")


def _round(folder: Path, database: str, probes: Probes) -> dict[str, Cost]:
    costs = {
        BASELINE: cost_of(
            [sys.executable, Path(__file__).with_name("market_baseline.py"), folder / "book"]
        ),
        IMPORT: _import(database, folder / "book"),
        "`replay`": cost_of(on(database, "replay")),
    }
    for size, (_, probe) in probes.items():
        charge = f"non_pai:2028-29:{probe.seller}:E2:{probe.seller}-{probe.zone}"
        costs[f"`explain` of one charge, {size} seller"] = cost_of(on(database, "explain", charge))
    cost_of(on(database, "close", "2028-11", "--yes"))
    costs["`close` of December"] = cost_of(on(database, "close", "2028-12", "--yes"))
    for size, (location, _) in probes.items():
        what = f"one corrected reading, then `report charges`, {size} seller"
        costs[what] = _correction(folder, database, location, 1)
    return costs


def _at_scale(
    folder: Path, database: str, empty: str, locations: int, probes: Probes
) -> dict[str, Cost]:
    for year in (2025, 2026, 2027):
        write_market(folder / str(year), locations, year)
        _import(database, folder / str(year))
    corrections = [_correction(folder, database, probes["median"][0], kw) for kw in (2, 3, 4)]
    write_market(folder / "large", locations * 10)
    return {
        "one corrected reading, then `report charges`, median seller, four years": typical(
            corrections
        ),
        f"{IMPORT}, ten times the locations": _import(empty, folder / "large"),
    }
