"""What a seller pays the customer behind each location (rules 11.4 to 11.6)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ledger.calendar import DeliveryYear, Month
from ledger.facts import Contract, Kind
from ledger.grouping import grouped
from ledger.units import KW_PER_MW, ONE, ZERO
from projections.settlement.customers.attribution import Attribution, Locations, attributed
from projections.settlement.customers.deliveries import Delivery
from projections.settlement.customers.shares import Committed, commitments
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.terms.charges import Accrual, Charge, Payable, accrued
from projections.settlement.terms.seller_terms import SellerTerms
from projections.tracing import (
    Ground,
    Quantity,
    Reason,
    bookkeeping,
    given,
    greater,
    lesser,
    to_cents,
    total,
)

NO_CONTRACT = "no_contract"
CLAUSE = bookkeeping("11.5")
OWED = Quantity("all that the location owed", "kWh", bookkeeping("11.4"))
DELIVERED = Quantity("all that the location delivered", "kWh", bookkeeping("11.4"))
PERFORMANCE = Quantity("location's performance", "", bookkeeping("11.4"))
DAILY_VALUE = Quantity("location's daily value", "$/day", CLAUSE)
VALUE = Quantity("location's value", "$", CLAUSE)
CHARGES = Quantity("charges attributed to location", "$", bookkeeping("11.3"))
EARNED = Quantity("customer's share", "$", CLAUSE)
PASSED_ON = Quantity("charges passed through", "$", CLAUSE)
UNROUNDED = Quantity("payout before rounding", "$", CLAUSE)
PAYOUT = Quantity("payout", "$", CLAUSE)
VALUE_SO_FAR = Quantity("location's value so far", "$", bookkeeping("11.6"))
ACCRUED = Quantity("payout accrued", "$", bookkeeping("11.6"))

_OWED_NOTHING = Reason("It owed nothing in any dispatch or test.", PERFORMANCE.clause)
_UNPAID = Reason("It has no contract, so nothing is paid for it.", CLAUSE)


@dataclass(frozen=True, slots=True, kw_only=True)
class Payout(Payable):
    """One location's year with one seller. With no contract it has no customer, and is zero."""

    year: DeliveryYear
    location: str
    customer: str | None
    owed_kwh: Decimal
    delivered_kwh: Decimal
    shortfall_kwh: Decimal
    performance: Decimal
    daily_values: tuple[Accrual, ...]
    value: Decimal
    charges: Decimal
    unrounded: Decimal

    @property
    def billable(self) -> Month:
        return self.year.month(6)

    def due(self, statement: Month, through: Month) -> Decimal:
        """It accrues in proportion to each day's value."""
        if not self.value:
            return self.amount
        so_far = VALUE_SO_FAR(accrued(self.daily_values, through.last_day), "through", through)
        return ACCRUED(to_cents(self.unrounded * so_far / self.value), "through", through)


def performance(owed_kwh: Decimal, delivered_kwh: Decimal, location: str) -> Decimal:
    if not owed_kwh:
        return PERFORMANCE(ONE, location, because=[_OWED_NOTHING])
    return PERFORMANCE(lesser(delivered_kwh / owed_kwh, ONE), location)


def daily_values(
    terms: SellerTerms, committed: Sequence[Committed], price: Decimal | None, location: str
) -> tuple[Accrual, ...]:
    """Its commitment in UCAP, at a contract's price or else its resource's revenue rate."""

    def value(one: Committed) -> Decimal:
        rate = one.resource.revenue_rate if price is None else price
        return DAILY_VALUE(one.kw / KW_PER_MW * terms.ucap_factor * rate, location, one.days)

    return tuple(Accrual(one.days, value(one)) for one in committed)


def unrounded_payout(
    contract: Contract, value: Decimal, performance: Decimal, charges: Decimal
) -> Decimal:
    earned = given(contract, "share") * value
    earned = EARNED(earned * performance if contract.by_performance else earned, contract.location)
    passed_on = PASSED_ON(given(contract, "pass_through") * charges, contract.location)
    return UNROUNDED(greater(earned - passed_on, ZERO), contract.location)


class Payouts:
    """A seller's payouts, each worked out when it is asked for."""

    def __init__(
        self,
        terms: SellerTerms,
        resources: Sequence[Resource],
        locations: Locations,
        charges: Sequence[Charge],
    ) -> None:
        self._terms, borne = terms, (c for c in charges if c.amount and locations.bears_on(c))
        self.contracts = {row.location: row for row in terms.facts.contracts}
        self.names = sorted({row.location for row in terms.facts.locations})
        self.commitments = commitments(resources)
        self.deliveries: dict[str, list[Delivery]] = grouped(
            locations.deliveries(), lambda one: one.location
        )
        self.attributions: dict[str | None, list[Attribution]] = grouped(
            (part for c in borne for part in attributed(c, locations.behind(c))),
            lambda part: part.location,
        )

    def __iter__(self) -> Iterator[Payout]:
        return map(self.of, self.names)

    def of(self, name: str) -> Payout:
        terms, contract, deliveries = self._terms, self.contracts.get(name), self.deliveries[name]
        owed_kwh = OWED(total([one.owed_kwh for one in deliveries]), name)
        delivered_kwh = DELIVERED(total([one.delivered_kwh for one in deliveries]), name)
        performed = performance(owed_kwh, delivered_kwh, name)
        price = given(contract, "price") if contract and contract.price is not None else None
        values = daily_values(terms, self.commitments[name], price, name)
        value = VALUE(accrued(values, date.max), name)
        charges = CHARGES(total([part.amount for part in self.attributions[name]]), name)
        unrounded = unrounded_payout(contract, value, performed, charges) if contract else ZERO
        subject = (name, contract.customer) if contract else (name,)
        grounds: list[Ground] = (
            [contract, performed] if contract else [_UNPAID, value, performed, charges]
        )
        return Payout(
            id=terms.id(Kind.PAYOUT, *subject),
            account=terms.seller,
            kind=Kind.PAYOUT,
            year=terms.year,
            location=name,
            customer=contract.customer if contract else None,
            owed_kwh=owed_kwh,
            delivered_kwh=delivered_kwh,
            shortfall_kwh=total([one.shortfall_kwh for one in deliveries]),
            performance=performed,
            daily_values=values,
            value=value,
            charges=charges,
            unrounded=unrounded,
            amount=PAYOUT(to_cents(unrounded), " to ".join(subject), because=grounds),
        )


def review_contracts(terms: SellerTerms) -> None:
    """A seller that keeps contracts has probably forgotten any that is missing."""
    covered = {row.location for row in terms.facts.contracts}
    for row in terms.facts.locations if covered else ():
        if row.location not in covered:
            message = f"{row.location} has no contract, so nothing is paid for it."
            terms.findings.add(NO_CONTRACT, (row.location,), message, CLAUSE, row)
