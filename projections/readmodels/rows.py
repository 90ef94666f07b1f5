"""The report rows that are worked out when a seller is settled, and stored."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal

from ledger.calendar import HOUR, minute_of, utc_text
from ledger.facts import RunBy
from ledger.units import KW_PER_MW, ZERO, money, number
from projections.settlement.dispatching.nonperformance import Balance
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.portfolio.nomination import NominatedRegistration
from projections.settlement.seller import Settled
from projections.settlement.terms.charges import Payable
from projections.settlement.terms.curtailments import Curtailment
from projections.settlement.terms.findings import Finding
from projections.settlement.testing.failure import Status
from projections.tracing import to_cents

Row = dict[str, str | None]


def figure(row: Row, column: str) -> Decimal:
    """A row's number. A column that does not apply counts as zero."""
    return Decimal(row[column] or 0)


def summed(rows: Iterable[Row], column: str = "amount") -> Decimal:
    return sum((figure(row, column) for row in rows), ZERO)


def flag(value: bool) -> str:
    return "yes" if value else "no"


def optional(write: Callable[[Decimal], str], value: Decimal | None) -> str | None:
    return None if value is None else write(value)


def charge_row(charge: Payable) -> Row:
    return {
        "id": charge.id,
        "account": charge.account,
        "kind": str(charge.kind),
        "zone": charge.zone,
        "product": charge.product and str(charge.product),
        "resource": charge.resource,
        "dispatch": charge.dispatch,
        "amount": money(charge.amount),
    }


def charge_rows(charges: Iterable[Payable]) -> list[Row]:
    return [charge_row(charge) for charge in charges if charge.amount]


def finding_rows(findings: Iterable[Finding]) -> Iterator[Row]:
    for finding in findings:
        yield {
            "id": finding.id,
            "account": finding.account,
            "code": finding.code,
            "subject": finding.subject,
            "message": finding.reason.message,
            "clause": str(finding.reason.clause),
            "assumed": flag(finding.reason.clause.assumed),
        }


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


def _tests(settled: Settled) -> Iterator[Row]:
    for verdict in settled.verdicts:
        standing, option = verdict.standing, verdict.option
        yield {
            "id": verdict.id,
            "account": settled.terms.seller,
            "zone": verdict.group.zone,
            "product": str(verdict.group.product),
            "status": str(verdict.status),
            "test": standing.test.name if standing else None,
            "failing_share": number(standing.failing_share) if standing else None,
            "shortfall_ucap_mw": number(verdict.shortfall_ucap_mw),
            "rate": number(verdict.rate),
            "amount": money(verdict.charge.amount),
            "exposure_ucap_mw": optional(number, verdict.exposure_ucap_mw),
            "exposure": optional(money, verdict.exposure),
            "window_ends": _day(verdict.window_ends.last_day),
            "retest_by": str(option.run_by) if option else None,
            "retest_failed": _names(option.failed) if option else None,
            "retest_affiliates": _names(option.affiliates) if option else None,
            "retest_request_by": _day(option.request_by) if option else None,
            "retest_hold_by": _day(option.hold_by) if option else None,
            "retest_saving": optional(money, verdict.retest_saving),
        }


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
            "effective": flag(ruling.effective),
            "message": ruling.reason.message,
        }


def _deliveries(settled: Settled) -> Iterator[Row]:
    """What each resource owed and gave in each dispatch row and standing test."""
    for response in settled.responses:
        owed, given = sum(response.committed_kw(), ZERO), sum(response.reductions_kw, ZERO)
        yield _delivery("dispatch", response.curtailment, response.resource, owed, given)
    for verdict in settled.verdicts:
        if (standing := verdict.standing) is None:
            continue
        hours = len(standing.test.hours)
        for resource in verdict.group.resources:
            if tested := [
                registration
                for registration in resource.registrations
                if registration in standing.results
            ]:
                owed = sum(map(resource.on(standing.test.day).share_kw, tested), ZERO) * hours
                given = (
                    sum((standing.results[registration].kw for registration in tested), ZERO)
                    * hours
                )
                yield _delivery("test", standing.test, resource, owed, given)


def _delivery(
    kind: str, curtailment: Curtailment, resource: Resource, owed_kwh: Decimal, given_kwh: Decimal
) -> Row:
    return {
        "type": kind,
        "event": curtailment.name,
        "date": _day(curtailment.day),
        "account": resource.rows[0].seller,
        "zone": resource.zone,
        "resource": resource.name,
        "hours": str(len(curtailment.hours)),
        "committed_mwh": number(owed_kwh / KW_PER_MW, 20),
        "delivered_mwh": number(given_kwh / KW_PER_MW, 20),
    }


def _awaiting(settled: Settled) -> Iterator[Row]:
    """The months whose closing turns a group without a test from pending to untested."""
    waiting = (v for v in settled.verdicts if v.status in (Status.PENDING, Status.UNTESTED))
    return ({"month": str(month)} for month in sorted({verdict.window_ends for verdict in waiting}))


STORED: dict[str, Callable[[Settled], Iterable[Row]]] = {
    "revenue": _revenue,
    "tests": _tests,
    "stop-loss": _stop_loss,
    "stop-loss-history": _stop_loss_history,
    "substitutions": _substitutions,
    "retests": _retests,
    "findings": lambda settled: finding_rows(settled.findings),
    "deliveries": _deliveries,
    "awaiting": _awaiting,
}
