"""What was known of a seller's locations when a month was closed."""

from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import ONE_DAY, Days
from ledger.facts import Contract, Location
from ledger.grouping import grouped
from projections.readmodels.event_days import Sitting, sittings
from projections.readmodels.year import YearResults
from projections.settlement.customers.attribution import Attribution
from projections.settlement.customers.payouts import Payout, Payouts
from projections.settlement.seller import settle
from projections.settlement.terms.inputs import SellerFacts
from projections.tracing import dustless

_MOST_PERIODS = 4


class Period(NamedTuple):
    """Days on which a location has one price, and one commitment unless `is_mean`."""

    days: Days
    kw: Decimal
    price: Decimal
    """The contract's own if it has one. Then the resource's rate is none of the customer's."""
    value: Decimal
    is_mean: bool = False


class ContractYear(NamedTuple):
    contract: Contract
    payout: Payout
    ucap_factor: Decimal
    periods: Sequence[Period]
    sittings: Sequence[Sitting]
    charges: Sequence[Attribution]
    """None of them unless the contract passes charges through."""
    is_excused: bool
    """From the test, by a dispatch."""
    rows: Sequence[Location]
    zones: Collection[str]
    facts: SellerFacts
    """Only to tell what kind of thing has changed. Nothing of them is shown."""

    @property
    def passed_through(self) -> Decimal:
        return self.contract.pass_through * self.payout.charges


def contract_years(
    results: YearResults, facts: SellerFacts, contracts: Collection[Contract]
) -> dict[str, ContractYear]:
    """Those of some of a seller's contracts, from one settlement."""
    if not contracts:
        return {}
    settled = settle(facts, results.measurements(facts))
    names = {contract.location for contract in contracts}
    payouts, events = settled.around(names).payouts, sittings(settled, names)
    excused = {one.name for verdict in settled.verdicts for one in verdict.group.excuses}
    rows, found = grouped(facts.locations, lambda row: row.location), {}
    for contract in contracts:
        payout = payouts.of(name := contract.location)
        found[name] = ContractYear(
            contract,
            payout,
            settled.terms.ucap_factor,
            _periods(contract, payouts, payout),
            events[name],
            [part for part in payouts.attributions[name] if part.amount and contract.pass_through],
            any(row.registration in excused for row in rows[name]),
            rows[name],
            {one.resource.zone for one in payouts.commitments[name]},
            facts,
        )
    return found


def _periods(contract: Contract, payouts: Payouts, payout: Payout) -> list[Period]:
    """Alike days are joined, since where they were cut may tell of other locations. A commitment
    can change whenever another location joins, and then its mean says more than a row for each."""
    each = sorted(
        Period(
            one.days,
            one.kw,
            one.resource.revenue_rate if contract.price is None else contract.price,
            daily.per_day * one.days.length,
        )
        for one, daily in zip(
            payouts.commitments[payout.location], payout.daily_values, strict=True
        )
        if one.kw
    )
    alike = _joined(each, lambda one: (dustless(one.kw), one.price))
    return alike if len(alike) <= _MOST_PERIODS else _joined(alike, lambda one: one.price)


def _joined(periods: Iterable[Period], key: Callable[[Period], object]) -> list[Period]:
    joined: list[Period] = []
    for period in periods:
        last = joined[-1] if joined else None
        if last and key(last) == key(period) and last.days.last + ONE_DAY == period.days.first:
            days = Days(last.days.first, period.days.last)
            kw = (last.kw * last.days.length + period.kw * period.days.length) / days.length
            is_mean = last.is_mean or dustless(last.kw) != dustless(period.kw)
            joined[-1] = Period(days, kw, last.price, last.value + period.value, is_mean)
        else:
            joined.append(period)
    return joined
