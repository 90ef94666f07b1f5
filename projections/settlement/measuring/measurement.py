"""What one location did in one dispatch or test: a pure function of its row and its readings."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import HOUR
from ledger.facts import Method
from ledger.meter import Measure
from ledger.units import ZERO
from projections.settlement.measuring.comparison import comparison_loads
from projections.settlement.measuring.conditions import Conditions
from projections.settlement.measuring.load import Hourly, MeteredLocation, is_complete
from projections.settlement.measuring.plausibility import implausible
from projections.settlement.portfolio.nomination import peaks_kw
from projections.settlement.terms.curtailments import Timing
from projections.settlement.terms.sources import TARIFF_8_9
from projections.tracing import Quantity, Reason, greater, lesser, stated

REDUCTIONS = {
    Method.FSL: Quantity("reduction below the peak", "kW", stated("4.2", TARIFF_8_9)),
    Method.GLD: Quantity("guaranteed load drop", "kW", stated("4.2", TARIFF_8_9)),
}


class Gaps(NamedTuple):
    """What a measurement's data lacks, or leaves in doubt."""

    without_load: tuple[int, ...] = ()
    without_reduction: tuple[int, ...] = ()
    """The hours without a load, or without the comparison load that they need."""
    incomplete_days: tuple[tuple[int, int], ...] = ()
    """The start of each of the event's days that lacks load, and how many of its hours do."""
    comparison_hours_lacking: int | None = None
    """Where a comparison load was submitted for the event's days: how many hours it leaves out."""
    overhanging: bool = False
    """A reading that was used reaches outside a test which starts off the hour."""
    implausible: str | None = None


class Measurement(NamedTuple):
    loads_kw: Hourly
    comparisons_kw: Hourly | None
    reductions_kw: Hourly
    """By the tariff's formulas alone: None where data is missing, and negative above the peak."""
    gaps: Gaps
    no_comparison: Reason | None
    """Why some hour has no comparison load."""


NO_GAPS = Gaps()
NO_HOURS = Measurement((), None, (), NO_GAPS, None)

Measurements = Callable[[str, Timing], Measurement]
"""Gives the measurement of a location's row, named by its key."""


def firm_service_level_kw(peak_kw: Decimal, load_kw: Decimal, loss_factor: Decimal) -> Decimal:
    """The peak, less the load with its losses."""
    return peak_kw - load_kw * loss_factor


def guaranteed_load_drop_kw(
    peak_kw: Decimal, load_kw: Decimal, loss_factor: Decimal, comparison_kw: Decimal
) -> Decimal:
    """The drop from the comparison load, recognised only as far as the load is below the peak."""
    below_peak_kw = firm_service_level_kw(peak_kw, load_kw, loss_factor)
    return greater(lesser((comparison_kw - load_kw) * loss_factor, below_peak_kw), ZERO)


def measure(location: MeteredLocation, conditions: Conditions) -> Measurement:
    timing, loss_factor = conditions.timing, location.loss_factor
    peak_kw = location.plc_kw
    if conditions.winter_zone is not None:
        peak_kw = peaks_kw(location.row, conditions.winter_zone).winter
    comparisons_kw = no_comparison = None
    loads_kw = (
        _minute_loads_kw(location, timing)
        if timing.by_the_minute
        else location.load_kw(timing.hours)
    )
    if conditions.method is Method.FSL:
        values_kw = [
            None if load is None else firm_service_level_kw(peak_kw, load, loss_factor)
            for load in loads_kw
        ]
    else:
        comparisons_kw, no_comparison = comparison_loads(location, conditions)
        values_kw = [
            None
            if load is None or comparison is None
            else guaranteed_load_drop_kw(peak_kw, load, loss_factor, comparison)
            for load, comparison in zip(loads_kw, comparisons_kw, strict=True)
        ]
    values_kw = REDUCTIONS[conditions.method].hourly(values_kw, location.name, timing.hours)
    gaps = _gaps(location, timing, loads_kw, values_kw)
    if comparisons_kw is not None or timing.is_off_the_hour:
        gaps = _with_doubts(gaps, location, conditions)
    if (fault := implausible(location, timing)) is not None:
        gaps = gaps._replace(implausible=fault)
    return Measurement(loads_kw, comparisons_kw, values_kw, gaps, no_comparison)


def _minute_loads_kw(location: MeteredLocation, timing: Timing) -> Hourly:
    return [
        location.minute_load_kw(hour, timing.minutes) if minutes < HOUR else None
        for hour, minutes in zip(timing.hours, timing.dispatched, strict=True)
    ]


def _gaps(
    location: MeteredLocation, timing: Timing, loads_kw: Hourly, reductions_kw: Hourly
) -> Gaps:
    incomplete_days: tuple[tuple[int, int], ...] = ()
    for day in timing.whole_days:
        if hours := location.load.incomplete(day):
            incomplete_days += ((day.start, len(hours)),)
    if not incomplete_days and is_complete(reductions_kw):
        return NO_GAPS
    return Gaps(lacking(loads_kw, timing), lacking(reductions_kw, timing), incomplete_days)


def _with_doubts(gaps: Gaps, location: MeteredLocation, conditions: Conditions) -> Gaps:
    timing, used = conditions.timing, [location.load]
    if (
        conditions.method is Method.GLD
        and (submitted := location.channel(Measure.COMPARISON)).extent
    ):
        used.append(submitted)
        if any(submitted.during(day) for day in timing.whole_days):
            hours = sum(len(submitted.incomplete(day)) for day in timing.whole_days)
            gaps = gaps._replace(comparison_hours_lacking=hours)
    span = timing.span
    if timing.is_off_the_hour and any(
        reading.start < span.start or reading.start + reading.minutes > span.stop
        for channel in used
        for reading in channel.during(span)
    ):
        gaps = gaps._replace(overhanging=True)
    return gaps


def lacking(values_kw: Hourly, timing: Timing) -> tuple[int, ...]:
    return tuple(hour for hour, kw in zip(timing.hours, values_kw, strict=True) if kw is None)
