"""Hourly load from meter readings (rule 4.1)."""

from collections.abc import Sequence
from decimal import Decimal
from types import NoneType

from ledger.calendar import HOUR, overlap
from ledger.facts import Location
from ledger.meter import Channel, Channels, Measure, Reading, is_whole
from ledger.units import ZERO
from projections.settlement.terms.sources import MANUAL_18
from projections.tracing import (
    Metered,
    Quantity,
    given,
    is_recording,
    mean,
    not_negative,
    sourced,
    stated,
    total,
)

LOAD = Quantity("load", "kW", stated("4.1", MANUAL_18))

Hourly = Sequence[Decimal | None]
"""A value for each of some hours, or None where any part of the hour is missing."""


class MeteredLocation:
    """One row of a location, with its readings."""

    def __init__(self, row: Location, channels: Channels) -> None:
        self.row, self.name, self._submitted = row, row.location, channels
        self._opened: dict[Measure, Channel] = {}
        self._loads_kw: dict[Sequence[int], Hourly] = {}
        self.load = self.channel(Measure.LOAD)
        self.plc_kw, self.loss_factor = given(row, "plc_kw"), given(row, "loss_factor")
        self._scale = None if row.meter_scale == 1 else given(row, "meter_scale")

    @property
    def has_readings(self) -> bool:
        return any((self.name, kind) in self._submitted for kind in Measure)

    def channel(self, kind: Measure) -> Channel:
        """A copy, so that what is decoded of it is let go with this location."""
        if kind not in self._opened:
            submitted = self._submitted.get((self.name, kind))
            self._opened[kind] = submitted.unopened() if submitted else Channel()
        return self._opened[kind]

    def metered_kw(self, kind: Measure, hours: Sequence[int]) -> Hourly:
        """The mean of each hour, as metered."""
        return _means_kw(self.channel(kind), self.name, kind, hours)

    def load_kw(self, hours: Sequence[int]) -> Hourly:
        """A baseline asks twice for most days: to rank them, and to average them."""
        key = hours if isinstance(hours, range) else tuple(hours)
        if is_recording() or key not in self._loads_kw:
            metered_kw = _means_kw(self.load, self.name, Measure.LOAD, hours)
            self._loads_kw[key] = self._as_load(metered_kw, hours)
        return self._loads_kw[key]

    def minute_load_kw(self, hour: int, dispatched: Sequence[range]) -> Decimal | None:
        """The load over the dispatched minutes of an hour, if it has a reading for every minute."""
        readings = self.load.standing(hour, hour + HOUR)
        if len(readings) < HOUR:
            return None
        during = [r for r in readings if any(r.start in minutes for minutes in dispatched)]
        return self._as_load([mean_kw(self.name, Measure.LOAD, during)], [hour])[0]

    def _as_load(self, metered_kw: Hourly, hours: Sequence[int]) -> Hourly:
        """Scale a sample up to its population, and count export as no load."""
        if (scale := self._scale) is not None:
            metered_kw = [None if kw is None else kw * scale for kw in metered_kw]
        return LOAD.hourly(not_negative(metered_kw), self.name, hours)


def is_complete(values_kw: Hourly) -> bool:
    return NoneType not in map(type, values_kw)  # `in` would compare each decimal, which is slow.


def _means_kw(channel: Channel, location: str, kind: Measure, hours: Sequence[int]) -> Hourly:
    if not isinstance(hours, range):
        singly = (range(hour, hour + HOUR, HOUR) for hour in hours)
        return [kw for hour in singly for kw in _means_kw(channel, location, kind, hour)]
    run = None if is_recording() else channel.unbroken(hours)
    if run is not None and not hours.start % run.minutes:
        # With no sources to note, the readings need not be taken one by one.
        values, count = [*map(Decimal, run.texts(hours))], HOUR // run.minutes
        if count == 1:
            return values
        return [sum(values[n : n + count], ZERO) / count for n in range(0, len(values), count)]
    if hours.start % HOUR:
        spans = [range(hour, hour + HOUR) for hour in hours]
        return [_weighted_kw(location, kind, channel.during(span), span) for span in spans]
    return [
        mean_kw(location, kind, readings) if is_whole(readings) else None
        for readings in channel.by_hour(hours)
    ]


def _weighted_kw(
    location: str, kind: Measure, readings: Sequence[Reading], span: range
) -> Decimal | None:
    """An hour that starts off the hour: each reading counts for its minutes in it (rule 8.2)."""
    minutes = [len(overlap(range(r.start, r.start + r.minutes), span)) for r in readings]
    return mean_kw(location, kind, readings, minutes) if sum(minutes) == len(span) else None


def mean_kw(
    location: str, kind: Measure, readings: Sequence[Reading], minutes: Sequence[int] = ()
) -> Decimal:
    """Weighted by the readings' lengths, or by so many minutes of each."""
    values = [sourced(reading.kw, Metered(location, kind, reading)) for reading in readings]
    minutes = minutes or [reading.minutes for reading in readings]
    if len(set(minutes)) == 1:
        return mean(values)
    return total(kw * count for kw, count in zip(values, minutes, strict=True)) / sum(minutes)
