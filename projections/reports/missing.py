"""The meter data still missing for each dispatch and test, and what hangs on it."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import utc_text
from ledger.facts import Retest, Test
from ledger.units import KW_PER_MW, ZERO, money, number
from projections.readmodels import flaws
from projections.readmodels.rows import Row
from projections.reports.query import Query, report
from projections.settlement import seller
from projections.settlement.customers import stakes
from projections.settlement.measuring.reduction import Reduction
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.seller import Settled
from projections.settlement.testing import windows
from projections.settlement.testing.failure import Verdict, tests_of
from projections.settlement.testing.results import TestResults

SIGNS_OF_A_GAP = {"missing_data", "missing_signal", "test_not_counted", "retest_ineffective"}


class _Gap(NamedTuple):
    row: Row
    mwh: Decimal
    stakes: stakes.Stakes


@report(
    "missing-data",
    "event (type) account registration location what hours_missing first_missing "
    "day_hours_missing mw dollars",
)
def missing_data(query: Query) -> Iterator[Row]:
    """Data still missing, and what its seller would save if it showed the nominated reduction."""
    return gaps_of(query, {*SIGNS_OF_A_GAP, "incomplete_day"})


def gaps_of(query: Query, codes: Collection[str]) -> Iterator[Row]:
    """Only sellers with a finding that points to a gap are settled again to size it."""
    results = query.results
    general, flawed = (results.rows_by_seller(p, query.seller) for p in ("findings", flaws.PART))
    for name in sorted({*general, *flawed}):
        if any(row["code"] in codes for row in (*general.get(name, ()), *flawed.get(name, ()))):
            yield from gaps_in(results.settle(name))


def gaps_in(settled: Settled) -> Iterator[Row]:
    amounts = _savings(settled)
    found = stakes.metered(settled.responses, settled.verdicts)
    gaps = [gap for one, keys in found for gap in _gaps(settled, one, keys)]
    for verdict in settled.verdicts:
        for reductions, at_stake in without_any_data(settled, verdict):
            amounts[key := len(amounts)] = at_stake
            gaps += [gap for one in reductions for gap in _gaps(settled, one, [key])]
    shares = stakes.shared(amounts, [(gap.mwh, gap.stakes) for gap in gaps])
    return (gap.row | {"dollars": money(share)} for gap, share in zip(gaps, shares, strict=True))


def _savings(settled: Settled) -> dict[Hashable, Decimal]:
    """By how much each charge would fall if every missing hour gave its nominated value."""
    facts = settled.terms.facts
    hopeful = facts.market.rulebook.overriding({"missing_hour": "nominated"})
    facts = replace(facts, market=replace(facts.market, rulebook=hopeful))
    filled = seller.settle(facts, settled.measurements)
    return stakes.savings(settled.contribution.charges, filled.contribution.charges)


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
    for fact, registrations, at_stake in sittings:
        sitting = fact.start and windows.curtailment_of(terms, fact, fact.start)
        if sitting and sitting.hours:
            results = test_results.results(registrations, sitting)
            if not any(result.has_data for result in results.values()):
                yield [result.reduction for result in results.values()], at_stake


def _gaps(settled: Settled, reduction: Reduction, keys: stakes.Stakes) -> Iterator[_Gap]:
    registration, curtailment = reduction.registration, reduction.curtailment

    def gap(location: str | None, what: str, hours: list[int], of_day: int, kw: Decimal) -> _Gap:
        mw = kw / KW_PER_MW if hours else ZERO
        row: Row = {
            "event": curtailment.name,
            "type": curtailment.type,
            "account": settled.terms.seller,
            "registration": registration.name,
            "location": location,
            "what": what,
            "hours_missing": str(len(hours)),
            "first_missing": utc_text(hours[0]) if hours else None,
            "day_hours_missing": str(of_day),
            "mw": number(mw),
        }
        return _Gap(row, mw * len(hours), keys)

    if registration.is_switched and not reduction.signalled:
        yield gap(
            None, "signal", list(curtailment.hours), 0, registration.nominated_kw(curtailment.day)
        )
    for location, measurement, _ in reduction.locations:
        without_load, missing, incomplete_days, *_ = measurement.gaps
        if missing or incomplete_days:
            what = "comparison" if missing and not without_load else "load"
            of_day = sum(hours for _, hours in incomplete_days)
            yield gap(
                location.name, what, [*missing], of_day, location.nominated_kw.on(curtailment.day)
            )
