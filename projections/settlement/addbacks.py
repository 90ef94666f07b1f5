"""Add-backs: the reductions that go back into next year's peak load (rule 4.6)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import HOUR
from ledger.facts import Dispatch, EconomicEvent, Product
from ledger.grouping import grouped
from ledger.units import ZERO
from projections.settlement.case import Case
from projections.settlement.nomination import Member
from projections.settlement.occasions import Occasion, clock_hours
from projections.settlement.products import BEFORE_CAPACITY_PERFORMANCE, is_available
from projections.settlement.seller import Settled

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
    for member, event, bases in _responses(settled):
        name = event.dispatch if isinstance(event, Dispatch) else ECONOMIC
        occasion = Occasion(name, event, event.day, (event.minutes,), clock_hours(event.minutes))
        for location, reductions_kw in _reductions(settled, member, occasion):
            for hour, basis, kw in zip(occasion.hours, bases, reductions_kw, strict=True):
                if basis is not None and kw > 0:
                    add_back = AddBack(location, hour, member.name, member.zone, name, basis, kw)
                    found.setdefault((location, hour), add_back)
    return sorted(found.values())


def _responses(
    settled: Settled,
) -> Iterator[tuple[Member, Dispatch | EconomicEvent, Sequence[str | None]]]:
    """Each answer to an event, and for each of its hours why it is added back, if it is."""
    case = settled.case
    for call in settled.calls:
        for performance in call.performances:
            for member in (performance.member, *(one.member for one in performance.stand_ins)):
                hours = clock_hours(call.row.minutes)
                yield member, call.row, [_basis(case, member, hour) for hour in hours]
    energy_only = list(_energy_only(case))
    for member in energy_only:
        for row in case.facts.market.dispatches:
            if row.zone == member.zone and row.addresses(member.fact, row.day):
                yield member, row, ["energy only"] * len(clock_hours(row.minutes))
    members = {m.name: m for resource in settled.resources for m in resource.members}
    members |= {member.name: member for member in energy_only}
    for event in case.facts.economic_events:
        if case.year.span.includes(event.day):
            yield members[event.registration], event, [ECONOMIC] * len(clock_hours(event.minutes))


def _basis(case: Case, member: Member, hour: int) -> str | None:
    if is_available(member.product, hour, case.rules):
        return "in its window"
    rated = any(pai.bonus_rate for pai in case.pai_during(member.zone, range(hour, hour + HOUR)))
    earns_bonus = rated and member.product not in BEFORE_CAPACITY_PERFORMANCE
    return "bonus performance" if earns_bonus else None


def _energy_only(case: Case) -> Iterator[Member]:
    """They have no product, and are measured as an annual one would be."""
    locations = grouped(case.facts.locations, lambda location: location.registration)
    for row in case.facts.energy_only:
        yield Member(case, row, locations[row.registration], case.zones[row.zone], Product.ANNUAL)


def _reductions(
    settled: Settled, member: Member, occasion: Occasion
) -> Iterator[tuple[str, list[Decimal]]]:
    [measurement] = settled.gauge.measure_all([member], occasion)
    yield from ((one.site.name, one.reductions_kw) for one in measurement.sites)
    for site in member.sites if member.is_switched else ():
        kw = site.nominated_kw[occasion.winter] if measurement.covered else ZERO
        yield site.name, [kw] * len(occasion.hours)
