"""Each resource's revenue as it accrues, for its lines on a month's statement (rule 11.6)."""

from collections.abc import Iterable, Iterator

from ledger.calendar import DeliveryYear
from ledger.facts import Commitment, Kind, Year
from ledger.grouping import grouped
from projections.settlement.portfolio.commitments import capacity_revenue, sales_of
from projections.settlement.terms import ids
from projections.settlement.terms.charges import Accrual, Charge, Daily
from projections.settlement.terms.seller_terms import ucap_factor
from projections.tracing import Quantity, bookkeeping, to_cents

DAILY_REVENUE = Quantity("daily revenue, as a credit", "$/day", bookkeeping("11.6"))


def revenues(row: Year, commitments: Iterable[Commitment]) -> Iterator[Charge]:
    """They are negative, like anything that is paid to an account."""
    year, factor = DeliveryYear.parse(row.delivery_year), ucap_factor(row)
    for resource, rows in grouped(commitments, lambda one: one.resource).items():
        sales = sales_of(rows, factor)
        revenue = capacity_revenue(sales, factor)
        accruals = tuple(
            Accrual(days, DAILY_REVENUE(-(sale.icap_mw * factor * sale.price), resource, days))
            for sale in (sales if revenue else ())
            for days in sale.spans
        )
        yield Charge(
            id=ids.make(Kind.REVENUE, year, rows[0].seller, resource),
            account=rows[0].seller,
            kind=Kind.REVENUE,
            resource=resource,
            amount=-to_cents(revenue),
            parts=(Daily(year.month(6), accruals),),
        )
