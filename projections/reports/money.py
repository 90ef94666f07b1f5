"""Reports of who pays what, and when."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from ledger.calendar import Days
from ledger.events import Statement
from ledger.facts import Kind
from ledger.units import ZERO, money
from projections.progress import track
from projections.readmodels.rows import Row
from projections.reports.lines import JOURNAL_COLUMNS, double_entry, line_rows
from projections.reports.query import Query, report
from projections.settlement.terms import ids
from projections.settlement.terms.charges import Charge, Daily

_INCOME = (Kind.OVERPERFORMANCE, Kind.BONUS, Kind.DISTRIBUTION)
_PJM = "Liabilities:PJM settlement"


@report("charges", "account kind (zone) (product) (resource) (dispatch) amount id")
def charges(query: Query) -> Iterable[Row]:
    """Every charge and credit for the whole year. They sum to zero."""
    return query.results.charges(query.account)


@report("daily", "date account kind amount (charge) id")
def daily(query: Query) -> Iterable[Row]:
    """Sellers' daily accruals. A charge's days sum to it. Charges that fall due in instalments, as
    those of a PAI do, are in the report schedule instead."""
    results = query.results
    own = [
        charge
        for charge in results.payables
        if isinstance(charge, Charge) and charge.amount and query.account in (None, charge.account)
    ]
    rows: list[Row] = [
        {
            "date": day.isoformat(),
            "account": charge.account,
            "kind": str(charge.kind),
            "amount": money(amount),
            "charge": charge.id,
            "id": ids.of_day(charge.id, day),
        }
        for charge in track(own, "Accruing")
        for day, amount in charge.day_by_day(results.year)
    ]
    return sorted(rows, key=lambda row: (row["date"], row["account"], row["id"]))


@report("accrual", "date per_day accrued")
def accrual(query: Query) -> Iterator[Row]:
    """All daily accruals summed before rounding, with their running total. Charges that fall due
    in instalments are not among them."""
    results = query.results
    per_day: dict[Days, Decimal] = defaultdict(Decimal)
    for charge in results.payables:
        if isinstance(charge, Charge) and charge.amount and query.account in (None, charge.account):
            for step in (a for p in charge.parts if isinstance(p, Daily) for a in p.accruals):
                per_day[step.days] += step.per_day
    accrued = ZERO
    for day in results.year.span.each():
        amount = sum((rate for days, rate in per_day.items() if days.includes(day)), ZERO)
        accrued += amount
        yield {"date": day.isoformat(), "per_day": money(amount), "accrued": money(accrued)}


@report("statement", "month account kind line amount (charge) (position) id")
def statement(query: Query) -> Iterator[Row]:
    """The lines of every closed month, as issued. A what-if shows them as they would have been."""
    return line_rows(query, Statement.CHARGES)


@report("journal", JOURNAL_COLUMNS)
def journal(query: Query) -> Iterator[Row]:
    """Each statement line as a balanced double entry in its own account's books."""
    for line in statement(query):
        nominal = f"{'Income' if line['kind'] in _INCOME else 'Expenses'}:{line['kind']}"
        memo = f"{line['line']} {line['kind']} for {query.results.name}"
        yield from double_entry(line, nominal, _PJM, memo)


@report("revenue", "account resource zone product icap_mw revenue_rate revenue (id)")
def revenue(query: Query) -> Iterable[Row]:
    """Each resource's capacity revenue for the year."""
    return query.results.rows("revenue", query.account)


@report("stop-loss", "account resource limit charged waived remaining reached_at id")
def stop_loss(query: Query) -> Iterable[Row]:
    """Each resource's stop-loss balance, and the interval in which the limit was reached."""
    return query.results.rows("stop-loss", query.account)


@report(
    "stop-loss-history",
    "account resource date dispatch (limit) charged waived remaining reached_at (id)",
)
def stop_loss_history(query: Query) -> Iterable[Row]:
    """What each dispatch took of a stop-loss, and the balance after it."""
    return query.results.rows("stop-loss-history", query.account)
