"""Meter data that has been read from a file, and is ready to be recorded."""

from dataclasses import dataclass
from typing import NamedTuple

from ledger.events import Source
from ledger.meter import Series


class Extent(NamedTuple):
    """What the checks against a location need to know of a series, without decoding it."""

    first_row: int
    largest_kw: str
    largest_row: int


@dataclass(frozen=True)
class Submission:
    source: Source
    series: list[Series]
    extents: list[Extent]
    """One for each series."""
    repeats: int
    """Rows that gave an interval again with the same value."""
