"""Who fell short in each dispatch, test and retest, and what each location bears of its cost."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from ledger.units import ZERO, money, number
from projections.readmodels.rows import Row
from projections.reports.hourly import DATA_MISSING, cover_note
from projections.reports.query import Query, report
from projections.settlement.customers.attribution import Attribution, attributed
from projections.settlement.customers.deliveries import Delivery, in_test
from projections.settlement.measuring.reduction import Reduction
from projections.settlement.seller import Settled
from projections.settlement.testing.failure import Verdict
from projections.settlement.testing.results import Result

_Key = tuple[str, str, str]
"""An event's type and name, and a registration or a location."""


class _Basis(NamedTuple):
    """What a registration's figures in an event rest on."""

    sitting: str
    note: str | None
    lacking: Collection[str] = ()
    """Its locations that lack data."""
    doubted: Collection[str] = ()
    """Those whose load is implausible."""

    def note_on(self, location: str) -> str | None:
        if location in self.lacking:
            return DATA_MISSING
        return "implausible load" if location in self.doubted else self.note


@report(
    "shortfalls",
    "event (type) account (zone) registration location owed_kwh delivered_kwh shortfall_kwh "
    "amount (measured_in) (note) (shortfall_id) (id) (date)",
)
def shortfalls(query: Query) -> Iterator[Row]:
    """Each location in each dispatch, standing test and effective retest, with the part of that
    event's charges that is attributed to it. This is the seller's own bookkeeping."""
    event = query.where.get("event")
    for settled in query.results.each_settled(query.seller):
        parts, bases = _attributed(settled, event), _bases(settled, event)
        for one in settled.locations.deliveries(event):
            about = one.curtailment.type, one.curtailment.name
            # Two rows of a dispatch may call a location that moves. Its dollars are given once.
            own = parts.pop((*about, one.location), [])
            yield _row(settled, one, bases[*about, one.registration]) | {
                "amount": money(sum((part.amount for part in own), ZERO)),
                "shortfall_id": one.id(settled.terms),
                "id": own[0].id if len(own) == 1 else None,
            }
        for verdict in settled.verdicts:
            yield from _in_retests(settled, verdict, event)


def _row(settled: Settled, one: Delivery, basis: _Basis) -> Row:
    return {
        "event": one.curtailment.name,
        "type": one.curtailment.type,
        "date": one.curtailment.day.isoformat(),
        "account": settled.terms.seller,
        "zone": one.resource.zone,
        "registration": one.registration,
        "location": one.location,
        "owed_kwh": number(one.owed_kwh),
        "delivered_kwh": number(one.delivered_kwh),
        "shortfall_kwh": number(one.shortfall_kwh),
        "measured_in": basis.sitting,
        "note": basis.note_on(one.location),
    }


def _attributed(settled: Settled, event: str | None) -> dict[_Key, list[Attribution]]:
    tests = {one.charge.id: one.standing.test.name for one in settled.verdicts if one.standing}
    parts: dict[_Key, list[Attribution]] = defaultdict(list)
    for charge in settled.contribution.charges:
        kind, name = (
            ("dispatch", charge.dispatch) if charge.dispatch else ("test", tests.get(charge.id))
        )
        if charge.amount and name and event in (None, name):
            for part in attributed(charge, settled.locations.behind(charge)):
                if part.location:
                    parts[kind, name, part.location].append(part)
    return parts


def _bases(settled: Settled, event: str | None) -> dict[_Key, _Basis]:
    found: dict[_Key, _Basis] = {}
    for response in settled.responses:
        name = response.dispatch
        for one in response.performances if event in (None, name) else ():
            basis = _Basis(name, note) if (note := cover_note(one)) else _of_reduction(one.own)
            found["dispatch", name, one.registration.name] = basis
    for standing in (verdict.standing for verdict in settled.verdicts if verdict.standing):
        for registration, result in standing.results.items():
            found["test", standing.test.name, registration.name] = _of_result(result)
    return found


def _of_reduction(reduction: Reduction) -> _Basis:
    name = reduction.curtailment.name
    if reduction.registration.is_switched:
        return _Basis(name, None if reduction.covered else "no control signal covers it")
    gaps = {one.location.name: one.measurement.gaps for one in reduction.locations}
    lacking = {location for location, own in gaps.items() if own.without_reduction}
    return _Basis(
        name, None, lacking, {location for location, own in gaps.items() if own.implausible}
    )


def _of_result(result: Result) -> _Basis:
    name = result.reduction.curtailment.name
    return _Basis(name, "as reported") if result.is_reported else _of_reduction(result.reduction)


def _in_retests(settled: Settled, verdict: Verdict, event: str | None) -> Iterator[Row]:
    """The results that each retest gave its test. What they cost is in the test's rows."""
    if (standing := verdict.standing) is None:
        return
    for sitting, taken in standing.sittings[1:]:
        if event in (None, sitting.name):
            bases = {one.name: _of_result(result) for one, result in taken.items()}
            for one in in_test(replace(verdict, standing=replace(standing, results=taken))):
                row = _row(settled, one, bases[one.registration])
                yield row | {"event": sitting.name, "type": "retest", "date": str(sitting.day)}
