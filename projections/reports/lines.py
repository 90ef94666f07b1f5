"""Issued lines as rows, and as entries in a journal."""

from collections.abc import Callable, Iterator

from ledger.calendar import Month
from ledger.events import Line, Statement
from ledger.facts import Kind
from ledger.units import money
from projections.readmodels.rows import Row, figure
from projections.reports.query import Query
from projections.settlement.terms import ids

JOURNAL_COLUMNS = "date account ledger_account debit credit (memo) entry"


def line_rows(
    query: Query, statement: Statement, is_wanted: Callable[[Line], bool] = bool
) -> Iterator[Row]:
    is_what_if = query.results.is_what_if
    for position, month, lines in query.results.statements(statement, query.account):
        for line in sorted(
            filter(is_wanted, lines), key=lambda one: (one.kind is Kind.DISTRIBUTION, one.account)
        ):
            yield {
                "month": str(month),
                "account": line.account,
                "kind": str(line.kind),
                "line": str(line.line),
                "amount": money(line.amount),
                "charge": line.charge,
                "position": str(position),
                "id": None if is_what_if else ids.of_line(line.charge, month, line.line),
            }


def double_entry(line: Row, nominal: str, counterparty: str, memo: str) -> Iterator[Row]:
    """What an account pays is debited to the nominal account, and what it is paid is credited."""
    amount = figure(line, "amount")
    debited, credited = (nominal, counterparty) if amount > 0 else (counterparty, nominal)
    entry = line | {
        "date": Month.parse(str(line["month"])).last_day.isoformat(),
        "memo": memo,
        "entry": line["id"] or f"what-if:{line['month']}:{line['line']}:{line['charge']}",
    }
    yield entry | {"ledger_account": debited, "debit": money(abs(amount)), "credit": "0.00"}
    yield entry | {"ledger_account": credited, "debit": "0.00", "credit": money(abs(amount))}
