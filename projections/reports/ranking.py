"""Locations by what they cost and earn, with the nomination that each one's record supports."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.calendar import is_summer
from ledger.units import KW_PER_MW, ZERO, money, number
from projections.readmodels.rows import Row, figure, optional
from projections.reports.query import Query, report
from projections.settlement.customers import record
from projections.settlement.customers.record import Showing
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.portfolio.nomination import NominatedLocation, NominatedRegistration
from projections.settlement.seller import Settled
from projections.tracing import exceeds, mean, to_cents, total

_KW_PLACES = 3


@report(
    "ranking",
    "(rank) account location (customer) (registration) performance (revenue) charges (payout) net "
    "(events) (hours_missing) events_implausible nominated_kw supported_kw (worst_kw) "
    "(target_kw) (supported_target_kw) (winter_nominated_kw) (winter_supported_kw)",
)
def ranking(query: Query) -> Iterator[Row]:
    """Each seller's locations, the dearest first: what each earns, costs and leaves the seller,
    and the nomination that its own record supports. This is the seller's own bookkeeping."""
    for settled in query.results.each_settled(query.seller):
        rows = sorted(
            unranked(settled), key=lambda row: (-figure(row, "charges"), figure(row, "net"))
        )
        yield from (row | {"rank": str(rank)} for rank, row in enumerate(rows, 1))


def unranked(settled: Settled, only: str | None = None) -> Iterator[Row]:
    latest = _latest(settled)
    rows = {name: location for name, (_, location) in latest.items()}
    showings = record.showings(settled.responses, settled.verdicts, rows)
    earned = {one: _earned_per_mw_day(one) for one in settled.resources}
    for name in sorted(name for name in latest if only in (None, name)):
        payout, own = settled.payouts.of(name), showings[name]
        committed = settled.payouts.commitments[name]
        revenue = to_cents(
            total([c.kw / KW_PER_MW * c.days.length * earned[c.resource] for c in committed])
        )
        doubtful = sum(one.is_doubtful for one in own)
        yield _advice(*latest[name], own) | {
            "account": payout.account,
            "location": name,
            "customer": payout.customer,
            "performance": number(payout.performance) if payout.owed_kwh else None,
            "revenue": money(revenue),
            "charges": money(payout.charges),
            "payout": money(payout.amount),
            "net": money(revenue - payout.charges - payout.amount),
            "events": str(len(own)),
            "hours_missing": str(sum(one.hours_missing for one in own)),
            "events_implausible": str(doubtful) if doubtful else None,
        }


def _earned_per_mw_day(resource: Resource) -> Decimal:
    """In ICAP terms. Unlike the revenue rate, it bears the gain or loss on a buy-back."""
    mw_days = total([sale.mw_days for sale in resource.sales])
    return resource.revenue / mw_days if exceeds(mw_days) else ZERO


def _latest(settled: Settled) -> dict[str, tuple[NominatedRegistration, NominatedLocation]]:
    """The last row of each location that backs a commitment."""
    rows = [
        (registration, location)
        for resource in settled.resources
        for registration in resource.registrations
        for location in registration.all_locations
    ]
    return {row[1].name: row for row in sorted(rows, key=lambda row: row[1].fact.span)}


def _advice(
    registration: NominatedRegistration, location: NominatedLocation, showings: Sequence[Showing]
) -> Row:
    summer = [one for one in showings if is_summer(one.day)]
    summer_kw = record.supported_kw(summer)
    winter_kw = record.supported_kw([one for one in showings if not is_summer(one.day)])
    row, method = location.fact, registration.fact.method
    figures = {
        "nominated_kw": location.nominated_kw.summer,
        "supported_kw": summer_kw,
        "worst_kw": min((mean(one.hourly_kw) for one in summer if one.hourly_kw), default=None),
        "target_kw": row.target_kw,
        "supported_target_kw": None
        if summer_kw is None
        else record.target_kw(row, method, summer_kw),
        "winter_nominated_kw": None if winter_kw is None else location.nominated_kw.winter,
        "winter_supported_kw": winter_kw,
    }
    written = {c: optional(lambda kw: number(kw, _KW_PLACES), kw) for c, kw in figures.items()}
    return written | {"registration": registration.name}
