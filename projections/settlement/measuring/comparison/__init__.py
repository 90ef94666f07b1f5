"""Comparison loads: what a guaranteed-load-drop location would have used (rule 4.5)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ledger.calendar import HOUR, Days, day_of, minute_of
from ledger.facts import Comparison, Dispatch, Fact, Registration, Retest, Test
from ledger.meter import Measure
from projections.settlement.measuring.comparison import baseline, regression, simple
from projections.settlement.measuring.comparison.request import CLAUSE, NoComparison, Request
from projections.settlement.measuring.load import Hourly, metered_kw
from projections.settlement.portfolio.nomination import (
    NO_READINGS,
    NominatedLocation,
    NominatedRegistration,
)
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.seller_terms import SellerTerms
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


class Comparisons:
    def __init__(self, terms: SellerTerms) -> None:
        self._terms = terms
        self._failures: dict[tuple[str, Curtailment], Reason] = {}
        self._temperatures = {(t.zone, minute_of(t.start)): t for t in terms.facts.temperatures}
        self._named_days = {(d.location, d.event_day): d for d in terms.facts.comparable_days}

    def of(
        self,
        registration: NominatedRegistration,
        location: NominatedLocation,
        curtailment: Curtailment,
    ) -> Hourly:
        """The submitted comparison load of each hour that has one, else the computed one."""
        channel = self._terms.facts.meters.get((location.name, Measure.COMPARISON), NO_READINGS)
        submitted = metered_kw(channel, location.name, Measure.COMPARISON, curtailment.hours)
        found: dict[int, Decimal | None] = {
            hour: None if kw is None else SUBMITTED(kw, location.name, At(hour))
            for hour, kw in zip(curtailment.hours, submitted, strict=True)
            if kw is not None or channel.standing(hour, hour + HOUR)
        }
        if location.fact.comparison and (hours := [h for h in curtailment.hours if h not in found]):
            request = Request(
                terms=self._terms,
                location=location,
                zone=registration.zone,
                curtailment=curtailment,
                hours=hours,
                event_days=self._event_days(registration),
                named_day=self._named_days.get((location.name, curtailment.day)),
                temperatures=self._temperatures,
            )
            try:
                found |= zip(hours, _METHODS[location.fact.comparison](request), strict=True)
            except NoComparison as failure:
                self._failures[location.name, curtailment] = failure.reason
        return [found.get(hour) for hour in curtailment.hours]

    def why_missing(self, location: NominatedLocation, curtailment: Curtailment) -> Reason:
        if method := location.fact.comparison:
            message = f"None was submitted whole, and its {method} method lacks a value it needs."
        else:
            message = "None was submitted whole, and the location names no comparison method."
        return self._failures.get((location.name, curtailment), Reason(message, CLAUSE))

    def _event_days(self, registration: NominatedRegistration) -> dict[date, Fact]:
        """The days on which a registration was dispatched, stood in, or was tested."""
        facts = self._terms.facts
        stood_in = {s.dispatch for s in facts.substitutions if registration.name in s.substitutes}
        days: dict[date, Fact] = {}
        for event in (*facts.last_year, *facts.market.dispatches, *facts.tests, *facts.retests):
            if event.start is not None and _involves(event, registration, stood_in):
                start = minute_of(event.start)
                minutes = event.minutes if isinstance(event, Dispatch) else range(start, start + 1)
                days |= dict.fromkeys(_days(minutes), event)
        for economic in facts.economic_events:
            if economic.registration == registration.name:
                days |= dict.fromkeys(_days(economic.minutes), economic)
        return days


def _involves(event: Fact, registration: NominatedRegistration, stood_in: set[str]) -> bool:
    match event:
        case Test():
            return (event.zone, event.product) == (registration.zone, registration.product) and (
                not event.cancelled
            )
        case Retest():
            return registration.name in event.registrations
        case Dispatch() if event.zone == registration.zone:
            # Last year's rows are judged by this year's registration, whatever its dates.
            undated = registration.fact.model_copy(update={"first_day": None, "last_day": None})
            if isinstance(undated, Registration):
                return event.dispatch in stood_in or event.calls(undated, registration.product)
            return event.addresses(undated, event.day)
    return False


def _days(minutes: range) -> Iterator[date]:
    return Days(day_of(minutes[0]), day_of(minutes[-1])).each()
