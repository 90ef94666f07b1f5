"""A seller's year settled again, by the real rules, with dispatches that are only imagined."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial

from ledger.calendar import HOUR, Days, at, day_of, eastern, is_business_day, minute_of
from ledger.errors import Refused, counted
from ledger.facts import Dispatch, Pai
from projections.settlement.customers.shares import ProRata
from projections.settlement.measuring.measurement import NO_GAPS, Measurement, Measurements
from projections.settlement.measuring.reduction import LocationReduction, Reduction, Reductions
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.seller import Settled, settle
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.inputs import SellerFacts
from projections.settlement.terms.products import is_available
from projections.settlement.terms.seller_terms import SellerTerms
from projections.tracing import total

LONGEST_HOURS = 6
"""From 14:00 to 20:00 is inside every product's window, in any month in which it has one."""
_FIRST_HOUR = 14


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """So many more hours of dispatch, in afternoons of business days that have no event yet."""

    hours: int
    in_pai: bool
    today: date
    hours_each: int = LONGEST_HOURS
    first_day: date | None = None
    """By default, the days that are likeliest to come: see `_likeliest`."""
    zone: str | None = None

    def spans(self, facts: SellerFacts, year: Days) -> list[range]:
        taken = set(_event_days(facts))
        free = [day for day in year.each() if is_business_day(day) and day not in taken]
        if self.first_day is not None:
            free = [day for day in free if day >= self.first_day]
        else:
            free.sort(key=partial(self._likeliest, facts, max(taken, default=date.min)))
        lengths = [min(self.hours_each, left) for left in range(self.hours, 0, -self.hours_each)]
        if len(lengths) > len(free):
            raise Refused(
                f"{counted(self.hours, 'hour')} take {counted(len(lengths), 'business day')}, and "
                f"the year has {len(free)} left. Give fewer hours, or an earlier first day."
            )
        starts = (at(day, _FIRST_HOUR) for day in free)
        return sorted(
            (range(s, s + n * HOUR) for s, n in zip(starts, lengths, strict=False)), key=min
        )

    def _likeliest(self, facts: SellerFacts, last_event: date, day: date) -> tuple[int, ...]:
        """First those after the last event and close, from today on, and in most windows. Of
        days that are gone, the latest are most like the portfolio as it now is."""
        past = max([last_event, *(month.last_day for month in facts.market.closings)])
        products = {row.product for row in facts.commitments if self.zone in (None, row.zone)}
        rules, hour = facts.market.rulebook.rules, at(day, _FIRST_HOUR)
        unavailable = sum(not is_available(product, hour, rules) for product in products)
        is_gone = day <= past or day < self.today
        return day <= past, day < self.today, unavailable, -day.toordinal() if is_gone else 0


def _event_days(facts: SellerFacts) -> Iterator[date]:
    for row in (*facts.market.dispatches, *facts.market.pai):
        yield from Days(row.day, day_of(row.minutes[-1])).each()
    starts = [*(row.start for row in facts.tests), *(row.start for row in facts.retests)]
    yield from (day_of(minute_of(start)) for start in starts if start is not None)


def imagined(
    now: Settled, scenario: Scenario, spans: Sequence[range], performances: Mapping[str, Decimal]
) -> Settled:
    """In each imagined hour a location delivers its commitment times its performance."""
    facts, market = now.terms.facts, now.terms.facts.market
    zones = sorted({one.zone for one in now.resources if scenario.zone in (None, one.zone)})
    # No recorded name has a tab in it.
    calls = [
        Dispatch(dispatch=f"imagined\t{number}", zone=zone, start=start, end=end)
        for number, (start, end) in enumerate((eastern(s.start), eastern(s.stop)) for s in spans)
        for zone in zones
    ]
    pai = [Pai(zone=c.zone, start=c.start, end=c.end) for c in calls if scenario.in_pai]
    market = replace(market, dispatches=[*market.dispatches, *calls], pai=[*market.pai, *pai])
    reductions = partial(_Imagined, now, {one.day for one in calls}, performances)
    return settle(replace(facts, market=market), now.measurements, reductions)


class _Imagined(Reductions):
    def __init__(
        self,
        now: Settled,
        days: Collection[date],
        performances: Mapping[str, Decimal],
        terms: SellerTerms,
        measurements: Measurements,
    ) -> None:
        super().__init__(terms, measurements)
        self._days, self._performances = days, performances
        self._resources = {one.name: r for r in now.resources for one in r.registrations}

    def of(
        self,
        registration: NominatedRegistration,
        curtailment: Curtailment,
        like: Reduction | None = None,
    ) -> Reduction:
        if (day := curtailment.day) not in self._days:
            return super().of(registration, curtailment, like)
        shares, hours = ProRata(registration, day), len(curtailment.hours)
        share_kw = self._resources[registration.name].on(day).share_kw(registration)
        delivered_kw = {
            one: shares.commitment_kw(share_kw, one) * self._performances[one.name]
            for one in shares.locations
        }
        locations = [
            LocationReduction(one, _measurement([kw] * hours), [kw] * hours)
            for one, kw in delivered_kw.items()
        ]
        return Reduction(
            registration, curtailment, locations, [total(delivered_kw.values())] * hours
        )


def _measurement(reductions_kw: Sequence[Decimal]) -> Measurement:
    return Measurement([None] * len(reductions_kw), None, reductions_kw, NO_GAPS, None)
