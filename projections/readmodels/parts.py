"""The report rows that are worked out when a seller is settled, and stored."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date

from ledger.calendar import HOUR, Month, minute_of, utc_text
from ledger.facts import Kind, RunBy
from ledger.units import KW_PER_MW, money, number
from projections.readmodels import deliveries, flaws, gaps, verdicts
from projections.readmodels.rows import Row, finding_rows, flag, optional
from projections.settlement.customers.attribution import worst_first
from projections.settlement.dispatching.nonperformance import Balance
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.seller import Settled
from projections.settlement.terms.charges import Daily
from projections.settlement.testing import windows
from projections.settlement.testing.advice import OpenRetest
from projections.settlement.testing.failure import Status, Verdict
from projections.settlement.testing.waiver import Election, best_election
from projections.tracing import to_cents


def _revenue(settled: Settled) -> Iterator[Row]:
    for resource in settled.resources:
        yield {
            "id": settled.terms.id("revenue", resource.name),
            "account": settled.terms.seller,
            "resource": resource.name,
            "zone": resource.zone,
            "product": str(resource.product),
            "icap_mw": number(max(period.commitment_mw for period in resource.periods)),
            "revenue_rate": number(resource.revenue_rate),
            "revenue": money(to_cents(resource.revenue)),
        }


def _deficiencies(settled: Settled) -> Iterator[Row]:
    """Each run of days on which a resource's registrations do not cover its commitment."""
    charges = {c.resource: c for c in settled.contribution.charges if c.kind is Kind.DEFICIENCY}
    for resource in settled.resources:
        charge = charges[resource.name]
        for run in (
            run for part in charge.parts if isinstance(part, Daily) for run in part.accruals
        ):
            first, last = run.days.first, run.days.last
            active = (one.name for one in resource.registrations if one.fact.in_force(last))
            yield {
                "id": charge.id,
                "account": settled.terms.seller,
                "resource": resource.name,
                "amount": money(charge.amount),
                "from": _day(first),
                "to": _day(last),
                "kw": number(resource.on(first).deficiency_mw * KW_PER_MW),
                "per_day": number(run.per_day),
                "registration": next(active, None),
            }


def _tests(settled: Settled) -> Iterator[Row]:
    terms = settled.terms
    for verdict in settled.verdicts:
        standing = verdict.standing
        short = settled.locations.behind(verdict.charge) if verdict.status is Status.FAILED else ()
        can_elect = terms.rules.test_waiver == "pai_only"
        election = best_election(terms, settled.reductions, verdict) if can_elect else None
        yield {
            **_group(settled, verdict),
            "id": verdict.id,
            "status": str(verdict.status),
            "failing_share": number(standing.failing_share) if standing else None,
            "failed_locations": "|".join(worst_first(short)) or None,
            "shortfall_ucap_mw": number(verdict.shortfall_ucap_mw),
            "rate": number(verdict.rate),
            "amount": money(verdict.charge.amount),
            "exposure_ucap_mw": optional(number, verdict.exposure_ucap_mw),
            "exposure": optional(money, verdict.exposure),
            "window_ends": _day(verdict.window_ends.last_day),
            "retest_saving": optional(money, verdict.retest_saving),
            **(_open_retest(verdict.option) if verdict.option else {}),
            **(_election(election) if election else {}),
        }


def _group(settled: Settled, verdict: Verdict) -> Row:
    return {
        "account": settled.terms.seller,
        "zone": verdict.group.zone,
        "product": str(verdict.group.product),
        "test": verdict.standing.test.name if verdict.standing else None,
        "test_by": _day(windows.last_day(settled.terms, verdict.group.product)),
    }


def _open_retest(retest: OpenRetest) -> Row:
    return {
        "retest_by": str(retest.run_by),
        "retest_failed": _names(retest.failed),
        "retest_affiliates": _names(retest.affiliates),
        "retest_clock_time": None if retest.clock_time is None else f"{retest.clock_time:%H:%M}",
        "retest_elect_by": None if retest.elect_by is None else utc_text(retest.elect_by),
        "retest_request_by": _day(retest.request_by),
        "retest_hold_by": _day(Month.of(retest.days[-1]).last_day),
        "retest_last_day": _day(retest.days[-1]),
        "retest_days": "|".join(map(str, retest.days)),
    }


def _election(election: Election) -> Row:
    return {
        "elect_dispatch": election.dispatch,
        "elect_start": utc_text(election.minutes.start),
        "elect_end": utc_text(election.minutes.stop),
        "elect_amount": money(election.amount),
    }


def _waivers(settled: Settled) -> Iterator[Row]:
    for finding, strictly, election, cost in settled.doubts:
        row = _group(settled, strictly) | {"id": finding, "amount": money(strictly.at_stake)}
        yield row | (_election(election) | {"elect_cost": money(cost)} if election else {})


def _day(day: date | None) -> str | None:
    return None if day is None else day.isoformat()


def _names(registrations: list[NominatedRegistration]) -> str | None:
    return "|".join(registration.name for registration in registrations) or None


def _balance(settled: Settled, balance: Balance) -> Row:
    return {
        "id": balance.id,
        "account": settled.terms.seller,
        "resource": balance.resource,
        "limit": money(balance.limit),
        "charged": money(balance.charged),
        "waived": money(balance.waived),
        "remaining": money(balance.remaining),
        "reached_at": None if balance.reached_at is None else utc_text(balance.reached_at),
    }


def _stop_loss(settled: Settled) -> Iterator[Row]:
    return (_balance(settled, balance) for balance in settled.balances if balance.dispatch is None)


def _stop_loss_history(settled: Settled) -> Iterator[Row]:
    days = {name: _day(row.day) for name, row in settled.terms.first_rows.items()}
    for balance in settled.balances:
        if balance.dispatch is not None:
            when = {"dispatch": balance.dispatch, "date": days[balance.dispatch]}
            yield _balance(settled, balance) | when


def _substitutions(settled: Settled) -> Iterator[Row]:
    for ruling in settled.substitutions:
        yield {
            "id": ruling.id,
            "account": settled.terms.seller,
            "substitution": ruling.fact.substitution,
            "dispatch": ruling.fact.dispatch,
            "non_performers": "|".join(ruling.fact.non_performers),
            "substitutes": "|".join(ruling.fact.substitutes),
            "notified": "|".join(row.registration for row in ruling.notifications) or None,
            "effective": flag(ruling.effective),
            "message": ruling.reason.message,
        }


def _retests(settled: Settled) -> Iterator[Row]:
    for ruling in (ruling for verdict in settled.verdicts for ruling in verdict.rulings):
        start = None if ruling.fact.start is None else minute_of(ruling.fact.start)
        elected, by_seller = ruling.fact.elected_at, ruling.fact.run_by is RunBy.SELLER
        notice = settled.terms.rules.election_hours * HOUR
        yield {
            "id": ruling.id,
            "account": settled.terms.seller,
            "retest": ruling.fact.retest,
            "test": ruling.fact.test,
            "run_by": str(ruling.fact.run_by),
            "registrations": "|".join(ruling.fact.registrations),
            "start": None if start is None else utc_text(start),
            "elect_by": None if start is None or not by_seller else utc_text(start - notice),
            "elected_at": None if elected is None else utc_text(minute_of(elected)),
            "cancelled": flag(ruling.fact.cancelled),
            "effective": flag(ruling.effective),
            "message": ruling.reason.message,
        }


def _awaiting(settled: Settled) -> Iterator[Row]:
    """The months whose closing turns a group without a test from pending to untested."""
    waiting = (v for v in settled.verdicts if v.status in (Status.PENDING, Status.UNTESTED))
    return ({"month": str(month)} for month in sorted({verdict.window_ends for verdict in waiting}))


STORED: dict[str, Callable[[Settled], Iterable[Row]]] = {
    "revenue": _revenue,
    "tests": _tests,
    "waivers": _waivers,
    "stop-loss": _stop_loss,
    "stop-loss-history": _stop_loss_history,
    "substitutions": _substitutions,
    "retests": _retests,
    "findings": lambda settled: finding_rows(settled.terms.findings.general()),
    flaws.PART: flaws.stored_rows,
    "deliveries": deliveries.by_resource,
    "deficiencies": _deficiencies,
    gaps.PART: gaps.stored_rows,
    verdicts.PART: verdicts.stored_rows,
    "awaiting": _awaiting,
}
