"""A location in each of its dispatches and tests, hour by hour, and its load on those days.

Every load here includes losses, so that it compares with the peak.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from ledger.calendar import day_of, hull
from ledger.facts import Location, Method
from ledger.grouping import grouped
from ledger.units import ZERO, exact
from projections.readmodels.view import View
from projections.settlement.customers import deliveries
from projections.settlement.customers.deliveries import Delivery
from projections.settlement.customers.shares import ProRata
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.measuring.load import Hourly, MeteredLocation
from projections.settlement.measuring.reduction import Reduction
from projections.settlement.portfolio.nomination import NominatedLocation
from projections.settlement.seller import Settled
from projections.settlement.terms.curtailments import Curtailment, compact
from projections.settlement.testing.failure import Verdict
from projections.settlement.testing.results import Result
from projections.tracing import exceeds


class Basis(StrEnum):
    """What a location's delivery rests on (rule 11.2)."""

    METER = "meter"
    SIGNAL = "signal"
    SUBSTITUTES = "substitutes"
    REPORTED = "reported"
    GONE = "gone"
    """It had left its registration by the retest, and so delivered nothing."""


class AssessedHour(NamedTuple):
    start: int
    minutes: int
    """How many of its minutes load had to be down."""
    owed_kw: Decimal
    delivered_kw: Decimal
    is_missing: bool
    """Its delivery rests on the meter, and the load or the comparison load is missing."""
    load_kw: Decimal | None = None
    comparison_kw: Decimal | None = None
    target_kw: Decimal | None = None
    """The load at which it would have delivered just what it owed."""

    @property
    def is_short(self) -> bool:
        return exceeds(self.owed_kw, self.delivered_kw)


class Sitting(NamedTuple):
    """One location in one dispatch, test or retest."""

    delivery: Delivery
    """What counts for the whole event. For a retest it is the test's."""
    curtailment: Curtailment
    stands: bool
    """False for a sitting of a test whose result a retest replaced."""
    basis: Basis
    row: Location
    peak_kw: Decimal
    hours: Sequence[AssessedHour]
    """A test's hours each show their own reduction, though their mean is what counts."""

    @property
    def is_retest(self) -> bool:
        return self.curtailment.name != self.delivery.curtailment.name

    @property
    def counted_kwh(self) -> tuple[Decimal | None, ...]:
        """What it owed, delivered and fell short by, if it stands."""
        own = self.delivery
        return (own.owed_kwh, own.delivered_kwh, own.shortfall_kwh) if self.stands else (None,) * 3

    @property
    def missing_hours(self) -> int:
        return sum(hour.is_missing for hour in self.hours)


class EventDay(NamedTuple):
    sitting: Sitting
    loads_kw: Mapping[int, Decimal | None]
    """By the start of each hour of the sitting's days on which the location was this seller's.
    None where any part of the hour is missing."""


def event_days(
    view: View, settled: Settled, location: str, event: str | None = None
) -> list[EventDay]:
    """A location's sittings in time order: all, or those of one dispatch, test or retest."""
    own = sittings(settled, {location})[location]
    named = [s for s in own if event in (None, s.curtailment.name, s.delivery.curtailment.name)]
    return with_loads(view, named)


@exact()
def sittings(settled: Settled, locations: Collection[str]) -> dict[str, list[Sitting]]:
    """Those of each of some locations, in time order. No reading is opened for them."""
    rows = grouped(
        (row for row in settled.terms.facts.locations if row.location in locations),
        lambda row: row.location,
    )
    registrations = {row.registration for own in rows.values() for row in own}
    found = [
        *(one for response in settled.responses for one in _in_dispatch(response, registrations)),
        *(one for verdict in settled.verdicts for one in _in_test(verdict, registrations)),
    ]
    found.sort(key=lambda one: (one.curtailment.span.start, one.curtailment.name))
    wanted = (one for one in found if one.row.location in rows)
    return grouped(wanted, lambda one: one.row.location)


@exact()
def with_loads(view: View, some: Sequence[Sitting]) -> list[EventDay]:
    """The readings are those that stand in the view."""
    by_name = grouped(some, lambda one: one.row.location)
    channels = view.channels(
        {
            name: hull([day for one in own for day in one.curtailment.timing.whole_days])
            for name, own in by_name.items()
        }
    )
    return [_day(one, MeteredLocation(one.row, channels)) for one in some]


def _day(sitting: Sitting, location: MeteredLocation) -> EventDay:
    def loads_kw(starts: Sequence[int]) -> dict[int, Decimal | None]:
        own = [start for start in starts if sitting.row.in_force(day_of(start))]
        values_kw = location.load_kw(compact(own)) if own else []
        return dict(zip(own, _with_losses(values_kw, sitting.row), strict=True))

    if sitting.basis is Basis.GONE:
        return EventDay(sitting, {})
    if sitting.basis is Basis.SIGNAL:
        # No rule measures a switched location, but it may have a meter all the same.
        metered_kw = loads_kw(sitting.curtailment.hours)
        hours = [hour._replace(load_kw=metered_kw.get(hour.start)) for hour in sitting.hours]
        sitting = sitting._replace(hours=hours)
    days = sitting.curtailment.timing.whole_days
    return EventDay(sitting, loads_kw([start for day in days for start in day]))


def _in_dispatch(response: Response, registrations: Collection[str]) -> Iterator[Sitting]:
    for performance in response.performances:
        if performance.registration.name not in registrations:
            continue
        own, basis = performance.own, Basis.METER
        if performance.substitution:
            basis = Basis.SUBSTITUTES
        elif own.registration.is_switched:
            basis = Basis.SIGNAL
        each = deliveries.in_dispatch(replace(response, performances=[performance]))
        locations = own.registration.locations_on(own.curtailment.day)
        for delivery, location in zip(each, locations, strict=True):
            yield _sitting(delivery, location, own, basis, delivery.delivered_kw, stands=True)


def _in_test(verdict: Verdict, registrations: Collection[str]) -> Iterator[Sitting]:
    standing = verdict.standing
    if standing is None or verdict.group.registrations.keys().isdisjoint(registrations):
        return
    by_registration = grouped(deliveries.in_test(verdict), lambda one: one.registration)
    for _, results in standing.sittings:
        for registration, result in results.items():
            if registration.name in registrations:
                stands = standing.results[registration] is result
                yield from _in_sitting(result, by_registration[registration.name], stands=stands)


def _in_sitting(result: Result, owing: Sequence[Delivery], *, stands: bool) -> Iterator[Sitting]:
    """The locations of the test's day, in the test or in one of its retests."""
    reduction, count = result.reduction, len(result.reduction.curtailment.hours)
    if not owing:
        return
    shares = ProRata(reduction.registration, owing[0].curtailment.day)
    sat = {one.location.name: one.hourly_kw for one in reduction.locations}
    for delivery, location in zip(owing, shares.locations, strict=True):
        delivered_kw: Sequence[Decimal]
        if result.is_reported or reduction.registration.is_switched:
            basis = Basis.REPORTED if result.is_reported else Basis.SIGNAL
            delivered_kw = [shares.part(result.kw, location)] * count
        elif location.name in sat:
            basis, delivered_kw = Basis.METER, sat[location.name]
        else:
            basis, delivered_kw = Basis.GONE, [ZERO] * count
        yield _sitting(delivery, location, reduction, basis, delivered_kw, stands=stands)


def _sitting(
    delivery: Delivery,
    location: NominatedLocation,
    reduction: Reduction,
    basis: Basis,
    delivered_kw: Sequence[Decimal],
    *,
    stands: bool,
) -> Sitting:
    curtailment, count = reduction.curtailment, len(delivered_kw)
    loads_kw: Hourly = [None] * count
    comparisons_kw, missing = loads_kw, tuple[int, ...]()
    for one in (one for one in reduction.locations if one.location.name == location.name):
        location, measured = one.location, one.measurement  # By a retest, the row may be another.
        loads_kw = _with_losses(measured.loads_kw, location.fact)
        comparisons_kw = _with_losses(measured.comparisons_kw or comparisons_kw, location.fact)
        missing = measured.gaps.without_reduction if basis is Basis.METER else ()
    peak_kw, method = location.peak_kw.on(curtailment.day), reduction.registration.fact.method
    owed_kw = delivery.owed_kw if curtailment.type == "dispatch" else [delivery.owed_kw[0]] * count
    hours = []
    for n, start in enumerate(curtailment.hours):
        hour = AssessedHour(
            start, curtailment.timing.dispatched[n], owed_kw[n], delivered_kw[n], start in missing
        )
        # After midnight, the location may be another seller's.
        if location.fact.in_force(day_of(start)):
            target_kw = _target_kw(method, peak_kw, comparisons_kw[n], owed_kw[n])
            hour = hour._replace(
                load_kw=loads_kw[n], comparison_kw=comparisons_kw[n], target_kw=target_kw
            )
        hours.append(hour)
    return Sitting(delivery, curtailment, stands, basis, location.fact, peak_kw, hours)


def _target_kw(
    method: Method, peak_kw: Decimal, comparison_kw: Decimal | None, owed_kw: Decimal
) -> Decimal | None:
    if method is Method.FSL:
        return peak_kw - owed_kw
    return None if comparison_kw is None else min(comparison_kw, peak_kw) - owed_kw


def _with_losses(values_kw: Hourly, row: Location) -> list[Decimal | None]:
    return [None if kw is None else kw * row.loss_factor for kw in values_kw]
