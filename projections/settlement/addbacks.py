"""Add-backs: the reductions that go back into next year's peak load (rule 4.6)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.facts import Dispatch, EconomicEvent, Product
from ledger.grouping import grouped
from ledger.units import ZERO
from projections.settlement.measuring.measurement import Measurements
from projections.settlement.measuring.reduction import Reduction, Reductions
from projections.settlement.measuring.requests import Request, Requests, Wanted
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.seller import Settled
from projections.settlement.terms.curtailments import Curtailment, clock_hours, timing
from projections.settlement.terms.products import is_available
from projections.settlement.terms.seller_terms import SellerTerms

ECONOMIC = "economic event"


class AddBack(NamedTuple):
    location: str
    hour: int
    registration: str
    zone: str
    event: str
    basis: str
    kw: Decimal


class AddBacks:
    """They need hours that no charge does, so they say which, and are then given those."""

    def __init__(self, settled: Settled, location: str | None = None) -> None:
        """With a location, only the registrations that it has been in are looked at."""
        self._terms = settled.terms
        rows = self._terms.facts.locations
        wanted = {row.registration for row in rows if row.location == location}
        curtailments: dict[int, Curtailment] = {}
        self._answers = [
            (registration, curtailments.setdefault(id(event), _all_hours_of(event)), bases)
            for registration, event, bases in _responses(settled)
            if location is None or registration.name in wanted
        ]

    def requests(self) -> list[Request]:
        requests, answers = Requests(self._terms), grouped(self._answers, lambda answer: answer[0])
        return [
            request
            for one, own in answers.items()
            for request in requests.of(
                Wanted(one.fact, one.zone, one.product, tuple(event.timing for _, event, _ in own))
            )
        ]

    def of(self, measurements: Measurements) -> list[AddBack]:
        """One for each location and hour, however many events ran in it."""
        reductions = Reductions(self._terms, measurements)
        found: dict[tuple[str, int], AddBack] = {}
        for registration, curtailment, bases in self._answers:
            about = registration.name, registration.zone, curtailment.name
            for location, hourly_kw in _by_location(reductions.of(registration, curtailment)):
                for hour, basis, kw in zip(curtailment.hours, bases, hourly_kw, strict=True):
                    if basis is not None and kw > 0:
                        found.setdefault(
                            (location, hour), AddBack(location, hour, *about, basis, kw)
                        )
        return sorted(found.values())


def _all_hours_of(event: Dispatch | EconomicEvent) -> Curtailment:
    name = event.dispatch if isinstance(event, Dispatch) else ECONOMIC
    return Curtailment(name, event, timing(event.day, (event.minutes,), clock_hours(event.minutes)))


def _responses(
    settled: Settled,
) -> Iterator[tuple[NominatedRegistration, Dispatch | EconomicEvent, Sequence[str | None]]]:
    """Each answer to an event, and for each of its hours why it is added back, if it is."""
    terms = settled.terms
    for call in settled.calls:
        for performance in call.performances:
            hours = clock_hours(call.row.minutes)
            earning = call.outside_window[0].curtailment.hours if call.outside_window else ()
            own = performance.registration
            yield own, call.row, [_basis(terms, own, hour, earning) for hour in hours]
            for other in (one.registration for one in performance.stand_ins):
                yield other, call.row, [_basis(terms, other, hour) for hour in hours]
    energy_only = list(_energy_only(terms))
    for registration in energy_only:
        for row in terms.facts.market.dispatches:
            if row.zone == registration.zone and row.addresses(registration.fact, row.day):
                yield registration, row, ["energy only"] * len(clock_hours(row.minutes))
    registrations = {m.name: m for resource in settled.resources for m in resource.registrations}
    registrations |= {registration.name: registration for registration in energy_only}
    for event in terms.facts.economic_events:
        if terms.year.span.includes(event.day):
            yield (
                registrations[event.registration],
                event,
                [ECONOMIC] * len(clock_hours(event.minutes)),
            )


def _basis(
    terms: SellerTerms, registration: NominatedRegistration, hour: int, earning: Sequence[int] = ()
) -> str | None:
    if is_available(registration.product, hour, terms.rules):
        return "in its window"
    return "bonus performance" if hour in earning else None


def _energy_only(terms: SellerTerms) -> Iterator[NominatedRegistration]:
    """They have no product, and are measured as an annual one would be."""
    locations = grouped(terms.facts.locations, lambda location: location.registration)
    for row in terms.facts.energy_only:
        yield NominatedRegistration(
            terms, row, locations[row.registration], terms.zones[row.zone], Product.ANNUAL
        )


def _by_location(reduction: Reduction) -> Iterator[tuple[str, Sequence[Decimal]]]:
    registration, day = reduction.registration, reduction.curtailment.day
    yield from ((one.location.name, one.hourly_kw) for one in reduction.locations)
    for location in registration.locations_on(day) if registration.is_switched else ():
        kw = location.nominated_kw.on(day) if reduction.covered else ZERO
        yield location.name, [kw] * len(reduction.curtailment.hours)
