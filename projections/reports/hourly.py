"""Reports of what was measured, hour by hour."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import HOUR, overlap, utc_text
from ledger.errors import listed
from ledger.facts import Dispatch
from ledger.units import ZERO, number
from projections.readmodels.rows import Row, optional
from projections.reports.query import Query, report
from projections.settlement.addbacks import AddBacks
from projections.settlement.dispatching.dispatches import Performance
from projections.settlement.measuring.load import Hourly
from projections.settlement.measuring.measurement import Measurement
from projections.settlement.measuring.reduction import LocationReduction, Reduction
from projections.settlement.seller import Settled
from projections.settlement.terms import ids
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.pai import PaiIndex

DATA_MISSING = "data missing"


class _Hours(NamedTuple):
    """A registration's hours in one dispatch or sitting of a test."""

    reduction: Reduction
    committed_kw: Sequence[Decimal]
    credited_kw: Sequence[Decimal]
    note: str | None
    id: str


@report(
    "hours",
    "event (type) account registration start (minutes) load_kw peak_kw commitment_kw "
    "reduction_kw note (id) (known_load_kw) (comparison_kw) (shortfall_kw) (without_data) "
    "(pai_minutes)",
)
def hours(query: Query) -> Iterator[Row]:
    """Each registration, hour by hour, in each dispatch and test. Load includes losses. A
    substitute's reduction is in its own rows, and in those of whom it covers. Where some
    locations lack data, the load is blank, and known_load_kw is that of the others."""
    for settled in query.results.each_settled(query.seller):
        found = (*_in_dispatches(settled), *_in_tests(settled))
        for one in sorted(found, key=lambda one: _began(one.reduction)):
            names = {
                "event": one.reduction.curtailment.name,
                "registration": one.reduction.registration.name,
            }
            if all(query.where.get(column, name) == name for column, name in names.items()):
                yield from _rows(settled.terms.seller, settled.terms.pai, one)


def _began(reduction: Reduction) -> int:
    return min(reduction.curtailment.hours, default=0)


def _rows(account: str, pai: PaiIndex, one: _Hours) -> Iterator[Row]:
    curtailment, registration = one.reduction.curtailment, one.reduction.registration
    peaks_kw = (
        own.peak_kw.on(curtailment.day) for own in registration.locations_on(curtailment.day)
    )
    peak_kw = number(sum(peaks_kw, ZERO))
    locations = one.reduction.locations
    for index, hour in enumerate(curtailment.hours):
        lacking = [
            own.location.name for own in locations if hour in own.measurement.gaps.without_reduction
        ]
        loads_kw = _known_kw(locations, index, lambda one: one.loads_kw)
        load_kw = _sum(loads_kw)
        yield {
            "event": curtailment.name,
            "type": curtailment.type,
            "account": account,
            "registration": registration.name,
            "start": utc_text(hour),
            "minutes": str(curtailment.timing.dispatched[index]),
            "load_kw": load_kw if len(loads_kw) == len(locations) else None,
            "peak_kw": peak_kw,
            "commitment_kw": number(one.committed_kw[index]),
            "reduction_kw": number(one.credited_kw[index]),
            "note": one.note or (DATA_MISSING if lacking else None),
            "id": one.id,
            "known_load_kw": load_kw,
            "comparison_kw": _sum(_known_kw(locations, index, lambda one: one.comparisons_kw)),
            "shortfall_kw": number(max(one.committed_kw[index] - one.credited_kw[index], ZERO)),
            "without_data": "|".join(lacking) or None,
            "pai_minutes": _pai_minutes(curtailment, hour, pai),
        }


def _pai_minutes(curtailment: Curtailment, hour: int, pai: PaiIndex) -> str | None:
    """How many of an hour's dispatched minutes were in a PAI, if any."""
    if not isinstance(row := curtailment.fact, Dispatch):
        return None
    spans = (overlap(span, range(hour, hour + HOUR)) for span in curtailment.minutes)
    count = sum(pai.minutes_in(row.zone, span) for span in spans)
    return str(count) if count else None


def cover_note(performance: Performance) -> str | None:
    """Who stood in for a registration, if any did."""
    if performance.substitution is None:
        return None
    names = listed(other.registration.name for other in performance.stand_ins)
    return f"covered by {names} under {performance.substitution}"


def _in_dispatches(settled: Settled) -> Iterator[_Hours]:
    for response in settled.responses:
        stand_ins: dict[str, _Hours] = {}
        for one in response.performances:
            id = settled.terms.id("position", response.dispatch, one.registration.name)
            yield _Hours(one.own, one.committed_kw(), one.reductions_kw, cover_note(one), id)
            for other in one.stand_ins:
                note = f"stands in under {one.substitution}, and counts for those it covers"
                nothing = [ZERO] * len(other.hourly_kw)
                stand_ins[other.registration.name] = _Hours(
                    other, nothing, other.hourly_kw, note, id
                )
        yield from stand_ins.values()


def _in_tests(settled: Settled) -> Iterator[_Hours]:
    resources = {one: resource for resource in settled.resources for one in resource.registrations}
    for verdict in settled.verdicts:
        for sitting, results in verdict.standing.sittings if verdict.standing else ():
            count = len(sitting.hours)
            for registration, result in results.items():
                owed_kw = [resources[registration].on(sitting.day).share_kw(registration)] * count
                id = settled.terms.id("result", sitting.name, registration.name)
                if result.is_reported:
                    yield _Hours(result.reduction, owed_kw, [result.kw] * count, "as reported", id)
                else:
                    yield _Hours(result.reduction, owed_kw, result.reduction.hourly_kw, None, id)


def _known_kw(
    locations: Sequence[LocationReduction],
    index: int,
    series: Callable[[Measurement], Hourly | None],
) -> list[Decimal]:
    """One hour's value, with losses, of each location that has it."""
    return [
        kw * location.fact.loss_factor
        for location, measurement, _ in locations
        if (values_kw := series(measurement)) and (kw := values_kw[index]) is not None
    ]


def _sum(values_kw: Sequence[Decimal]) -> str | None:
    return number(sum(values_kw, ZERO)) if values_kw else None


@report(
    "comparisons", "event account location (method) start load_kw comparison_kw reduction_kw id"
)
def comparisons(query: Query) -> Iterator[Row]:
    """The comparison load of each guaranteed-load-drop location in each measured hour."""
    for settled in query.results.each_settled(query.seller):
        terms, rows = settled.terms, dict[str, Row]()
        for reduction in sorted(settled.counted(), key=_began):
            event, starts = reduction.curtailment.name, reduction.curtailment.hours
            for location, measurement, hourly_kw in reduction.locations:
                method = location.fact.comparison
                for index, comparison_kw in enumerate(measurement.comparisons_kw or ()):
                    key = terms.id("comparison", event, location.name, ids.of_hour(starts[index]))
                    rows[key] = {
                        "event": event,
                        "account": terms.seller,
                        "location": location.name,
                        "method": method and str(method),
                        "start": utc_text(starts[index]),
                        "load_kw": optional(number, measurement.loads_kw[index]),
                        "comparison_kw": optional(number, comparison_kw),
                        "reduction_kw": number(hourly_kw[index]),
                        "id": key,
                    }
        yield from rows.values()


@report("add-backs", "account zone registration location start event basis kw")
def add_backs(query: Query) -> Iterator[Row]:
    """Each location's hourly reductions that are added back to next year's peak load."""
    for settled in query.results.each_settled(query.seller):
        wanted = AddBacks(settled, query.where.get("location"))
        measurements = query.results.measurements(settled.terms.facts, wanted.requests())
        for one in wanted.of(measurements):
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
