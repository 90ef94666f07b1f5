"""Whether cost grows faster than the job: with a location's corrections, and with rows of PAIs."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median

from drledger import Ledger
from scripts.benchmarks.databases import scratch
from scripts.benchmarks.portfolio import DISPATCHED_ZONES, write_portfolio
from scripts.benchmarks.tables import write_table
from scripts.benchmarks.timing import Options

CORRECTIONS = 1_000
PAI_ROWS = (1_000, 2_000, 4_000, 8_000)
_LOCATIONS = 30
_SAMPLE = 30


def run(folder: Path, stack: ExitStack, options: Options) -> Iterator[str]:
    yield f"Growth, through the Python API, on a portfolio of {_LOCATIONS} locations\n"
    locations = write_portfolio(folder, _LOCATIONS, range(6, 8))
    probe = next(one.name for one in locations if one.zone in DISPATCHED_ZONES)

    def imported() -> Ledger:
        ledger = stack.enter_context(
            Ledger(stack.enter_context(scratch(folder, options.postgresql)))
        )
        for book in (folder / "book", *sorted(folder.glob("20*"))):
            ledger.import_book(book)
        return ledger

    for what, count in (("one reading", 1), ("the readings of a dispatch, in turn", 22)):
        fresh, worn = imported(), imported()
        readings = [_reading(probe, number % count, number) for number in range(CORRECTIONS)]
        for reading in readings[:-_SAMPLE]:
            worn.record("meter", reading)
        # In turn, so that the machine's own moods bear on both alike.
        pairs = [
            [_seconds(partial(ledger.record, "meter", reading)) for ledger in (fresh, worn)]
            for reading in readings[-_SAMPLE:]
        ]
        first, last = (median(times) * 1000 for times in zip(*pairs, strict=True))
        yield f"{CORRECTIONS:,} corrections of {what}: from {first:.0f} ms to {last:.0f} ms"
    for count in PAI_ROWS:
        _write_pai(folder / f"pai-{count}", count // len(DISPATCHED_ZONES))
        seconds = _seconds(partial(imported().import_book, folder / f"pai-{count}"))
        yield f"{count:,} five-minute pai rows, all dispatched: {seconds:.2f} s"


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _later(start: str, minutes: int) -> str:
    return (datetime.fromisoformat(start) + timedelta(minutes=minutes)).isoformat(" ", "minutes")


def _reading(location: str, quarter: int, number: int) -> dict[str, str]:
    start = _later("2028-07-18 15:00", 15 * quarter)
    return {"location": location, "start": start, "minutes": "15", "kw": f"{50 + number / 100:.2f}"}


def _write_pai(folder: Path, intervals: int) -> None:
    marks = [_later("2028-07-24 00:00", 5 * n) for n in range(intervals + 1)]
    rows = (f"{zone},{a},{b}" for zone in DISPATCHED_ZONES for a, b in pairwise(marks))
    write_table(folder, "pai", "zone,start,end", rows)
    calls = (f"Long,{zone},{marks[0]},{marks[-1]}" for zone in DISPATCHED_ZONES)
    write_table(folder, "dispatches", "dispatch,zone,start,end", calls)
