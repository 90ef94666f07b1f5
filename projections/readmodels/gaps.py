"""The hours that each dispatch and test still lacks. Their price takes another settlement, so it
is left to the reports."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import day_of, utc_text
from ledger.facts import Retest, Test
from ledger.grouping import grouped
from ledger.units import KW_PER_MW, ZERO, money, number
from projections.readmodels.rows import Row, optional
from projections.settlement.customers import stakes
from projections.settlement.measuring.reduction import Reduction
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.seller import Settled
from projections.settlement.testing import windows
from projections.settlement.testing.failure import Verdict, tests_of
from projections.settlement.testing.results import TestResults

PART = "gaps"
SIGNAL, READINGS = "signal", "readings"
IN_WORDS = {READINGS: "Data is missing", SIGNAL: "No control signal is recorded"}


class Gap(NamedTuple):
    """What one location, or one switched registration, lacks for one dispatch or test."""

    reduction: Reduction
    location: str | None
    what: str
    hours: Sequence[int]
    day_hours: int
    """How many hours of the event's days lack load."""
    nominated_kw: Decimal
    stakes: stakes.Stakes
    could_settle: Decimal | None
    """For a test or retest that has no data at all: the dollars that wait for it."""

    @property
    def mw(self) -> Decimal:
        return self.nominated_kw / KW_PER_MW if self.hours else ZERO

    @property
    def mwh(self) -> Decimal:
        return self.mw * len(self.hours)


def gaps_in(settled: Settled) -> Iterator[Gap]:
    for reduction, keys in stakes.metered(settled.responses, settled.verdicts):
        yield from _gaps(reduction, keys, None)
    for verdict in settled.verdicts:
        for reductions, at_stake in without_any_data(settled, verdict):
            for one in reductions:
                yield from _gaps(one, [("sitting", one.curtailment.name)], at_stake)


def without_any_data(
    settled: Settled, verdict: Verdict
) -> Iterator[tuple[list[Reduction], Decimal]]:
    """Tests and retests that do not count for lack of data, and what they could settle."""
    terms, group = settled.terms, verdict.group
    test_results = TestResults(terms, settled.reductions)
    sittings: list[tuple[Test | Retest, list[NominatedRegistration], Decimal]] = [
        (test, group.unexcused, verdict.at_stake)
        for test in tests_of(terms, group)
        if windows.formal_fault(terms, test) is None
    ]
    for ruling in verdict.rulings:
        named = [m for m in group.unexcused if m.name in ruling.fact.registrations]
        if not ruling.fact.cancelled:
            sittings.append((ruling.fact, named, verdict.retest_saving or ZERO))
    counted = [one.fact for one, _ in verdict.standing.sittings] if verdict.standing else []
    for fact, registrations, at_stake in sittings:
        sitting = fact.start and windows.curtailment_of(terms, fact, fact.start)
        if sitting and sitting.hours and fact not in counted:
            results = test_results.results(registrations, sitting)
            if not any(result.has_data for result in results.values()):
                yield [result.reduction for result in results.values()], at_stake


def _gaps(reduction: Reduction, keys: stakes.Stakes, could_settle: Decimal | None) -> Iterator[Gap]:
    registration, curtailment = reduction.registration, reduction.curtailment
    if registration.is_switched and not reduction.signalled:
        kw = registration.nominated_kw(curtailment.day)
        yield Gap(reduction, None, SIGNAL, curtailment.hours, 0, kw, keys, could_settle)
    for location, measurement, _ in reduction.locations:
        gaps = measurement.gaps
        if (hours := gaps.without_reduction) or gaps.incomplete_days:
            what = "comparison" if hours and not gaps.without_load else "load"
            of_day = sum(count for _, count in gaps.incomplete_days)
            kw = location.nominated_kw.on(curtailment.day)
            yield Gap(reduction, location.name, what, hours, of_day, kw, keys, could_settle)


def stored_rows(settled: Settled) -> Iterator[Row]:
    """One row for all the gaps of an event that begin on one day and bear on the same dollars."""
    by_start = grouped(
        (gap for gap in gaps_in(settled) if gap.hours),
        lambda gap: (
            gap.reduction.curtailment.name,
            day_of(gap.hours[0]),
            gap.location is None,
            *gap.stakes,
        ),
    )
    for own in by_start.values():
        first, curtailment = own[0], own[0].reduction.curtailment
        yield {
            "event": curtailment.name,
            "type": curtailment.type,
            "account": settled.terms.seller,
            "names": "\t".join(gap.location or gap.reduction.registration.name for gap in own),
            "lacks": SIGNAL if first.location is None else READINGS,
            "first_missing": utc_text(min(gap.hours[0] for gap in own)),
            "mw": number(sum((gap.mw for gap in own), ZERO)),
            "mwh": number(sum((gap.mwh for gap in own), ZERO), 20),
            "stakes": json.dumps(first.stakes),
            "could_settle": optional(money, first.could_settle),
        }


def stakes_of(row: Row) -> stakes.Stakes:
    return [tuple(stake) for stake in json.loads(str(row["stakes"]))]


def names_in(rows: Sequence[Row]) -> list[str]:
    """The locations and switched registrations of some stored rows."""
    return [name for row in rows for name in str(row["names"]).split("\t")]
