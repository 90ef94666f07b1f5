"""What every row of a book has in common, and the types of its columns."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from hashlib import blake2b
from typing import Annotated, Any, ClassVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from ledger.calendar import DAY, Days, DeliveryYear, day_of, minute_of, years_between

LONGEST_EVENT = 7 * DAY


class Cell(StrEnum):
    """How a column is written, for those who read it from text or describe it."""

    NAME = "name"
    NAMES = "names"
    TEXT = "text"
    NUMBER = "number"
    SHARE = "share"
    COUNT = "count"
    FLAG = "flag"
    DATE = "date"
    TIME = "time"
    MONTH = "month"
    YEAR = "year"
    CHOICE = "choice"
    CHOICES = "choices"


Name = Annotated[str, Cell.NAME]
Names = Annotated[tuple[str, ...], Cell.NAMES]
Text = Annotated[str, Cell.TEXT]
Number = Annotated[Decimal, Cell.NUMBER]
Amount = Annotated[Decimal, Field(ge=0), Cell.NUMBER]
Factor = Annotated[Decimal, Field(gt=0), Cell.SHARE]
Count = Annotated[int, Field(ge=0), Cell.COUNT]
Flag = Annotated[bool, Cell.FLAG]
Date = Annotated[date, Cell.DATE]
Time = Annotated[AwareDatetime, Cell.TIME]
MonthName = Annotated[str, Cell.MONTH]
YearName = Annotated[str, Cell.YEAR]


class Fact(BaseModel):
    """One row of a table.

    The fields are the stored format, so they may be added to but never tightened. What a new row
    must also satisfy belongs in `faults`, which stored rows never pass through.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    TABLE: ClassVar[str]
    KEY: ClassVar[tuple[str, ...]]
    """The fields that identify a row. Another row with the same key corrects it."""
    KEY_GREW: ClassVar[bool] = False
    """The key's last field came after format 1, whose voids name keys without it."""
    NAME: ClassVar[str | None] = None
    """The field by which other rows refer to it."""
    PARENT: ClassVar[str | None] = None
    """The field that leads towards the sellers whom it concerns."""
    OCCASION: ClassVar[str | None] = None
    """For a row with no date of its own, the field that leads to its delivery year."""

    @property
    def key(self) -> str:
        return self.key_of([*map(self.__dict__.__getitem__, self.KEY)])

    @classmethod
    def key_of(cls, parts: Sequence[Any]) -> str:
        """A key as one string. Names hold no control characters, so a tab can join them."""
        if cls.KEY_GREW and parts[-1] is None:
            parts = parts[:-1]
        try:
            return "\t".join(parts)
        except TypeError:
            return "\t".join(map(_key_part, parts))

    @property
    def digest(self) -> str:
        """Differs between any two rows that are not written alike."""
        return blake2b(self.__pydantic_serializer__.to_json(self), digest_size=8).hexdigest()

    @property
    def name(self) -> str | None:
        return None if self.NAME is None else str(getattr(self, self.NAME))

    @property
    def parent(self) -> str | None:
        if self.PARENT is None:
            return None
        parent: str | tuple[str, ...] = getattr(self, self.PARENT)
        return parent if isinstance(parent, str) else parent[0]

    @property
    def year(self) -> str | None:
        """The one delivery year that the row itself says it belongs to, if any."""
        return None

    def years(self) -> list[str]:
        """Every delivery year on which the row may bear, as far as the row itself says."""
        return [] if (year := self.year) is None else [year]

    def faults(self) -> Iterator[str]:
        """What cannot be true of this row, taken alone."""
        yield from ()

    def __str__(self) -> str:
        return f"{self.TABLE} {key_text(self.key)}"


def key_text(key: str) -> str:
    return ", ".join(part for part in key.split("\t") if part)


def _key_part(part: object) -> str:
    match part:
        case None:
            return ""
        case tuple():
            return "|".join(part)
        case datetime():
            return part.isoformat().replace("+00:00", "Z")
    return str(part)


class Yearly(Fact):
    """A row that names its delivery year."""

    delivery_year: YearName = Field(description="Like 2027/28; optional where there is one year.")

    @property
    def year(self) -> str:
        return self.delivery_year


class Dated(Yearly):
    """A row that is in force for some or all of its year. A blank end is the year's own."""

    first_day: Date | None = Field(None, alias="from", description="First day in force.")
    last_day: Date | None = Field(None, alias="to", description="Last day in force.")

    @property
    def span(self) -> Days:
        year = DeliveryYear.parse(self.delivery_year).span
        return Days(self.first_day or year.first, self.last_day or year.last)

    def in_force(self, day: date) -> bool:
        first, last = self.first_day, self.last_day
        return (first is None or first <= day) and (last is None or day <= last)

    def faults(self) -> Iterator[str]:
        if self.first_day is None and self.last_day is None:
            return
        year = DeliveryYear.parse(self.delivery_year).span
        if outside := [day for day in self.span if not year.includes(day)]:
            yield f"{outside[0]} is outside {self.delivery_year}. Use a day from {year}."
        elif not self.span.length:
            yield f"to ({self.last_day}) is before from ({self.first_day}). Swap or correct them."


class Timed(Fact):
    """A row about a stretch of time, which excludes its end."""

    start: Time = Field(description="When it began.")
    end: Time = Field(description="When it ended.")

    @property
    def minutes(self) -> range:
        return range(minute_of(self.start), minute_of(self.end))

    @property
    def day(self) -> date:
        return day_of(minute_of(self.start))

    def years(self) -> list[str]:
        # A dispatch that began late in May settles in the old year to its end.
        reach = years_between(self.minutes.start - LONGEST_EVENT, self.minutes.stop)
        return [str(year) for year in reach]

    def faults(self) -> Iterator[str]:
        if self.end <= self.start:
            yield "end is not after start. Give the end its own date if it is past midnight."
        elif len(self.minutes) > LONGEST_EVENT:
            yield f"It lasts over {LONGEST_EVENT // DAY} days. Check the dates, or split it."
        yield from whole_minutes(self.start, self.end)


def whole_minutes(*moments: datetime | None) -> Iterator[str]:
    if any(moment and (moment.second or moment.microsecond) for moment in moments):
        yield "A start or an end has seconds. Give it to the minute."


def implausible(column: str, value: Decimal | None, low: str, high: str) -> Iterator[str]:
    """A fault where a value is outside the range in which real ones lie."""
    if value is None or Decimal(low) <= value <= Decimal(high):
        return
    as_share = value.scaleb(-2)
    if Decimal(low) <= as_share <= Decimal(high) < 100:
        remedy = f"For {value}%, write {as_share} or {value}%."
    else:
        remedy = "Check its unit."
    yield f"{column} is {value}, but must be from {low} to {high}. {remedy}"
