"""PJM's bill against our statements, by month, account and kind."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cache

from ledger.calendar import Month
from ledger.events import Line, Statement
from ledger.facts import Bill, Kind, Mark
from ledger.grouping import grouped
from ledger.units import money
from projections.explanations.dependence import assumed_rules
from projections.explanations.recording import traced_payables
from projections.readmodels.rows import Row, flag
from projections.readmodels.year import YearResults
from projections.reports.query import Query, report

_BILLING_RULES = {Statement.CHARGES: ["9.1", "9.2", "9.3"], Statement.REVENUE: ["9.3", "11.6"]}
_Key = tuple[str, str, Kind]


@report(
    "reconciliation",
    "month account kind ours billed difference status (closed) assumed_rules (reference) note",
    settings="tolerance",
)
def reconciliation(query: Query) -> Iterator[Row]:
    """What PJM billed less what we did, for each month and account of which a bill is recorded.
    Revenue is compared only where its own bill is, and charges only where one of theirs is."""
    results, view, tolerance = query.results, query.view, query.number("tolerance", "0")
    recorded = [b for b in view.find(Bill, results.name) if query.account in (None, b.account)]
    bills = {(bill.month, bill.account, bill.kind): bill for bill in recorded}
    marks = {(mark.month, mark.account, mark.kind): mark for mark in view.find(Mark, results.name)}
    ours: dict[_Key, Decimal] = defaultdict(Decimal)
    for statement, keys in grouped(bills, lambda key: Statement.of(key[2])).items():
        covered = {key[:2] for key in keys}
        sums = _ours(results, statement, {Month.parse(month) for month, _ in covered})
        ours |= {key: amount for key, amount in sums.items() if key[:2] in covered}
    payables = cache(lambda account, kind: traced_payables(results, account, kind))
    for key in sorted({*bills, *ours}):
        month, account, kind = key
        bill, mark = bills.get(key), marks.get(key)
        difference = (bill.amount if bill else 0) - ours[key]
        row: Row = {
            "month": month,
            "account": account,
            "kind": str(kind),
            "ours": money(ours[key]),
            "billed": money(ours[key] + difference),
            "difference": money(difference),
            "status": "within tolerance" if difference else "matches",
            "closed": flag(Month.parse(month) in results.facts.closings),
            "reference": bill.reference if bill else None,
        }
        if abs(difference) > tolerance:
            amounts = (one.amount for one in payables(account, kind) if one.kind is kind)
            row["assumed_rules"] = "|".join(
                dict.fromkeys([*assumed_rules(amounts), *_BILLING_RULES[Statement.of(kind)]])
            )
            row["status"] = "open"
            if kind is Kind.REVENUE and bill and bill.amount > 0 > ours[key]:
                row["note"] = "Revenue is paid to the account, so record its bill as negative."
        if mark is not None and mark.difference == difference:
            origin = view.origin(mark)
            row["status"] = str(mark.stance)
            row["note"] = view.entry(origin.position).reason if origin else None
        elif mark is not None and difference:
            row["note"] = f"It was {mark.stance} at {money(mark.difference)}, and has moved."
        yield row


def _ours(results: YearResults, statement: Statement, wanted: set[Month]) -> dict[_Key, Decimal]:
    """The issued statements, then the wanted open months as they would be closed today.

    Any statement catches up on all before it, so a month needs only the one before it settled.
    """
    statements = {month: list(lines) for _, month, lines in results.statements(statement)}
    if statement is Statement.REVENUE:
        _spread_catch_up(results, statements)
    first_open = results.year.month(6).plus(len(results.facts.closings))
    for month in sorted(wanted | {month.plus(-1) for month in wanted}):
        if month >= first_open:
            billed = [line for lines in statements.values() for line in lines]
            statements[month] = results.lines(statement, month, billed)
    totals: dict[_Key, Decimal] = defaultdict(Decimal)
    for month, lines in statements.items():
        for line in lines:
            totals[str(month), line.account, line.kind] += line.amount
    return totals


def _spread_catch_up(results: YearResults, revenue: dict[Month, list[Line]]) -> None:
    """PJM paid for the months that an earlier release closed as they came, and not in a lump."""
    unissued: list[Line] = []
    for _, close in results.view.statements(results.name):
        month = Month.parse(close.month)
        if close.issued(Statement.REVENUE):
            revenue[month] += (line._replace(amount=-line.amount) for line in unissued)
            return
        revenue[month] = results.lines(Statement.REVENUE, month, unissued)
        unissued += revenue[month]
