"""PJM's calendar: delivery years, months, seasons, business days and Eastern prevailing time.

Instants are whole minutes since 1970-01-01 UTC wherever they are counted or compared, so that
23- and 25-hour days need no special case.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from ledger.errors import Malformed, Refused

EPT = ZoneInfo("America/New_York")
HOUR = 60
DAY = 24 * HOUR
ONE_DAY = timedelta(days=1)
SUMMER_MONTHS = frozenset({6, 7, 8, 9, 10, 5})
FIRST_YEAR, LAST_YEAR = 2009, 2098

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MINUTE = timedelta(minutes=1)
_MONDAY, _THURSDAY, _SATURDAY, _SUNDAY = 0, 3, 5, 6


class Month(NamedTuple):
    """A calendar month."""

    year: int
    number: int

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.year, day.month)

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(2[01][0-9]{2})-(0?[1-9]|1[0-2])", text.strip())
        if not match:
            raise Malformed(f"{text!r} is not a month. Write it like 2027-10.")
        return cls(int(match[1]), int(match[2]))

    def plus(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def since(self, earlier: "Month") -> int:
        return (self.year - earlier.year) * 12 + self.number - earlier.number

    @property
    def first_day(self) -> date:
        return date(self.year, self.number, 1)

    @property
    def last_day(self) -> date:
        return self.plus(1).first_day - ONE_DAY

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"


class Days(NamedTuple):
    """A range of days that includes both ends. It is empty if `last` is before `first`."""

    first: date
    last: date

    @property
    def length(self) -> int:
        return max((self.last - self.first).days + 1, 0)

    def includes(self, day: date) -> bool:
        return self.first <= day <= self.last

    def within(self, other: "Days") -> "Days":
        return Days(max(self.first, other.first), min(self.last, other.last))

    def each(self) -> Iterator[date]:
        return (self.first + timedelta(days=n) for n in range(self.length))

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


def parse_day(text: str) -> date:
    if re.fullmatch(r"2[01][0-9]{2}-[0-9]{2}-[0-9]{2}", text.strip()):
        with suppress(ValueError):
            return date.fromisoformat(text.strip())
    raise Malformed(f"{text!r} is not a day. Write it like 2027-07-14.")


def cut_at_edges(spans: Iterable[Days]) -> list[Days]:
    """The back-to-back runs of days within which none of some spans begins or ends."""
    edges = sorted({edge for days in spans for edge in (days.first, days.last + ONE_DAY)})
    return [Days(first, following - ONE_DAY) for first, following in pairwise(edges)]


class DeliveryYear(NamedTuple):
    """1 June to 31 May, named `2027/28`."""

    begins: int

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.year if day.month >= 6 else day.year - 1)

    @staticmethod
    @lru_cache(maxsize=256)
    def parse(text: str) -> "DeliveryYear":
        match = re.fullmatch(r"([0-9]{4}) ?[/_–-] ?([0-9]{2}|[0-9]{4})", text.strip())
        if not match or not str(int(match[1]) + 1).endswith(match[2]):
            raise Malformed(f"{text!r} is not a delivery year. Write it like 2027/28.")
        if not FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
            raise Refused(
                f"{text} is outside the supported years, "
                f"{DeliveryYear(FIRST_YEAR)} to {DeliveryYear(LAST_YEAR)}."
            )
        return DeliveryYear(int(match[1]))

    @property
    def span(self) -> Days:
        return Days(date(self.begins, 6, 1), date(self.begins + 1, 5, 31))

    def plus(self, years: int) -> "DeliveryYear":
        return DeliveryYear(self.begins + years)

    @property
    def days(self) -> int:
        return self.span.length

    @property
    def summers(self) -> tuple[Days, Days]:
        """June to October, and the following May."""
        return Days(self.span.first, self.month(10).last_day), Days(
            self.month(5).first_day, self.span.last
        )

    def month(self, number: int) -> Month:
        """The year's own June (6), January (1) and so on."""
        return Month(self.begins if number >= 6 else self.begins + 1, number)

    def __str__(self) -> str:
        return f"{self.begins}/{(self.begins + 1) % 100:02}"


def years_between(start: int, end: int) -> list[DeliveryYear]:
    """The delivery years that the instants from `start` to `end` fall in."""
    first, last = DeliveryYear.of(day_of(start)), DeliveryYear.of(day_of(end))
    return [DeliveryYear(begins) for begins in range(first.begins, last.begins + 1)]


def is_summer(day: date) -> bool:
    return day.month in SUMMER_MONTHS


def is_business_day(day: date) -> bool:
    return day.weekday() < _SATURDAY and day not in nerc_holidays(day.year)


@cache
def nerc_holidays(year: int) -> frozenset[date]:
    """The six holidays. One on a Sunday moves to Monday; one on a Saturday does not move."""

    def first(weekday: int, month: int, from_day: int) -> date:
        day = date(year, month, from_day)
        return day + timedelta(days=(weekday - day.weekday()) % 7)

    fixed = (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25))
    memorial, labor, thanksgiving = (
        first(_MONDAY, 5, 25),
        first(_MONDAY, 9, 1),
        first(_THURSDAY, 11, 22),
    )
    observed = (day + ONE_DAY if day.weekday() == _SUNDAY else day for day in fixed)
    return frozenset({*observed, memorial, labor, thanksgiving})


def minute_of(moment: datetime) -> int:
    """The minute that holds an aware time."""
    return (moment - _EPOCH) // _MINUTE


@lru_cache(maxsize=1 << 16)
def eastern(minute: int) -> datetime:
    return (_EPOCH + minute * _MINUTE).astimezone(EPT)


def day_of(minute: int) -> date:
    return eastern(minute).date()


@lru_cache(maxsize=1 << 14)
def at(day: date, hour: int = 0) -> int:
    """The minute at which Eastern clocks first show `hour` o'clock on a day."""
    return minute_of(datetime.combine(day, time(hour), EPT))


@lru_cache(maxsize=1 << 12)
def hours_of(day: date) -> range:
    """The starts of a day's 23, 24 or 25 hours."""
    return range(at(day), at(day + ONE_DAY), HOUR)


def overlap(one: range, other: range) -> range:
    """The minutes that two spans share."""
    return range(max(one.start, other.start), min(one.stop, other.stop))


def hull(spans: Sequence[range]) -> range:
    """The minutes from the first of some spans to the last."""
    if len(spans) == 1:
        return range(spans[0].start, spans[0].stop)
    return range(min(span.start for span in spans), max(span.stop for span in spans))


def clock(minute: int) -> str:
    """An instant for people: `2027-07-14 14:00 EDT`."""
    return f"{eastern(minute):%Y-%m-%d %H:%M %Z}"


def utc_text(minute: int) -> str:
    """An instant for programs: `2027-07-14T18:00:00Z`."""
    return f"{_EPOCH + minute * _MINUTE:%Y-%m-%dT%H:%M:%SZ}"
