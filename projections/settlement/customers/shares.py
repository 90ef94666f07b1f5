"""A location's part of its registration's commitment, day by day (rule 11.1)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import Days
from ledger.units import ZERO
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.portfolio.nomination import NominatedLocation, NominatedRegistration
from projections.tracing import Quantity, bookkeeping, total

CLAUSE = bookkeeping("11.1")
ALL_NOMINATED = Quantity("nominated value of its registration's locations", "kW", CLAUSE)
COMMITMENT = Quantity("location's commitment", "kW", CLAUSE)


class ProRata:
    """Shares a registration's figures among its locations of one day, by nominated value."""

    def __init__(self, registration: NominatedRegistration, day: date) -> None:
        self.locations = registration.locations_on(day)
        self.values_kw = {one: one.nominated_kw.on(day) for one in self.locations}
        self._whole_kw = ALL_NOMINATED(total(self.values_kw.values()), registration.name)

    def part(self, value_kw: Decimal, location: NominatedLocation) -> Decimal:
        if not self._whole_kw:
            return ZERO
        if len(self.locations) == 1:
            return value_kw
        return value_kw * self.values_kw[location] / self._whole_kw

    def commitment_kw(self, registrations_kw: Decimal, location: NominatedLocation) -> Decimal:
        """`c`, given its registration's `C`."""
        return COMMITMENT(self.part(registrations_kw, location), location.name)


class Committed(NamedTuple):
    """Days on which a location's commitment does not change."""

    days: Days
    kw: Decimal
    resource: Resource


def commitments(resources: Iterable[Resource]) -> dict[str, list[Committed]]:
    found: dict[str, list[Committed]] = defaultdict(list)
    for resource in resources:
        for registration in resource.registrations:
            for days, share_kw, shares in _runs(resource, registration):
                for location in shares.locations:
                    kw = shares.commitment_kw(share_kw, location)
                    found[location.name].append(Committed(days, kw, resource))
    return found


def _runs(
    resource: Resource, registration: NominatedRegistration
) -> Iterator[tuple[Days, Decimal, ProRata]]:
    """The resource's periods, joined where nothing differs for this registration."""
    first, *later = resource.periods
    days, share_kw = first.days, first.share_kw(registration)
    shares = ProRata(registration, days.first)
    for period in later:
        next_kw, next_shares = (
            period.share_kw(registration),
            ProRata(registration, period.days.first),
        )
        if next_kw == share_kw and next_shares.values_kw == shares.values_kw:
            days = Days(days.first, period.days.last)
        else:
            yield days, share_kw, shares
            days, share_kw, shares = period.days, next_kw, next_shares
    yield days, share_kw, shares
