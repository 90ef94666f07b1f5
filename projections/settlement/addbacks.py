"""Add-backs: the reductions that go back into next year's peak load (rule 4.6)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import HOUR
from ledger.facts import Dispatch, EconomicEvent, Product
from ledger.grouping import grouped
from ledger.units import ZERO
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.seller import Settled
from projections.settlement.terms.curtailments import Curtailment, clock_hours
from projections.settlement.terms.products import BEFORE_CAPACITY_PERFORMANCE, is_available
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


def add_backs(settled: Settled) -> list[AddBack]:
    """One for each location and hour, however many events ran in it."""
    found: dict[tuple[str, int], AddBack] = {}
    for registration, event, bases in _responses(settled):
        name = event.dispatch if isinstance(event, Dispatch) else ECONOMIC
        curtailment = Curtailment(
            name, event, event.day, (event.minutes,), clock_hours(event.minutes)
        )
        for location, reductions_kw in _reductions(settled, registration, curtailment):
            for hour, basis, kw in zip(curtailment.hours, bases, reductions_kw, strict=True):
                if basis is not None and kw > 0:
                    add_back = AddBack(
                        location, hour, registration.name, registration.zone, name, basis, kw
                    )
                    found.setdefault((location, hour), add_back)
    return sorted(found.values())


def _responses(
    settled: Settled,
) -> Iterator[tuple[NominatedRegistration, Dispatch | EconomicEvent, Sequence[str | None]]]:
    """Each answer to an event, and for each of its hours why it is added back, if it is."""
    terms = settled.terms
    for call in settled.calls:
        for performance in call.performances:
            for registration in (
                performance.registration,
                *(one.registration for one in performance.stand_ins),
            ):
                hours = clock_hours(call.row.minutes)
                yield registration, call.row, [_basis(terms, registration, hour) for hour in hours]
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


def _basis(terms: SellerTerms, registration: NominatedRegistration, hour: int) -> str | None:
    if is_available(registration.product, hour, terms.rules):
        return "in its window"
    rated = any(
        pai.bonus_rate for pai in terms.pai_during(registration.zone, range(hour, hour + HOUR))
    )
    earns_bonus = rated and registration.product not in BEFORE_CAPACITY_PERFORMANCE
    return "bonus performance" if earns_bonus else None


def _energy_only(terms: SellerTerms) -> Iterator[NominatedRegistration]:
    """They have no product, and are measured as an annual one would be."""
    locations = grouped(terms.facts.locations, lambda location: location.registration)
    for row in terms.facts.energy_only:
        yield NominatedRegistration(
            terms, row, locations[row.registration], terms.zones[row.zone], Product.ANNUAL
        )


def _reductions(
    settled: Settled, registration: NominatedRegistration, curtailment: Curtailment
) -> Iterator[tuple[str, list[Decimal]]]:
    [measurement] = settled.reductions.measure_all([registration], curtailment)
    yield from ((one.location.name, one.reductions_kw) for one in measurement.locations)
    for location in registration.locations if registration.is_switched else ():
        kw = location.nominated_kw[curtailment.winter] if measurement.covered else ZERO
        yield location.name, [kw] * len(curtailment.hours)
