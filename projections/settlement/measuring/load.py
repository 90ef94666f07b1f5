"""Hourly load from meter readings (rule 4.1)."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.calendar import HOUR
from ledger.meter import Channel, Measure, Reading, is_whole
from ledger.units import ZERO
from projections.settlement.portfolio.nomination import NominatedLocation
from projections.settlement.terms.sources import MANUAL_18
from projections.tracing import (
    At,
    Metered,
    Quantity,
    greater,
    is_recording,
    mean,
    sourced,
    stated,
)

LOAD = Quantity("load", "kW", stated("4.1", MANUAL_18))

Hourly = list[Decimal | None]
"""A value for each of some hours, or None where any part of the hour is missing."""


def metered_kw(channel: Channel, location: str, kind: Measure, hours: Sequence[int]) -> Hourly:
    """The mean of each hour, as metered."""
    if not isinstance(hours, range):
        singly = (range(hour, hour + HOUR, HOUR) for hour in hours)
        return [kw for hour in singly for kw in metered_kw(channel, location, kind, hour)]
    if not is_recording() and (plain := plain_kw(channel, hours, hours)):
        return [*plain]
    return [
        mean_kw(location, kind, readings) if is_whole(readings) else None
        for readings in channel.by_hour(hours)
    ]


def mean_kw(location: str, kind: Measure, readings: Sequence[Reading]) -> Decimal:
    values = [sourced(reading.kw, Metered(location, kind, reading)) for reading in readings]
    if len({reading.minutes for reading in readings}) == 1:
        return mean(values)
    return mean([kw for kw, r in zip(values, readings, strict=True) for _ in range(r.minutes)])


def plain_kw(channel: Channel, hours: range, within: range) -> list[Decimal]:
    """The same without sources, if a span around the hours has no gap, export or correction."""
    if not hours or (run := channel.plain_run(within)) is None:
        return []
    values = [*map(Decimal, run.texts(hours))]
    if (count := HOUR // run.minutes) == 1:
        return values
    return [mean(values[first : first + count]) for first in range(0, len(values), count)]


def load_kw(location: NominatedLocation, hours: Sequence[int]) -> Hourly:
    return as_load(location, metered_kw(location.load, location.name, Measure.LOAD, hours), hours)


def as_load(location: NominatedLocation, metered: Hourly, hours: Sequence[int]) -> Hourly:
    """Scale a sample up to its population, and count export as no load."""
    if location.scale is not None:
        metered = [None if kw is None else kw * location.scale for kw in metered]
    if not is_recording() and all(kw is None or kw >= ZERO for kw in metered):
        return metered
    return [
        None if kw is None else LOAD(greater(kw, ZERO), location.name, At(hour))
        for kw, hour in zip(metered, hours, strict=True)
    ]


def minute_load_kw(
    location: NominatedLocation, hour: int, dispatched: Sequence[range]
) -> Decimal | None:
    """The load over the dispatched minutes of an hour, if it has a reading for every minute."""
    readings = location.load.standing(hour, hour + HOUR)
    if len(readings) < HOUR:
        return None
    during = [r for r in readings if any(r.start in minutes for minutes in dispatched)]
    return as_load(location, [mean_kw(location.name, Measure.LOAD, during)], [hour])[0]
