"""A dispatch or a test, as far as measuring a registration in it is concerned."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache

from ledger.calendar import HOUR, day_of, hours_of, is_summer, overlap
from ledger.facts import Fact


class Curtailment:
    def __init__(
        self, name: str, fact: Fact, day: date, minutes: tuple[range, ...], hours: Sequence[int]
    ) -> None:
        self.name, self.fact = name, fact
        self.day, self.winter = day, not is_summer(day)
        """The day whose season, nominated values and commitments apply."""
        self.minutes, self.span = minutes, range(minutes[0].start, minutes[-1].stop)
        """When load had to be down, in order."""
        self.hours = hours
        """The clock hours that are measured."""
        by_hour = minutes_by_hour(minutes)
        self.dispatched = [by_hour[hour] for hour in hours]
        """How many minutes of each of them load had to be down."""
        self.has_partial_hours = min(self.dispatched, default=HOUR) < HOUR
        self.whole_days = _days_of(hours)


@lru_cache(maxsize=1024)
def minutes_by_hour(spans: tuple[range, ...]) -> Mapping[int, int]:
    """How many minutes of each clock hour some spans take up."""
    hours = clock_hours(range(spans[0].start, spans[-1].stop))
    return {hour: minutes_within(spans, range(hour, hour + HOUR)) for hour in hours}


@lru_cache(maxsize=1024)
def _days_of(hours: Sequence[int]) -> Sequence[range]:
    """All the hours of each day on which some hours fall."""
    return [hours_of(day) for day in sorted(set(map(day_of, hours)))]


def minutes_within(spans: Iterable[range], window: range) -> int:
    return sum(len(overlap(span, window)) for span in spans)


def clock_hours(minutes: range) -> range:
    """The starts of the hours that some minutes touch."""
    return range(minutes.start - minutes.start % HOUR, minutes.stop + -minutes.stop % HOUR, HOUR)


def compact(hours: list[int]) -> Sequence[int]:
    """Hours as a range if they have no gap, which lets their readings be fetched in one slice."""
    whole = range(hours[0], hours[-1] + HOUR, HOUR) if hours else range(0)
    return whole if len(whole) == len(hours) else tuple(hours)
