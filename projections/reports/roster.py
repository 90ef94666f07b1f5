"""A line for each location and each customer, from what is stored, for the pages that list them."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal

from ledger.events import Statement
from ledger.facts import Location, Method
from ledger.grouping import grouped
from ledger.units import ZERO, money, number
from projections.readmodels import flaws
from projections.readmodels.loading import portfolio
from projections.readmodels.ownership import minutes_of
from projections.readmodels.rows import Row, figure, payee, summed
from projections.reports.earnings import payout_row
from projections.reports.query import Query
from projections.settlement.customers import implausible
from projections.settlement.customers.payouts import NO_CONTRACT, Payout

NO_READINGS, NO_GAPS, SWITCHED = "no readings", "no gaps in events", "by control signal"
_FAULTS = {
    implausible.CODE: "implausible load",
    "missing_data": "event hours missing",
    "incomplete_day": "event day incomplete",
    "incomplete_comparison_day": "event day incomplete",
}
"""By the finding that shows each, the worst first."""


def data_state(codes: Collection[str], *, is_unmetered: bool) -> str:
    faults = (state for code, state in _FAULTS.items() if code in codes)
    return NO_READINGS if is_unmetered else next(faults, NO_GAPS)


def performance_row(payout: Payout) -> Row:
    """One that owed nothing is paid in full, but has shown nothing."""
    return payout_row(payout) | ({} if payout.owed_kwh else {"performance": None})


def locations(query: Query) -> list[Row]:
    """The worst first: by attributed charges, then by shortfall."""
    results, rows = query.results, list[Row]()
    for seller, payouts in grouped(
        results.location_years(query.account), lambda p: p.account
    ).items():
        _, registrations, _, stays = portfolio(query.view, results.name, seller)
        switched = {row.registration for row in registrations if row.method is Method.LDLC}
        latest = {row.location: row for row in sorted(stays, key=lambda row: row.span)}
        codes = flaws.codes_by_location(results.rows(flaws.PART, seller))
        submissions = query.view.submissions(latest, minutes_of(results.year.span))
        metered = {one.location for one in submissions}
        for payout in payouts:
            name, stay = payout.location, latest[payout.location]
            state = data_state(codes[name], is_unmetered=name not in metered)
            data = SWITCHED if stay.registration in switched else state
            rows.append(performance_row(payout) | _stay(stay) | {"data": data})
    return sorted(rows, key=lambda row: (-figure(row, "charges"), -figure(row, "shortfall_kwh")))


def _stay(row: Location) -> Row:
    return {"registration": row.registration, "last_day": str(row.last_day or "") or None}


def customers(query: Query) -> list[Row]:
    """Each one that has a contract, or was ever issued a line."""
    results = query.results
    payouts = grouped(
        (one for own in results.payouts(query.account).values() for one in own if one.customer),
        lambda one: (one.account, str(one.customer)),
    )
    issued = grouped(_issued(query), lambda row: (str(row["account"]), str(row["customer"])))
    rows: list[Row] = []
    for account, customer in sorted({*payouts, *issued}):
        own = payouts[account, customer]
        owed_kwh = sum((one.owed_kwh for one in own), ZERO)
        met_kwh = sum((one.owed_kwh * one.performance for one in own), ZERO)
        rows.append(
            {
                "account": account,
                "customer": customer,
                "locations": str(len(own)),
                "performance": number(met_kwh / owed_kwh) if owed_kwh else None,
                "charges": money(sum((one.charges for one in own), ZERO)),
                "issued": money(summed(issued[account, customer])),
                "payout": money(sum((one.amount for one in own), ZERO)),
            }
        )
    return rows


def _issued(query: Query) -> Iterator[Row]:
    totals: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for _, _, lines in query.results.statements(Statement.PAYOUTS, query.account):
        for line in lines:
            totals[line.account, line.charge] += line.amount
    for (account, payout), amount in totals.items():
        yield {"account": account, "amount": money(amount)} | payee(payout)


def without_contract(query: Query) -> list[Row]:
    """The findings of locations that their seller's contracts leave out."""
    return [
        row for row in query.results.rows("findings", query.account) if row["code"] == NO_CONTRACT
    ]
