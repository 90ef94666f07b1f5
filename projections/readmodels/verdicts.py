"""How each dispatch, test and retest came out for a seller, in words. The rows are stored."""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum

from ledger.calendar import hull, minute_of, utc_text
from ledger.errors import counted, listed
from ledger.facts import Dispatch, Retest, Test
from ledger.grouping import grouped
from ledger.units import ZERO, dollars, money, number, price
from projections.readmodels.rows import Row
from projections.settlement.dispatching.dispatches import Response
from projections.settlement.dispatching.shortfalls import Netted
from projections.settlement.seller import Settled
from projections.settlement.terms.pai import PaiIndex
from projections.settlement.testing import windows
from projections.settlement.testing.failure import Status, Verdict
from projections.settlement.testing.results import failed
from projections.settlement.testing.retests import NO_DATA, RetestRuling, RetestStanding
from projections.tracing import exceeds

PART = "events"


class Finish(StrEnum):
    """How an event came out, from the worst."""

    FAILED = "failed"
    FELL_SHORT = "fell short"
    NO_DATA = "no data yet"
    NOT_COUNTED = "did not count"
    NOT_SCHEDULED = "not scheduled"
    PASSED = "passed"
    MET = "met"
    EXCUSED = "excused"
    SUPERSEDED = "superseded"
    CANCELLED = "cancelled"
    NOT_ASSESSED = "not assessed"
    NOT_CALLED = "not called"


MEASURED = (Finish.FAILED, Finish.FELL_SHORT, Finish.PASSED, Finish.MET)


def stored_rows(settled: Settled) -> Iterator[Row]:
    for row in (*_dispatches(settled), *_tests(settled)):
        yield row | {"account": settled.terms.seller}


def about_dispatch(rows: Sequence[Dispatch], pai: PaiIndex) -> Row:
    """When and where some rows of a dispatch were, and whether in a PAI."""
    span = hull([row.minutes for row in rows])
    dispatched = sum(len(row.minutes) for row in rows)
    in_pai = sum(pai.minutes_in(row.zone, row.minutes) for row in rows)
    return {
        "event": rows[0].dispatch,
        "type": "dispatch",
        "start": utc_text(span.start),
        "end": utc_text(span.stop),
        "zones": "|".join(sorted({row.zone for row in rows})),
        "pai": "yes" if in_pai == dispatched else "partly" if in_pai else "no",
    }


def _said(finish: Finish, *sentences: str) -> Row:
    return {"verdict": str(finish), "message": " ".join(filter(None, sentences))}


def _dispatches(settled: Settled) -> Iterator[Row]:
    netted = grouped(settled.netted, lambda one: one.dispatch)
    for name, calls in grouped(settled.calls, lambda call: call.dispatch).items():
        rows = {id(call.row): call.row for call in calls}
        assessed = [call for call in calls if call.curtailment.hours]
        outcome = _in_dispatch(settled, name, assessed, netted[name])
        yield about_dispatch([*rows.values()], settled.terms.pai) | outcome


def _in_dispatch(
    settled: Settled, name: str, responses: Sequence[Response], netted: Sequence[Netted]
) -> Row:
    if not responses:
        why = "No hour of it was both in the product's window and dispatched for long enough."
        return _said(Finish.NOT_ASSESSED, why)
    if not any(one.has_data for response in responses for one in response.counted()):
        why = "No meter data or signal is recorded for it, so it counts as nothing delivered."
        return _said(Finish.NO_DATA, why)
    short = [one for one in netted if exceeds(one.net_mwh)]
    allocations_mw = (one.allocated_mw or ZERO for r in responses for one in r.performances)
    under_mw = sum((mw for mw in allocations_mw if mw > 0), ZERO)
    if not short and not exceeds(under_mw):
        return _said(Finish.MET, "Taken together, its registrations delivered what they owed.")
    under = f"Its net under-compliance was {number(under_mw, 3)} MW." if under_mw else ""
    return _said(Finish.FELL_SHORT, under, *_shortfalls(settled, name, short))


def _shortfalls(settled: Settled, dispatch: str, short: Sequence[Netted]) -> Iterator[str]:
    rules = settled.terms.rules
    for in_pai, own in sorted(grouped(short, lambda one: one.in_pai).items(), reverse=True):
        mwh = number(sum((one.net_mwh for one in own), ZERO), 3, grouped=True)
        if in_pai:
            yield f"In a PAI it was {mwh} MWh short."
        elif rules.non_pai_charge != "interval":
            yield f"Outside a PAI it was {mwh} MWh short, which is charged for the year as a whole."
        else:
            free = "" if rules.non_pai_share else ", which costs nothing under this rulebook"
            yield f"Outside a PAI it was {mwh} MWh short{free}."
    if waived := sum((one.waived for one in settled.balances if one.dispatch == dispatch), ZERO):
        yield f"The stop-loss waived {dollars(waived)}."


def _tests(settled: Settled) -> Iterator[Row]:
    terms = settled.terms
    verdicts = {(one.group.zone, one.group.product): one for one in settled.verdicts}
    faults = {
        one.subject: one.reason.message
        for one in terms.findings.general()
        if one.code == "test_not_counted"
    }
    retests = grouped(terms.facts.retests, lambda retest: retest.test)
    for test in terms.facts.tests:
        verdict = verdicts.get((test.zone, test.product))
        about: Row = {"zones": test.zone, "product": str(test.product), "test": test.test}
        outcome = _in_test(settled, test, verdict, faults.get(test.test))
        yield about | _sitting(settled, test) | outcome
        for retest in retests[test.test]:
            yield about | _sitting(settled, retest) | _in_retest(retest, verdict)


def _sitting(settled: Settled, fact: Test | Retest) -> Row:
    about: Row = {"event": fact.name, "type": "test" if isinstance(fact, Test) else "retest"}
    if fact.start is None:
        return about | {"start": None, "end": None}
    span = windows.span_from(settled.terms, minute_of(fact.start))
    return about | {"start": utc_text(span.start), "end": utc_text(span.stop)}


def _in_test(settled: Settled, test: Test, verdict: Verdict | None, fault: str | None) -> Row:
    if test.cancelled:
        return _said(Finish.CANCELLED, "It was cancelled, and does not count.")
    if fault and verdict and not windows.formal_fault(settled.terms, test):
        at_stake = "" if verdict.standing else f"{dollars(verdict.at_stake)} is at stake."
        return _said(Finish.NO_DATA, fault, at_stake)
    if fault or verdict is None:
        return _said(Finish.NOT_COUNTED, fault or "")
    if (standing := verdict.standing) is None:
        return _said(Finish.EXCUSED, _excuse(verdict)) | {"id": verdict.id}
    if standing.test.name != test.test:
        return _said(Finish.SUPERSEDED, f"{standing.test.name} stands in its place.")
    finish = Finish.FAILED if verdict.status is Status.FAILED else Finish.PASSED
    charge: Row = {"charges": money(verdict.charge.amount), "id": verdict.charge.id}
    return _said(finish, *_result(verdict, standing)) | charge


def _excuse(verdict: Verdict) -> str:
    grounds = (ground for reason in verdict.group.reasons for ground in reason.because)
    names = sorted({ground.dispatch for ground in grounds if isinstance(ground, Dispatch)})
    return f"{listed(names)} dispatched every registration of its group, so none has to test."


def _result(verdict: Verdict, standing: RetestStanding) -> Iterator[str]:
    if verdict.status is Status.FAILED:
        yield (
            f"Its group is {number(verdict.shortfall_ucap_mw, 3)} MW UCAP short, at "
            f"{price(verdict.rate)} per MW-day."
        )
    else:
        yield "Taken together, its registrations showed their commitment."
    if failures := standing.failed:
        yield _below_nomination(failures, standing.results)
    if retests := [sitting.name for sitting, taken in standing.sittings[1:] if taken]:
        yield f"This is with the results of {listed(retests)}."


def _below_nomination(failures: Iterable[object], among: Iterable[object]) -> str:
    whole = counted(len([*among]), "registration")
    return f"{len([*failures]):,} of {whole} gave less than the nominated value."


def _in_retest(retest: Retest, verdict: Verdict | None) -> Row:
    rulings = verdict.rulings if verdict else ()
    ruling = next((one for one in rulings if one.fact.retest == retest.retest), None)
    if verdict is None or ruling is None:
        return _said(Finish.NOT_COUNTED, f"{retest.test} does not count, so nor does its retest.")
    if ruling.effective and verdict.standing:
        return _in_effective_retest(retest, verdict, verdict.standing) | {"id": ruling.id}
    return _said(_why_ineffective(ruling), ruling.reason.message) | {"id": ruling.id}


def _why_ineffective(ruling: RetestRuling) -> Finish:
    if ruling.fact.cancelled:
        return Finish.CANCELLED
    if ruling.fact.start is None:
        return Finish.NOT_SCHEDULED
    is_all = ruling.reason.message.endswith(f": {NO_DATA}.")
    return Finish.NO_DATA if is_all else Finish.NOT_COUNTED


def _in_effective_retest(retest: Retest, verdict: Verdict, standing: RetestStanding) -> Row:
    """It passed if all that it retested did, or if its results leave the group passed."""
    taken = next(results for sitting, results in standing.sittings if sitting.fact is retest)
    has_passed = verdict.status is Status.PASSED
    costs = f"is failed, and costs {dollars(verdict.charge.amount)}"
    now = f"{retest.test} {'is passed' if has_passed else costs}."
    if not taken:
        return _said(Finish.NOT_COUNTED, "It is effective, but replaced no result.", now)
    replaced = f"It replaced the result of {counted(len(taken), 'registration')}."
    failures = [*failed(taken, standing.test.day)]
    stands = all(standing.results[one] is taken[one] for one in failures)
    finish = Finish.PASSED if not failures or (has_passed and stands) else Finish.FAILED
    return _said(finish, replaced, _below_nomination(failures, taken) if failures else "", now)
