"""What was owed and given in each dispatch row and standing test, at three levels of detail."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ledger.grouping import grouped
from ledger.units import KW_PER_MW, ZERO, number
from projections.readmodels.rows import Row
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.seller import Settled
from projections.settlement.terms.curtailments import Curtailment


def by_resource(settled: Settled) -> Iterator[Row]:
    for response in settled.responses:
        owed, given = sum(response.committed_kw(), ZERO), sum(response.reductions_kw, ZERO)
        yield _row(response.curtailment, response.resource, owed, given)
    for (test, resource), own in grouped(
        _tested(settled), lambda one: (one.test, one.resource)
    ).items():
        owed = sum((one.owed_kwh for one in own), ZERO)
        yield _row(test, resource, owed, sum((one.given_kwh for one in own), ZERO))


def by_registration(settled: Settled) -> Iterator[Row]:
    for response in settled.responses:
        for one in response.performances:
            owed, given = sum(one.committed_kw(), ZERO), sum(one.reductions_kw, ZERO)
            row = _row(response.curtailment, response.resource, owed, given)
            yield row | {"registration": one.registration.name}
    for test, resource, registration, owed, given in _tested(settled):
        yield _row(test, resource, owed, given) | {"registration": registration}


def by_location(settled: Settled) -> Iterator[Row]:
    for one in settled.locations.deliveries():
        row = _row(one.curtailment, one.resource, one.owed_kwh, one.delivered_kwh)
        yield row | {"registration": one.registration, "location": one.location}


class _Tested(NamedTuple):
    test: Curtailment
    resource: Resource
    registration: str
    owed_kwh: Decimal
    given_kwh: Decimal


def _tested(settled: Settled) -> Iterator[_Tested]:
    for verdict in settled.verdicts:
        if (standing := verdict.standing) is None:
            continue
        test, hours = standing.test, len(standing.test.hours)
        for resource in verdict.group.resources:
            share_kw = resource.on(test.day).share_kw
            for one in resource.registrations:
                if result := standing.results.get(one):
                    yield _Tested(
                        test, resource, one.name, share_kw(one) * hours, result.kw * hours
                    )


def _row(
    curtailment: Curtailment, resource: Resource, owed_kwh: Decimal, given_kwh: Decimal
) -> Row:
    return {
        "type": curtailment.type,
        "event": curtailment.name,
        "date": curtailment.day.isoformat(),
        "account": resource.rows[0].seller,
        "zone": resource.zone,
        "resource": resource.name,
        "hours": str(len(curtailment.hours)),
        "committed_mwh": number(owed_kwh / KW_PER_MW, 20),
        "delivered_mwh": number(given_kwh / KW_PER_MW, 20),
    }
