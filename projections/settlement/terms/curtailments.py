"""A dispatch or a test, as far as measuring a location in it is concerned."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

from ledger.calendar import HOUR, day_of, hours_of, is_summer, overlap
from ledger.facts import Dispatch, Fact
from projections.settlement.terms.sources import MANUAL_18
from projections.tracing import At, Quantity, stated

MINUTES = Quantity("dispatched minutes", "", stated("5.2", MANUAL_18))


class ComparedAs(NamedTuple):
    """The day and minutes around which a comparison load is computed."""

    day: date
    span: range


class Timing:
    """When a location is measured. Get one from `timing`, so that equal ones are shared."""

    def __init__(
        self,
        day: date,
        minutes: tuple[range, ...],
        hours: Sequence[int],
        compared_as: ComparedAs | None,
        by_the_minute: bool,
    ) -> None:
        self._arguments = day, minutes, hours, compared_as, by_the_minute
        self.day, self.winter = day, not is_summer(day)
        """The day whose season, locations, nominated values and commitments apply."""
        self.minutes, self.span = minutes, range(minutes[0].start, minutes[-1].stop)
        """When load had to be down, in order."""
        self.hours = hours
        """The starts of the hours that are measured. A test's need not be clock hours."""
        self.compared_as = compared_as or ComparedAs(day, self.span)
        self.by_the_minute = by_the_minute
        """Only the partial hours are measured, and only over their dispatched minutes."""
        self.dispatched = [minutes_within(minutes, range(hour, hour + HOUR)) for hour in hours]
        """How many minutes of each hour load had to be down."""
        self.has_partial_hours = min(self.dispatched, default=HOUR) < HOUR
        self.is_off_the_hour = any(hour % HOUR for hour in hours)
        days = {day_of(minute) for hour in hours for minute in (hour, hour + HOUR - 1)}
        self.whole_days = [hours_of(one) for one in sorted(days)]
        """All the hours of each day on which the measured hours fall."""
        self.key = digest_of(day, minutes, [*hours], self.compared_as, by_the_minute)

    def __reduce__(self) -> tuple[object, ...]:
        return timing, self._arguments

    @property
    def over_dispatched_minutes(self) -> "Timing":
        return timing(self.day, self.minutes, self.hours, self.compared_as, True)


@lru_cache(maxsize=1 << 12)
def timing(
    day: date,
    minutes: tuple[range, ...],
    hours: Sequence[int],
    compared_as: ComparedAs | None = None,
    by_the_minute: bool = False,
) -> Timing:
    return Timing(day, minutes, hours, compared_as, by_the_minute)


class Curtailment:
    """A dispatch row as it calls some registrations, or a test or retest."""

    __slots__ = ("_fractions", "day", "fact", "hours", "minutes", "name", "span", "timing")

    def __init__(self, name: str, fact: Fact, when: Timing) -> None:
        self.name, self.fact, self.timing = name, fact, when
        self.day, self.minutes, self.span, self.hours = (
            when.day,
            when.minutes,
            when.span,
            when.hours,
        )
        self._fractions: list[Decimal | None] | None = None

    @property
    def type(self) -> str:
        return "dispatch" if isinstance(self.fact, Dispatch) else "test"

    @property
    def fractions(self) -> list[Decimal | None]:
        """`f` for each partial hour, and None for each whole one."""
        if self._fractions is None:
            because = [self.fact]
            self._fractions = [
                None if count == HOUR else MINUTES(Decimal(count), At(hour), because=because) / HOUR
                for hour, count in zip(self.hours, self.timing.dispatched, strict=True)
            ]
        return self._fractions


def digest_of(*parts: object) -> str:
    return blake2b(repr(parts).encode(), digest_size=8).hexdigest()


@lru_cache(maxsize=1024)
def minutes_by_hour(spans: tuple[range, ...]) -> Mapping[int, int]:
    """How many minutes of each clock hour some spans take up."""
    hours = clock_hours(range(spans[0].start, spans[-1].stop))
    return {hour: minutes_within(spans, range(hour, hour + HOUR)) for hour in hours}


def minutes_within(spans: Iterable[range], window: range) -> int:
    return sum(len(overlap(span, window)) for span in spans)


def clock_hours(minutes: range) -> range:
    """The starts of the hours that some minutes touch."""
    return range(minutes.start - minutes.start % HOUR, minutes.stop + -minutes.stop % HOUR, HOUR)


def compact(hours: list[int]) -> Sequence[int]:
    """Hours as a range if they have no gap, which lets their readings be fetched in one slice."""
    whole = range(hours[0], hours[-1] + HOUR, HOUR) if hours else range(0)
    return whole if [*whole] == hours else tuple(hours)
