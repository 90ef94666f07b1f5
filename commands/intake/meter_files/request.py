"""What a user may say about a maker's file, and what each step of reading it hands on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from decimal import Decimal
from enum import Enum, auto
from typing import Literal, NamedTuple

from commands.intake.files import Dialect, Remarks, problem_of
from commands.intake.submissions import Submission
from ledger.calendar import HOUR
from ledger.errors import Doubt, Malformed, Refused, listed
from ledger.meter import Measure

Convention = Literal["begin", "end"]
NO_UNIT = Doubt("It does not say its unit.", "Give --unit kW, kWh, MW, MWh or Wh.", {"unit": ()})


@dataclass(frozen=True, kw_only=True)
class MeterOptions:
    location: str | None = None
    meter: str | None = None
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
    cumulative: bool | None = None
    dialect: Dialect = field(default_factory=Dialect)
    remembered: frozenset[str] = frozenset()
    """Those that the user did not give this time, and which yield to what the file says."""
    are_answers: bool = False
    """They were given on a page, which has no flags."""

    def called(self, option: str) -> str:
        return "your answer" if self.are_answers else f"--{option}"

    def chosen(self, meters: Sequence[str], file: str, remarks: Remarks) -> Sequence[str]:
        """Those of a file's meters that are asked for."""
        if self.meter is not None and self.meter not in meters and any(meters):
            cause = f"It has no meter {self.meter}, only {listed(meters, 30)}."
            raise Refused(problem_of(Doubt(cause, "", {"meter": meters}), file))
        asked = [name for name in (self.meter, self.column, self.location) if name in meters]
        if not asked:
            return meters
        self.tell_left_out([name for name in meters if name != asked[0]], file, remarks)
        return [str(asked[0])]

    def tell_left_out(self, meters: Sequence[str], file: str, remarks: Remarks) -> None:
        """A flag is given in order to leave some out, but an answer only to settle a doubt."""
        if meters and self.are_answers:
            remarks.warn(
                f"Your answer takes one meter of this file, and leaves out {listed(meters)}. To "
                "take them all, say in utility_meters whose each one is, and upload it again.",
                file,
            )

    def told_unit(self) -> "Unit | None":
        if self.unit and self.unit.casefold() not in UNITS:
            raise Malformed(f"{self.unit} is not a unit. Give kW, kWh, MW, MWh, W or Wh.")
        return UNITS.get((self.unit or "").casefold())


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


class Flow(Enum):
    DELIVERED = auto()
    EXPORTED = auto()
    NET = auto()


class Channel(NamedTuple):
    meter: str
    """Empty where the file does not name it."""
    kind: Measure
    flow: Flow


class Number(NamedTuple):
    """An account or a meter that a whole file is said to be of."""

    is_account: bool
    text: str


@dataclass(slots=True)
class Stamped:
    """A value with the time that its row gives it."""

    row: int
    clock: datetime
    zone: tzinfo
    minutes: int | None
    value: Decimal | None
    unit: Unit
    estimated: bool


class Plain(NamedTuple):
    """The columns of a table in which each row has one value, and nothing depends on it."""

    value: int
    meter: int | None
    unread: frozenset[int]


@dataclass(kw_only=True)
class Extracted:
    """What a layout finds in a file."""

    series: dict[Channel, list[Stamped]]
    convention: Convention
    minutes: int | None
    """The length of a reading, if the user or a heading gives it."""
    account: dict[str, str]
    """How the file was understood, as a line for each aspect."""
    numbers_hours: bool = False
    named_as_dial: bool = False
    plain: Plain | None = None


class Metered(NamedTuple):
    """One interval of one meter. `kw` is None where the file has a blank."""

    start: int
    minutes: int
    kw: Decimal | None
    estimated: bool
    row: int


def kw_text(kw: Decimal | None) -> str:
    return "" if kw is None else format(kw.normalize(), "zf")


@dataclass(frozen=True)
class MeterFile:
    """A file that has been read, but whose series are not yet under their locations."""

    name: str
    submission: Submission
    meters: list[str]
    """One for each series."""
    numbers: list[Number]
    account: dict[str, str]
    options: MeterOptions
