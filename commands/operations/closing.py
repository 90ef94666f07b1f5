"""Closes months: issues each statement on what is known, and never changes it again."""

from collections.abc import Iterator
from datetime import datetime

from commands.operations.receipt import Receipt
from commands.operations.store import Transaction
from ledger.calendar import EPT, DeliveryYear, Month, day_of
from ledger.errors import listed
from ledger.grouping import grouped
from ledger.units import dollars
from projections import reports
from projections.progress import track
from projections.readmodels import flaws, gaps
from projections.readmodels.rows import Row, figure
from projections.readmodels.view import View
from projections.readmodels.year import YearResults
from projections.reports.advice import minute
from projections.reports.query import Query, the_year


def close(transaction: Transaction, through: Month, year: str | None) -> Receipt:
    year = YearResults(transaction.view, the_year(transaction.view, year)).name
    billing, receipt = (
        transaction.application.billing(DeliveryYear.parse(year)),
        transaction.receipt,
    )
    untested = _untested(transaction.view, year)
    for month in track(billing.open_through(through), "Closing"):
        # Closing a month can end a test window, so each month is settled on the one before.
        results = YearResults(transaction.view, year)
        rulebook = results.facts.rulebook
        billing.close(
            transaction.act,
            {one: results.lines(one, month, billed) for one, billed in billing.lines.items()},
            computed_at=transaction.view.position,
            rulebook=rulebook.name,
            digest=rulebook.digest,
        )
        transaction.save(billing)
        receipt.months.append(str(month))
    if receipt.months:
        query = Query(transaction.view, year)
        receipt.lines, receipt.earnings = (
            [
                row
                for row in reports.run(reports.named(name), query)
                if row["month"] in receipt.months
            ]
            for name in ("statement", "earnings")
        )
        if through.last_day >= datetime.now(EPT).date():
            receipt.warnings += _too_early(through, untested, _untested(transaction.view, year))
        receipt.warnings += _on_doubtful_data(query.results, through)
    else:
        receipt.warnings.append(f"{through} is already closed for {year}.")
    return receipt


def _on_doubtful_data(results: YearResults, month: Month) -> Iterator[str]:
    """A payout rests on the whole year's events. A test with no data yet counts for nothing."""
    lacking = [
        row
        for row in results.rows(gaps.PART, None)
        if not row["could_settle"] or day_of(minute(row["first_missing"])) <= month.last_day
    ]
    doubted = [*flaws.implausible_loads(results.rows(flaws.PART, None))]
    by_lack = grouped(lacking, lambda row: gaps.IN_WORDS[str(row["lacks"])])
    for what, names, rows in (
        *((words, gaps.names_in(own), own) for words, own in by_lack.items()),
        ("The load is implausible", [str(row["location"]) for row in doubted], doubted),
    ):
        if rows:
            events = listed(dict.fromkeys(row["event"] for row in rows))
            yield (
                f"{what} for {listed(dict.fromkeys(names))} in {events}. Charges and payouts are "
                "issued on what is recorded, and better data would come as an adjustment."
            )


def _untested(view: View, year: str) -> dict[str | None, Row]:
    rows = YearResults(view, year).rows("tests", None)
    return {row["id"]: row for row in rows if row["status"] == "untested"}


def _too_early(
    month: Month, before: dict[str | None, Row], after: dict[str | None, Row]
) -> Iterator[str]:
    yield f"{month} has not ended: its last day is {month.last_day}. A close cannot be undone."
    for row in (row for key, row in after.items() if key not in before):
        yield (
            f"Closing it ends the test window of {row['account']}'s {row['product']} in "
            f"{row['zone']}, which is charged {dollars(figure(row, 'amount'))} as untested."
        )
