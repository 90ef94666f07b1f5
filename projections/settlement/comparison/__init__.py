"""Comparison loads: what a guaranteed-load-drop location would have used (rule 4.5)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.calendar import HOUR, Days, day_of, minute_of
from ledger.facts import Comparison, Dispatch, Fact, Registration, Retest, Test
from ledger.meter import Measure
from projections.derivation.trace import At, Quantity, Reason, stated
from projections.settlement.case import Case
from projections.settlement.comparison import baseline, regression, simple
from projections.settlement.comparison.request import CLAUSE, NoComparison, Request
from projections.settlement.load import Hourly, metered_kw
from projections.settlement.nomination import NO_READINGS, Member, Site
from projections.settlement.occasions import Occasion
from projections.settlement.sources import TARIFF_8_9

SUBMITTED = Quantity("submitted comparison load", "kW", stated("4.5", TARIFF_8_9))

_METHODS = {
    Comparison.COMPARABLE_DAY: simple.comparable_day,
    Comparison.SAME_DAY: simple.same_day,
    Comparison.GENERATION: simple.generation,
    Comparison.CBL: baseline.customer_baseline,
    Comparison.REGRESSION: regression.regression,
}


class Comparisons:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._failures: dict[tuple[str, Occasion], Reason] = {}
        self._temperatures = {(t.zone, minute_of(t.start)): t for t in case.facts.temperatures}
        self._named_days = {(d.location, d.event_day): d for d in case.facts.comparable_days}

    def of(self, member: Member, site: Site, occasion: Occasion) -> Hourly:
        """The submitted comparison load of each hour that has one, else the computed one."""
        channel = self._case.facts.meters.get((site.name, Measure.COMPARISON), NO_READINGS)
        submitted = metered_kw(channel, site.name, Measure.COMPARISON, occasion.hours)
        found: dict[int, Decimal | None] = {
            hour: None if kw is None else SUBMITTED(kw, site.name, At(hour))
            for hour, kw in zip(occasion.hours, submitted, strict=True)
            if kw is not None or channel.standing(hour, hour + HOUR)
        }
        if site.fact.comparison and (hours := [h for h in occasion.hours if h not in found]):
            request = Request(
                case=self._case,
                site=site,
                zone=member.zone,
                occasion=occasion,
                hours=hours,
                event_days=self._event_days(member),
                named_day=self._named_days.get((site.name, occasion.day)),
                temperatures=self._temperatures,
            )
            try:
                found |= zip(hours, _METHODS[site.fact.comparison](request), strict=True)
            except NoComparison as failure:
                self._failures[site.name, occasion] = failure.reason
        return [found.get(hour) for hour in occasion.hours]

    def why_missing(self, site: Site, occasion: Occasion) -> Reason:
        if method := site.fact.comparison:
            message = f"None was submitted whole, and its {method} method lacks a value it needs."
        else:
            message = "None was submitted whole, and the location names no comparison method."
        return self._failures.get((site.name, occasion), Reason(message, CLAUSE))

    def _event_days(self, member: Member) -> dict[date, Fact]:
        """The days on which a registration was dispatched, stood in, or was tested."""
        facts = self._case.facts
        stood_in = {s.dispatch for s in facts.substitutions if member.name in s.substitutes}
        days: dict[date, Fact] = {}
        for event in (*facts.last_year, *facts.market.dispatches, *facts.tests, *facts.retests):
            if event.start is not None and _involves(event, member, stood_in):
                start = minute_of(event.start)
                minutes = event.minutes if isinstance(event, Dispatch) else range(start, start + 1)
                days |= dict.fromkeys(_days(minutes), event)
        for economic in facts.economic_events:
            if economic.registration == member.name:
                days |= dict.fromkeys(_days(economic.minutes), economic)
        return days


def _involves(event: Fact, member: Member, stood_in: set[str]) -> bool:
    match event:
        case Test():
            return (event.zone, event.product) == (member.zone, member.product) and (
                not event.cancelled
            )
        case Retest():
            return member.name in event.registrations
        case Dispatch() if event.zone == member.zone:
            # Last year's rows are judged by this year's registration, whatever its dates.
            undated = member.fact.model_copy(update={"first_day": None, "last_day": None})
            if isinstance(undated, Registration):
                return event.dispatch in stood_in or event.calls(undated, member.product)
            return event.addresses(undated, event.day)
    return False


def _days(minutes: range) -> Iterator[date]:
    return Days(day_of(minutes[0]), day_of(minutes[-1])).each()
