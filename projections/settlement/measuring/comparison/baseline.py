"""The customer baseline: the highest of the latest like days, adjusted to the day's own load."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import cast

from ledger.calendar import HOUR, is_business_day, nerc_holidays
from ledger.errors import listed
from ledger.units import ZERO
from projections.settlement.measuring.comparison.request import (
    CLAUSE,
    ComparisonRequest,
    NoComparison,
    earlier_days,
)
from projections.settlement.measuring.load import Hourly, is_complete
from projections.tracing import At, Quantity, Reason, exceeds, mean

USE = Quantity("mean use in the event's hours", "kW", CLAUSE)
BASELINE = Quantity("baseline", "kW", CLAUSE)
ADJUSTMENT = Quantity("same-day adjustment", "kW", CLAUSE)
COMPARISON = Quantity("comparison load from the customer baseline", "kW", CLAUSE)

_SATURDAY = 5


def customer_baseline(request: ComparisonRequest) -> Hourly:
    rules, name = request.comparing.rules, request.location.name
    days, choice = _chosen_days(request)

    def baseline_kw(hours: Sequence[int]) -> list[Decimal]:
        by_day = [request.loads_kw(request.moved(hours, day)) for day in days]
        return BASELINE.hourly([mean(kw) for kw in zip(*by_day, strict=True)], name, hours)

    first = request.event_hours.start - rules.cbl_adjustment_lead_hours * HOUR
    before = range(first, first + rules.cbl_adjustment_hours * HOUR, HOUR)
    gaps_kw = [a - b for a, b in zip(request.loads_kw(before), baseline_kw(before), strict=True)]
    adjustment_kw = ADJUSTMENT(mean(gaps_kw) if gaps_kw else ZERO, name)
    return [
        COMPARISON(kw + adjustment_kw, name, At(hour), because=[choice])
        for hour, kw in zip(request.hours, baseline_kw(request.hours), strict=True)
    ]


def _day_type(day: date) -> str:
    if is_business_day(day):
        return "business days"
    ordinary_saturday = day.weekday() == _SATURDAY and day not in nerc_holidays(day.year)
    return "Saturdays" if ordinary_saturday else "Sundays and holidays"


@lru_cache(maxsize=256)
def _like_days(event_day: date, lookback_days: int) -> list[date]:
    earlier = earlier_days(event_day, lookback_days)
    return [day for day in earlier if _day_type(day) == _day_type(event_day)]


def _chosen_days(request: ComparisonRequest) -> tuple[list[date], Reason]:
    """The days of the baseline, and an account of every like day that was looked at."""
    rules, event_day = request.comparing.rules, request.day
    wanted = rules.cbl_business_days if is_business_day(event_day) else rules.cbl_other_days
    uses_kw: dict[date, Decimal] = {}
    passed_over: list[Reason] = []
    for day in _like_days(event_day, rules.cbl_lookback_days):
        if unfit := request.unfit(day):
            passed_over.append(unfit)
            continue
        loads = request.location.load_kw(request.moved(request.event_hours, day))
        if is_complete(loads):
            uses_kw[day] = USE(mean(cast("Sequence[Decimal]", loads)), day)
        else:
            passed_over.append(Reason(f"{day} is left out: the next day is incomplete.", CLAUSE))
        if len(uses_kw) == wanted:
            passed_over += _without_low_days(uses_kw, rules.cbl_low_use_share)
        if len(uses_kw) == wanted:
            break
    else:
        raise NoComparison(
            f"Its customer baseline needs {wanted} {_day_type(event_day)} in the "
            f"{rules.cbl_lookback_days} days before, and only {len(uses_kw)} will do.",
            *passed_over,
        )
    ranked = sorted(uses_kw, key=lambda day: (uses_kw[day], day), reverse=True)
    kept = sorted(ranked[: max(wanted - rules.cbl_days_dropped, 1)])
    passed_over += [
        Reason(f"{day} is dropped: its use was the lowest.", CLAUSE, [uses_kw[day]])
        for day in ranked[len(kept) :]
    ]
    message = f"The baseline's days are {listed(kept, len(kept))}."
    return kept, Reason(message, CLAUSE, [*passed_over, *(uses_kw[day] for day in kept)])


def _without_low_days(uses_kw: dict[date, Decimal], share: Decimal) -> list[Reason]:
    floor_kw = mean(list(uses_kw.values())) * share
    return [
        Reason(f"{day} is left out: its use was far below the others'.", CLAUSE, [uses_kw.pop(day)])
        for day in [day for day, use_kw in uses_kw.items() if exceeds(floor_kw, use_kw)]
    ]
