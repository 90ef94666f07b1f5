"""Comparison load by least squares of each clock hour's load on temperature and day type.

The model has one slope, and an intercept for business days and for other days. Its solution is
the slope of the deviations from each type's own means, which needs no matrix and stays exact.
"""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from ledger.calendar import HOUR, clock, day_of, is_business_day
from ledger.errors import listed
from ledger.grouping import grouped
from ledger.units import ZERO
from projections.settlement.measuring.comparison.request import (
    CLAUSE,
    ComparisonRequest,
    NoComparison,
    earlier_days,
)
from projections.settlement.measuring.load import Hourly
from projections.tracing import At, Quantity, Reason, exceeds, given, mean, total

MEAN_LOAD = Quantity("mean load", "kW", CLAUSE)
MEAN_TEMPERATURE = Quantity("mean temperature", "°F", CLAUSE)
SLOPE = Quantity("load per degree", "kW/°F", CLAUSE)
COMPARISON = Quantity("comparison load by regression", "kW", CLAUSE)


class _Sample(NamedTuple):
    day: date
    business: bool
    temperature_f: Decimal
    load_kw: Decimal


def regression(request: ComparisonRequest) -> Hourly:
    verdicts = {
        day: request.unfit(day)
        for day in earlier_days(request.day, request.comparing.rules.regression_lookback_days)
    }
    days = sorted(day for day, unfit in verdicts.items() if unfit is None)
    left_out = [unfit for unfit in verdicts.values() if unfit is not None]
    predicted_kw = cache(lambda hour: _predicted_kw(request, hour, days, left_out))
    return [_across_clock_hours(start, predicted_kw) for start in request.hours]


def _across_clock_hours(start: int, predicted_kw: Callable[[int], Decimal]) -> Decimal:
    """Temperatures are for clock hours, so an hour that starts between two is weighted."""
    if not (late := start % HOUR):
        return predicted_kw(start)
    first_kw, second_kw = predicted_kw(start - late), predicted_kw(start - late + HOUR)
    return (first_kw * (HOUR - late) + second_kw * late) / HOUR


def _predicted_kw(
    request: ComparisonRequest, hour: int, days: list[date], left_out: list[Reason]
) -> Decimal:
    if (today := request.comparing.temperatures.get(hour)) is None:
        raise NoComparison(f"Its regression needs the temperature at {clock(hour)}.")
    samples = []
    for day in days:
        [twin] = request.moved((hour,), day)
        [load] = request.location.load_kw([twin])
        temperature = request.comparing.temperatures.get(twin)
        if load is not None and temperature is not None:
            degrees = given(temperature, "temperature_f")
            samples.append(_Sample(day, is_business_day(day_of(twin)), degrees, load))
    by_type = grouped(samples, lambda sample: sample.business)
    business, least = is_business_day(day_of(hour)), request.comparing.rules.regression_least_days
    if len(samples) < least or business not in by_type:
        raise NoComparison(
            f"Its regression needs {least} earlier days with load and temperature, some of the "
            f"event's own type, and has {len(samples)}.",
            *left_out,
        )
    names = {True: "on business days", False: "on other days"}
    degrees_of = {
        kind: MEAN_TEMPERATURE(mean([s.temperature_f for s in group]), names[kind])
        for kind, group in by_type.items()
    }
    load_of = {
        kind: MEAN_LOAD(mean([s.load_kw for s in group]), names[kind])
        for kind, group in by_type.items()
    }
    deviations = [
        (s.temperature_f - degrees_of[s.business], s.load_kw - load_of[s.business]) for s in samples
    ]
    spread = total(x * x for x, _ in deviations)
    slope = SLOPE(total(x * y for x, y in deviations) / spread if exceeds(spread) else ZERO)
    predicted_kw = load_of[business] + slope * (
        given(today, "temperature_f") - degrees_of[business]
    )
    used = listed((sample.day for sample in samples), len(samples))
    choice = Reason(f"The regression's {len(samples)} days are {used}.", CLAUSE, left_out)
    return COMPARISON(predicted_kw, request.location.name, At(hour), because=[choice])
