"""Reports of what a seller earns, and pays its customers. They are bookkeeping, not PJM's."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache

from ledger.calendar import Month
from ledger.events import Line, LineType, Statement
from ledger.facts import Kind
from ledger.units import dollars, money, number
from projections.readmodels.rows import Row, payee, summed
from projections.reports.lines import JOURNAL_COLUMNS, double_entry, line_rows
from projections.reports.query import Query, report
from projections.settlement.customers.payouts import Payout
from projections.settlement.terms import ids
from projections.tracing import to_cents


@report(
    "payouts",
    "account customer location (owed_kwh) (delivered_kwh) (shortfall_kwh) value performance "
    "charges amount (id)",
)
def payouts(query: Query) -> Iterator[Row]:
    """What each location's customer is paid for the whole year, with the location's value, its
    performance and the charges attributed to it. This is the seller's own bookkeeping."""
    return map(payout_row, query.results.location_years(query.seller))


def payout_row(one: Payout) -> Row:
    return {
        "account": one.account,
        "customer": one.customer,
        "location": one.location,
        "owed_kwh": number(one.owed_kwh),
        "delivered_kwh": number(one.delivered_kwh),
        "shortfall_kwh": number(one.shortfall_kwh),
        "value": money(to_cents(one.value)),
        "performance": number(one.performance),
        "charges": money(one.charges),
        "amount": money(one.amount),
        "id": one.id,
    }


@report("payout-statement", "month account customer location line amount (position) (id)")
def payout_statement(query: Query) -> Iterator[Row]:
    """The payout lines of every closed month, as issued. A positive one is paid to the customer."""
    named = {name: query.where[name] for name in ("location", "customer") if name in query.where}
    return payout_lines(query, query.account, **named)


def payout_lines(query: Query, seller: str | None, **named: str) -> Iterator[Row]:
    """Those of a seller, and of a `location` or a `customer`."""
    payees = cache(payee)

    def is_wanted(line: Line) -> bool:
        return seller in (None, line.account) and named.items() <= payees(line.charge).items()

    for row in line_rows(query, Statement.PAYOUTS, is_wanted):
        yield row | payees(str(row["charge"]))


@report("revenue-statement", "month account resource line amount (position) (id)")
def revenue_statement(query: Query) -> Iterator[Row]:
    """The revenue lines of every closed month, as issued. A negative one is paid to the seller."""
    for row in line_rows(query, Statement.REVENUE):
        yield row | {"resource": ids.parse(str(row["charge"])).rest[0]}


@report(
    "earnings",
    "month account revenue charges payouts net "
    "(revenue_for_earlier_months) (payouts_for_earlier_months)",
)
def earnings(query: Query) -> Iterator[Row]:
    """What each seller earned in each closed month: revenue, less charges net of credits, less
    payouts. Each column sums that month's issued lines."""
    results = query.results
    sums: dict[tuple[Month, str], dict[Statement, Decimal]] = defaultdict(
        lambda: defaultdict(Decimal)
    )
    earlier: dict[tuple[Month, str, Statement], Decimal] = defaultdict(Decimal)
    for statement in Statement:
        for _, month, lines in results.statements(statement, query.account):
            for line in lines:
                if line.kind is not Kind.DISTRIBUTION:
                    sums[month, line.account][statement] += line.amount
                if line.line is not LineType.CURRENT:
                    earlier[month, line.account, statement] += line.amount
    quiet = ((month, seller) for month in results.facts.closings for seller in results.sellers)
    for month, account in sorted({*sums, *quiet}):
        paid = sums[month, account]
        yield {
            "month": str(month),
            "account": account,
            "revenue": money(-paid[Statement.REVENUE]),
            "charges": money(paid[Statement.CHARGES]),
            "payouts": money(paid[Statement.PAYOUTS]),
            "net": money(-sum(paid.values(), Decimal(0))),
            "revenue_for_earlier_months": money(-earlier[month, account, Statement.REVENUE]),
            "payouts_for_earlier_months": money(earlier[month, account, Statement.PAYOUTS]),
        }


def for_earlier_months(rows: Sequence[Row]) -> Iterator[str]:
    """Why the figures in some rows of the earnings are not just those of their own months."""
    for what, verb in (("revenue", "is"), ("payouts", "are")):
        if amount := summed(rows, f"{what}_for_earlier_months"):
            more = "more" if amount > 0 else "less"
            yield f"The {what} {verb} {dollars(abs(amount))} {more}, to put earlier months right."


@report("earnings-journal", f"{JOURNAL_COLUMNS} (resource) (customer) (location)")
def earnings_journal(query: Query) -> list[Row]:
    """Each revenue and payout line as a balanced double entry in its seller's books. With the
    report journal, it is the whole month."""
    year, rows = query.results.name, list[Row]()
    for line in revenue_statement(query):
        memo = f"{line['line']} revenue of {line['resource']} for {year}"
        rows += double_entry(line, "Income:revenue", "Assets:PJM receivable", memo)
    for line in payout_statement(query):
        memo = f"{line['line']} payout to {line['customer']} for {line['location']} in {year}"
        rows += double_entry(line, "Expenses:payout", "Liabilities:Customers", memo)
    return sorted(rows, key=lambda row: (row["date"], row["account"]))
