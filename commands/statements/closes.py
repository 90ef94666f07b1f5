"""What was known of a seller's locations when a month was closed."""

from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import ONE_DAY, Days
from ledger.facts import Contract
from projections.readmodels.event_days import Sitting, sittings
from projections.readmodels.year import YearResults
from projections.settlement.customers.attribution import Attribution
from projections.settlement.customers.payouts import Payout, Payouts
from projections.settlement.seller import settle
from projections.settlement.terms.inputs import SellerFacts
from projections.tracing import dustless


class Period(NamedTuple):
    """Days on which a location's commitment and its price do not change."""

    days: Days
    kw: Decimal
    price: Decimal
    """The contract's own if it has one. Then the resource's rate is none of the customer's."""
    value: Decimal


class ContractYear(NamedTuple):
    contract: Contract
    payout: Payout
    ucap_factor: Decimal
    periods: Sequence[Period]
    sittings: Sequence[Sitting]
    charges: Sequence[Attribution]
    """None of them unless the contract passes charges through."""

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
    found = {}
    for contract in contracts:
        payout = payouts.of(name := contract.location)
        found[name] = ContractYear(
            contract,
            payout,
            settled.terms.ucap_factor,
            _periods(contract, payouts, payout),
            events[name],
            [part for part in payouts.attributions[name] if part.amount and contract.pass_through],
        )
    return found


def _periods(contract: Contract, payouts: Payouts, payout: Payout) -> list[Period]:
    """Alike days are joined, since where they were cut may tell of other locations."""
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
    joined: list[Period] = []
    for period in each:
        last = joined[-1] if joined else None
        if last and _continues(last, period):
            days = Days(last.days.first, period.days.last)
            joined[-1] = last._replace(days=days, value=last.value + period.value)
        else:
            joined.append(period)
    return joined


def _continues(one: Period, following: Period) -> bool:
    alike = (dustless(one.kw), one.price) == (dustless(following.kw), following.price)
    return alike and one.days.last + ONE_DAY == following.days.first
