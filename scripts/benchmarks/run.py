"""Times whole drledger commands, and the pandas baseline, in one run."""

import argparse
import os
import platform
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from scripts.benchmarks import service
from scripts.benchmarks.databases import scratch
from scripts.benchmarks.market import DISPATCHED_ZONES, Site, write_market
from scripts.benchmarks.timing import DRLEDGER, Cost, cost_of, typical

BASELINE, IMPORT = "the pandas baseline", "`import`, then `report charges`"
Probes = dict[str, tuple[str, Site]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--locations", type=int, default=20_000)
    parser.add_argument("--rounds", type=int, default=5, help="each time is the median of so many")
    parser.add_argument("--scale", action="store_true", help="also 10 x the locations, and 4 years")
    parser.add_argument("--postgresql", metavar="URL", help="a server to make scratch databases on")
    options = parser.parse_args()
    machine = f"{os.cpu_count()} cores; Python {platform.python_version()}"
    print(f"{options.locations:,} locations; {machine}")
    with TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        probes = _probes(write_market(folder / "book", options.locations))
        rounds: dict[str, list[Cost]] = defaultdict(list)
        for _ in range(options.rounds):
            database = stack.enter_context(scratch(folder, options.postgresql))
            for what, cost in _round(folder, database, probes).items():
                rounds[what].append(cost)
        costs = {what: typical(measured) for what, measured in rounds.items()}
        with service.serving(database) as client:
            for size, (location, _) in probes.items():
                seconds = service.correction_seconds(client, location)
                costs[f"the same through the service, {size} seller"] = Cost(seconds, 0)
            latency = service.reads_beside_a_writer(client)
        if options.scale:
            empty = stack.enter_context(scratch(folder, options.postgresql))
            costs |= _at_scale(folder, database, empty, options.locations, probes)
    print(*_table(costs, rounds), "", latency, sep="\n")


def _table(costs: dict[str, Cost], rounds: dict[str, list[Cost]]) -> Iterator[str]:
    """The worst round is set against the baseline of that same round."""
    yield "\n| command | seconds | x the baseline | worst round | peak MB |\n|---|--:|--:|--:|--:|"
    for what, (seconds, megabytes) in costs.items():
        pairs = zip(rounds.get(what, ()), rounds[BASELINE], strict=False)
        worst = max((own.seconds / baseline.seconds for own, baseline in pairs), default=0)
        figures = (seconds, seconds / costs[BASELINE].seconds, worst)
        cells = [f"{figure:.2f}" if figure else "" for figure in figures]
        yield f"| {what} | {' | '.join(cells)} | {f'{megabytes:,.0f}' if megabytes else ''} |"


def _probes(sites: list[Site]) -> Probes:
    """A dispatched location of the median seller, and one of the largest."""
    ranked = [seller for seller, _ in Counter(site.seller for site in sites).most_common()]
    dispatched = {s.seller: (f"L{n}", s) for n, s in enumerate(sites) if s.zone in DISPATCHED_ZONES}
    return {"median": dispatched[ranked[len(ranked) // 2]], "largest": dispatched[ranked[0]]}


def _on(database: str, *arguments: str | Path) -> list[str | Path]:
    return [DRLEDGER, "--db", database, *arguments]


def _import(database: str, book: Path) -> Cost:
    report = _on(database, "report", "charges", "--year", "2028/29", "--format", "json")
    return cost_of(_on(database, "import", book), report)


def _correction(folder: Path, database: str, location: str, kw: int) -> Cost:
    (folder / "meter.csv").write_text(f"location,start,kw\n{location},2028-07-18 14:00,{kw}\n")
    return _import(database, folder / "meter.csv")


def _round(folder: Path, database: str, probes: Probes) -> dict[str, Cost]:
    costs = {
        BASELINE: cost_of(
            [sys.executable, Path(__file__).with_name("baseline.py"), folder / "book"]
        ),
        IMPORT: _import(database, folder / "book"),
        "`replay`": cost_of(_on(database, "replay")),
    }
    for size, (_, site) in probes.items():
        charge = f"non_pai:2028-29:{site.seller}:E2:{site.seller}-{site.zone}"
        costs[f"`explain` of one charge, {size} seller"] = cost_of(_on(database, "explain", charge))
    cost_of(_on(database, "close", "2028-11", "--yes"))
    costs["`close` of December"] = cost_of(_on(database, "close", "2028-12", "--yes"))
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


if __name__ == "__main__":
    main()
