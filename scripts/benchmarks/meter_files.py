"""A month of meter files, one for each location, against the same readings in one meter.csv."""

import random
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path

from scripts.benchmarks.databases import scratch
from scripts.benchmarks.portfolio import write_portfolio
from scripts.benchmarks.tables import write_table
from scripts.benchmarks.timing import Cost, Options, cost_of, on, typical

_HOURS = 31 * 24


def run(folder: Path, stack: ExitStack, options: Options) -> Iterator[str]:
    names = [one.name for one in write_portfolio(folder, options.locations or 2_000, range(0))]
    _write_month(folder, list(dict.fromkeys(names)))
    yield f"{len(names):,} files of a month's hourly readings, in two layouts\n"
    commands = {"one meter.csv": ("import", folder / "table"), "files": ("meter", folder / "files")}
    costs: dict[str, list[Cost]] = {what: [] for what in commands}
    for _ in range(options.rounds):
        for what, command in commands.items():
            with scratch(folder, options.postgresql) as database:
                cost_of(on(database, "import", folder / "book"))
                costs[what].append(cost_of(on(database, *command)))
    table, files = (typical(own) for own in costs.values())
    for what, cost in zip(commands, (table, files), strict=True):
        yield f"{what}: {cost.seconds:.2f} s, {cost.megabytes:,.0f} MB"
    yield f"The files take {files.seconds / table.seconds:.2f} times as long."


def _write_month(folder: Path, names: list[str]) -> None:
    rng, first = random.Random(1), datetime.fromisoformat("2028-07-01")
    hours = [first + timedelta(hours=n) for n in range(_HOURS)]
    iso = [f"{hour:%Y-%m-%d %H:%M}" for hour in hours]
    utility = [f"Electric usage,{hour:%m/%d/%Y,%H:00,%H:59}" for hour in hours]
    loads = {name: [f"{rng.uniform(40, 90):.2f}" for _ in hours] for name in names}
    for number, (name, values) in enumerate(loads.items()):
        if number % 2:
            stem, head, stamps = name, "Interval Start,kWh", iso
        else:
            head = f"Account Number,{name}\n\nTYPE,DATE,START TIME,END TIME,USAGE (kWh)"
            stem, stamps = f"usage ({number})", utility
        write_table(folder / "files", stem, head, map(",".join, zip(stamps, values, strict=True)))
    rows = (f"{n},{t},{kw}" for n, own in loads.items() for t, kw in zip(iso, own, strict=True))
    write_table(folder / "table", "meter", "location,start,kw", rows)
