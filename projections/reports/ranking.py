"""Locations by what they cost and earn, with the nomination that each one's record supports."""

from collections.abc import Iterator, Sequence
from datetime import date

from ledger.calendar import is_summer
from ledger.units import money, number
from projections.readmodels.rows import Row, figure, optional
from projections.reports.query import Query, report
from projections.settlement.customers import record
from projections.settlement.customers.payouts import daily_values
from projections.settlement.customers.record import Showing
from projections.settlement.portfolio.nomination import NominatedLocation, NominatedRegistration
from projections.settlement.seller import Settled
from projections.settlement.terms.charges import accrued
from projections.tracing import mean, to_cents

_KW_PLACES = 3


@report(
    "ranking",
    "(rank) account location (customer) (registration) performance (revenue) charges (payout) net "
    "(events) (hours_missing) (events_implausible) nominated_kw supported_kw (worst_kw) "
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
    showings, latest = record.showings(settled.responses, settled.verdicts), _latest(settled)
    for name in sorted(name for name in latest if only in (None, name)):
        payout, own = settled.payouts.of(name), showings[name]
        values = daily_values(settled.terms, settled.payouts.commitments[name], None, name)
        revenue = to_cents(accrued(values, date.max))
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
            "events_implausible": str(sum(one.is_doubtful for one in own)),
        }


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
        "worst_kw": min((mean(one.hourly_kw) for one in summer), default=None),
        "target_kw": row.target_kw,
        "supported_target_kw": None
        if summer_kw is None
        else record.target_kw(row, method, summer_kw),
        "winter_nominated_kw": None if winter_kw is None else location.nominated_kw.winter,
        "winter_supported_kw": winter_kw,
    }
    written = {c: optional(lambda kw: number(kw, _KW_PLACES), kw) for c, kw in figures.items()}
    return written | {"registration": registration.name}
