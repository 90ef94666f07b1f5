"""Comparison loads: what a guaranteed-load-drop location would have used (rule 4.5)."""

from collections.abc import Sequence
from decimal import Decimal

from ledger.calendar import HOUR
from ledger.facts import Comparison
from ledger.meter import Measure
from projections.settlement.measuring.comparison import baseline, regression, simple
from projections.settlement.measuring.comparison.request import (
    CLAUSE,
    ComparisonRequest,
    NoComparison,
)
from projections.settlement.measuring.conditions import Conditions
from projections.settlement.measuring.load import Hourly, MeteredLocation
from projections.settlement.terms.curtailments import compact
from projections.settlement.terms.sources import TARIFF_8_9
from projections.tracing import At, Quantity, Reason, stated

SUBMITTED = Quantity("submitted comparison load", "kW", stated("4.5", TARIFF_8_9))

_METHODS = {
    Comparison.COMPARABLE_DAY: simple.comparable_day,
    Comparison.SAME_DAY: simple.same_day,
    Comparison.GENERATION: simple.generation,
    Comparison.CBL: baseline.customer_baseline,
    Comparison.REGRESSION: regression.regression,
}


def comparison_loads(
    location: MeteredLocation, conditions: Conditions
) -> tuple[Hourly, Reason | None]:
    """Each hour's submitted comparison load, else its computed one, and why any is missing."""
    timing, comparing = conditions.timing, conditions.comparing
    found = _submitted(location, timing.hours)
    why = "the location names no comparison method"
    if comparing is not None:
        why = f"its {comparing.method} method lacks a value it needs"
    failure = Reason(f"None was submitted whole, and {why}.", CLAUSE)
    if comparing and (hours := compact([h for h in timing.hours if h not in found])):
        request = ComparisonRequest(location, timing, hours, comparing)
        try:
            found |= zip(hours, _METHODS[comparing.method](request), strict=True)
        except NoComparison as error:
            failure = error.reason
    loads_kw = [found.get(hour) for hour in timing.hours]
    return loads_kw, failure if any(kw is None for kw in loads_kw) else None


def _submitted(location: MeteredLocation, hours: Sequence[int]) -> dict[int, Decimal | None]:
    """The hours for which anything was submitted. One that was submitted in part has no value."""
    channel = location.channel(Measure.COMPARISON)
    if not channel.extent:
        return {}
    return {
        hour: None if kw is None else SUBMITTED(kw, location.name, At(hour))
        for hour, kw in zip(hours, location.metered_kw(Measure.COMPARISON, hours), strict=True)
        if kw is not None or channel.during(range(hour, hour + HOUR))
    }
