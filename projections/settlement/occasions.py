"""A dispatch or a test, as far as measuring a registration in it is concerned."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from ledger.calendar import HOUR, day_of, hours_of, is_summer
from ledger.facts import Fact
from projections.settlement.case import overlap


@dataclass(frozen=True, eq=False)
class Occasion:
    name: str
    fact: Fact
    day: date
    """The day whose season, nominated values and commitments apply."""
    minutes: Sequence[range]
    """When load had to be down, in order."""
    hours: Sequence[int]
    """The clock hours that are measured."""

    @cached_property
    def winter(self) -> bool:
        return not is_summer(self.day)

    @cached_property
    def span(self) -> range:
        return range(self.minutes[0].start, self.minutes[-1].stop)

    @cached_property
    def dispatched(self) -> list[int]:
        """How many minutes of each measured hour load had to be down."""
        return [minutes_within(self.minutes, range(hour, hour + HOUR)) for hour in self.hours]

    @cached_property
    def has_partial_hours(self) -> bool:
        return any(minutes < HOUR for minutes in self.dispatched)

    @cached_property
    def whole_days(self) -> list[range]:
        """All the hours of each day on which it is measured."""
        return [hours_of(day) for day in sorted({day_of(hour) for hour in self.hours})]


def minutes_within(spans: Iterable[range], window: range) -> int:
    return sum(len(overlap(span, window)) for span in spans)


def clock_hours(minutes: range) -> range:
    """The starts of the hours that some minutes touch."""
    return range(minutes.start - minutes.start % HOUR, minutes.stop + -minutes.stop % HOUR, HOUR)


def compact(hours: list[int]) -> Sequence[int]:
    """Hours as a range if they have no gap, which lets their readings be fetched in one slice."""
    whole = range(hours[0], hours[-1] + HOUR, HOUR) if hours else range(0)
    return whole if len(whole) == len(hours) else tuple(hours)
