"""What each location owed and delivered in a dispatch or test (rule 11.2)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.units import ZERO
from projections.settlement.customers.shares import ProRata
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.measuring.reduction import LocationReduction
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.portfolio.nomination import NominatedLocation
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.testing.failure import Verdict
from projections.settlement.testing.results import Result
from projections.tracing import Quantity, Reason, bookkeeping, mean, not_negative, total

CLAUSE = bookkeeping("11.2")
SHARED = Quantity("location's share of its registration's reduction", "kW", CLAUSE)
MEAN_REDUCTION = Quantity("location's mean reduction", "kW", CLAUSE)
GAP = Quantity("location's shortfall in an hour", "kWh", CLAUSE)
SHORTFALL = Quantity("location's shortfall", "kWh", CLAUSE)


class Delivery(NamedTuple):
    """One location in one dispatch, or in the test that stands."""

    curtailment: Curtailment
    resource: Resource
    registration: str
    location: str
    owed_kwh: Decimal
    delivered_kwh: Decimal
    shortfall_kwh: Decimal
    """The sum of its hours' gaps. A good hour does not make up for a bad one."""
    owed_kw: Sequence[Decimal]
    delivered_kw: Sequence[Decimal]
    """In each assessed hour."""
    is_doubtful: bool
    """It rests on the location's own load on a day when that is implausible."""

    def id(self, terms: SellerTerms) -> str:
        what = f"{self.curtailment.type}_shortfall"
        return terms.id(what, self.curtailment.name, self.registration, self.location)


def in_dispatch(response: Response) -> Iterator[Delivery]:
    curtailment = response.curtailment
    for performance in response.performances:
        registration = performance.registration
        shares = ProRata(registration, curtailment.day)
        metered = () if performance.substitution else performance.own.locations
        for index, location in enumerate(shares.locations):
            if metered:
                delivered_kw = metered[index].hourly_kw
            else:
                parts_kw = [shares.part(kw, location) for kw in performance.reductions_kw]
                delivered_kw = SHARED.hourly(parts_kw, location.name, curtailment.hours)
            own_kw = shares.commitment_kw(performance.commitment_kw, location)
            names = registration.name, location.name
            owed_kw = performance.prorated(own_kw)
            own = metered[index] if metered else None
            yield _delivery(curtailment, response.resource, *names, owed_kw, delivered_kw, own)


def in_test(verdict: Verdict) -> Iterator[Delivery]:
    """The locations of the test's day owe, and deliver in the sitting whose result stands."""
    if (standing := verdict.standing) is None:
        return
    test, hours = standing.test, len(standing.test.hours)
    for resource in verdict.group.resources:
        for registration in resource.registrations:
            if (result := standing.results.get(registration)) is None:
                continue
            shares = ProRata(registration, test.day)
            commitment_kw = resource.on(test.day).share_kw(registration)
            metered = () if result.is_reported else result.reduction.locations
            sat = {one.location.name: one for one in metered}
            for location in shares.locations:
                owed_kw = [shares.commitment_kw(commitment_kw, location)] * hours
                own, names = sat.get(location.name), (registration.name, location.name)
                delivered_kw = [_result_kw(result, location, shares, own)] * hours
                yield _delivery(test, resource, *names, owed_kw, delivered_kw, own)


def _result_kw(
    result: Result,
    location: NominatedLocation,
    shares: ProRata,
    own: LocationReduction | None,
) -> Decimal:
    reduction, name = result.reduction, location.name
    if result.is_reported or reduction.registration.is_switched:
        return SHARED(shares.part(result.kw, location), name)
    sitting = reduction.curtailment
    if own is None:
        why = Reason(
            f"{name} had left its registration by {sitting.name}.", CLAUSE, [location.fact]
        )
        return MEAN_REDUCTION(ZERO, name, "in", sitting.name, because=[why, sitting.fact])
    return MEAN_REDUCTION(mean(own.hourly_kw), name, "in", sitting.name)


def _delivery(
    curtailment: Curtailment,
    resource: Resource,
    registration: str,
    location: str,
    owed_kw: Sequence[Decimal],
    delivered_kw: Sequence[Decimal],
    metered: LocationReduction | None,
) -> Delivery:
    gaps_kw = not_negative([owed - kw for owed, kw in zip(owed_kw, delivered_kw, strict=True)])
    gaps_kwh = GAP.hourly(gaps_kw, location, curtailment.hours)
    shortfall_kwh = SHORTFALL(total(gaps_kwh), location, "in", curtailment.name)
    sums_kwh = total(owed_kw), total(delivered_kw), shortfall_kwh
    is_doubtful = metered is not None and metered.measurement.gaps.implausible is not None
    return Delivery(
        curtailment, resource, registration, location, *sums_kwh, owed_kw, delivered_kw, is_doubtful
    )
