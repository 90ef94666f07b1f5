"""Reports of a seller's whole year on today's facts, beside what has been issued for it."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain

from ledger.calendar import Month
from ledger.events import Statement
from ledger.facts import Kind
from ledger.units import ZERO, money
from projections.readmodels.rows import Row, figure
from projections.reports.query import Query, report
from projections.settlement.terms.charges import Payable

_KINDS = [Kind.REVENUE, *(kind for kind in Kind if kind is not Kind.REVENUE)]
_MOST_MONTHS = 60


@report("totals", "account kind amount issued difference")
def totals(query: Query) -> Iterator[Row]:
    """Each seller's revenue, charges and credits by kind, and payouts: for the whole year, issued
    so far, and still to issue. What is paid to the seller is negative."""
    results, account = query.results, query.account
    amounts: dict[tuple[str, Kind], Decimal] = defaultdict(Decimal)
    issued: dict[tuple[str, Kind], Decimal] = defaultdict(Decimal)
    for one in chain(results.revenues(), *results.payouts(account).values()):
        amounts[one.account, one.kind] += one.amount
    for row in results.charges(account):
        amounts[str(row["account"]), Kind(str(row["kind"]))] += figure(row, "amount")
    for statement in Statement:
        for month in results.statements(statement, account):
            for line in month.lines:
                issued[line.account, line.kind] += line.amount
    for key in sorted({*amounts, *issued}, key=lambda key: (key[0], _KINDS.index(key[1]))):
        if key[1] is not Kind.DISTRIBUTION:
            yield {
                "account": key[0],
                "kind": str(key[1]),
                "amount": money(amounts[key]),
                "issued": money(issued[key]),
                "difference": money(amounts[key] - issued[key]),
            }


@report("schedule", "month account kind amount")
def schedule(query: Query) -> Iterator[Row]:
    """How much of each seller's charges and credits each month's statement would carry, had
    today's facts been known all year. A kind's months sum to its year."""
    charges = (
        one
        for one in query.results.payables
        if one.amount and one.kind is not Kind.DISTRIBUTION and query.account in (None, one.account)
    )
    amounts: dict[tuple[Month, str, Kind], Decimal] = defaultdict(Decimal)
    for charge in charges:
        for month, amount in _by_month(charge, query.results.year.month(5)):
            amounts[month, charge.account, charge.kind] += amount
    for (month, account, kind), amount in sorted(amounts.items()):
        yield {"month": str(month), "account": account, "kind": str(kind), "amount": money(amount)}


def _by_month(charge: Payable, may: Month) -> Iterator[tuple[Month, Decimal]]:
    """All of a charge is due once the year is over, and its last part is billable."""
    billed, first = ZERO, charge.billable or may
    for month in map(first.plus, range(_MOST_MONTHS)):
        due = charge.due(month, month)
        if due != billed:
            yield month, due - billed
        if (billed := due) == charge.amount and month >= may:
            return
