"""What a user may say about a maker's file, and what a reader of one hands back."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from ledger.calendar import HOUR
from ledger.meter import Measure

Convention = Literal["begin", "end"]


@dataclass(frozen=True, kw_only=True)
class MeterOptions:
    location: str | None = None
    column: str | None = None
    unit: str | None = None
    stamp: Convention | None = None
    tz: str | None = None
    kind: Measure = Measure.LOAD
    minutes: int | None = None
    hours: Literal["clock", "elapsed"] = "clock"
    sheet: str | None = None
    time_column: str | None = None
    location_column: str | None = None


class Unit(NamedTuple):
    name: str
    to_kilo: Decimal
    is_energy: bool

    def to_kw(self, value: Decimal, minutes: int) -> Decimal:
        """Exact, because a reading's length divides the hour."""
        return value * self.to_kilo * (HOUR // minutes if self.is_energy else 1)


UNITS = {
    f"{prefix}W{hours}".casefold(): Unit(f"{prefix}W{hours}", Decimal(factor), bool(hours))
    for prefix, factor in (("k", "1"), ("M", "1000"), ("", "0.001"))
    for hours in ("", "h")
}


class Metered(NamedTuple):
    """One interval of one meter. `kw` is None where the file has a blank."""

    location: str
    kind: Measure
    start: int
    minutes: int
    kw: Decimal | None
    estimated: bool
    row: int


@dataclass
class Understood:
    """A file's readings, and how the file was understood, as a line for each aspect."""

    readings: list[Metered] = field(default_factory=list)
    account: dict[str, str] = field(default_factory=dict)
