"""Reports of how registrations performed, and of what was ruled."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from ledger.calendar import utc_text
from ledger.errors import listed
from ledger.facts import Dispatch
from ledger.units import ZERO, number
from projections.readmodels.rows import Row, optional
from projections.reports.query import Query, report
from projections.settlement.addbacks import add_backs
from projections.settlement.measuring.reduction import Measurement, comparison_id
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.seller import Settled


@report(
    "positions",
    "dispatch account (zone) (resource) registration committed_mw reduction_mw position_mw "
    "allocated_mw substitution id",
)
def positions(query: Query) -> Iterator[Row]:
    """Each called registration's compliance position. Positive is under-compliance."""
    for settled in query.results.each_settled(query.seller):
        for response in settled.responses:
            if query.where.get("dispatch", response.dispatch) != response.dispatch:
                continue
            for performance in response.performances:
                committed_mw, reduction_mw, position_mw = performance.position()
                yield {
                    "dispatch": response.dispatch,
                    "account": settled.terms.seller,
                    "zone": response.row.zone,
                    "resource": response.resource.name,
                    "registration": performance.registration.name,
                    "committed_mw": number(committed_mw),
                    "reduction_mw": number(reduction_mw),
                    "position_mw": number(position_mw),
                    "allocated_mw": optional(number, performance.allocated_mw),
                    "substitution": performance.substitution,
                    "id": settled.terms.id(
                        "position", response.dispatch, performance.registration.name
                    ),
                }


@report(
    "hours",
    "event (type) account registration start minutes load_kw peak_kw commitment_kw "
    "reduction_kw note (id)",
)
def hours(query: Query) -> Iterator[Row]:
    """Each registration, hour by hour, in each dispatch and test. Load includes losses. A
    substitute's reduction is in its own rows, and in those of whom it covers."""
    for settled in query.results.each_settled(query.seller):
        for measurement, committed_kw, reductions_kw, note, id in _sittings(settled):
            curtailment, registration = measurement.curtailment, measurement.registration
            if query.where.get("event", curtailment.name) != curtailment.name:
                continue
            is_dispatch = isinstance(curtailment.fact, Dispatch)
            for index, hour in enumerate(curtailment.hours):
                missing = any(hour in location.missing for location in measurement.locations)
                yield {
                    "event": curtailment.name,
                    "type": "dispatch" if is_dispatch else "test",
                    "account": settled.terms.seller,
                    "registration": registration.name,
                    "start": utc_text(hour),
                    "minutes": str(curtailment.dispatched[index]),
                    "load_kw": optional(number, _load_kw(measurement, index)),
                    "peak_kw": number(_peak_kw(registration, curtailment.winter)),
                    "commitment_kw": number(committed_kw[index]),
                    "reduction_kw": number(reductions_kw[index]),
                    "note": note or ("data missing" if missing else None),
                    "id": id,
                }


def _sittings(
    settled: Settled,
) -> Iterator[tuple[Measurement, Sequence[Decimal], Sequence[Decimal], str | None, str]]:
    for response in settled.responses:
        stand_ins: dict[NominatedRegistration, tuple[Measurement, str | None, str]] = {}
        for one in response.performances:
            id = settled.terms.id("position", response.dispatch, one.registration.name)
            names = listed(other.registration.name for other in one.stand_ins)
            note = one.substitution and f"covered by {names} under {one.substitution}"
            yield one.measurement, one.committed_kw(), one.reductions_kw, note, id
            stand_ins |= {
                other.registration: (other, one.substitution, id) for other in one.stand_ins
            }
        for other, substitution, id in stand_ins.values():
            nothing = [ZERO] * len(other.reductions_kw)
            note = f"stands in under {substitution}, and counts for those it covers"
            yield other, nothing, other.reductions_kw, note, id
    resources = {
        registration: resource
        for resource in settled.resources
        for registration in resource.registrations
    }
    for verdict in settled.verdicts:
        for curtailment, results in verdict.standing.sittings if verdict.standing else ():
            count = len(curtailment.hours)
            for registration, result in results.items():
                committed_kw = [
                    resources[registration].on(curtailment.day).share_kw(registration)
                ] * count
                id = settled.terms.id("result", curtailment.name, registration.name)
                if result.is_reported:
                    yield result.measurement, committed_kw, [result.kw] * count, "as reported", id
                else:
                    yield (
                        result.measurement,
                        committed_kw,
                        result.measurement.reductions_kw,
                        None,
                        id,
                    )


def _load_kw(measurement: Measurement, index: int) -> Decimal | None:
    loads = [
        (location.loads_kw[index], location.location.loss_factor)
        for location in measurement.locations
    ]
    known = [kw * loss_factor for kw, loss_factor in loads if kw is not None]
    return sum(known, ZERO) if loads and len(known) == len(loads) else None


def _peak_kw(registration: NominatedRegistration, winter: bool) -> Decimal:
    return sum((location.peak_kw[winter] for location in registration.locations), ZERO)


@report(
    "comparisons", "event account location (method) start load_kw comparison_kw reduction_kw id"
)
def comparisons(query: Query) -> Iterator[Row]:
    """The comparison load of each guaranteed-load-drop location in each measured hour."""
    for settled in query.results.each_settled(query.seller):
        rows: dict[str, Row] = {}
        for measurement in settled.measurements():
            for location in (
                location for location in measurement.locations if location.comparisons_kw
            ):
                name, method = location.location.name, location.location.fact.comparison
                for index, hour in enumerate(measurement.curtailment.hours):
                    key = comparison_id(settled.terms, measurement, name, hour)
                    rows[key] = {
                        "event": measurement.curtailment.name,
                        "account": settled.terms.seller,
                        "location": name,
                        "method": method and str(method),
                        "start": utc_text(hour),
                        "load_kw": optional(number, location.loads_kw[index]),
                        "comparison_kw": optional(number, (location.comparisons_kw or [])[index]),
                        "reduction_kw": number(location.reductions_kw[index]),
                        "id": key,
                    }
        yield from rows.values()


@report("add-backs", "account zone registration location start event basis kw")
def add_back_report(query: Query) -> Iterator[Row]:
    """Each location's hourly reductions that are added back to next year's peak load."""
    for settled in query.results.each_settled(query.seller):
        for one in add_backs(settled):
            yield {
                "account": settled.terms.seller,
                "zone": one.zone,
                "registration": one.registration,
                "location": one.location,
                "start": utc_text(one.hour),
                "event": one.event,
                "basis": one.basis,
                "kw": number(one.kw),
            }


@report(
    "tests",
    "account zone product status test (failing_share) shortfall_ucap_mw rate amount "
    "(exposure_ucap_mw) exposure (window_ends) (retest_by) (retest_failed) (retest_affiliates) "
    "(retest_request_by) (retest_hold_by) (retest_saving) id",
)
def tests(query: Query) -> Iterable[Row]:
    """How each test group stands, and what a pending one has at stake."""
    return query.results.rows("tests", query.account)


@report(
    "retests",
    "account retest test run_by (registrations) (start) (elect_by) (elected_at) "
    "effective message (id)",
)
def retests(query: Query) -> Iterable[Row]:
    """Whether each retest is effective, and why."""
    return query.results.rows("retests", query.account)


@report(
    "substitutions",
    "account substitution dispatch (non_performers) (substitutes) notified effective message (id)",
)
def substitutions(query: Query) -> Iterable[Row]:
    """Whether each substitution is effective, and which substitutes are shown to have been told."""
    return query.results.rows("substitutions", query.account)


@report("findings", "account code subject message clause (assumed) (id)")
def findings(query: Query) -> Iterable[Row]:
    """What was recorded but breaks a rule or leaves a doubt."""
    return query.results.findings(query.account)
