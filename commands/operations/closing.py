"""Closes months: issues each statement on what is known, and never changes it again."""

from commands.operations.receipt import Receipt
from commands.operations.store import Transaction
from ledger.calendar import DeliveryYear, Month
from projections import reports
from projections.progress import track
from projections.readmodels.year import YearResults
from projections.reports.query import Query, the_year
from projections.settlement.billing import statement


def close(transaction: Transaction, through: Month, year: str | None) -> Receipt:
    year = YearResults(transaction.view, the_year(transaction.view, year)).name
    billing, receipt = (
        transaction.application.billing(DeliveryYear.parse(year)),
        transaction.receipt,
    )
    for month in track(billing.open_through(through), "Closing"):
        # Closing a month can end a test window, so each month is settled on the one before.
        results = YearResults(transaction.view, year)
        rulebook = results.facts.rulebook
        billing.close(
            transaction.act,
            statement(month, results.payables, billing.lines),
            computed_at=transaction.view.position,
            rulebook=rulebook.name,
            digest=rulebook.digest,
        )
        transaction.save(billing)
        receipt.months.append(str(month))
    if receipt.months:
        lines = reports.run(reports.named("statement"), Query(transaction.view, year))
        receipt.lines = [line for line in lines if line["month"] in receipt.months]
    else:
        receipt.warnings.append(f"{through} is already closed for {year}.")
    return receipt
