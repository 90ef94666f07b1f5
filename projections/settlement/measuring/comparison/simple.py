"""The comparison loads that need no search: comparable day, same day, and generation."""

from ledger.calendar import HOUR, eastern
from ledger.meter import Measure
from projections.settlement.measuring.comparison.request import (
    CLAUSE,
    ComparisonRequest,
    NoComparison,
)
from projections.settlement.measuring.load import Hourly
from projections.tracing import At, Quantity, mean

COMPARABLE_DAY = Quantity("comparison load from the comparable day", "kW", CLAUSE)
SAME_DAY = Quantity("comparison load from the same day", "kW", CLAUSE)
GENERATION = Quantity("comparison load with generation", "kW", CLAUSE)


def comparable_day(request: ComparisonRequest) -> Hourly:
    """The same hours of the day that the seller names."""
    if (named := request.comparing.named_day) is None:
        raise NoComparison(f"No comparable day is named for {request.day}.")
    twins = request.moved(request.hours, named.comparable_day)
    return [
        COMPARABLE_DAY(load, request.location.name, At(hour), because=[named])
        if load is not None and eastern(twin).hour == eastern(hour).hour
        else None
        for hour, twin, load in zip(
            request.hours, twins, request.location.load_kw(twins), strict=True
        )
    ]


def same_day(request: ComparisonRequest) -> Hourly:
    """The mean of some hours before and after the event, skipping those next to it."""
    rules, event = request.comparing.rules, request.event_hours
    skipped = rules.same_day_hours_skipped * HOUR
    ends, resumes = event.start - skipped, event.stop + skipped
    before = range(ends - rules.same_day_hours_before * HOUR, ends, HOUR)
    after = range(resumes, resumes + rules.same_day_hours_after * HOUR, HOUR)
    level_kw = SAME_DAY(mean(request.loads_kw([*before, *after])), request.location.name)
    return [level_kw] * len(request.hours)


def generation(request: ComparisonRequest) -> Hourly:
    """The load plus the metered output of on-site generation."""
    location, hours = request.location, request.hours
    outputs_kw = location.metered_kw(Measure.GENERATION, hours)
    return [
        None
        if load is None or output is None
        else GENERATION(load + output, location.name, At(hour))
        for hour, load, output in zip(hours, location.load_kw(hours), outputs_kw, strict=True)
    ]
